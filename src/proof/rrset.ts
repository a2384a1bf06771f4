import { compareBytes } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { lastOf } from '../base/list.js';
import { ALGORITHMS } from '../crypto/algorithms.js';
import { type Rrsig, readRrsig } from '../dns/dnssec.js';
import type { Name } from '../dns/name.js';
import { canonicalRdata, type ResourceRecord } from '../dns/record.js';
import { CLASS_IN, TYPE } from '../dns/types.js';

/** Records of one name and type with their signatures, in canonical form and order (RFC 4034 section 6). */
export interface RRset {
  readonly name: Name;
  readonly type: number;
  readonly rdatas: readonly Uint8Array[];
  /** In the order in which they are tried. */
  readonly signatures: readonly Rrsig[];
}

interface Group extends RRset {
  rdatas: Uint8Array[];
  signatures: Rrsig[];
  sets: readonly RRset[];
}

const NONE: readonly RRset[] = [];

/** A proof's records as sets. Nothing here depends on their order, case, TTLs or repeats, so no verdict does. */
export class RecordPool {
  /** Records that can be part of no set: those of another class, and signatures that do not parse. */
  readonly strays: ResourceRecord[] = [];
  /** Every name and type that occurs, be it only in a signature. */
  readonly groups: Group[] = [];
  /** By type, and then by name. */
  readonly #index = new Map<number, Map<string, Group>>();

  constructor(records: Iterable<ResourceRecord>) {
    for (const record of records) {
      const signature = record.type === TYPE.RRSIG ? attempt(() => readSignature(record.rdata)) : undefined;
      if (record.class !== CLASS_IN || signature instanceof DnsproofError) this.strays.push(record);
      else if (signature) this.#groupOf(record.name, signature.typeCovered).signatures.push(signature);
      else this.#groupOf(record.name, record.type).rdatas.push(canonicalRdata(record.type, record.rdata));
    }
    for (const group of this.groups) {
      group.rdatas = distinct(group.rdatas, compareBytes);
      group.signatures = distinct(group.signatures, byPreference);
      group.sets = split(group);
    }
  }

  has(type: number): boolean {
    return this.#index.has(type);
  }

  /** The set of this name and type. Only NSEC and NSEC3 can have several: see `split`. */
  find(name: Name, type: number): readonly RRset[] {
    return this.#index.get(type)?.get(name.key)?.sets ?? NONE;
  }

  /** All sets, in canonical order. */
  sets(): RRset[] {
    return this.groups.flatMap(({ sets }) => sets).sort(compareSets);
  }

  /** The sets of a type in a zone that claim a signature of that zone, in canonical order. */
  signedBy(zone: Name, type: number): RRset[] {
    return [...(this.#index.get(type)?.values() ?? [])]
      .filter(({ name, signatures }) => name.isWithin(zone) && signatures.some(({ signer }) => signer.equals(zone)))
      .sort(compareSets)
      .flatMap(({ sets }) => sets);
  }

  #groupOf(name: Name, type: number): Group {
    // The records of a set mostly stand together, which spares making their name's key.
    const last = lastOf(this.groups);
    if (last?.type === type && last.name.equals(name)) return last;
    const byName = this.#index.get(type) ?? new Map<string, Group>();
    let group = byName.get(name.key);
    if (!group) {
      group = { name: name.canonical(), type, rdatas: [], signatures: [], sets: NONE };
      this.#index.set(type, byName.set(name.key, group));
      this.groups.push(group);
    }
    return group;
  }
}

/** The signer's name is signed in lower case (RFC 6840 section 5.1). */
function readSignature(rdata: Uint8Array): Rrsig {
  const signature = readRrsig(rdata);
  return signature.signer.canonical() === signature.signer ? signature : readRrsig(canonicalRdata(TYPE.RRSIG, rdata));
}

export function compareSets(a: Pick<RRset, 'name' | 'type'>, b: Pick<RRset, 'name' | 'type'>): number {
  return a.name.compare(b.name) || a.type - b.type;
}

/**
 * A zone has one NSEC at a name, but a proof can hold more: the parent's and the child's at a cut, or those that an
 * online signer made for different questions. So each denial record is a set of its own.
 */
function split(group: RRset): readonly RRset[] {
  if (group.type === TYPE.NSEC || group.type === TYPE.NSEC3)
    return group.rdatas.map((rdata) => ({ ...group, rdatas: [rdata] }));
  return group.rdatas.length > 0 ? [group] : NONE;
}

/** No wildcard before a wildcard, then algorithms that all verifiers know, then the longest life. */
function byPreference(a: Rrsig, b: Rrsig): number {
  const universal = ({ algorithm }: Rrsig): number => Number(ALGORITHMS.get(algorithm)?.universal ?? false);
  return (
    b.labels - a.labels || universal(b) - universal(a) || b.expiration - a.expiration || compareBytes(a.rdata, b.rdata)
  );
}

function distinct<T>(items: T[], order: (a: T, b: T) => number): T[] {
  const ascends = (item: T, i: number): boolean => i === 0 || order(items[i - 1]!, item) < 0;
  return items.every(ascends) ? items : items.sort(order).filter(ascends);
}
