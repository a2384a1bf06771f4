/** Records are encoded once, when a list loads, so that a reply is made by copying. */
import dnsPacket from 'dns-packet';

/** A record from its type onwards. Its owner is added in each reply, as a pointer into the question. */
export type Encoded = Uint8Array;

/** A record for the answer section. */
export interface Entry {
  readonly record: Encoded;
  /** For an SRV record, addresses of its target for the additional section. */
  readonly additionals?: readonly Encoded[];
}

type Ownerless<Record> = Record extends unknown ? Omit<Record, 'name'> : never;

/** A header, and the root as the owner. */
const BEFORE_TYPE = 13;

/** Names in `record` must be plain ASCII, since dns-packet changes others. */
export function encodeRecord(record: Ownerless<dnsPacket.Answer>): Encoded {
  return dnsPacket.encode({ answers: [{ ...record, name: '.' }] }).subarray(BEFORE_TYPE);
}

export function encodeAddress(host: string, ttl: number): Encoded {
  return encodeRecord({ type: host.includes(':') ? 'AAAA' : 'A', ttl, data: host });
}
