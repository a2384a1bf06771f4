/** `dnsproof/transport`: the resolvers and proof sources for Node. Give one to `prove` as its `source`. */
import { usageError } from '../base/errors.js';
import type { Resolver } from '../dns/resolver.js';
import { combineResolvers } from './fallback.js';
import type { NetworkOptions } from './options.js';
import { createRemoteResolver } from './remote.js';
import { createRootResolver } from './root/index.js';
import { createSystemResolver } from './system.js';

export { type CircuitBreakerOptions, withCircuitBreaker } from './circuit-breaker.js';
export { PROVIDER_ADDRESSES } from './dial.js';
export type { NetworkOptions } from './options.js';
export { createProofClient } from './remote.js';
export type { NameServer } from './root/delegation.js';
export { parseRootHints, type RootHints } from './root/hints.js';
export { createDefaultSource, createRootResolver, type DefaultSourceOptions, type RootOptions } from './root/index.js';
export { createSystemResolver } from './system.js';
export { createZoneResolver } from './zones/index.js';

/**
 * Makes a resolver from an address (`192.0.2.1`, `[::1]:5353`), a `udp://`, `tcp://`, `tls://` or `https://` URL,
 * or `system`, `root`, `cloudflare`, `google` or `quad9`. `tls://ADDRESS#NAME` names the certificate's host.
 * Several are tried in turn. Nothing connects until the first query.
 *
 * @example
 * const resolver = createResolver(['tls://9.9.9.9#dns.quad9.net', 'cloudflare'], { timeout: 5000 });
 */
export function createResolver(spec: string | readonly string[], options: NetworkOptions = {}): Resolver {
  if (Array.isArray(spec)) return combineResolvers(spec.map((one) => createResolver(one, options)));
  if (typeof spec !== 'string') throw usageError('bad-argument', 'a resolver must be named by a string');
  const word = spec.trim().toLowerCase();
  if (word === 'system') return createSystemResolver(options);
  return word === 'root' ? createRootResolver(options) : createRemoteResolver(spec, options);
}
