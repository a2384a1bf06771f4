/**
 * Compact storage for a zone's names and records. They are kept as bytes in typed arrays, where millions of them cost
 * the garbage collector nothing, and become objects only while a rule looks at them.
 */
import { type DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { Writer } from '../../base/writer.js';
import { compareNames, Name } from '../../dns/name.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { CLASS_IN } from '../../dns/types.js';

export const tooLarge = (what: string): DnsproofError =>
  inputError('zone-too-large', `the zone is over the limit of ${what}`);

/** A growing list of 32-bit numbers. Those that were never set are 0. */
export class Column {
  #values = new Uint32Array(16);

  get(index: number): number {
    return index < this.#values.length ? this.#values[index]! : 0;
  }

  set(index: number, value: number): void {
    if (index >= this.#values.length) {
      const larger = new Uint32Array(2 * index);
      larger.set(this.#values);
      this.#values = larger;
    }
    this.#values[index] = value;
  }
}

const PAGE_BITS = 20;
const PAGE_BYTES = 1 << PAGE_BITS;
const MAX_PAGES = 2 ** (32 - PAGE_BITS);

/** An append-only store of byte entries, each with a 32-bit address that is never 0. Pages grow from a small size. */
class Arena {
  readonly #pages: Uint8Array[] = [new Uint8Array()];
  #writer = new Writer(0);

  /** Makes room for an entry of up to `size` bytes and returns its address. The caller then writes it to `writer`. */
  reserve(size: number): number {
    const { length } = this.#pages.at(-1)!;
    if (this.#writer.length + size > length) {
      if (this.#pages.length === MAX_PAGES) throw tooLarge('4 GiB in packed form');
      this.#pages.push(new Uint8Array(Math.min(PAGE_BYTES, 2 * length + size + 1024)));
      this.#writer = new Writer(this.#pages.at(-1));
    }
    return (this.#pages.length - 1) * PAGE_BYTES + this.#writer.length;
  }

  get writer(): Writer {
    return this.#writer;
  }

  page(address: number): Uint8Array {
    return this.#pages[address >>> PAGE_BITS]!;
  }

  offset(address: number): number {
    return address & (PAGE_BYTES - 1);
  }

  reader(address: number): Reader {
    return new Reader(this.page(address), 'a packed zone', this.offset(address));
  }
}

/** A hash table that gives each of a zone's names an id. Ids count from 0, in order of first appearance. */
class NameTable {
  size = 0;
  readonly #arena = new Arena();
  readonly #addresses = new Column();
  readonly #hashes = new Column();
  /** Open addressing: each slot holds a name's id plus one, or 0 if it is free. */
  #slots = new Uint32Array(16);
  /** The hash is seeded at random, so that nobody can craft a zone whose names all collide. */
  readonly #seed = Math.random() * 2 ** 32;

  /** Returns the name's id, and adds the name first if it is new. */
  add(name: Name): number {
    const { wire } = name.canonical();
    const hash = this.#hash(wire);
    const slot = this.#slotOf(wire, hash);
    if (this.#slots[slot]) return this.#slots[slot] - 1;
    this.#addresses.set(this.size, this.#arena.reserve(wire.length));
    this.#arena.writer.bytes(wire);
    this.#hashes.set(this.size, hash);
    this.#slots[slot] = ++this.size;
    if (2 * this.size > this.#slots.length) this.#grow();
    return this.size - 1;
  }

  find(name: Name): number | undefined {
    const { wire } = name.canonical();
    const entry = this.#slots[this.#slotOf(wire, this.#hash(wire))]!;
    return entry ? entry - 1 : undefined;
  }

  /** Returns the name with this id, in lower case. */
  name(id: number): Name {
    return Name.read(this.#arena.reader(this.#addresses.get(id)));
  }

  /** Returns every id, with the names in canonical order. For a file that is already sorted, this takes one pass. */
  sorted(): number[] {
    const arena = this.#arena;
    return Array.from({ length: this.size }, (_, id) => id).sort((one, other) => {
      const a = this.#addresses.get(one);
      const b = this.#addresses.get(other);
      return compareNames(arena.page(a), arena.offset(a), arena.page(b), arena.offset(b));
    });
  }

  #hash(wire: Uint8Array): number {
    let hash = this.#seed | 0;
    for (let i = 0; i < wire.length; i++) {
      hash = Math.imul(hash ^ wire[i]!, 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    return hash >>> 2;
  }

  /** The slot that holds the name, or else the free one where it belongs. */
  #slotOf(wire: Uint8Array, hash: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = hash & mask; ; slot = (slot + 1) & mask) {
      const id = this.#slots[slot]! - 1;
      if (id < 0) return slot;
      if (this.#hashes.get(id) !== hash) continue;
      const address = this.#addresses.get(id);
      if (compareNames(wire, 0, this.#arena.page(address), this.#arena.offset(address)) === 0) return slot;
    }
  }

  #grow(): void {
    this.#slots = new Uint32Array(2 * this.#slots.length);
    const mask = this.#slots.length - 1;
    for (let id = 0; id < this.size; id++) {
      let slot = this.#hashes.get(id) & mask;
      while (this.#slots[slot]) slot = (slot + 1) & mask;
      this.#slots[slot] = id + 1;
    }
  }
}

/** The most bytes that a stored record takes beside its RDATA: the previous record's address, fixed fields and a name. */
const MAX_HEADER_BYTES = 4 + 14 + 255;
const [GENERIC, HAS_CAPITALS] = [1, 2];
/** All the records of one name are unpacked together, so their number must be bounded. */
const MAX_AT_NAME = 500_000;

/** Turns records into bytes and back. A file name becomes an index, and the owner is left out unless it has capitals. */
export class RecordPacker {
  readonly files: (string | undefined)[];
  readonly #numbers = new Map<string | undefined, number>();

  constructor(files: readonly (string | undefined)[] = []) {
    this.files = [...files];
  }

  write(writer: Writer, record: ZoneRecord, rdata: Uint8Array, name = record.name): void {
    const { type, ttl, file, line, isGeneric } = record;
    if (!this.#numbers.has(file)) this.#numbers.set(file, this.files.push(file) - 1);
    const flags = (isGeneric ? GENERIC : 0) | (name.canonical() === name ? 0 : HAS_CAPITALS);
    writer.u16((this.#numbers.get(file)! << 2) | flags);
    if (flags & HAS_CAPITALS) writer.bytes(name.wire);
    writer.u16(type).u32(ttl).u32(line).u16(rdata.length).bytes(rdata);
  }

  /** `owner` is the lower-case name that `write` left out. */
  read(reader: Reader, owner: Name): ZoneRecord {
    const flags = reader.u16();
    const name = flags & HAS_CAPITALS ? Name.read(reader) : owner;
    const type = reader.u16();
    const ttl = reader.u32();
    const line = reader.u32();
    const rdata = reader.take(reader.u16());
    const file = this.files[flags >> 2];
    return { name, type, class: CLASS_IN, ttl, rdata, file, line, isGeneric: (flags & GENERIC) > 0 };
  }
}

/** Records by the id of their owner. Each name's records form a linked list, so they may be added in any order. */
export class RecordStore {
  readonly names = new NameTable();
  readonly #arena = new Arena();
  readonly #packer = new RecordPacker();
  readonly #latest = new Column();
  readonly #counts = new Column();

  /** Adds a record. `rdata` replaces the record's own, for a caller that keeps only a part of it. */
  add(id: number, record: ZoneRecord, rdata = record.rdata): void {
    const address = this.#arena.reserve(MAX_HEADER_BYTES + rdata.length);
    this.#packer.write(this.#arena.writer.u32(this.#latest.get(id)), record, rdata);
    this.#latest.set(id, address);
    this.#counts.set(id, checkCountAt(record.name, this.#counts.get(id) + 1));
  }

  /** Forgets a name's records, and returns how many there were. */
  clear(id: number): number {
    const count = this.#counts.get(id);
    this.#latest.set(id, 0);
    this.#counts.set(id, 0);
    return count;
  }

  /** Returns a name's records in the order in which they were added. */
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
