import type { Dispatcher } from 'undici';
import { parseUrl } from '../base/address.js';
import { networkError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { withDeadline } from './deadline.js';
import { cancelled, networkFailure } from './failure.js';
import { type HttpClient, type HttpRequest, type HttpResponse, watchChunks } from './http-client.js';
import { HttpConnections } from './http-connections.js';
import { type NetworkOptions, timeoutOf } from './options.js';
import { parseProxy } from './proxy.js';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/**
 * The one HTTP client for Node: HTTP/2 where the server offers it, HTTP/1.1 elsewhere, on connections that are
 * kept. undici is loaded at the first request. `timeout` bounds the wait for the headers and each pause in a body.
 * It repeats nothing: see policy/http.ts.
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
    const { signal } = request;
    const { statusCode, headers, body } = await withDeadline(url.host, { timeout, signal }, (deadline) =>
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
