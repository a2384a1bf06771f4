/** How a public call heeds its caller's `signal`. */
import { reasonOf } from './abort.js';
import { usageError } from './errors.js';

/** The option that every call which waits takes. */
export interface Abortable {
  /** Stops the call, which then rejects with the signal's reason. Other calls on the same source go on. */
  readonly signal?: AbortSignal | undefined;
}

/** Node warns of a signal with more than ten listeners, and one signal may serve a whole batch of calls. */
const listeners = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

/** Calls `listener` if `signal` aborts from now on. It returns the function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: () => void): () => void {
  if (!signal) return () => {};
  const all = listeners.get(signal) ?? new Set();
  if (!listeners.has(signal)) {
    listeners.set(signal, all);
    signal.addEventListener('abort', () => {
      for (const each of all) each();
    });
  }
  all.add(listener);
  return () => void all.delete(listener);
}

/**
 * Runs `work`, and rejects with the signal's reason as soon as it aborts, whatever the work then does. The work should
 * heed the signal too, so that it stops. It does not start if the signal has aborted already.
 */
export async function abortable<T>(signal: AbortSignal | undefined, work: () => Promise<T>): Promise<T> {
  if (signal === undefined || signal === null) return work();
  if (typeof signal.addEventListener !== 'function')
    throw usageError('bad-argument', '`signal` must be an AbortSignal');
  if (signal.aborted) throw reasonOf(signal);
  let stopListening = (): void => {};
  return new Promise<T>((resolve, reject) => {
    stopListening = onAbort(signal, () => reject(reasonOf(signal)));
    work().then(resolve, reject);
  }).finally(() => stopListening());
}
