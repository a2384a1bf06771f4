import type { PublicKey } from '../../crypto/backend.js';
import { importPooledKey, type PooledCheck } from '../../crypto/openssl.js';
import type { Dnskey } from '../../dns/dnssec.js';
import type { SignatureChecker } from '../../proof/memory.js';

/** Checks are handed over in batches, since waking a thread for each would cost a good part of the check. */
const BATCH = 256;
/** Enough to keep every thread busy between two turns of the event loop, and few enough to die young. */
const MOST_PENDING = 8 * BATCH;

/**
 * Stands in for the verifier's arithmetic. It hands each check to the thread pool and says at once that it held, so
 * whatever the rules conclude is only a guess until the pool is idle and `onFailure` has not been called.
 */
export class OptimisticChecks implements SignatureChecker {
  /** What to call if a check that is started from now on fails. */
  onFailure: () => void = () => {};
  finished = 0;
  #pending = 0;
  readonly #batch: (() => void)[] = [];
  #wake: (() => void) | undefined;
  readonly #keys = new WeakMap<Dnskey, PooledCheck>();

  check(dnskey: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array): boolean {
    const { onFailure } = this;
    const check = this.#keys.get(dnskey) ?? this.#import(dnskey, publicKey);
    const done = (valid: boolean): void => {
      if (!valid) onFailure();
      this.finished++;
      this.#pending--;
      this.#wake?.();
    };
    this.#pending++;
    if (this.#batch.push(() => check(data, signature, done)) === BATCH) this.flush();
    return true;
  }

  /** Starts the checks that wait for their batch to fill. */
  flush(): void {
    for (const start of this.#batch.splice(0)) start();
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
    this.flush();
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
