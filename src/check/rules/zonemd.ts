/** The digest of a whole zone (RFC 8976). */
import { equalBytes } from '../../base/bytes.js';
import { Reader } from '../../base/reader.js';
import { readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Draft } from '../findings.js';
import type { Apex } from './apex.js';

export type ZoneHash = 'sha384' | 'sha512';

const SIMPLE_SCHEME = 1;
const HASHES: readonly (ZoneHash | undefined)[] = [undefined, 'sha384', 'sha512'];

interface Zonemd {
  readonly rdata: Uint8Array;
  readonly serial: number;
  /** The record's hash function, or undefined if its scheme or algorithm is unknown. */
  readonly hash: ZoneHash | undefined;
  readonly digest: Uint8Array;
}

export function readZonemd(rdata: Uint8Array): Zonemd {
  const reader = new Reader(rdata, 'a ZONEMD record');
  const [serial, scheme, algorithm] = [reader.u32(), reader.u8(), reader.u8()];
  return { rdata, serial, hash: scheme === SIMPLE_SCHEME ? HASHES[algorithm] : undefined, digest: reader.rest() };
}

/** The hashes by which the zone's ZONEMD records can be verified. */
export function hashesOf(apex: Apex): Set<ZoneHash> {
  return new Set(readable(apex.rdatas(TYPE.ZONEMD), readZonemd).flatMap(({ hash }) => hash ?? []));
}

/**
 * One matching ZONEMD record is enough (RFC 8976 section 4). Only a zone file can be digested, so a live check gives no
 * `digestOf`. Then nothing is an error, since a resolver may have cached the SOA and ZONEMD of different versions.
 */
export function* checkZonemd(apex: Apex, digestOf?: (hash: ZoneHash) => Uint8Array): Generator<Draft> {
  const all = readable(apex.rdatas(TYPE.ZONEMD), readZonemd);
  const known = all.filter(({ hash }) => hash);
  if (all.length > 0 && known.length === 0) {
    const message = `no ZONEMD record of ${apex.name} has a scheme and a hash that are known, so nothing can verify it`;
    yield apex.finding('rare-algorithm', TYPE.ZONEMD, message);
  }
  const findFault = ({ serial, hash, digest }: Zonemd): string | undefined => {
    const current = apex.soa?.serial ?? serial;
    if (known.filter((other) => other.hash === hash).length > 1) return 'is not the only one of its scheme and hash';
    if (serial !== current) return `is for serial ${serial}, but the SOA has ${current}`;
    return digestOf && !equalBytes(digest, digestOf(hash!)) ? 'does not match the zone’s records' : undefined;
  };
  const faults = known.map(findFault);
  const severity = digestOf && !faults.includes(undefined) ? 'error' : 'warning';
  for (const [i, { rdata, hash }] of known.entries()) {
    if (!faults[i]) continue;
    const message = `the ${hash!.replace('sha', 'SHA-')} ZONEMD of ${apex.name} ${faults[i]}; compute it again`;
    yield apex.finding('zonemd-mismatch', TYPE.ZONEMD, message, { rdata, severity });
  }
}
