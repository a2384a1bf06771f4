import { type EventEmitter, setMaxListeners } from 'node:events';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { buildConnector, Dispatcher } from 'undici';
import { parseUrl } from '../base/address.js';
import { networkError } from '../base/errors.js';
import { willImport } from '../base/lazy.js';
import { quote } from '../base/text.js';
import { connectTcp, connectTls } from './connect.js';
import { withDeadline } from './deadline.js';
import { cancelled, networkFailure } from './failure.js';
import { type HttpClient, type HttpRequest, type HttpResponse, watchChunks } from './http-client.js';
import { IDLE_CONNECTION_MS, MAX_TIMER, type NetworkOptions, timeoutOf } from './options.js';
import { parseProxy } from './proxy.js';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/**
 * The one HTTP client for Node: HTTP/2 where the server offers it, HTTP/1.1 elsewhere, on connections that are
 * kept. undici is loaded at the first request. `timeout` bounds the wait for the headers and each pause in a body.
 * It repeats nothing: see policy/adapters.ts.
 *
 * @example
 * const client = createHttpClient({ timeout: 5000 });
 * const bytes = await readBody(await client.request(parseHttpUrl(text)), 65_535); // both in http-client.ts
 * await client.close();
 */
export function createHttpClient(options: NetworkOptions = {}): HttpClient {
  const timeout = timeoutOf(options);
  if (options.proxy !== undefined) parseProxy(options.proxy);
  const connections = new HttpConnections(options);

  async function dispatch(url: URL, request: HttpRequest, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    const { method = 'GET', body } = request;
    const headers = {
      'user-agent': 'dnsproof',
      ...(request.fresh && { 'cache-control': 'no-cache' }),
      ...request.headers,
    };
    const path = url.pathname + url.search;
    if (connections.closed || signal.aborted) throw cancelled(url.host);
    const session = connections.sessionFor(url, request.silentSince);
    try {
      const dispatcher = await session.dispatcher;
      const response = await dispatcher.request({
        origin: url.origin,
        path,
        method,
        headers,
        body,
        signal,
        idempotent: true,
      });
      session.heard();
      return response;
    } catch (error) {
      // A request that its caller abandoned says nothing about the connection.
      if (!request.signal?.aborted) session.retire();
      throw connections.closed ? cancelled(url.host) : networkFailure(url.host, error);
    }
  }

  async function send(url: URL, request: HttpRequest): Promise<HttpResponse> {
    const { signal, untimed } = request;
    const limits = { timeout: untimed ? MAX_TIMER : timeout, signal };
    const { statusCode, headers, body } = await withDeadline(url.host, limits, (deadline) =>
      dispatch(url, request, deadline),
    );
    const discard = (): void => void body.destroy(cancelled(url.host));
    signal?.addEventListener('abort', discard);
    body.on('error', () => {}).on('close', () => signal?.removeEventListener('abort', discard));
    const header = (name: string): string | undefined => headers[name]?.toString();
    const chunks = watchChunks(body, url.host, timeout, (error) => body.destroy(error));
    return { status: statusCode, url, header, body: chunks, discard };
  }

  return {
    async request(url, request = {}) {
      let response = await send(url, request);
      for (let left = request.body ? 0 : (request.redirects ?? 0); left > 0; left--) {
        const location = response.header('location');
        if (!REDIRECTS.has(response.status) || location === undefined) break;
        response.discard();
        response = await send(redirectTarget(response.url, location), request);
      }
      return response;
    },
    close: () => connections.close(),
  };
}

function redirectTarget(from: URL, location: string): URL {
  const to = parseUrl(location, from);
  if (to && (to.protocol === 'https:' || to.protocol === from.protocol)) return to;
  throw networkError('bad-redirect', `${from.host} redirected to ${quote(location)}, which is not safe to follow`);
}

/**
 * The most HTTP/2 streams that undici may open. It is high because Node's session itself queues any that exceed the
 * server's limit.
 */
const MAX_STREAMS = 1 << 16;
const HTTP1_CONNECTIONS = 256;
/** undici's timeouts are off, since the client keeps more exact ones. */
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 } as const;

const importUndici = (): Promise<typeof import('undici')> => import('undici');

/** The connections to one origin. */
interface Session {
  readonly dispatcher: Promise<Dispatcher>;
  /** When the session was opened, or last received a response. */
  heardAt: number;
  heard(): void;
  /** Stops using the session for new requests, and closes it once those under way have finished. */
  retire(): void;
}

/**
 * Finds undici's dispatcher for a URL. Left alone, undici opens a connection for each request made at once, even
 * on HTTP/2. So the first connection to an origin is made here, and if it speaks HTTP/2, all requests share it.
 */
class HttpConnections {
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

  /** A connection can die without closing, so a session that has been silent since `silentSince` is replaced. */
  sessionFor(url: URL, silentSince = -Infinity): Session {
    const known = this.#sessions.get(url.origin);
    if (known && known.heardAt >= silentSince) return known;
    known?.retire();
    const retire = (): void => {
      if (this.#sessions.get(url.origin) !== session) return;
      this.#sessions.delete(url.origin);
      clearTimeout(idle);
      // The dispatcher is closed a turn later, so that the requests which wait for it reach it first.
      session.dispatcher.then(
        (dispatcher) => setImmediate(() => dispatcher.close().catch(() => {})),
        () => {},
      );
    };
    const idle = setTimeout(retire, IDLE_CONNECTION_MS).unref();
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
    // If the request has been abandoned, this first socket must neither hold the process nor stay open.
    let first: Socket | undefined = socket.unref();
    const unused = setTimeout(() => first?.destroy(), IDLE_CONNECTION_MS).unref();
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
    const client = new Client(url.origin, { ...NO_TIMEOUTS, connect, allowH2: true, pipelining: MAX_STREAMS });
    // undici emits `error` for a request that fails twice, once for its stream and once for its connection.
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
