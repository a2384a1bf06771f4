/** From a service to its hosts, their addresses and their TLSA records (RFC 7671 section 7, RFC 7672, RFC 7673). */
import { isHostName } from '../../base/address.js';
import { attempt, DnsproofError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { readTlsa, type Tlsa } from '../../dns/fingerprints.js';
import { Name } from '../../dns/name.js';
import { readSrv, readTarget, type Srv } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Verdict } from '../../proof/verdict.js';
import { STARTTLS_PROTOCOLS, type StarttlsProtocol } from '../../transport/starttls.js';
import {
  canonicalName,
  checkPort,
  hostNameOf,
  type Lookups,
  MAX_SERVERS,
  noAddress,
  parseTarget,
  proveAddresses,
  rdatasOf,
  unproven,
} from './lookups.js';
import { type DaneProblem, mapConcurrently, type Outcome, outcome, outcomeOfFailure } from './status.js';

export interface ServiceOptions {
  /** Takes the target for a mail domain, and finds its hosts by MX. */
  readonly mx?: boolean | undefined;
  /** Takes the target for a domain, and finds the hosts of this TCP service by SRV: `imap`, `xmpp-client` and so on. */
  readonly srv?: string | undefined;
  /** The port to connect to, which is also in the TLSA name. The default is 443, or 25 with `mx`. */
  readonly port?: number | undefined;
  /** The protocol to speak before TLS. By default it follows from `mx`, from `srv` or from a well-known port. */
  readonly starttls?: StarttlsProtocol | undefined;
}

export interface Service {
  readonly domain: Name;
  readonly by: 'host' | 'mx' | 'srv';
  /** The owner of the MX or SRV records, or the host. */
  readonly name: Name;
  readonly port: number;
  readonly starttls: StarttlsProtocol | undefined;
}

/** The services that start in the clear, by SRV name and by port. */
const CLEAR_SERVICES: readonly (readonly [service: string, port: number, StarttlsProtocol])[] = [
  ['smtp', 25, 'smtp'],
  ['submission', 587, 'smtp'],
  ['imap', 143, 'imap'],
  ['pop3', 110, 'pop3'],
  ['xmpp-client', 5222, 'xmpp'],
  ['xmpp-server', 5269, 'xmpp-server'],
];

export function starttlsOnPort(port: number): StarttlsProtocol | undefined {
  return CLEAR_SERVICES.find(([, own]) => own === port)?.[2];
}

export function parseService(target: string, options: ServiceOptions): Service {
  const { name: domain, port: written } = parseTarget(target);
  const { mx, srv, starttls } = options;
  const given = options.port === undefined ? written : checkPort(options.port);
  const misuse = (message: string): DnsproofError => usageError('bad-usage', message);
  if (written !== undefined && written !== given) throw misuse(`two ports are given, ${written} and ${given}`);
  if (starttls !== undefined && !STARTTLS_PROTOCOLS.includes(starttls)) {
    throw misuse(`STARTTLS is spoken for ${STARTTLS_PROTOCOLS.join(', ')}, and not for ${quote(`${starttls}`)}`);
  }
  if (mx && (srv !== undefined || (starttls ?? 'smtp') !== 'smtp')) {
    throw misuse('MX records are for SMTP, and go with no other service or protocol');
  }
  if (mx) return { domain, by: 'mx', name: domain, port: given ?? 25, starttls: 'smtp' };
  if (srv === undefined) {
    const port = given ?? CLEAR_SERVICES.find(([, , protocol]) => protocol === starttls)?.[1] ?? 443;
    return { domain, by: 'host', name: domain, port, starttls: starttls ?? starttlsOnPort(port) };
  }
  if (given !== undefined) throw misuse('SRV records give their own ports, so no other can be given');
  const [, service] = /^_?([a-z\d-]{1,62})(?:\._tcp)?$/.exec(`${srv}`.toLowerCase()) ?? [];
  if (!service) throw misuse(`${quote(`${srv}`)} is not the name of a TCP service, such as imap or xmpp-client`);
  const name = Name.fromText(`_${service}._tcp`, domain);
  return {
    domain,
    by: 'srv',
    name,
    port: 0,
    starttls: starttls ?? CLEAR_SERVICES.find(([own]) => own === service)?.[2],
  };
}

export function tlsaName(host: Name, port: number): Name {
  return Name.fromText(`_${port}._tcp`, host);
}

/** One host of a service, and what DNS proves of it. */
export interface Host extends Srv {
  /** Set where DNS leaves nothing to check. */
  readonly fault: Outcome | undefined;
  readonly addresses: readonly string[];
  /** The TLSA base domain, which is also the SNI name. */
  readonly base: Name;
  /** Where the records stand, after any alias, or where they belong. */
  readonly owner: Name | undefined;
  readonly records: readonly Tlsa[];
  /** The reference identifiers. */
  readonly names: readonly string[];
}

export interface Discovery {
  /** Set where the service has no hosts. */
  readonly fault?: Outcome;
  /** By priority. */
  readonly hosts: readonly Host[];
  readonly warnings: readonly DaneProblem[];
}

/** With `needsAddress` unset, a host that has no address yet still has its TLSA records looked up. */
export async function discover(service: Service, lookups: Lookups, needsAddress: boolean): Promise<Discovery> {
  const found = await findTargets(service, lookups);
  if ('status' in found) return { fault: found, hosts: [], warnings: [] };
  const hosts = await mapConcurrently(found.targets, async (target): Promise<Host> => {
    const blank = { ...target, addresses: [], base: target.target, owner: undefined, records: [] };
    const facts = await proveHost(target, lookups, needsAddress).catch((error: unknown) => {
      // The failure of one host's look-up must not hide a mismatch at another.
      if (found.targets.length === 1) throw error;
      return { fault: outcomeOfFailure(error, lookups.options.signal) };
    });
    const host = { ...blank, ...facts };
    // RFC 7672 section 3.2.2, RFC 7673 section 6.
    const names = [host.base, ...(service.by === 'srv' ? [host.target] : []), ...found.domains].map(hostNameOf);
    return { ...host, names: [...new Set(names)].filter(isHostName) };
  });
  return { hosts, warnings: found.warnings };
}

interface Targets {
  readonly targets: readonly Srv[];
  /** The service's own names, which a certificate may have in place of its host's. */
  readonly domains: readonly Name[];
  readonly warnings: readonly DaneProblem[];
}

async function findTargets({ domain, by, name, port }: Service, lookups: Lookups): Promise<Targets | Outcome> {
  const itself = { targets: [{ priority: 0, weight: 0, port, target: domain }], domains: [domain], warnings: [] };
  if (by === 'host') return itself;
  const verdict = await lookups.prove(name, by === 'mx' ? TYPE.MX : TYPE.SRV);
  const fault = unproven(verdict);
  if (fault) return fault;
  // RFC 7672 section 2.2.2: a domain with no MX is its own mail host.
  if (by === 'mx' && verdict.status === 'nodata') return itself;
  if (verdict.status !== 'secure') {
    if (by === 'srv') return outcome(verdict.status, 'no-srv', `${name} is proven to have no SRV record`);
    return outcome('nxdomain', 'no-such-name', `${name} is proven not to exist`);
  }
  const readMx = (rdata: Uint8Array): Srv => {
    return { priority: 256 * rdata[0]! + rdata[1]!, weight: 0, port, target: readTarget(rdata.subarray(2)) };
  };
  const all = attempt(() => rdatasOf(verdict).map(by === 'mx' ? readMx : readSrv));
  if (all instanceof DnsproofError) return outcome('refused', 'malformed-record', `${name} has a malformed record`);
  const real = all.filter(({ target }) => target.labelCount > 0).sort((a, b) => a.priority - b.priority);
  const targets = real.filter(
    (one, at) => at === real.findIndex((other) => other.port === one.port && other.target.equals(one.target)),
  );
  // RFC 7505 and RFC 2782: the target "." says that there is no such service.
  if (targets.length === 0) {
    if (by === 'mx') return outcome('nodata', 'null-mx', `${name} has a null MX, and so takes no mail`);
    return outcome('nodata', 'no-service', `${name} has the target ".", and so offers no such service`);
  }
  if (targets.length > MAX_SERVERS) {
    return outcome('refused', 'limit-exceeded', `${name} has more than the limit of ${MAX_SERVERS} hosts`);
  }
  const message = `${name} has the target "." beside others, and it must stand alone`;
  return {
    targets,
    domains: by === 'mx' ? [domain, canonicalName(verdict)] : [domain],
    warnings: real.length < all.length ? [{ code: 'null-target', message }] : [],
  };
}

/** RFC 7672 section 2.2.2: the addresses come first, since the servers of an unsigned zone may drop a TLSA query. */
async function proveHost(
  { target, port }: Srv,
  lookups: Lookups,
  needsAddress: boolean,
): Promise<Pick<Host, 'fault'> & Partial<Host>> {
  const found = await proveAddresses(lookups, target);
  const { addresses, canonical } = found;
  if (found.fault) return { fault: found.fault };
  if (!found.exists || (needsAddress && addresses.length === 0)) return { fault: noAddress(target, found) };
  // RFC 7671 section 7: the end of the host's aliases is tried first, and then the host's own name.
  const absent: Verdict[] = [];
  for (const base of canonical.equals(target) ? [target] : [canonical, target]) {
    const name = attempt(() => tlsaName(base, port));
    // A name of over 255 bytes can have no records.
    if (name instanceof DnsproofError) continue;
    const verdict = await lookups.prove(name, TYPE.TLSA);
    if (verdict.status === 'bogus') return { fault: unproven(verdict), addresses };
    if (verdict.status === 'secure') {
      const records = rdatasOf(verdict).map(readTlsa);
      return { fault: undefined, addresses, base, owner: canonicalName(verdict), records };
    }
    absent.push(verdict);
  }
  const unsigned = absent.map(unproven).find(Boolean);
  if (unsigned) return { fault: unsigned, addresses };
  const message = `${absent.map(({ name }) => name).join(' and ') || target} ${absent.length > 1 ? 'are' : 'is'} proven to have no TLSA record`;
  return { fault: outcome('nodata', 'no-tlsa', message), addresses, owner: absent[0] && canonicalName(absent[0]) };
}
