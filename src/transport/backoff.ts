/** Waits for some milliseconds and resolves to true, or resolves to false as soon as `signal` aborts. */
export function pause(milliseconds: number, signal?: AbortSignal): Promise<boolean> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve(false);
    const end = (): void => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', end);
      resolve(!signal?.aborted);
    };
    const timer = setTimeout(end, milliseconds);
    signal?.addEventListener('abort', end);
  });
}

/** The milliseconds to wait between attempts, which double from `first` up to `max`. */
export class Backoff {
  readonly #first: number;
  readonly #max: number;
  #wait: number;

  constructor(first: number, max = Infinity) {
    this.#first = first;
    this.#max = max;
    this.#wait = first;
  }

  /** The next wait. Up to a quarter is taken off as jitter, so that requests which failed together do not retry together. */
  next(): number {
    const wait = this.#wait;
    this.#wait = Math.min(2 * wait, this.#max);
    return wait * (1 - Math.random() / 4);
  }

  /** Awaits the end of a connection, and resets the backoff if it lasted longer than the longest wait. Resetting on
   * every connection would hammer a peer that drops each at once. */
  async resetIfStable<T>(ended: Promise<T>): Promise<T> {
    const since = performance.now();
    const outcome = await ended;
    if (performance.now() - since > this.#max) this.#wait = this.#first;
    return outcome;
  }
}
