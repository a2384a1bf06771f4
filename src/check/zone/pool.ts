import type { PublicKey } from '../../crypto/backend.js';
import { importPooledKey, type PooledCheck } from '../../crypto/openssl.js';
import type { Dnskey } from '../../dns/dnssec.js';
import { SignatureMemory } from '../../proof/memory.js';

/** Enough to keep every thread busy between two turns of the event loop, and few enough to cost no memory. */
const MOST_PENDING = 1024;

/**
 * Stands in for the verifier's arithmetic. It hands each check to the thread pool and says at once that it held, so
 * whatever the rules conclude is only a guess until the pool is idle and `onFailure` has not been called.
 */
export class OptimisticChecks extends SignatureMemory {
  /** What to call if a check that is started from now on fails. */
  onFailure: () => void = () => {};
  finished = 0;
  #pending = 0;
  #wake: (() => void) | undefined;
  readonly #keys = new WeakMap<Dnskey, PooledCheck>();

  override check(dnskey: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array): boolean {
    const { onFailure } = this;
    this.#pending++;
    (this.#keys.get(dnskey) ?? this.#import(dnskey, publicKey))(data, signature, (valid) => {
      if (!valid) onFailure();
      this.finished++;
      this.#pending--;
      this.#wake?.();
    });
    return true;
  }

  get isFull(): boolean {
    return this.#pending >= MOST_PENDING;
  }

  /** Waits until there is room for many more checks. */
  room(): Promise<void> {
    return this.#until(MOST_PENDING / 2);
  }

  idle(): Promise<void> {
    return this.#until(0);
  }

  #until(pending: number): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = () => this.#pending <= pending && resolve();
      this.#wake();
    });
  }

  #import(dnskey: Dnskey, publicKey: PublicKey): PooledCheck {
    const check = importPooledKey(publicKey);
    this.#keys.set(dnskey, check);
    return check;
  }
}
