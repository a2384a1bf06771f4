/** DNSLink: from a domain to content, proven all the way. The IPFS libraries load only when content is handled. */
export type { RunningServer } from '../server/options.js';
export {
  type ContentEntry,
  type DnslinkContent,
  type DnslinkDownload,
  type FetchDnslinkOptions,
  fetchDnslink,
  type NamedCarOptions,
  type NamedCarResult,
  openNamedCar,
  verifyNamedCar,
} from './download.js';
export { type DnslinkProblem, type DnslinkRecords, readDnslinkRecords } from './entries.js';
export { type GatewayOptions, startGateway } from './gateway/start.js';
export {
  type DnslinkOptions,
  type DnslinkResult,
  type DnslinkStep,
  type ResolvedDnslink,
  resolveDnslink,
} from './resolve.js';
