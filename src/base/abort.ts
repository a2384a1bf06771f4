/** Abort reasons for every runtime. React Native's AbortController drops the reason that it is given. */
import { networkError } from './errors.js';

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
