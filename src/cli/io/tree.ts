/** Writes a directory from a stranger, whole or not at all, and nowhere but at its own path. */
import { chmod, lstat, mkdir, readdir, rename, rmdir, symlink, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { DnsproofError, inputError, refusedError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { ContentEntry } from '../../protocols/dnslink/index.js';
import { requireRoom, withTemporary } from './files.js';
import { fileError } from './input.js';

/** What Windows takes for a separator, a stream or a device, or drops from the end of a name. */
const UNSAFE_ON_WINDOWS = /[\\:<>"|?*\p{Cc}]|[. ]$|^(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)/iu;

/** Links wait in memory until the end. Each counts for its path, its target and an overhead. */
const MAX_LINK_BYTES = 32 << 20;
const LINK_OVERHEAD = 128;
/** How file systems turn down a name. */
const NAME_ERRORS: readonly unknown[] = ['ENAMETOOLONG', 'EILSEQ', 'EINVAL'];

/** How systems say that they make no symbolic links: Windows without Developer Mode, FAT, and some network drives. */
const NO_LINK_ERRORS: readonly unknown[] = ['EPERM', 'EACCES', 'ENOTSUP', 'ENOSYS', 'EISDIR'];

/** A symbolic link, by its path within the directory. */
export interface Link {
  readonly path: string;
  readonly target: string;
}

/**
 * Writes `entries`, parents first, into a directory at `path`, which must be free or an empty folder. It returns the
 * symbolic links that it left out because the system refused to make them.
 */
export async function writeTree(path: string, entries: AsyncIterable<ContentEntry>): Promise<Link[]> {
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
    return await withTemporary(dirname(target), async (temporary) => {
      // A private folder stays private, from its first entry on.
      await mkdir(temporary, existing && 0o700);
      const leftOut = await fill(temporary, entries);
      if (existing) await chmod(temporary, existing.mode);
      // Both calls fail on a folder that has gained an entry meanwhile. Windows renames over no folder at all.
      if (existing && process.platform === 'win32') await rmdir(target);
      await rename(temporary, target);
      return leftOut;
    });
  } catch (error) {
    throw error instanceof DnsproofError ? error : fileError('write', path, error);
  }
}

/** Every entry is made afresh, and the links last, so no write can pass through a link or land on another entry. */
async function fill(folder: string, entries: AsyncIterable<ContentEntry>): Promise<Link[]> {
  const links: Link[] = [];
  let linkBytes = 0;
  for await (const entry of entries) {
    checkEntry(entry, process.platform);
    const name = entry.path.join('/');
    if (entry.type === 'directory') await create(folder, name, mkdir);
    else if (entry.type === 'file') {
      await requireRoom(folder, entry.size);
      const mode = entry.executable ? 0o777 : 0o666;
      await create(folder, name, (place) => writeFile(place, entry.bytes, { flag: 'wx', mode }));
    } else {
      links.push({ path: name, target: entry.target });
      linkBytes += name.length + entry.target.length + LINK_OVERHEAD;
      if (linkBytes > MAX_LINK_BYTES) {
        throw refusedError('content-limit', 'the content is over the limit of 32 MiB of symbolic links');
      }
    }
  }
  const leftOut: Link[] = [];
  for (const link of links) {
    await create(folder, link.path, async (place) => (await makeLink(link.target, place)) || leftOut.push(link));
  }
  return leftOut;
}

/** Returns false if the system makes no symbolic links. Wine reports success and makes none, so the link is looked for. */
async function makeLink(target: string, place: string): Promise<boolean> {
  await symlink(target, place).catch((error: NodeJS.ErrnoException) => {
    if (!NO_LINK_ERRORS.includes(error.code)) throw error;
  });
  return (await lstat(place).catch(() => undefined))?.isSymbolicLink() === true;
}

async function create(folder: string, name: string, make: (place: string) => Promise<unknown>): Promise<void> {
  await make(join(folder, name)).catch((error: NodeJS.ErrnoException) => {
    const shown = quote(name, 200);
    if (error.code === 'EEXIST') {
      throw refusedError('name-clash', `this file system takes ${shown} for another of the content's names`);
    }
    if (!NAME_ERRORS.includes(error.code)) throw error;
    const cause = error.code === 'ENAMETOOLONG' ? 'is too long' : 'is no file name';
    const what = error.syscall === 'symlink' ? `the link ${shown}, or its target,` : `the content's ${shown}`;
    throw refusedError('unsafe-name', `${what} ${cause} on this file system`);
  });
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
