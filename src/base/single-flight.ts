import { abort, reasonOf } from './abortable.js';
import { networkError } from './errors.js';

type Work<T> = (signal: AbortSignal | undefined) => Promise<T>;

interface Flight<T> {
  readonly result: Promise<T>;
  /** Work that was started by a caller who cannot leave is never given up, and has none. */
  readonly controller: AbortController | undefined;
  waiters: number;
}

/** Lets callers who want the same thing at the same time share one run of the work. Results are not cached. */
export class SingleFlight<T> {
  readonly #flights = new Map<string, Flight<T>>();

  /** Whether `run` would join work that is under way, instead of starting it. */
  has(key: string): boolean {
    return this.#flights.has(key);
  }

  /**
   * Joins the work under way for `key`, or starts `work`. When `signal` aborts, this caller alone is rejected, with the
   * signal's reason. The signal that `work` is given aborts only when every caller has left.
   */
  run(key: string, work: Work<T>, signal?: AbortSignal): Promise<T> {
    return new Promise((resolve, reject) => {
      if (signal?.aborted) throw reasonOf(signal);
      const flight = this.#flights.get(key) ?? this.#start(key, work, signal && new AbortController());
      flight.waiters++;
      if (signal) {
        const leave = (): void => {
          reject(reasonOf(signal));
          if (--flight.waiters > 0 || !this.#remove(key, flight)) return;
          abort(flight.controller!, networkError('cancelled', 'the request is no longer needed'));
        };
        signal.addEventListener('abort', leave);
        const stopListening = (): void => signal.removeEventListener('abort', leave);
        flight.result.then(stopListening, stopListening);
      }
      flight.result.then(resolve, reject);
    });
  }

  #start(key: string, work: Work<T>, controller: AbortController | undefined): Flight<T> {
    const result = work(controller?.signal);
    const flight: Flight<T> = { result, controller, waiters: 0 };
    const remove = (): boolean => this.#remove(key, flight);
    result.then(remove, remove);
    this.#flights.set(key, flight);
    return flight;
  }

  /** Work that was given up may end after new work has started under its key, and must not remove that. */
  #remove(key: string, flight: Flight<T>): boolean {
    return this.#flights.get(key) === flight && this.#flights.delete(key);
  }
}
