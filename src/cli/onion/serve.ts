import { open, rm, stat } from 'node:fs/promises';
import { toHex } from '../../base/bytes.js';
import { usageError } from '../../base/errors.js';
import {
  createNodeAnnouncement,
  generateNodeKey,
  parseNodeKey,
  startOnionServer,
} from '../../protocols/onion/index.js';
import { writeWhole } from '../io/files.js';
import { fileError, parseInput } from '../io/input.js';
import { warn } from '../io/output.js';
import { serveFromSource } from '../shared/reloading.js';
import type { Invocation } from '../shared/spec.js';
import { networkOptions } from '../sources/dns.js';
import { openSource } from '../sources/index.js';
import type { SERVE_ONION, ServeOnionFlags } from './commands.js';

const MAX_KEY_FILE_BYTES = 1 << 20;

export async function run({ options: flags }: Invocation<typeof SERVE_ONION>): Promise<number> {
  const settings = { ...(await networkOptions(flags)), peers: flags.peer };
  return serveFromSource(
    flags,
    () => openSource(flags),
    async (source, options) => {
      const key = await readKey(flags);
      return startOnionServer(source, { ...options, ...settings, key, announcement: await announce(key, flags) });
    },
  );
}

async function readKey(flags: ServeOnionFlags): Promise<Uint8Array> {
  const path = flags.keyFile;
  if (path !== '-') {
    const existing = await stat(path).catch(() => undefined);
    if (!existing) await createKeyFile(path);
    else if (existing.isFile() && existing.mode & 0o077 && process.platform !== 'win32') {
      warn(flags, `other users have access to ${path}; give it mode 600`);
    }
  }
  return parseInput(path, MAX_KEY_FILE_BYTES, parseNodeKey);
}

/** It never replaces a file, even one that another process has just made: a lost key is a lost node id. */
async function createKeyFile(path: string): Promise<void> {
  const file = await open(path, 'wx', 0o600).catch((error) => {
    if (error.code !== 'EEXIST') throw fileError('write', path, error);
  });
  if (!file) return;
  try {
    await file
      .writeFile(generateNodeKey())
      .then(() => file.sync())
      .finally(() => file.close());
  } catch (error) {
    await rm(path, { force: true });
    throw fileError('write', path, error);
  }
}

/** Saves the announcement if asked to, and returns it if it is to be sent. */
async function announce(key: Uint8Array, flags: ServeOnionFlags): Promise<Uint8Array | undefined> {
  const { announce: addresses, alias, saveAnnouncement: path } = flags;
  const announcement = createNodeAnnouncement(key, { addresses, alias });
  if (path !== undefined) {
    if (path === '-') throw usageError('bad-usage', '--save-announcement needs a file, since stdout has the address');
    if (await isSameFile(path, flags.keyFile)) throw usageError('bad-usage', '--save-announcement names the key file');
    await writeWhole(path, `${toHex(announcement)}\n`);
  }
  return addresses || alias !== undefined ? announcement : undefined;
}

async function isSameFile(...paths: [string, string]): Promise<boolean> {
  const [a, b] = await Promise.all(paths.map((path) => stat(path, { bigint: true }).catch(() => undefined)));
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}
