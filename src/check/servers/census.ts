/** Finds every server of a zone: those that its parent names, those that it names itself, and all their addresses. */
import { DnsproofError } from '../../base/errors.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { type Delegation, type NameServer, type Target, targetsOf } from '../../transport/root/delegation.js';
import { readReply } from '../../transport/root/reply.js';
import type { Probe } from '../live/probe.js';
import { rdatasOf } from '../rules/apex.js';
import { type Addresses, addressesOf, locate, orFailure } from './directory.js';
import { isServing, type Sounding, sound, type Transports } from './sounding.js';

/** The root has 26. Servers that keep naming new ones must not keep a check going. */
export const MAX_ADDRESSES = 64;
const MAX_ROUNDS = 3;

export interface Means {
  readonly probe: Probe;
  readonly transports: Transports;
}

/** What one address of the zone above said: a referral, nothing if it holds the name itself, or an error. */
export interface Referrer extends Target {
  readonly said: Delegation | undefined | DnsproofError;
}

/** The DS set that one address of the zone above gives. */
export interface Voucher extends Target {
  readonly rdatas: readonly Uint8Array[];
}

export interface Census {
  readonly zone: Name;
  readonly parents: readonly Referrer[];
  /** Those of the parents that answered for the DS. */
  readonly vouchers: readonly Voucher[];
  /** The servers in the parents' referrals, with their glue. */
  readonly delegated: readonly NameServer[];
  /** Every server that anyone names, with the addresses that the source gives it. */
  readonly hosts: readonly (Addresses & { readonly name: Name })[];
  readonly soundings: readonly Sounding[];
  /** Whether there are more than were asked. */
  readonly isCut: boolean;
}

/** The zone that holds a name. A resolver cannot find one whose servers all fail, but the zone above refers to it. */
export async function findZone(name: Name, means: Means): Promise<Delegation> {
  const located = await locate(means.probe, name);
  if (!located.failure) return located;
  const referrers = await askAbove(located, name, means);
  if (referrers.every(({ said }) => said instanceof DnsproofError)) throw located.failure;
  return referralsOf(referrers)[0] ?? located;
}

export async function takeCensus({ zone, servers }: Delegation, means: Means): Promise<Census> {
  const above = zone.labelCount === 0 ? undefined : await orFailure(locate(means.probe, zone.parent()));
  const hasParent = above !== undefined && !(above instanceof DnsproofError);
  const parents = hasParent ? await askAbove(above, zone, means) : [];
  const vouchers = hasParent ? await askForDs(above.zone, zone, parents, means) : [];
  const delegated = referralsOf(parents).flatMap((referral) => (referral.zone.equals(zone) ? referral.servers : []));
  const hosts = new Map<string, Addresses & { name: Name }>();
  const soundings: Sounding[] = [];
  let named = [...delegated, ...servers];
  let isCut = false;
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const names = unique(named, ({ name }) => name.key).filter(({ name }) => !hosts.has(name.key));
    const found = await Promise.all(
      names.slice(0, MAX_ADDRESSES).map(async ({ name }) => ({ name, ...(await addressesOf(means.probe, name)) })),
    );
    for (const host of found) hosts.set(host.name.key, host);
    const targets = unique([...soundings, ...targetsOf([...named, ...found])], ({ address }) => address);
    isCut ||= Math.max(targets.length, names.length) > MAX_ADDRESSES;
    const unasked = targets.slice(soundings.length, MAX_ADDRESSES);
    const heard = await Promise.all(unasked.map((target) => sound(zone, target, means.transports)));
    soundings.push(...heard);
    named = heard.filter(isServing).flatMap((one) => one.servers);
  }
  return { zone, parents, vouchers, delegated, hosts: [...hosts.values()], soundings: soundings.sort(byName), isCut };
}

/** Servers shuffle their records, and a report should not. */
const byName = (a: Target, b: Target): number => a.name.compare(b.name) || (a.address < b.address ? -1 : 1);

async function askAbove({ zone, servers }: Delegation, name: Name, { probe, transports }: Means): Promise<Referrer[]> {
  const hosts = await Promise.all(servers.map(async (one) => ({ ...one, ...(await addressesOf(probe, one.name)) })));
  const question = { name, type: TYPE.NS };
  const ask = async ({ address }: Target): Promise<Delegation | undefined> =>
    readReply(zone, question, await transports.udp.ask(address, question)).referral;
  const targets = targetsOf(hosts).slice(0, MAX_ADDRESSES);
  return Promise.all(targets.map(async (target) => ({ ...target, said: await orFailure(ask(target)) })));
}

async function askForDs(above: Name, name: Name, parents: readonly Referrer[], means: Means): Promise<Voucher[]> {
  const question = { name, type: TYPE.DS };
  const ask = async (parent: Target): Promise<Voucher[]> => {
    const reply = readReply(above, question, await means.transports.udp.ask(parent.address, question));
    return reply.referral ? [] : [{ ...parent, rdatas: rdatasOf(reply.answers, TYPE.DS) }];
  };
  const replying = parents.filter(({ said }) => !(said instanceof DnsproofError)).sort(byName);
  const heard = await Promise.all(replying.map((parent) => orFailure(ask(parent))));
  return heard.flatMap((one) => (one instanceof DnsproofError ? [] : one));
}

function referralsOf(referrers: readonly Referrer[]): Delegation[] {
  return referrers.flatMap(({ said }) => (said && !(said instanceof DnsproofError) ? said : []));
}

/** The first of each. */
export function unique<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  const seen = new Set<string>();
  return items.filter((item) => !seen.has(keyOf(item)) && seen.add(keyOf(item)));
}
