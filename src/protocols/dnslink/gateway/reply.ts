/** One response of the gateway: its common headers, its streamed body, and the work that its client is charged for. */
import { once } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { networkError } from '../../../base/errors.js';
import { RateLimiter } from '../../../server/rate.js';
import { noteCause, sendText } from '../../../server/respond.js';
import { pause } from '../../../transport/backoff.js';

export const COMMON_HEADERS = {
  vary: 'Accept',
  'access-control-allow-origin': '*',
  'access-control-expose-headers': '*',
  'x-content-type-options': 'nosniff',
} as const;

const IMMUTABLE = 'public, max-age=29030400, immutable';

export type Body = AsyncIterable<Uint8Array | string> | Iterable<Uint8Array | string>;

export class Reply {
  readonly client: string;
  /** Aborts when the client has gone. */
  readonly signal: AbortSignal;
  /** The headers that are sent whatever the status turns out to be. Handlers add to them as they learn more. */
  readonly headers: OutgoingHttpHeaders = { ...COMMON_HEADERS };
  /** When the first proof or record behind the response runs out, in milliseconds since the epoch. */
  expires = Infinity;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #workLimiter: WorkLimiter;

  constructor(request: IncomingMessage, response: ServerResponse, client: string, workLimiter: WorkLimiter) {
    const controller = new AbortController();
    // A pipelined response that never got its turn emits no `close`, but its request does, so both are watched.
    for (const half of [request, response]) half.once('close', () => controller.abort());
    if (request.socket.destroyed) controller.abort();
    this.client = client;
    this.signal = controller.signal;
    this.#request = request;
    this.#response = response;
    this.#workLimiter = workLimiter;
  }

  get isHead(): boolean {
    return this.#request.method === 'HEAD';
  }

  get hasStarted(): boolean {
    return this.#response.headersSent;
  }

  get cacheControl(): string {
    if (this.expires === Infinity) return IMMUTABLE;
    const seconds = Math.floor((this.expires - Date.now()) / 1000);
    return seconds > 0 ? `public, max-age=${seconds}` : 'no-store';
  }

  /**
   * Whether the upstream may be asked. `Cache-Control: only-if-cached` forbids that, but only until the response has
   * started, since fetching the rest is then better than cutting the response off.
   */
  mayFetch(): boolean {
    return this.hasStarted || !/\bonly-if-cached\b/i.test(this.#request.headers['cache-control'] ?? '');
  }

  /** Charges the client for work, and waits for as long as the client is over its rate. */
  charge(cost: number): Promise<void> {
    return this.#workLimiter.charge(this.client, cost, this.signal);
  }

  /** Tells the log why the answer is a failure. */
  note(cause: string): void {
    noteCause(this.#response, cause);
  }

  /** Answers with an error status and one line of text. */
  refuse(status: number, text: string, headers?: OutgoingHttpHeaders): void {
    sendText(this.#response, status, text, { ...this.headers, ...headers });
  }

  redirect(status: number, location: string): Promise<void> {
    return this.send({ location, 'content-length': 0 }, [], status);
  }

  /**
   * Answers 304 and returns true if If-None-Match holds this ETag. The comparison is weak (RFC 9110 section 13.1.2).
   */
  sendIfUnchanged(etag: string): boolean {
    const known = this.#request.headers['if-none-match'];
    if (known !== '*' && !known?.includes(etag.replace('W/', ''))) return false;
    this.start(304, { etag });
    this.#response.end();
    return true;
  }

  start(status: number, headers: OutgoingHttpHeaders): void {
    if (!this.hasStarted)
      this.#response.writeHead(status, { ...this.headers, 'cache-control': this.cacheControl, ...headers });
  }

  /** Writes a chunk without waiting for the client to read it. It returns false once the socket's buffer is full. */
  write(bytes: Uint8Array | string): boolean {
    return this.#response.write(bytes);
  }

  /**
   * Streams a body. The headers are held back until the first chunk is ready, so that a failure before then still gets
   * an error status. A later failure cuts the connection.
   */
  async send(headers: OutgoingHttpHeaders, body: Body, status = 200): Promise<void> {
    for await (const chunk of body) {
      this.start(status, headers);
      if (this.isHead) break;
      if (this.write(chunk)) continue;
      await once(this.#response, 'drain', { signal: this.signal }).catch(() => {
        throw clientLeft();
      });
    }
    this.start(status, headers);
    this.#response.end();
  }
}

/** A client may cause this many units of work a second, or as many as its request rate if that is higher. */
const MIN_WORK_RATE = 500;
/** What each kind of work costs, in those units. */
export const COST = {
  lookUp: 10,
  upstreamRequest: 1,
  block: 1 / 64,
  byte: 2 ** -20,
  /** The cost of each link that is decoded, whether or not it is then followed. */
  link: 1 / 256,
  listedName: 1 / 64,
  /** The cost of parsing each byte of a `_redirects` file. */
  ruleByte: 2 ** -12,
} as const;

/** Limits the work that each client causes. It delays work and never refuses it, since a response may be half sent. */
export class WorkLimiter {
  readonly #limiter: RateLimiter;

  constructor(rate: number) {
    this.#limiter = new RateLimiter(rate && Math.max(rate, MIN_WORK_RATE));
  }

  async charge(client: string, cost: number, signal: AbortSignal): Promise<void> {
    const wait = this.#limiter.reserve(client, cost, Infinity);
    // A timer cannot wait for less than a millisecond, so shorter waits are left to add up.
    if (wait >= 1) await pause(wait, signal);
    if (signal.aborted) throw clientLeft();
  }
}

export function clientLeft(): Error {
  return networkError('cancelled', 'the client left');
}
