import { usageError } from '../../base/errors.js';
import { parseDuration } from '../../base/time.js';
import type { Resolver } from '../../dns/resolver.js';
import type { ProofSource } from '../../proof/source.js';
import type { NetworkOptions } from '../../transport/options.js';
import { createResolver } from '../../transport/resolver.js';
import type { NetworkFlags } from '../table/common.js';

export async function networkOptions(flags: NetworkFlags): Promise<NetworkOptions> {
  return { timeout: 1000 * parseDuration(flags.timeout ?? '10s') };
}

export async function openResolver(spec: string, flags: NetworkFlags): Promise<Resolver> {
  return createResolver(spec, await networkOptions(flags));
}

export async function openSystemResolver(_flags: NetworkFlags): Promise<Resolver> {
  throw usageError('unsupported', 'name a resolver with -r');
}

export async function openZoneResolver(_paths: readonly string[]): Promise<Resolver> {
  throw usageError('unsupported', '--zone is not supported yet');
}

export async function openProofServer(_spec: string, _flags: NetworkFlags): Promise<ProofSource> {
  throw usageError('unsupported', 'proof servers are not supported yet');
}
