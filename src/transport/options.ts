import { usageError } from '../base/errors.js';

/** IP addresses by host name. */
export type FixedAddresses = Readonly<Record<string, readonly string[]>>;

/** How to reach a peer. */
export interface NetworkOptions {
  /** Milliseconds for a request and its retries, from when it is first sent. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** PEM certificates to trust for TLS, in place of the built-in ones, or a function that loads them at need. */
  readonly ca?: string | (() => Promise<string>) | undefined;
  /**
   * `socks5://[user:password@]host[:port]`, or the same with `http` or `https`, for every connection. Host names go to
   * the proxy, and are never looked up locally.
   */
  readonly proxy?: string | undefined;
  /**
   * Set this in a server that limits its own work and serves many clients. Losses and failures then slow down no other
   * request, so one client's dead names cannot delay another's. Requests still wait if the peer asks for that.
   */
  readonly shared?: boolean | undefined;
  /** Hosts that are reached at these addresses with no look-up, as a server must do that is the system's own resolver. */
  readonly addresses?: FixedAddresses | undefined;
  /** Where there is no `proxy`, picks one or none for each HTTP server. */
  readonly httpProxies?: ((url: URL) => string | undefined) | undefined;
}

/** After how many milliseconds a connection that nothing uses is closed. */
export const IDLE_CONNECTION_MS = 5000;

/** The most milliseconds that a timer can wait. A longer one overflows, and fires at once. */
export const MAX_TIMER = 2 ** 31 - 1;

/** The timeout in milliseconds, checked and with its default. */
export function timeoutOf({ timeout = 10_000 }: Pick<NetworkOptions, 'timeout'>): number {
  if (typeof timeout === 'number' && timeout > 0) return Math.min(Math.ceil(timeout), MAX_TIMER);
  throw usageError('bad-timeout', 'the timeout must be a time above zero');
}
