import { type EventEmitter, setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Agent, Dispatcher } from 'undici';
import { Cache } from '../base/cache.js';
import { networkError } from '../base/errors.js';
import { connectTcp, connectTls } from './connect.js';
import { cancelled } from './failure.js';
import type { NetworkOptions } from './options.js';

/** In effect no limit: Node's HTTP/2 session holds back whatever exceeds the server's own. */
const STREAMS = 1 << 16;
const HTTP1_CONNECTIONS = 256;
/** The client keeps time itself, more exactly than undici does. */
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 } as const;

/**
 * Finds undici's dispatcher for a URL. Left alone, undici opens a connection for each request made at once, even
 * on HTTP/2. So the first connection to an origin is made here, and if it speaks HTTP/2, all requests share it.
 */
export class HttpConnections {
  readonly #options: NetworkOptions;
  readonly #closing = new AbortController();
  readonly #sockets = new Set<Socket>();
  readonly #sessions = new Map<string, Promise<Dispatcher>>();
  readonly #http1Origins = new Cache<string, true>(1000);
  /** First connections that turned out to be HTTP/1.1, until the agent takes them. */
  readonly #spares = new Map<string, Socket>();
  #agent: Agent | undefined;

  constructor(options: NetworkOptions) {
    this.#options = options;
    setMaxListeners(0, this.#closing.signal);
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  dispatcherFor(url: URL): Promise<Dispatcher> {
    if (url.protocol === 'http:' || this.#http1Origins.get(url.origin)) return this.#http1();
    const known = this.#sessions.get(url.origin);
    if (known) return known;
    const forget = (): void => this.forget(url, session);
    const session = this.#negotiate(url, forget);
    this.#sessions.set(url.origin, session);
    session.catch(forget);
    return session;
  }

  /** Sends no more requests to a connection that may be dead. Those under way on it may finish. */
  forget(url: URL, session: Promise<Dispatcher>): void {
    if (this.#sessions.get(url.origin) !== session) return;
    this.#sessions.delete(url.origin);
    session.then((dispatcher) => (dispatcher === this.#agent ? undefined : dispatcher.close())).catch(() => {});
  }

  async close(): Promise<void> {
    this.#closing.abort();
    // undici 7 crashes if an HTTP/2 socket is destroyed with no error.
    for (const socket of this.#sockets) socket.destroy(cancelled('the server'));
    await this.#agent?.destroy();
  }

  async #negotiate(url: URL, forget: () => void): Promise<Dispatcher> {
    const [socket, { Client }] = await Promise.all([this.#connect(url, ['h2', 'http/1.1']), import('undici')]);
    if ((socket as TLSSocket).alpnProtocol !== 'h2') {
      this.#http1Origins.set(url.origin, true);
      this.#spares.set(url.origin, socket.unref());
      socket.on('close', () => this.#spares.delete(url.origin));
      forget();
      return this.#http1();
    }
    let used = false;
    socket.on('close', forget);
    const client = new Client(url.origin, {
      ...NO_TIMEOUTS,
      allowH2: true,
      pipelining: STREAMS,
      connect(_, done) {
        const gone = used || socket.destroyed;
        used = true;
        queueMicrotask(() =>
          gone
            ? done(networkError('connection-closed', `${url.host} closed the connection`), null)
            : done(null, socket),
        );
      },
    }).on('disconnect', forget);
    // It also reports here a request that fails twice, once for its stream and once for its connection.
    (client as EventEmitter).on('error', () => {});
    return client;
  }

  async #http1(): Promise<Agent> {
    const { Agent } = await import('undici');
    this.#agent ??= new Agent({
      ...NO_TIMEOUTS,
      connections: HTTP1_CONNECTIONS,
      connect: ({ protocol, host }, done) => {
        const url = new URL(`${protocol}//${host}`);
        const spare = this.#spares.get(url.origin);
        this.#spares.delete(url.origin);
        Promise.resolve(spare?.ref() ?? this.#connect(url, ['http/1.1'])).then(
          (socket) => done(null, socket),
          (error) => done(error, null),
        );
      },
    });
    return this.#agent;
  }

  async #connect({ protocol, hostname, port }: URL, alpn: readonly string[]): Promise<Socket> {
    const secure = protocol === 'https:';
    const address = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (secure ? 443 : 80)) };
    const options = { ...this.#options, signal: this.#closing.signal, alpn };
    const socket: Socket = await (secure ? connectTls : connectTcp)(address, options);
    this.#sockets.add(socket);
    return socket.on('close', () => this.#sockets.delete(socket));
  }
}
