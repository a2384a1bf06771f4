import { type EventEmitter, setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { buildConnector, Dispatcher } from 'undici';
import { networkError } from '../base/errors.js';
import { willImport } from '../base/lazy.js';
import { connectTcp, connectTls } from './connect.js';
import { cancelled } from './failure.js';
import { IDLE_CONNECTION, type NetworkOptions } from './options.js';

/** In effect no limit: Node's HTTP/2 session holds back whatever exceeds the server's own. */
const STREAMS = 1 << 16;
const HTTP1_CONNECTIONS = 256;
/** The client keeps time itself, more exactly than undici does. */
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 } as const;

const importUndici = (): Promise<typeof import('undici')> => import('undici');

/** The connections to one origin. */
export interface Session {
  readonly dispatcher: Promise<Dispatcher>;
  /** When it last showed life. */
  heardAt: number;
  heard(): void;
  /** Sends no more requests to it, and closes it once those under way have finished. */
  retire(): void;
}

/**
 * Finds undici's dispatcher for a URL. Left alone, undici opens a connection for each request made at once, even
 * on HTTP/2. So the first connection to an origin is made here, and if it speaks HTTP/2, all requests share it.
 */
export class HttpConnections {
  readonly #options: NetworkOptions;
  readonly #closing = new AbortController();
  readonly #sockets = new Set<Socket>();
  readonly #sessions = new Map<string, Session>();

  constructor(options: NetworkOptions) {
    this.#options = options;
    willImport(importUndici);
    setMaxListeners(0, this.#closing.signal);
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** A connection can die without closing, so a session that has been unheard since `silentSince` is replaced. */
  sessionFor(url: URL, silentSince = -Infinity): Session {
    const known = this.#sessions.get(url.origin);
    if (known && known.heardAt >= silentSince) return known;
    known?.retire();
    const retire = (): void => {
      if (this.#sessions.get(url.origin) !== session) return;
      this.#sessions.delete(url.origin);
      clearTimeout(idle);
      // Later, so that requests which wait for the dispatcher reach it first.
      session.dispatcher.then(
        (dispatcher) => setImmediate(() => dispatcher.close().catch(() => {})),
        () => {},
      );
    };
    const idle = setTimeout(retire, IDLE_CONNECTION).unref();
    const heard = (): void => {
      session.heardAt = performance.now();
      if (this.#sessions.get(url.origin) === session) idle.refresh();
    };
    const session: Session = { dispatcher: this.#negotiate(url, retire), heardAt: performance.now(), heard, retire };
    session.dispatcher.then(heard, retire);
    this.#sessions.set(url.origin, session);
    return session;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    for (const session of this.#sessions.values()) session.retire();
    // undici 7 crashes if an HTTP/2 socket is destroyed with no error.
    for (const socket of this.#sockets) socket.destroy(cancelled('the server'));
  }

  async #negotiate(url: URL, retire: () => void): Promise<Dispatcher> {
    const [socket, { Client, Pool }] = await Promise.all([this.#connect(url, ['h2', 'http/1.1']), importUndici()]);
    const isHttp2 = (socket as TLSSocket).alpnProtocol === 'h2';
    // If its request has been abandoned, it must neither hold the process nor stay open.
    let first: Socket | undefined = socket.unref();
    const unused = setTimeout(() => first?.destroy(), IDLE_CONNECTION).unref();
    const nextSocket = async (): Promise<Socket> => {
      const spare = first;
      first = undefined;
      clearTimeout(unused);
      if (spare && !spare.destroyed) return spare.ref();
      if (isHttp2) throw networkError('connection-closed', `${url.host} closed the connection`);
      return this.#connect(url, ['http/1.1']);
    };
    const connect: buildConnector.connector = (_, done) => {
      nextSocket().then(
        (next) => done(null, next),
        (error) => done(error, null),
      );
    };
    if (!isHttp2) return new Pool(url.origin, { ...NO_TIMEOUTS, connect, connections: HTTP1_CONNECTIONS });
    socket.on('close', retire);
    const client = new Client(url.origin, { ...NO_TIMEOUTS, connect, allowH2: true, pipelining: STREAMS });
    // It also reports here a request that fails twice, once for its stream and once for its connection.
    (client.on('disconnect', retire) as EventEmitter).on('error', () => {});
    return client;
  }

  async #connect(url: URL, alpn: readonly string[]): Promise<Socket> {
    const { protocol, hostname, port } = url;
    const secure = protocol === 'https:';
    const address = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (secure ? 443 : 80)) };
    const proxy = this.#options.proxy ?? this.#options.httpProxies?.(url);
    const options = { ...this.#options, proxy, signal: this.#closing.signal, alpn };
    const socket: Socket = await (secure ? connectTls : connectTcp)(address, options);
    this.#sockets.add(socket);
    return socket.on('close', () => this.#sockets.delete(socket));
  }
}
