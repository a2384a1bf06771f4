import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { formatHostPort, type HostPort, isLocalhost, parseHostPort } from '../base/address.js';
import { type DnsproofError, messageOf, networkError } from '../base/errors.js';
import { finishImports } from '../base/lazy.js';
import { limitsOf, type ServerOptions } from './options.js';
import { clientKey } from './rate.js';
import { Shares } from './shares.js';

/** The connections that one client may always hold, however few there are in all. */
const MIN_SHARE = 16;
const LOOPBACK = '127.0.0.1';
const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** How many milliseconds a closing server gives the work under way. */
export const CLOSING_GRACE = 3000;

export interface ListenOptions extends ServerOptions {
  /** Whether the limits for each client are lifted for an IP address. */
  readonly isUnlimited?: ((address: string) => boolean) | undefined;
}

/** How many of the connections one client may hold. */
export function shareOf(maxConnections: number): number {
  return Math.max(MIN_SHARE, Math.floor(maxConnections / 4));
}

/** Reads `listen`. A port with no host means loopback. */
export function listenAddress({ listen = '0' }: ServerOptions): HostPort {
  const address = parseHostPort(listen.replace(/^:?(\d+)$/, `${LOOPBACK}:$1`));
  // Many systems know `localhost` itself, but not the names below it.
  return isLocalhost(address.host) && address.host !== 'localhost' ? { ...address, host: LOOPBACK } : address;
}

/** Words an error from binding a TCP or UDP socket. */
export function listenFailure(address: HostPort, error: unknown): DnsproofError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return networkError('cannot-listen', `cannot listen on ${formatHostPort(address)}: ${cause}`, { cause: error });
}

/** Binds `server` with its bound on connections, and returns the address that it got. */
export async function bind(server: Server, options: ListenOptions): Promise<HostPort> {
  const wanted = listenAddress(options);
  const { maxConnections, rate, trustedProxies } = limitsOf(options);
  const { log } = options;
  await finishImports();
  server.maxConnections = maxConnections;
  // Behind a proxy, or with no limit for each client, one address may stand for everyone.
  if (rate > 0 && trustedProxies === 0) shareConnections(server, shareOf(maxConnections), options);
  server.on('drop', (peer) => log?.(`${peer?.remoteAddress} dropped: all ${maxConnections} connections are taken`));
  try {
    // A client whose connection does not fit the backlog waits a second or more to try again.
    await once(server.listen({ ...wanted, backlog: Math.min(maxConnections + 511, 65_535) }), 'listening');
  } catch (error) {
    throw listenFailure(wanted, error);
  }
  // Running out of file descriptors costs one connection, not the server.
  server.on('error', (error) => log?.(`cannot accept a connection: ${error.message}`));
  const { address, port } = server.address() as AddressInfo;
  return { host: address, port };
}

/** Keeps one client from holding every connection. */
function shareConnections(server: Server, most: number, { log, isUnlimited }: ListenOptions): void {
  const held = new Shares();
  server.prependListener('connection', (socket) => {
    if (isUnlimited?.(socket.remoteAddress ?? '')) return;
    const client = clientKey(socket.remoteAddress);
    held.add(client, 1);
    socket.once('close', () => held.add(client, -1));
    if (held.of(client) <= most) return;
    log?.(`${client} dropped: over its limit of ${most} connections`);
    socket.destroy();
  });
}
