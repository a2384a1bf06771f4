import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatHostPort } from '../base/address.js';
import { DnsproofError, messageOf } from '../base/errors.js';
import { busy } from './gate.js';
import { bind, CLOSING_GRACE, shareOf } from './listen.js';
import { limitsOf, type RunningServer, type ServerOptions } from './options.js';
import { clientKey, RateLimiter } from './rate.js';
import { causeOf, noteCause, sendError, sendText } from './respond.js';
import { Shares } from './shares.js';

/** For the request line and the headers together. No request may have a body. */
const MAX_REQUEST_BYTES = 8192;
const METHODS = 'GET, HEAD, OPTIONS';

export interface HttpService {
  /**
   * Answers a GET or a HEAD. Run anything costly through a `Gate`, as `client`. A DnsproofError that it throws is
   * answered with 400 (usage, input), 503 (`busy`), 504 (`timeout`) or 502; once the headers are out, the connection
   * is cut.
   */
  handle(request: IncomingMessage, response: ServerResponse, client: string): void | Promise<void>;
  /** Decides `/ready`, by rejecting or not. Like `/health`, that is outside the rate limit. */
  ready?(): Promise<void>;
  /** Whether a request is for a host all of whose paths are the service's, even those two. */
  ownsHost?(request: IncomingMessage): boolean;
  /** Headers for the responses that are made here, such as CORS's. */
  readonly headers?: OutgoingHttpHeaders;
  /** How many milliseconds a request over its client's rate may wait for its turn. The default is none. */
  readonly maxWait?: number;
}

/**
 * Serves read-only HTTP. It bounds connections, request size, idle time and each client's rate, and logs a line a
 * request. Its `address` is `http://host:port`.
 */
export async function startHttpServer(service: HttpService, options: ServerOptions = {}): Promise<RunningServer> {
  const { rate, idleTimeout, maxConnections, trustedProxies } = limitsOf(options);
  const { log } = options;
  const { maxWait = 0 } = service;
  const limiter = new RateLimiter(rate);
  const unanswered = new Shares();

  /** Pipelining must not get around the bound on connections, nor a proxy around each client's share of it. */
  const isFull = (client: string): boolean =>
    unanswered.total > maxConnections || (rate > 0 && unanswered.of(client) > shareOf(maxConnections));

  function answer(request: IncomingMessage, response: ServerResponse, client: string): void | Promise<void> {
    const { method, headers, url = '' } = request;
    const say = (status: number, text: string, extra?: OutgoingHttpHeaders): void =>
      sendText(response, status, text, { ...service.headers, ...extra });
    if (method !== 'GET' && method !== 'HEAD' && method !== 'OPTIONS') {
      return say(405, `only ${METHODS} are served`, { allow: METHODS, connection: 'close' });
    }
    if (headers['transfer-encoding'] || Number(headers['content-length'])) {
      return say(413, 'a request may have no body', { connection: 'close' });
    }
    if (url !== '/health' && isFull(client)) throw busy('too many requests are waiting for an answer');
    const probe = !service.ownsHost?.(request) && answerProbe(service, url, response);
    if (probe) return probe === true ? undefined : probe;
    const wait = limiter.reserve(client, 1, maxWait);
    if (wait > maxWait) {
      return say(429, 'too many requests; slow down', { 'retry-after': String(Math.ceil(1 / rate)) });
    }
    if (method === 'OPTIONS') return say(200, METHODS, { allow: METHODS, 'access-control-allow-headers': '*' });
    if (wait === 0) return service.handle(request, response, client);
    return sleep(wait).then(() => service.handle(request, response, client));
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const started = performance.now();
    const address = clientAddress(request, trustedProxies);
    const client = clientKey(address);
    unanswered.add(client, 1);
    try {
      const pending = answer(request, response, client);
      if (pending) {
        // A client that waits for us is not idle. One that does not read what we wrote is.
        response.on('timeout', (socket: Socket) => {
          if (socket.writableLength === 0) return;
          noteCause(response, 'the client stopped reading');
          socket.destroy();
        });
        await pending;
      }
    } catch (error) {
      sendError(response, error, service.headers);
    }
    unanswered.add(client, -1);
    if (!log) return;
    const target = service.ownsHost?.(request) ? `//${request.headers.host}${request.url}` : request.url;
    const elapsed = Math.round(performance.now() - started);
    const cause = causeOf(response);
    log(`${address} ${request.method} ${target} ${response.statusCode} ${elapsed}ms${cause ? ` ${cause}` : ''}`);
  }

  const server = createServer(
    {
      maxHeaderSize: MAX_REQUEST_BYTES,
      keepAliveTimeout: idleTimeout,
      // This also ends a request that trickles in, which is never idle.
      requestTimeout: idleTimeout,
      connectionsCheckingInterval: Math.min(idleTimeout, 1000),
    },
    serve,
  ).setTimeout(idleTimeout);
  // Node itself answers what is no request, with 400, 408 or 431, and then ends the socket with the error.
  server.on('connection', (socket) => {
    const address = socket.remoteAddress;
    socket.once('close', () => {
      const error: NodeJS.ErrnoException | null = socket.errored;
      if (/^(HPE|ERR_HTTP)_/.test(error?.code ?? '')) log?.(`${address} dropped: ${error!.message}`);
    });
  });
  return {
    address: `http://${formatHostPort(await bind(server, options))}`,
    async close() {
      const sweep = setInterval(() => server.closeIdleConnections(), 20);
      const timer = setTimeout(() => server.closeAllConnections(), CLOSING_GRACE);
      await new Promise((resolve) => server.close(resolve));
      clearInterval(sweep);
      clearTimeout(timer);
    },
  };
}

/** Answers a load balancer's `/health` or `/ready`. It gives false for any other URL. */
export function answerProbe(service: HttpService, url: string, response: ServerResponse): Promise<void> | boolean {
  const answer = (status: number, text: string): void => sendText(response, status, text, service.headers);
  if (url === '/health') answer(200, 'ok');
  if (url !== '/ready' || !service.ready) return url === '/health';
  return service.ready().then(
    () => answer(200, 'ready'),
    (error) => {
      noteCause(response, messageOf(error));
      answer(503, `not ready: ${error instanceof DnsproofError ? error.code : 'internal error'}`);
    },
  );
}

/** A client can write anything at the left of X-Forwarded-For, so only what our own proxies added counts. */
function clientAddress(request: IncomingMessage, trustedProxies: number): string {
  const peer = request.socket.remoteAddress ?? '';
  if (trustedProxies === 0) return peer;
  const hop = String(request.headers['x-forwarded-for']).split(',').at(-trustedProxies)?.trim() ?? '';
  // Some load balancers add the client's port.
  const address = hop.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
  return isIP(address) ? address : peer;
}
