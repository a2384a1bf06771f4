/** Carries queries and replies over UDP and TCP, on one port. */
import { createSocket, type RemoteInfo, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { HostPort } from '../../../base/address.js';
import { createDeframer, frame } from '../../../dns/framing.js';
import { listenAddress, listenFailure } from '../../../server/listen.js';
import { limitsOf, type RunningServer, type ServerOptions } from '../../../server/options.js';
import { clientKey, RateLimiter } from '../../../server/rate.js';
import { type ConnectionHandler, startTcpServer } from '../../../server/tcp.js';
import { MAX_QUERY_BYTES, type Responder } from './respond.js';

/** How often a free TCP port may turn out to be taken for UDP. */
const MAX_BIND_TRIES = 10;
const RECEIVE_BUFFER_BYTES = 1 << 20;
const MAX_UNSENT_DATAGRAMS = 1024;
/** The share of datagrams over the rate that get TC, so that a client whose address is being forged can use TCP. */
const SLIP_CHANCE = 0.25;

export async function listen(responder: Responder, options: ServerOptions): Promise<RunningServer> {
  for (let tries = 1; ; tries++) {
    const tcp = await startTcpServer(streamHandler(responder, options), options);
    try {
      const udp = await listenUdp(responder, tcp, options);
      let closing: Promise<unknown> | undefined;
      return {
        address: tcp.address,
        async close() {
          closing ??= Promise.all([tcp.close(), once(udp.close(), 'close')]);
          await closing;
        },
      };
    } catch (error) {
      await tcp.close();
      if (listenAddress(options).port !== 0 || tries === MAX_BIND_TRIES) throw listenFailure(tcp, error);
    }
  }
}

async function listenUdp(responder: Responder, { host, port }: HostPort, options: ServerOptions): Promise<UdpSocket> {
  const limiter = new RateLimiter(limitsOf(options).rate);
  // Senders can be forged, so one allowance covers them all, or a flood would fill the log.
  const notes = new RateLimiter(1, 1);
  const noteDrop = (client: string, cause: string): void => {
    if (notes.allow(cause)) options.log?.(`${client} udp dropped: ${cause}`);
  };
  const family = host.includes(':') ? 6 : 4;
  // Every address here is a number already, and Node's own look-up would put off each reply by a tick.
  const socket = createSocket({ type: `udp${family}`, lookup: (address, _, found) => found(null, address, family) });
  // Replies leave together after each turn's reads. Waking a receiver for each one costs more than making it.
  const unsent: [Uint8Array, RemoteInfo][] = [];
  let flushing: NodeJS.Immediate | undefined;
  const flush = (): void => {
    for (const [reply, peer] of unsent.splice(0)) socket.send(reply, peer.port, peer.address);
  };
  socket.on('close', () => clearImmediate(flushing));
  socket.on('message', (query, peer) => {
    // Port 0 can only be forged, and sending to it throws.
    if (peer.port === 0 || socket.getSendQueueCount() > MAX_UNSENT_DATAGRAMS) return;
    const client = clientKey(peer.address);
    const isAllowed = limiter.allow(client);
    if (!isAllowed) noteDrop(client, 'it is over its rate');
    if (!isAllowed && Math.random() >= SLIP_CHANCE) return;
    const reply = responder.respond(query, isAllowed ? 'udp' : 'slip', client);
    if (!reply) noteDrop(client, 'it sent something other than a query');
    else if (unsent.push([reply, peer]) === 1) flushing = setImmediate(flush);
  });
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, host);
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  try {
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch {
    // Where the system refuses, its own size merely loses more of a burst.
  }
  return socket.on('error', (error) => options.log?.(`cannot receive a datagram: ${error.message}`));
}

/** RFC 7766. TCP has a rate of its own, which forged datagrams cannot use up. */
function streamHandler(responder: Responder, options: ServerOptions): ConnectionHandler {
  const { rate, idleTimeout } = limitsOf(options);
  const limiter = new RateLimiter(rate);
  return (socket: Socket, client: string) => {
    const deframe = createDeframer();
    let waiting: Uint8Array[] = [];
    let unanswered = 0;
    const drop = (cause: string): void => {
      options.log?.(`${client} tcp dropped: ${cause}`);
      socket.destroy();
    };
    // Only a whole query counts as activity, so sending one a byte at a time holds nothing open (section 6.2.3).
    const idle = setTimeout(() => drop(`it sent no whole query for ${idleTimeout / 1000} s`), idleTimeout);
    const answer = (): void => {
      // A client that does not read its replies is not read from either.
      while (waiting.length > 0 && socket.writable && !socket.writableNeedDrain) {
        const query = waiting.shift()!;
        unanswered -= 2 + query.length;
        if (!limiter.allow(client)) return void drop('it is over its rate');
        const reply = responder.respond(query, 'tcp', client);
        if (!reply) return void drop('it sent something other than a query');
        socket.write(frame(reply));
        idle.refresh();
      }
      if (waiting.length > 0) socket.pause();
      else if (unanswered > 2 + MAX_QUERY_BYTES) drop(`it sent a query of over ${MAX_QUERY_BYTES} bytes`);
      else if (!socket.readableEnded) socket.resume();
      else if (unanswered > 0) drop('it ended in the middle of a query');
      else socket.end();
    };
    socket.allowHalfOpen = true;
    socket.on('data', (chunk: Uint8Array) => {
      unanswered += chunk.length;
      waiting = waiting.concat(deframe(chunk));
      answer();
    });
    socket.on('drain', answer).on('end', answer);
    socket.on('close', () => clearTimeout(idle));
  };
}
