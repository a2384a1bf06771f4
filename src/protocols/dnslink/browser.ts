/** `dnsproof/dnslink` where there is no Node: all of it but the gateway. */

export type { Publication, RecordOptions, RecordToPublish } from '../../dns/publish.js';
export { fetchDnslink, openNamedCar, verifyNamedCar } from './download.js';
export { type DnslinkRecords, readDnslinkRecords } from './entries.js';
export { type DnslinkPublication, recordDnslink } from './record.js';
export { resolveDnslink } from './resolve.js';
export type {
  ContentEntry,
  DnslinkContent,
  DnslinkDownload,
  DnslinkOptions,
  DnslinkProblem,
  DnslinkResult,
  DnslinkStep,
  FetchDnslinkOptions,
  GatewayFailure,
  NamedCarFile,
  NamedCarOptions,
  NamedCarResult,
  ResolvedDnslink,
} from './types.js';
