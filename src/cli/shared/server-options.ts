import { QUIET } from './options.js';
import type { Flags, OptionSpec } from './spec.js';

/** Each server gives it a default. */
export const LISTEN = {
  name: 'listen',
  value: 'HOST:PORT',
  summary: 'Listen here; port 0 picks a free one',
} as const satisfies OptionSpec;

export const RATE = {
  name: 'rate',
  value: 'N',
  summary: 'Allow each client this many requests a second; 0 lifts the limit',
  default: '50',
} as const satisfies OptionSpec;

export const CONCURRENCY = {
  name: 'concurrency',
  value: 'N',
  summary: 'Work on at most this many look-ups at once, and half as many for one client',
  default: '256',
} as const satisfies OptionSpec;

export const CACHE_SIZE = {
  name: 'cache-size',
  value: 'MIB',
  summary: 'Keep at most this many MiB in the cache',
  default: '32',
} as const satisfies OptionSpec;

export const LOG_QUIET = { ...QUIET, summary: 'Log no requests' } as const satisfies OptionSpec;

export const WATCH = {
  name: 'watch',
  summary: 'Reload whenever a served file changes, as on SIGHUP, which Windows cannot send',
} as const satisfies OptionSpec;

export const MAX_CONNECTIONS = {
  name: 'max-connections',
  value: 'N',
  summary: 'Keep at most this many connections open',
  default: '1024',
} as const satisfies OptionSpec;

export const IDLE_TIMEOUT = {
  name: 'idle-timeout',
  value: 'DURATION',
  summary: 'Close a connection that is silent this long',
  default: '30s',
} as const satisfies OptionSpec;

export const TRUSTED_PROXIES = {
  name: 'trusted-proxies',
  value: 'N',
  summary: 'Take the client from X-Forwarded-For, behind this many proxies of your own',
  default: '0',
} as const satisfies OptionSpec;

/** For a server that accepts connections. */
export const CONNECTION_OPTIONS = [MAX_CONNECTIONS, IDLE_TIMEOUT] as const;

/** All that an HTTP server takes, but for `LISTEN`. */
export const HTTP_SERVER_OPTIONS = [
  RATE,
  CONCURRENCY,
  CACHE_SIZE,
  ...CONNECTION_OPTIONS,
  TRUSTED_PROXIES,
  WATCH,
  LOG_QUIET,
] as const;

/** What `serveUntilStopped` reads. A command lists those of the options that apply to it. */
export type ServerFlags = Partial<Flags<[typeof LISTEN, ...typeof HTTP_SERVER_OPTIONS]>>;
