import { toBase64 } from '../base/bytes.js';
import { DnsproofError, networkError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Resolver } from '../dns/resolver.js';
import { Exchange, MAX_MESSAGE_BYTES } from './exchange.js';
import { withDeadline } from './failure.js';
import { againIfClosed, type HttpClient, mediaTypeOf, parseHttpUrl, readBody } from './http-client.js';

const MEDIA_TYPE = 'application/dns-message';
/** A longer query is posted, since servers limit the length of a URL. */
const LONGEST_GET = 512;

/** The providers that can be named in place of a URL. None is used unless it is named. */
export const PROVIDERS: ReadonlyMap<string, string> = new Map([
  ['cloudflare', 'https://cloudflare-dns.com/dns-query'],
  ['google', 'https://dns.google/dns-query'],
  ['quad9', 'https://dns.quad9.net/dns-query'],
]);

/** DNS over HTTPS (RFC 8484) to a provider or a URL. It owns `client`, and closes it. */
export function dohResolver(spec: string, client: HttpClient, timeout: number): Resolver {
  if (typeof spec !== 'string') throw usageError('bad-argument', 'a resolver must be named by a string');
  const provider = PROVIDERS.get(spec.toLowerCase());
  // Providers publish their endpoints as URI templates (section 3).
  const endpoint = parseHttpUrl(provider ?? spec.replace(/\{[?&]dns\}$/, ''));
  if (endpoint.pathname === '/' && !spec.includes('/', spec.indexOf('//') + 2)) endpoint.pathname = '/dns-query';
  // Any other path may name an account, so it stays out of messages.
  const shownPath = /^\/(dns-query)?$/.test(endpoint.pathname) ? endpoint.pathname : '/…';
  const label = provider ? spec.toLowerCase() : endpoint.origin + shownPath;

  async function ask(exchange: Exchange, signal: AbortSignal): Promise<Uint8Array> {
    const url = new URL(endpoint);
    const posted = exchange.wire.length > LONGEST_GET;
    // A GET can be cached, can be repeated safely and needs no CORS preflight.
    if (!posted) url.searchParams.set('dns', toBase64Url(exchange.wire));
    const response = await client.request(
      url,
      posted
        ? { method: 'POST', headers: { accept: MEDIA_TYPE, 'content-type': MEDIA_TYPE }, body: exchange.wire, signal }
        : { headers: { accept: MEDIA_TYPE }, signal },
    );
    const type = mediaTypeOf(response);
    if (response.status !== 200 || type !== MEDIA_TYPE) {
      response.discard();
      throw response.status === 200
        ? networkError('bad-reply', `${label} sent ${quote(type)}, not a DNS reply; is it a DNS-over-HTTPS endpoint?`)
        : networkError('http-status', `${label} answered with HTTP status ${response.status}, not a DNS reply`);
    }
    const reply = exchange.accept(await readBody(response, MAX_MESSAGE_BYTES), label);
    if (reply instanceof DnsproofError) throw reply;
    return reply;
  }

  return {
    label,
    // Id 0 lets caches share the reply (section 4.1).
    query: (message) =>
      withDeadline(label, { timeout }, (signal) => againIfClosed(() => ask(new Exchange(message, 0), signal))),
    close: () => client.close(),
  };
}

function toBase64Url(bytes: Uint8Array): string {
  return toBase64(bytes).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}
