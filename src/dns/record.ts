import { concatBytes, toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { Writer } from '../base/writer.js';
import { Name } from './name.js';
import { type Field, fieldsOf, TYPE } from './types.js';

/** A resource record. Its RDATA stays bytes, with no compression in them. */
export interface ResourceRecord {
  readonly name: Name;
  readonly type: number;
  readonly class: number;
  readonly ttl: number;
  readonly rdata: Uint8Array;
}

/** The sizes of the fields that can stand before a name. Only `string` can as well, and it has a length byte. */
const FIELD_SIZE: Partial<Record<Field, number>> = { u8: 1, algorithm: 1, u16: 2, type: 2, u32: 4, time: 4 };

/** Reads a record. With `compressed`, `reader` must span the whole message, and names are expanded. */
export function readRecord(reader: Reader, compressed = false): ResourceRecord {
  const name = Name.read(reader, compressed);
  const type = reader.u16();
  const recordClass = reader.u16();
  const ttl = reader.u32();
  const length = reader.u16();
  let rdata = reader.take(length);
  if (compressed && length > 0 && fieldsOf(type)?.includes('name')) {
    const inside = new Reader(reader.bytes.subarray(0, reader.offset), 'a record', reader.offset - length);
    rdata = rewriteNames(type, inside, () => Name.read(inside, true)) ?? rdata;
  }
  return { name, type, class: recordClass, ttl, rdata };
}

/** Reads uncompressed records to the end. */
export function readRecords(reader: Reader): ResourceRecord[] {
  const records: ResourceRecord[] = [];
  while (reader.remaining > 0) records.push(readRecord(reader));
  return records;
}

export function writeRecord(writer: Writer, { name, type, class: recordClass, ttl, rdata }: ResourceRecord): void {
  writer.bytes(name.wire).u16(type).u16(recordClass).u32(ttl).u16(rdata.length).bytes(rdata);
}

/** Records back to back and uncompressed, which is RFC 9102's AuthenticationChain. */
export function encodeRecords(records: Iterable<ResourceRecord>): Uint8Array {
  const writer = new Writer();
  for (const record of records) writeRecord(writer, record);
  return writer.finish().slice();
}

/** RDATA as it is signed (RFC 4034 section 6.2). Bytes that do not fit the type's layout are signed as they are. */
export function canonicalRdata(type: number, rdata: Uint8Array): Uint8Array {
  if (!fieldsOf(type)?.includes('name')) return rdata;
  const reader = new Reader(rdata, 'a record');
  const lowered = attempt(() => rewriteNames(type, reader, () => Name.read(reader).canonical()));
  return lowered instanceof DnsproofError ? rdata : (lowered ?? rdata);
}

/** The RDATA at `reader` with each name replaced by what `readName` makes of it, or undefined if none changes. */
function rewriteNames(type: number, reader: Reader, readName: () => Name): Uint8Array | undefined {
  const fields = fieldsOf(type)!;
  const parts: Uint8Array[] = [];
  let copied = reader.offset;
  for (let i = 0, last = fields.lastIndexOf('name'); i <= last; i++) {
    if (fields[i] === 'addressSuffix') {
      // An A6 record with no prefix has no name (RFC 2874 section 3.1.1).
      const prefixLength = reader.u8();
      if (prefixLength === 0 || prefixLength > 128) return undefined;
      reader.skip(16 - (prefixLength >> 3));
      continue;
    }
    if (fields[i] !== 'name') {
      reader.skip(FIELD_SIZE[fields[i]!] ?? reader.u8());
      continue;
    }
    const start = reader.offset;
    const { wire } = readName();
    if (wire.every((byte, at) => byte === reader.bytes[start + at])) continue;
    parts.push(reader.bytes.subarray(copied, start), wire);
    copied = reader.offset;
  }
  return parts.length > 0 ? concatBytes([...parts, reader.bytes.subarray(copied)]) : undefined;
}

/** The type of the set that a record belongs with: its own, or the one that it signs. */
export function setTypeOf({ type, rdata }: ResourceRecord): number {
  return type === TYPE.RRSIG ? (rdata[0]! << 8) | rdata[1]! : type;
}

/** The name that is the whole RDATA of a CNAME, DNAME or NS. */
export function readTarget(rdata: Uint8Array): Name {
  const reader = new Reader(rdata, 'a record');
  const target = Name.read(reader);
  reader.end();
  return target;
}

/** RFC 2782. */
export interface Srv {
  readonly priority: number;
  readonly weight: number;
  readonly port: number;
  readonly target: Name;
}

export function readSrv(rdata: Uint8Array): Srv {
  const reader = new Reader(rdata, 'an SRV record');
  return { priority: reader.u16(), weight: reader.u16(), port: reader.u16(), target: Name.read(reader) };
}

/** The character-strings of a TXT or WALLET record. */
export function readStrings(rdata: Uint8Array): Uint8Array[] {
  const reader = new Reader(rdata, 'a text record');
  const strings: Uint8Array[] = [];
  while (reader.remaining > 0) strings.push(reader.take(reader.u8()));
  return strings;
}

/** A text record's strings as one, with a character a byte. */
export function joinStrings(rdata: Uint8Array): string {
  return toLatin1(concatBytes(readStrings(rdata)));
}

/** Reads each RDATA with `read`, and leaves out those that are malformed. */
export function readable<T>(rdatas: readonly Uint8Array[], read: (rdata: Uint8Array) => T): T[] {
  const all: T[] = [];
  for (const rdata of rdatas) {
    const one = attempt(() => read(rdata));
    if (!(one instanceof DnsproofError)) all.push(one);
  }
  return all;
}
