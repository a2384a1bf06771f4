import { usageError } from '../base/errors.js';

/** How to reach a peer. */
export interface NetworkOptions {
  /** Milliseconds to wait for a silent peer. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** PEM certificates to trust for TLS, in place of the built-in ones. */
  readonly ca?: string | undefined;
  /** `socks5://[user:password@]host[:port]`. Host names go to the proxy, and are never looked up locally. */
  readonly proxy?: string | undefined;
}

/** Timers overflow above this, and fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** The timeout in milliseconds, checked and with its default. */
export function timeoutOf({ timeout = 10_000 }: Pick<NetworkOptions, 'timeout'>): number {
  if (typeof timeout === 'number' && timeout > 0) return Math.min(Math.ceil(timeout), LONGEST_TIMER);
  throw usageError('bad-timeout', 'the timeout must be a time above zero');
}
