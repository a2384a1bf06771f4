import { inputError } from '../../base/errors.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';

/** The records at one name, signatures included. An empty non-terminal has none. */
export type Node = readonly ResourceRecord[];

/** The set of one type at a node, then its signatures. */
export function signedSet(node: Node | undefined, type: number): ResourceRecord[] {
  const set = node?.filter((record) => record.type === type) ?? [];
  if (set.length === 0) return set;
  return set.concat(node!.filter((record) => record.type === TYPE.RRSIG && setTypeOf(record) === type));
}

/** One zone's records, indexed by name. */
export class Zone {
  readonly origin: Name;
  readonly nodes = new Map<string, ResourceRecord[]>();
  /** NSEC3 records stand apart: their owners are not names in the zone (RFC 5155 section 7.2.8). */
  readonly hashedNodes = new Map<string, ResourceRecord[]>();

  /** Records outside the zone are left out, as a name server leaves them. */
  constructor(records: readonly ResourceRecord[]) {
    const [soa, ...others] = records.filter(({ type }) => type === TYPE.SOA);
    if (!soa) throw inputError('no-soa', 'the zone has no SOA record');
    const other = others.find(({ name }) => !name.equals(soa.name));
    if (other) throw inputError('several-soa', `the zone has SOA records at both ${soa.name} and ${other.name}`);
    this.origin = soa.name;
    this.nodes.set(this.origin.key, []);
    for (const record of records) {
      // A zone transfer repeats the SOA at its end.
      if (record.name.isWithin(this.origin) && (record.type !== TYPE.SOA || record === soa)) this.#add(record);
    }
  }

  get apex(): Node {
    return this.nodes.get(this.origin.key)!;
  }

  get isSigned(): boolean {
    return this.apex.some(({ type }) => type === TYPE.RRSIG);
  }

  #add(record: ResourceRecord): void {
    const nodes = setTypeOf(record) === TYPE.NSEC3 ? this.hashedNodes : this.nodes;
    const node = nodes.get(record.name.key);
    if (node) return void node.push(record);
    nodes.set(record.name.key, [record]);
    if (nodes === this.hashedNodes) return;
    for (let above = record.name.parent(); !nodes.has(above.key); above = above.parent()) nodes.set(above.key, []);
  }
}
