/** Servers that answer from a source, which SIGHUP opens afresh. */

import { stat } from 'node:fs/promises';
import { inputError } from '../../base/errors.js';
import type { ReloadableServer, ServerOptions, ServerTrust } from '../../server/options.js';
import { findZoneFiles } from '../../source/zone-files.js';
import { shareSources } from '../sources/dns.js';
import type { NetworkFlags, TrustFlags } from './options.js';
import type { ServerFlags } from './server-options.js';
import { serveUntilStopped } from './serving.js';
import { readTrust } from './trust.js';

type Closable = { close(): Promise<void> };

/**
 * `serveUntilStopped`, with `--anchor`, `--at` and the source that `open` gives. On SIGHUP it reads the anchors and
 * calls `open` again, and hands both to the server only if both are good. It closes each source. With `--watch`
 * it does the same whenever the zones, the anchors or the `servedFiles` change.
 *
 * @example
 * return serveFromSource(flags, () => openSource(flags), startProofServer);
 */
export async function serveFromSource<Source extends Closable>(
  flags: ServerFlags & Partial<TrustFlags> & Pick<NetworkFlags, 'zone'>,
  open: () => Promise<Source>,
  start: (source: Source, options: ServerOptions & ServerTrust) => Promise<ReloadableServer<Source>>,
  servedFiles: readonly string[] = [],
): Promise<number> {
  shareSources();
  const opened = new Set<Source>();
  const close = async (source: Source): Promise<unknown> => opened.delete(source) && source.close();
  let trust: ServerTrust;
  let current: Source;

  async function begin(options: ServerOptions): Promise<ReloadableServer<Source>> {
    trust = await readTrust(flags);
    current = await open();
    opened.add(current);
    return start(current, { ...options, ...trust });
  }

  async function reload(server: ReloadableServer<Source>): Promise<void> {
    await requireFiles(flags.zone);
    const freshTrust = flags.anchor !== undefined && (await isPipe(flags.anchor)) ? trust : await readTrust(flags);
    let unused = await open();
    opened.add(unused);
    try {
      await server.reload(unused, freshTrust);
      [current, unused, trust] = [unused, current, freshTrust];
    } finally {
      server
        .settled()
        .then(() => close(unused))
        .catch(() => {});
    }
  }

  const { zone = [], anchor = [] } = flags;
  const watched = {
    paths: [zone, anchor, servedFiles].flat(),
    listFiles: async () => (await findZoneFiles(zone)).files,
  };
  try {
    return await serveUntilStopped(flags, begin, reload, flags.watch ? watched : undefined);
  } finally {
    await Promise.all([...opened].map(close));
  }
}

/** Reading a pipe again would find it empty, or wait for ever. */
export async function requireFiles(paths: readonly string[] = []): Promise<void> {
  for (const path of paths) {
    if (await isPipe(path)) throw inputError('cannot-read', `${path} is no file, and can be read only once`);
  }
}

async function isPipe(path: string): Promise<boolean> {
  if (path === '-') return true;
  const found = await stat(path).catch(() => undefined);
  return found !== undefined && !found.isFile() && !found.isDirectory();
}
