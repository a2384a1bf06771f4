/** The rate at which requests are sent to one peer: a pacer, and the rule that adapts it to the peer's limit. */

/** Timers cannot keep a gap of fewer milliseconds than this. */
const MIN_GAP = 1;
/** A cut takes at least a fifth off the rate. */
const DECREASE = 0.8;
/** Each request that is answered with no loss raises the rate by this factor. */
const INCREASE = 1.03;
/** Fewer answers than this in a second say little about the peer's limit. */
const MIN_SAMPLES = 10;

/**
 * Keeps a gap between sendings, for a peer that counts them. It holds a timer only while something waits.
 *
 * @example
 * const pacer = new Pacer(260);
 * pacer.add(() => peer.send(reply));
 */
export class Pacer {
  /** The minimum time between two sendings, in milliseconds. */
  gap: number;
  readonly #urgent = new Set<() => void>();
  readonly #ordinary = new Set<() => void>();
  #sentAt = -Infinity;
  #pausedUntil = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(gap: number) {
    this.gap = gap;
  }

  /** How many sendings wait. */
  get size(): number {
    return this.#urgent.size + this.#ordinary.size;
  }

  /** Calls `send` when its turn comes, which may be at once. Urgent sendings go before all others. */
  add(send: () => void, isUrgent = false): void {
    (isUrgent ? this.#urgent : this.#ordinary).add(send);
    this.#advance();
  }

  delete(send: () => void): void {
    if ((this.#urgent.delete(send) || this.#ordinary.delete(send)) && this.size === 0) clearTimeout(this.#timer);
  }

  /** Lets nothing be sent for a while. */
  pause(milliseconds: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, performance.now() + milliseconds);
  }

  /**
   * Sends what is due, and sets a timer for the rest. Each gap is counted from the actual time of the previous sending,
   * so a stall of the process is not followed by a burst.
   */
  #advance(): void {
    for (const queue of [this.#urgent, this.#ordinary]) {
      for (const send of queue) {
        clearTimeout(this.#timer);
        const now = performance.now();
        const wait = Math.max(this.#sentAt + this.gap, this.#pausedUntil) - now;
        if (wait > 0) {
          this.#timer = setTimeout(() => this.#advance(), wait);
          return;
        }
        this.#sentAt = now;
        queue.delete(send);
        send();
      }
    }
  }
}

/**
 * A pacer that finds a peer's rate limit. It starts with no limit, cuts the rate when it is told of congestion, and
 * raises it again while requests get through.
 */
export class AdaptiveRate extends Pacer {
  readonly #minGap: number;
  readonly #maxGap: number;
  /** When each answer came, in the second up to the latest. */
  readonly #answers: number[] = [];
  #cutAt = -Infinity;

  constructor(minGap: number, maxGap: number) {
    super(minGap);
    this.#minGap = minGap;
    this.#maxGap = Math.max(minGap, maxGap);
  }

  /** Whether the rate is still held down by a cut. */
  get isReduced(): boolean {
    return this.gap > this.#minGap;
  }

  /**
   * Adapts the rate to a request that was answered in the end. `lost` says when each of its failed attempts was sent.
   * One loss is taken for chance, and two for congestion. A request that is never answered is not reported here, since
   * the fault may lie with its name and not with the rate.
   */
  answered(lost: readonly number[]): void {
    const now = performance.now();
    if (lost.length === 0) {
      this.gap = Math.max(this.gap < MIN_GAP ? 0 : this.gap / INCREASE, this.#minGap);
    } else if (lost.length > 1 && lost.some((at) => at > this.#cutAt)) {
      // Losses from before the last cut have been acted on already (RFC 9002 section 7.3.2). The rate falls to that
      // at which answers last came, but by no more than half where those were few.
      const answerGap = Math.min(1000 / this.#answers.length, Math.max(2 * this.gap, 1000 / MIN_SAMPLES));
      this.gap = Math.min(Math.max(this.gap / DECREASE, answerGap), this.#maxGap);
      this.#cutAt = now;
    }
    this.#answers.push(now);
    while (this.#answers[0]! <= now - 1000) this.#answers.shift();
  }

  reset(): void {
    this.gap = this.#minGap;
  }
}
