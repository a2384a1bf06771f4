import { randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import { chmod, open, realpath, rename, stat, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DnsproofError } from '../../base/errors.js';
import { fileError } from './input.js';
import { printChunk } from './output.js';

type Content = string | Uint8Array | AsyncIterable<string | Uint8Array>;

const SIGNALS = ['SIGINT', 'SIGTERM'] as const;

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
      const file = await open(temporary, 'wx', existing?.mode);
      try {
        await writeFile(file, content);
        await file.sync();
      } finally {
        await file.close();
      }
      if (existing) await chmod(temporary, existing.mode);
      await rename(temporary, target);
    });
  } catch (error) {
    throw error instanceof DnsproofError ? error : fileError('write', path, error);
  }
}

/** Lends a free path in `folder`. Whatever is left there is removed afterwards, even on Ctrl+C. */
export async function withTemporary<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  const path = join(folder, `.dnsproof-${randomUUID()}.part`);
  const clean = (): void => {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  };
  const interrupt = (signal: NodeJS.Signals): void => {
    clean();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, interrupt);
  try {
    return await use(path);
  } finally {
    clean();
  }
}
