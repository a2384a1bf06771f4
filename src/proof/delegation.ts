/** Which of a zone's keys its parent, or an anchor, vouches for (RFC 4035 section 5.2). */
import { backend } from '#crypto';
import { concatBytes, equalBytes, scratchBytes } from '../base/bytes.js';
import { ALGORITHMS, DIGESTS, SHA1_DIGEST } from '../crypto/algorithms.js';
import { type Dnskey, type Ds, readDnskey, readDs } from '../dns/dnssec.js';
import type { Name } from '../dns/name.js';
import { TYPE } from '../dns/types.js';
import { Failure } from './outcome.js';
import type { CheckContext } from './signature.js';

/** The fixed fields of a DS or a DNSKEY. A record shorter than this names no key. */
const KEY_HEADER_LENGTH = 4;

/** What a DS set or an anchor says of a zone's keys. An anchor may give the keys themselves. */
export interface EntryPoints {
  readonly digests: readonly Ds[];
  readonly keys: readonly Dnskey[];
}

/** Undefined where it names only algorithms and digests that are not relied on. */
export function readEntryPoints(
  zone: Name,
  dsRdatas: readonly Uint8Array[],
  keyRdatas: readonly Uint8Array[],
): EntryPoints | Failure | undefined {
  const records: Ds[] = [];
  for (const rdata of dsRdatas) {
    if (rdata.length < KEY_HEADER_LENGTH) {
      return new Failure('malformed-record', { name: zone, type: TYPE.DS }, `a DS record of ${zone} is cut short`);
    }
    records.push(readDs(rdata));
  }
  const digests = usableDs(records);
  const keys = readKeys(keyRdatas).filter((key) => ALGORITHMS.has(key.algorithm));
  return digests.length + keys.length > 0 ? { digests, keys } : undefined;
}

export function readKeys(rdatas: readonly Uint8Array[]): Dnskey[] {
  // V8's optimised `map` makes another kind of array, and all that reads it would then be compiled twice.
  const keys: Dnskey[] = [];
  for (const rdata of rdatas) if (rdata.length >= KEY_HEADER_LENGTH) keys.push(readDnskey(rdata));
  return keys;
}

export function isEntryPoint({ digests, keys }: EntryPoints, zone: Name, key: Dnskey, context: CheckContext): boolean {
  return (
    keys.some(({ rdata }) => equalBytes(rdata, key.rdata)) || digests.some((ds) => dsMatches(ds, zone, key, context))
  );
}

/** The DS records that can be followed. SHA-1 counts only where there is no other (RFC 4509 section 3). */
export function usableDs(records: readonly Ds[]): readonly Ds[] {
  const known = records.filter((ds) => ALGORITHMS.has(ds.algorithm) && DIGESTS.has(ds.digestType));
  const strong = known.filter((ds) => ds.digestType !== SHA1_DIGEST);
  return strong.length > 0 ? strong : known;
}

/** RFC 4034 section 5.1.4 */
export function dsMatches(ds: Ds, zone: Name, key: Dnskey, context?: CheckContext): boolean {
  const hash = DIGESTS.get(ds.digestType);
  if (!hash || ds.keyTag !== key.keyTag || ds.algorithm !== key.algorithm) return false;
  context?.budget.spend('dsDigests', 1, { name: zone, type: TYPE.DS });
  const data = concatBytes([zone.canonical().wire, key.rdata], scratchBytes);
  return equalBytes((context?.memory.hash ?? backend.hash)(hash, data), ds.digest);
}
