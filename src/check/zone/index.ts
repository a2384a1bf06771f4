/** Checks whole zones from their text. Each is examined alone first, and then with its parent and its previous version. */
import { abortable } from '../../base/abortable.js';
import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { formatTime } from '../../base/time.js';
import type { Include } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { type CheckReport, type Draft, draft, type ZoneKeys } from '../findings.js';
import { type CheckOptions, toCheckTime } from '../options.js';
import { ReportBuilder } from '../report.js';
import { describeKeys } from '../state/keys.js';
import { snapshotOfFile } from '../state/snapshot.js';
import { byPlace, type Examined, examine } from './examine.js';
import { checkWithParent } from './link.js';
import { badZoneList, type ZoneContext, type ZoneInput, ZoneLoader } from './load.js';
import { toVersion, type Version } from './rollover.js';
import { Scheduler, type ZoneProgress } from './scheduler.js';

export type { ZoneInput, ZoneProgress };

type ZoneInputs = Iterable<ZoneInput> | AsyncIterable<ZoneInput>;

/** How zones are checked. */
export interface ZoneCheckOptions extends CheckOptions {
  /** Called now and then with how many signatures have been checked, and how far the present zone has come. */
  readonly onProgress?: ((signatures: number, progress?: ZoneProgress) => void) | undefined;
  /** Reads the file that a `$INCLUDE` names. Without it, `$INCLUDE` and `$GENERATE` are refused. */
  readonly include?: Include | undefined;
  /** The versions that are being served. Each zone must be safe to publish after its own and its parent's. */
  readonly previous?: ZoneInputs | undefined;
  /** Files that hold zones and are left out. Each gets a warning. */
  readonly skipped?: readonly string[] | undefined;
}

/**
 * Checks whole signed zones, with no network. Each zone's link to its parent is checked where its DS is among the
 * `anchors` or stands in another of the zones. It rejects with an `input` error where a zone does not parse.
 *
 * @example
 * const report = await checkZones([{ file, content: () => createReadStream(file) }], { minValidity: 7 * 86_400 });
 * for (const { line, code, message } of report.findings) console.log(line, code, message);
 */
export function checkZones(zones: ZoneInputs, options: ZoneCheckOptions = {}): Promise<CheckReport> {
  return abortable(options?.signal, () => checkEach(zones, options));
}

async function checkEach(zones: ZoneInputs, options: ZoneCheckOptions): Promise<CheckReport> {
  const time = toCheckTime(options);
  const report = new ReportBuilder(options, time.now);
  const scheduler = new Scheduler(options.onProgress, options.signal);
  const context = { time, scheduler, include: options.include, network: options.network };
  const all: Examined[] = [];
  let previous: Map<string, Version>;
  try {
    previous = await readPrevious(options.previous, context);
    // The zones are examined one at a time, so that no two zones' records are in memory together.
    for await (const input of nonEmpty(zones)) all.push(await examine(input, previous, context, report.maxFindings));
    const [first] = previous.values();
    if (first && !all.some(({ change }) => change)) {
      throw usageError('wrong-previous', `the previous version is of ${first.apex.name}, which is not being checked`);
    }
  } finally {
    scheduler.close();
  }

  const served = all.filter((zone) => !isUnsignedSource(zone, all));
  const keys: ZoneKeys[] = [];
  for (const zone of all) {
    const { apex, file, size, lifetimes } = zone;
    const isServed = served.includes(zone);
    const { linked, findings, parentDs } = isServed
      ? checkWithParent(zone, served, [...previous.values()], options, time)
      : skipSource(zone);
    if (options.keys && parentDs) keys.push(describeKeys(snapshotOfFile(apex, parentDs, time.now)));
    const about = {
      subject: String(apex.name),
      file,
      validUntil: Number.isFinite(lifetimes.validUntil) ? formatTime(lifetimes.validUntil) : null,
      zone: { origin: String(apex.name), records: size, linked },
    };
    const skipped = zone === served[0] ? warnOfSkipped(zone, options.skipped) : [];
    report.add(about, [...findings.sort(byPlace), ...skipped], isServed ? zone.unlisted : []);
  }
  return { ...report.finish(), ...(options.keys && { keys }) };
}

async function* nonEmpty(zones: ZoneInputs): AsyncGenerator<ZoneInput> {
  let isEmpty = true;
  for await (const zone of Symbol.iterator in Object(zones) || Symbol.asyncIterator in Object(zones) ? zones : []) {
    isEmpty = false;
    yield zone;
  }
  if (isEmpty) throw badZoneList();
}

/** Reads the previous versions into a map by origin. Of a zone's unsigned source and its signed form, the latter counts. */
async function readPrevious(previous: ZoneInputs | undefined, context: ZoneContext): Promise<Map<string, Version>> {
  const versions = new Map<string, Version>();
  for await (const input of previous === undefined ? [] : nonEmpty(previous)) {
    const version = await toVersion(await new ZoneLoader(input, context).read(), context.time.now);
    const { name } = version.apex;
    if (!versions.get(name.key)?.groups.length) versions.set(name.key, version);
    else if (version.groups.length > 0) {
      throw usageError('wrong-previous', `there are two previous versions of ${name}; give the one that is served`);
    }
  }
  return versions;
}

/** A folder often holds a zone twice: unsigned as it is edited, and signed. This tells whether `zone` is the former. */
function isUnsignedSource(zone: Examined, all: readonly Examined[]): boolean {
  const isSigned = ({ unverifiable }: Examined): boolean => unverifiable?.code !== 'unsigned';
  return !isSigned(zone) && all.some((other) => isSigned(other) && other.apex.name.equals(zone.apex.name));
}

function skipSource({ apex }: Examined): { linked: boolean; findings: Draft[]; parentDs?: undefined } {
  const message = `this is taken for the source of the signed ${apex.name} and is skipped`;
  return { linked: false, findings: [apex.finding('unsigned-source', TYPE.SOA, message)] };
}

function warnOfSkipped({ apex }: Examined, files: readonly string[] = []): Draft[] {
  return files.map((file) => {
    const message = `${printable(file)} holds a zone, and was not checked`;
    return draft('skipped-file', { name: apex.name, type: TYPE.SOA }, message, { file, line: 1 });
  });
}
