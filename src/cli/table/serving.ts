import { QUIET } from './common.js';
import type { OptionSpec } from './spec.js';

/** What `serveUntilStopped` reads. A command lists the options that apply to it, and `listenOption`. */
export interface ServerFlags {
  readonly listen?: string;
  readonly quiet?: boolean;
  readonly rate?: string;
  readonly concurrency?: string;
  readonly maxConnections?: string;
  readonly idleTimeout?: string;
  readonly cacheSize?: string;
  readonly trustedProxies?: string;
}

export const RATE: OptionSpec = {
  name: 'rate',
  value: 'N',
  summary: 'Allow each client this many requests a second; 0 lifts the limit',
  default: '50',
};

export const CONCURRENCY: OptionSpec = {
  name: 'concurrency',
  value: 'N',
  summary: 'Work on at most this many look-ups at once',
  default: '256',
};

export const CACHE_SIZE: OptionSpec = {
  name: 'cache-size',
  value: 'MIB',
  summary: 'Keep at most this many MiB in the cache',
  default: '32',
};

export const LOG_QUIET: OptionSpec = { ...QUIET, summary: 'Log no requests' };

/** For a server that accepts connections. */
export const CONNECTION_OPTIONS: readonly OptionSpec[] = [
  { name: 'max-connections', value: 'N', summary: 'Keep at most this many connections open', default: '1024' },
  { name: 'idle-timeout', value: 'DURATION', summary: 'Close a connection that is silent this long', default: '30s' },
];

/** All that an HTTP server takes, but for `listenOption`. */
export const HTTP_SERVER_OPTIONS: readonly OptionSpec[] = [
  RATE,
  CONCURRENCY,
  CACHE_SIZE,
  ...CONNECTION_OPTIONS,
  {
    name: 'trusted-proxies',
    value: 'N',
    summary: 'Take the client from X-Forwarded-For, behind this many proxies of your own',
    default: '0',
  },
  LOG_QUIET,
];
