/** Resolves one question to its end: it picks the source for each name, and follows aliases from reply to reply. */
import { toLatin1 } from '../../base/bytes.js';
import { attempt, DnsproofError, networkError, usageError } from '../../base/errors.js';
import { parseName } from '../../dns/idna.js';
import { formatQuestion, type Question, questionKey, RCODE, zoneSearchStart } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import type { Resolver } from '../../dns/resolver.js';
import { TYPE } from '../../dns/types.js';
import { checkAliasChain } from '../answer.js';
import { examineFetched } from '../fetched.js';
import type { TrustOptions } from '../options.js';
import { bogus, type Outcome } from '../outcome.js';
import { toProofSource } from '../prove.js';
import { parseProvableType, toRequest } from '../request.js';
import type { FetchedProof, FetchOptions, ProofSource } from '../source.js';
import { readWireProof } from '../wire.js';
import { answerLocally, localZones } from './local.js';
import { type ReplyScope, type ValidatedReply, validateReply } from './reply.js';

/** Whom to ask about which names, and whom to trust. */
export interface RouteOptions extends Pick<TrustOptions, 'anchors' | 'at'> {
  /**
   * Sources for private zones, by suffix: `{ 'corp.example': resolver }`. Such a zone is validated only under an anchor
   * at or below its suffix.
   */
  readonly forward?: Readonly<Record<string, ProofSource | Resolver>> | undefined;
  /** Negative trust anchors (RFC 7646): names at and below these suffixes are not validated, and never get AD. */
  readonly insecure?: readonly string[] | undefined;
}

/** A reply with no alias left open. `suspect` is the source that may be why it is bogus. */
export type Resolved = Omit<ValidatedReply, 'next'> & { readonly suspect?: string | undefined };

/** Values by suffix, of which the longest that fits a name counts. */
class Suffixes<T> {
  readonly #values = new Map<string, T>();

  set(suffix: Name, value: T): void {
    this.#values.set(suffix.key, value);
  }

  find({ key }: Name): T | undefined {
    for (let at = 0; at < key.length; at += 1 + key.charCodeAt(at)) {
      const value = this.#values.get(key.slice(at));
      if (value !== undefined) return value;
    }
    return undefined;
  }
}

/** Knows the source for each name and which names are validated, and resolves questions by those rules. */
export class Router {
  readonly #trust: Pick<TrustOptions, 'anchors' | 'at'>;
  /** For a zone that is answered locally, the value is the zone's name and not a source. */
  readonly #sources = new Suffixes<ProofSource | Name>();
  /** True from a forwarded suffix or a negative trust anchor down, and false from a trust anchor down. */
  readonly #exempt = new Suffixes<boolean>();

  constructor(source: ProofSource | Resolver, { anchors, at, forward = {}, insecure = [] }: RouteOptions) {
    if (!Array.isArray(insecure) || typeof forward !== 'object' || forward === null || Array.isArray(forward))
      throw usageError(
        'bad-argument',
        '`insecure` must be a list of names, and `forward` an object of sources by name',
      );
    this.#trust = { anchors, at };
    const anchored = toRequest({}, this.#trust).anchors.map(({ name }) => name);
    const forwarded = Object.entries(forward).map(
      ([suffix, one]) => [parseSuffix(suffix), toProofSource(one)] as const,
    );
    const negative = insecure.map(parseSuffix);

    this.#sources.set(Name.ROOT, toProofSource(source));
    for (const [suffix, one] of forwarded) this.#sources.set(suffix, one);
    for (const zone of localZones().map((text) => Name.fromText(text))) {
      const isForwarded = forwarded.some(([suffix]) => suffix.labelCount > 0 && zone.isWithin(suffix));
      if (!isForwarded) this.#sources.set(zone, zone);
    }
    // An anchor of either kind in a local zone says that the source serves it.
    for (const name of [...negative, ...anchored]) {
      if (this.#sources.find(name) instanceof Name) this.#sources.set(name, this.#sources.find(Name.ROOT)!);
    }

    // RFC 7646 section 3: validation starts again at an anchor further down, but not at one of the same name.
    for (const [suffix] of forwarded) this.#exempt.set(suffix, true);
    for (const name of anchored) this.#exempt.set(name, false);
    for (const suffix of negative) this.#exempt.set(suffix, true);
  }

  /** With `isChecked` false, as for a query with CD, nothing is validated. It rejects where a source fails. */
  async resolve(question: Question, isChecked: boolean, signal?: AbortSignal): Promise<Resolved> {
    const isExempt = (name: Name): boolean => !isChecked || this.#exempt.find(name) === true;
    let resolved = await this.#ask(question, isExempt, signal);
    while (resolved.next) {
      const { next, answers, authorities, steps, status } = resolved;
      const passed = answers.filter(({ type }) => type === TYPE.CNAME).map(({ name }) => name);
      const failure = checkAliasChain(passed, next.name, { name: passed[passed.length - 1]!, type: TYPE.CNAME });
      const rest = failure ? bogusReply(next, bogus(failure)) : await this.#ask(next, isExempt, signal);
      if (rest.status === 'bogus') return rest;
      resolved = {
        ...rest,
        status: status === 'secure' ? rest.status : status,
        answers: union(answers, rest.answers),
        authorities: union(authorities, rest.authorities),
        steps: [...steps, ...rest.steps],
      };
    }
    return resolved;
  }

  /** Whether a question's answer is taken as it comes, without validation. */
  isExempt(question: Question): boolean {
    return this.#exempt.find(zoneSearchStart(question)) === true;
  }

  /** The source that is asked a question, unless it is answered locally. */
  sourceOf(question: Question): ProofSource | undefined {
    const source = this.#route(question);
    return source instanceof Name ? undefined : source;
  }

  /** A DS set is the parent's to give, but a local zone's name is never sent anywhere. */
  #route(question: Question): ProofSource | Name {
    const own = this.#sources.find(question.name)!;
    return own instanceof Name ? own : this.#sources.find(zoneSearchStart(question))!;
  }

  async #ask(
    question: Question,
    isExempt: (name: Name) => boolean,
    signal: AbortSignal | undefined,
  ): Promise<ValidatedReply & Resolved> {
    const source = this.#route(question);
    if (source instanceof Name)
      return {
        ...answerLocally(question, source),
        status: 'insecure',
        isCompactDenial: false,
        steps: [],
        next: undefined,
      };
    const isInScope = (next: Question): boolean => this.#route(next) === source;
    const { anchors, at } = this.#trust;
    const options = { anchors, at, signal, includeUnsigned: true };
    const includeReply = { isExempt, isInScope, omitProof: true };
    const fetched = await source.fetchProof(question, { includeReply, ...options });
    const reply = fetched.reply ?? (await replyOfProof(question, fetched, source, options, includeReply));
    return reply.status === 'bogus' ? { ...reply, suspect: fetched.suspect } : reply;
  }
}

/** People write a suffix with a leading dot or a star too. */
export function parseSuffix(text: string): Name {
  return parseName(typeof text === 'string' ? text.trim().replace(/^\*?\.(?=.)/, '') : text);
}

function bogusReply(question: Question, outcome: Outcome): ValidatedReply {
  const nothing = { answers: [], authorities: [], isCompactDenial: false, next: undefined };
  return { ...nothing, status: 'bogus', rcode: RCODE.SERVFAIL, steps: [{ question, outcome }] };
}

/** Two replies can hold the same DNAME or denial. */
function union(earlier: readonly ResourceRecord[], later: readonly ResourceRecord[]): ResourceRecord[] {
  const keyOf = (record: ResourceRecord): string => questionKey(record) + toLatin1(record.rdata);
  const held = new Set(earlier.map(keyOf));
  return earlier.concat(later.filter((record) => !held.has(keyOf(record))));
}

/** The reply that a proof implies. It has no rcode of its own, so an unsigned name without records gets none. */
async function replyOfProof(
  question: Question,
  fetched: FetchedProof,
  source: ProofSource,
  options: FetchOptions,
  { isExempt, isInScope }: Required<ReplyScope>,
): Promise<ValidatedReply> {
  parseProvableType(question.type);
  const { evaluation, request } = await examineFetched(question, fetched, options);
  const wire = attempt(() => readWireProof(fetched.proof));
  // A weak key or an exempt name can make a reply insecure where its proof is bogus.
  const isExcused = evaluation.status !== 'bogus' || evaluation.cause.code === 'weak-key' || isExempt!(question.name);
  if (wire instanceof DnsproofError || !isExcused) return bogusReply(question, evaluation);

  // The proof ends at its first unsigned step, so whatever lies beyond needs a proof of its own.
  const isProven = (next: Question): boolean =>
    isInScope!(next) && evaluation.hops.some(({ to }) => to.equals(next.name));
  const aged = (list: readonly ResourceRecord[]): ResourceRecord[] =>
    list.map((record) => ({ ...record, ttl: Math.min(record.ttl, fetched.ttl ?? Infinity) }));
  const records = aged(wire.records);
  const isDenial = evaluation.status === 'nxdomain' || evaluation.status === 'nodata';
  const zone = evaluation.links[evaluation.links.length - 1]?.signature.signer;
  const soa = isDenial ? await provenSoa(zone!, source, options) : [];
  const claims = { rcode: undefined, answers: records, authorities: aged(soa) };
  // A proven absence needs no exemption, and would otherwise have no rcode.
  const reply = validateReply(question, claims, records, {
    ...request,
    isExempt: isDenial ? undefined : isExempt,
    isInScope: isProven,
  });
  if (reply.next?.name.equals(question.name)) throw onlyProofs(source.label, question);
  return isDenial && reply.status === 'secure' && isExempt!(question.name) ? { ...reply, status: 'insecure' } : reply;
}

/** A denial can be cached only with its zone's SOA (RFC 2308 section 5), which is no part of its proof. */
async function provenSoa(zone: Name, source: ProofSource, options: FetchOptions): Promise<ResourceRecord[]> {
  const question = { name: zone, type: TYPE.SOA };
  try {
    const { evaluation, proof } = await examineFetched(question, await source.fetchProof(question, options), options);
    if (evaluation.status !== 'secure') return [];
    return readWireProof(proof!).records.filter((record) => setTypeOf(record) === TYPE.SOA);
  } catch (error) {
    if (error instanceof DnsproofError) return [];
    throw error;
  }
}

function onlyProofs(label: string, question: Question): DnsproofError {
  const message = `${label} carries only proofs, and ${formatQuestion(question)} has neither records nor a proven absence there; for unsigned names, use a DNS resolver`;
  return networkError('no-proof', message);
}
