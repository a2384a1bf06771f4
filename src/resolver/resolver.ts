/** A stand-in for `dns.promises.Resolver` that validates every answer. */
import {
  type AnyRecord,
  promises,
  type RecordWithTtl,
  type ResolveOptions,
  type ResolverOptions,
  type ResolveWithTtlOptions,
} from 'node:dns';
import { setMaxListeners } from 'node:events';
import { isIP } from 'node:net';
import { type Abortable, withAnySignal } from '../base/abortable.js';
import { fromHex } from '../base/bytes.js';
import { disposable } from '../base/dispose.js';
import { attempt, DnsproofError, usageError } from '../base/errors.js';
import { reverseName } from '../dns/address.js';
import { parseName } from '../dns/idna.js';
import { decodeMessage, formatQuestion, type Question, RCODE } from '../dns/message.js';
import type { Query } from '../dns/query.js';
import { type ResourceRecord, readTarget } from '../dns/record.js';
import { CLASS_IN, TYPE } from '../dns/types.js';
import { type Proven, proveQuestion } from '../proof/prove.js';
import { checkOptions } from '../proof/request.js';
import { type Answer, ageOf, rcodeFor } from '../proof/validating/answer.js';
import { AnswerCache, type ValidatingOptions } from '../proof/validating/resolver.js';
import type { Status, Verdict } from '../proof/verdict.js';
import { createSource, type SourceOptions } from '../source/index.js';
import { badArgument, type Call, resolveError, syscallOf, toResolveError } from './errors.js';
import type { Source } from './loops.js';
import { isRecordType, type RecordType, type Results, toAnyResults, toResult } from './results.js';

/** What `new Resolver` and `createLookup` take. Of Node's own options, `timeout` times `tries` bounds a query. */
export interface ValidatingResolverOptions extends ValidatingOptions, SourceOptions, Pick<ResolverOptions, 'tries'> {
  /**
   * What `createSource` takes, or a source that is already open, which is then left open. The default is the system's
   * resolvers, and the walk from the root where they bring no proof.
   */
  readonly source?: string | readonly string[] | Source | undefined;
  /** Refuses names that DNSSEC does not cover, with ESERVFAIL. By default they resolve, once proven to be unsigned. */
  readonly requireSecure?: boolean | undefined;
}

/** What `resolveWithProof` gives. */
export interface ProvenResults<Result> {
  readonly status: Status;
  /** As `resolve` gives them. They are proven if the status is `secure`, and only claimed if it is `insecure`. */
  readonly records: Result[];
  /** The RFC 9102 chain, which `verify` and `savedProof` take. There is none for `bogus`, or where nothing was validated. */
  readonly proof: Uint8Array | undefined;
  /** Undefined for a name that is answered locally, or that lies or leads under `insecure` or `forward`. */
  readonly verdict: Verdict | undefined;
}

const base = promises.Resolver.prototype;
/** @types/node declares the methods as properties, which no method may override. */
const NodeResolver = promises.Resolver as new () => object;

/**
 * Has the methods, results and error codes of `dns.promises.Resolver`, and is an instance of it. An answer that is bogus
 * is ESERVFAIL, never ENOTFOUND, and the error's `reason` says why. It does not keep the process alive when idle.
 *
 * @example
 * const resolver = new Resolver({ source: 'https://dns.example/dns-query' });
 * const exchanges = await resolver.resolveMx('example.com');
 */
export class Resolver extends NodeResolver {
  declare [Symbol.asyncDispose]: () => Promise<void>;
  readonly #options: ValidatingResolverOptions;
  #source!: Source;
  #answers!: AnswerCache;
  #servers: readonly string[] | undefined;
  #cancelling = newCancelling();

  constructor(options: ValidatingResolverOptions = {}) {
    super();
    const { timeout, tries = 1 } = checkOptions(options);
    this.#options = { ...options, timeout: timeout === undefined || timeout === -1 ? undefined : timeout * tries };
    this.#open(options.source);
    disposable(this);
  }

  /**
   * Gives a name's records with their status and their proof, for absences too. Only a source that fails makes it reject.
   *
   * @example
   * const { status, records, proof } = await resolver.resolveWithProof('example.com', 'MX');
   */
  async resolveWithProof<Type extends RecordType = 'A'>(
    hostname: string,
    rrtype: Type = 'A' as Type,
    { signal }: Abortable = {},
  ): Promise<ProvenResults<Results[Type]>> {
    if (!isRecordType(rrtype)) throw usageError('bad-argument', `node:dns has no results of the type ${rrtype}`);
    const call = { syscall: syscallOf(rrtype), hostname };
    const question = toQuestion(call, TYPE[rrtype]);
    try {
      const signals = [this.#cancelling.signal, signal];
      return await withAnySignal(signals, (either) => this.#withProof(question, rrtype, either));
    } catch (error) {
      signal?.throwIfAborted();
      throw toResolveError(call, error);
    }
  }

  resolve(hostname: string): Promise<string[]>;
  resolve(hostname: string, rrtype: 'ANY'): Promise<AnyRecord[]>;
  resolve(hostname: string, rrtype: 'SOA'): Promise<Results['SOA']>;
  resolve<Type extends RecordType>(hostname: string, rrtype: Type): Promise<Results[Type][]>;
  resolve(hostname: string, rrtype: string): ReturnType<typeof promises.resolve>;
  resolve(hostname: string, rrtype = 'A'): Promise<unknown> {
    if (rrtype === 'ANY') return this.resolveAny(hostname);
    if (rrtype === 'SOA') return this.resolveSoa(hostname);
    if (!isRecordType(rrtype)) throw badArgument('rrtype', rrtype);
    return this.#list(hostname, rrtype);
  }

  resolve4(hostname: string): Promise<string[]>;
  resolve4(hostname: string, options: ResolveWithTtlOptions): Promise<RecordWithTtl[]>;
  resolve4(hostname: string, options: ResolveOptions): Promise<string[] | RecordWithTtl[]>;
  resolve4(hostname: string, options?: ResolveOptions): Promise<string[] | RecordWithTtl[]> {
    return this.#addresses(hostname, 'A', options);
  }

  resolve6(hostname: string): Promise<string[]>;
  resolve6(hostname: string, options: ResolveWithTtlOptions): Promise<RecordWithTtl[]>;
  resolve6(hostname: string, options: ResolveOptions): Promise<string[] | RecordWithTtl[]>;
  resolve6(hostname: string, options?: ResolveOptions): Promise<string[] | RecordWithTtl[]> {
    return this.#addresses(hostname, 'AAAA', options);
  }

  resolveCaa(hostname: string): Promise<Results['CAA'][]> {
    return this.#list(hostname, 'CAA');
  }

  resolveCname(hostname: string): Promise<Results['CNAME'][]> {
    return this.#list(hostname, 'CNAME');
  }

  resolveMx(hostname: string): Promise<Results['MX'][]> {
    return this.#list(hostname, 'MX');
  }

  resolveNaptr(hostname: string): Promise<Results['NAPTR'][]> {
    return this.#list(hostname, 'NAPTR');
  }

  resolveNs(hostname: string): Promise<Results['NS'][]> {
    return this.#list(hostname, 'NS');
  }

  resolvePtr(hostname: string): Promise<Results['PTR'][]> {
    return this.#list(hostname, 'PTR');
  }

  resolveSrv(hostname: string): Promise<Results['SRV'][]> {
    return this.#list(hostname, 'SRV');
  }

  resolveTlsa(hostname: string): Promise<Results['TLSA'][]> {
    return this.#list(hostname, 'TLSA');
  }

  resolveTxt(hostname: string): Promise<Results['TXT'][]> {
    return this.#list(hostname, 'TXT');
  }

  resolveAny(hostname: string): Promise<AnyRecord[]> {
    return this.#resolve(hostname, 'ANY', toAnyResults);
  }

  resolveSoa(hostname: string): Promise<Results['SOA']> {
    return this.#resolve(hostname, 'SOA', ([soa]) => toResult('SOA', soa!.rdata));
  }

  reverse(ip: string): Promise<string[]> {
    if (typeof ip !== 'string') throw badArgument('name', ip);
    const call = { syscall: 'getHostByAddr', hostname: ip };
    const name = isIP(ip) && reverseName(ip.replace(/%.*/, ''));
    if (!name) return Promise.reject(resolveError(call, 'EINVAL'));
    return this.#query(call, TYPE.PTR, (records) => records.map(({ rdata }) => toResult('PTR', rdata)), name).catch(
      (error) => Promise.reject(error.code === 'ENODATA' ? resolveError(call, 'ENOTFOUND') : error),
    );
  }

  /** The sources as they were named, or the system's resolvers. */
  getServers(): string[] {
    return this.#servers ? [...this.#servers] : base.getServers.call(this);
  }

  /** Asks the resolvers at these addresses from now on. Their answers are validated like any other. */
  setServers(servers: readonly string[]): void {
    base.setServers.call(this, servers);
    const old = this.#source;
    this.#open(base.getServers.call(this));
    this.cancel();
    if (old !== this.#options.source) void old.close();
  }

  /** It throws for any address but the default, since no source can be bound to one. */
  setLocalAddress(ipv4 = '0.0.0.0', ipv6 = '::0'): void {
    if (ipv4 === '0.0.0.0' && /^::0?$/.test(ipv6)) return;
    throw usageError('bad-argument', 'the address that queries are sent from cannot be chosen');
  }

  /** Rejects every call that is under way, with ECANCELLED. */
  cancel(): void {
    this.#cancelling.abort(new DnsproofError('network', 'cancelled', 'the query was cancelled'));
    this.#cancelling = newCancelling();
  }

  /** Cancels all calls, and closes the source unless it was given already open. */
  async close(): Promise<void> {
    this.cancel();
    if (this.#source !== this.#options.source) await this.#source.close();
  }

  #open(given: ValidatingResolverOptions['source']): void {
    const options = this.#options;
    const isSpec = typeof given === 'string' || Array.isArray(given);
    // Names under an anchor of one's own may be private, so the default source does not take them to the root servers.
    const spec = (given ?? (options.anchors && 'system')) as string | undefined;
    const source = isSpec || given === undefined ? createSource(spec, options) : (given as Source);
    this.#answers = new AnswerCache(source, options);
    this.#source = source;
    this.#servers = isSpec ? [given as string].flat() : given && [source.label];
  }

  async #withProof<Type extends RecordType>(
    question: Question,
    rrtype: Type,
    signal: AbortSignal,
  ): Promise<ProvenResults<Results[Type]>> {
    const { verdict, proof } = await this.#prove(question, signal);
    if (verdict && (verdict.status !== 'insecure' || this.#options.requireSecure)) {
      const records = verdict.records.map(({ rdata }) => toResult(rrtype, fromHex(rdata)!));
      return { status: verdict.status, records, proof, verdict };
    }
    const answer = await this.#answer(question, signal);
    if (answer.error) throw answer.error;
    // An unsigned alias may lead to a name that is bogus.
    if (!answer.signed) {
      const bogus = verdict && { ...verdict, status: 'bogus' as const, reason: answer.reason! };
      return { status: 'bogus', records: [], proof: undefined, verdict: bogus };
    }
    const records = this.#refuses(question, answer) ? [] : recordsOf(question, answer);
    return { status: 'insecure', records: records.map(({ rdata }) => toResult(rrtype, rdata)), proof, verdict };
  }

  /** It gives no proof unless one source is asked about every name on the way, and each of those is validated. */
  async #prove(question: Question, signal: AbortSignal): Promise<Partial<Proven>> {
    const { anchors, at, forward, insecure } = this.#options;
    const { router } = this.#answers;
    const sourceOf = (one: Question): Source | undefined => (router.isExempt(one) ? undefined : router.sourceOf(one));
    const source = sourceOf(question);
    if (!source) return {};
    const isInScope = (next: Question): boolean => sourceOf(next) === source;
    // A proof follows every alias at one source, so it would tell of the public zone where a private one is meant.
    if ((forward || insecure) && !(await this.#aliasTargets(question, signal)).every(isInScope)) return {};
    return proveQuestion(question, { anchors, at, source, includeReply: { isInScope }, signal });
  }

  /** The questions that a name's aliases lead to. A name that is bogus has none. */
  async #aliasTargets(question: Question, signal: AbortSignal): Promise<Question[]> {
    const { type } = question;
    const answer = await this.#answer(question, signal);
    if (answer.error) throw answer.error;
    const aliases = answer.plain && type !== TYPE.CNAME ? recordsOf({ ...question, type: TYPE.CNAME }, answer) : [];
    return aliases.map(({ rdata }) => ({ name: readTarget(rdata), type }));
  }

  #answer({ name, type }: Question, signal: AbortSignal): Answer | Promise<Answer> {
    const query = plainQuery({ name, type });
    return this.#answers.atHand(query) ?? this.#answers.lookUp(query, signal);
  }

  /** Whether `requireSecure` refuses an answer. Nobody could forge a local one, such as that for `localhost`. */
  #refuses(question: Question, { isSecure }: Answer): boolean {
    return Boolean(this.#options.requireSecure) && !isSecure && this.#answers.router.sourceOf(question) !== undefined;
  }

  async #query<T>(call: Call, type: number, shape: (records: ResourceRecord[]) => T, name = call.hostname): Promise<T> {
    try {
      const question = toQuestion(call, type, name);
      const answer = await this.#answer(question, this.#cancelling.signal);
      if (answer.error) throw answer.error;
      if (!answer.signed || this.#refuses(question, answer)) {
        const message = answer.reason?.message ?? `${formatQuestion(question)} is not validated`;
        throw resolveError(call, 'ESERVFAIL', message, { reason: answer.reason });
      }
      const rcode = rcodeFor(plainQuery(question), answer);
      if (rcode === RCODE.NXDOMAIN) throw resolveError(call, 'ENOTFOUND');
      const records = recordsOf(question, answer);
      if (records.length > 0) return shape(records);
      // Node looks for an SOA by itself, and takes a reply that has only aliases to be a bad one.
      const isOnlyAliased = type === TYPE.SOA && recordsOf({ ...question, type: TYPE.CNAME }, answer).length > 0;
      throw resolveError(call, isOnlyAliased ? 'EBADRESP' : 'ENODATA');
    } catch (error) {
      throw toResolveError(call, error);
    }
  }

  #resolve<T>(hostname: string, rrtype: RecordType | 'ANY', shape: (records: ResourceRecord[]) => T): Promise<T> {
    if (typeof hostname !== 'string') throw badArgument('name', hostname);
    return this.#query({ syscall: syscallOf(rrtype), hostname }, TYPE[rrtype], shape);
  }

  #list<Type extends RecordType>(hostname: string, rrtype: Type): Promise<Results[Type][]> {
    return this.#resolve(hostname, rrtype, (records) => records.map(({ rdata }) => toResult(rrtype, rdata)));
  }

  #addresses(hostname: string, rrtype: 'A' | 'AAAA', options?: ResolveOptions): Promise<string[] | RecordWithTtl[]> {
    if (!options?.ttl) return this.#list(hostname, rrtype);
    return this.#resolve(hostname, rrtype, (records) =>
      records.map(({ rdata, ttl }) => ({ address: toResult(rrtype, rdata), ttl })),
    );
  }
}

function newCancelling(): AbortController {
  const controller = new AbortController();
  // Every call under way listens to it.
  setMaxListeners(0, controller.signal);
  return controller;
}

function toQuestion(call: Call, type: number, text = call.hostname): Question {
  const name = attempt(() => parseName(text || '.'));
  if (name instanceof DnsproofError) throw resolveError(call, 'EBADNAME', undefined, { cause: name });
  return { name, type };
}

function plainQuery({ name, type }: Question): Query {
  return { id: 0, flags: 0, questions: [{ name, type, class: CLASS_IN }], edns: undefined };
}

/** The records at the end of any aliases. None outlives an alias on the way. */
function recordsOf({ type }: Question, answer: Answer): ResourceRecord[] {
  const { answers } = decodeMessage(answer.plain!);
  const most = answers.reduce((least, one) => (one.type === TYPE.CNAME ? Math.min(least, one.ttl) : least), Infinity);
  return answers
    .filter((record) => type === TYPE.ANY || record.type === type)
    .map((record) => ({ ...record, ttl: Math.max(0, Math.min(record.ttl, most) - ageOf(answer)) }));
}
