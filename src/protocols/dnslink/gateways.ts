/**
 * Reads content from several gateways, each of which takes over where another failed. Everything that a gateway sends
 * is verified, so asking the next one is always safe.
 */

import type { CID } from 'multiformats/cid';
import { DnsproofError, usageError } from '../../base/errors.js';
import { Failover } from '../../base/failover.js';
import type { BlockSource } from './content/block.js';
import { type BlockStream, StreamedBlocks } from './content/stream.js';
import { followPath, type ResolvedPath } from './content/unixfs.js';
import type { IpfsPath } from './path.js';
import { type BlockRequest, GatewayClient } from './trustless.js';
import type { FetchDnslinkOptions } from './types.js';

/** Public gateways redirect a path to a subdomain, or to another host. */
const MAX_REDIRECTS = 5;
/** A gateway may need this long to find the content (the trustless gateway specification, "HTTP Clients"). */
const DEFAULT_TIMEOUT = 30_000;
/** The codes of failures on this machine, which asking another gateway would not mend. */
const LOCAL_ERROR_CODES: readonly string[] = ['cancelled', 'cannot-spool', 'spool-full', 'local-shortage'];

export function isGatewayFault(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && error.kind !== 'usage' && !LOCAL_ERROR_CODES.includes(error.code);
}

/** The failover among the gateways that the user named. */
export class Gateways extends Failover<GatewayClient> {
  readonly count: number;
  /** Tells the caller of a failure that another gateway made up for. Each gateway is reported only once. */
  readonly report: (gateway: GatewayClient, error: DnsproofError) => void;

  constructor(options: FetchDnslinkOptions) {
    const { gateway, timeout = DEFAULT_TIMEOUT, onProgress, onGatewayFailure } = options;
    const urls = [...new Set([gateway].flat())];
    if (urls.length === 0 || urls.some((url) => typeof url !== 'string'))
      throw usageError('bad-argument', '`gateway` must be a URL, or an array of them');
    let received = 0;
    const onBytes = (length: number): void => {
      received += length;
      onProgress?.(received);
    };
    const reported = new Set<GatewayClient>();
    const report = (client: GatewayClient, { code, message }: DnsproofError): void => {
      if (!reported.has(client)) onGatewayFailure?.({ gateway: client.label, code, message });
      reported.add(client);
    };
    const settings = { ...options, timeout, redirects: MAX_REDIRECTS, hasAlternative: urls.length > 1, onBytes };
    const clients = urls.map((url) => new GatewayClient(url, settings));
    super(clients, {
      shouldTryNext: isGatewayFault,
      mixedCode: 'all-gateways-failed',
      isSticky: true,
      onPassOver: report,
    });
    this.count = clients.length;
    this.report = report;
  }
}

/** A gateway's response whose blocks are being read. */
export interface OpenResponse {
  readonly gateway: GatewayClient;
  readonly stream: BlockStream;
  /** True if the response holds only the DAG below one block, so that reaching its end is no failure. */
  readonly isSubtree?: boolean;
}

/** The error codes which mean that a gateway lacks a block. */
const MISSING_BLOCK_CODES: readonly string[] = ['not-found', 'missing-block'];

/** Reads the blocks of one path. After a failure it asks the gateways for only the blocks that it still lacks. */
export class ResumingReader implements BlockSource {
  readonly #gateways: Gateways;
  readonly #path: IpfsPath;
  readonly #request: BlockRequest;
  readonly #blocks: StreamedBlocks;
  readonly #askedForAll = new Set<GatewayClient>();
  #response: OpenResponse | undefined;
  #end: CID | undefined;

  /** `first` is the rest of the named CAR, if the proof came in one. */
  constructor(gateways: Gateways, path: IpfsPath, request: BlockRequest, first?: OpenResponse) {
    this.#gateways = gateways;
    this.#path = path;
    this.#request = request;
    this.#blocks = new StreamedBlocks(first?.stream, request);
    this.#response = first;
  }

  async followPath(): Promise<ResolvedPath> {
    const resolved = await followPath(this, this.#path);
    this.#end = resolved.end;
    return resolved;
  }

  async get(cid: CID): Promise<Uint8Array> {
    const response = this.#response;
    let failure: DnsproofError | undefined;
    try {
      if (response) return await this.#blocks.get(cid);
    } catch (error) {
      if (!isGatewayFault(error)) throw error;
      if (!response?.isSubtree || error.code !== 'missing-block') failure = error;
    }
    return this.#gateways.first((gateway) =>
      failure && gateway === response?.gateway ? this.#resume(gateway, cid, failure) : this.#getFrom(gateway, cid),
    );
  }

  /**
   * Checks the end of a named CAR. With several gateways a fault there is only reported, since the content is whole.
   */
  async finish(): Promise<void> {
    try {
      await this.#blocks.finish();
    } catch (error) {
      if (!isGatewayFault(error) || this.#gateways.count === 1) throw error;
      this.#gateways.report(this.#response!.gateway, error);
    }
  }

  close(): Promise<void> {
    return this.#blocks.close();
  }

  /** Asks a gateway that broke off for the rest. One that sent wrong data or fell silent is not asked again. */
  async #resume(gateway: GatewayClient, cid: CID, failure: DnsproofError): Promise<Uint8Array> {
    if (failure.kind !== 'network' || failure.code === 'timeout') throw failure;
    return this.#getFrom(gateway, cid).catch((error) => {
      throw isGatewayFault(error) && error.kind === 'network' ? failure : error;
    });
  }

  async #getFrom(gateway: GatewayClient, cid: CID): Promise<Uint8Array> {
    // While the path is still being followed, the whole path is requested. The DAG below one of its directories would
    // be far more than is needed.
    if (!this.#end || cid.equals(this.#end)) return this.#read(gateway, cid, false);
    return this.#read(gateway, cid, true).catch((error) => {
      // Some gateways can find content only by its root CID, so the whole path is requested once.
      if (!isGatewayFault(error) || !MISSING_BLOCK_CODES.includes(error.code) || this.#askedForAll.has(gateway))
        throw error;
      return this.#read(gateway, cid, false);
    });
  }

  async #read(gateway: GatewayClient, cid: CID, isSubtree: boolean): Promise<Uint8Array> {
    if (!isSubtree) this.#askedForAll.add(gateway);
    this.#blocks.switchTo(undefined);
    const stream = await gateway.openStream(isSubtree ? { cid, segments: [] } : this.#path, this.#request);
    this.#response = { gateway, stream, isSubtree };
    this.#blocks.switchTo(stream);
    return this.#blocks.get(cid);
  }
}
