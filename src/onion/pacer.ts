import { setTimeout as sleep } from 'node:timers/promises';

/** Core Lightning takes one onion message from a peer every 250 ms, and drops the rest. */
const GAP = 260;
const LOOK_UPS_AT_ONCE = 8;
/** For how many milliseconds after a loss a direct connection keeps to that pace too. */
const CAUTION = 5000;

/** Spaces out a client's queries, since a node that gets too many drops them without a word. */
export class Pacer {
  readonly #waiting: (() => void)[] = [];
  #active = 0;
  #nextSend = 0;
  #slowUntil: number;

  constructor({ alwaysSlow }: { alwaysSlow: boolean }) {
    this.#slowUntil = alwaysSlow ? Infinity : 0;
  }

  /** Runs a look-up once few enough others are under way. */
  async run<T>(lookUp: () => Promise<T>): Promise<T> {
    if (this.#active < LOOK_UPS_AT_ONCE) this.#active++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await lookUp();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#active--;
    }
  }

  /** Resolves when one more message may go. */
  async turn(signal: AbortSignal): Promise<void> {
    const now = performance.now();
    const at = Math.max(now, this.#nextSend);
    this.#nextSend = at + (now < this.#slowUntil ? GAP : 0);
    if (at > now) await sleep(at - now, undefined, { signal });
  }

  noteLoss(): void {
    this.#slowUntil = Math.max(this.#slowUntil, performance.now() + CAUTION);
  }
}
