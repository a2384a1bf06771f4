import { toBase64 } from '../base/bytes.js';
import { type DnsproofError, networkError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { FLAG } from '../dns/message.js';
import { MAX_MESSAGE_BYTES } from '../dns/query.js';
import type { Resolver } from '../dns/resolver.js';
import { ageRecords } from '../dns/rewrite.js';
import { Exchange } from './exchange.js';
import { ageOf, type HttpClient, mediaTypeOf, parseHttpUrl, readBody, withPath } from './http-client.js';
import type { NetworkOptions } from './options.js';
import { forAttempt, resolverOver } from './policy/adapters.js';
import { type Attempt, STREAM_RESEND_MS } from './policy/index.js';
import { statusError } from './policy/reasons.js';

const MEDIA_TYPE = 'application/dns-message';
/** A longer query is posted, since servers limit the length of a URL. */
const MAX_GET_BYTES = 512;

/** The providers that can be named in place of a URL. None is used unless it is named. */
export const PROVIDERS: ReadonlyMap<string, string> = new Map([
  ['cloudflare', 'https://cloudflare-dns.com/dns-query'],
  ['google', 'https://dns.google/dns-query'],
  ['quad9', 'https://dns.quad9.net/dns-query'],
]);

/** DNS over HTTPS (RFC 8484) to a provider or a URL. It owns `client`, and closes it. */
export function dohResolver(
  spec: string,
  client: HttpClient,
  options: Pick<NetworkOptions, 'timeout' | 'shared'>,
): Resolver {
  if (typeof spec !== 'string') throw usageError('bad-argument', 'a resolver must be named by a string');
  const provider = PROVIDERS.get(spec.toLowerCase());
  // Providers publish their endpoints as URI templates (section 3).
  const endpoint = parseHttpUrl(provider ?? spec.replace(/\{[?&]dns\}$/, ''));
  const hasPath = endpoint.pathname !== '/' || spec.includes('/', spec.indexOf('//') + 2);
  const path = hasPath ? endpoint.pathname : '/dns-query';
  // A path other than the usual one may identify the user's account, so it is left out of messages.
  const shownPath = /^\/(dns-query)?$/.test(path) ? path : '/…';
  const label = provider ? spec.toLowerCase() : endpoint.origin + shownPath;

  async function ask(message: Uint8Array, attempt: Attempt): Promise<Uint8Array | DnsproofError> {
    // Id 0 lets caches share the reply (section 4.1).
    const exchange = Exchange.unbounded(message, 0);
    const url = withPath(endpoint, path);
    const posted = exchange.wire.length > MAX_GET_BYTES;
    // A GET can be cached, can be repeated safely and needs no CORS preflight.
    if (!posted) url.searchParams.set('dns', toBase64Url(exchange.wire));
    const response = await client.request(url, {
      ...forAttempt(attempt),
      ...(posted && { method: 'POST', body: exchange.wire }),
      headers: { accept: MEDIA_TYPE, ...(posted && { 'content-type': MEDIA_TYPE }) },
    });
    // Any 2xx may carry a reply (section 4.2.1).
    if (response.status < 200 || response.status > 299) throw statusError(response, label, 'a DNS reply');
    const type = mediaTypeOf(response);
    if (type !== MEDIA_TYPE) {
      response.discard();
      throw networkError(
        'bad-reply',
        `${label} sent ${quote(type)}, not a DNS reply; is it a DNS-over-HTTPS endpoint?`,
      );
    }
    const reply = exchange.accept(await readBody(response, MAX_MESSAGE_BYTES), label);
    // Time in an HTTP cache counts against the TTLs (section 5.1).
    const age = ageOf(response);
    if (age > 0 && reply instanceof Uint8Array && !((reply[2]! << 8) & FLAG.TC)) ageRecords(reply, age);
    return reply;
  }

  return resolverOver({ label, send: ask, close: () => client.close() }, { ...options, resendAfter: STREAM_RESEND_MS });
}

function toBase64Url(bytes: Uint8Array): string {
  return toBase64(bytes).replaceAll('+', '-').replaceAll('/', '_').replaceAll('=', '');
}
