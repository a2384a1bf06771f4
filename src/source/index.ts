/** `dnsproof/source`: every source that the command line can use, zone files on disk, and the proxy variables. */
import { disposable, type WithDispose } from '../base/dispose.js';
import { usageError } from '../base/errors.js';
import { combineSources } from '../proof/prove.js';
import type { ProofSource } from '../proof/source.js';
import { createDoxResolver } from '../protocols/dox/index.js';
import { createOnionSource } from '../protocols/onion/index.js';
import { createProofClient, createRemoteResolver } from '../transport/remote.js';
import { createDefaultSource, createRootResolver } from '../transport/root/index.js';
import { createSystemResolver } from '../transport/system.js';
import { openSources, type SourceOptions } from './open.js';

export { includeFile } from './include.js';
export { environmentProxies } from './proxies.js';
export { type FoundZones, findZones, loadZoneResolver, type ZoneFileOptions } from './zones.js';
export type { SourceOptions };

const FACTORIES = {
  createRemoteResolver,
  createProofClient,
  createSystemResolver,
  createRootResolver,
  createDefaultSource,
  createDoxResolver,
  createOnionSource,
};

/**
 * Makes a source of anything that `-r` takes: an address, a `udp`, `tcp`, `tls` or `https` URL, a provider, `system`,
 * `root`, `proofs+https://…`, `xmpp:JID` or `ln:NODEID@HOST:PORT`. A list is tried in turn until one brings a proof
 * that holds. With no `spec`, it is the system's resolvers and then the walk from the root. Nothing connects until the
 * first look-up.
 *
 * @example
 * const source = createSource(['proofs+https://proofs.example.com', 'quad9'], { timeout: 5000 });
 * const { verdict } = await prove('example.com', { source });
 * await source.close();
 */
export function createSource(spec?: string | readonly string[], options: SourceOptions = {}): WithDispose<ProofSource> {
  const specs = spec === undefined ? undefined : [spec].flat();
  if (specs?.some((one) => typeof one !== 'string')) {
    throw usageError('bad-argument', 'a source must be named by a string, or a list of strings');
  }
  if (typeof options !== 'object' || options === null)
    throw usageError('bad-argument', 'the options must be an object');
  return disposable(combineSources(openSources(specs, options, FACTORIES)));
}
