/**
 * The one retry policy for every source: when a request is sent, when it is sent again, and when it has failed.
 * request.ts has the attempts and their backoff, peer.ts the retransmission timer, rate.ts the adaptive rate, and
 * reasons.ts says which outcomes are worth a retry.
 */
import { onAbort } from '../../base/abortable.js';
import { DnsproofError } from '../../base/errors.js';
import { cancelled } from '../failure.js';
import { type NetworkOptions, timeoutOf } from '../options.js';
import { Peer } from './peer.js';
import type { ErrorMeanings, RetryReason } from './reasons.js';
import { type Attempt, Request } from './request.js';

export type { Attempt, RetryReason };

/**
 * The `resendAfter` for transports over a connection. It is long, since silence there is more often a slow look-up than
 * a lost packet.
 */
export const STREAM_RESEND_MS = 2000;

export interface PolicyOptions extends Pick<NetworkOptions, 'timeout' | 'shared'> {
  /** The attempts for a request that keeps failing, as with SERVFAIL. The default is 5. With 1, no failure is retried. */
  readonly tries?: number | undefined;
  /** The most requests under way at once. The others wait, and their timeouts do not run. The default is 1,024. */
  readonly atOnce?: number | undefined;
  /** The minimum time between two attempts to this peer, in milliseconds. */
  readonly gap?: number | undefined;
  /** The least silence, in milliseconds, after which a request is sent again. By default it never is. */
  readonly resendAfter?: number | undefined;
  /** Says that the peer takes requests from one queue, so that only one at a time is sent again while it is silent. */
  readonly inOrder?: boolean | undefined;
  /** The protocol's own error codes that are worth a retry. */
  readonly errors?: ErrorMeanings | undefined;
}

export interface RunOptions<T> {
  /** Abandons the request. It rejects at once, and counts neither for the peer nor against it. */
  readonly signal?: AbortSignal | undefined;
  /** Picks out the results that are worth a retry. If no attempt does better, the last result is returned. */
  readonly retryReasonOf?: ((result: T) => RetryReason | undefined) | undefined;
}

type AnyRequest = Pick<Request<never>, 'enqueue' | 'end' | 'onOtherAnswered'>;

/**
 * Paces and repeats the requests to one peer. They must be safe to repeat.
 *
 * @example
 * const policy = new Policy('192.0.2.1:53', { timeout: 5000, resendAfter: 500 });
 * const reply = await policy.run(({ signal }) => sendOnce(message, signal), { retryReasonOf: dnsRetryReason });
 */
export class Policy {
  readonly #options;
  readonly #peer: Peer;
  readonly #underWay = new Set<AnyRequest>();
  readonly #waiting = new Set<AnyRequest>();
  #isClosed = false;

  constructor(label: string, options: PolicyOptions = {}) {
    const { tries = 5, atOnce = 1024, gap = 0, shared = false, resendAfter = Infinity, inOrder = false } = options;
    const { errors } = options;
    this.#options = { label, timeout: timeoutOf(options), tries, atOnce, gap, shared, resendAfter, inOrder, errors };
    this.#peer = new Peer(this.#options, this.#underWay);
  }

  /**
   * Calls `send` for each attempt, which needs no timeout of its own. An error that it throws may be retried. An error
   * that it returns is the peer's final answer, and is thrown. Every rejection is a DnsproofError.
   */
  run<T>(
    send: (attempt: Attempt) => Promise<T | DnsproofError>,
    { signal, retryReasonOf }: RunOptions<T> = {},
  ): Promise<T> {
    const { label } = this.#options;
    if (this.#isClosed || signal?.aborted) return Promise.reject(cancelled(label));
    return new Promise((resolve, reject) => {
      const request: Request<T> = new Request<T>(this.#peer, {
        ...this.#options,
        send,
        retryReasonOf,
        onAnswer: (attempt, lost) => {
          for (const other of this.#underWay) other.onOtherAnswered(attempt);
          this.#peer.rate.answered(lost);
          this.#peer.answered(attempt);
        },
        onEnd: (outcome, isPeerDown) => {
          stopListening();
          this.#underWay.delete(request);
          this.#waiting.delete(request);
          // The next waiting request is started in a microtask, since other requests may be about to end for the same
          // cause.
          void Promise.resolve().then(() => this.#admit());
          if (isPeerDown) this.#giveUp(outcome);
          if (outcome instanceof DnsproofError) reject(outcome);
          else resolve(outcome);
        },
      });
      const stopListening = onAbort(signal, () => request.end(cancelled(label)));
      this.#waiting.add(request);
      this.#admit();
    });
  }

  /** Cancels every request, and any later one. */
  close(): void {
    this.#isClosed = true;
    for (const request of [...this.#waiting, ...this.#underWay]) request.end(cancelled(this.#options.label));
  }

  #admit(): void {
    for (const request of this.#waiting) {
      if (this.#underWay.size >= this.#options.atOnce) return;
      this.#waiting.delete(request);
      this.#underWay.add(request);
      request.enqueue();
    }
  }

  /**
   * Called when the peer has answered nothing for a whole timeout. The waiting requests fail at once and the rate limit
   * is lifted, since sending slowly would only put off their failures.
   */
  #giveUp(outcome: unknown): void {
    this.#peer.isUp = false;
    this.#peer.rate.reset();
    if (outcome instanceof DnsproofError) for (const request of this.#waiting) request.end(outcome);
  }
}
