import { abort, onAbort, reasonOf } from '../base/abortable.js';
import type { DnsproofError } from '../base/errors.js';
import { cancelled, networkFailure, timedOut } from './failure.js';

/**
 * The time limit of one request, connection attempt or walk from the root. It starts when it is constructed.
 *
 * @example
 * const deadline = new Deadline('192.0.2.1:53', 5000, signal);
 * const reply = await ask(deadline.signal).finally(() => deadline.cancel());
 */
export class Deadline {
  /**
   * Called when the deadline passes or is cancelled. It spares an owner the use of `signal`, which is slow to create in
   * Node.
   */
  onAbort: ((reason: DnsproofError) => void) | undefined;
  readonly #peer: string;
  readonly #stopListening: () => void;
  readonly #controller = new AbortController();
  #timer: ReturnType<typeof setTimeout>;
  #expiresAt: number;
  #excludedUntil = performance.now();

  /** `peer` is named in the errors. `timeout` is in milliseconds. An abort of `outer` cancels the deadline. */
  constructor(peer: string, timeout: number, outer?: AbortSignal) {
    this.#peer = peer;
    this.#stopListening = onAbort(outer, this.cancel);
    this.#expiresAt = this.#excludedUntil + timeout;
    const expireAt = (due: number) => (): void => {
      if (this.#expiresAt - due < 1) this.#abort(timedOut(peer, timeout));
      else this.#timer = setTimeout(expireAt(this.#expiresAt), this.left);
    };
    this.#timer = setTimeout(expireAt(this.#expiresAt), timeout);
    if (outer?.aborted) this.cancel();
  }

  /** Aborts with a `timeout` error when the time is up, or with a `cancelled` error. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** The milliseconds that remain. */
  get left(): number {
    return this.#expiresAt - performance.now();
  }

  /**
   * Extends the deadline by the time from `since` (by `performance.now()`) until now, which the work spent queued
   * behind other requests to a peer that was answering them. Overlapping periods count only once.
   */
  exclude(since: number): void {
    const now = performance.now();
    this.#expiresAt += now - Math.max(since, this.#excludedUntil);
    this.#excludedUntil = now;
  }

  /** Stops the clock and leaves the signal as it is, for work that has finished. */
  stop(): void {
    clearTimeout(this.#timer);
    this.#stopListening();
  }

  /** Stops the clock and aborts the signal, so that any work still under way ends. */
  readonly cancel = (): void => this.#abort(cancelled(this.#peer));

  #abort(reason: DnsproofError): void {
    this.stop();
    abort(this.#controller, reason);
    this.onAbort?.(reason);
  }
}

/**
 * Runs `work` with a signal that aborts after `timeout` milliseconds, or when the given signal does. It then rejects at
 * once, whether or not the work heeds the signal. Every rejection is a DnsproofError.
 */
export function withDeadline<T>(
  peer: string,
  { timeout, signal: outer }: { timeout: number; signal?: AbortSignal | undefined },
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  if (outer?.aborted) return Promise.reject(cancelled(peer));
  const deadline = new Deadline(peer, timeout, outer);
  const { signal } = deadline;
  return new Promise<T>((resolve, reject) => {
    signal.addEventListener('abort', () => reject(reasonOf(signal)));
    work(signal).then(resolve, (error) => reject(networkFailure(peer, error)));
  }).finally(() => deadline.stop());
}
