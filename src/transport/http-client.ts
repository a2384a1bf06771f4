/** What an HTTP client offers, whether it is undici (http.ts) or a browser's `fetch`. */
import { parseUrl } from '../base/address.js';
import { concatBytes } from '../base/bytes.js';
import { type DnsproofError, networkError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { networkFailure, timedOut } from './failure.js';

export interface HttpRequest {
  readonly method?: 'GET' | 'HEAD' | 'POST';
  readonly headers?: Readonly<Record<string, string>>;
  readonly body?: Uint8Array;
  /** How many redirects of a GET or HEAD to follow, never from https to http. By default a 3xx is the response. */
  readonly redirects?: number;
  /** Asks caches on the way for a new copy. */
  readonly fresh?: boolean;
  /** When an earlier, unanswered attempt was sent. Connections that have been silent since then are not used again. */
  readonly silentSince?: number | undefined;
  /** Sets no time limit on the wait for the headers, for a caller that keeps one itself. */
  readonly untimed?: boolean;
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

/** Iterates over a web stream, which Safari cannot do by itself. Leaving the loop early cancels the stream. */
export async function* readStream(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array, void> {
  const reader = stream.getReader();
  try {
    for (let next = await reader.read(); !next.done; next = await reader.read()) yield next.value;
  } finally {
    await reader.cancel().catch(() => {});
  }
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

/** A copy of a URL with another path. React Native's URL has no setter for that. */
export function withPath(url: URL, path: string): URL {
  return new URL(url.origin + path + url.search);
}

/** The seconds for which caches have held a response (RFC 9111 section 5.1). */
export function ageOf(response: HttpResponse): number {
  return Number(/^\d+/.exec(response.header('age') ?? '')?.[0] ?? 0);
}

/** Breaks off a body that pauses for `timeout`. The clock runs only while the reader waits, so that a slow reader is not taken for a silent peer. */
export async function* watchChunks(
  chunks: AsyncIterable<Uint8Array>,
  peer: string,
  timeout: number,
  breakOff: (error: DnsproofError) => void,
): AsyncIterable<Uint8Array> {
  const watch = (): ReturnType<typeof setTimeout> => setTimeout(() => breakOff(timedOut(peer, timeout)), timeout);
  let timer = watch();
  try {
    for await (const chunk of chunks) {
      clearTimeout(timer);
      yield chunk;
      timer = watch();
    }
  } catch (error) {
    throw networkFailure(peer, error);
  } finally {
    clearTimeout(timer);
  }
}
