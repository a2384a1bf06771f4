import { AdaptiveRate } from './rate.js';

/** When this many requests meet silence together, a slow peer is a likelier cause than the loss of each. */
const MIN_BATCH = 8;
/**
 * The minimum milliseconds between two calls of `drain` that take effect. Each pauses for a quarter of this at most.
 */
const DRAIN_INTERVAL = 400;

export interface PeerOptions {
  readonly timeout: number;
  readonly gap: number;
  readonly shared: boolean;
  readonly inOrder: boolean;
  readonly resendAfter: number;
}

/** One attempt at a request. Attempts are numbered in the order in which they were sent to the peer. */
export interface Sent {
  readonly number: number;
  readonly at: number;
}

/**
 * What all requests to one peer share: its round-trip time (RFC 6298), its rate, and the detection of losses. As in
 * QUIC (RFC 9002 section 6), an overdue attempt counts as lost once a later one has been answered. Until then it may
 * only be waiting in the peer's queue, so a batch sends one probe at a time and does not resend everything.
 */
export class Peer {
  readonly rate: AdaptiveRate;
  /** Whether the peer has answered, and has not been silent for a whole timeout since. */
  isUp = false;
  answeredAt = -Infinity;
  /** How many probes have been sent since the last answer. */
  probes = 0;
  readonly #options: PeerOptions;
  /** The attempts whose retransmission timer has run out, each under the function that sends its request again. */
  readonly #overdue = new Map<() => void, Sent>();
  readonly #underWay: { readonly size: number };
  #sent = 0;
  #highestAnswered = 0;
  #roundTrip: { smoothed: number; variation: number } | undefined;
  #drainedAt = -Infinity;
  #probedAt = -Infinity;
  #probeTimer: ReturnType<typeof setTimeout> | undefined;

  constructor(options: PeerOptions, underWay: { readonly size: number }) {
    this.#options = options;
    this.#underWay = underWay;
    this.rate = new AdaptiveRate(options.gap, options.timeout / 8);
  }

  nextAttempt(): Sent {
    return { number: ++this.#sent, at: performance.now() };
  }

  /**
   * The retransmission timeout, doubled for each earlier silence (RFC 6298 sections 2 and 5.5). The cap leaves room for
   * several attempts within a request's timeout, however slow the last answer was.
   */
  resendAfter(silences: number, cap = this.#options.timeout / 5): number {
    return Math.min(Math.max(this.#lateAfter, this.#options.resendAfter * 2 ** silences), cap);
  }

  /**
   * Pauses all sending for a round trip, so that a request which has failed repeatedly finds the peer idle. At a peer
   * that takes only a few requests at once, new requests would otherwise fill each place that comes free, and no retry
   * would get one.
   */
  drain(): void {
    const now = performance.now();
    if (this.#options.shared || now < this.#drainedAt + DRAIN_INTERVAL) return;
    this.#drainedAt = now;
    this.rate.pause(Math.min(this.#lateAfter, DRAIN_INTERVAL / 4));
  }

  answered({ number, at }: Sent): void {
    this.answeredAt = performance.now();
    const sample = this.answeredAt - at;
    const { smoothed, variation } = this.#roundTrip ?? { smoothed: sample, variation: sample / 2 };
    this.#roundTrip = {
      smoothed: (7 * smoothed + sample) / 8,
      variation: (3 * variation + Math.abs(smoothed - sample)) / 4,
    };
    this.isUp = true;
    this.probes = 0;
    this.#highestAnswered = Math.max(this.#highestAnswered, number);
    this.#detectLosses();
  }

  /** Calls `resend` once the attempt counts as lost, or is chosen as a probe. */
  addOverdue(resend: () => void, attempt: Sent): void {
    this.#overdue.set(resend, attempt);
    this.#detectLosses();
  }

  deleteOverdue(resend: () => void): void {
    if (this.#overdue.delete(resend) && this.#overdue.size === 0) clearTimeout(this.#probeTimer);
  }

  #detectLosses(): void {
    const now = performance.now();
    for (const [resend, { number }] of this.#overdue) {
      if (number > this.#highestAnswered) {
        if (now < this.#probeDue()) continue;
        if (this.#probesSingly) [this.#probedAt, this.probes] = [now, this.probes + 1];
      }
      this.#overdue.delete(resend);
      resend();
    }
    clearTimeout(this.#probeTimer);
    if (this.#overdue.size > 0) this.#probeTimer = setTimeout(() => this.#detectLosses(), this.#probeDue() - now);
  }

  get #lateAfter(): number {
    return this.#roundTrip ? this.#roundTrip.smoothed + 4 * this.#roundTrip.variation : 0;
  }

  /**
   * Whether overdue requests are resent one at a time. A large batch is, but not in a shared policy, where one client's
   * dead names would delay the resending of another's.
   */
  get #probesSingly(): boolean {
    const { inOrder, shared } = this.#options;
    return inOrder || (!shared && this.#underWay.size >= MIN_BATCH);
  }

  /**
   * When the next probe may be sent. Each answer restarts the wait (RFC 6298 section 5.3), and raises its cap, since
   * the peer has shown that it works.
   */
  #probeDue(): number {
    const afterAnswer = this.answeredAt + this.resendAfter(0, this.#options.timeout / 2);
    return this.#probesSingly ? Math.max(afterAnswer, this.#probedAt + this.resendAfter(this.probes)) : afterAnswer;
  }
}
