import { usageError } from '../base/errors.js';
import type { TrustOptions } from '../proof/options.js';

/** A server that has started. */
export interface RunningServer {
  /** Where clients find it: a URL, `host:port`, a JID or a node's address. */
  readonly address: string;
  /** Settles if the server ends of its own accord, as when its account is revoked. */
  readonly ended?: Promise<void>;
  /** Stops taking work, gives what is under way a moment to finish, and releases everything. */
  close(): Promise<void>;
}

/** Whom a server trusts, and when. */
export type ServerTrust = Pick<TrustOptions, 'anchors' | 'at'>;

/**
 * A server whose source and anchors can be replaced while it serves.
 *
 * @example
 * await server.reload(newSource, { anchors });
 * await server.settled();
 * await oldSource.close();
 */
export interface ReloadableServer<Source, Settings = ServerTrust> extends RunningServer {
  /** Takes these, keeps the settings that are not given, and forgets all that it has cached. A failure changes nothing. */
  reload(source: Source, settings?: Settings): void | Promise<void>;
  /** Resolves once the work that is now under way has ended, and with it all use of a source that was replaced. */
  settled(): Promise<void>;
}

/** The bounds that every server keeps. */
export interface ServerLimits {
  /** Requests a second from one client, with bursts of four times as many. 0 lifts the limit. The default is 50. */
  readonly rate: number;
  /** Look-ups under way at once, of which one client gets half. The default is 256. */
  readonly concurrency: number;
  /** Open connections. The default is 1,024. */
  readonly maxConnections: number;
  /** Milliseconds after which a silent connection is closed. The default is 30,000. */
  readonly idleTimeout: number;
  /** Bytes of cache. The default is 32 MiB. */
  readonly cacheSize: number;
  /** How many HTTP proxies of your own stand in front, each adding to X-Forwarded-For. The default is 0. */
  readonly trustedProxies: number;
}

/** What every server takes. */
export interface ServerOptions extends Partial<ServerLimits> {
  /** `host:port`. The default is a free port on loopback. */
  readonly listen?: string | undefined;
  /** Gives up starting, with the signal's reason. It has no effect on a server that has started. */
  readonly signal?: AbortSignal | undefined;
  /** Gets a line for each request. A line may hold a client's text, so escape it before showing it. */
  readonly log?: ((line: string) => void) | undefined;
}

export const DEFAULT_LIMITS: ServerLimits = {
  rate: 50,
  concurrency: 256,
  maxConnections: 1024,
  idleTimeout: 30_000,
  cacheSize: 32 << 20,
  trustedProxies: 0,
};

const MAY_BE_ZERO: readonly string[] = ['rate', 'cacheSize', 'trustedProxies'];

/** The limits in `options`, checked and with their defaults. */
export function limitsOf(options: ServerOptions, defaults: Partial<ServerLimits> = {}): ServerLimits {
  const limits = { ...DEFAULT_LIMITS, ...defaults };
  for (const name of Object.keys(limits) as (keyof ServerLimits)[]) {
    const value = options[name] ?? limits[name];
    const least = MAY_BE_ZERO.includes(name) ? 0 : 1;
    const most = name === 'idleTimeout' ? 2 ** 31 - 1 : Number.MAX_SAFE_INTEGER;
    if (!(typeof value === 'number' && value >= least && value <= most)) {
      throw usageError('bad-limit', `the limit ${name} must be a number from ${least} to ${most}`);
    }
    limits[name] = name === 'rate' ? value : Math.floor(value);
  }
  return limits;
}
