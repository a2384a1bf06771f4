import { createServer, type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse } from 'node:http';
import { isIP, type Socket } from 'node:net';
import { formatHostPort } from '../base/address.js';
import { DnsproofError, messageOf } from '../base/errors.js';
import { printable } from '../base/text.js';
import { bind, CLOSING_GRACE } from './listen.js';
import { limitsOf, type RunningServer, type ServerOptions } from './options.js';
import { clientKey, RateLimiter } from './rate.js';

/** For the request line and the headers together. No request may have a body. */
const MAX_REQUEST_BYTES = 8192;
const METHODS = 'GET, HEAD, OPTIONS';

export interface HttpService {
  /**
   * Answers a GET or a HEAD. Run anything costly through a `Gate`. A DnsproofError that it throws is answered with
   * 400 (usage, input), 503 (`busy`), 504 (`timeout`) or 502; once the headers are out, the connection is cut.
   */
  handle(request: IncomingMessage, response: ServerResponse): void | Promise<void>;
  /** Headers for the responses that are made here, such as CORS's. */
  readonly headers?: OutgoingHttpHeaders;
  /** A path that answers 200 to a load balancer, outside the rate limit. */
  readonly healthPath?: string;
}

/**
 * Serves read-only HTTP. It bounds connections, request size, idle time and each client's rate, and logs a line a
 * request. Its `address` is `http://host:port`.
 */
export async function startHttpServer(service: HttpService, options: ServerOptions = {}): Promise<RunningServer> {
  const { rate, idleTimeout, maxConnections, trustedProxies } = limitsOf(options);
  const { log } = options;
  const limiter = new RateLimiter(rate);
  let waiting = 0;

  /** Answers here whatever the service need not see. */
  function screen(request: IncomingMessage, response: ServerResponse, client: string): boolean {
    const { method, headers, url } = request;
    const answer = (status: number, text: string, extra?: OutgoingHttpHeaders): true => {
      sendText(response, status, text, { ...service.headers, ...extra });
      return true;
    };
    if (method !== 'GET' && method !== 'HEAD' && method !== 'OPTIONS') {
      return answer(405, `only ${METHODS} are served`, { allow: METHODS, connection: 'close' });
    }
    if (headers['transfer-encoding'] || Number(headers['content-length'])) {
      return answer(413, 'a request may have no body', { connection: 'close' });
    }
    if (url === service.healthPath) return answer(200, 'ok');
    if (!limiter.allow(clientKey(client))) {
      return answer(429, 'too many requests; slow down', { 'retry-after': String(Math.ceil(1 / rate)) });
    }
    if (method === 'OPTIONS') return answer(200, METHODS, { allow: METHODS, 'access-control-allow-headers': '*' });
    // Pipelining must not get around the bound on connections.
    return waiting >= maxConnections && answer(503, 'the server is busy; try again shortly', { 'retry-after': '1' });
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const started = performance.now();
    const client = clientAddress(request, trustedProxies);
    let note = '';
    if (!screen(request, response, client)) {
      waiting++;
      try {
        const pending = service.handle(request, response);
        if (pending) {
          // A client that waits for us is not idle. One that does not read what we wrote is.
          response.on('timeout', (socket: Socket) => socket.writableLength > 0 && socket.destroy());
          await pending;
        }
      } catch (error) {
        note = ` ${messageOf(error)}`;
        sendError(response, error, service.headers);
      }
      waiting--;
    }
    if (!log) return;
    const elapsed = Math.round(performance.now() - started);
    log(`${client} ${request.method} ${request.url} ${response.statusCode} ${elapsed}ms${note}`);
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

/** Sends one line of text that no cache keeps and no browser takes for a page. */
export function sendText(response: ServerResponse, status: number, text: string, headers?: OutgoingHttpHeaders): void {
  const body = `${printable(text)}\n`;
  response.writeHead(status, {
    'content-type': 'text/plain; charset=utf-8',
    'content-length': Buffer.byteLength(body),
    'x-content-type-options': 'nosniff',
    'cache-control': 'no-store',
    ...headers,
  });
  response.end(body);
}

/** A network error's message names the upstream, and perhaps its secret path, so only the log gets it. */
function sendError(response: ServerResponse, error: unknown, headers: OutgoingHttpHeaders | undefined): void {
  if (response.headersSent) response.destroy();
  else if (!(error instanceof DnsproofError)) sendText(response, 500, 'internal error', headers);
  else if (error.kind === 'usage' || error.kind === 'input') sendText(response, 400, error.message, headers);
  else if (error.kind === 'refused') sendText(response, 502, error.message, headers);
  else if (error.code === 'busy') sendText(response, 503, 'the server is busy', { ...headers, 'retry-after': '1' });
  else if (error.code === 'timeout') sendText(response, 504, 'the upstream did not answer in time', headers);
  else sendText(response, 502, `the upstream failed: ${error.code}`, headers);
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
