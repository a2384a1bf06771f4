import { setMaxListeners } from 'node:events';
import type { Agent, Dispatcher } from 'undici';
import { networkError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { connectTcp, connectTls } from './connect.js';
import { cancelled, networkFailure, withDeadline } from './failure.js';
import type { HttpClient, HttpRequest, HttpResponse } from './http-client.js';
import { type NetworkOptions, timeoutOf } from './options.js';

const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/**
 * The one HTTP client for Node: HTTP/2 where the server offers it, HTTP/1.1 elsewhere, on connections that are
 * kept. undici is loaded at the first request. `timeout` bounds the wait for the headers and each pause in a body.
 *
 * @example
 * const client = createHttpClient({ timeout: 5000 });
 * const bytes = await readBody(await client.request(parseHttpUrl(text)), 65_535); // both in http-client.ts
 * await client.close();
 */
export function createHttpClient(options: NetworkOptions = {}): HttpClient {
  const timeout = timeoutOf(options);
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  let agent: Promise<Agent> | undefined;

  async function send(url: URL, { method = 'GET', headers, body, signal }: HttpRequest): Promise<HttpResponse> {
    if (closing.signal.aborted) throw cancelled(url.host);
    agent ??= createAgent({ ...options, timeout }, closing.signal);
    const dispatcher = await agent;
    const response = await withDeadline(url.host, { timeout, signal }, (deadline) =>
      dispatcher.request({
        origin: url.origin,
        path: url.pathname + url.search,
        method,
        headers: { 'user-agent': 'dnsproof', ...headers },
        body,
        signal: deadline,
      }),
    );
    return wrap(url, response, signal);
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
    async close() {
      closing.abort();
      await (await agent)?.destroy();
    },
  };
}

async function createAgent(options: NetworkOptions, signal: AbortSignal): Promise<Agent> {
  const { Agent } = await import('undici');
  return new Agent({
    allowH2: true,
    headersTimeout: 0,
    bodyTimeout: options.timeout,
    connect({ protocol, hostname, port }, done) {
      const secure = protocol === 'https:';
      const address = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (secure ? 443 : 80)) };
      (secure ? connectTls : connectTcp)(address, { ...options, signal, alpn: ['h2', 'http/1.1'] }).then(
        (socket) => done(null, socket),
        (error) => done(error, null),
      );
    },
  });
}

function wrap(url: URL, { statusCode, headers, body }: Dispatcher.ResponseData, signal?: AbortSignal): HttpResponse {
  const discard = (): void => void body.destroy(cancelled(url.host));
  signal?.addEventListener('abort', discard);
  body.on('error', () => {}).on('close', () => signal?.removeEventListener('abort', discard));
  async function* chunks(): AsyncIterable<Uint8Array> {
    try {
      yield* body;
    } catch (error) {
      throw networkFailure(url.host, error);
    }
  }
  return { status: statusCode, url, header: (name) => headers[name]?.toString(), body: chunks(), discard };
}

function redirectTarget(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to && (to.protocol === 'https:' || to.protocol === from.protocol)) return to;
  throw networkError('bad-redirect', `${from.host} redirected to ${quote(location)}, which is not safe to follow`);
}
