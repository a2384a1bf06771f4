import type { ErrorCode } from './codes.js';
import { DnsproofError, isShortage, networkError, refusedError, usageError } from './errors.js';

interface Peer {
  readonly label: string;
  close(): Promise<void>;
}

/** A peer that has failed is asked last for this many milliseconds. */
const PENALTY_MS = 30_000;

export interface FailoverOptions<T> {
  /** Whether another peer is worth asking after this error. By default that is so for every network error. */
  readonly shouldTryNext?: (error: DnsproofError) => boolean;
  /** The code of the error that is thrown if all the peers fail, and not all with the same code. */
  readonly mixedCode?: ErrorCode;
  /** Starts with the peer that last succeeded, instead of returning to an earlier one when its penalty ends. */
  readonly isSticky?: boolean;
  /** Called for each peer that failed, once another has succeeded in its place. */
  readonly onPassOver?: (peer: T, error: DnsproofError) => void;
}

/** Asks equivalent peers, such as resolvers or gateways, one after another until one succeeds. */
export class Failover<T extends Peer> {
  readonly label: string;
  readonly #peers: readonly T[];
  readonly #failedAt = new Map<T, number>();
  readonly #options: FailoverOptions<T>;
  #preferred: T | undefined;

  constructor(peers: readonly T[], options: FailoverOptions<T> = {}) {
    if (peers.length === 0) throw usageError('no-resolver', 'no resolver was given');
    this.#peers = peers;
    this.#options = options;
    this.label = peers.map(({ label }) => label).join(', ');
  }

  /** Returns the first result that `isGood`, or else the first result of any kind. It throws if every peer fails. */
  async first<R>(ask: (peer: T) => Promise<R>, isGood: (result: R) => boolean = () => true): Promise<R> {
    const { shouldTryNext = ({ kind }) => kind === 'network', isSticky, onPassOver } = this.#options;
    const rank = (peer: T): number =>
      peer === this.#preferred ? -1 : Number(Date.now() - (this.#failedAt.get(peer) ?? 0) < PENALTY_MS);
    const failures = new Map<T, DnsproofError>();
    const poorResults: R[] = [];
    for (const peer of [...this.#peers].sort((a, b) => rank(a) - rank(b))) {
      // This request finds out whether a failed peer is back, so other requests avoid it in the meantime.
      if (this.#failedAt.has(peer)) this.#failedAt.set(peer, Date.now());
      try {
        const result = await ask(peer);
        this.#failedAt.delete(peer);
        if (isSticky) this.#preferred = peer;
        for (const failure of failures) onPassOver?.(...failure);
        if (isGood(result)) return result;
        poorResults.push(result);
      } catch (error) {
        if (!(error instanceof DnsproofError) || error.code === 'cancelled' || !shouldTryNext(error)) throw error;
        // Neither a resolver that blocks one name nor a shortage on this machine shows that the peer is down.
        if (error.code === 'resolver-filters' || isShortage(error)) this.#failedAt.delete(peer);
        else this.#failedAt.set(peer, Date.now());
        failures.set(peer, error);
      }
    }
    if (poorResults.length > 0) return poorResults[0]!;
    throw this.#combine(failures);
  }

  async close(): Promise<void> {
    await Promise.all(this.#peers.map((peer) => peer.close()));
  }

  /** The error for a request that every peer failed. Wrong data from one peer matters more than the others' silence. */
  #combine(failures: ReadonlyMap<T, DnsproofError>): DnsproofError {
    for (const [{ label }, { kind, code, message }] of failures) {
      if (kind === 'refused') return refusedError(code, `from ${label}, ${message}`);
    }
    const errors = [...failures.values()];
    const { code } = errors[0]!;
    const { mixedCode = 'all-resolvers-failed' } = this.#options;
    const shared = errors.every((error) => error.code === code) ? code : mixedCode;
    const suspect = errors.flatMap((error) => error.suspect ?? []).join(', ') || undefined;
    return networkError(shared, errors.map((error) => error.message).join('; '), { cause: errors, suspect });
  }
}
