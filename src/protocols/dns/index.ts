/** `dnsproof/dns`: validated answers for programs that speak plain DNS, or that use node:dns. */
export { type DnsServer, type DnsServerOptions, type DnsServerSettings, startDnsServer } from './server.js';
