/** A client of one trustless gateway (the trustless gateway specification). It checks every block against its CID. */

import type { CID } from 'multiformats/cid';
import { platform } from '#dnslink-platform';
import { isLocalhost } from '../../base/address.js';
import { attempt, DnsproofError, networkError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { createFetchClient } from '../../transport/fetch.js';
import {
  type HttpClient,
  type HttpResponse,
  mediaTypeOf,
  parseHttpUrl,
  readBody,
} from '../../transport/http-client.js';
import type { NetworkOptions } from '../../transport/options.js';
import { requestWithRetries } from '../../transport/policy/http-request.js';
import { Policy } from '../../transport/policy/index.js';
import { httpRetryReason, retryAfter } from '../../transport/policy/reasons.js';
import { type Block, CONTENT_LIMITS, checkBlock, isInline } from './content/block.js';
import { CarBytes, openCar } from './content/car.js';
import type { Scope } from './content/dag.js';
import { type BlockStream, nextBlock, type StreamOptions } from './content/stream.js';
import { MAX_IPNS_RECORD_BYTES } from './ipns.js';
import { CODEC, type DomainPath, encodeSegment, formatKey, type IpfsPath } from './path.js';

/** What a gateway can be asked for, by its name in `?format=`. */
export const MEDIA_TYPES = {
  namedcar: 'application/vnd.ipld.namedcar',
  car: 'application/vnd.ipld.car',
  raw: 'application/vnd.ipld.raw',
  'ipns-record': 'application/vnd.ipfs.ipns-record',
} as const;

/** Reads one media type with its parameters, all in lower case. */
export function parseMediaType(text: string): { type: string; parameters: Map<string, string> } {
  const [type = '', ...rest] = text.toLowerCase().split(';');
  const parameters = new Map<string, string>();
  for (const parameter of rest) {
    const [name = '', value = ''] = parameter.split('=');
    parameters.set(name.trim(), value.replaceAll('"', '').trim());
  }
  return { type: type.trim(), parameters };
}

/** Whether a Content-Type says that the CAR repeats blocks as its DAG does. */
export function hasRepeats(contentType = ''): boolean {
  return parseMediaType(contentType).parameters.get('dups') === 'y';
}

/** The statuses with which gateways refuse a format that they do not support. */
const UNSUPPORTED: readonly number[] = [400, 406, 415, 501];

/** The media types of error pages that come with a 200. Any other type may be a CAR from a plain web server. */
const NO_CAR = /^text\/|(json|namedcar)$/;

/**
 * A request for a named CAR is repeated only if the gateway is busy. After any other failure, DNS can prove the name.
 */
const whenBusy: typeof httpRetryReason = (response) => {
  const reason = httpRetryReason(response);
  return reason?.kind === 'busy' ? reason : undefined;
};

export interface BlockRequest extends StreamOptions {
  readonly scope: Scope;
  /** The trustless gateway's `entity-bytes`, such as `0:99`. */
  readonly entityBytes?: string | undefined;
  readonly signal?: AbortSignal | undefined;
}

export class GatewayClient {
  readonly label: string;
  readonly #http: GatewayHttp;

  constructor(url: string, options: GatewayHttpOptions) {
    this.#http = new GatewayHttp(url, options);
    this.label = this.#http.base.host;
  }

  /** Asks for a named CAR. Most gateways make none, and then the result is a message that says what came instead. */
  async namedCar({ root, segments }: DomainPath, signal?: AbortSignal): Promise<HttpResponse | string> {
    const start = root.includes('.') ? [root] : ['ipns', root];
    const request = { accept: MEDIA_TYPES.namedcar, signal, redirects: 0, retryReasonOf: whenBusy };
    const response = await this.#http.get([...start, ...segments], request).catch((error) => {
      // A browser reports any response without CORS headers as a network failure, even a 404 for this unknown path.
      if (!(error instanceof DnsproofError) || error.code !== 'network-failure') throw error;
      return error.message;
    });
    if (typeof response === 'string') return response;
    if (response.status === 200 && mediaTypeOf(response) === MEDIA_TYPES.namedcar) return response;
    if (whenBusy(response)) throw unexpectedResponse(response, 'a named CAR');
    response.discard();
    return `${this.label} sent no named CAR (HTTP ${response.status})`;
  }

  async ipnsRecord(key: CID, signal?: AbortSignal): Promise<Uint8Array> {
    const request = { query: { format: 'ipns-record' }, accept: MEDIA_TYPES['ipns-record'], signal };
    const response = await this.#http.get(['ipns', formatKey(key)], request);
    if (response.status !== 200) throw unexpectedResponse(response, `the IPNS record of ${formatKey(key)}`);
    return readBody(response, MAX_IPNS_RECORD_BYTES);
  }

  /** Opens the blocks that a path selects: as one CAR, or block by block if the gateway makes no CARs. */
  async openStream({ cid, segments }: Pick<IpfsPath, 'cid' | 'segments'>, request: BlockRequest): Promise<BlockStream> {
    const { scope, entityBytes, access, signal } = request;
    const fetchBlock = (wanted: CID): Promise<Block> => this.fetchBlock(wanted, signal);
    const oneByOne: BlockStream = {
      hasRepeats: true,
      isOnDemand: true,
      next: fetchBlock,
      fetchBlock,
      close() {},
    };
    // One block needs no CAR, and gateways need not serve identity CIDs.
    if ((scope === 'block' && segments.length === 0) || (isInline(cid) && cid.code === CODEC.RAW)) return oneByOne;

    const query = { format: 'car', 'dag-scope': scope, ...(entityBytes && { 'entity-bytes': entityBytes }) };
    const ask = (accept: string): Promise<HttpResponse> =>
      this.#http.get(['ipfs', String(cid), ...segments], { query, accept, signal });
    let response = await ask(`${MEDIA_TYPES.car}; version=1; order=dfs; dups=${access === 'repeats' ? 'y' : 'n'}`);
    if (UNSUPPORTED.includes(response.status)) {
      response.discard();
      response = await ask(MEDIA_TYPES.car);
    }
    // A 404 is no proof that a path does not exist. The directories along the path are, so they are fetched one by one.
    const isPathMissing = response.status === 404 && (segments.length > 0 || isInline(cid));
    if (isPathMissing || UNSUPPORTED.includes(response.status)) {
      response.discard();
      return oneByOne;
    }
    if (response.status !== 200 || NO_CAR.test(mediaTypeOf(response)))
      throw unexpectedResponse(response, `a CAR of ${cid}`);
    try {
      const bytes = new CarBytes(response.body, this.label);
      const sections = await openCar(bytes);
      return {
        hasRepeats: hasRepeats(response.header('content-type')),
        next: (wanted) => nextBlock(bytes, sections, wanted),
        fetchBlock,
        close: response.discard,
      };
    } catch (error) {
      response.discard();
      throw error;
    }
  }

  close(): Promise<void> {
    return this.#http.close();
  }

  async fetchBlock(cid: CID, signal: AbortSignal | undefined): Promise<Block> {
    const request = { query: { format: 'raw' }, accept: MEDIA_TYPES.raw, signal };
    const response = await this.#http.get(['ipfs', String(cid)], request);
    if (response.status !== 200) throw unexpectedResponse(response, `the block ${cid}`);
    const bytes = await readBody(response, CONTENT_LIMITS.blockBytes);
    const mismatch = attempt(() => checkBlock({ cid, bytes }));
    if (!mismatch) return { cid, bytes };
    if (bytes.length === 0) throw networkError('missing-block', `${this.label} did not send the block ${cid}`);
    // A captive portal's page is reported as a bad response, and not as a forged block.
    throw NO_CAR.test(mediaTypeOf(response)) ? unexpectedResponse(response, `the block ${cid}`) : mismatch;
  }
}

export interface GatewayHttpOptions extends NetworkOptions {
  /** How many redirects to follow. */
  readonly redirects: number;
  /** True if another gateway can be asked instead. A busy gateway then gets a few tries, and not the whole timeout. */
  readonly hasAlternative?: boolean | undefined;
  readonly fetch?: typeof fetch | undefined;
  /** Called with the length of each chunk that is received. */
  readonly onBytes?: ((length: number) => void) | undefined;
}

interface GatewayRequest {
  readonly query?: Readonly<Record<string, string>>;
  readonly accept: string;
  readonly signal: AbortSignal | undefined;
  readonly redirects?: number;
  readonly retryReasonOf?: typeof httpRetryReason;
}

/** Sends GET requests to one gateway, and retries them under the policy that all sources share. */
class GatewayHttp {
  readonly base: URL;
  readonly #client: HttpClient;
  readonly #options: GatewayHttpOptions;
  readonly #inFlight = new Set<Policy>();

  constructor(url: string, options: GatewayHttpOptions) {
    this.base = parseHttpUrl(url);
    this.#client = options.fetch ? createFetchClient(options.fetch, options) : platform.createHttpClient(options);
    this.#options = options;
  }

  async get(segments: readonly string[], request: GatewayRequest): Promise<HttpResponse> {
    const { query = {}, accept, signal, redirects = this.#options.redirects } = request;
    const retryReasonOf: typeof httpRetryReason = (head) => {
      const reason = (request.retryReasonOf ?? httpRetryReason)(head);
      return reason && this.#options.hasAlternative ? { ...reason, kind: 'failed' } : reason;
    };
    const url = new URL(this.base);
    url.pathname = [url.pathname.replace(/(\/ip[fn]s)?\/*$/, ''), ...segments.map(encodeSegment)].join('/');
    for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
    // Each request has a policy of its own, so that content which is slow to find does not hold up other requests.
    const policy = new Policy(url.host, { timeout: this.#options.timeout });
    this.#inFlight.add(policy);
    try {
      const response = await requestWithRetries(
        policy,
        this.#client,
        url,
        { headers: { accept }, redirects, signal },
        retryReasonOf,
      );
      return this.#options.onBytes ? { ...response, body: this.#counted(response.body) } : response;
    } finally {
      this.#inFlight.delete(policy);
    }
  }

  close(): Promise<void> {
    for (const policy of this.#inFlight) policy.close();
    return this.#client.close();
  }

  async *#counted(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of body) {
      this.#options.onBytes?.(chunk.length);
      yield chunk;
    }
  }
}

/** Discards a response that is not `what` was asked for, and returns an error that says so. */
function unexpectedResponse(response: HttpResponse, what: string): DnsproofError {
  response.discard();
  const { status, url } = response;
  if (status === 404 || status === 410) return networkError('not-found', `${url.host} does not have ${what}`);
  const answer = status === 200 ? quote(mediaTypeOf(response)) : `HTTP ${status}`;
  return networkError('bad-response', `${url.host} answered ${answer} when asked for ${what}${advice(response)}`);
}

function advice(response: HttpResponse): string {
  // Kubo redirects requests for `localhost` to a subdomain, but answers those for its address.
  if (response.header('location') !== undefined)
    return `, and this redirect is not followed${isLocalhost(response.url.hostname) ? '; write 127.0.0.1 in its URL' : ''}`;
  if (!httpRetryReason(response)) return '; is it a trustless gateway?';
  const wait = retryAfter(response);
  return wait === undefined ? '' : `, and asks for a wait of ${Math.ceil(wait / 1000)} s`;
}
