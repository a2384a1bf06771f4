import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { chmod, open, realpath, rename, stat, statfs, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DnsproofError, inputError } from '../../base/errors.js';
import { fileError } from './input.js';
import { printChunk } from './output.js';

type Content = string | Uint8Array | AsyncIterable<string | Uint8Array>;

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** A smaller file is not worth asking the file system about. */
const LARGE_BYTES = 64 << 20;

/** Writes a file whole or not at all, in place of any that is there. `-` means stdout. */
export async function writeWhole(path: string, content: Content): Promise<void> {
  if (path === '-') {
    for await (const chunk of typeof content === 'string' || content instanceof Uint8Array ? [content] : content)
      await printChunk(chunk);
    return;
  }
  try {
    const existing = await stat(path).catch(() => undefined);
    // A device or a pipe cannot be renamed over. A link is followed, so that it stays a link.
    if (existing && !existing.isFile()) return await writeFile(path, content);
    const target = existing ? await realpath(path) : path;
    await withTemporary(dirname(target), async (temporary) => {
      // New content must not inherit the right to run as its owner.
      const mode = existing && existing.mode & 0o777;
      const file = await open(temporary, 'wx', mode);
      try {
        await writeFile(file, content);
        await file.sync();
      } finally {
        await file.close();
      }
      if (mode !== undefined) await chmod(temporary, mode);
      await rename(temporary, target);
    });
  } catch (error) {
    throw error instanceof DnsproofError ? error : fileError('write', path, error);
  }
}

/** Refuses a file that would only fill the disk that `folder` is on. A few blocks can describe a file of any size. */
export async function requireRoom(folder: string, size: number): Promise<void> {
  const disk = size < LARGE_BYTES ? undefined : await statfs(folder).catch(() => undefined);
  // Some network file systems report no size at all.
  if (!disk?.blocks || size <= disk.bavail * disk.bsize) return;
  throw inputError('no-room', `a file of ${size} bytes does not fit in the ${disk.bavail * disk.bsize} that are free`);
}

/** Lends a free path in `folder`. Whatever is left there is removed afterwards, even on Ctrl+C. */
export async function withTemporary<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  const path = join(folder, `.dnsproof-${randomUUID()}.part`);
  const clean = (): void => {
    remove(path);
    // Only now, so that a second Ctrl+C cannot cut the removal short.
    for (const signal of SIGNALS) process.off(signal, interrupt);
  };
  const interrupt = (signal: NodeJS.Signals): void => {
    clean();
    // Windows can hear SIGHUP, but not send it.
    process.kill(process.pid, process.platform === 'win32' ? 'SIGTERM' : signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    return await use(path);
  } finally {
    clean();
  }
}

/** A write that is still under way may add to a folder meanwhile. A failure here must not hide the one that led to it. */
function remove(path: string, tries = 3): void {
  try {
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  } catch {
    if (tries > 1) remove(path, tries - 1);
  }
}
