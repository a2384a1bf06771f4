import { DnsproofError, networkError, usageError } from './errors.js';

interface Peer {
  readonly label: string;
  close(): Promise<void>;
}

/** For how many milliseconds a peer that could not be reached is asked last. */
const PENALTY = 30_000;

/** Several peers that can stand in for one another. */
export class Failover<T extends Peer> {
  readonly label: string;
  readonly #peers: readonly T[];
  readonly #failedAt = new Map<T, number>();

  constructor(peers: readonly T[]) {
    if (peers.length === 0) throw usageError('no-resolver', 'no resolver was given');
    this.#peers = peers;
    this.label = peers.map(({ label }) => label).join(', ');
  }

  /** Asks in turn, past network errors. A result that is not `good` is returned only if no peer does better. */
  async first<R>(ask: (peer: T) => Promise<R>, good: (result: R) => boolean = () => true): Promise<R> {
    const penalty = (peer: T): number => Number(Date.now() - (this.#failedAt.get(peer) ?? 0) < PENALTY);
    const errors: DnsproofError[] = [];
    const poor: R[] = [];
    for (const peer of this.#peers.toSorted((a, b) => penalty(a) - penalty(b))) {
      try {
        const result = await ask(peer);
        this.#failedAt.delete(peer);
        if (good(result)) return result;
        poor.push(result);
      } catch (error) {
        if (!(error instanceof DnsproofError) || error.kind !== 'network') throw error;
        this.#failedAt.set(peer, Date.now());
        errors.push(error);
      }
    }
    if (poor.length > 0) return poor[0]!;
    const { code } = errors[0]!;
    const shared = errors.every((error) => error.code === code) ? code : 'all-resolvers-failed';
    throw networkError(shared, errors.map((error) => error.message).join('; '), { cause: errors });
  }

  async close(): Promise<void> {
    await Promise.all(this.#peers.map((peer) => peer.close()));
  }
}
