/** Encodes a reply with its names compressed (RFC 1035 section 4.1.4). */
import { scratchBytes, toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { Writer } from '../base/writer.js';
import type { Message, Question } from './message.js';
import { Name } from './name.js';
import { HEADER_BYTES } from './query.js';
import type { ResourceRecord } from './record.js';
import { CLASS_IN, TYPE } from './types.js';

const POINTER = 0xc000;
const MAX_POINTER = 0x3fff;

/** Only RFC 1035's types may have compressed RDATA (RFC 3597 section 4). Each has so many bytes and then so many names. */
const COMPRESSIBLE: ReadonlyMap<number, readonly [bytes: number, names: number]> = new Map([
  [TYPE.NS, [0, 1]],
  [TYPE.CNAME, [0, 1]],
  [TYPE.SOA, [0, 2]],
  [TYPE.PTR, [0, 1]],
  [TYPE.MX, [2, 1]],
]);

/** The id and the flags are left zero. Only names in the same case share bytes, so that RDATA keeps its case. */
export function encodeCompressed(
  question: Question,
  { answers, authorities }: Pick<Message, 'answers' | 'authorities'>,
): Uint8Array {
  const records = answers.concat(authorities);
  const size = records.reduce((sum, { name, rdata }) => sum + name.wire.length + 10 + rdata.length, 0);
  const buffer = scratchBytes(HEADER_BYTES + question.name.wire.length + 4 + size);
  const writer = new Writer(buffer).u32(0).u16(1).u16(answers.length).u16(authorities.length).u16(0);
  const offsets = new Map<string, number>();

  function writeName(name: Name): void {
    const { wire } = name;
    const text = name.canonical() === name ? name.key : toLatin1(wire);
    for (let at = 0; wire[at]; ) {
      const suffix = text.slice(at);
      const offset = offsets.get(suffix);
      if (offset !== undefined) return void writer.u16(POINTER | offset);
      if (writer.length <= MAX_POINTER) offsets.set(suffix, writer.length);
      for (const end = at + 1 + wire[at]!; at < end; at++) writer.u8(wire[at]!);
    }
    writer.u8(0);
  }

  writeName(question.name);
  writer.u16(question.type).u16(CLASS_IN);
  for (const record of records) {
    writeName(record.name);
    const start = writer.u16(record.type).u16(record.class).u32(record.ttl).u16(0).length;
    for (const part of partsOf(record)) {
      if (part instanceof Name) writeName(part);
      else writer.bytes(part);
    }
    buffer[start - 2] = (writer.length - start) >> 8;
    buffer[start - 1] = writer.length - start;
  }
  return buffer.slice(0, writer.length);
}

/** RDATA that does not fit its type is left as it is. */
function partsOf({ type, rdata }: ResourceRecord): (Name | Uint8Array)[] {
  const layout = COMPRESSIBLE.get(type);
  if (!layout) return [rdata];
  const reader = new Reader(rdata, 'a record');
  const parts = attempt(() => [
    reader.take(layout[0]),
    ...Array.from({ length: layout[1] }, () => Name.read(reader)),
    reader.rest(),
  ]);
  return parts instanceof DnsproofError ? [rdata] : parts;
}
