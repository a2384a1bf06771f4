import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { Worker } from 'node:worker_threads';
import { DnsproofError, inputError, isShortage, messageOf } from '../../base/errors.js';
import { countOf } from '../../base/text.js';
import { parseDuration } from '../../base/time.js';
import { type SeedNode, type SeedServer, startSeedServer } from '../../protocols/seed/index.js';
import { parseNodeList } from '../../protocols/seed/server/node-list.js';
import type { ServerOptions } from '../../server/options.js';
import { workersThatFit } from '../../server/threads.js';
import { pause } from '../../transport/backoff.js';
import { parseInput } from '../io/input.js';
import { warn } from '../io/output.js';
import { serveUntilStopped } from '../shared/serving.js';
import type { Invocation } from '../shared/spec.js';
import type { SERVE_SEED } from './commands.js';
import { readWhole } from './commands.js';
import type { Outcome } from './node-list.worker.js';

/** Polling sees what watching can miss: a file renamed into place, a link turned elsewhere, a network drive. */
const POLL_MS = 500;
const MAX_NODE_LIST_BYTES = 256 << 20;

export async function run({ options: flags }: Invocation<typeof SERVE_SEED>): Promise<number> {
  const { root, nodes: path, ns: nameServers, publicAddress: publicAddresses } = flags;
  const settings = {
    ttl: parseDuration(flags.ttl),
    maxAge: parseDuration(flags.maxAge),
    realm: readWhole(flags.realm),
  };
  const stopping = new AbortController();
  let log: ServerOptions['log'];

  function report({ nodeCount, staleCount }: SeedServer, listed: number): void {
    log?.(
      `serving ${nodeCount} of the ${countOf(listed, 'node')} in ${path}; left out ${staleCount} for --max-age ${flags.maxAge}`,
    );
    if (nodeCount > 0) return;
    warn({}, `no node in ${path} has a public IP address and a recent announcement, so all answers are empty`);
  }

  async function start(options: ServerOptions): Promise<SeedServer> {
    log = options.log;
    // Taken before the read, so that a change during it is seen.
    const stamp = await stampOf(path);
    const nodes = await readNodes(path);
    const server = await startSeedServer({ ...options, ...settings, root, nodes, nameServers, publicAddresses });
    report(server, nodes.length);
    const keepOld = (error: unknown): void =>
      warn({}, `keeping the old list of ${countOf(server.nodeCount, 'node')}: ${messageOf(error)}`);
    // A pipe can be read only once.
    if (stamp !== undefined) void onChange(path, stamp, stopping.signal, () => reload(server), keepOld);
    return server;
  }

  async function reload(server: SeedServer): Promise<void> {
    if (!(await stampOf(path)))
      throw inputError('cannot-read', `${path} is gone, or is no file that can be read again`);
    const nodes = await readNodes(path);
    await server.setNodes(nodes);
    report(server, nodes.length);
  }

  return serveUntilStopped(flags, start, reload).finally(() => stopping.abort());
}

async function onChange(
  path: string,
  first: string,
  signal: AbortSignal,
  act: () => Promise<void>,
  onError: (error: unknown) => void,
): Promise<void> {
  let seen: string | undefined = first;
  while (await pause(POLL_MS, signal)) {
    const stamp = await stampOf(path);
    if (stamp === seen) continue;
    seen = stamp;
    await act().catch((error) => {
      // A shortage on this machine may pass, so the same file is tried again.
      if (isShortage(error)) seen = undefined;
      onError(error);
    });
  }
}

/** Differs whenever the file does. Undefined where there is no ordinary file. */
async function stampOf(path: string): Promise<string | undefined> {
  const found = path === '-' ? undefined : await stat(path).catch(() => undefined);
  return found?.isFile() ? `${found.ino} ${found.size} ${found.mtimeMs} ${found.ctimeMs}` : undefined;
}

/** Reads the list in a worker thread if one can start, and otherwise in this thread, where it delays queries. */
async function readNodes(path: string): Promise<SeedNode[]> {
  const outcome = workersThatFit() > 0 ? await readInWorker(path) : undefined;
  if (outcome === undefined) return parseInput(path, MAX_NODE_LIST_BYTES, parseNodeList);
  if (Array.isArray(outcome)) return outcome;
  throw new DnsproofError(outcome.kind, outcome.code, outcome.message, { file: outcome.file });
}

async function readInWorker(path: string): Promise<Outcome | undefined> {
  try {
    const workerData = { path, maxBytes: MAX_NODE_LIST_BYTES };
    return (await once(new Worker(new URL('./node-list.worker.js', import.meta.url), { workerData }), 'message'))[0];
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_WORKER_OUT_OF_MEMORY') return undefined;
    throw inputError('input-too-large', `${path} does not fit in memory`, { file: path });
  }
}
