/** Sorts a zone's NSEC3 records into chains by their parameters, and checks each (RFC 5155 sections 4 and 7.1). */
import { equalBytes, fromLatin1, toLatin1 } from '../../base/bytes.js';
import { Reader } from '../../base/reader.js';
import { toBase32hex } from '../../dns/base32hex.js';
import {
  NSEC3_OPT_OUT,
  NSEC3_SHA1,
  type Nsec3,
  type Nsec3Parameters,
  readNsec3,
  readNsec3Parameters,
} from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { remembering } from '../../dns/text/tokens.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { nsec3Hash } from '../../proof/denial/nsec3.js';
import { type Draft, draft } from '../findings.js';
import { checkBitmap, checkNsec3Settings } from '../rules/denial.js';
import { bitmapOf, type ChainCheck, endsWith, listedTypes, pickRecord, type Report } from './nsec.js';
import type { Node, ZoneTree } from './tree.js';

/** RFC 5155 section 10.3 allowed no more, even with the largest keys. */
const MAX_ITERATIONS = 2500;

const chainOf = ({ hashAlgorithm, iterations, salt }: Nsec3Parameters): string =>
  `${hashAlgorithm} ${iterations} ${toLatin1(salt)}`;
const shareBitmap = remembering(fromLatin1);
const parse = ({ rdata }: ZoneRecord): Nsec3 | undefined => readable([rdata], readNsec3)[0];

/** The chains that the apex announces. One with flags is still being built, and is ignored (section 4.1.2). */
export function announcedChains(apex: Node): Map<string, Nsec3Parameters & { record: ZoneRecord }> {
  const read = (rdata: Uint8Array): Nsec3Parameters => readNsec3Parameters(new Reader(rdata, 'a record'));
  const all = apex.all(TYPE.NSEC3PARAM).flatMap((record) => {
    const [parameters] = readable([record.rdata], read);
    return parameters?.hashAlgorithm === NSEC3_SHA1 && parameters.flags === 0 ? { ...parameters, record } : [];
  });
  return new Map(all.map((parameters) => [chainOf(parameters), parameters]));
}

/** The NSEC3 records that share one set of parameters, in hash order. A record is unpacked only when it is asked for. */
class Nsec3Records {
  readonly hashes: string[] = [];
  readonly isOptOut: boolean[] = [];
  hasOptOut = false;
  readonly #ids: number[] = [];
  readonly #bitmaps: (Uint8Array | undefined)[] = [];
  /** The next hash that the last record added names. */
  #next: string | undefined;
  readonly #zone: ZoneTree;
  readonly #chain: string;

  constructor(zone: ZoneTree, chain: string) {
    this.#zone = zone;
    this.#chain = chain;
  }

  /** Records must be added in the order of their hashes. */
  add(id: number, hash: string, { flags, salt, nextHash }: Nsec3, rdata: Uint8Array): void {
    const isOptOut = flags === NSEC3_OPT_OUT;
    const last = this.#ids.length - 1;
    const isRepeat = last >= 0 && this.#ids[last] === id;
    this.hasOptOut ||= isOptOut;
    if (last >= 0 && (isRepeat || this.#next !== hash)) this.#bitmaps[last] = undefined;
    if (isRepeat) this.isOptOut[last] &&= isOptOut;
    else {
      this.#ids.push(id);
      this.hashes.push(hash);
      this.isOptOut.push(isOptOut);
      this.#bitmaps.push(shareBitmap(toLatin1(rdata.subarray(6 + salt.length + nextHash.length))));
      this.#next = toBase32hex(nextHash);
    }
  }

  /** A record's type bitmap, if it is known to be the only record at its hash and to name the next hash correctly. */
  soundBitmap(index: number): Uint8Array | undefined {
    return index < this.#ids.length - 1 ? this.#bitmaps[index] : undefined;
  }

  recordsAt(index: number): ZoneRecord[] {
    const records = this.#zone.node(this.#ids[index]!).all(TYPE.NSEC3);
    if (records.length === 1) return records;
    return records.filter((record) => {
      const nsec3 = parse(record);
      return nsec3 && nsec3.flags <= NSEC3_OPT_OUT && chainOf(nsec3) === this.#chain;
    });
  }
}

async function sortIntoChains(zone: ZoneTree, report: Report): Promise<Map<string, Nsec3Records>> {
  const origin = zone.apex.name;
  const chains = new Map<string, Nsec3Records>();
  const sort = ({ id, name, records, role }: Node): void => {
    for (const record of records) {
      const nsec3 = record.type === TYPE.NSEC3 && role !== 'outside' && parse(record);
      if (!nsec3) continue;
      const hash = name.labelCount === origin.labelCount + 1 ? toLatin1(name.wire.subarray(1, 1 + name.wire[0]!)) : '';
      if (/^[0-9a-v]{32}$/.test(hash) && nsec3.flags <= NSEC3_OPT_OUT && role === 'own') {
        const chain = chainOf(nsec3);
        if (!chains.has(chain)) chains.set(chain, new Nsec3Records(zone, chain));
        chains.get(chain)!.add(id, hash, nsec3, record.rdata);
      } else {
        const message = `validators ignore the NSEC3 record at ${name}: its flags are unknown, or its owner is no hash below ${origin}`;
        report([draft('extra-nsec', record, message, record, 'warning')]);
      }
    }
  };
  await zone.walk(sort, TYPE.NSEC3);
  return chains;
}

/** Returns a check for each chain that an NSEC3PARAM record announces, and reports the chains that cannot be used. */
export async function findNsec3Chains(zone: ZoneTree, report: Report): Promise<ChainCheck[]> {
  const origin = zone.apex.name;
  const chains = await sortIntoChains(zone, report);
  const announced = announcedChains(zone.apex);
  for (const record of zone.apex.all(TYPE.NSEC3PARAM)) {
    const [algorithm, flags] = record.rdata;
    if (algorithm === NSEC3_SHA1 && flags === 0) continue;
    const message = `servers ignore the NSEC3PARAM record of ${origin}: its ${flags ? 'flags are not 0' : 'hash is not SHA-1'}`;
    report([draft('nsec3-unused', record, message, record)]);
  }
  for (const [chain, records] of chains) {
    if (announced.has(chain)) continue;
    const first = records.recordsAt(0)[0]!;
    const message = `no NSEC3PARAM record announces the chain that ${first.name} is in, so servers do not use it`;
    report([draft('nsec3-unused', first, message, first)]);
  }
  return [...announced].flatMap(([chain, { record, ...parameters }]) => {
    const records = chains.get(chain);
    report(checkNsec3Settings(origin, { ...parameters, flags: records?.hasOptOut ? NSEC3_OPT_OUT : 0 }, record));
    if (parameters.iterations > MAX_ITERATIONS) {
      report([draft('limit-exceeded', record, 'the NSEC3 chain is over the limit of 2,500 iterations', record)]);
    } else if (!records) {
      report([draft('missing-nsec', record, `no NSEC3 record has the parameters that ${origin} announces`, record)]);
    } else return new Nsec3Chain(origin, parameters, records, report);
    return [];
  });
}

/** A name that exists in the zone, which may be an empty non-terminal. */
interface Owner {
  readonly name: Name;
  readonly hash: string;
  /** If the name has no NSEC3 record of its own, the index of the record that covers its hash. */
  readonly cover: number | undefined;
  /** Whether it must have a record. Opt-out excuses unsigned delegations, and empty names with only those below them. */
  isRequired: boolean;
  /** The node, at or below this name, that comes first in the file. A finding points to its line. */
  first: Node;
}

/** Checks that one chain is closed, has a record for every name that needs one, and has the right type bitmaps. */
class Nsec3Chain implements ChainCheck {
  readonly #origin: Name;
  readonly #parameters: Nsec3Parameters;
  readonly #records: Nsec3Records;
  readonly #report: Report;
  readonly #isMatched: Uint8Array;
  /** The names from the apex down to the one last visited. In canonical order, a name's descendants directly follow it. */
  readonly #path: Owner[] = [];

  constructor(origin: Name, parameters: Nsec3Parameters, records: Nsec3Records, report: Report) {
    this.#origin = origin;
    this.#parameters = parameters;
    this.#records = records;
    this.#report = report;
    this.#isMatched = new Uint8Array(records.hashes.length);
  }

  visit(node: Node): void {
    const types = listedTypes(node);
    if (types.length === 0) return;
    const { name } = node;
    const path = this.#path;
    while (path.length > 0 && !name.isWithin(path[path.length - 1]!.name)) this.#leave();
    for (let depth = this.#origin.labelCount + path.length; depth < name.labelCount; depth++) {
      this.#enter(name.ancestor(depth), [], false, node);
    }
    this.#enter(name, types, node.role !== 'delegation' || types.includes(TYPE.DS), node);
  }

  finish(): void {
    while (this.#path.length > 0) this.#leave();
    for (const [index, isMatched] of this.#isMatched.entries()) if (!isMatched) this.#report(this.#checkRecord(index));
  }

  #enter(name: Name, types: readonly number[], isRequired: boolean, first: Node): void {
    const hash = nsec3Hash(name, this.#parameters);
    const index = atOrBefore(this.#records.hashes, hash);
    const hasRecord = this.#records.hashes[index] === hash;
    this.#path.push({ name, hash, cover: hasRecord ? undefined : index, isRequired, first });
    if (!hasRecord) return;
    this.#isMatched[index] = 1;
    // Nearly every record is correct, and then it need not be unpacked again.
    const bitmap = this.#records.soundBitmap(index);
    if (!bitmap || !equalBytes(bitmap, bitmapOf(types))) this.#report(this.#checkRecord(index, { name, types }));
  }

  /** Finishes the deepest name on the path. Whether it needs a record is known only now that its descendants are seen. */
  #leave(): void {
    const { name, hash, cover, isRequired, first } = this.#path.pop()!;
    const parent = this.#path.at(-1);
    if (parent && first.id < parent.first.id) parent.first = first;
    // An empty non-terminal may be opted out only if every name below it is opted out too (RFC 5155 section 7.1).
    if (parent && (isRequired || cover === undefined)) parent.isRequired = true;
    if (cover === undefined) return;
    // A proof shows an opt-out span only for the next closer name, so names below that need none (section 7.2.7).
    if (!isRequired && (parent?.cover !== undefined || this.#records.isOptOut[cover])) return;
    const message = `${name} has no NSEC3 record${isRequired ? '' : ' and lies in no opt-out span'}; its hash is ${hash}`;
    this.#report([draft('missing-nsec', { name, type: TYPE.NSEC3 }, message, first.records[0])], first.id);
  }

  *#checkRecord(index: number, owner?: { name: Name; types: readonly number[] }): Generator<Draft> {
    const { hashes } = this.#records;
    const next = hashes[(index + 1) % hashes.length];
    const nextOf = ({ rdata }: ZoneRecord): string => toBase32hex(readNsec3(rdata).nextHash);
    const fits = (one: ZoneRecord): boolean =>
      nextOf(one) === next && endsWith(one.rdata, bitmapOf(owner?.types ?? []));
    const { record, second } = pickRecord(this.#records.recordsAt(index), fits);
    if (second) yield draft('extra-nsec', second, `${second.name} has more than one NSEC3 record`, second);
    const { types, nextHash } = readNsec3(record.rdata);
    if (owner) yield* checkBitmap(record, types, owner.name, owner.types);
    else {
      const message = `the NSEC3 record at ${record.name} stands for no name; one was removed after signing`;
      yield draft('extra-nsec', record, message, record);
    }
    const stated = toBase32hex(nextHash);
    if (stated === next) return;
    const message = `the NSEC3 record at ${record.name} leads to ${stated}, but the next hash is ${next}; a name was added or removed after signing`;
    yield draft('broken-nsec-chain', record, message, record);
  }
}

/** The index of a hash in the sorted list, or else of the hash before it, wrapping round to the last. */
function atOrBefore(hashes: readonly string[], hash: string): number {
  let low = 0;
  let high = hashes.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (hashes[middle]! <= hash) low = middle + 1;
    else high = middle;
  }
  return (low || hashes.length) - 1;
}
