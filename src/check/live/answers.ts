/** Judges the answer to one question as a validating resolver would, and turns one that fails into findings. */
import { DnsproofError } from '../../base/errors.js';
import { followAliases, recordsAt } from '../../dns/aliases.js';
import { readDnskey, readDs, readNsec, readRrsig } from '../../dns/dnssec.js';
import { formatQuestion, type Question, RCODE, rcodeName } from '../../dns/message.js';
import { type ResourceRecord, readable, setTypeOf } from '../../dns/record.js';
import { isDenialType, TYPE } from '../../dns/types.js';
import { Budget } from '../../proof/budget.js';
import { readKeys } from '../../proof/delegation.js';
import type { Evaluation, Request } from '../../proof/evaluate.js';
import { SignatureMemory } from '../../proof/memory.js';
import { Failure, type Link } from '../../proof/outcome.js';
import { RecordPool } from '../../proof/rrset.js';
import { authenticate } from '../../proof/signature.js';
import type { FetchedProof, FetchedReply } from '../../proof/source.js';
import { brokenStep } from '../../proof/validating/reply.js';
import { type Draft, draft } from '../findings.js';
import { rdatasOf } from '../rules/apex.js';
import { checkDsAlgorithm, checkDsStrength, describeDsOverUnsigned } from '../rules/delegation.js';

/** Servers add the same NS set to every answer, so the result of its signature check is remembered. */
const memory = /* @__PURE__ */ new SignatureMemory({ keepsAll: true });

/** What a source gave for one question, and the verifier's judgement of it. */
export interface Answer {
  readonly question: Question;
  readonly evaluation: Evaluation;
  /** Every record that the resolver sent, proven or not. It is undefined for a source of ready-made proofs. */
  readonly received: readonly ResourceRecord[] | undefined;
  /** The resolver's reply to the question itself. It is undefined for a source of ready-made proofs. */
  readonly reply: FetchedReply | undefined;
  /** Whether it came from the zone's own server or file, and not through a cache. */
  readonly isFirstHand: boolean;
}

/** The error for a question that a zone's own server fails or drops. Asking again later is unlikely to help. */
export class QueryFailure extends DnsproofError {
  constructor(message: string) {
    super('network', 'server-failure', message);
  }
}

/**
 * A proof holds only the records that it needs, but a resolver rejects a reply if any part of it is wrong. This gives
 * the proof's `evaluation` if the rest of the reply is sound too, and otherwise a bogus one that says what is wrong.
 */
export function judgeWholeReply(evaluation: Evaluation, fetched: FetchedProof, request: Request): Evaluation {
  const { reply, suspect } = fetched;
  if (!reply || evaluation.status === 'bogus') return evaluation;
  const { links, hops } = evaluation;
  const cause = brokenStep(reply)?.outcome.cause ?? checkRcode(reply) ?? checkOtherSets(reply, links, request);
  return cause ? { status: 'bogus', cause, links, hops, suspect } : evaluation;
}

/** Some resolvers correct an rcode that its denial does not bear out. The others fail, or lose the name. */
function checkRcode({ message, rcode, isCompactDenial, steps }: FetchedReply): Failure | undefined {
  const question = steps.find(({ outcome }) => outcome.status === 'nodata' || outcome.status === 'nxdomain')?.question;
  if (!question || isCompactDenial || message.rcode === rcode) return undefined;
  const fact = rcode === RCODE.NXDOMAIN ? 'does not exist' : 'exists';
  const text = `the reply to ${formatQuestion(question)} is ${rcodeName(message.rcode)}, but the zone has signed that the name ${fact}`;
  return new Failure('denial-contradicted', question, text);
}

/** Validates the sets in the authority section that the answer does not need, as RFC 4035 section 3.2.3 requires. */
function checkOtherSets(reply: FetchedReply, links: readonly Link[], { now, grace }: Request): Failure | undefined {
  if (reply.status !== 'secure') return undefined;
  const isValidated = (record: ResourceRecord): boolean =>
    reply.authorities.some((other) => other.type === setTypeOf(record) && other.name.equals(record.name));
  const context = { now, grace, memory, budget: new Budget() };
  try {
    for (const set of new RecordPool(reply.message.authorities.filter((record) => !isValidated(record))).sets()) {
      // Resolvers drop an unsigned NS set, and sets of the types that have no business in this section.
      const counts = set.type === TYPE.NS ? set.signatures.length > 0 : set.type === TYPE.SOA || isDenialType(set.type);
      const signer = set.signatures[0]?.signer;
      const keySet = links.findLast(
        (link) => link.set.type === TYPE.DNSKEY && (signer?.equals(link.set.name) ?? set.name.isWithin(link.set.name)),
      )?.set;
      if (!counts || !keySet) continue;
      const result = authenticate(set, { name: keySet.name, keys: readKeys(keySet.rdatas) }, context);
      if (result instanceof Failure) return result;
    }
  } catch (error) {
    if (error instanceof Failure) return error;
    throw error;
  }
  return undefined;
}

/** The RDATA of the records that an evaluation proves to be the answer. */
export function answerOf(evaluation: Evaluation): readonly Uint8Array[] {
  return evaluation.status === 'secure' ? evaluation.answers.flatMap(({ set }) => set.rdatas) : [];
}

/**
 * Whether the name is proven not to exist. Signers that used compact denial before RFC 9824 added the NXNAME bit show a
 * missing name as one that has only an NSEC record and its signature, so that counts too.
 */
export function isMissing({ status, links }: Evaluation): boolean {
  const { set } = links.at(-1)!;
  if (status !== 'nodata' || set.type !== TYPE.NSEC) return status === 'nxdomain';
  return readable(set.rdatas, readNsec).some(({ types }) => types.list().join() === `${TYPE.RRSIG},${TYPE.NSEC}`);
}

/** Whether the name asked for is an alias, whether or not that is proven. */
export function isAlias({ question, evaluation, reply }: Answer): boolean {
  return evaluation.hops.length > 0 || followAliases(reply?.message.answers ?? [], question).aliases.length > 0;
}

/** The findings for an answer whose chain of trust is broken, or ends at an unsigned zone. */
export function checkChain(evaluation: Evaluation, received?: Answer['received']): Draft[] {
  if (evaluation.status !== 'bogus' && evaluation.status !== 'insecure') return [];
  const dsSet = evaluation.links.findLast(({ set }) => set.type === TYPE.DS && set.name.equals(evaluation.cause.name));
  const { name } = evaluation.cause;
  const keys = readable(rdatasOf(recordsAt(received ?? [], name, TYPE.DNSKEY), TYPE.DNSKEY), readDnskey);
  const dsRecords = readable(dsSet?.set.rdatas ?? [], readDs);
  const mistyped = dsRecords.flatMap((ds) => checkDsAlgorithm(name, ds, keys));
  if (evaluation.status === 'bogus') {
    const { cause } = evaluation;
    const isUnsigned = received && showsUnsignedZone(cause, received);
    const message = isUnsigned ? describeDsOverUnsigned(cause.name, dsSet !== undefined) : cause.message;
    return [{ ...draft(cause.code, cause, message), suspect: evaluation.suspect }, ...mistyped];
  }
  const { cause } = evaluation;
  const unusable = cause.code === 'unsupported-ds' && mistyped.length === 0 ? dsRecords : [];
  return [
    { ...draft('unsigned', cause, cause.message), cause: cause.code },
    ...mistyped,
    ...unusable.flatMap((ds) => checkDsStrength(cause.name, ds)),
  ];
}

/** Whether the chain breaks at a zone's keys, and no signature that was received is from that zone. */
function showsUnsignedZone({ code, name, type }: Failure, received: readonly ResourceRecord[]): boolean {
  if (type !== TYPE.DNSKEY || (code !== 'missing-dnskey' && code !== 'missing-signature')) return false;
  return !readable(rdatasOf(received, TYPE.RRSIG), readRrsig).some(({ signer }) => signer.equals(name));
}

/** The finding for a question that failed in the network or on a limit. Any other error is thrown again. */
export function failureToAsk(question: Question, error: unknown): Draft {
  if (!(error instanceof DnsproofError) || (error.kind !== 'network' && error.kind !== 'refused')) throw error;
  if (error instanceof QueryFailure) {
    const message = `the query for ${formatQuestion(question)} fails at the zone, so resolvers fail it too: ${error.message}`;
    return draft('query-failed', question, message);
  }
  const code = error.kind === 'network' ? 'network-failure' : 'limit-exceeded';
  return { ...draft(code, question, error.message), cause: error.code, suspect: error.suspect };
}
