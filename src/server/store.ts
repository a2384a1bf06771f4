import { Cache } from '../base/cache.js';
import { networkError } from '../base/errors.js';
import { SingleFlight } from '../base/single-flight.js';
import { formatQuestion, type Question, questionKey } from '../dns/message.js';
import type { Resolver } from '../dns/resolver.js';
import { TYPE } from '../dns/types.js';
import { examineFetched } from '../proof/fetched.js';
import type { TrustOptions } from '../proof/options.js';
import { toProofSource } from '../proof/prove.js';
import { toVerdict } from '../proof/report.js';
import { toRequest } from '../proof/request.js';
import type { ProofSource } from '../proof/source.js';
import type { Status } from '../proof/verdict.js';
import { Gate } from './gate.js';
import type { ServerLimits, ServerTrust } from './options.js';

/** What an entry costs beyond its proof: its key, its objects and its place in the map. */
const ENTRY_OVERHEAD = 600;
/** Anyone may ask whether a server is ready, so the source is asked no more often than this. */
const READINESS_MS = 1000;

/** A proof that has been verified. */
export interface Entry {
  readonly status: Status;
  readonly proof: Uint8Array;
  /** Why it is no positive proof. */
  readonly explanation: string;
  /** The same for the log, where it may name the source. */
  readonly cause: string;
  /** When its first TTL or signature runs out, in milliseconds since the epoch. */
  readonly expires: number;
}

/** A source and its anchors, with all that was learnt under them. A look-up keeps to the one that it started in. */
interface Generation {
  readonly source: ProofSource;
  readonly trust: TrustOptions;
  readonly cache: Cache<string, Entry>;
  readonly underWay: SingleFlight<Entry>;
  readiness?: { readonly outcome: Promise<void>; expires: number };
}

/** Fetches and verifies proofs, and keeps each until it expires or its room is needed. */
export class ProofStore {
  readonly #cacheSize: number;
  readonly #gate: Gate;
  #current!: Generation;
  #lastProbe: Promise<void> | undefined;

  constructor(source: ProofSource | Resolver, trust: ServerTrust, limits: ServerLimits) {
    this.#cacheSize = limits.cacheSize;
    this.#gate = new Gate(limits.concurrency, limits);
    this.reload(source, trust);
  }

  /** Takes another source and other anchors, and forgets all that it has kept. If it throws, nothing has changed. */
  reload(source: ProofSource | Resolver, settings?: ServerTrust): void {
    const { anchors, at } = { ...this.#current?.trust, ...settings };
    const trust = { anchors, at };
    // Bad anchors are the operator's to hear of now, not each client's later.
    toRequest({}, trust);
    this.#current = {
      source: toProofSource(source),
      trust,
      cache: new Cache(this.#cacheSize),
      underWay: new SingleFlight(),
    };
  }

  /** Resolves once the look-ups that are now under way have ended. */
  async settled(): Promise<void> {
    await Promise.allSettled([this.#gate.settled(), this.#lastProbe]);
  }

  /** A kept entry comes back at once. Callers who want the same at the same time share one look-up. */
  get(question: Question, includeUnsigned: boolean, client: string): Entry | Promise<Entry> {
    const key = questionKey(question) + (includeUnsigned ? '+' : '');
    const lookUp = (): Entry | Promise<Entry> => {
      const { cache, underWay } = this.#current;
      return cache.get(key) ?? underWay.run(key, () => this.#fetchAndKeep(key, question, includeUnsigned));
    };
    if (this.#current.cache.get(key) || this.#current.underWay.has(key)) return lookUp();
    // A look-up is shared only once it has a slot, or one client would wait in another's queue.
    return this.#gate.run(async () => lookUp(), client);
  }

  /** Proves the keys of every anchor through the source, past the cache and the gate. It rejects with the cause. */
  ready(): Promise<void> {
    const generation = this.#current;
    if (generation.readiness && generation.readiness.expires > performance.now()) return generation.readiness.outcome;
    const outcome = this.#proveAnchors(generation).finally(() => {
      generation.readiness!.expires = performance.now() + READINESS_MS;
    });
    generation.readiness = { outcome, expires: Infinity };
    this.#lastProbe = outcome;
    return outcome;
  }

  async #proveAnchors(generation: Generation): Promise<void> {
    const zones = new Map(toRequest({}, generation.trust).anchors.map(({ name }) => [name.key, name]));
    const proofs = [...zones.values()].map((name) => this.#fetch(generation, { name, type: TYPE.DNSKEY }, false));
    const failed = (await Promise.all(proofs)).find(({ status }) => status !== 'secure');
    if (failed) throw networkError('anchor-not-proven', `${failed.status}: ${failed.cause}`);
  }

  async #fetchAndKeep(key: string, question: Question, includeUnsigned: boolean): Promise<Entry> {
    const generation = this.#current;
    const entry = await this.#fetch(generation, question, includeUnsigned);
    const size = entry.proof.length + ENTRY_OVERHEAD;
    if (entry.expires > Date.now()) generation.cache.set(key, entry, { size, expires: entry.expires });
    return entry;
  }

  async #fetch({ source, trust }: Generation, question: Question, includeUnsigned: boolean): Promise<Entry> {
    // Lifetimes count from before the look-up, so that a slow one cannot lengthen them.
    const started = Date.now();
    const fetched = await source.fetchProof(question, { ...trust, includeUnsigned });
    const { evaluation, request } = await examineFetched(question, fetched, trust);
    const { status, reason, maxCacheTtl } = toVerdict(evaluation, request);
    const cause = status === 'secure' ? '' : (reason?.message ?? `${formatQuestion(question)} does not exist`);
    const explanation = evaluation.status === 'bogus' ? evaluation.cause.message : cause;
    const { proof, ttl = Infinity } = fetched;
    // A copy, since a view would keep the whole of a larger buffer alive.
    return {
      status,
      proof: new Uint8Array(proof),
      explanation,
      cause,
      expires: started + 1000 * Math.min(maxCacheTtl, ttl),
    };
  }
}
