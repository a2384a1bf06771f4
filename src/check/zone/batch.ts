/** A batch is the records of some names, packed as bytes so that it passes cheaply to a thread that verifies them. */
import { fromUtf8, toUtf8 } from '../../base/bytes.js';
import { Reader } from '../../base/reader.js';
import { Writer } from '../../base/writer.js';
import { readDnskey } from '../../dns/dnssec.js';
import { Name } from '../../dns/name.js';
import { readable, readTarget } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { ImportedKeys } from '../../proof/memory.js';
import type { CheckTime } from '../options.js';
import { type SetResult, SignatureRules } from '../rules/signatures.js';
import { RecordPacker } from './store.js';

/** What a thread needs in order to verify a zone's signatures. */
export interface ZoneKeys {
  /** Identifies these keys after they have been copied to a thread, so that it imports them only once. */
  readonly id: number;
  readonly origin: Uint8Array;
  readonly keys: readonly Uint8Array[];
  readonly time: CheckTime;
}

export interface Batch extends ZoneKeys {
  readonly files: readonly (string | undefined)[];
  readonly bytes: Uint8Array;
}

/** The packed results of a batch. `starts` has the offset in `bytes` of each name's results. */
export interface BatchResults {
  readonly bytes: Uint8Array;
  readonly starts: Uint32Array;
}

/** At this size, passing a batch to a thread costs about a hundredth of verifying it. */
const MAX_BATCH_SIGNATURES = 256;
const MAX_BATCH_BYTES = 120 << 10;

export class BatchWriter {
  names = 0;
  signatures = 0;
  readonly #writer = new Writer(128 << 10);
  readonly #packer = new RecordPacker();

  /** Adds all the records of one name. */
  add(records: readonly ZoneRecord[]): void {
    this.names++;
    const name = records[0]!.name.canonical();
    this.#writer.bytes(name.wire).u32(records.length);
    for (const record of records) {
      this.#packer.write(this.#writer, record, record.rdata, name);
      if (record.type === TYPE.RRSIG) this.signatures++;
    }
  }

  get isFull(): boolean {
    return this.signatures >= MAX_BATCH_SIGNATURES || this.#writer.length >= MAX_BATCH_BYTES;
  }

  finish(zoneKeys: ZoneKeys): Batch {
    return { ...zoneKeys, files: this.#packer.files, bytes: this.#writer.finish() };
  }
}

/** The rules and imported keys of this thread's previous batch, which the next one nearly always shares. */
let last: { id: number; rules: SignatureRules; memory: ImportedKeys } | undefined;

export function verifyBatch({ id, origin, keys, time, files, bytes }: Batch): BatchResults {
  if (last?.id !== id) {
    const rules = new SignatureRules({ name: readTarget(origin), keys: readable(keys, readDnskey) }, time);
    last = { id, rules, memory: new ImportedKeys() };
  }
  const { rules, memory } = last;
  const packer = new RecordPacker(files);
  const reader = new Reader(bytes, 'a batch');
  const writer = new Writer(1 << 13);
  const starts: number[] = [];
  while (reader.remaining > 0) {
    const name = Name.read(reader);
    const records: ZoneRecord[] = [];
    for (let count = reader.u32(); count > 0; count--) records.push(packer.read(reader, name));
    starts.push(writer.length);
    writeResults(writer, rules.judge(records, memory));
  }
  return { bytes: writer.finish().slice(), starts: Uint32Array.from(starts) };
}

/** Findings are packed too, since an expired zone has one for every set. */
function writeResults(writer: Writer, results: readonly SetResult[]): void {
  writer.u32(results.length);
  for (const { type, timing, findings } of results) {
    writer.u16(type).u8(Number(timing !== undefined));
    if (timing) writer.u32(timing.inception).u32(timing.expiration).u32(timing.originalTtl);
    const json = findings.length > 0 ? toUtf8(JSON.stringify(findings)) : undefined;
    writer.u32(json?.length ?? 0);
    if (json) writer.bytes(json);
  }
}

/** Unpacks the results of the name that was added to the batch at `index`. */
export function readResults({ bytes, starts }: BatchResults, index: number): SetResult[] {
  const reader = new Reader(bytes, 'a batch', starts[index]);
  const results: SetResult[] = [];
  for (let count = reader.u32(); count > 0; count--) {
    const type = reader.u16();
    const timing = reader.u8()
      ? { inception: reader.u32(), expiration: reader.u32(), originalTtl: reader.u32() }
      : undefined;
    const length = reader.u32();
    results.push({ type, timing, findings: length > 0 ? JSON.parse(fromUtf8(reader.take(length))!) : [] });
  }
  return results;
}
