/** Carries DNS queries and replies over UDP and TCP, on one port. */
import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import type { HostPort } from '../base/address.js';
import { createDeframer, frame } from '../dns/framing.js';
import { MAX_QUERY_BYTES } from '../dns/query.js';
import { type ListenOptions, listenAddress, listenFailure } from './listen.js';
import { limitsOf, type RunningServer } from './options.js';
import { clientKey, RateLimiter } from './rate.js';
import { type ConnectionHandler, startTcpServer } from './tcp.js';

/** How often a free TCP port may turn out to be taken for UDP. */
const MAX_BIND_TRIES = 10;
const RECEIVE_BUFFER_BYTES = 1 << 20;
const MAX_UNSENT_DATAGRAMS = 1024;
/** The queries of one connection that may wait for their answers at once. Later ones are read as those end. */
const MAX_PIPELINED = 128;
/** The share of datagrams over the rate that get TC, so that a client whose address is being forged can use TCP. */
const SLIP_CHANCE = 0.25;

/** `slip` is UDP from a client over its rate, which is only told to come back over TCP. */
export type Channel = 'udp' | 'tcp' | 'slip';

export interface Responder {
  /** The reply, or undefined for bytes that are no query. `client` is the `clientKey` of `address`. It never rejects. */
  respond(
    query: Uint8Array,
    channel: Channel,
    client: string,
    address: string,
  ): Uint8Array | Promise<Uint8Array> | undefined;
}

/** Its `address` is `host:port`. */
export async function listenForDns(responder: Responder, options: ListenOptions): Promise<RunningServer & HostPort> {
  for (let tries = 1; ; tries++) {
    const tcp = await startTcpServer(streamHandler(responder, options), options);
    try {
      const udp = await listenUdp(responder, tcp, options);
      let closing: Promise<unknown> | undefined;
      return {
        ...tcp,
        async close() {
          closing ??= Promise.all([tcp.close(), udp.close()]);
          await closing;
        },
      };
    } catch (error) {
      await tcp.close();
      if (listenAddress(options).port !== 0 || tries === MAX_BIND_TRIES) throw listenFailure(tcp, error);
    }
  }
}

async function listenUdp(
  responder: Responder,
  { host, port }: HostPort,
  options: ListenOptions,
): Promise<Pick<RunningServer, 'close'>> {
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
  let isOpen = true;
  const flush = (): void => {
    for (const [reply, peer] of unsent.splice(0)) if (isOpen) socket.send(reply, peer.port, peer.address);
  };
  const send = (reply: Uint8Array, peer: RemoteInfo): void => {
    if (unsent.push([reply, peer]) === 1) setImmediate(flush);
  };
  const close = async (): Promise<void> => {
    flush();
    isOpen = false;
    await once(socket.close(), 'close');
  };
  socket.on('message', (query, peer) => {
    // Port 0 can only be forged, and sending to it throws.
    if (peer.port === 0 || socket.getSendQueueCount() > MAX_UNSENT_DATAGRAMS) return;
    const client = clientKey(peer.address);
    const isAllowed = options.isUnlimited?.(peer.address) || limiter.allow(client);
    if (!isAllowed) noteDrop(client, 'it is over its rate');
    if (!isAllowed && Math.random() >= SLIP_CHANCE) return;
    const reply = responder.respond(query, isAllowed ? 'udp' : 'slip', client, peer.address);
    if (!reply) noteDrop(client, 'it sent something other than a query');
    else if (reply instanceof Promise) void reply.then((late) => send(late, peer));
    else send(reply, peer);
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
  socket.on('error', (error) => options.log?.(`cannot receive a datagram: ${error.message}`));
  return { close };
}

/** RFC 7766. TCP has a rate of its own, which forged datagrams cannot use up. */
function streamHandler(responder: Responder, options: ListenOptions): ConnectionHandler {
  const { rate, idleTimeout } = limitsOf(options);
  const limiter = new RateLimiter(rate);
  return (socket: Socket, client: string) => {
    const deframe = createDeframer();
    let waiting: Uint8Array[] = [];
    let unanswered = 0;
    let pending = 0;
    const address = socket.remoteAddress ?? '';
    const drop = (cause: string): void => {
      options.log?.(`${client} tcp dropped: ${cause}`);
      socket.destroy();
    };
    // Only a whole query counts as activity, so sending one a byte at a time holds nothing open (section 6.2.3).
    const idle = setTimeout(() => {
      if (pending === 0) drop(`it sent no whole query for ${idleTimeout / 1000} s`);
    }, idleTimeout);
    const send = (reply: Uint8Array): void => {
      if (!socket.writable) return;
      socket.write(frame(reply));
      idle.refresh();
    };
    // Each reply goes as soon as it is ready, so that a slow one holds up no other (section 6.2.1.1).
    const sendLater = async (reply: Promise<Uint8Array>): Promise<void> => {
      pending++;
      idle.refresh();
      send(await reply);
      pending--;
      if (!socket.destroyed) answer();
    };
    const answer = (): void => {
      // A client that does not read its replies is not read from either.
      while (waiting.length > 0 && pending < MAX_PIPELINED && socket.writable && !socket.writableNeedDrain) {
        const query = waiting.shift()!;
        unanswered -= 2 + query.length;
        if (!options.isUnlimited?.(address) && !limiter.allow(client)) return void drop('it is over its rate');
        const reply = responder.respond(query, 'tcp', client, address);
        if (!reply) return void drop('it sent something other than a query');
        if (reply instanceof Promise) void sendLater(reply);
        else send(reply);
      }
      if (waiting.length > 0) socket.pause();
      else if (unanswered > 2 + MAX_QUERY_BYTES) drop(`it sent a query of over ${MAX_QUERY_BYTES} bytes`);
      else if (!socket.readableEnded) socket.resume();
      else if (unanswered > 0) drop('it ended in the middle of a query');
      else if (pending === 0) socket.end();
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
