import { usageError } from '../../base/errors.js';
import { formatTime } from '../../base/time.js';
import type { Include } from '../../dns/text/zone.js';
import type { CheckReport } from '../findings.js';
import { type CheckOptions, toCheckTime } from '../options.js';
import { ReportBuilder } from '../report.js';
import { conclude, isSource, type Kept, skipSource, warnOfSkipped } from './conclude.js';
import { examine } from './examine.js';
import { byPlace, Gathered } from './gathered.js';
import { toSources, type ZoneInputs } from './input.js';
import { type Workshop, ZoneLoader } from './load.js';
import { Pace, type ZoneProgress } from './pace.js';
import { JudgePool } from './pool.js';
import { checkStray } from './structure.js';
import { toVersion, type Version } from './version.js';

export type { ZoneInput } from './input.js';
export type { ZoneProgress } from './pace.js';

/** How zones are checked. */
export interface ZoneCheckOptions extends CheckOptions {
  /** Called now and then with how many signatures have been checked, and how far the present zone has come. */
  readonly onProgress?: ((signatures: number, progress?: ZoneProgress) => void) | undefined;
  /** Reads the file that a `$INCLUDE` names. Without it, `$INCLUDE` and `$GENERATE` are refused. */
  readonly include?: Include | undefined;
  /** The versions that are being served. Each zone must be safe to publish after the one with its origin. */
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
export async function checkZones(zones: ZoneInputs, options: ZoneCheckOptions = {}): Promise<CheckReport> {
  const time = toCheckTime(options);
  const report = new ReportBuilder(options, time.now);
  const pool = new JudgePool();
  const workshop = { time, pool, pace: new Pace(pool, options.onProgress) };
  const all = await examineEach(zones, options, workshop, report.maxFindings).finally(() => pool.close());

  const served = all.filter((zone) => !isSource(zone, all));
  for (const zone of all) {
    const { apex, file, size, lifetimes } = zone;
    const isServed = served.includes(zone);
    const { linked, findings } = isServed ? conclude(zone, served, options, time) : skipSource(zone);
    const about = {
      subject: String(apex.name),
      file,
      validUntil: Number.isFinite(lifetimes.validUntil) ? formatTime(lifetimes.validUntil) : null,
      zone: { origin: String(apex.name), records: size, linked },
    };
    const skipped = zone === served[0] ? warnOfSkipped(zone, options.skipped) : [];
    report.add(about, [...findings.sort(byPlace), ...skipped], isServed ? zone.unlisted : []);
  }
  return report.finish();
}

/** One at a time, so that no two zones' records are in memory together. */
async function examineEach(
  zones: ZoneInputs,
  options: ZoneCheckOptions,
  workshop: Workshop,
  maxFindings: number,
): Promise<Kept[]> {
  const previous = await readPrevious(options, workshop);
  const all: Kept[] = [];
  for await (const source of toSources(zones, options.include)) {
    const gathered = new Gathered(maxFindings);
    const report = gathered.reporter('stray');
    const zone = await new ZoneLoader(source, workshop).check(previous.size > 0, (stray) =>
      report([checkStray(stray)]),
    );
    const before = previous.get(zone.tree.apex.name.key);
    const change = before && ([before, await toVersion(zone.tree, workshop)] as const);
    all.push({ file: source.file, change, ...(await examine(zone, gathered, workshop, options.network)) });
  }
  const unused = [...previous.values()].find((version) => !all.some(({ change }) => change?.[0] === version));
  if (unused && !all.some(({ change }) => change)) {
    throw usageError('wrong-previous', `the previous version is of ${unused.apex.name}, which is not being checked`);
  }
  return all;
}

/** By origin. A zone's unsigned source gives way to its signed form. */
async function readPrevious(
  { previous, include }: ZoneCheckOptions,
  workshop: Workshop,
): Promise<Map<string, Version>> {
  const versions = new Map<string, Version>();
  for await (const source of previous === undefined ? [] : toSources(previous, include)) {
    const version = await toVersion(await new ZoneLoader(source, workshop).read(), workshop);
    const { name } = version.apex;
    if (!versions.get(name.key)?.signings.length) versions.set(name.key, version);
    else if (version.signings.length > 0) {
      throw usageError('wrong-previous', `there are two previous versions of ${name}; give the one that is served`);
    }
  }
  return versions;
}
