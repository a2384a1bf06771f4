import type { Resolver } from '../../dns/resolver.js';
import type { TrustOptions } from '../../proof/options.js';
import type { ProofSource } from '../../proof/source.js';
import type { RunningServer, ServerOptions } from '../../server/options.js';
import type { NetworkOptions } from '../../transport/options.js';

/** Where the content comes from, where to listen, the limits to keep, and whom to trust. */
export interface GatewayOptions extends ServerOptions, NetworkOptions, Pick<TrustOptions, 'anchors' | 'at'> {
  /** The URL of a trustless gateway, such as Kubo's. */
  readonly upstream?: string | undefined;
  /** The paths of CAR files. Content whose root they hold is served from them alone. */
  readonly cars?: readonly string[] | undefined;
  /** Signed IPNS records, by their keys. */
  readonly ipnsRecords?: Readonly<Record<string, Uint8Array>> | undefined;
  /** The bytes of disk that blocks from the upstream may take, over all requests. The default is 4 GiB. */
  readonly spoolSize?: number | undefined;
  /** Where they are kept. The default is the system's temporary folder. */
  readonly temporaryFolder?: string | undefined;
}

/**
 * Serves `GET /DOMAIN[/PATH]` as a named CAR, a plain CAR, a raw block or the file itself, with proofs from `source`.
 * Closing the server leaves the source open.
 *
 * @example
 * const server = await startGateway(source, { upstream: 'http://127.0.0.1:8080', listen: '127.0.0.1:8081' });
 * console.log(server.address);
 */
export async function startGateway(source: ProofSource | Resolver, options: GatewayOptions): Promise<RunningServer> {
  return (await import('./server.js')).serveGateway(source, options);
}
