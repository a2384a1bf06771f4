/** Checks every server of a service, or one certificate, against the service's proven TLSA records. */
import { usageError } from '../../base/errors.js';
import { toSeconds } from '../../base/time.js';
import { abbreviate, EMPTY_HASH, formatTlsa, isHashOfNothing } from '../../dns/fingerprints.js';
import { savedProof } from '../../proof/prove.js';
import { type NetworkOptions, timeoutOf } from '../../transport/options.js';
import type { StarttlsProtocol } from '../../transport/starttls.js';
import { discover, type Host, parseService, type Service, type ServiceOptions } from './discover.js';
import { collectChains, type Endpoint } from './handshake.js';
import { type Evidence, type LookupOptions, Lookups } from './lookups.js';
import {
  conclude,
  type DaneProblem,
  type DaneStatus,
  mapConcurrently,
  type Outcome,
  outcome,
  outcomeOfFailure,
  skipLackingFamilies,
  worstOf,
} from './status.js';
import { whyUnusable } from './tlsa.js';
import { type ChainVerdict, judgeChain, rootsOf } from './verify.js';
import { type Certificate, type CertificateInput, readChain } from './x509/certificate.js';

/** `at` also governs certificates' dates, and `ca` gives the roots for usages 0 and 1. */
export interface DaneOptions extends LookupOptions, ServiceOptions, Pick<NetworkOptions, 'timeout' | 'proxy' | 'ca'> {}

export interface CheckDaneOptions extends DaneOptions {
  /** Checks this chain against every host's records, and connects to no server. */
  readonly cert?: CertificateInput | undefined;
}

/** One certificate of one address, or the reason why the address gave none. */
export interface DaneCheck extends Outcome, Partial<Pick<ChainVerdict, 'certificate' | 'match' | 'fix'>> {
  /** Null for a chain that the caller gave. */
  readonly address: string | null;
}

/** A host's status is the worst of its checks, or with none, that of its look-ups. */
export interface DaneHost extends Outcome {
  readonly host: string;
  readonly port: number;
  readonly priority: number;
  /** The name that holds the records, after any alias, or at which they belong. */
  readonly tlsaName: string | null;
  /** `unusable` says why clients ignore a record. */
  readonly records: readonly { readonly data: string; readonly unusable?: string }[];
  readonly checks: readonly DaneCheck[];
}

export interface DaneResult extends Evidence {
  /** The worst over all hosts. `secure` means that a proven record authenticates every certificate that was checked. */
  readonly status: DaneStatus;
  readonly reason?: DaneProblem | undefined;
  /** The host, the mail domain or the SRV name. */
  readonly name: string;
  readonly starttls: StarttlsProtocol | null;
  readonly hosts: readonly DaneHost[];
}

export type Judge = (chain: readonly Certificate[], host: Host) => ChainVerdict;

/** Checks the options that bear on certificates, before anything is sent. */
export async function createJudge({ starttls }: Service, options: DaneOptions): Promise<Judge> {
  timeoutOf(options);
  const roots = rootsOf(typeof options.ca === 'function' ? await options.ca() : options.ca);
  return (chain, { records, names }) => {
    const usable = records.filter((record) => !whyUnusable(record, starttls === 'smtp'));
    return judgeChain(chain, usable, { names, roots, now: toSeconds(options.at ?? new Date()) });
  };
}

/**
 * Proves a service's hosts, addresses and TLSA records, and checks each type of certificate at every address. A server
 * that fails is part of the result. It rejects with a `network` error only where the source gives no answer to go on.
 *
 * @example
 * const { status, hosts } = await checkDane('example.com', { mx: true, source });
 */
export async function checkDane(target: string, options: CheckDaneOptions): Promise<DaneResult> {
  const lookups = new Lookups(options);
  const service = parseService(target, options);
  const given = options.cert === undefined ? undefined : readChain(options.cert);
  const judge = await createJudge(service, options);
  const { fault, hosts, warnings } = await discover(service, lookups, !given);

  const checksOf = given
    ? (host: Host): DaneCheck[] => (host.fault ? [] : [{ address: null, ...judge(given, host) }])
    : await checkServers(service, hosts, judge, options);
  const results = hosts.map((host) => describeHost(service, host, checksOf(host)));
  return {
    ...conclude(fault ? [fault] : results),
    name: String(service.name),
    starttls: service.starttls ?? null,
    hosts: results,
    ...(await lookups.evidence([...warnings, ...hosts.flatMap((host) => warnOfRecords(service, host))])),
  };
}

/**
 * `checkDane` with no network at all: it checks a chain against a saved proof.
 *
 * @example
 * const { status } = await verifyDane(proof, 'example.com', { mx: true, cert: pem });
 */
export async function verifyDane(
  proof: Uint8Array,
  target: string,
  options: Omit<CheckDaneOptions, 'source' | 'cert' | 'timeout' | 'proxy'> & { readonly cert: CertificateInput },
): Promise<DaneResult> {
  if (options?.cert === undefined) throw usageError('bad-argument', '`cert` must be the chain to check');
  return checkDane(target, { ...options, source: savedProof(proof) });
}

/** Checks all addresses at once, and gives a function that lists the checks of a host. */
async function checkServers(
  service: Service,
  hosts: readonly Host[],
  judge: Judge,
  options: DaneOptions,
): Promise<(host: Host) => DaneCheck[]> {
  // RFC 7672 section 2.2: records that are all unusable still demand TLS, so a server that could omit it is asked.
  const isAsked = ({ fault, records }: Host): boolean =>
    !fault && (service.starttls !== undefined || records.some((record) => !whyUnusable(record, false)));
  const endpoints = hosts
    .filter(isAsked)
    .flatMap((host) => host.addresses.map((address) => ({ service, host, address })));
  const checks = await mapConcurrently(endpoints, (endpoint) => checkEndpoint(endpoint, judge, options));
  const skip = skipLackingFamilies(checks.flat());
  return (host) => checks.flatMap((list, at) => (endpoints[at]!.host === host ? list.map(skip) : []));
}

async function checkEndpoint(endpoint: Endpoint, judge: Judge, options: DaneOptions): Promise<DaneCheck[]> {
  const { address, host } = endpoint;
  const checks: DaneCheck[] = [];
  try {
    for await (const chain of collectChains(endpoint, options)) checks.push({ address, ...judge(chain, host) });
  } catch (error) {
    checks.push({ address, ...outcomeOfFailure(error, options.signal) });
  }
  return checks;
}

function describeHost({ starttls }: Service, host: Host, checks: readonly DaneCheck[]): DaneHost {
  const records = host.records.map((record) => {
    const unusable = whyUnusable(record, starttls === 'smtp');
    return { data: formatTlsa(record), ...(unusable && { unusable }) };
  });
  const faults = host.fault ? [host.fault] : records.every(({ unusable }) => unusable) ? [noUsableRecord(host)] : [];
  return {
    host: String(host.target),
    port: host.port,
    priority: host.priority,
    ...worstOf([...faults, ...checks]),
    tlsaName: host.owner ? String(host.owner) : null,
    records,
    checks,
  };
}

export function noUsableRecord({ owner }: Host): Required<Outcome> {
  return outcome('nodata', 'no-usable-record', `no TLSA record at ${owner} is usable`);
}

function warnOfRecords({ starttls }: Service, { owner, records }: Host): DaneProblem[] {
  return records.flatMap((record) => {
    const subject = `${owner} TLSA ${abbreviate(formatTlsa(record))}`;
    const why = whyUnusable(record, starttls === 'smtp');
    if (why) return { code: 'unusable-record', message: `${subject} is unusable: ${why}` };
    return isHashOfNothing(record.data) ? { code: 'empty-hash', message: `${subject} is useless: ${EMPTY_HASH}` } : [];
  });
}
