/** A zone's apex, as a file or a resolver shows it. The rules on keys, DS, CDS and ZONEMD need no more than this. */
import { equalBytes } from '../../base/bytes.js';
import { Reader } from '../../base/reader.js';
import { ALGORITHMS } from '../../crypto/algorithms.js';
import { type Dnskey, KEY_FLAG, readDnskey, readDs } from '../../dns/dnssec.js';
import { Name } from '../../dns/name.js';
import { type ResourceRecord, readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { Budget } from '../../proof/budget.js';
import { dsMatches, usableDs } from '../../proof/delegation.js';
import { ImportedKeys } from '../../proof/memory.js';
import { Failure, type Link } from '../../proof/outcome.js';
import { RecordPool, type RRset } from '../../proof/rrset.js';
import { checkSignature } from '../../proof/signature.js';
import { type Draft, draft, type FindingCode, type Place, type Severity } from '../findings.js';

export type PlacedRecord = ResourceRecord & Place;

/** The DS records that a parent or the anchors hold for a zone, or keys that the anchors pin. It is empty if unknown. */
export type ParentDs = readonly Pick<ResourceRecord, 'type' | 'rdata'>[];

/** DSA and RSASHA1, and their NSEC3 aliases. */
export const SHA1_ALGORITHMS: ReadonlySet<number> = new Set([3, 5, 6, 7]);

export const isActive = ({ flags }: Dnskey): boolean => (flags & (KEY_FLAG.ZONE | KEY_FLAG.REVOKE)) === KEY_FLAG.ZONE;
export const isSameKey = (a: Dnskey, b: Dnskey): boolean => equalBytes(a.rdata, b.rdata);
export const listKeys = (keys: readonly Pick<Dnskey, 'keyTag'>[]): string =>
  `key ${[...new Set(keys.map(({ keyTag }) => keyTag))].slice(0, 8).join(', ')}`;

export class Apex {
  readonly name: Name;
  readonly keys: readonly Dnskey[];
  readonly records: readonly PlacedRecord[];
  readonly #pool: RecordPool;
  readonly #now: number;
  readonly #hasEverySignature: boolean;
  readonly #links = new Map<number, readonly Link[]>();

  /** `hasEverySignature` is false for records from a ready-made proof, which keeps only one signature for each set. */
  constructor(name: Name, records: readonly PlacedRecord[], now: number, hasEverySignature = true) {
    this.name = name;
    this.records = records;
    this.#pool = new RecordPool(records);
    this.#now = now;
    this.#hasEverySignature = hasEverySignature;
    this.keys = readable(this.rdatas(TYPE.DNSKEY), readDnskey);
  }

  rdatas(type: number): readonly Uint8Array[] {
    return this.#set(type)?.rdatas ?? [];
  }

  get soa(): ReturnType<typeof readSoa> | undefined {
    return readable(this.rdatas(TYPE.SOA), readSoa)[0];
  }

  /** The valid signatures on a set. Those by a revoked key count too, since such a key must sign its own revocation. */
  links(type: number): readonly Link[] {
    const links = this.#links.get(type) ?? this.#verify(this.#set(type));
    this.#links.set(type, links);
    return links;
  }

  /**
   * Whether a key signs a set. The answer is also true if not all signatures are known, and if the set has no valid
   * signature at all, because that fault has a finding of its own.
   */
  isSignedBy(type: number, key: Dnskey): boolean {
    if (!this.#hasEverySignature || this.links(type).length === 0) return true;
    if (ALGORITHMS.has(key.algorithm)) return this.links(type).some((link) => isSameKey(link.key, key));
    return this.#set(type)!.signatures.some((one) => one.keyTag === key.keyTag && one.algorithm === key.algorithm);
  }

  /** Whether a DS for this key would lead into the zone (RFC 4035 section 5.2). */
  isEntryPoint(key: Dnskey): boolean {
    return isActive(key) && this.isSignedBy(TYPE.DNSKEY, key);
  }

  /** The keys through which validators enter. If the DS is unknown, the SEP flag is the only hint (RFC 3757). */
  entryKeys(parentDs: ParentDs): Dnskey[] {
    const signing = this.keys.filter((key) => this.isEntryPoint(key));
    const flagged = signing.filter(({ flags }) => flags & KEY_FLAG.SEP);
    if (parentDs.length === 0) return flagged.length > 0 ? flagged : signing;
    const digests = usableDs(readable(rdatasOf(parentDs, TYPE.DS), readDs));
    return signing.filter(
      (key) =>
        digests.some((ds) => dsMatches(ds, this.name, key)) ||
        rdatasOf(parentDs, TYPE.DNSKEY).some((pinned) => equalBytes(pinned, key.rdata)),
    );
  }

  /** A finding about one of its sets, at the line of the record with `rdata` if that is given. */
  finding(code: FindingCode, type: number, message: string, about: About = {}): Draft {
    const set = this.records.filter((record) => record.type === (type === TYPE.DS ? TYPE.DNSKEY : type));
    const place = set.find(({ rdata }) => about.rdata && equalBytes(rdata, about.rdata)) ?? set[0] ?? this.records[0];
    return draft(code, { name: this.name, type }, message, place, about.severity);
  }

  #set(type: number): RRset | undefined {
    return this.#pool.find(this.name, type)[0];
  }

  #verify(set: RRset | undefined): Link[] {
    const keys = this.keys.map((key) => ({ ...key, flags: key.flags & ~KEY_FLAG.REVOKE }));
    const context = { now: this.#now, grace: 0, budget: new Budget(), memory: new ImportedKeys() };
    try {
      const results = set?.signatures.map((one) => checkSignature(set, one, { name: this.name, keys }, context));
      return (results ?? []).filter((result): result is Link => !(result instanceof Failure));
    } catch (error) {
      if (error instanceof Failure) return [];
      throw error;
    }
  }
}

interface About {
  readonly rdata?: Uint8Array;
  readonly severity?: Severity;
}

export function rdatasOf(records: ParentDs, type: number): Uint8Array[] {
  return records.filter((record) => record.type === type).map(({ rdata }) => rdata);
}

/** RFC 1035 section 3.3.13 */
export function readSoa(rdata: Uint8Array): { serial: number; refresh: number; retry: number; expire: number } {
  const reader = new Reader(rdata, 'an SOA record');
  Name.read(reader);
  Name.read(reader);
  return { serial: reader.u32(), refresh: reader.u32(), retry: reader.u32(), expire: reader.u32() };
}
