import { abortableOpen } from '../../../base/abortable.js';
import type { WithDispose } from '../../../base/dispose.js';
import { inputError, usageError } from '../../../base/errors.js';
import { listenForDns } from '../../../server/dns.js';
import type { RunningServer, ServerOptions } from '../../../server/options.js';
import { Directory } from './directory.js';
import type { SeedNode } from './node-list.js';
import { checkMaxAge } from './node-list.js';
import { Responder } from './respond.js';
import type { ZoneOptions } from './zone.js';
import { Zone } from './zone.js';

/** What `startSeedServer` takes. */
export interface SeedServerOptions
  extends ZoneOptions,
    Pick<ServerOptions, 'listen' | 'log' | 'rate' | 'maxConnections' | 'idleTimeout' | 'signal'> {
  readonly nodes: readonly SeedNode[];
  /** Leaves out nodes announced more seconds than this before the list's newest. The default is 28 days; 0 keeps all. */
  readonly maxAge?: number | undefined;
}

/** A running seed. Its `address` is `host:port`, for both UDP and TCP. */
export interface SeedServer extends RunningServer {
  /** How many nodes it serves: those with a public IP address and a recent announcement. */
  readonly nodeCount: number;
  /** How many it leaves out for their age alone. */
  readonly staleCount: number;
  /**
   * Replaces the nodes, and answers from the old ones until the new are ready. It rejects, and keeps the old ones,
   * if an id is bad or if no node would be left.
   */
  setNodes(nodes: readonly SeedNode[]): Promise<void>;
}

/**
 * Starts an authoritative DNS seed (BOLT 10). It never connects to a node.
 *
 * @example
 * const nodes = parseNodeList(await readFile('nodes.json'));
 * const seed = await startSeedServer({ root: 'seed.example.com', nodes, listen: '127.0.0.1:5353' });
 * await seed.close();
 */
export function startSeedServer(options: SeedServerOptions): Promise<WithDispose<SeedServer>> {
  return abortableOpen(options?.signal, () => start(options));
}

async function start(options: SeedServerOptions): Promise<SeedServer> {
  if (!options) throw usageError('bad-argument', 'startSeedServer needs a root and nodes');
  const zone = new Zone(options);
  const maxAge = checkMaxAge(options.maxAge);
  const responder = new Responder(zone, await Directory.load(options.nodes, zone, maxAge), options.log);
  const replace = async (nodes: readonly SeedNode[]): Promise<void> => {
    const directory = await Directory.load(nodes, zone, maxAge, responder.directory);
    // This is what a node prints after it has lost its gossip.
    if (directory.size === 0 && responder.directory.size > 0) {
      throw inputError('no-usable-nodes', 'no node in the list has a public IP address and a recent announcement');
    }
    responder.directory = directory;
  };
  const { address, close } = await listenForDns(responder, options);
  let queue = Promise.resolve();
  return {
    address,
    close,
    get nodeCount() {
      return responder.directory.size;
    },
    get staleCount() {
      return responder.directory.staleCount;
    },
    setNodes(nodes) {
      // In turn, so that a long list cannot finish after a short one that was given later.
      const replaced = queue.then(() => replace(nodes));
      queue = replaced.catch(() => {});
      return replaced;
    },
  };
}
