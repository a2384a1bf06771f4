/** The rules on a zone's servers: each must be reachable and authoritative, and they must agree with one another. */
import { toHex } from '../../base/bytes.js';
import { DnsproofError, isShortage } from '../../base/errors.js';
import { listFirst } from '../../base/text.js';
import { type Ds, readDnskey, readDs, readRrsig } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import { TYPE, typeName } from '../../dns/types.js';
import { dsMatches, usableDs } from '../../proof/delegation.js';
import { formatTarget, isIpv6, type NameServer, type Target } from '../../transport/root/delegation.js';
import { isRefusal } from '../../transport/root/reply.js';
import { type Draft, draft, type FindingCode, type Server } from '../findings.js';
import { groupBy, shorten } from '../live/resolvers.js';
import { aliasedServer } from '../live/zone.js';
import { listKeys, rdatasOf } from '../rules/apex.js';
import {
  type AuthoritativeServer,
  COMPARED_TYPES,
  type DsAtParent,
  isAuthoritative,
  MAX_ADDRESSES,
  type ServerProbe,
  type ZoneServers,
} from './discovery.js';

const MAX_LISTED_SERVERS = 6;

export const toServer = ({ name, address }: Target): Server => ({ name: String(name), address });
export const listTargets = (targets: readonly Target[]): string =>
  listFirst(targets.map(formatTarget), MAX_LISTED_SERVERS);

/** The same finding, marked with the servers that showed it. */
export const atServers = (targets: readonly Target[], finding: Draft): Draft => ({
  ...finding,
  servers: targets.map(toServer),
});

/** Whether a query was never sent, because the address is private or loopback and the check may not send there. */
const isBarred = (error: unknown): boolean => error instanceof DnsproofError && error.code === 'address-refused';
/** Whether any reply came, even a refusal. */
const isReply = (result: unknown): boolean => !(result instanceof DnsproofError) || isRefusal(result);
const hasReplied = ({ udpError, tcpError }: ServerProbe): boolean => isReply(udpError) || isReply(tcpError);

/** Checks that each server can be reached and serves the zone. `tested` leaves out those that this machine cannot ask. */
export function checkReachability(found: ZoneServers): { findings: Draft[]; tested: ServerProbe[] } {
  const { zone, probes, parents } = found;
  const finding = (code: FindingCode, message: string): Draft => draft(code, { name: zone, type: TYPE.NS }, message);
  const about = (probe: ServerProbe, code: FindingCode, message: string): Draft =>
    atServers([probe], finding(code, `${formatTarget(probe)} ${message}`));
  const barred = probes.filter(({ udpError }) => isBarred(udpError));
  const allowed = probes.filter(({ udpError }) => !isBarred(udpError));
  // If not even the parent's servers reply, this machine's network is a likelier cause than the zone.
  const isOnline = allowed.some(hasReplied) || parents.some(({ referral }) => isReply(referral));
  const unreachableFamilies = [false, true]
    .map((ipv6) => allowed.filter(({ address }) => isIpv6(address) === ipv6))
    .filter((family) => isOnline && family.length > 0 && isFamilyUnreachable(family, found));
  const tested = allowed.filter((one) => !unreachableFamilies.flat().includes(one));
  const findings = [
    ...tested.flatMap((one) => faultsOf(one, isOnline).map((fault) => about(one, ...fault))),
    ...barred.map((one) => about(one, 'server-not-asked', one.udpError!.message)),
    ...unreachableFamilies.map((family) => {
      const message = `this machine cannot reach IPv${isIpv6(family[0]!.address) ? 6 : 4}, so ${family.length} of the addresses of ${zone} went unchecked`;
      return atServers(family, finding('family-unreachable', message));
    }),
    ...(found.isOverLimit
      ? [finding('server-not-asked', `only ${MAX_ADDRESSES} servers of ${zone} were asked, which is the limit`)]
      : []),
    ...(tested.length === 0 ? [finding('network-failure', `no server of ${zone} could be asked`)] : []),
  ];
  return { findings, tested };
}

function faultsOf(probe: ServerProbe, isOnline: boolean): [FindingCode, string][] {
  const { udpError: udp, tcpError: tcp } = probe;
  const shortage = [udp, tcp].find(isShortage);
  if (shortage) return [['network-failure', `could not be tested, since it ${shortage.message}`]];
  if (isAuthoritative(probe)) {
    if (udp)
      return [['no-udp', `serves the zone only over TCP, which few resolvers try first: on UDP it ${udp.message}`]];
    return tcp ? [['no-tcp', `cannot send large answers, since on TCP it ${tcp.message}; RFC 7766 requires TCP`]] : [];
  }
  const refusal = [udp, tcp].find(isRefusal);
  if (refusal) return [['server-lame', `does not serve the zone: it ${refusal.message}`]];
  return [[isOnline ? 'server-silent' : 'network-failure', `is silent: it ${udp!.message}`]];
}

/**
 * Whether this machine lacks IPv4 or IPv6, given the zone's addresses of that family. None of them may have replied.
 * The parent's addresses of that family must be silent too or, if it has none, the system must have reported no route.
 */
function isFamilyUnreachable(family: readonly ServerProbe[], { parents }: ZoneServers): boolean {
  const controls = parents.filter(
    ({ address, referral }) => isIpv6(address) === isIpv6(family[0]!.address) && !isBarred(referral),
  );
  if (family.some(hasReplied) || controls.some(({ referral }) => isReply(referral))) return false;
  return controls.length > 0 || family.every(({ udpError }) => udpError?.code === 'unreachable');
}

/** One server's version of a set. `key` is equal for equal sets, and `text` is for people. */
interface Version {
  readonly key: string;
  readonly text: string;
}

/** The authoritative servers, sorted so that the newest serial comes first (RFC 1982). */
export function newestFirst({ probes }: ZoneServers): AuthoritativeServer[] {
  return probes.filter(isAuthoritative).sort((a, b) => (b.serial - a.serial) | 0);
}

/** Gives one finding if the servers have several versions of a set. It marks those that differ from the first server. */
export function compareVersions<T extends Target>(
  code: FindingCode,
  question: Question,
  servers: readonly T[],
  versionOf: (server: T) => Version | undefined,
): Draft[] {
  const groups = groupBy(servers.filter(versionOf), (server) => versionOf(server)!.key);
  if (groups.length < 2) return [];
  const versions = groups.map((group) => `${shorten(versionOf(group[0]!)!.text)} at ${listTargets(group)}`);
  const message = `the servers disagree on ${question.name} ${typeName(question.type)}: ${versions.join('; ')}`;
  return [atServers(groups.slice(1).flat(), draft(code, question, message))];
}

/** `none` is the text for a set with no records. */
export function versionOfSet(type: number, rdatas: readonly Uint8Array[], none = 'none'): Version {
  const keys = type === TYPE.DNSKEY || type === TYPE.CDNSKEY ? readable(rdatas, readDnskey) : [];
  // A CDNSKEY of algorithm 0 asks the parent to delete the DS. It is not a key, and has no key tag.
  const text = keys.some(({ algorithm }) => algorithm === 0)
    ? 'a request to delete the DS'
    : keys.length > 0
      ? listKeys(keys)
      : rdatas.map((rdata) => formatRdata(type, rdata)).join(', ');
  return { key: rdatas.map(toHex).sort().join() || none, text: text || none };
}

/** Checks that the servers agree on the sets at the apex, and that the parent's servers agree with them. */
export function checkAgreement(found: ZoneServers): Draft[] {
  const { zone: name } = found;
  const servers = newestFirst(found);
  const plain = (text: string): Version | undefined => (text ? { key: text, text } : undefined);
  const compareSets = (type: number): Draft[] =>
    compareVersions(type === TYPE.DNSKEY ? 'keys-differ' : 'servers-disagree', { name, type }, servers, ({ sets }) =>
      sets.has(type) ? versionOfSet(type, rdatasOf(sets.get(type)!, type)) : undefined,
    );
  return [
    ...compareVersions('serials-differ', { name, type: TYPE.SOA }, servers, ({ serial }) => plain(`serial ${serial}`)),
    ...COMPARED_TYPES.flatMap(compareSets).map((one) => (one.code === 'keys-differ' ? gradeKeys(one, servers) : one)),
    ...compareVersions('ns-mismatch', { name, type: TYPE.NS }, servers, (one) => plain(listNames(one.nameServers))),
    ...checkDelegation(found, servers[0]?.nameServers ?? []),
    ...checkAddresses(found),
    ...checkAliases(found, servers),
    ...checkParentDs(found),
    ...checkStillDelegated(found),
  ];
}

/**
 * Different key sets are an error if one server signs with a key that another lacks, since a resolver may take the keys
 * from one server and the signatures from another (RFC 8901 section 2).
 */
function gradeKeys(finding: Draft, servers: readonly AuthoritativeServer[]): Draft {
  const lacksKeyOf = (holder: AuthoritativeServer, signer: AuthoritativeServer): boolean => {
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
function checkDelegation({ zone, parents, delegated }: ZoneServers, own: readonly NameServer[]): Draft[] {
  const question = { name: zone, type: TYPE.NS };
  if (zone.labelCount > 0 && parents.every(({ referral }) => referral instanceof DnsproofError)) {
    const message = `no server of the zone above ${zone} answered, so the servers that it names are not known`;
    return [draft('server-not-asked', question, message)];
  }
  const [theirs, ours] = [listNames(delegated), listNames(own)];
  if (!theirs || !ours || theirs === ours) return [];
  return [draft('ns-mismatch', question, `the parent delegates ${zone} to ${theirs}, but the zone names ${ours}`)];
}

/** Checks that each name server has an address, and that the parent's glue agrees with the server's own records. */
function checkAddresses({ zone, hosts, delegated }: ZoneServers): Draft[] {
  const question = { name: zone, type: TYPE.NS };
  return hosts.flatMap(({ name, addresses, isComplete }) => {
    const glue = [...new Set(delegated.flatMap((one) => (one.name.equals(name) ? one.addresses : [])))];
    const about = `${name} is a name server of ${zone}, but`;
    if (addresses.length + glue.length === 0) {
      if (isComplete) return draft('no-ns-address', question, `${about} it has no A or AAAA record`);
      return draft('network-failure', question, `${about} its addresses could not be looked up`);
    }
    const wrong = isComplete ? glue.filter((address) => !addresses.includes(address)) : [];
    if (wrong.length === 0) return [];
    const message = `the parent's glue gives ${name} ${wrong.join(', ')}, but its own records give ${addresses.join(', ') || 'no address'}`;
    const targets = wrong.map((address) => ({ name, address }));
    return atServers(targets, draft('glue-mismatch', question, message));
  });
}

/** Reports a server whose name is an alias. The zone's own check does that for those in the zone's own NS set. */
function checkAliases({ zone, hosts }: ZoneServers, servers: readonly AuthoritativeServer[]): Draft[] {
  const isOwn = (name: Name): boolean =>
    servers.some(({ nameServers }) => nameServers.some((one) => one.name.equals(name)));
  return hosts.filter(({ name, isAlias }) => isAlias && !isOwn(name)).map(({ name }) => aliasedServer(zone, name));
}

/**
 * Checks the zone's DS set at each of the parent's servers. A resolver may take the set from any of them, and the
 * check's own resolver may still have an older one in its cache.
 */
function checkParentDs({ zone, parentDs, provenDs, probes }: ZoneServers): Draft[] {
  const question = { name: zone, type: TYPE.DS };
  const keySets = probes
    .filter(isAuthoritative)
    .flatMap(({ sets }) => (sets.has(TYPE.DNSKEY) ? [sets.get(TYPE.DNSKEY)!] : []));
  const keys = readable(rdatasOf(keySets.flat(), TYPE.DNSKEY), readDnskey);
  const digestsAt = ({ rdatas }: DsAtParent): readonly Ds[] => usableDs(readable(rdatas, readDs));
  const matching = parentDs.filter((one) => digestsAt(one).some((ds) => keys.some((key) => dsMatches(ds, zone, key))));
  const others = parentDs.filter((one) => !matching.includes(one));
  const findings = compareVersions('servers-disagree', question, [...matching, ...others], (one) =>
    versionOfSet(TYPE.DS, one.rdatas),
  );
  const broken = keySets.length > 0 ? others.filter((one) => digestsAt(one).length > 0) : [];
  if (broken.length === 0) return findings;
  if (findings.length === 0) {
    // If the resolver has the same set as the parent's servers, the check of the chain has judged that set.
    const served = versionOfSet(TYPE.DS, broken[0]!.rdatas);
    if (!provenDs || versionOfSet(TYPE.DS, provenDs).key === served.key) return [];
    const message = `the parent's servers now give ${zone} the DS set ${shorten(served.text)}, which matches no key, so resolvers fail as their caches run out; have the DS corrected`;
    return [atServers(broken, draft('ds-mismatch', question, message))];
  }
  const harm = `The set at ${listTargets(broken)} matches no key, so a resolver that asks there fails`;
  return findings.map((finding) => ({ ...finding, severity: 'error', message: `${finding.message}. ${harm}` }));
}

/** When a domain lapses or is put on hold, its parent drops it, but resolvers go on with the delegation that they cached. */
function checkStillDelegated({ zone, parentDs, provenDs }: ZoneServers): Draft[] {
  const denying = parentDs.filter(({ isNxdomain }) => isNxdomain);
  // A zone that the resolver cannot tie to its parent either may be a private one, which was never delegated.
  if (denying.length === 0 || !provenDs) return [];
  const message = `the parent says at ${listTargets(denying)} that ${zone} does not exist, so resolvers lose the zone as their caches run out; see whether its registration has lapsed`;
  return [atServers(denying, draft('missing-delegation', { name: zone, type: TYPE.NS }, message))];
}
