/** DNSLink: from a domain to content, proven all the way. The IPFS libraries load only when content is handled. */

import { abortableOpen } from '../../base/abortable.js';
import type { WithDispose } from '../../base/dispose.js';
import type { Resolver } from '../../dns/resolver.js';
import type { ProofSource } from '../../proof/source.js';
import type { ReloadableServer } from '../../server/options.js';
import type { GatewayOptions, GatewaySettings } from './gateway/server.js';

export type { ReloadableServer, RunningServer } from '../../server/options.js';
export * from './browser.js';
export type { GatewayOptions, GatewaySettings } from './gateway/server.js';

/**
 * Serves `GET /DOMAIN[/PATH]` as a named CAR, a plain CAR, a raw block or the file itself, with proofs from `source`.
 * Closing the server leaves the source open.
 *
 * @example
 * const server = await startGateway(source, { upstream: 'http://127.0.0.1:8080', listen: '127.0.0.1:8081' });
 * console.log(server.address);
 */
export async function startGateway(
  source: ProofSource | Resolver,
  options: GatewayOptions,
): Promise<WithDispose<ReloadableServer<ProofSource | Resolver, GatewaySettings>>> {
  return abortableOpen(options?.signal, async () => {
    return (await import('./gateway/server.js')).serveGateway(source, options);
  });
}
