import { cancelled, networkFailure } from './failure.js';
import type { HttpClient } from './http-client.js';

/** An HTTP client on the platform's `fetch`. It keeps no time and follows no redirect. */
export function createFetchClient(send: typeof fetch = fetch): HttpClient {
  const underWay = new Set<AbortController>();
  let closed = false;
  return {
    async request(url, { method, headers, body, signal } = {}) {
      if (closed) throw cancelled(url.host);
      const controller = new AbortController();
      const discard = (): void => {
        underWay.delete(controller);
        controller.abort(cancelled(url.host));
      };
      const fail = (error: unknown): never => {
        underWay.delete(controller);
        throw networkFailure(url.host, error);
      };
      underWay.add(controller);
      signal?.addEventListener('abort', discard);
      // Neither cookies nor the page's address are the resolver's business (RFC 8484 section 8.2).
      const privacy = { redirect: 'manual', credentials: 'omit', referrerPolicy: 'no-referrer' } as const;
      const response = await send(url, { method, headers, body, signal: controller.signal, ...privacy }).catch(fail);
      async function* chunks(): AsyncIterable<Uint8Array> {
        // Safari cannot iterate over a stream.
        const reader = response.body?.getReader();
        try {
          while (reader) {
            const { done, value } = await reader.read().catch(fail);
            if (done) break;
            yield value;
          }
        } finally {
          discard();
        }
      }
      const header = (name: string): string | undefined => response.headers.get(name) ?? undefined;
      return { status: response.status, url, header, body: chunks(), discard };
    },
    async close() {
      closed = true;
      for (const controller of underWay) controller.abort(cancelled('the server'));
    },
  };
}
