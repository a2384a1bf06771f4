/** The records that a delegation rests on: the DS records, and the addresses of the name servers. */
import { ALGORITHMS, DIGESTS, SHA1_DIGEST } from '../../crypto/algorithms.js';
import { algorithmName, type Dnskey, type Ds, KEY_FLAG, readDs } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { TYPE, typeName } from '../../dns/types.js';
import { dsMatches, usableDs } from '../../proof/delegation.js';
import { type Draft, draft, type Place } from '../findings.js';
import { type Apex, listKeys, type ParentDs, rdatasOf, SHA1_ALGORITHMS } from './apex.js';

/** The length in bytes of each of IANA's digest types. */
const DIGEST_LENGTHS = [undefined, 20, 32, 32, 48, 32, 32];

/**
 * Reports a DS or CDS whose digest has an unknown type or the wrong length (RFC 4034 section 5.1). Validators ignore such
 * a record, but BIND refuses to load a wrong length, so that is an error in a file, which is when `place` is given.
 */
export function checkDsForm(name: Name, type: number, ds: Ds, place?: Place): Draft[] {
  const length = DIGEST_LENGTHS[ds.digestType];
  if (ds.digest.length === length) return [];
  const cause = length
    ? `has a digest of ${ds.digest.length} bytes, where its type takes ${length}`
    : `has the digest type ${ds.digestType}, which no validator knows`;
  const severity = place?.line && DIGESTS.has(ds.digestType) ? 'error' : 'warning';
  const message = `the ${typeName(type)} of ${name} for key ${ds.keyTag} ${cause}`;
  return [draft('malformed-ds', { name, type }, message, place, severity)];
}

/** Reports a DS that has the tag and digest of one of the zone's `keys`, but another algorithm number. */
export function checkDsAlgorithm(name: Name, ds: Ds, keys: readonly Dnskey[], place?: Place): Draft[] {
  const key = keys.find(
    (one) => one.algorithm !== ds.algorithm && dsMatches({ ...ds, algorithm: one.algorithm }, name, one),
  );
  if (!key) return [];
  const message = `the DS of ${name} for key ${ds.keyTag} gives the algorithm as ${ds.algorithm}, but that key has ${key.algorithm} (${algorithmName(key.algorithm)}); correct the number at the parent`;
  return [draft('unmatched-ds', { name, type: TYPE.DS }, message, place)];
}

/** RFC 8624 section 3.3. A weak or unknown algorithm may be a mistake in the DS alone, so the advice allows for that. */
export function checkDsStrength(name: Name, ds: Ds, place?: Place): Draft[] {
  const question = { name, type: TYPE.DS };
  const about = `the DS of ${name} for key ${ds.keyTag}`;
  const hasGoodDigest = ds.digestType !== SHA1_DIGEST && DIGESTS.has(ds.digestType);
  const remedy = hasGoodDigest
    ? 'compare the number with the key’s, and roll the key only if they agree'
    : 'publish a SHA-256 digest in its place';
  if (ds.digestType === SHA1_DIGEST || SHA1_ALGORITHMS.has(ds.algorithm)) {
    return [draft('sha1-ds', question, `${about} rests on SHA-1; ${remedy}`, place)];
  }
  if (hasGoodDigest && ALGORITHMS.has(ds.algorithm)) return [];
  const what = hasGoodDigest ? algorithmName(ds.algorithm) : `the digest type ${ds.digestType}`;
  return [
    draft('rare-algorithm', question, `${about} uses ${what}, which most validators do not know; ${remedy}`, place),
  ];
}

/** Reports a zone's mistyped, weak, unused and unmatched DS records. */
export function* checkParentDs(apex: Apex, parentDs: ParentDs): Generator<Draft> {
  const entryKeys = apex.entryKeys(parentDs);
  if (entryKeys.length > 0) yield* checkSepFlag(apex, parentDs);
  const place = apex.records.find(({ type }) => type === TYPE.DNSKEY);
  for (const ds of readable(rdatasOf(parentDs, TYPE.DS), readDs)) {
    const mistyped = checkDsAlgorithm(apex.name, ds, apex.keys, place);
    yield* mistyped;
    // If no DS leads into the zone, the broken link is reported elsewhere, and advice on each record would only repeat it.
    if (mistyped.length > 0 || entryKeys.length === 0) continue;
    yield* checkDsStrength(apex.name, ds, place);
    if (usableDs([ds]).length === 0) continue;
    const key = apex.keys.find((one) => dsMatches(ds, apex.name, one));
    const about = `the DS of ${apex.name} for key ${ds.keyTag}`;
    if (!key) {
      const message = `${about} matches no key of the zone; remove it, unless a rollover is under way`;
      yield apex.finding('unmatched-ds', TYPE.DS, message);
    } else if (!apex.isEntryPoint(key)) {
      // RFC 4035 section 2.2 requires a signing key for each DS algorithm. If there is one, this key is only a standby.
      const isStandby = !(key.flags & KEY_FLAG.REVOKE) && entryKeys.some(({ algorithm }) => algorithm === ds.algorithm);
      const message = `${about} names a key that ${key.flags & KEY_FLAG.REVOKE ? 'is revoked' : 'does not sign the DNSKEY set'}`;
      yield apex.finding('unmatched-ds', TYPE.DS, message, { severity: isStandby ? 'notice' : 'warning' });
    }
  }
}

/** Validators ignore the SEP flag (RFC 4034 section 2.1.1), so a missing flag can be judged only with the DS. */
function* checkSepFlag(apex: Apex, parentDs: ParentDs): Generator<Draft> {
  const entryKeys = apex.entryKeys(parentDs);
  if (entryKeys.some(({ flags }) => flags & KEY_FLAG.SEP)) return;
  const idle = apex.keys.filter(({ flags }) => (flags & (KEY_FLAG.SEP | KEY_FLAG.REVOKE)) === KEY_FLAG.SEP);
  if (parentDs.length > 0) {
    const message = `validators enter ${apex.name} by ${listKeys(entryKeys)}, which lacks the SEP flag, so a signer may roll it unasked`;
    yield apex.finding('no-sep-flag', TYPE.DNSKEY, message);
  } else if (idle.length > 0) {
    const message = `${apex.name} DNSKEY has no good signature by a key-signing key, so a DS for ${listKeys(idle)} cannot lead into the zone`;
    yield apex.finding('keys-not-self-signed', TYPE.DNSKEY, message);
  }
}

/** The message for an unsigned zone that has a DS. `isDelegated` is false if an anchor stands in for the parent's DS. */
export function describeDsOverUnsigned(name: Name, isDelegated: boolean): string {
  const source = isDelegated ? 'a DS at its parent' : 'a DS or key among the anchors';
  return `${name} has ${source} but is not signed, so validators reject all its answers; sign the zone, or have the DS removed`;
}

/** What a zone holds at a name server's name. */
export type Host = 'address' | 'alias' | 'nothing';

/** A name server inside a zone can be found only through that zone (RFC 1034 section 4.2.1). `ns` names `server`. */
export function checkServerAddress(ns: Question & Place, zone: Name, server: Name, host: Host): Draft[] {
  if (host === 'address') return [];
  const about = `${server} is a name server of ${ns.name}, but`;
  const fault = host === 'alias' ? 'it is an alias, which RFC 2181 forbids' : 'it has no A or AAAA record';
  if (ns.name.equals(zone)) return [draft('no-ns-address', ns, `${about} ${fault}; BIND refuses such a zone`, ns)];
  return [draft('missing-glue', ns, `${about} ${fault}, so referrals carry no glue for it`, ns)];
}
