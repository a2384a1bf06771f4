/** Which errors, DNS replies and HTTP statuses are worth a retry. */
import { type DnsproofError, networkError } from '../../base/errors.js';
import { isFiltered } from '../../dns/extended-error.js';
import { decodeMessage, RCODE } from '../../dns/message.js';
import type { HttpResponse } from '../http-client.js';

export interface RetryReason {
  /**
   * `failed`: this request failed, and may always, so it gets a few attempts.
   * `away`: the peer is out of reach for now, and is tried until the timeout.
   * `reset`: the connection broke under the request. It is tried until the timeout, and counts as a loss.
   * `busy`: the peer asks for fewer requests. It is tried until the timeout, and all requests slow down.
   */
  readonly kind: 'failed' | 'away' | 'reset' | 'busy';
  /** The milliseconds for which the peer asked to be left alone. */
  readonly after?: number | undefined;
}

/** Error codes by what they mean. `broken` is a connection that was lost, and `absent` one that was never made. */
export type ErrorMeanings = Readonly<Record<string, 'failed' | 'busy' | 'broken' | 'absent'>>;

const NETWORK_ERRORS: ErrorMeanings = {
  'connection-closed': 'broken',
  timeout: 'broken',
  'connection-refused': 'absent',
  unreachable: 'absent',
  'host-not-found': 'absent',
  'proxy-refused': 'absent',
};

const marked = new WeakMap<DnsproofError, RetryReason>();

/** Marks an error as worth a retry, where its code alone does not tell. */
export function withRetryReason(error: DnsproofError, reason: RetryReason | undefined): DnsproofError {
  if (reason) marked.set(error, reason);
  return error;
}

/**
 * A peer that has answered before (`isUp`) and cannot be reached now may be restarting, and is waited for. One that
 * never has is more likely a wrong address. `meanings` adds a protocol's own codes to those of the network.
 */
export function errorRetryReason(
  error: DnsproofError,
  meanings: ErrorMeanings | undefined,
  isUp: boolean,
): RetryReason | undefined {
  if (marked.has(error)) return marked.get(error);
  const meaning = meanings?.[error.code] ?? NETWORK_ERRORS[error.code];
  if (meaning !== 'broken' && meaning !== 'absent') return meaning && { kind: meaning };
  if (isUp) return { kind: meaning === 'broken' ? 'reset' : 'away' };
  return meaning === 'broken' ? { kind: 'failed' } : undefined;
}

/** SERVFAIL and REFUSED often pass, unless the resolver says that it filters the name. `reply` must be well formed. */
export function dnsRetryReason(reply: Uint8Array): RetryReason | undefined {
  const rcode = reply[3]! & 0xf;
  if (rcode !== RCODE.SERVFAIL && rcode !== RCODE.REFUSED) return undefined;
  return isFiltered(decodeMessage(reply)) ? undefined : { kind: 'failed' };
}

export type Head = Pick<HttpResponse, 'status' | 'header'>;

/** Not Implemented and HTTP Version Not Supported, which no wait mends. */
const PERMANENT_STATUSES = [501, 505];

/** 429 asks for fewer requests (RFC 6585 section 4), and so does a 503 that says for how long. */
export function httpRetryReason(response: Head): RetryReason | undefined {
  const { status } = response;
  if (status !== 408 && status !== 429 && (status < 500 || PERMANENT_STATUSES.includes(status))) return undefined;
  const after = retryAfter(response);
  return { kind: status === 429 || (status === 503 && after !== undefined) ? 'busy' : 'failed', after };
}

/** Drops a response that is not the `wanted` one. The policy tries again if its status allows. */
export function statusError(response: HttpResponse, peer: string, wanted: string): DnsproofError {
  response.discard();
  const reason = httpRetryReason(response);
  const wait = reason?.after ? `, and asks for a wait of ${Math.ceil(reason.after / 1000)} s` : '';
  const message = `${peer} answered with HTTP status ${response.status}, not ${wanted}${wait}`;
  return withRetryReason(networkError('http-status', message), reason);
}

/** In milliseconds. A date is read by the server's own clock (RFC 9110 section 10.2.3). */
export function retryAfter({ header }: Head): number | undefined {
  const text = header('retry-after')?.trim() ?? '';
  if (/^\d+(\.\d+)?$/.test(text)) return 1000 * Number(text);
  const wait = parseDate(text) - (parseDate(header('date') ?? '') || Date.now());
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

/** All three forms start with the day's name and are in GMT, though one does not say so (RFC 9110 section 5.6.7). */
function parseDate(text: string): number {
  return /^[a-z]{3}/i.test(text) ? Date.parse(text.replace(/(?: GMT)?$/, ' GMT')) : Number.NaN;
}
