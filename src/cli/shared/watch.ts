/**
 * Notices when a server's files change. It polls, because `fs.watch` misses a file that is renamed into place, a
 * symbolic link that is pointed elsewhere, and most changes on a network drive.
 */
import { stat } from 'node:fs/promises';
import { isShortage } from '../../base/errors.js';
import { pause } from '../../transport/backoff.js';

const POLL_MS = 500;

export interface Watched {
  /** The files and folders that the user named. */
  readonly paths: readonly string[];
  /** Lists the files that matter within the folders. Their other files, such as a log, are not watched. */
  readonly listFiles?: () => Promise<readonly string[]>;
}

/**
 * Takes note of the files as they are now, and returns a function that watches them until `signal` aborts. Call this
 * before reading the files, so that a change during the reading is noticed.
 *
 * `onChange` is called once the files have changed and then stayed the same for one poll, so that a file which is still
 * being written is not read. It reports its own errors. If it rejects for a shortage on this machine, it is called again.
 */
export async function prepareWatch(
  watched: Watched,
): Promise<(onChange: () => Promise<unknown>, signal: AbortSignal) => Promise<void>> {
  const snapshot = createSnapshots(watched);
  let loaded = await snapshot();
  return async (onChange, signal) => {
    let previous = loaded;
    while (await pause(POLL_MS, signal)) {
      const current = await snapshot();
      if (current !== loaded && current === previous && !(await onChange().then(() => false, isShortage)))
        loaded = current;
      previous = current;
    }
  };
}

/** Returns a function whose result differs whenever a watched file does. Folders are listed only when they change. */
function createSnapshots({ paths, listFiles = async () => [] }: Watched): () => Promise<string> {
  let listed: { version: string; files: readonly string[] } | undefined;
  return async () => {
    const version = await versionOf(paths, 'isDirectory');
    if (listed?.version !== version) {
      listed = await listFiles().then(
        (files) => ({ version, files }),
        () => listed,
      );
    }
    return versionOf([...paths, ...(listed?.files ?? [])], 'isFile');
  };
}

/** Describes those of the paths that are of one kind. Pipes and missing files are left out. */
async function versionOf(paths: readonly string[], kind: 'isFile' | 'isDirectory'): Promise<string> {
  const versions = paths.map(async (path) => {
    const found = await stat(path).catch(() => undefined);
    return found?.[kind]() ? [path, found.ino, found.size, found.mtimeMs, found.ctimeMs] : [];
  });
  return String((await Promise.all(versions)).flat());
}
