import dns from 'node:dns';
import { readFileSync } from 'node:fs';
import { formatHostPort, type HostPort, parseHostPort } from '../base/address.js';
import { DnsproofError, networkError, usageError } from '../base/errors.js';
import { publicResolver, type Resolver } from '../dns/resolver.js';
import { combineResolvers } from './fallback.js';
import { type NetworkOptions, timeoutOf } from './options.js';
import { createUdpResolver } from './udp.js';

/** Windows lists these placeholder addresses for an adapter that has no IPv6 resolver. */
const PLACEHOLDER = /^fec0:0:0:ffff::[123]$/i;
const LINK_LOCAL = /^fe[89ab].:[^%]*$/i;

/**
 * The resolvers that the system is set up with, on Linux, macOS or Windows, tried in turn within one timeout.
 * It refuses a proxy: asking one's own provider through Tor would tell it who is asking.
 *
 * @example
 * const resolver = createSystemResolver({ timeout: 5000 });
 */
export function createSystemResolver(options: NetworkOptions = {}): Resolver {
  if (options.proxy !== undefined) {
    const message = "a proxy cannot hide queries from the system's resolvers";
    throw usageError('proxy-needs-resolver', message);
  }
  // Node asks each system in its own way: resolv.conf, macOS's configuration store, Windows's adapters.
  const addresses = usableServers(dns.getServers(), readResolvConf);
  if (addresses.length === 0) {
    throw networkError('no-system-resolver', 'this system has no resolver set up');
  }
  const each = { timeout: timeoutOf(options) / addresses.length, shared: options.shared };
  // Where Node finds no resolver, it lists 127.0.0.1 as a guess.
  const isGuess = addresses.length === 1 && formatHostPort(addresses[0]!) === '127.0.0.1:53';
  return combineResolvers(addresses.map((address) => explainFailures(createUdpResolver(address, each), isGuess)));
}

/**
 * The user did not choose the system's resolver, so this adds to each failure that it came from there, and that another
 * resolver may work.
 */
function explainFailures(resolver: Resolver, isGuess: boolean): Resolver {
  const explain = (error: unknown): never => {
    if (!(error instanceof DnsproofError) || error.kind !== 'network' || error.code === 'cancelled') throw error;
    const isAbsent = error.code === 'connection-refused' || error.code === 'unreachable';
    const message = `the system's resolver ${isAbsent ? 'is not usable' : 'failed'}: ${error.message}`;
    const code = isAbsent && isGuess ? 'no-system-resolver' : error.code;
    throw networkError(code, message, { suspect: resolver.label, cause: error });
  };
  return publicResolver<Resolver>({
    ...resolver,
    query: (message, options) => resolver.query(message, options).catch(explain),
  });
}

/** The servers worth asking, of those that Node lists, each once and the likeliest first. */
export function usableServers(listed: readonly string[], resolvConf: () => string): HostPort[] {
  const servers = new Map<string, HostPort>();
  for (const text of listed) {
    let { host, port } = parseHostPort(text, 53);
    if (PLACEHOLDER.test(host)) continue;
    // Node leaves out the interface, without which a home router's link-local address cannot be reached.
    if (LINK_LOCAL.test(host)) {
      host = new RegExp(`^nameserver\\s+(${host}%[\\w.-]+)`, 'im').exec(resolvConf())?.[1] ?? host;
    }
    servers.set(formatHostPort({ host, port }), { host, port });
  }
  return [...servers.values()].sort((a, b) => Number(LINK_LOCAL.test(a.host)) - Number(LINK_LOCAL.test(b.host)));
}

function readResolvConf(): string {
  try {
    return readFileSync('/etc/resolv.conf', 'latin1');
  } catch {
    return '';
  }
}
