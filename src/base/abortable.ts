/** How calls heed a `signal`, in every runtime. React Native's AbortController drops the reason that it is given. */
import { disposable, type WithDispose } from './dispose.js';
import { networkError, usageError } from './errors.js';

/** Aborts with a reason, which `reasonOf` then gives back. */
export function abort(
  controller: { readonly signal: AbortSignal; abort(reason: unknown): void },
  reason: unknown,
): void {
  if (!('reason' in controller.signal)) Object.defineProperty(controller.signal, 'reason', { value: reason });
  controller.abort(reason);
}

/** Why a signal was aborted. Where the runtime did not keep that, it is a `cancelled` error. */
export function reasonOf(signal: AbortSignal): unknown {
  const { reason } = signal as { reason?: unknown };
  return reason === undefined ? networkError('cancelled', 'the request was cancelled') : reason;
}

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
 * The rejection of `query` and `fetchDnslink`. Programs rely on their `cancelled` error after a plain `abort()`, so that
 * stands in for the platform's default reason. Any other reason is given as it is.
 */
export function reasonOrCancelled(signal: AbortSignal): unknown {
  const cause = reasonOf(signal);
  const isDefault = (cause as Error | null)?.name === 'AbortError';
  return isDefault ? networkError('cancelled', 'the request was cancelled', { cause }) : cause;
}

/**
 * Runs `work`, and rejects with the signal's reason as soon as it aborts, whatever the work then does. The work should
 * heed the signal too, so that it stops. It does not start if the signal has aborted already.
 */
export async function abortable<T>(
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
  why = reasonOf,
): Promise<T> {
  if (signal === undefined || signal === null) return work();
  if (typeof signal.addEventListener !== 'function')
    throw usageError('bad-argument', '`signal` must be an AbortSignal');
  if (signal.aborted) throw why(signal);
  let stopListening = (): void => {};
  return new Promise<T>((resolve, reject) => {
    stopListening = onAbort(signal, () => reject(why(signal)));
    work().then(resolve, reject);
  }).finally(() => stopListening());
}

/** `abortable`, for a call that opens something, such as a server. What opens after the abort is closed again. */
export function abortableOpen<T extends { close(): Promise<void> }>(
  signal: AbortSignal | undefined,
  open: () => Promise<T>,
  why = reasonOf,
): Promise<WithDispose<T>> {
  let opening: Promise<T> | undefined;
  return abortable(signal, () => (opening = open()), why).then(disposable, (error) => {
    opening?.then((late) => late.close()).catch(() => {});
    throw error;
  });
}

/** `abortable`, for each step of a stream. */
export function abortableStream<T>(
  signal: AbortSignal | undefined,
  stream: AsyncIterable<T>,
  why = reasonOf,
): AsyncIterable<T> {
  async function* steps(): AsyncGenerator<T> {
    const iterator = stream[Symbol.asyncIterator]();
    const next = (): Promise<IteratorResult<T>> => abortable(signal, () => iterator.next(), why);
    try {
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    } finally {
      // After an abort, the stream may be stuck in a step, and cannot end before that does.
      const ending = iterator.return?.();
      if (signal?.aborted) ending?.catch(() => {});
      else await ending;
    }
  }
  return signal ? steps() : stream;
}

/** Runs `work` with a signal that aborts when any of `signals` does. React Native has no `AbortSignal.any`. */
export function withAnySignal<T>(
  signals: readonly (AbortSignal | undefined)[],
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const cancel = (): void => abort(controller, networkError('cancelled', 'the request was cancelled'));
  if (signals.some((signal) => signal?.aborted)) cancel();
  const stops = signals.map((signal) => onAbort(signal, cancel));
  return work(controller.signal).finally(() => {
    for (const stop of stops) stop();
  });
}
