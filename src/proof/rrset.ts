import { compareBytes, equalBytes } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { ALGORITHMS } from '../crypto/algorithms.js';
import { type Rrsig, readRrsig } from '../dns/dnssec.js';
import { questionKey } from '../dns/message.js';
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
}

const NONE: readonly RRset[] = [];

/** A proof's records as sets. Nothing here depends on their order, case, TTLs or repeats, so no verdict does. */
export class RecordPool {
  /** Records that can be part of no set: those of another class, and signatures that do not parse. */
  readonly strays: ResourceRecord[] = [];
  /** Every name and type that occurs, be it only in a signature. */
  readonly groups: readonly RRset[];
  readonly #sets = new Map<string, readonly RRset[]>();

  constructor(records: Iterable<ResourceRecord>) {
    const groups = new Map<string, Group>();
    for (const record of records) {
      const rdata = canonicalRdata(record.type, record.rdata);
      const signature = record.type === TYPE.RRSIG ? attempt(() => readRrsig(rdata)) : undefined;
      if (record.class !== CLASS_IN || signature instanceof DnsproofError) {
        this.strays.push(record);
        continue;
      }
      const type = signature?.typeCovered ?? record.type;
      const key = questionKey({ name: record.name, type });
      let group = groups.get(key);
      if (!group) {
        group = { name: record.name.canonical(), type, rdatas: [], signatures: [] };
        groups.set(key, group);
      }
      if (signature) group.signatures.push(signature);
      else group.rdatas.push(rdata);
    }
    for (const [key, group] of groups) {
      group.rdatas = distinct(group.rdatas, compareBytes, equalBytes);
      group.signatures = distinct(group.signatures, byPreference, (a, b) => equalBytes(a.rdata, b.rdata));
      this.#sets.set(key, split(group));
    }
    this.groups = [...groups.values()];
  }

  /** The set of this name and type. Only NSEC and NSEC3 can have several: see `split`. */
  find(name: Name, type: number): readonly RRset[] {
    return this.#sets.get(questionKey({ name, type })) ?? NONE;
  }

  /** All sets, or all of one type, in canonical order. */
  sets(type?: number): RRset[] {
    return [...this.#sets.values()]
      .flat()
      .filter((set) => type === undefined || set.type === type)
      .sort(compareSets);
  }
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

function distinct<T>(items: T[], order: (a: T, b: T) => number, equal: (a: T, b: T) => boolean): T[] {
  return items.length < 2 ? items : items.sort(order).filter((item, i) => i === 0 || !equal(item, items[i - 1]!));
}
