import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { formatHostPort, type HostPort, parseHostPort } from '../base/address.js';
import { type DnsproofError, messageOf, networkError } from '../base/errors.js';
import { limitsOf, type ServerOptions } from './options.js';

const LOOPBACK = '127.0.0.1';
const CAUSES: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'this user may not use that port',
  EADDRNOTAVAIL: 'this machine has no such address',
};

/** How many milliseconds a closing server gives the work under way. */
export const CLOSING_GRACE = 3000;

/** Reads `listen`. A port with no host means loopback. */
export function listenAddress({ listen = '0' }: ServerOptions): HostPort {
  return parseHostPort(listen.replace(/^:?(\d+)$/, `${LOOPBACK}:$1`));
}

/** Words an error from binding a TCP or UDP socket. */
export function listenFailure(address: HostPort, error: unknown): DnsproofError {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
  return networkError('cannot-listen', `cannot listen on ${formatHostPort(address)}: ${cause}`, { cause: error });
}

/** Binds `server` with its bound on connections, and returns the address that it got. */
export async function bind(server: Server, options: ServerOptions): Promise<HostPort> {
  const wanted = listenAddress(options);
  server.maxConnections = limitsOf(options).maxConnections;
  try {
    await once(server.listen(wanted.port, wanted.host), 'listening');
  } catch (error) {
    throw listenFailure(wanted, error);
  }
  // Running out of file descriptors costs one connection, not the server.
  server.on('error', (error) => options.log?.(`cannot accept a connection: ${error.message}`));
  const { address, port } = server.address() as AddressInfo;
  return { host: address, port };
}
