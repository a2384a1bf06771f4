/** DNSLink: from a domain to content, proven all the way. The IPFS libraries load only when content is handled. */
export { type DnslinkProblem, type DnslinkRecords, readDnslinkRecords } from './entries.js';
export {
  type DnslinkOptions,
  type DnslinkResult,
  type DnslinkStep,
  type ResolvedDnslink,
  resolveDnslink,
} from './resolve.js';
