import { isHostName, parseHostPort } from '../base/address.js';
import { usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Resolver } from '../dns/resolver.js';
import type { ProofSource } from '../proof/source.js';
import { dohResolver, PROVIDERS } from './doh.js';
import { createHttpClient } from './http.js';
import type { NetworkOptions } from './options.js';
import { proofServerSource } from './proof-client.js';
import { parseProxy } from './proxy.js';
import { createTcpResolver, createTlsResolver } from './stream.js';
import { createUdpResolver } from './udp.js';

const SCHEMES = new Map([
  ['udp', { create: createUdpResolver, port: 53 }],
  ['tcp', { create: createTcpResolver, port: 53 }],
  ['tls', { create: createTlsResolver, port: 853 }],
]);

/** The resolver at an address, a URL or a provider. */
export function createRemoteResolver(spec: string, options: NetworkOptions): Resolver {
  if (options.proxy !== undefined) parseProxy(options.proxy);
  const text = spec.trim();
  if (PROVIDERS.has(text.toLowerCase()) || /^https?:\/\//i.test(text)) {
    return dohResolver(text, createHttpClient(options), options);
  }
  const [, scheme = 'udp', address = text, name] = /^([\w+]+):\/\/(.*?)\/?(?:#(.*))?$/.exec(text) ?? [];
  const transport = SCHEMES.get(scheme.toLowerCase());
  // A lone word is far more likely a mistyped provider than a host, and must not be looked up.
  if (!transport || /^(?!localhost$)[\w-]*$/i.test(text)) {
    const forms = `an address, a udp, tcp, tls or https URL, or one of system, root, ${[...PROVIDERS.keys()].join(', ')}`;
    throw usageError('bad-resolver', `${quote(text.replace(/\/\/.*@/s, '//'))} is not a resolver; write ${forms}`);
  }
  const peer = parseHostPort(address.replace(/^([^@]*?)@(\d+)$/, unboundPort), transport.port);
  if (peer.port === 0) throw usageError('bad-address', `${quote(text)} is not a resolver: nothing listens on port 0`);
  if (name === undefined) return transport.create(peer, options);
  if (transport.create === createTlsResolver && isHostName(name)) return createTlsResolver(peer, options, name);
  throw usageError('bad-address', `${quote(text)} is not a resolver; a certificate's host goes in tls://ADDRESS#NAME`);
}

/** Unbound writes a port as `ADDRESS@PORT`. */
function unboundPort(_: string, host: string, port: string): string {
  return /^[^[].*:|^:/.test(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

/**
 * A source that fetches each proof in one request, from `dnsproof serve proofs` or dnssec-prover's server.
 *
 * @example
 * const source = createProofClient('https://proofs.example.com', { proxy: 'socks5://127.0.0.1:9050' });
 */
export function createProofClient(url: string, options: NetworkOptions = {}): ProofSource {
  return proofServerSource(url, createHttpClient(options), options);
}
