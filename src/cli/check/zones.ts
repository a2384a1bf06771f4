import type { CheckReport } from '../../check/findings.js';
import type { CheckOptions } from '../../check/options.js';
import { checkZones, type ZoneProgress } from '../../check/zone/index.js';
import { includeFile } from '../../source/include.js';
import { findZones } from '../../source/zones.js';
import { Input } from '../io/input.js';
import { withProgress } from '../io/terminal.js';
import type { CheckFlags } from './commands.js';

export async function checkZoneFiles(flags: CheckFlags, options: CheckOptions): Promise<CheckReport> {
  const reading = { origin: flags.origin, openStream: (path: string) => new Input(path) };
  const { zones, skipped } = await findZones(flags.zone ?? [], reading);
  const previous = flags.previous && (await findZones(flags.previous, reading));
  return withProgress(flags, 'Checking the zone', (update) =>
    checkZones(zones, {
      ...options,
      include: includeFile,
      previous: previous?.zones,
      skipped: skipped.filter((file) => !previous?.files.includes(file)),
      onProgress: (signatures, progress) =>
        update(`Checking the zone: ${describe(progress!)}, ${signatures} signatures`),
    }),
  );
}

function describe({ step, done, total }: ZoneProgress): string {
  return total === undefined ? `${done} ${step} read` : `${done} of ${total} ${step}`;
}
