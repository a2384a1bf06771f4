/** `-r root`, `-r system`, and what stands for no `-r` at all. */
import { usageError } from '../../base/errors.js';
import { printable, quote } from '../../base/text.js';
import type { Resolver } from '../../dns/resolver.js';
import type { ProofSource } from '../../proof/source.js';
import type { RootHints } from '../../transport/root/hints.js';
import type { RootOptions } from '../../transport/root/index.js';
import { parseInput } from '../io/input.js';
import { printError } from '../io/output.js';
import type { NetworkFlags, TrustFlags } from '../shared/options.js';
import { networkOptions, openResolver, openSystemResolver } from './dns.js';

/** Room for the whole root zone. */
const MAX_HINTS_BYTES = 8 << 20;

/** Any `-r` that names a plain DNS resolver. */
export async function openDnsResolver(spec: string, flags: NetworkFlags): Promise<Resolver> {
  const word = spec.trim().toLowerCase();
  if (word === 'system') return openSystemResolver(flags);
  if (word !== 'root') return openResolver(spec, flags);
  return (await import('../../transport/root/index.js')).createRootResolver(await rootOptions(flags));
}

/** An anchor of one's own may cover private names, and the walk would go around a proxy. */
export async function mayFallBack(flags: NetworkFlags & TrustFlags): Promise<boolean> {
  const { proxy, httpProxies } = await networkOptions(flags);
  return !flags.resolver && flags.anchor === undefined && proxy === undefined && httpProxies === undefined;
}

export async function openDefaultSource(flags: NetworkFlags): Promise<ProofSource> {
  const { createDefaultSource } = await import('../../transport/root/index.js');
  const said = await forAllThreads('fall-back', async () => new Int32Array(new SharedArrayBuffer(4)));
  const onFallBack = (why: string): void => {
    if (Atomics.exchange(said, 0, 1) === 1) return;
    printError(`note: asking from the root servers down, which -r system would forbid, since ${printable(why)}`);
  };
  return createDefaultSource({ ...(await rootOptions(flags)), onFallBack });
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
