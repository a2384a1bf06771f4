/**
 * Reads a zone, and has its signatures checked meanwhile. Signers put the keys first and keep each name's records
 * together, so a name is judged as soon as the next one starts, and its signatures are dropped. Where that turns out
 * to have been too early, the name is read and judged again, so that the order of records changes nothing.
 */
import { inputError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { setTypeOf } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { RecordPool } from '../../proof/rrset.js';
import type { CheckTime } from '../options.js';
import { Column } from './columns.js';
import type { Pace } from './pace.js';
import type { JudgePool } from './pool.js';
import { type Reading, readRuns, type ZoneSource } from './runs.js';
import { ZoneSignatures } from './signatures.js';
import { ZoneRecords, ZoneTree } from './tree.js';

/** What all the zones of one check share. */
export interface Workshop {
  readonly time: CheckTime;
  readonly pool: JudgePool;
  readonly pace: Pace;
}

export interface LoadedZone {
  readonly tree: ZoneTree;
  readonly size: number;
  /** The last of them are checked while the caller does other work. */
  readonly signatures: ZoneSignatures;
}

type Run = readonly ZoneRecord[];

const has = (run: Run, wanted: number): boolean => run.some(({ type }) => type === wanted);

export class ZoneLoader {
  readonly #source: ZoneSource;
  readonly #workshop: Workshop;
  readonly #records = new ZoneRecords();
  /** By name: 1 if its signatures are dropped. */
  readonly #dropped = new Column();
  /** The owner of the first SOA. */
  #apex: number | undefined;
  #signatures: ZoneSignatures | undefined;
  #mayDrop = false;

  constructor(source: ZoneSource, workshop: Workshop) {
    this.#source = source;
    this.#workshop = workshop;
  }

  /** For a zone whose signatures need no check. */
  async read(): Promise<ZoneTree> {
    await readRuns(this.#source, this.#workshop.pace, (run) => this.#keep(this.#records.names.add(run[0]!.name), run));
    return new ZoneTree(this.#records, this.#findApex());
  }

  /** A digest covers the signatures, so they are kept where one is wanted, as they are for a ZONEMD. */
  async check(wantsDigest: boolean, takeStray: (record: ZoneRecord) => void): Promise<LoadedZone> {
    const records = this.#records;
    const { pace } = this.#workshop;
    this.#mayDrop = this.#source.canReadAgain && !wantsDigest;
    const reading = await readRuns(this.#source, pace, (run) => this.#take(run), takeStray);

    const tree = new ZoneTree(records, this.#findApex());
    const byAllKeys = this.#judgeBy(tree.apex.records);
    const signatures = byAllKeys.keyCount === this.#signatures?.keyCount ? this.#signatures : byAllKeys;
    const needsAll = has(tree.apex.records, TYPE.ZONEMD);
    await this.#restore(reading, (id) => this.#dropped.get(id) > 0 && (needsAll || !signatures.has(id)));
    for (let id = 0; id < records.names.size; id++) {
      if (signatures.has(id) || !records.has(id, TYPE.RRSIG)) continue;
      signatures.add(id, records.records(id));
      if (pace.isDue()) await pace.pause('names', id, records.names.size);
    }
    signatures.flush();
    return { tree, size: reading.size, signatures };
  }

  #take(run: Run): void {
    const { names } = this.#records;
    const known = names.size;
    const id = names.add(run[0]!.name);
    if (id < known) this.#signatures?.forget(id);
    else if (this.#signatures && has(run, TYPE.RRSIG)) {
      this.#signatures.add(id, run);
      if (this.#mayDrop) this.#dropped.set(id, 1);
    } else if (this.#apex === undefined && has(run, TYPE.SOA) && has(run, TYPE.DNSKEY)) {
      this.#signatures = this.#judgeBy(run);
      if (has(run, TYPE.ZONEMD)) this.#mayDrop = false;
    }
    this.#keep(id, run);
  }

  #keep(id: number, run: Run): void {
    const drops = this.#dropped.get(id) > 0;
    for (const record of run) {
      this.#records.add(id, record, drops ? withoutSignature(record) : record.rdata);
      if (record.type === TYPE.SOA) this.#apex ??= id;
    }
  }

  /** Reads the zone again, if there are names that need the signatures that were dropped. */
  async #restore(first: Reading, isNeeded: (id: number) => boolean): Promise<void> {
    const records = this.#records;
    const missing = new Column();
    let count = 0;
    for (let id = 0; id < records.names.size; id++) {
      if (!isNeeded(id)) continue;
      missing.set(id, 1);
      count += records.clear(id);
    }
    if (count === 0) return;
    const second = await readRuns(this.#source, this.#workshop.pace, (run) => {
      const id = records.names.find(run[0]!.name);
      if (id === undefined || !missing.get(id)) return;
      for (const record of run) records.add(id, record);
      missing.set(id, 2);
      count -= run.length;
    });
    let isSame = count === 0 && second.size === first.size && second.checksum === first.checksum;
    for (let id = 0; id < records.names.size; id++) isSame &&= missing.get(id) !== 1;
    if (!isSame) throw this.#refuse('zone-changed', 'changed while it was being checked; check it again');
  }

  #judgeBy(apex: Run): ZoneSignatures {
    const keys = new RecordPool(apex.filter(({ type }) => type === TYPE.DNSKEY)).groups[0]?.rdatas ?? [];
    return new ZoneSignatures(this.#workshop.pool, apex[0]!.name, keys, this.#workshop.time);
  }

  #findApex(): number {
    if (this.#apex === undefined) throw this.#refuse('no-soa', 'has no SOA record, so it is not a whole zone');
    return this.#apex;
  }

  #refuse(code: string, cause: string): Error {
    const { file } = this.#source;
    return inputError(code, `${file === undefined ? 'the zone' : printable(file)} ${cause}`, { file });
  }
}

/** RFC 4034 section 3.1 */
const SIGNER_OFFSET = 18;

/** The signature on a DS set stays, for a child zone that is checked later. */
function withoutSignature(record: ZoneRecord): Uint8Array {
  const { type, rdata, isGeneric } = record;
  if (type !== TYPE.RRSIG || isGeneric || setTypeOf(record) === TYPE.DS) return rdata;
  let end = SIGNER_OFFSET;
  while (rdata[end]) end += 1 + rdata[end]!;
  return rdata.subarray(0, end + 1);
}
