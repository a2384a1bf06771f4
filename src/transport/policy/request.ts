import { abort } from '../../base/abortable.js';
import { DnsproofError } from '../../base/errors.js';
import { Backoff } from '../backoff.js';
import { Deadline } from '../deadline.js';
import { cancelled, networkFailure } from '../failure.js';
import type { Peer, Sent } from './peer.js';
import { type ErrorMeanings, errorRetryReason, type RetryReason } from './reasons.js';

/** The milliseconds between a failure and the next attempt. */
const MIN_BACKOFF = 100;
const MAX_BACKOFF = 1000;

/** What a transport is told about one attempt at a request. */
export interface Attempt {
  /** Aborts when the request ends, if any of its attempts may still be under way. */
  readonly signal: AbortSignal;
  readonly isRepeat: boolean;
  /** How often the request, or the whole peer, has met with silence so far. */
  readonly silences: number;
  /** When the previous attempt was sent, if it is still unanswered. A connection silent since then may be dead. */
  readonly silentSince: number | undefined;
}

export interface RequestOptions<T> {
  readonly label: string;
  readonly timeout: number;
  readonly tries: number;
  readonly shared: boolean;
  readonly resendAfter: number;
  readonly errors: ErrorMeanings | undefined;
  send(attempt: Attempt): Promise<T | DnsproofError>;
  retryReasonOf?(result: T): RetryReason | undefined;
  /** Called after `onEnd` if an attempt was answered, with the times at which the lost ones before it were sent. */
  onAnswer(attempt: Sent, lost: readonly number[]): void;
  /** Called once. `isPeerDown` says that the request timed out and the peer answered no other in that time. */
  onEnd(outcome: T | DnsproofError, isPeerDown: boolean): void;
}

/** One request, through all its attempts. An answer to any of them ends it. */
export class Request<T> {
  readonly #options: RequestOptions<T>;
  readonly #peer: Peer;
  readonly #backoff = new Backoff(MIN_BACKOFF, MAX_BACKOFF);
  /** Each attempt has a signal of its own, since Node warns of a signal with many listeners. */
  readonly #attempts: (Sent & { readonly controller: AbortController })[] = [];
  /** When each attempt was sent that may have been lost to the peer's rate limit. */
  readonly #lost: number[] = [];
  /** The request's timeout, which starts at the first attempt. */
  #deadline: Deadline | undefined;
  /** Since when the next attempt has waited for the pacer, if it does. */
  #queuedAt: number | undefined;
  /** The retransmission timer or the backoff, whichever is running. */
  #timer: ReturnType<typeof setTimeout> | undefined;
  #lastFailure: { outcome: T | DnsproofError } | undefined;
  #unanswered = 0;
  #silences = 0;
  #failures = 0;
  #hasEnded = false;

  constructor(peer: Peer, options: RequestOptions<T>) {
    this.#peer = peer;
    this.#options = options;
  }

  /** Queues the next attempt. Retries go before new requests, which would otherwise use up the peer's rate. */
  readonly enqueue = (): void => {
    this.#queuedAt = performance.now();
    if (this.#lost.length > 1) this.#peer.drain();
    this.#peer.rate.add(this.#send, this.#attempts.length > 0);
  };

  /**
   * Called when the peer answers another request. This request's deadline is extended by the time that it spent queued
   * behind that one, either in our pacer or at the peer.
   */
  onOtherAnswered({ number }: Sent): void {
    const first = this.#attempts[0];
    const since = first && number < first.number ? first.at : this.#queuedAt;
    if (since !== undefined) this.#deadline?.exclude(since);
  }

  end(outcome: T | DnsproofError, isPeerDown = false): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#deadline?.stop();
    this.#cancelNextAttempt();
    if (this.#unanswered + this.#silences > 0) {
      for (const { controller } of this.#attempts) abort(controller, cancelled(this.#options.label));
    }
    this.#options.onEnd(outcome, isPeerDown);
  }

  readonly #send = (): void => {
    const { label, resendAfter, send } = this.#options;
    const silentSince = this.#unanswered > 0 ? this.#latest.at : undefined;
    const sent = { ...this.#peer.nextAttempt(), controller: new AbortController() };
    const isRepeat = this.#attempts.push(sent) > 1;
    this.#unanswered++;
    this.#queuedAt = undefined;
    this.#deadline ??= this.#startDeadline();
    if (resendAfter < Infinity) {
      this.#timer = setTimeout(() => this.#peer.addOverdue(this.#resend, sent), this.#peer.resendAfter(this.#silences));
    }
    const attempt = { signal: sent.controller.signal, isRepeat, silences: this.#silences, silentSince };
    new Promise<T | DnsproofError>((resolve) => resolve(send(attempt))).then(
      (outcome) => this.#settle(sent, outcome, false),
      (error) => this.#settle(sent, networkFailure(label, error), true),
    );
  };

  readonly #resend = (): void => {
    this.#silences = Math.max(this.#silences + 1, this.#peer.probes);
    const { shared, tries } = this.#options;
    if (!shared) this.#lost.push(this.#latest.at);
    // While the peer limits our rate, the first few unanswered attempts are blamed on that limit, and the deadline is
    // extended by the time that they took.
    if (this.#peer.rate.isReduced && this.#silences <= tries) this.#deadline?.exclude(this.#latest.at);
    this.enqueue();
  };

  get #latest(): Sent {
    return this.#attempts[this.#attempts.length - 1]!;
  }

  #startDeadline(): Deadline {
    const { label, timeout } = this.#options;
    const deadline = new Deadline(label, timeout);
    deadline.onAbort = (reason) => {
      // A timer may fire a millisecond early.
      const isPeerDown = performance.now() - this.#peer.answeredAt >= timeout - 1;
      this.end(this.#lastFailure ? this.#lastFailure.outcome : reason, isPeerDown);
    };
    return deadline;
  }

  #settle(sent: Sent, outcome: T | DnsproofError, isThrown: boolean): void {
    this.#unanswered--;
    if (this.#hasEnded) return;
    const { errors, retryReasonOf } = this.#options;
    const isError = outcome instanceof DnsproofError;
    const reason = isError ? isThrown && errorRetryReason(outcome, errors, this.#peer.isUp) : retryReasonOf?.(outcome);
    if (reason && this.#retry(reason, sent)) {
      this.#lastFailure = { outcome };
      return;
    }
    this.end(outcome);
    if (!reason && !isThrown)
      this.#options.onAnswer(
        sent,
        this.#lost.filter((at) => at < sent.at),
      );
  }

  /** Schedules the next attempt, or returns false if there is to be none. */
  #retry({ kind, after = 0 }: RetryReason, sent: Sent): boolean {
    const { tries, shared } = this.#options;
    // While the peer limits our rate, some failures are caused by that limit and not by the name, so twice as many are
    // allowed.
    if (kind === 'failed' && ++this.#failures >= tries * (this.#peer.rate.isReduced ? 2 : 1)) return false;
    if (tries === 1 || after > this.#deadline!.left) return false;
    if (kind === 'busy') this.#peer.rate.pause(after);
    if (kind === 'busy' || (kind !== 'away' && !shared)) this.#lost.push(sent.at);
    this.#cancelNextAttempt();
    this.#timer = setTimeout(this.enqueue, Math.max(after, this.#backoff.next()));
    return true;
  }

  #cancelNextAttempt(): void {
    clearTimeout(this.#timer);
    this.#peer.deleteOverdue(this.#resend);
    this.#peer.rate.delete(this.#send);
    this.#queuedAt = undefined;
  }
}
