/** The binary forms of a proof: a bare chain, or one with RFC 9102's lifetime or BIP 353's name in front. */
import { toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { Name } from '../dns/name.js';
import { type ResourceRecord, readRecord, setTypeOf } from '../dns/record.js';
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
  (reader) => {
    const hrn = toLatin1(reader.take(reader.u8()));
    const [, user, domain] = /^(?:\xe2\x82\xbf)?([!-?A-~]+)@([!-?A-~]+)$/.exec(hrn) ?? [];
    return user && domain ? { hrn: `${user}@${domain}`, name: paymentName(user, domain) } : undefined;
  },
  () => ({}),
  (reader) => ({ lifetime: reader.u16() }),
];

/** The name that holds `user@domain`'s payment instructions (BIP 353). Both parts are ASCII. */
export function paymentName(user: string, domain: string): Name {
  return Name.fromText(`${user}.user._bitcoin-payment.${domain}`).canonical();
}

/**
 * Reads a binary proof. No form is marked, so the one that reads to the end is taken. Two can: a lifetime of 256 to
 * 511 hours reads as a label of one byte. Then the one is taken in which the first record has company.
 */
export function readWireProof(bytes: Uint8Array): WireProof {
  if (bytes.length === 0) throw inputError('empty-input', 'the proof is empty');
  let fault: DnsproofError | undefined;
  let doubtful: WireProof | undefined;
  for (const readPrefix of PREFIXES) {
    const reader = new Reader(bytes, 'the proof');
    const prefix = attempt(() => readPrefix(reader));
    if (!prefix || prefix instanceof DnsproofError) continue;
    const proof = reader.bytes.subarray(reader.offset);
    const records = attempt(() => readChain(reader));
    if (records instanceof DnsproofError) {
      if (startsWithRecord(proof)) fault ??= records;
    } else if (records.some((record) => record.class === CLASS_IN)) {
      if (hasCompany(records)) return { ...prefix, proof, records };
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
  const records: ResourceRecord[] = [];
  while (reader.remaining > 0) records.push(readRecord(reader));
  return records;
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

export function tooLarge(length: number): DnsproofError {
  return inputError('proof-too-large', `the proof has ${length} bytes, over the limit of 65,535`, {
    offset: LIMITS.proofBytes,
  });
}

function startsWithRecord(bytes: Uint8Array): boolean {
  const reader = new Reader(bytes, 'the proof');
  return attempt(() => Name.read(reader) && (reader.u32() & 0xffff) === CLASS_IN) === true;
}
