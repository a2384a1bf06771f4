/**
 * The findings that need a zone's history. Caches hold any mix of the DS sets, DNSKEY sets and signatures that were
 * served within their TTLs, and every such mix must validate (RFC 6781 section 4.1, RFC 7583 section 3).
 */
import { listFirst } from '../../base/text.js';
import { formatDuration, formatTime } from '../../base/time.js';
import { algorithmName, type Dnskey, KEY_FLAG, readDnskey, readDs } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { dsMatches, usableDs } from '../../proof/delegation.js';
import { type Draft, draft } from '../findings.js';
import { groupBy } from '../live/resolvers.js';
import { isActive, listKeys } from '../rules/apex.js';
import type { Version, ZoneHistory } from './file.js';
import { isCurrent, newestSnapshot, type Observation, seenSets } from './history.js';
import { algorithmOf, idOf, type KeyId, KINDS, type Kind, keysIn, readRecords, tagOf } from './snapshot.js';

/** For how many seconds a parent may leave a CDS unfollowed. Those that scan for CDS records do so at least daily. */
const MAX_CDS_WAIT = 3 * 86_400;
const MAX_LISTED_SERVERS = 13;

/** One run's view of a zone. Its queries were sent between the Unix times `start` and `end`. */
export interface Run {
  readonly zone: Name;
  readonly seen: Observation;
  readonly history: ZoneHistory;
  readonly start: number;
  readonly end: number;
}

export function checkHistory(run: Run, before: ZoneHistory | undefined): Draft[] {
  return [
    ...checkCachedMixes(run),
    ...checkSecondaries(run),
    ...checkCdsWait(run),
    ...(before ? noteChanges(run, before) : []),
  ];
}

export const listIds = (ids: readonly KeyId[]): string =>
  ids.length > 0 ? listKeys(ids.map((id) => ({ keyTag: tagOf(id) }))) : 'no key';

const activeKeys = (version: Version): Dnskey[] => readRecords('dnskey', version, readDnskey).filter(isActive);

/** Two versions that cannot be used together. `older` is the one that caches should have been allowed to drop. */
interface Conflict {
  readonly code: 'key-used-early' | 'key-removed-early';
  readonly older: Version;
  readonly message: string;
}

function checkCachedMixes(run: Run): Draft[] {
  const { zone, history, end } = run;
  const usable = (ds: Version) => usableDs(readRecords('ds', ds, readDs));
  // Without a DS that validators can follow, they accept anything.
  const dsSets = history.ds.filter((ds) => usable(ds).length > 0 && (isCurrent(ds) || ds.cachedUntil > end));
  if (dsSets.length === 0) return [];
  const conflicts: Conflict[] = [];
  for (const keys of history.dnskey) {
    const published = activeKeys(keys);
    const entryKeys = published.filter((key) => keys.signers?.includes(idOf(key)) ?? true);
    for (const ds of dsSets) {
      const isSound = usable(ds).some((one) => entryKeys.some((key) => dsMatches(one, zone, key)));
      if (!isSound && coexist(run, keys, 'ds', ds)) conflicts.push(conflictWithDs(zone, keys, ds));
    }
    for (const data of history.signatures) {
      const isSound = published.some((key) => data.signers?.includes(idOf(key)));
      if (!isSound && coexist(run, keys, 'signatures', data)) conflicts.push(conflictWithData(zone, keys, data));
    }
  }
  const findings = groupBy(conflicts, ({ message }) => message).map((copies) => {
    const until = formatTime(Math.max(...copies.map(({ older }) => older.cachedUntil)));
    const { code, message } = copies[0]!;
    return draft(code, { name: zone, type: TYPE.DNSKEY }, `${message}; such caches can fail until ${until} or later`);
  });
  return conflicts.length > 0 ? [...findings, ...checkAlgorithms(run)] : [];
}

/**
 * Whether the recorded times prove that a validator can meet both versions. That is so if both can still be cached after
 * this run, or if one could be cached all through this run, in which the other was served.
 */
function coexist({ seen, start, end }: Run, keys: Version, kind: Kind, other: Version): boolean {
  const isCached = ({ cachedUntil }: Version): boolean => cachedUntil > end;
  const spansRun = (version: Version): boolean => isCached(version) && version.firstSeen <= start;
  const isServed = (version: Version, of: Kind): boolean => isCurrent(version) && seenSets(seen, of).length > 0;
  return (
    (isCached(keys) && isCached(other)) ||
    (spansRun(keys) && isServed(other, kind)) ||
    (spansRun(other) && isServed(keys, 'dnskey'))
  );
}

/**
 * Whether `a` is the older version: it went away before `b` did or, if they went together or are both still served, it
 * was seen first.
 */
function precedes(a: Version, b: Version): boolean {
  const [aEnd = Infinity, bEnd = Infinity] = [a.goneSince, b.goneSince];
  return aEnd === bEnd ? a.firstSeen < b.firstSeen : aEnd < bEnd;
}

function conflictWithDs(zone: Name, keys: Version, ds: Version): Conflict {
  const named = listIds(keysIn('ds', ds));
  if (precedes(ds, keys)) {
    const message = `${named} no longer signs the DNSKEY set of ${zone}, but caches may hold a DS set that leads to no other key`;
    return { code: 'key-removed-early', older: ds, message };
  }
  const message = `the DS set of ${zone} leads only to ${named}, but caches may hold a DNSKEY set from before that key signed it`;
  return { code: 'key-used-early', older: keys, message };
}

function conflictWithData(zone: Name, keys: Version, data: Version): Conflict {
  const { signers = [], example } = data;
  if (signers.length === 0) {
    return precedes(data, keys)
      ? {
          code: 'key-used-early',
          older: data,
          message: `${zone} has a DS, but caches may hold ${example} from before it was signed`,
        }
      : {
          code: 'key-removed-early',
          older: keys,
          message: `${example} is no longer signed, but caches may hold the DS and keys of ${zone}`,
        };
  }
  if (precedes(data, keys)) {
    const message = `${listIds(signers)} is withdrawn from ${zone}, but caches may hold ${example} signed by no other key`;
    return { code: 'key-removed-early', older: data, message };
  }
  const message = `only ${listIds(signers)} signs ${example}, but caches may hold a DNSKEY set of ${zone} that lacks it`;
  return { code: 'key-used-early', older: keys, message };
}

/** RFC 6781 section 4.1.4: an algorithm is changed by signing with both the old and the new one for a while. */
function checkAlgorithms({ zone, history }: Run): Draft[] {
  const [from = [], ...later] = history.dnskey.map((version) => activeKeys(version).map(idOf).map(algorithmOf));
  const to = later.at(-1) ?? [];
  const isAbrupt = from.length > 0 && to.length > 0 && later.every((each) => !each.some((one) => from.includes(one)));
  if (!isAbrupt) return [];
  const message = `${zone} went from ${algorithmName(from[0]!)} to ${algorithmName(to[0]!)} faster than its caches can follow; sign with both until the DS and every cache have changed`;
  return [draft('algorithm-changed', { name: zone, type: TYPE.DNSKEY }, message)];
}

/** A secondary polls its primary every `refresh` seconds, and after a failure every `retry` (RFC 1034 section 4.3.5). */
function checkSecondaries({ zone, seen, history, start }: Run): Draft[] {
  const { soa } = newestSnapshot(seen);
  return (seen.servers ?? []).flatMap(({ name, address, serial }) => {
    const behind = history.servers[address]?.behind;
    if (!soa || !behind || serial === null || start - behind.since <= soa.refresh + soa.retry) return [];
    const message = `${name} (${address}) has serial ${serial} of ${zone}, though another server had ${behind.serial} at ${formatTime(behind.since)}. That is longer ago than the SOA's refresh and retry of ${formatDuration(soa.refresh + soa.retry)}, so check its zone transfers`;
    return { ...draft('secondary-behind', { name: zone, type: TYPE.SOA }, message), servers: [{ name, address }] };
  });
}

/**
 * Warns of a CDS that the parent has not followed for days. The wait counts from the last change of the CDS or the DS,
 * and every source must show that the two still differ.
 */
function checkCdsWait({ zone, seen, history, start }: Run): Draft[] {
  const kind = history.cds.some((one) => isCurrent(one) && one.records.length > 0) ? 'cds' : 'cdnskey';
  const [requests, dsSets] = [history[kind].filter(isCurrent), history.ds.filter(isCurrent)];
  if (seenSets(seen, kind).length === 0 || seenSets(seen, 'ds').length === 0) return [];
  const wanted = (request: Version): KeyId[] => keysIn(kind, request).filter((id) => algorithmOf(id) !== 0);
  // A parent is right not to follow a request that names no signing key.
  const signers = history.dnskey.filter(isCurrent).flatMap(({ signers = [] }) => signers);
  const isSound = (ids: KeyId[]): boolean => ids.length === 0 || ids.some((id) => signers.includes(id));
  const isOpen = (request: Version): boolean =>
    request.records.length > 0 &&
    isSound(wanted(request)) &&
    dsSets.every((ds) => !isSameKeys(wanted(request), keysIn('ds', ds)));
  const since = Math.max(...[...requests, ...dsSets].map(({ firstSeen }) => firstSeen));
  if (!requests.every(isOpen) || start - since < MAX_CDS_WAIT) return [];
  const message = `${zone} has asked its parent for a DS set with ${listIds(wanted(requests[0]!))} for ${formatDuration(start - since)}, but the DS set still has ${listIds(keysIn('ds', dsSets[0]!))}; change it at the registrar`;
  return [draft('cds-not-followed', { name: zone, type: KINDS[kind] }, message, {}, 'warning')];
}

export const isSameKeys = (a: readonly KeyId[], b: readonly KeyId[]): boolean =>
  a.every((id) => b.includes(id)) && b.every((id) => a.includes(id));

/**
 * Gives a notice for each DS set, set of key-signing keys or NS set that no source showed in the last run. Whole
 * records are compared, since anyone can make a key with a given tag.
 */
function noteChanges({ zone, history }: Run, before: ZoneHistory): Draft[] {
  const ksks = (version: Version): Dnskey[] =>
    readRecords('dnskey', version, readDnskey).filter(({ flags }) => flags & KEY_FLAG.SEP);
  const watched = [
    {
      code: 'ds-changed',
      kind: 'ds',
      what: 'DS set',
      value: ({ records }: Version) => records.join(),
      describe: ({ records }: Version) =>
        listFirst(
          records.map((text) => text.replace(/(?<=\S{8})\S+$/, '…')),
          8,
        ) || 'none',
    },
    {
      code: 'ksk-changed',
      kind: 'dnskey',
      what: 'set of key-signing keys',
      value: (version: Version) =>
        ksks(version)
          .map(({ rdata }) => rdata)
          .join(' '),
      describe: (version: Version) => listIds(ksks(version).map(idOf)),
    },
    {
      code: 'ns-changed',
      kind: 'ns',
      what: 'NS set',
      value: ({ records }: Version) => records.join(),
      describe: ({ records }: Version) => listFirst(records, MAX_LISTED_SERVERS) || 'none',
    },
  ] as const;
  return watched.flatMap(({ code, kind, what, value, describe }) => {
    const known = before[kind].filter(isCurrent);
    const added = history[kind].filter(
      (version) => isCurrent(version) && !known.some((old) => value(old) === value(version)),
    );
    return groupBy(known.length > 0 ? added : [], value).map(([version]) => {
      const message = `the ${what} of ${zone} has changed from ${describe(known.at(-1)!)} to ${describe(version!)}`;
      return draft(code, { name: zone, type: KINDS[kind] }, message);
    });
  });
}
