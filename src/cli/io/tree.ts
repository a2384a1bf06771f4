/** Writes a directory from a stranger, whole or not at all, and nowhere but at its own path. */
import { lstat, mkdir, readdir, rename, rmdir, symlink, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { DnsproofError, inputError, refusedError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { ContentEntry } from '../../dnslink/index.js';
import { withTemporary } from './files.js';
import { fileError } from './input.js';

/** What Windows takes for a separator, a stream or a device, or drops from the end of a name. */
const UNSAFE_ON_WINDOWS = /[\\:<>"|?*\p{Cc}]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/iu;

/** `entries` are those within the directory, parents first. `path` must be free, or an empty folder. */
export async function writeTree(path: string, entries: AsyncIterable<ContentEntry>): Promise<void> {
  const target = resolve(path);
  try {
    const existing = await lstat(target).catch(() => undefined);
    if (existing && !(existing.isDirectory() && (await readdir(target)).length === 0)) {
      throw inputError('output-exists', `${path} is in the way: a directory needs a free path or an empty folder`, {
        file: path,
      });
    }
    // The folder is replaced, and a shell would be left standing in the old one.
    if (target === resolve())
      throw inputError('output-exists', 'the working folder cannot be the output; name a new one', { file: path });
    await withTemporary(dirname(target), async (temporary) => {
      await mkdir(temporary);
      await fill(temporary, entries);
      // Both calls fail on a folder that has gained an entry meanwhile. Windows renames over no folder at all.
      if (existing && process.platform === 'win32') await rmdir(target);
      await rename(temporary, target);
    });
  } catch (error) {
    throw error instanceof DnsproofError ? error : fileError('write', path, error);
  }
}

/** Every entry is made afresh, and the links last, so no write can pass through a link or land on another entry. */
async function fill(folder: string, entries: AsyncIterable<ContentEntry>): Promise<void> {
  const links: (ContentEntry & { type: 'symlink' })[] = [];
  const create = async ({ path }: ContentEntry, make: (place: string) => Promise<unknown>): Promise<void> => {
    await make(join(folder, ...path)).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'EEXIST') throw error;
      throw refusedError(
        'name-clash',
        `this file system takes ${quote(path.join('/'))} for another of the content's names`,
      );
    });
  };
  for await (const entry of entries) {
    checkEntry(entry, process.platform);
    if (entry.type === 'symlink') links.push(entry);
    else if (entry.type === 'directory') await create(entry, mkdir);
    else
      await create(entry, (place) =>
        writeFile(place, entry.bytes, { flag: 'wx', mode: entry.executable ? 0o777 : 0o666 }),
      );
  }
  for (const link of links) await create(link, (place) => symlink(link.target, place));
}

export function checkEntry(entry: ContentEntry, platform: NodeJS.Platform): void {
  const isUnsafe = (name: string): boolean => platform === 'win32' && UNSAFE_ON_WINDOWS.test(name);
  const shown = quote(entry.path.join('/'), 200);
  if (entry.path.some(isUnsafe)) throw refusedError('unsafe-name', `the content's ${shown} is no file name on Windows`);
  if (entry.type !== 'symlink') return;
  // A `..` after a name could climb out of another link, so only those at the start are allowed.
  const steps = entry.target.split('/').filter((step) => step !== '' && step !== '.');
  const climbs = steps.lastIndexOf('..') + 1;
  const staysInside = climbs < entry.path.length && steps.slice(0, climbs).every((step) => step === '..');
  if (!staysInside || /^\/|^$|\0/.test(entry.target) || steps.slice(climbs).some(isUnsafe)) {
    const advice = 'fetch the files that you need, or use --format car';
    throw refusedError(
      'unsafe-symlink',
      `the link ${shown} points to ${quote(entry.target)}, which may lie outside the directory; ${advice}`,
    );
  }
}
