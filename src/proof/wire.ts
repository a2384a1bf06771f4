/** The binary forms of a proof: a bare chain, or one with RFC 9102's lifetime or BIP 353's name in front. */
import { toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { Name } from '../dns/name.js';
import { type ResourceRecord, readRecords, setTypeOf } from '../dns/record.js';
import { CLASS_IN } from '../dns/types.js';
import { LIMITS } from './limits.js';

export interface WireProof {
  /** The chain, without what stood in front of it. */
  readonly proof: Uint8Array;
  readonly records: readonly ResourceRecord[];
  /** RFC 9102's ExtSupportLifetime, in hours. */
  readonly lifetime?: number;
  /** BIP 353's `user@domain`, and the DNS name that it stands for. */
  readonly hrn?: string;
  readonly name?: Name;
}

type Prefix = Omit<WireProof, 'proof' | 'records'>;

/** Each reads what may stand in front of a chain, or gives undefined if that is not there. */
const PREFIXES: readonly ((reader: Reader) => Prefix | undefined)[] = [
  () => ({}),
  (reader) => {
    const hrn = toLatin1(reader.take(reader.u8()));
    const [, user, domain] = /^(?:\xe2\x82\xbf)?([!-?A-~]+)@([!-?A-~]+)$/.exec(hrn) ?? [];
    return user && domain ? { hrn: `${user}@${domain}`, name: paymentName(user, domain) } : undefined;
  },
  // RFC 9102's struct gives the chain a length, and its example leaves that out.
  (reader) => {
    const lifetime = reader.u16();
    return reader.u16() === reader.remaining ? { lifetime } : undefined;
  },
  (reader) => ({ lifetime: reader.u16() }),
];

/** The name that holds `user@domain`'s payment instructions (BIP 353). Both parts are ASCII. */
export function paymentName(user: string, domain: string): Name {
  return Name.fromText(`${user}.user._bitcoin-payment.${domain}`).canonical();
}

/**
 * Reads a binary proof. No form is marked, so the one that reads to the end is taken. But a short prefix also reads
 * as a label of the first record, which is then left without its signature. A `user@domain` there is taken for the
 * prefix. One byte, or a lifetime of 256 to 511 hours, is taken for a label unless `guessLifetime` is set.
 */
export function readWireProof(bytes: Uint8Array, { guessLifetime = false } = {}): WireProof {
  if (bytes.length === 0) throw inputError('empty-input', 'the proof is empty');
  let fault: DnsproofError | undefined;
  let doubtful: WireProof | undefined;
  for (const readPrefix of PREFIXES) {
    const reader = new Reader(bytes, 'the proof');
    const prefix = attempt(() => readPrefix(reader));
    if (!prefix || prefix instanceof DnsproofError) continue;
    if (prefix.lifetime !== undefined && !guessLifetime && doubtful?.records[0]?.class === CLASS_IN) break;
    const proof = reader.offset === 0 ? reader.bytes : reader.bytes.subarray(reader.offset);
    const records = attempt(() => readChain(reader));
    if (records instanceof DnsproofError) {
      if (startsWithRecord(proof)) fault ??= records;
    } else if (records.some((record) => record.class === CLASS_IN)) {
      if (prefix.hrn || hasCompany(records)) return { proof, records, ...prefix };
      doubtful ??= { ...prefix, proof, records };
    }
  }
  if (doubtful) return doubtful;
  throw (
    fault ?? inputError('not-a-proof', 'this is not a DNSSEC proof: no DNS record starts at offset 0', { offset: 0 })
  );
}

function readChain(reader: Reader): ResourceRecord[] {
  if (reader.remaining > LIMITS.proofBytes) throw tooLarge(reader.remaining);
  return readRecords(reader);
}

/** Whether another record belongs to the first one's set, as a member or as its signature. */
function hasCompany(records: readonly ResourceRecord[]): boolean {
  const first = records[0]!;
  return records.some(
    (other) =>
      other !== first &&
      other.class === first.class &&
      setTypeOf(other) === setTypeOf(first) &&
      other.name.equals(first.name),
  );
}

/** `length` is left out where reading stopped at the limit. */
export function tooLarge(length?: number): DnsproofError {
  const size = length === undefined ? 'is' : `has ${length} bytes,`;
  return inputError('proof-too-large', `the proof ${size} over the limit of 65,535 bytes`, {
    offset: LIMITS.proofBytes,
  });
}

function startsWithRecord(bytes: Uint8Array): boolean {
  const reader = new Reader(bytes, 'the proof');
  return attempt(() => Name.read(reader) && (reader.u32() & 0xffff) === CLASS_IN) === true;
}
