/** Reads a zone's text as runs: records that stand together and have one owner. */
import type { Wait } from '../../dns/text/chunks.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { CLASS_IN } from '../../dns/types.js';
import { tooLarge } from './columns.js';
import type { Pace } from './pace.js';
import { checkCountAt } from './store.js';

const MAX_RECORDS = 50_000_000;

export interface ZoneSource {
  readonly file: string | undefined;
  readonly canReadAgain: boolean;
  read(): Iterable<ZoneRecord | Wait>;
}

export interface Reading {
  /** In records. */
  readonly size: number;
  /** Tells a file that was written anew between two readings, though not one that was made to pass for the old. */
  readonly checksum: number;
}

/** `takeStray` gets the records of a class other than IN. */
export async function readRuns(
  source: ZoneSource,
  pace: Pace,
  take: (run: readonly ZoneRecord[]) => void,
  takeStray?: (record: ZoneRecord) => void,
): Promise<Reading> {
  let run: ZoneRecord[] = [];
  let size = 0;
  let checksum = 0;
  for (const record of source.read()) {
    if (record instanceof Promise) {
      await record;
      continue;
    }
    if (++size > MAX_RECORDS) throw tooLarge('50 million records');
    const { name, rdata } = record;
    checksum = (Math.imul(checksum, 31) + rdata.length + (rdata[rdata.length >> 1] ?? 0)) | 0;
    if (pace.isDue()) await pace.pause('records', size);
    if (record.class !== CLASS_IN) {
      takeStray?.(record);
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
