/**
 * Reads a zone and has its signatures verified meanwhile. Signers put the keys first and keep each name's records
 * together, so a name is sent to be verified as soon as the next one starts, and its signatures are then dropped. If more
 * of its records turn up later, the name is read and verified again, so the order of records never changes the result.
 */
import type { ErrorCode } from '../../base/codes.js';
import { inputError, usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import { setTypeOf } from '../../dns/record.js';
import type { Wait, ZoneContent } from '../../dns/text/chunks.js';
import { type Include, streamZone, type ZoneRecord } from '../../dns/text/zone.js';
import { CLASS_IN, TYPE } from '../../dns/types.js';
import { RecordPool } from '../../proof/rrset.js';
import type { CheckOptions, CheckTime } from '../options.js';
import { type Scheduler, ZoneSignatures } from './scheduler.js';
import { Column, checkCountAt, tooLarge } from './store.js';
import { ZoneRecords, ZoneTree } from './tree.js';

/** A zone in master-file text. */
export interface ZoneInput {
  /**
   * Text, bytes, a stream of bytes, or a function that opens one. The last takes least memory: signatures are dropped
   * once they are checked, and the function is called again if records that come late need them back.
   */
  readonly content: ZoneContent | (() => ZoneContent);
  /** The file name to show in findings and errors. */
  readonly file?: string | undefined;
  /** The origin that completes relative names until the text gives its own. */
  readonly origin?: string | undefined;
}

/** What all the zones of one check share. */
export interface ZoneContext extends Pick<CheckOptions, 'network'> {
  readonly time: CheckTime;
  readonly scheduler: Scheduler;
  readonly include?: Include | undefined;
}

export const badZoneList = (): Error =>
  usageError('bad-argument', 'the zones must be a list of one or more `{ content }`');

export function openContent(input: ZoneInput): ZoneContent {
  const content = typeof input?.content === 'function' ? input.content() : input?.content;
  if (typeof content === 'string' || content instanceof Uint8Array || Symbol.asyncIterator in Object(content))
    return content;
  throw usageError(
    'bad-argument',
    'a zone’s `content` must be text, bytes, a stream of bytes or a function that opens one',
  );
}

export interface LoadedZone {
  readonly tree: ZoneTree;
  readonly size: number;
  /** The last batches may still be being verified while the caller runs other rules. */
  readonly signatures: ZoneSignatures;
}

type Run = readonly ZoneRecord[];

const has = (run: Run, wanted: number): boolean => run.some(({ type }) => type === wanted);

export class ZoneLoader {
  readonly #input: ZoneInput;
  readonly #context: ZoneContext;
  readonly #records = new ZoneRecords();
  /** For each name id, 1 if the name's signatures were dropped. */
  readonly #dropped = new Column();
  /** The id of the first SOA record's owner. */
  #apex: number | undefined;
  #signatures: ZoneSignatures | undefined;
  #mayDrop = false;

  constructor(input: ZoneInput, context: ZoneContext) {
    if (!input) throw badZoneList();
    this.#input = input;
    this.#context = context;
  }

  /** Reads the zone without verifying its signatures. */
  async read(): Promise<ZoneTree> {
    await this.#readRuns((run) => this.#keep(this.#records.names.add(run[0]!.name), run));
    return new ZoneTree(this.#records, this.#findApex(), this.#context.scheduler);
  }

  /** Reads the zone and verifies its signatures. A digest covers them, so none is dropped if the caller wants one. */
  async check(wantsDigest: boolean, takeOtherClass: (record: ZoneRecord) => void): Promise<LoadedZone> {
    const records = this.#records;
    const { scheduler } = this.#context;
    this.#mayDrop = typeof this.#input.content === 'function' && !wantsDigest;
    const pass = await this.#readRuns((run) => this.#take(run), takeOtherClass);

    const tree = new ZoneTree(records, this.#findApex(), this.#context.scheduler);
    // If more DNSKEY records came after the verifying had begun, every name is verified again.
    const byAllKeys = this.#verifyWith(tree.apex.records);
    const signatures = byAllKeys.keyCount === this.#signatures?.keyCount ? this.#signatures : byAllKeys;
    const needsAll = has(tree.apex.records, TYPE.ZONEMD);
    await this.#restore(pass, (id) => this.#dropped.get(id) > 0 && (needsAll || !signatures.has(id)));
    for (let id = 0; id < records.names.size; id++) {
      if (signatures.has(id) || !records.has(id, TYPE.RRSIG)) continue;
      signatures.add(id, records.records(id));
      if (scheduler.shouldYield()) await scheduler.yield('names', id, records.names.size);
    }
    signatures.flush();
    return { tree, size: pass.size, signatures };
  }

  #readRuns(take: (run: Run) => void, takeOtherClass?: (record: ZoneRecord) => void): Promise<Pass> {
    const { file, origin } = this.#input;
    const { include, scheduler } = this.#context;
    const options = { file, origin: origin === undefined ? undefined : parseName(origin), include };
    return readRuns(streamZone(openContent(this.#input), options), scheduler, take, takeOtherClass);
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
      this.#signatures = this.#verifyWith(run);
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

  /** Reads the zone a second time to get back the dropped signatures of the names that `isNeeded` picks, if any. */
  async #restore(first: Pass, isNeeded: (id: number) => boolean): Promise<void> {
    const records = this.#records;
    // For each name id, this holds 1 while the name's records are missing, and 2 once they have been read again.
    const missing = new Column();
    let count = 0;
    for (let id = 0; id < records.names.size; id++) {
      if (!isNeeded(id)) continue;
      missing.set(id, 1);
      count += records.clear(id);
    }
    if (count === 0) return;
    const second = await this.#readRuns((run) => {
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

  #verifyWith(apex: Run): ZoneSignatures {
    const keys = new RecordPool(apex.filter(({ type }) => type === TYPE.DNSKEY)).groups[0]?.rdatas ?? [];
    return new ZoneSignatures(this.#context.scheduler, apex[0]!.name, keys, this.#context.time);
  }

  #findApex(): number {
    if (this.#apex === undefined) throw this.#refuse('no-soa', 'has no SOA record, so it is not a whole zone');
    return this.#apex;
  }

  #refuse(code: ErrorCode, cause: string): Error {
    const { file } = this.#input;
    return inputError(code, `${file === undefined ? 'the zone' : printable(file)} ${cause}`, { file });
  }
}

/** RFC 4034 section 3.1 */
const SIGNER_OFFSET = 18;

/** Cuts the signature field off an RRSIG. One that covers a DS set stays whole, for the check of the child zone. */
function withoutSignature(record: ZoneRecord): Uint8Array {
  const { type, rdata, isGeneric } = record;
  if (type !== TYPE.RRSIG || isGeneric || setTypeOf(record) === TYPE.DS) return rdata;
  let end = SIGNER_OFFSET;
  while (rdata[end]) end += 1 + rdata[end]!;
  return rdata.subarray(0, end + 1);
}

const MAX_RECORDS = 50_000_000;

/** What one pass over the text saw. */
interface Pass {
  /** The number of records. */
  readonly size: number;
  /** This detects a file that was rewritten between two passes by accident. It is no defence against a forgery. */
  readonly checksum: number;
}

/** Gives `take` each run of adjacent records with one owner, and `takeOtherClass` each record that is not of class IN. */
async function readRuns(
  records: Iterable<ZoneRecord | Wait>,
  scheduler: Scheduler,
  take: (run: readonly ZoneRecord[]) => void,
  takeOtherClass?: (record: ZoneRecord) => void,
): Promise<Pass> {
  let run: ZoneRecord[] = [];
  let size = 0;
  let checksum = 0;
  for (const record of records) {
    if (record instanceof Promise) {
      await record;
      continue;
    }
    if (++size > MAX_RECORDS) throw tooLarge('50 million records');
    const { name, rdata } = record;
    checksum = (Math.imul(checksum, 31) + rdata.length + (rdata[rdata.length >> 1] ?? 0)) | 0;
    if (scheduler.shouldYield()) await scheduler.yield('records', size);
    if (record.class !== CLASS_IN) {
      takeOtherClass?.(record);
      continue;
    }
    if (run.length > 0 && name !== run[0]!.name && !name.equals(run[0]!.name)) {
      take(run);
      run = [];
    }
    checkCountAt(name, run.push(record));
  }
  if (run.length > 0) take(run);
  return { size, checksum };
}
