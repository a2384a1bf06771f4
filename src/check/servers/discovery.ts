/**
 * Finds every server of a zone, and probes each of their addresses. The servers are those that the parent names and
 * those that the zone names itself. These records need not be proven, since they only say whom to ask.
 */
import { attempt, DnsproofError, networkError } from '../../base/errors.js';
import { followAliases } from '../../dns/aliases.js';
import { type Message, type Question, RCODE } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { readWireProof } from '../../proof/wire.js';
import {
  ADDRESS_TYPES,
  addressesIn,
  type Delegation,
  type NameServer,
  serversIn,
  type Target,
  targetsOf,
} from '../../transport/root/delegation.js';
import type { ServerPool } from '../../transport/root/pool.js';
import { type Reply, readReply } from '../../transport/root/reply.js';
import { answerOf, isAlias } from '../live/answers.js';
import { type CachedSource, orFailure } from '../live/lookups.js';
import { groupBy } from '../live/resolvers.js';
import { rdatasOf, readSoa } from '../rules/apex.js';

/** The most addresses that are probed for one zone. The root has 26. */
export const MAX_ADDRESSES = 64;
/** A server may name further servers, which may name more. They are followed for this many rounds. */
const MAX_ROUNDS = 3;
/** The sets at the apex, beside the SOA and NS, on which all servers of a zone should agree. */
export const COMPARED_TYPES = [TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY, TYPE.NSEC3PARAM];

/** The ways to ask. UDP does not fall back to TCP on silence here, so that each is tested by itself. */
export interface Clients {
  /** The check's own source, which looks up NS sets and addresses. */
  readonly source: CachedSource;
  readonly udp: ServerPool;
  readonly tcp: ServerPool;
}

/** The result of asking one address of one server for the zone's SOA. */
export interface ServerProbe extends Target {
  readonly udpError: DnsproofError | undefined;
  readonly tcpError: DnsproofError | undefined;
}

/** A server that gave the SOA over at least one transport, with the other sets that it has at the apex. */
export interface AuthoritativeServer extends ServerProbe {
  readonly serial: number;
  /** The servers in its own NS set. The list is empty if that query failed. */
  readonly nameServers: readonly NameServer[];
  /** The SOA and the `COMPARED_TYPES`, each with its signatures. A set whose query failed is left out. */
  readonly sets: ReadonlyMap<number, readonly ResourceRecord[]>;
  /** Asks the server over the transport that works. */
  ask(question: Question): Promise<Message>;
}

export const isAuthoritative = (probe: ServerProbe): probe is AuthoritativeServer => 'serial' in probe;

/** What one address of the parent zone replied when it was asked for a name's NS set. */
export interface ParentReply extends Target {
  /** The referral or the error. It is undefined if the server gave an answer of its own, and no referral. */
  readonly referral: Delegation | undefined | DnsproofError;
}

/** The DS set that one address of the parent zone gives. */
export interface DsAtParent extends Target {
  readonly rdatas: readonly Uint8Array[];
  /** Whether the server says that the zone's name does not exist at all. */
  readonly isNxdomain: boolean;
}

/** A name server, with the addresses that the check's source gives for it. */
export interface Host extends NameServer {
  /** Whether both address look-ups were answered, so that it has no other addresses. */
  readonly isComplete: boolean;
  readonly isAlias: boolean;
}

/** All that was found out about a zone's servers. */
export interface ZoneServers {
  readonly zone: Name;
  readonly parents: readonly ParentReply[];
  readonly parentDs: readonly DsAtParent[];
  /** The DS set that the check's source proves, perhaps from its cache. It is empty if the set is proven absent. */
  readonly provenDs: readonly Uint8Array[] | undefined;
  /** The servers in the parent's referrals, with their glue. */
  readonly delegated: readonly NameServer[];
  /** Every server that the parent or the zone names. */
  readonly hosts: readonly Host[];
  readonly probes: readonly ServerProbe[];
  /** Whether the zone has more than `MAX_ADDRESSES`, so that some were not probed. */
  readonly isOverLimit: boolean;
}

/** The records that the source gives for a question, whether or not they are proven. */
export async function recordsFor(source: CachedSource, question: Question): Promise<readonly ResourceRecord[]> {
  const { proof, received } = await source.fetch(question);
  const wire = received ? { records: received } : attempt(() => readWireProof(proof));
  return wire instanceof DnsproofError ? [] : wire.records;
}

/** Finds the zone that holds a name. If all of a zone's servers fail, only its parent's referral shows that it exists. */
export async function findZone(name: Name, clients: Clients): Promise<Delegation> {
  const closest = await findClosestNsSet(clients.source, name);
  if (!closest.failure) return closest;
  const parents = await askForReferrals(closest, name, clients);
  if (parents.every(({ referral }) => referral instanceof DnsproofError)) throw closest.failure;
  return referralsOf(parents)[0] ?? closest;
}

export async function discoverServers({ zone, servers }: Delegation, clients: Clients): Promise<ZoneServers> {
  const parent = zone.labelCount === 0 ? undefined : await orFailure(findClosestNsSet(clients.source, zone.parent()));
  const hasParent = parent !== undefined && !(parent instanceof DnsproofError);
  const parents = hasParent ? await askForReferrals(parent, zone, clients) : [];
  const parentDs = hasParent ? await askForDs(parent.zone, zone, parents, clients) : [];
  const provenDs = hasParent ? await lookUpDs(clients.source, zone) : undefined;
  const delegated = referralsOf(parents).flatMap((referral) => (referral.zone.equals(zone) ? referral.servers : []));
  const hosts = new Map<string, Host>();
  const probes: ServerProbe[] = [];
  let named = [...delegated, ...servers];
  let isOverLimit = false;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const names = uniqueBy(named, ({ name }) => name.key).filter(({ name }) => !hosts.has(name.key));
    const found = await Promise.all(names.slice(0, MAX_ADDRESSES).map(({ name }) => lookUpHost(clients.source, name)));
    for (const host of found) hosts.set(host.name.key, host);
    const targets = uniqueBy([...probes, ...targetsOf([...named, ...found])], ({ address }) => address);
    isOverLimit ||= Math.max(targets.length, names.length) > MAX_ADDRESSES;
    const unasked = targets.slice(probes.length, MAX_ADDRESSES);
    const probed = await Promise.all(unasked.map((target) => probeServer(zone, target, clients)));
    probes.push(...probed);
    named = probed.filter(isAuthoritative).flatMap(({ nameServers }) => nameServers);
  }
  probes.sort(byName);
  return { zone, parents, parentDs, provenDs, delegated, hosts: [...hosts.values()], probes, isOverLimit };
}

const uniqueBy = <T>(items: readonly T[], keyOf: (item: T) => string): T[] =>
  groupBy(items, keyOf).map(([first]) => first!);

/** Servers shuffle their records, so the report sorts them to be the same in every run. */
const byName = (a: Target, b: Target): number => a.name.compare(b.name) || (a.address < b.address ? -1 : 1);

/**
 * Finds the deepest zone at or above a name whose NS set the source can give. The result has a `failure` if the source
 * failed at a deeper name, where another zone may start.
 */
async function findClosestNsSet(
  source: CachedSource,
  name: Name,
  failure?: DnsproofError,
): Promise<Delegation & { readonly failure: DnsproofError | undefined }> {
  const records = await orFailure(recordsFor(source, { name, type: TYPE.NS }));
  const servers = records instanceof DnsproofError ? [] : serversIn(records, name);
  if (servers.length > 0) return { zone: name, servers, failure };
  const first = failure ?? (records instanceof DnsproofError ? records : undefined);
  if (name.labelCount > 0) return findClosestNsSet(source, name.parent(), first);
  throw first ?? networkError('bad-reply', `${source.label} knows no name servers, not even the root's`);
}

async function lookUpHost(source: CachedSource, name: Name): Promise<Host> {
  const lookUp = async (question: Question): Promise<Host> => {
    const answer = await orFailure(source.lookUp(question));
    if (answer instanceof DnsproofError) return { name, addresses: [], isComplete: false, isAlias: false };
    const claimed = followAliases(await recordsFor(source, question), question);
    // A ready-made proof leaves out unsigned records, so it does not show the addresses of a host in an unsigned zone.
    const isComplete = answer.received !== undefined || !['insecure', 'bogus'].includes(answer.evaluation.status);
    return { name, addresses: addressesIn(claimed.answers, claimed.name), isComplete, isAlias: isAlias(answer) };
  };
  const both = await Promise.all(ADDRESS_TYPES.map((type) => lookUp({ name, type })));
  const addresses = both.flatMap((one) => one.addresses);
  return { name, addresses, isComplete: both.every((one) => one.isComplete), isAlias: both.some((one) => one.isAlias) };
}

async function lookUpDs(source: CachedSource, name: Name): Promise<ZoneServers['provenDs']> {
  const evaluation = (await source.tryLookUp({ name, type: TYPE.DS }))?.evaluation;
  return evaluation?.status === 'secure' || evaluation?.status === 'nodata' ? answerOf(evaluation) : undefined;
}

/** Asks every address of the `parent` zone for the NS set of a name below it. */
async function askForReferrals(parent: Delegation, name: Name, { source, udp }: Clients): Promise<ParentReply[]> {
  const hosts = await Promise.all(parent.servers.map((server) => lookUpHost(source, server.name)));
  const question = { name, type: TYPE.NS };
  const ask = async ({ address }: Target): Promise<Delegation | undefined> =>
    readReply(parent.zone, question, await udp.ask(address, question)).referral;
  const targets = targetsOf(hosts).slice(0, MAX_ADDRESSES);
  return Promise.all(targets.map(async (target) => ({ ...target, referral: await orFailure(ask(target)) })));
}

/** Asks for the DS set of `name` at each address of the `parent` zone that has replied before. */
async function askForDs(parent: Name, name: Name, replies: ParentReply[], { udp }: Clients): Promise<DsAtParent[]> {
  const question = { name, type: TYPE.DS };
  const ask = async (target: Target): Promise<DsAtParent[]> => {
    const reply = readReply(parent, question, await udp.ask(target.address, question));
    const isNxdomain = reply.rcode === RCODE.NXDOMAIN;
    return reply.referral ? [] : [{ ...target, rdatas: rdatasOf(reply.answers, TYPE.DS), isNxdomain }];
  };
  const replying = replies.filter(({ referral }) => !(referral instanceof DnsproofError)).sort(byName);
  const sets = await Promise.all(replying.map((target) => orFailure(ask(target))));
  return sets.flatMap((one) => (one instanceof DnsproofError ? [] : one));
}

function referralsOf(replies: readonly ParentReply[]): Delegation[] {
  return replies.flatMap(({ referral }) => (referral && !(referral instanceof DnsproofError) ? referral : []));
}

/** Asks one address for the SOA over UDP and over TCP. If either works, it asks for the other sets at the apex. */
async function probeServer(zone: Name, target: Target, clients: Clients): Promise<ServerProbe | AuthoritativeServer> {
  const askOver = async (transport: ServerPool, question: Question): Promise<Reply> =>
    readReply(zone, question, await transport.ask(target.address, question));
  const askSoa = async (transport: ServerPool): Promise<{ answers: readonly ResourceRecord[]; serial: number }> => {
    const { answers } = await askOver(transport, { name: zone, type: TYPE.SOA });
    const [soa] = readable(rdatasOf(answers, TYPE.SOA), readSoa);
    if (!soa) throw networkError('lame-server', 'is lame: it has no SOA for the zone');
    return { answers, serial: soa.serial };
  };
  const [udp, tcp] = await Promise.all([orFailure(askSoa(clients.udp)), orFailure(askSoa(clients.tcp))]);
  const [udpError, tcpError] = [udp, tcp].map((result) => (result instanceof DnsproofError ? result : undefined));
  const probe = { ...target, udpError, tcpError };
  const soa = udpError ? tcp : udp;
  if (soa instanceof DnsproofError) return probe;

  const transport = udpError ? clients.tcp : clients.udp;
  const ask = (question: Question): Promise<Message> => transport.ask(target.address, question);
  const sets = new Map<number, readonly ResourceRecord[]>([[TYPE.SOA, soa.answers]]);
  const [ns] = await Promise.all([
    orFailure(ask({ name: zone, type: TYPE.NS })),
    ...COMPARED_TYPES.map((type) =>
      orFailure(askOver(transport, { name: zone, type }).then(({ answers }) => sets.set(type, answers))),
    ),
  ]);
  const records = ns instanceof DnsproofError ? [] : [...ns.answers, ...ns.additionals];
  const inZone = records.filter(({ name }) => name.isWithin(zone));
  return { ...probe, serial: soa.serial, nameServers: serversIn(inZone, zone), sets, ask };
}
