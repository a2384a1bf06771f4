/** Whether a zone's servers agree with one another, and with its parent. */
import { toHex } from '../../base/bytes.js';
import { DnsproofError } from '../../base/errors.js';
import { readDnskey, readRrsig } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import { TYPE, typeName } from '../../dns/types.js';
import type { NameServer, Target } from '../../transport/root/delegation.js';
import { type Draft, draft, type FindingCode } from '../findings.js';
import { listKeys, rdatasOf } from '../rules/apex.js';
import { type Census, unique } from './census.js';
import { at, groupBy, listTargets } from './findings.js';
import { COMPARED_TYPES, isServing, type Serving } from './sounding.js';

/** What a server has of one set: `key` is equal for equal sets, and `text` is for people. */
export interface Version {
  readonly key: string;
  readonly text: string;
}

/** The servers with the newest serial come first (RFC 1982). The others are held against them. */
export function newestFirst({ soundings }: Census): Serving[] {
  return soundings.filter(isServing).sort((a, b) => (b.serial - a.serial) | 0);
}

/** One finding if the servers have several versions. It is against all but those that have the first. */
export function compare<T extends Target>(
  code: FindingCode,
  question: { name: Name; type: number },
  servers: readonly T[],
  versionOf: (server: T) => Version | undefined,
): Draft[] {
  const groups = groupBy(servers.filter(versionOf), (server) => versionOf(server)!.key);
  if (groups.length < 2) return [];
  const versions = groups.map(
    (group) => `${versionOf(group[0]!)!.text.replace(/(?<=.{200}).+/, '…')} at ${listTargets(group)}`,
  );
  const message = `the servers disagree on ${question.name} ${typeName(question.type)}: ${versions.join('; ')}`;
  return [at(groups.slice(1).flat(), draft(code, question, message))];
}

export function versionOfSet(type: number, rdatas: readonly Uint8Array[], none = 'none'): Version {
  const keys = type === TYPE.DNSKEY || type === TYPE.CDNSKEY ? readable(rdatas, readDnskey) : [];
  const text = keys.length > 0 ? listKeys(keys) : rdatas.map((rdata) => formatRdata(type, rdata)).join(', ');
  return { key: rdatas.map(toHex).sort().join() || none, text: text || none };
}

export function checkAgreement(census: Census): Draft[] {
  const { zone: name } = census;
  const servers = newestFirst(census);
  const plain = (text: string): Version | undefined => (text ? { key: text, text } : undefined);
  const bySet = (type: number): Draft[] =>
    compare(type === TYPE.DNSKEY ? 'keys-differ' : 'servers-disagree', { name, type }, servers, ({ sets }) =>
      sets.has(type) ? versionOfSet(type, rdatasOf(sets.get(type)!, type)) : undefined,
    );
  return [
    ...compare('serials-differ', { name, type: TYPE.SOA }, servers, ({ serial }) => plain(`serial ${serial}`)),
    ...COMPARED_TYPES.flatMap(bySet).map((finding) =>
      finding.code === 'keys-differ' ? weighKeys(finding, servers) : finding,
    ),
    ...compare('ns-mismatch', { name, type: TYPE.NS }, servers, (server) => plain(listNames(server.servers))),
    ...checkDelegation(census, servers[0]?.servers ?? []),
    ...checkAddresses(census),
  ];
}

/** RFC 8901 section 2: a resolver may take the keys from one server, and the signatures from another. */
function weighKeys(finding: Draft, servers: readonly Serving[]): Draft {
  const lacksKeyOf = (holder: Serving, signer: Serving): boolean => {
    const keys = readable(rdatasOf(holder.sets.get(TYPE.DNSKEY) ?? [], TYPE.DNSKEY), readDnskey);
    const signatures = readable(rdatasOf(signer.sets.get(TYPE.SOA)!, TYPE.RRSIG), readRrsig);
    const isKnown = signatures.some((one) =>
      keys.some((key) => key.keyTag === one.keyTag && key.algorithm === one.algorithm),
    );
    return keys.length > 0 && signatures.length > 0 && !isKnown;
  };
  if (!servers.some((holder) => servers.some((signer) => lacksKeyOf(holder, signer)))) return finding;
  const message = `${finding.message}. One signs with a key that another lacks, so a resolver that asks both fails`;
  return { ...finding, severity: 'error', message };
}

const listNames = (servers: readonly NameServer[]): string =>
  [...new Set(servers.map(({ name }) => String(name)))].sort().join(', ');

/** RFC 1034 section 4.2.2: the NS records on both sides of a cut must be the same. */
function checkDelegation({ zone, parents, delegated }: Census, own: readonly NameServer[]): Draft[] {
  const question = { name: zone, type: TYPE.NS };
  if (zone.labelCount > 0 && parents.every(({ said }) => said instanceof DnsproofError)) {
    const message = `no server of the zone above ${zone} answered, so the servers that it names are not known`;
    return [draft('server-not-asked', question, message)];
  }
  const [theirs, ours] = [listNames(delegated), listNames(own)];
  if (!theirs || !ours || theirs === ours) return [];
  return [draft('ns-mismatch', question, `the parent delegates ${zone} to ${theirs}, but the zone names ${ours}`)];
}

function checkAddresses({ zone, hosts, delegated }: Census): Draft[] {
  const question = { name: zone, type: TYPE.NS };
  return hosts.flatMap(({ name, addresses, isWhole }) => {
    const glue = unique(
      delegated.flatMap((one) => (one.name.equals(name) ? one.addresses : [])),
      String,
    );
    const about = `${name} is a name server of ${zone}, but`;
    if (addresses.length + glue.length === 0) {
      if (isWhole) return draft('no-ns-address', question, `${about} it has no A or AAAA record`);
      return draft('network-failure', question, `${about} its addresses could not be looked up`);
    }
    const wrong = isWhole ? glue.filter((address) => !addresses.includes(address)) : [];
    if (wrong.length === 0) return [];
    const message = `the parent's glue gives ${name} ${wrong.join(', ')}, but its own records give ${addresses.join(', ') || 'no address'}`;
    return at(
      wrong.map((address) => ({ name, address })),
      draft('glue-mismatch', question, message),
    );
  });
}
