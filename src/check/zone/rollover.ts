/**
 * For a while after a change, caches hold any mix of the two versions, and each mix must validate (RFC 6781 section
 * 4.1). The previous version is taken to have been served for longer than its TTLs.
 */
import { equalBytes } from '../../base/bytes.js';
import { formatDuration } from '../../base/time.js';
import { algorithmName } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import { TYPE } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';
import { type Apex, isActive, isSameKey, listKeys, type ParentDs } from '../rules/apex.js';
import type { Signing, Version } from './version.js';

export function checkChange(previous: Version, next: Version, parentDs: ParentDs): Draft[] {
  const findings = [...checkSerial(previous, next)];
  if (previous.signings.length === 0 || next.signings.length === 0) return findings;
  const leap = [...checkAlgorithms(previous.apex, next.apex)];
  if (leap.length > 0) return [...findings, ...leap];
  return [
    ...findings,
    ...checkNewSignatures(previous, next),
    ...checkOldSignatures(previous, next),
    ...checkEntryKeys(previous.apex, next.apex, parentDs),
  ];
}

/** RFC 1982 section 3.2 */
function* checkSerial(previous: Version, next: Version): Generator<Draft> {
  const [from, to] = [previous.apex.soa?.serial, next.apex.soa?.serial];
  if (from === undefined || to === undefined || ((to - from) | 0) > 0) return;
  if (equalBytes(previous.digest, next.digest)) return;
  const change = to === from ? `is still ${to}, though the zone has changed` : `goes back from ${from} to ${to}`;
  const message = `the serial of ${next.apex.name} ${change}, so secondaries keep the previous version until its signatures expire`;
  yield next.apex.finding('serial-not-raised', TYPE.SOA, message);
}

/** Section 4.1.4 */
function* checkAlgorithms(previous: Apex, next: Apex): Generator<Draft> {
  const [from, to] = [previous.keys.filter(isActive), next.keys.filter(isActive)];
  if (from.length === 0 || to.length === 0) return;
  if (from.some((old) => to.some(({ algorithm }) => algorithm === old.algorithm))) return;
  const [before, after] = [from, to].map((keys) => `${algorithmName(keys[0]!.algorithm)} (${listKeys(keys)})`);
  const message = `${next.name} goes from ${before} to ${after} in one step; sign with both until the DS and every cache have changed`;
  yield next.finding('algorithm-changed', TYPE.DNSKEY, message);
}

/** New records, with the old DNSKEY set. */
function* checkNewSignatures(previous: Version, next: Version): Generator<Draft> {
  for (const signing of strandedBy(previous.apex, next)) {
    const { example, signers } = signing;
    const message = `only ${listKeys(signers)} signs ${describe(signing)}, and the previous version does not publish it; publish it ${keysTtl(previous.apex)} before it is relied on`;
    yield draft('key-used-early', example, message, example);
  }
}

/** Old records, with the new DNSKEY set. */
function* checkOldSignatures(previous: Version, next: Version): Generator<Draft> {
  for (const signing of strandedBy(next.apex, previous)) {
    const message = `${listKeys(signing.signers)} is withdrawn, but caches hold ${describe(signing)} signed by it alone; keep it for ${formatDuration(signing.longestTtl)} after its last use`;
    yield next.apex.finding('key-removed-early', TYPE.DNSKEY, message);
  }
}

/** Section 4.1.2: one DS set must lead into both DNSKEY sets. */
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

/** The sets of `version` that no key of the `other` version can validate. Two different keys may share a tag. */
function strandedBy(other: Apex, { apex, signings }: Version): Signing[] {
  const isUsable = ({ keyTag, algorithm }: Signing['signers'][number]): boolean => {
    const [ours, theirs] = [apex, other].map(({ keys }) =>
      keys.filter((key) => key.keyTag === keyTag && key.algorithm === algorithm && isActive(key)),
    );
    return theirs!.some((key) => ours!.length === 0 || ours!.some((own) => isSameKey(own, key)));
  };
  return signings.filter(({ signers }) => !signers.some(isUsable));
}

function describe({ example, sets }: Signing): string {
  return formatQuestion(example) + (sets > 1 ? ` and ${sets - 1} more ${sets > 2 ? 'sets' : 'set'}` : '');
}

function keysTtl({ records }: Apex): string {
  return formatDuration(
    records.reduce((most, { type, ttl }) => (type === TYPE.DNSKEY ? Math.max(most, ttl) : most), 0),
  );
}
