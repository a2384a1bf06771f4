/** Sorts a zone's NSEC3 records into chains, and holds them against its NSEC3PARAM records (RFC 5155 section 4). */
import { fromLatin1, toLatin1 } from '../../base/bytes.js';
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
import { readable } from '../../dns/record.js';
import { remembering } from '../../dns/text/tokens.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { draft } from '../findings.js';
import { checkNsec3Settings } from '../rules/denial.js';
import type { Report } from './gathered.js';
import type { Node } from './node.js';
import { type Links, Nsec3Chain } from './nsec3-chain.js';
import type { Pace } from './pace.js';
import type { ZoneTree } from './tree.js';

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

/** The records with one set of parameters. Only their hashes stay unpacked. */
class Chain implements Links {
  readonly hashes: string[] = [];
  readonly isOptOut: boolean[] = [];
  hasOptOut = false;
  readonly #ids: number[] = [];
  readonly #bitmaps: (Uint8Array | undefined)[] = [];
  /** The hash that the last link leads to. */
  #next: string | undefined;
  readonly #zone: ZoneTree;
  readonly #chain: string;

  constructor(zone: ZoneTree, chain: string) {
    this.#zone = zone;
    this.#chain = chain;
  }

  /** In the order of their hashes. */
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

async function sortIntoChains(zone: ZoneTree, pace: Pace, report: Report): Promise<Map<string, Chain>> {
  const origin = zone.apex.name;
  const chains = new Map<string, Chain>();
  const sort = ({ id, name, records, role }: Node): void => {
    for (const record of records) {
      const nsec3 = record.type === TYPE.NSEC3 && role !== 'outside' && parse(record);
      if (!nsec3) continue;
      const hash = name.labelCount === origin.labelCount + 1 ? toLatin1(name.wire.subarray(1, 1 + name.wire[0]!)) : '';
      if (/^[0-9a-v]{32}$/.test(hash) && nsec3.flags <= NSEC3_OPT_OUT && role === 'own') {
        const chain = chainOf(nsec3);
        if (!chains.has(chain)) chains.set(chain, new Chain(zone, chain));
        chains.get(chain)!.add(id, hash, nsec3, record.rdata);
      } else {
        const message = `validators ignore the NSEC3 record at ${name}: its flags are unknown, or its owner is no hash below ${origin}`;
        report([draft('extra-nsec', record, message, record, 'warning')]);
      }
    }
  };
  await pace.walk(zone, sort, TYPE.NSEC3);
  return chains;
}

/** The chains that are announced and can be checked. The others are reported. */
export async function findNsec3Chains(zone: ZoneTree, pace: Pace, report: Report): Promise<Nsec3Chain[]> {
  const origin = zone.apex.name;
  const chains = await sortIntoChains(zone, pace, report);
  const announced = announcedChains(zone.apex);
  for (const record of zone.apex.all(TYPE.NSEC3PARAM)) {
    const [algorithm, flags] = record.rdata;
    if (algorithm === NSEC3_SHA1 && flags === 0) continue;
    const message = `servers ignore the NSEC3PARAM record of ${origin}: its ${flags ? 'flags are not 0' : 'hash is not SHA-1'}`;
    report([draft('nsec3-unused', record, message, record)]);
  }
  for (const [chain, links] of chains) {
    if (announced.has(chain)) continue;
    const first = links.recordsAt(0)[0]!;
    const message = `no NSEC3PARAM record announces the chain that ${first.name} is in, so servers do not use it`;
    report([draft('nsec3-unused', first, message, first)]);
  }
  return [...announced].flatMap(([chain, { record, ...parameters }]) => {
    const links = chains.get(chain);
    report(checkNsec3Settings(origin, { ...parameters, flags: links?.hasOptOut ? NSEC3_OPT_OUT : 0 }, record));
    if (parameters.iterations > MAX_ITERATIONS) {
      report([draft('limit-exceeded', record, 'the NSEC3 chain is over the limit of 2,500 iterations', record)]);
    } else if (!links) {
      report([draft('missing-nsec', record, `no NSEC3 record has the parameters that ${origin} announces`, record)]);
    } else return new Nsec3Chain(origin, parameters, links, report);
    return [];
  });
}
