/**
 * Compares a zone with its previous version. For a while after a change, caches hold any mix of the two, and each mix
 * must validate (RFC 6781 section 4.1). The previous version is taken to have been served for longer than its TTLs.
 */

import { equalBytes } from '../../base/bytes.js';
import { formatDuration } from '../../base/time.js';
import { algorithmName, readDs, readRrsig, serialTime } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import { type ResourceRecord, readable, setTypeOf } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { usableDs } from '../../proof/delegation.js';
import { type Draft, draft } from '../findings.js';
import { Apex, isActive, isSameKey, listKeys, type ParentDs, rdatasOf } from '../rules/apex.js';
import { RecordStore } from './store.js';
import type { Node, ZoneTree } from './tree.js';

/**
 * The signatures on these sets need not fit another version's keys. A DNSKEY set is signed by keys in that same set,
 * and only the parent reads CDS and CDNSKEY.
 */
const KEY_TYPES = [TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY];

/** A group of sets that the same keys sign. A zone has only a few such groups. */
export interface SignerGroup {
  readonly signers: readonly { readonly keyTag: number; readonly algorithm: number }[];
  readonly example: ZoneRecord;
  sets: number;
  longestTtl: number;
}

/** As much of one version of a zone as it takes to compare it with another. */
export interface Version {
  readonly apex: Apex;
  readonly digest: Uint8Array;
  readonly groups: readonly SignerGroup[];
  /** The sets that have no signature at all, if there are any. */
  readonly unsigned: SignerGroup | undefined;
  /** The DS sets of its delegations. */
  readonly cuts: RecordStore;
}

export async function toVersion(zone: ZoneTree, now: number): Promise<Version> {
  const groups = new Map<string, SignerGroup>();
  const cuts = new RecordStore();
  await zone.walk((node) => {
    addSignerGroups(node, groups, now);
    addCut(cuts, node);
  });
  const unsigned = groups.get('');
  groups.delete('');
  const apex = new Apex(zone.apex.name, zone.apex.records, now);
  return { apex, digest: await zone.digest('sha384'), groups: [...groups.values()], unsigned, cuts };
}

/** If the node is a delegation with a DS set, adds that set and its signatures to `cuts`. */
export function addCut(cuts: RecordStore, node: Node): void {
  if (node.role !== 'delegation' || !node.first(TYPE.DS)) return;
  const id = cuts.names.add(node.name);
  for (const record of node.records) if (setTypeOf(record) === TYPE.DS) cuts.add(id, record);
}

/** The groups are keyed by their signers, so the sets that have no signature get the empty key. */
function addSignerGroups(node: Node, groups: Map<string, SignerGroup>, now: number): void {
  const signatures = readable(node.rdatas(TYPE.RRSIG), readRrsig);
  signatures.sort((a, b) => a.algorithm - b.algorithm || a.keyTag - b.keyTag);
  for (const type of node.types) {
    if (!node.isAuthoritative(type) || KEY_TYPES.includes(type)) continue;
    const live = signatures.filter((one) => one.typeCovered === type && serialTime(one.expiration, now) >= now);
    if (live.length === 0 && signatures.some((one) => one.typeCovered === type)) continue;
    const id = live.map(({ algorithm, keyTag }) => `${algorithm} ${keyTag}`).join();
    const example = node.first(type)!;
    const group = groups.get(id) ?? { signers: live, example, sets: 0, longestTtl: 0 };
    groups.set(id, group);
    group.sets++;
    for (const { ttl } of node.all(type)) group.longestTtl = Math.max(group.longestTtl, ttl);
  }
}

/** `isDsNew` tells that the parent's previous version is known, and had no DS for the zone. */
export function checkChange(previous: Version, next: Version, parentDs: ParentDs, isDsNew: boolean): Draft[] {
  const findings = [...checkSerial(previous, next)];
  // Under a DS that was there already, a few unsigned sets were a fault of the previous version, which this one mends.
  if (isDsNew || previous.groups.length === 0) findings.push(...checkSigningStarted(previous, next.apex, parentDs));
  if (previous.groups.length === 0 || next.groups.length === 0) return findings;
  const algorithmChange = [...checkAlgorithms(previous.apex, next.apex)];
  if (algorithmChange.length > 0) return [...findings, ...algorithmChange];
  return [
    ...findings,
    ...checkNewSignatures(previous, next),
    ...checkOldSignatures(previous, next),
    ...checkEntryKeys(previous.apex, next.apex, parentDs),
  ];
}

/** A changed zone needs a higher serial, in the arithmetic of RFC 1982 section 3.2. */
function* checkSerial(previous: Version, next: Version): Generator<Draft> {
  const [from, to] = [previous.apex.soa?.serial, next.apex.soa?.serial];
  if (from === undefined || to === undefined || ((to - from) | 0) > 0) return;
  if (equalBytes(previous.digest, next.digest)) return;
  const change = to === from ? `is still ${to}, though the zone has changed` : `goes back from ${from} to ${to}`;
  const message = `the serial of ${next.apex.name} ${change}, so secondaries keep the previous version until its signatures expire`;
  yield next.apex.finding('serial-not-raised', TYPE.SOA, message);
}

/** RFC 6781 section 4.1.4: an algorithm is changed by signing with both the old and the new one for a while. */
function* checkAlgorithms(previous: Apex, next: Apex): Generator<Draft> {
  const [from, to] = [previous.keys.filter(isActive), next.keys.filter(isActive)];
  if (from.length === 0 || to.length === 0) return;
  if (from.some((old) => to.some(({ algorithm }) => algorithm === old.algorithm))) return;
  const [before, after] = [from, to].map((keys) => `${algorithmName(keys[0]!.algorithm)} (${listKeys(keys)})`);
  const message = `${next.name} goes from ${before} to ${after} in one step; sign with both until the DS and every cache have changed`;
  yield next.finding('algorithm-changed', TYPE.DNSKEY, message);
}

/** The new records must validate for a resolver that has cached the old DNSKEY set. */
function* checkNewSignatures(previous: Version, next: Version): Generator<Draft> {
  for (const group of unverifiableWith(previous.apex, next)) {
    const { example, signers } = group;
    const message = `only ${listKeys(signers)} signs ${describe(group)}, and the previous version does not publish it; publish it ${keysTtl(previous.apex)} before it is relied on`;
    yield draft('key-used-early', example, message, example);
  }
}

/** The old records in a resolver's cache must validate with the new DNSKEY set. */
function* checkOldSignatures(previous: Version, next: Version): Generator<Draft> {
  for (const group of unverifiableWith(next.apex, previous)) {
    const message = `${listKeys(group.signers)} is withdrawn, but caches hold ${describe(group)} signed by it alone; keep it for ${formatDuration(group.longestTtl)} after its last use`;
    yield next.apex.finding('key-removed-early', TYPE.DNSKEY, message);
  }
}

/** RFC 6781 section 4.1.2: the DS set that is published now must lead into the DNSKEY set that caches still hold. */
function* checkEntryKeys(previous: Apex, next: Apex, parentDs: ParentDs): Generator<Draft> {
  const [from, to] = [previous.entryKeys(parentDs), next.entryKeys(parentDs)];
  if (parentDs.length > 0) {
    if (from.length > 0 || to.length === 0) return;
    const message = `the DS leads only to ${listKeys(to)}, which does not sign the previous DNSKEY set; have it sign ${keysTtl(previous)} before the old DS goes`;
    yield next.finding('key-used-early', TYPE.DNSKEY, message);
  } else if (
    from.length > 0 &&
    !from.some((old) => next.keys.some((key) => isSameKey(key, old) && next.isEntryPoint(key)))
  ) {
    const message = `${listKeys(from)} stops signing the DNSKEY set as ${listKeys(to)} starts, which is safe only if the parent has long had a DS for both`;
    yield { ...next.finding('key-removed-early', TYPE.DNSKEY, message, { severity: 'warning' }), cause: 'unknown-ds' };
  }
}

/** RFC 7583 section 3.3.1: the DS set that caches still hold must lead into the zone as it is published now. */
export function* checkCachedDs(
  { apex, isSigned }: { apex: Apex; isSigned: boolean },
  cached: readonly ResourceRecord[],
): Generator<Draft> {
  const digests = usableDs(readable(rdatasOf(cached, TYPE.DS), readDs));
  if (digests.length === 0 || (isSigned && apex.entryKeys(cached).length > 0)) return;
  const fault = isSigned ? 'no longer signs the DNSKEY set' : 'no longer signs the zone';
  const message = `caches hold the previous DS set of ${apex.name}, but ${listKeys(digests)} ${fault}; keep it for ${formatDuration(longestTtl(cached, TYPE.DS))} after its DS is removed`;
  yield apex.finding('key-removed-early', TYPE.DNSKEY, message);
}

/** A DS makes validators reject the unsigned records that caches hold from before the zone was signed. */
function* checkSigningStarted({ unsigned }: Version, next: Apex, parentDs: ParentDs): Generator<Draft> {
  const entryKeys = parentDs.length > 0 ? next.entryKeys(parentDs) : [];
  if (!unsigned || entryKeys.length === 0) return;
  const message = `the DS names ${listKeys(entryKeys)}, but caches hold ${describe(unsigned)} with no signature; serve the signed zone for ${formatDuration(unsigned.longestTtl)} before the DS is added`;
  yield next.finding('key-used-early', TYPE.DNSKEY, message);
}

/** The sets of `version` that no key of the `other` version can validate. Two different keys may share a tag. */
function unverifiableWith(other: Apex, { apex, groups }: Version): SignerGroup[] {
  const isUsable = ({ keyTag, algorithm }: SignerGroup['signers'][number]): boolean => {
    const [ours, theirs] = [apex, other].map(({ keys }) =>
      keys.filter((key) => key.keyTag === keyTag && key.algorithm === algorithm && isActive(key)),
    );
    return theirs!.some((key) => ours!.length === 0 || ours!.some((own) => isSameKey(own, key)));
  };
  return groups.filter(({ signers }) => !signers.some(isUsable));
}

function describe({ example, sets }: SignerGroup): string {
  return formatQuestion(example) + (sets > 1 ? ` and ${sets - 1} more ${sets > 2 ? 'sets' : 'set'}` : '');
}

const keysTtl = ({ records }: Apex): string => formatDuration(longestTtl(records, TYPE.DNSKEY));

function longestTtl(records: readonly ResourceRecord[], wanted: number): number {
  return records.reduce((longest, { type, ttl }) => (type === wanted ? Math.max(longest, ttl) : longest), 0);
}
