import { createServer, type Socket } from 'node:net';
import { formatHostPort, type HostPort } from '../base/address.js';
import { messageOf } from '../base/errors.js';
import { bind, CLOSING_GRACE, type ListenOptions } from './listen.js';
import { limitsOf, type RunningServer } from './options.js';
import { clientKey, RateLimiter } from './rate.js';

/** `client` is the key for a RateLimiter. If the handler throws or rejects, that connection alone is dropped. */
export type ConnectionHandler = (socket: Socket, client: string) => void | Promise<void>;

/**
 * Listens on TCP. It bounds open connections, idle time and each client's rate of new connections; the size and
 * rate of messages are the handler's to bound. Its `address` is `host:port`.
 */
export async function startTcpServer(
  handle: ConnectionHandler,
  options: ListenOptions = {},
): Promise<RunningServer & HostPort> {
  const { rate, idleTimeout } = limitsOf(options);
  const limiter = new RateLimiter(rate);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, async (socket) => {
    const client = clientKey(socket.remoteAddress);
    socket.on('error', () => {});
    if (socket.destroyed) return;
    sockets.add(socket);
    socket.setTimeout(idleTimeout, () => socket.destroy()).on('close', () => sockets.delete(socket));
    try {
      if (!options.isUnlimited?.(socket.remoteAddress ?? '') && !limiter.allow(client))
        throw new Error(`over its limit of ${rate} connections a second`);
      await handle(socket, client);
    } catch (error) {
      options.log?.(`${client} dropped: ${messageOf(error)}`);
      socket.destroy();
    }
  });
  const bound = await bind(server, options);
  return {
    ...bound,
    address: formatHostPort(bound),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      for (const socket of sockets) socket.destroySoon();
      const timer = setTimeout(() => {
        for (const socket of sockets) socket.destroy();
      }, CLOSING_GRACE);
      await closed;
      clearTimeout(timer);
    },
  };
}
