/** Reads the flags of the walk from the root. */
import { usageError } from '../../base/errors.js';
import { printable, quote } from '../../base/text.js';
import { mayWalk } from '../../source/open.js';
import type { RootHints } from '../../transport/root/hints.js';
import type { RootOptions } from '../../transport/root/index.js';
import { parseInput } from '../io/input.js';
import { printError } from '../io/output.js';
import type { NetworkFlags, TrustFlags } from '../shared/options.js';
import { networkOptions } from './dns.js';

/** Room for the whole root zone. */
const MAX_HINTS_BYTES = 8 << 20;

/** An anchor of one's own may cover private names, and the walk would go around a proxy. */
export async function mayFallBack(flags: NetworkFlags & TrustFlags): Promise<boolean> {
  return !flags.resolver && flags.anchor === undefined && mayWalk(await networkOptions(flags));
}

/** Makes the function that tells the user, once in all threads, that the default source has turned to the walk. */
export async function fallBackNote(): Promise<(why: string) => void> {
  const said = await forAllThreads('fall-back', async () => new Int32Array(new SharedArrayBuffer(4)));
  return (why) => {
    if (Atomics.exchange(said, 0, 1) === 1) return;
    printError(`note: asking from the root servers down, which -r system would forbid, since ${printable(why)}`);
  };
}

export async function rootOptions(flags: NetworkFlags): Promise<RootOptions> {
  const { rootHints, rootPort } = flags;
  if (rootPort !== undefined && !(/^\d+$/.test(rootPort) && Number(rootPort) >= 1 && Number(rootPort) <= 0xffff)) {
    throw usageError('bad-port', `--root-port must be a number from 1 to 65535, not ${quote(rootPort)}`);
  }
  const hints = rootHints === undefined ? undefined : await readHints(rootHints);
  return { ...(await networkOptions(flags)), hints, port: rootPort === undefined ? undefined : Number(rootPort) };
}

/** The file is read once, since it may be a pipe. */
async function readHints(path: string): Promise<RootHints> {
  const { parseRootHints } = await import('../../transport/root/hints.js');
  const checked = (bytes: Uint8Array): Uint8Array => parseRootHints(bytes) && bytes;
  return parseRootHints(await forAllThreads(`hints ${path}`, () => parseInput(path, MAX_HINTS_BYTES, checked)));
}

/** Made once. The threads of a batch start later, and inherit it. */
async function forAllThreads<T extends object>(key: string, make: () => Promise<T>): Promise<T> {
  const { getEnvironmentData, setEnvironmentData } = await import('node:worker_threads');
  const value = (getEnvironmentData(key) as T | undefined) ?? (await make());
  setEnvironmentData(key, value);
  return value;
}
