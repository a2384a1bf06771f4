/** The binary forms of a proof: a bare chain, or one with RFC 9102's lifetime or BIP 353's name in front. */
import { toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { Name } from '../dns/name.js';
import { type ResourceRecord, readRecord } from '../dns/record.js';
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

/** Reads a binary proof. No form is marked, so the one that reads to the end is taken. */
export function readWireProof(bytes: Uint8Array): WireProof {
  if (bytes.length === 0) throw inputError('empty-input', 'the proof is empty');
  const faults: DnsproofError[] = [];
  let otherClass: WireProof | undefined;
  for (const readPrefix of PREFIXES) {
    const reader = new Reader(bytes, 'the proof');
    const prefix = attempt(() => readPrefix(reader));
    if (!prefix || prefix instanceof DnsproofError) continue;
    const proof = reader.bytes.subarray(reader.offset);
    const records: ResourceRecord[] = [];
    const fault = attempt(() => {
      while (reader.remaining > 0 && reader.offset <= LIMITS.proofBytes + 256) records.push(readRecord(reader));
    });
    if (!records.some((record) => record.class === CLASS_IN)) {
      if (fault && startsWithRecord(proof)) faults.push(fault);
    } else if (proof.length > LIMITS.proofBytes) faults.push(tooLarge(proof.length));
    else if (fault) faults.push(fault);
    else if (records[0]!.class === CLASS_IN) return { ...prefix, proof, records };
    else otherClass ??= { ...prefix, proof, records };
  }
  if (otherClass) return otherClass;
  throw (
    faults[0] ??
    inputError('not-a-proof', 'this is not a DNSSEC proof: no whole DNS record starts at offset 0', { offset: 0 })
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
