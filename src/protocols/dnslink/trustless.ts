/** A client of one gateway (the trustless gateway specification). Nothing that the gateway says is believed. */
import type { CID } from 'multiformats/cid';
import { attempt, DnsproofError, networkError } from '../../base/errors.js';
import { type HttpResponse, mediaTypeOf, readBody } from '../../transport/http-client.js';
import { httpSetback } from '../../transport/policy/http.js';
import { type Block, CONTENT_LIMITS, checkBlock, isInline } from './content/block.js';
import { CarBytes, openCar } from './content/car.js';
import type { Scope } from './content/dag.js';
import { type BlockFeed, nextBlock } from './content/feed.js';
import type { SpoolOptions } from './content/spool.js';
import type { Access } from './content/stream.js';
import { GatewayHttp, type GatewayHttpOptions, refusal } from './gateway-http.js';
import { MAX_IPNS_RECORD_BYTES } from './ipns.js';
import { hasRepeats, MEDIA_TYPES } from './media.js';
import { CODEC, type DomainPath, formatKey, type IpfsPath } from './path.js';

/** How gateways turn down a kind of response that they do not make. */
const UNSUPPORTED: readonly number[] = [400, 406, 415, 501];

/** Pages and errors that come with a 200. Any other type may be a CAR from a plain web server. */
const NO_CAR = /^text\/|(json|namedcar)$/;

/** Any other failure to make a named CAR only means that the name must be proven some other way. */
const whenBusy: typeof httpSetback = (response) => {
  const setback = httpSetback(response);
  return setback?.kind === 'busy' ? setback : undefined;
};

export interface BlockRequest extends SpoolOptions {
  readonly scope: Scope;
  /** The trustless gateway's `entity-bytes`, such as `0:99`. */
  readonly entityBytes?: string | undefined;
  readonly access: Access;
  readonly signal?: AbortSignal | undefined;
}

export class GatewayClient {
  readonly label: string;
  readonly #http: GatewayHttp;

  constructor(url: string, options: GatewayHttpOptions) {
    this.#http = new GatewayHttp(url, options);
    this.label = this.#http.base.host;
  }

  /** Where the gateway answers with anything else, as all but a few do, it says what happened instead. */
  async namedCar({ root, segments }: DomainPath, signal?: AbortSignal): Promise<HttpResponse | string> {
    const start = root.includes('.') ? [root] : ['ipns', root];
    const request = { accept: MEDIA_TYPES.namedcar, signal, redirects: 0, setbackOf: whenBusy };
    const response = await this.#http.get([...start, ...segments], request).catch((error) => {
      // All that a browser tells of an answer with no CORS header, such as a 404 for this unknown path.
      if (!(error instanceof DnsproofError) || error.code !== 'network-failure') throw error;
      return error.message;
    });
    if (typeof response === 'string') return response;
    if (response.status === 200 && mediaTypeOf(response) === MEDIA_TYPES.namedcar) return response;
    if (whenBusy(response)) throw refusal(response, 'a named CAR');
    response.discard();
    return `${this.label} sent no named CAR (HTTP ${response.status})`;
  }

  async ipnsRecord(key: CID, signal?: AbortSignal): Promise<Uint8Array> {
    const request = { query: { format: 'ipns-record' }, accept: MEDIA_TYPES['ipns-record'], signal };
    const response = await this.#http.get(['ipns', formatKey(key)], request);
    if (response.status !== 200) throw refusal(response, `the IPNS record of ${formatKey(key)}`);
    return readBody(response, MAX_IPNS_RECORD_BYTES);
  }

  /** The blocks that a path selects: from one CAR, or one by one from a gateway that makes none. */
  async openFeed({ cid, segments }: Pick<IpfsPath, 'cid' | 'segments'>, request: BlockRequest): Promise<BlockFeed> {
    const { scope, entityBytes, access, signal } = request;
    const oneByOne: BlockFeed = {
      hasRepeats: true,
      isOnDemand: true,
      next: (wanted) => this.#block(wanted, signal),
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
    // A 404 proves nothing, but the blocks along the path can show that it does not exist.
    const isPathMissing = response.status === 404 && (segments.length > 0 || isInline(cid));
    if (isPathMissing || UNSUPPORTED.includes(response.status)) {
      response.discard();
      return oneByOne;
    }
    if (response.status !== 200 || NO_CAR.test(mediaTypeOf(response))) throw refusal(response, `a CAR of ${cid}`);
    try {
      const bytes = new CarBytes(response.body, this.label);
      const sections = await openCar(bytes);
      return {
        hasRepeats: hasRepeats(response.header('content-type')),
        next: (wanted) => nextBlock(bytes, sections, wanted),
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

  async #block(cid: CID, signal: AbortSignal | undefined): Promise<Block> {
    const request = { query: { format: 'raw' }, accept: MEDIA_TYPES.raw, signal };
    const response = await this.#http.get(['ipfs', String(cid)], request);
    if (response.status !== 200) throw refusal(response, `the block ${cid}`);
    const bytes = await readBody(response, CONTENT_LIMITS.blockBytes);
    const mismatch = attempt(() => checkBlock({ cid, bytes }));
    if (!mismatch) return { cid, bytes };
    if (bytes.length === 0) throw networkError('missing-block', `${this.label} did not send the block ${cid}`);
    // A portal's page is a wrong answer, not a wrong block.
    throw NO_CAR.test(mediaTypeOf(response)) ? refusal(response, `the block ${cid}`) : mismatch;
  }
}
