import { Cache } from '../base/cache.js';
import { formatQuestion, type Question, questionKey } from '../dns/message.js';
import type { TrustOptions } from '../proof/options.js';
import type { ProofSource } from '../proof/source.js';
import type { Status } from '../proof/verdict.js';
import { createVerifier } from '../proof/verify.js';
import { Gate } from './gate.js';
import type { ServerLimits } from './options.js';

/** What an entry costs beyond its proof: its key, its objects and its place in the map. */
const ENTRY_OVERHEAD = 600;

/** A proof that has been verified. */
export interface Entry {
  readonly status: Status;
  readonly proof: Uint8Array;
  /** Why it is no positive proof. */
  readonly explanation: string;
  /** When its first TTL or signature runs out, in milliseconds since the epoch. */
  readonly expires: number;
}

/** Fetches and verifies proofs, and keeps each until it expires or its room is needed. */
export class ProofStore {
  readonly #source: ProofSource;
  readonly #trust: TrustOptions;
  readonly #verifier = createVerifier();
  readonly #cache: Cache<string, Entry>;
  readonly #gate: Gate;
  readonly #underWay = new Map<string, Promise<Entry>>();

  constructor(source: ProofSource, trust: TrustOptions, { cacheSize, concurrency }: ServerLimits) {
    this.#source = source;
    this.#trust = trust;
    this.#cache = new Cache(cacheSize);
    this.#gate = new Gate(concurrency);
  }

  /** A kept entry comes back at once. Callers who want the same at the same time share one look-up. */
  get(question: Question, includeUnsigned: boolean): Entry | Promise<Entry> {
    const key = questionKey(question) + (includeUnsigned ? '+' : '');
    const known = this.#cache.get(key) ?? this.#underWay.get(key);
    if (known) return known;
    const lookUp = this.#gate
      .run(async () => {
        const entry = await this.#fetch(question, includeUnsigned);
        const size = entry.proof.length + ENTRY_OVERHEAD;
        if (entry.expires > Date.now()) this.#cache.set(key, entry, { size, expires: entry.expires });
        return entry;
      })
      .finally(() => this.#underWay.delete(key));
    this.#underWay.set(key, lookUp);
    return lookUp;
  }

  async #fetch(question: Question, includeUnsigned: boolean): Promise<Entry> {
    // Lifetimes count from before the look-up, so that a slow one cannot lengthen them.
    const started = Date.now();
    const fetched = await this.#source.fetchProof(question, { ...this.#trust, includeUnsigned });
    const { proof, ttl = Infinity, strictTime } = fetched;
    const about = { name: String(question.name), type: question.type };
    const { status, reason, maxCacheTtl } = this.#verifier.verify(proof, { ...this.#trust, ...about, strictTime });
    const explanation = status === 'secure' ? '' : (reason?.message ?? `${formatQuestion(question)} does not exist`);
    // A copy, since a view would keep the whole of a larger buffer alive.
    return { status, proof: new Uint8Array(proof), explanation, expires: started + 1000 * Math.min(maxCacheTtl, ttl) };
  }
}
