import type { CheckReport } from '../../check/findings.js';
import type { CheckOptions } from '../../check/options.js';
import { checkZones, type ZoneInput, type ZoneProgress } from '../../check/zone/index.js';
import { withProgress } from '../io/terminal.js';
import { include } from '../sources/include.js';
import { guessOrigin } from '../sources/origin.js';
import { findZoneFiles, openZoneFile } from '../sources/zone-files.js';
import type { CheckFlags } from './commands.js';

export async function checkZoneFiles(flags: CheckFlags, options: CheckOptions): Promise<CheckReport> {
  const { files, skipped } = await findZoneFiles(flags.zone ?? []);
  const previous = flags.previous && (await findZoneFiles(flags.previous)).files;
  return withProgress(flags, 'Checking the zone', (update) =>
    checkZones(readEach(files, flags), {
      ...options,
      include,
      previous: previous && readEach(previous, flags),
      skipped: skipped.filter((file) => !previous?.includes(file)),
      onProgress: (signatures, progress) =>
        update(`Checking the zone: ${describe(progress!)}, ${signatures} signatures`),
    }),
  );
}

function describe({ step, done, total }: ZoneProgress): string {
  return total === undefined ? `${done} ${step} read` : `${done} of ${total} ${step}`;
}

/** Opens the files one at a time, so that a folder's zones are never all in memory. */
async function* readEach(paths: readonly string[], { origin }: CheckFlags): AsyncGenerator<ZoneInput> {
  for (const path of paths) {
    const { file, head, content } = await openZoneFile(path);
    yield { file, content, origin: origin ?? (await guessOrigin(file, head))?.toString() };
  }
}
