/** A zone's records by owner name, and which of them the zone is authoritative for (RFC 4035 section 2.2). */

import { createHash } from 'node:crypto';
import { compareBytes } from '../../base/bytes.js';
import { Cache } from '../../base/cache.js';
import type { Name } from '../../dns/name.js';
import { canonicalRdata, encodeRecords, setTypeOf } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import type { Scheduler } from './scheduler.js';
import { Column, RecordStore } from './store.js';

/** Where a name stands in its zone. It is `occluded` below a delegation or a DNAME, and `outside` if not in the origin. */
type Role = 'own' | 'delegation' | 'occluded' | 'outside';

/** Types are ordered as signers write them: SOA, NS, and then the rest by number. */
const rankOf = (type: number): number => (type === TYPE.SOA ? -2 : type === TYPE.NS ? -1 : type);
export const compareTypes = (a: number, b: number): number => rankOf(a) - rankOf(b);

/** The records at one name. */
export class Node {
  /** Names get their ids in the order in which the file first has them. */
  readonly id: number;
  readonly name: Name;
  /** The records in file order. An RRSIG that has been checked may have had its signature field dropped. */
  readonly records: readonly ZoneRecord[];
  /** The types at this name other than RRSIG, in the order of `compareTypes`. */
  readonly types: readonly number[];
  readonly role: Role;
  /** The delegation or DNAME that an occluded node lies below. */
  readonly occludedBy: Node | undefined;

  constructor(id: number, name: Name, records: readonly ZoneRecord[], role: Role, occludedBy?: Node) {
    this.id = id;
    this.name = name;
    this.records = records;
    this.types = typesOf(records);
    this.role = role;
    this.occludedBy = occludedBy;
  }

  first(type: number): ZoneRecord | undefined {
    for (const record of this.records) if (record.type === type) return record;
    return undefined;
  }

  all(type: number): ZoneRecord[] {
    return this.records.filter((record) => record.type === type);
  }

  rdatas(type: number): Uint8Array[] {
    return this.all(type).map(({ rdata }) => rdata);
  }

  get isUnderDname(): boolean {
    return this.occludedBy?.role === 'own';
  }

  /** Whether a set of this type here is the zone's own, and so must be signed (RFC 4035 section 2.2). */
  isAuthoritative(type: number): boolean {
    return this.role === 'own' || (this.role === 'delegation' && (type === TYPE.DS || type === TYPE.NSEC));
  }
}

function typesOf(records: readonly ZoneRecord[]): number[] {
  const types: number[] = [];
  let isSorted = true;
  for (const { type } of records) {
    if (type === TYPE.RRSIG || types.includes(type)) continue;
    isSorted &&= types.length === 0 || compareTypes(types[types.length - 1]!, type) < 0;
    types.push(type);
  }
  return isSorted ? types : types.sort(compareTypes);
}

/** The types that can be looked for without unpacking a name's records. Each has one bit of a mask. */
const INDEXED = [TYPE.NS, TYPE.CNAME, TYPE.DNAME, TYPE.RRSIG, TYPE.NSEC, TYPE.NSEC3];
const bitOf = (type: number): number => (1 << (INDEXED.indexOf(type) + 1)) >> 1;
/** A node with more records than this is cached, since any number of names may refer to one server or delegation. */
const MAX_UNCACHED_RECORDS = 32;

/** Tells whether a zone has records of one of the indexed types at a name. */
export type TypeIndex = (name: Name, type: number) => boolean;

/** The records of a zone that is being read, with an index of some types. */
export class ZoneRecords extends RecordStore {
  readonly #types = new Column();

  override add(id: number, record: ZoneRecord, rdata?: Uint8Array): void {
    super.add(id, record, rdata);
    this.#types.set(id, this.#types.get(id) | bitOf(record.type));
  }

  /** Whether a name has records of `type`, which must be one of the indexed types. */
  has(id: number, type: number): boolean {
    return (this.#types.get(id) & bitOf(type)) !== 0;
  }

  /** Returns a look-up of the indexed types that does not keep the records themselves in memory. */
  typeIndex(): TypeIndex {
    const [names, types] = [this.names, this.#types];
    return (name, type) => {
      const id = names.find(name);
      return id !== undefined && (types.get(id) & bitOf(type)) !== 0;
    };
  }
}

/** A whole zone, as the rules see it. Nodes are made on demand, so compare them by `id`; only the apex is one object. */
export class ZoneTree {
  readonly apex: Node;
  readonly has: TypeIndex;
  readonly #records: ZoneRecords;
  readonly #scheduler: Scheduler;
  readonly #large = new Cache<number, Node>(1 << 20);
  #sorted: readonly number[] | undefined;

  constructor(records: ZoneRecords, apex: number, scheduler: Scheduler) {
    this.#scheduler = scheduler;
    this.#records = records;
    this.has = records.typeIndex();
    this.apex = new Node(apex, records.names.name(apex), records.records(apex), 'own');
  }

  /** The ids of the names in canonical order: all of them, or those with records of an indexed `type`. */
  ids(type?: number): readonly number[] {
    this.#sorted ??= this.#records.names.sorted();
    return type === undefined ? this.#sorted : this.#sorted.filter((id) => this.#records.has(id, type));
  }

  /** Visits the names that `ids(type)` lists. `rank` is a name's place in that list. */
  async walk(visit: (node: Node, rank: number) => unknown, type?: number): Promise<void> {
    const ids = this.ids(type);
    for (let done = 0; done < ids.length; done++) {
      const visiting = visit(this.node(ids[done]!), done);
      if (visiting instanceof Promise) await visiting;
      if (this.#scheduler.shouldYield()) await this.#scheduler.yield('names', done, ids.length);
    }
  }

  /** The zone's digest by the SIMPLE scheme of ZONEMD (RFC 8976 section 3). */
  async digest(algorithm: 'sha384' | 'sha512'): Promise<Uint8Array> {
    const hash = createHash(algorithm);
    await this.walk((node) => node.role !== 'outside' && hash.update(canonicalForm(node, node === this.apex)));
    return hash.digest();
  }

  find(name: Name): Node | undefined {
    const id = this.#records.names.find(name);
    return id === undefined ? undefined : this.node(id);
  }

  /**
   * Looks up a name within the zone as a server does (RFC 4592 section 3.3.1). `source` is the name's own node or else
   * the wildcard that answers for it, and `closest` is the nearest node at or above the name.
   */
  lookUp(name: Name): { source: Node | undefined; closest: Node } {
    let source = this.find(name);
    let closest = source;
    for (let above = name; !closest; closest = this.find(above)) {
      above = above.parent();
      source ??= this.find(above.child('*'));
    }
    // A wildcard does not answer if an empty non-terminal stands at the name, or between it and the wildcard's parent.
    const isShadowed = source && !source.name.equals(name) && this.#exists(name.ancestor(source.name.labelCount));
    return { source: isShadowed ? undefined : source, closest };
  }

  /** Whether a name has records, or is an empty non-terminal. In canonical order, its descendants directly follow it. */
  #exists(name: Name): boolean {
    const [ids, { names }] = [this.ids(), this.#records];
    let [low, high] = [0, ids.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (names.name(ids[middle]!).compare(name) < 0) low = middle + 1;
      else high = middle;
    }
    return low < ids.length && names.name(ids[low]!).isWithin(name);
  }

  node(id: number): Node {
    const node = id === this.apex.id ? this.apex : this.#large.get(id);
    if (node) return node;
    const made = this.#unpack(id);
    if (made.records.length > MAX_UNCACHED_RECORDS) this.#large.set(id, made, { size: made.records.length });
    return made;
  }

  #unpack(id: number): Node {
    const name = this.#records.names.name(id);
    const records = this.#records.records(id, name);
    if (!name.isWithin(this.apex.name)) return new Node(id, name, records, 'outside');
    const occluder = this.#findOccluder(id, name);
    if (occluder) return new Node(id, name, records, 'occluded', occluder);
    return new Node(id, name, records, this.#records.has(id, TYPE.NS) ? 'delegation' : 'own');
  }

  #findOccluder(id: number, name: Name): Node | undefined {
    const records = this.#records;
    const top = this.apex.name.labelCount + 1;
    // A DNAME at the apex does not hide the NSEC3 chain (RFC 5155 section 10.2).
    if (records.has(this.apex.id, TYPE.DNAME)) {
      return records.has(id, TYPE.NSEC3) && name.labelCount === top ? undefined : this.apex;
    }
    for (let depth = top; depth < name.labelCount; depth++) {
      const above = records.names.find(name.ancestor(depth));
      if (above !== undefined && (records.has(above, TYPE.NS) || records.has(above, TYPE.DNAME)))
        return this.node(above);
    }
    return undefined;
  }
}

/** RFC 8976 section 3.3.1: glue and occluded records count, duplicates count once, and the ZONEMD set is left out. */
function canonicalForm({ name, records }: Node, isApex: boolean): Uint8Array {
  const sorted = records
    .filter((record) => !isApex || setTypeOf(record) !== TYPE.ZONEMD)
    .map((record) => ({ ...record, name, rdata: canonicalRdata(record.type, record.rdata) }))
    .sort(byTypeAndData);
  return encodeRecords(sorted.filter((record, i) => i === 0 || byTypeAndData(sorted[i - 1]!, record) !== 0));
}

function byTypeAndData(a: ZoneRecord, b: ZoneRecord): number {
  return a.type - b.type || compareBytes(a.rdata, b.rdata);
}
