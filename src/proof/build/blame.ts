/** Whether a chain failed through the zone or through the resolver. Either way nothing is proven. */
import type { BogusCode } from '../../base/codes.js';
import { type DnsproofError, networkError } from '../../base/errors.js';
import { formatExtendedError } from '../../dns/extended-error.js';
import { formatQuestion, type Question, questionKey, RCODE } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { closestAnchor } from '../chain.js';
import type { Evaluation, Request } from '../evaluate.js';
import { ROOT_ANCHORS } from '../request.js';
import type { Asker } from './ask.js';
import { control, isProvenAbsent } from './control.js';
import type { Gathering } from './gather.js';
import { gaveUp, type Reply, stripsDnssec } from './reply.js';

/** The faults that one more reply could have mended. */
const GAPS: ReadonlySet<BogusCode> = new Set([
  'missing-answer',
  'missing-dnskey',
  'missing-ds',
  'missing-denial',
  'missing-signature',
  'wrong-signer',
  'denial-contradicted',
]);

export interface Evidence {
  readonly asker: Asker;
  readonly gathering: Gathering;
  readonly request: Request;
  readonly question: Question;
  /** The questions on which the verdict hangs, from the top down. */
  readonly needed: readonly Question[];
}

type Broken = Evaluation & { readonly status: 'bogus' };

/** Throws where the resolver is shown to be at fault. Otherwise it gives the resolver's label, unless it is cleared. */
export async function blameResolver(evidence: Evidence, evaluation: Broken): Promise<string | undefined> {
  const { asker, gathering, question, needed } = evidence;
  const { label } = asker.resolver;
  const firstHand = asker.resolver.firstHand || gathering.replies.every((reply) => reply.firstHand);
  const admitted = [question, ...needed].map((one) => gathering.replyTo(one)).find((reply) => reply?.filter);
  if (admitted) throw filters(label, admitted, `it says so (${formatExtendedError(admitted.filter!)})`);

  if (GAPS.has(evaluation.cause.code)) {
    if (!(await failsOnUnsignedName(evidence, evaluation))) gathering.require(needed);
    if (await stripsAll(evidence, firstHand)) throw stripsDnssec(label);
    if (!firstHand) await examineGap(evidence, evaluation);
  }
  return firstHand ? undefined : label;
}

/** BIND fails the DS question at a name that was added after signing. If the zone denies the name, no cut is there. */
async function failsOnUnsignedName(
  { asker, gathering, request, needed }: Evidence,
  { cause }: Broken,
): Promise<boolean> {
  const failed = needed.find((one) => gathering.errorOf(one));
  if (cause.code !== 'missing-signature' || failed?.type !== TYPE.DS || !gaveUp(gathering.errorOf(failed)))
    return false;
  return isProvenAbsent(asker, gathering.records, { ...request, ...failed });
}

/** The root is always signed. A zone with an anchor of its own may really have lost its signatures. */
async function stripsAll({ asker, gathering, request, question }: Evidence, firstHand: boolean): Promise<boolean> {
  if (isSigned(gathering.records)) return false;
  if (closestAnchor(request.anchors, question.name)?.labelCount === 0) return true;
  const rootKeys = firstHand ? undefined : await control(asker, Name.ROOT, TYPE.DNSKEY);
  return rootKeys !== undefined && !isSigned(rootKeys.records);
}

async function examineGap(evidence: Evidence, evaluation: Broken): Promise<void> {
  const { asker, gathering, needed } = evidence;
  const { anchors } = evidence.request;
  const { label } = asker.resolver;
  const { cause, links } = evaluation;
  if (cause.type === TYPE.DNSKEY && cause.name.labelCount === 0) throw stripsDnssec(label);
  // Below the first reply that is amiss may lie an unsigned zone, whose replies show nothing.
  const amiss = needed.map((one) => gathering.replyTo(one)).find((reply) => reply && !isWhole(reply));
  const sign = amiss && signOfFilter(amiss, cause.code);
  if (amiss && sign) throw filters(label, amiss, sign);
  if (closestAnchor(anchors, cause.name)?.labelCount === 0 && (await stripsSome(asker))) throw stripsDnssec(label);
  // So it is with a made-up top-level name, such as `lan`.
  if (amiss && anchors === ROOT_ANCHORS && links.length === 1) {
    throw filters(label, amiss, 'its answer is unsigned, and the root signs all of its own');
  }
}

/** What filters, local overrides and rebind protection send, and a signed zone's servers do not. */
function signOfFilter(reply: Reply, code: BogusCode): string | undefined {
  const { rcode, records, hasSoa } = reply;
  const said = rcode === RCODE.NXDOMAIN ? 'that the name does not exist' : 'that there are no such records';
  if (records.length === 0 && !hasSoa) return `it says ${said}, with no SOA and no signature`;
  if (records.length === 0 && code === 'denial-contradicted')
    return `it says ${said}, and the zone has signed otherwise`;
  if (hasUnsignedNullAddress(records)) return 'it gives the null address, unsigned';
  const lone = loneSignature(records);
  return lone && `it passes on the signature of ${formatQuestion(setOf(lone))} without the records`;
}

/** Whether the root's own answers or denials, which are always signed, come through without. */
async function stripsSome(asker: Asker): Promise<boolean> {
  const [answer, denial] = await Promise.all([
    control(asker, Name.ROOT, TYPE.SOA),
    control(asker, Name.ROOT, TYPE.TXT),
  ]);
  const isUnsignedAnswer = answer !== undefined && answer.records.length > 0 && !isSigned(answer.records);
  return isUnsignedAnswer || (denial?.hasSoa === true && !isWhole(denial));
}

const isSigned = (records: readonly ResourceRecord[]): boolean => records.some(({ type }) => type === TYPE.RRSIG);

const setOf = (record: ResourceRecord): Question => ({ name: record.name, type: setTypeOf(record) });

/** Whether it looks like a signed zone's reply: signatures, and what they sign. */
function isWhole({ records }: Reply): boolean {
  return isSigned(records) && !loneSignature(records) && !hasUnsignedNullAddress(records);
}

function loneSignature(records: readonly ResourceRecord[]): ResourceRecord | undefined {
  const present = new Set(records.map(questionKey));
  return records.find((record) => !present.has(questionKey(setOf(record))));
}

function hasUnsignedNullAddress(records: readonly ResourceRecord[]): boolean {
  const address = records.find(({ type, rdata }) => (type === TYPE.A || type === TYPE.AAAA) && !rdata.some(Boolean));
  return address !== undefined && !isSigned(records.filter((record) => setTypeOf(record) === address.type));
}

function filters(label: string, { question }: Reply, sign: string): DnsproofError {
  const message = `${label} blocks or overrides ${formatQuestion(question)}: ${sign}. This says nothing about the zone`;
  return networkError('resolver-filters', message, { suspect: label });
}
