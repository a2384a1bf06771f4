/** What an HTTP client offers, whether it is undici (http.ts) or a browser's `fetch`. */
import { parseUrl } from '../base/address.js';
import { concatBytes } from '../base/bytes.js';
import { DnsproofError, networkError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';

export interface HttpRequest {
  readonly method?: 'GET' | 'HEAD' | 'POST';
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  /** How many redirects of a GET or HEAD to follow, never from https to http. By default a 3xx is the response. */
  readonly redirects?: number;
  /** Cancels the request, and the reading of its body. */
  readonly signal?: AbortSignal | undefined;
}

export interface HttpResponse {
  readonly status: number;
  /** Where it came from, after any redirects. */
  readonly url: URL;
  /** A header's value, by its lower-case name. */
  header(name: string): string | undefined;
  /** Throws a `network` error if the peer stalls or breaks off. Leaving the loop early drops the rest. */
  readonly body: AsyncIterable<Uint8Array>;
  /** Drops the body. Call this wherever the body is not read. */
  discard(): void;
}

export interface HttpClient {
  /** Resolves when the headers are in, whatever the status. It rejects with a `network` error. */
  request(url: URL, request?: HttpRequest): Promise<HttpResponse>;
  /** Drops its connections, and any request under way. */
  close(): Promise<void>;
}

/** Reads a whole body. One of more than `limit` bytes is dropped, with the error `response-too-large`. */
export async function readBody(response: HttpResponse, limit: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of response.body) {
    length += chunk.length;
    if (length > limit) throw networkError('response-too-large', `${response.url.host} sent more than ${limit} bytes`);
    chunks.push(chunk);
  }
  return concatBytes(chunks);
}

/** The Content-Type in lower case, without its parameters. */
export function mediaTypeOf(response: HttpResponse): string {
  return response.header('content-type')?.split(';')[0]?.trim().toLowerCase() ?? '';
}

/** Reads an http or https URL that a user gave. */
export function parseHttpUrl(text: string): URL {
  const url = /^\s*https?:\/\//i.test(text) ? parseUrl(text) : undefined;
  if (!url) throw usageError('bad-url', `${quote(text.replace(/\/\/.*@/s, '//'))} is not an http or https URL`);
  if (url.username || url.password) throw usageError('bad-url', `the URL of ${url.host} must not hold a login`);
  return url;
}

/** Runs `exchange` again if the server closes a kept connection under it. Every request of ours is safe to repeat. */
export async function againIfClosed<T>(exchange: () => Promise<T>): Promise<T> {
  try {
    return await exchange();
  } catch (error) {
    if (error instanceof DnsproofError && error.code === 'connection-closed') return exchange();
    throw error;
  }
}
