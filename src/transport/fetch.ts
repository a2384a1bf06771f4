import { abort } from '../base/abortable.js';
import { parseUrl } from '../base/address.js';
import { networkError } from '../base/errors.js';
import { withDeadline } from './deadline.js';
import { cancelled } from './failure.js';
import { type HttpClient, readStream, watchChunks } from './http-client.js';
import { MAX_TIMER, type NetworkOptions, timeoutOf } from './options.js';

/** Neither cookies nor the page's address are the server's business (RFC 8484 section 8.2). */
const PRIVACY = { credentials: 'omit', referrerPolicy: 'no-referrer' } as const;

/**
 * An HTTP client on the platform's `fetch`. `timeout` bounds the wait for the headers and each pause in a body. A
 * browser hides where a redirect leads, so if any are allowed, the platform follows them up to its own limit.
 */
export function createFetchClient(
  send: typeof fetch = fetch,
  options: Pick<NetworkOptions, 'timeout'> = {},
): HttpClient {
  const timeout = timeoutOf(options);
  const underWay = new Set<() => void>();
  let closed = false;
  return {
    async request(url, { method, headers, body, redirects, fresh, untimed, signal } = {}) {
      if (closed || signal?.aborted) throw cancelled(url.host);
      const controller = new AbortController();
      const discard = (): void => {
        underWay.delete(discard);
        signal?.removeEventListener('abort', discard);
        abort(controller, cancelled(url.host));
      };
      underWay.add(discard);
      signal?.addEventListener('abort', discard);
      const redirect = redirects && !body ? 'follow' : 'manual';
      // A Cache-Control header would cost a CORS preflight.
      const init = {
        method,
        headers,
        body,
        redirect,
        signal: controller.signal,
        ...PRIVACY,
        ...(fresh && supportsNoCache(url) && { cache: 'no-cache' }),
      } as const;
      try {
        const limits = { timeout: untimed ? MAX_TIMER : timeout, signal: init.signal };
        const response = await withDeadline(url.host, limits, () => send(url, init));
        const chunks = watchChunks(chunksOf(response, discard), url.host, timeout, (error) => abort(controller, error));
        const header = (name: string): string | undefined => response.headers.get(name) ?? undefined;
        return { status: response.status, url: finalUrl(url, response), header, body: chunks, discard };
      } catch (error) {
        discard();
        throw error;
      }
    },
    async close() {
      closed = true;
      for (const discard of underWay) discard();
    },
  };
}

/**
 * Whether `fetch` accepts the cache mode `no-cache`. Cloudflare Workers with an older compatibility date throw on it,
 * which would fail every retry.
 */
function supportsNoCache(url: URL): boolean {
  try {
    const init: object = { cache: 'no-cache' };
    return Boolean(new Request(url, init));
  } catch {
    return false;
  }
}

async function* chunksOf(response: Response, release: () => void): AsyncIterable<Uint8Array> {
  try {
    // React Native's responses have no `body` at all. A null one is empty.
    if (response.body === undefined) yield new Uint8Array(await response.arrayBuffer());
    else if (response.body) yield* readStream(response.body);
  } finally {
    release();
  }
}

function finalUrl(asked: URL, response: Response): URL {
  const url = (response.url && parseUrl(response.url)) || asked;
  if (url.protocol === 'https:' || url.protocol === asked.protocol) return url;
  throw networkError('bad-redirect', `${asked.host} redirected to ${url.origin}, which is not safe`);
}
