/** `dnsproof/dns`: validated answers for programs that speak plain DNS, or that use node:dns. */

export type { ResolveError } from './errors.js';
export { createLookup } from './lookup.js';
export { type ProvenResults, Resolver, type ValidatingResolverOptions } from './resolver.js';
export type { RecordType, TlsaRecord } from './results.js';
export { type DnsServer, type DnsServerOptions, type DnsServerSettings, startDnsServer } from './server.js';
