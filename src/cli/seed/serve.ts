import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { DnsproofError, inputError } from '../../base/errors.js';
import { countOf } from '../../base/text.js';
import { parseDuration } from '../../base/time.js';
import { type SeedNode, type SeedServer, startSeedServer } from '../../protocols/seed/index.js';
import { parseNodeList } from '../../protocols/seed/server/node-list.js';
import type { ServerOptions } from '../../server/options.js';
import { workersThatFit } from '../../server/threads.js';
import { parseInput } from '../io/input.js';
import { warn } from '../io/output.js';
import { requireFiles } from '../shared/reloading.js';
import { serveUntilStopped } from '../shared/serving.js';
import type { Invocation } from '../shared/spec.js';
import type { SERVE_SEED } from './commands.js';
import { readWhole } from './commands.js';
import type { Outcome } from './node-list.worker.js';

const MAX_NODE_LIST_BYTES = 256 << 20;

export async function run({ options: flags }: Invocation<typeof SERVE_SEED>): Promise<number> {
  const { root, nodes: path, ns: nameServers, publicAddress: publicAddresses } = flags;
  const settings = {
    ttl: parseDuration(flags.ttl),
    maxAge: parseDuration(flags.maxAge),
    realm: readWhole(flags.realm),
  };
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
    const nodes = await readNodes(path);
    const server = await startSeedServer({ ...options, ...settings, root, nodes, nameServers, publicAddresses });
    report(server, nodes.length);
    return server;
  }

  async function reload(server: SeedServer): Promise<void> {
    await requireFiles([path]);
    const nodes = await readNodes(path);
    await server.setNodes(nodes);
    report(server, nodes.length);
  }

  return serveUntilStopped(flags, start, reload, { paths: [path] });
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
