import type { Socket } from 'node:net';
import { formatHostPort, type HostPort } from '../base/address.js';
import { DnsproofError, networkError } from '../base/errors.js';
import { createDeframer, frame } from '../dns/framing.js';
import type { Resolver } from '../dns/resolver.js';
import { connectTcp, connectTls } from './connect.js';
import { Exchange, randomId } from './exchange.js';
import { cancelled, networkFailure } from './failure.js';
import { IDLE_CONNECTION_MS, type NetworkOptions } from './options.js';
import { type Channel, type ResolverPolicy, resolverOver } from './policy/adapters.js';
import { type Attempt, STREAM_RESEND_MS } from './policy/index.js';

type Connect = (signal: AbortSignal) => Promise<Socket>;
type StreamOptions = NetworkOptions & Pick<ResolverPolicy, 'tries'>;

/** DNS over TCP (RFC 7766). */
export function createTcpResolver(address: HostPort, options: StreamOptions = {}): Resolver {
  return resolverOver(tcpChannel(address, options), { ...options, resendAfter: STREAM_RESEND_MS });
}

/** DNS over TLS (RFC 7858). The certificate must be for `name`, or else for the host (RFC 8310 section 7.1). */
export function createTlsResolver(address: HostPort, options: StreamOptions = {}, name?: string): Resolver {
  const label = `tls://${formatHostPort(address)}${name === undefined ? '' : `#${name}`}`;
  const connect: Connect = (signal) => connectTls(address, { ...options, signal, alpn: ['dot'] }, name);
  return resolverOver(new StreamChannel(label, connect), { ...options, resendAfter: STREAM_RESEND_MS });
}

export function tcpChannel(address: HostPort, options: NetworkOptions): StreamChannel {
  const connect: Connect = (signal) => connectTcp(address, { ...options, signal });
  return new StreamChannel(`tcp://${formatHostPort(address)}`, connect);
}

/** Keeps one connection to a server (RFC 7766 section 6.2.2), and opens another only if that one seems dead. */
class StreamChannel implements Channel {
  readonly label: string;
  readonly #connect: Connect;
  readonly #open = new Set<StreamConnection>();
  #current: StreamConnection | undefined;
  /** How many queries a new connection may have on the wire before its first reply. */
  #depth = MAX_PIPELINED;

  constructor(label: string, connect: Connect) {
    this.label = label;
    this.#connect = connect;
  }

  async send(message: Uint8Array, { signal, silentSince = -Infinity }: Attempt): Promise<Uint8Array> {
    // A connection can die without closing, as when a router forgets it.
    if (this.#current && this.#current.heardAt < silentSince) this.#current.retire();
    for (;;) {
      signal.throwIfAborted();
      const reply = await this.#connection().ask(message, signal);
      if (reply) return reply;
    }
  }

  close(): void {
    for (const connection of this.#open) connection.close();
  }

  #connection(): StreamConnection {
    if (this.#current?.takesQueries) return this.#current;
    const connection = new StreamConnection(this.label, this.#connect, this.#depth);
    this.#current = connection;
    this.#open.add(connection);
    connection.ended.then((lost) => {
      this.#open.delete(connection);
      // Some servers drop a client that pipelines, so the next connection starts with fewer queries at once.
      if (lost > 0 && connection.replies === 0) this.#depth = Math.ceil(lost / 2);
      else this.#depth = Math.max(this.#depth, connection.replies);
    });
    return connection;
  }
}

/** How many queries may be on the wire at once. */
const MAX_PIPELINED = 256;

interface Pending {
  readonly exchange: Exchange;
  settle(outcome: Uint8Array | DnsproofError | undefined): void;
}

/** One connection that pipelines queries, and takes their replies in any order (RFC 7766 sections 6.2.1 and 7). */
class StreamConnection {
  replies = 0;
  /** When the connection was opened, or last received anything. */
  heardAt = performance.now();
  /** False once the connection has ended or been retired. */
  takesQueries = true;
  /** Resolves when the connection ends, with the number of queries that had been sent and were not answered. */
  readonly ended: Promise<number>;
  readonly #label: string;
  readonly #firstDepth: number;
  readonly #ending = new AbortController();
  /** The queries that await a reply, by their ids. */
  readonly #pending = new Map<number, Pending>();
  readonly #unsent = new Set<Pending>();
  #id = randomId();
  #socket: Socket | undefined;
  #isWriting = false;
  #idle: NodeJS.Timeout | undefined;
  #onEnd!: (lost: number) => void;

  /** The connection starts with up to `firstDepth` unanswered queries, and raises that limit by one for each reply. */
  constructor(label: string, connect: (signal: AbortSignal) => Promise<Socket>, firstDepth: number) {
    this.#label = label;
    this.#firstDepth = firstDepth;
    this.ended = new Promise((resolve) => {
      this.#onEnd = resolve;
    });
    connect(this.#ending.signal).then(
      (socket) => this.#adopt(socket),
      (error) => this.close(networkFailure(label, error)),
    );
  }

  /** Resolves to undefined if the connection ended in a normal way, and the query should be sent on a new one. */
  ask(message: Uint8Array, signal: AbortSignal): Promise<Uint8Array | undefined> {
    // Ids are used in turn, so that a late reply to an abandoned query is not taken for a new query's.
    do this.#id = (this.#id + 1) & 0xffff;
    while (this.#pending.has(this.#id));
    const id = this.#id;
    return new Promise((resolve, reject) => {
      const exchange = Exchange.unbounded(message, id);
      const abandon = (): void => pending.settle(cancelled(this.#label));
      const pending: Pending = {
        exchange,
        settle: (outcome) => {
          signal.removeEventListener('abort', abandon);
          this.#pending.delete(id);
          this.#unsent.delete(pending);
          if (outcome instanceof DnsproofError) reject(outcome);
          else resolve(outcome);
          this.#proceed();
        },
      };
      signal.addEventListener('abort', abandon);
      this.#pending.set(id, pending);
      this.#unsent.add(pending);
      this.#proceed();
    });
  }

  /** Takes no more queries, and closes once those under way have ended. */
  retire(): void {
    this.takesQueries = false;
    this.#proceed();
  }

  close(reason = cancelled(this.#label)): void {
    if (this.#ending.signal.aborted) return;
    this.takesQueries = false;
    this.#ending.abort();
    clearTimeout(this.#idle);
    this.#socket?.destroy();
    const lost = this.#pending.size - this.#unsent.size;
    this.#onEnd(lost);
    // Servers close connections after some number of queries (RFC 7766 section 6.2.4), which is no failure.
    const mayResend = (pending: Pending): boolean => this.replies > 0 || (lost > 0 && this.#unsent.has(pending));
    for (const pending of this.#pending.values()) {
      pending.settle(reason.code === 'connection-closed' && mayResend(pending) ? undefined : reason);
    }
  }

  #adopt(socket: Socket): void {
    if (this.#ending.signal.aborted) return void socket.destroy();
    // The queries' timers keep the process alive; an idle connection does not.
    this.#socket = socket.unref();
    this.heardAt = performance.now();
    const deframe = createDeframer();
    socket.on('data', (chunk: Uint8Array) => {
      this.heardAt = performance.now();
      for (const bytes of deframe(chunk)) {
        const pending = this.#pending.get((bytes[0]! << 8) | bytes[1]!);
        if (!pending || this.#unsent.has(pending)) continue;
        this.replies++;
        pending.settle(pending.exchange.accept(bytes, this.#label));
      }
    });
    socket.on('close', () =>
      this.close(networkError('connection-closed', `${this.#label} closed the connection without a reply`)),
    );
    this.#proceed();
  }

  /** Writes the queries that wait. With none left, the connection is closed when idle (RFC 7766 section 6.2.3). */
  #proceed(): void {
    if (this.#ending.signal.aborted) return;
    clearTimeout(this.#idle);
    if (this.#pending.size > 0) this.#write();
    else if (this.takesQueries) this.#idle = setTimeout(() => this.close(), IDLE_CONNECTION_MS).unref();
    else this.close();
  }

  /** On TLS, one query is written at a time. Node would join waiting writes into one TLS record, of which dnsdist answers only the first query. */
  #write(): void {
    const socket = this.#socket;
    const limit = Math.min(this.#firstDepth + this.replies, MAX_PIPELINED);
    for (const pending of this.#unsent) {
      if (!socket || this.#isWriting || this.#pending.size - this.#unsent.size >= limit) return;
      this.#unsent.delete(pending);
      if (!socket.writableCorked) {
        socket.cork();
        process.nextTick(() => socket.uncork());
      }
      this.#isWriting = 'encrypted' in socket;
      socket.write(frame(pending.exchange.wire), () => {
        this.#isWriting = false;
        this.#write();
      });
    }
  }
}
