/** Records of class IN as bytes. They become objects only while a rule looks at them. */
import type { Reader } from '../../base/reader.js';
import type { Writer } from '../../base/writer.js';
import { Name } from '../../dns/name.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { CLASS_IN } from '../../dns/types.js';
import { Arena, Column, tooLarge } from './columns.js';
import { NameTable } from './names.js';

/** The most that a packed record takes beside its RDATA: a link, the fixed fields and a name. */
const HEAD_BYTES = 4 + 14 + 255;
const [GENERIC, SPELLED] = [1, 2];
/** One name's records are objects at the same time. */
const MAX_AT_NAME = 500_000;

/** Packs a record with a number for its file, and with its name only if that has capitals. */
export class RecordPacker {
  readonly files: (string | undefined)[];
  readonly #numbers = new Map<string | undefined, number>();

  constructor(files: readonly (string | undefined)[] = []) {
    this.files = [...files];
  }

  write(writer: Writer, record: ZoneRecord, rdata: Uint8Array, name = record.name): void {
    const { type, ttl, file, line, isGeneric } = record;
    if (!this.#numbers.has(file)) this.#numbers.set(file, this.files.push(file) - 1);
    const flags = (isGeneric ? GENERIC : 0) | (name.canonical() === name ? 0 : SPELLED);
    writer.u16((this.#numbers.get(file)! << 2) | flags);
    if (flags & SPELLED) writer.bytes(name.wire);
    writer.u16(type).u32(ttl).u32(line).u16(rdata.length).bytes(rdata);
  }

  /** `owner` is in lower case. */
  read(reader: Reader, owner: Name): ZoneRecord {
    const flags = reader.u16();
    const name = flags & SPELLED ? Name.read(reader) : owner;
    const type = reader.u16();
    const ttl = reader.u32();
    const line = reader.u32();
    const rdata = reader.take(reader.u16());
    const file = this.files[flags >> 2];
    return { name, type, class: CLASS_IN, ttl, rdata, file, line, isGeneric: (flags & GENERIC) > 0 };
  }
}

/** Records by the number of their name. Each links to the one before it at that name, so they may come in any order. */
export class RecordStore {
  readonly names = new NameTable();
  readonly #arena = new Arena();
  readonly #packer = new RecordPacker();
  readonly #latest = new Column();
  readonly #counts = new Column();

  /** `rdata` is what to keep of the record's. */
  add(id: number, record: ZoneRecord, rdata = record.rdata): void {
    const address = this.#arena.reserve(HEAD_BYTES + rdata.length);
    this.#packer.write(this.#arena.writer.u32(this.#latest.get(id)), record, rdata);
    this.#latest.set(id, address);
    this.#counts.set(id, checkCountAt(record.name, this.#counts.get(id) + 1));
  }

  /** Returns how many records the name had. */
  clear(id: number): number {
    const count = this.#counts.get(id);
    this.#latest.set(id, 0);
    this.#counts.set(id, 0);
    return count;
  }

  /** In the order in which they came. */
  records(id: number, name = this.names.name(id)): ZoneRecord[] {
    const records: ZoneRecord[] = [];
    for (let address = this.#latest.get(id); address > 0; ) {
      const reader = this.#arena.reader(address);
      address = reader.u32();
      records.push(this.#packer.read(reader, name));
    }
    return records.reverse();
  }

  at(name: Name): ZoneRecord[] {
    const id = this.names.find(name);
    return id === undefined ? [] : this.records(id);
  }
}

export function checkCountAt(name: Name, count: number): number {
  if (count > MAX_AT_NAME) throw tooLarge(`500,000 records at one name, ${name}`);
  return count;
}
