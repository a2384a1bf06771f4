/** Adds what one run saw of a zone to what earlier runs saw. */
import type { Server } from '../findings.js';
import { groupBy } from '../live/resolvers.js';
import type { KeyHistory, ServerHistory, Version, ZoneHistory } from './file.js';
import { type KeyId, KIND_NAMES, type Kind, keysIn, type SeenSet, type Snapshot } from './snapshot.js';

/** One address of a name server, and its serial, or null if it gave none. */
export type SeenServer = Server & { readonly serial: number | null };

/** What all the sources showed of one zone in one run. `servers` is given if each was asked. */
export interface Observation {
  readonly snapshots: Snapshot[];
  servers?: readonly SeenServer[] | undefined;
}

/** Whether some source showed a version in the last run that could see sets of its kind. */
export const isCurrent = ({ goneSince }: Version): boolean => goneSince === undefined;

/** Compares serial numbers (RFC 1982). */
const isBefore = (a: number, b: number): boolean => ((a - b) | 0) < 0;

/**
 * The snapshot with the newest serial. Among equal serials it picks the one whose keys have the most TTL left, which
 * most likely came from the zone's own server.
 */
export function newestSnapshot({ snapshots }: Observation): Snapshot {
  const freshness = ({ sets }: Snapshot): number => sets.dnskey?.[0]?.cachedUntil ?? 0;
  const order = (a: Snapshot, b: Snapshot): number =>
    (a.soa && b.soa ? (b.soa.serial - a.soa.serial) | 0 : Number(!a.soa) - Number(!b.soa)) ||
    freshness(b) - freshness(a);
  return snapshots.toSorted(order)[0]!;
}

export const seenSets = ({ snapshots }: Observation, kind: Kind): SeenSet[] =>
  snapshots.flatMap(({ sets }) => sets[kind] ?? []);

/** The run lasted from `start` until `now`. What it saw is dated `now`, so that no wait is counted as longer than it was. */
export function updateHistory(
  before: ZoneHistory | undefined,
  seen: Observation,
  start: number,
  now: number,
): ZoneHistory {
  const entries = KIND_NAMES.map((kind) => [kind, updateVersions(before?.[kind] ?? [], seenSets(seen, kind), now)]);
  const versions = Object.fromEntries(entries) as Record<Kind, Version[]>;
  return {
    lastRun: start,
    serial: newestSnapshot(seen).soa?.serial ?? before?.serial,
    ...versions,
    keys: updateKeys(before?.keys ?? {}, versions, now),
    servers: seen.servers ? updateServers(before?.servers ?? {}, seen.servers, now) : (before?.servers ?? {}),
  };
}

/**
 * Merges the versions of one kind of set that this run saw into the known ones. A version that has gone is kept until
 * no cache can hold it. If this run saw no set of the kind, as when a query failed, no version is marked as gone.
 */
function updateVersions(known: readonly Version[], seen: readonly SeenSet[], now: number): Version[] {
  const identity = ({ records, signers }: SeenSet): string => JSON.stringify([records, signers]);
  const all = groupBy<SeenSet>([...known, ...seen], identity).map((copies): Version => {
    const old = known.find((version) => version === copies[0]);
    const fresh = copies.filter((copy) => copy !== old);
    if (old && fresh.length === 0) return seen.length > 0 ? { ...old, goneSince: old.goneSince ?? now } : old;
    const longest = copies.reduce((a, b) => (b.cachedUntil >= a.cachedUntil ? b : a));
    // When a TTL is lowered, caches keep the longer one for a while.
    const counted = old && old.cachedUntil > Math.max(...fresh.map(({ cachedUntil }) => cachedUntil)) ? copies : fresh;
    const ttl = counted.reduce((most, copy) => Math.max(most, copy.ttl), 0);
    return { ...longest, ttl, firstSeen: old && isCurrent(old) ? old.firstSeen : now, goneSince: undefined };
  });
  return all.filter(({ goneSince, ttl }) => goneSince === undefined || goneSince + ttl >= now);
}

/** A key is remembered for as long as some version of a set names it. */
function updateKeys(
  known: ZoneHistory['keys'],
  versions: Record<Kind, Version[]>,
  now: number,
): Record<KeyId, KeyHistory> {
  const named = (kind: Kind): KeyId[] => versions[kind].flatMap((version) => keysIn(kind, version));
  const [inDs, signers] = [named('ds'), versions.signatures.flatMap(({ signers = [] }) => signers)];
  const entries = [...inDs, ...named('dnskey'), ...signers].map((id) => {
    const { firstSeen = now, hasSigned = false, hadDs = false } = known[id] ?? {};
    return [id, { firstSeen, hasSigned: hasSigned || signers.includes(id), hadDs: hadDs || inDs.includes(id) }];
  });
  return Object.fromEntries(entries);
}

/**
 * Records which servers are behind the newest serial, and since when. A server that always trails a busy primary is not
 * stuck, so its time restarts whenever it reaches the serial that it lacked.
 */
function updateServers(
  known: ZoneHistory['servers'],
  servers: readonly SeenServer[],
  now: number,
): Record<string, ServerHistory> {
  const serials = servers.flatMap(({ serial }) => serial ?? []);
  const newest = serials.reduce((a, b) => (isBefore(a, b) ? b : a), serials[0] ?? 0);
  const entries = servers.flatMap(({ address, serial }) => {
    const old = known[address];
    if (serial === null) return old ? [[address, old]] : [];
    if (!isBefore(serial, newest)) return [[address, { serial }]];
    const behind = old?.behind && isBefore(serial, old.behind.serial) ? old.behind : { serial: newest, since: now };
    return [[address, { serial, behind }]];
  });
  return Object.fromEntries(entries);
}
