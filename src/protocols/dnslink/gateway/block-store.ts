/** Where the gateway gets blocks and IPNS records: from its cache and its CAR files, or else from its upstream. */

import { setImmediate } from 'node:timers/promises';
import { CID } from 'multiformats/cid';
import { toLatin1 } from '../../../base/bytes.js';
import { Cache } from '../../../base/cache.js';
import { networkError, usageError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import type { NetworkOptions } from '../../../transport/options.js';
import { type Block, type BlockSource, blockKey, isInline, showCid } from '../content/block.js';
import { decodeNode, linkCount, type UnixfsNode } from '../content/node.js';
import type { SpoolOptions } from '../content/spool.js';
import { StreamedBlocks } from '../content/stream.js';
import type { NodeSource } from '../content/unixfs.js';
import { CODEC, formatKey, type IpfsPath, parseKey } from '../path.js';
import { type BlockRequest, GatewayClient } from '../trustless.js';
import { CarFiles } from './car-files.js';
import { COST, type Reply } from './reply.js';

interface BlockStoreOptions extends NetworkOptions, SpoolOptions {
  readonly upstream?: string | undefined;
  readonly cars?: readonly string[] | undefined;
  readonly ipnsRecords?: Readonly<Record<string, Uint8Array>> | undefined;
  /** The bytes of cache for blocks. */
  readonly cacheSize: number;
  readonly spoolSize: number;
}

/** Which blocks below a path a response needs, and how it will read them. */
export type BlockSelection = Pick<BlockRequest, 'scope' | 'access' | 'entityBytes'>;

export class BlockStore {
  readonly #options: BlockStoreOptions;
  readonly #cache: BlockCache;
  readonly #files = new CarFiles();
  readonly #records = new Map<string, Uint8Array>();
  readonly #upstream: GatewayClient | undefined;

  private constructor(options: BlockStoreOptions) {
    const { upstream, cars = [], ipnsRecords = {}, spoolSize, cacheSize } = options;
    if (upstream === undefined && cars.length === 0)
      throw usageError('bad-usage', 'a gateway needs an upstream or a CAR file');
    if (!(spoolSize >= 0)) throw usageError('bad-limit', 'the spool size must be a number, and at least 0');
    for (const [name, record] of Object.entries(ipnsRecords)) {
      const key = parseKey(name);
      if (!key) throw usageError('bad-key', `${quote(name)} is no IPNS key`);
      this.#records.set(formatKey(key), record);
    }
    this.#options = options;
    this.#cache = new BlockCache(cacheSize);
    // A redirect would send the server to a host that its operator never named.
    this.#upstream = upstream === undefined ? undefined : new GatewayClient(upstream, { ...options, redirects: 0 });
  }

  static async open(options: BlockStoreOptions): Promise<BlockStore> {
    const blockStore = new BlockStore(options);
    try {
      for (const path of options.cars ?? []) await blockStore.#files.add(path, options.temporaryFolder);
    } catch (error) {
      await blockStore.close();
      throw error;
    }
    return blockStore;
  }

  /** The size of the largest named CAR that can be made of `root`. Content from the upstream must fit in the spool. */
  maxBytesFor(root: CID): number {
    return this.#files.has(root) ? Infinity : this.#options.spoolSize;
  }

  async ipnsRecord(key: CID, reply: Reply): Promise<Uint8Array> {
    const name = formatKey(key);
    const own = this.#records.get(name);
    return own ?? (await this.#upstreamFor(`the IPNS record of ${name}`, reply)).ipnsRecord(key, reply.signal);
  }

  /** Calls `use` with a source of the blocks that a path selects, and closes that source afterwards. */
  async withBlocks<T>(
    path: Pick<IpfsPath, 'cid' | 'segments'>,
    wanted: BlockSelection,
    reply: Reply,
    use: (source: NodeSource) => Promise<T>,
  ): Promise<T> {
    const isOwn = this.#files.has(path.cid) || (isInline(path.cid) && !this.#upstream);
    const reader = new BlockReader(
      this.#cache,
      async () => (isOwn ? this.#fromFiles() : this.#fromUpstream(path, wanted, reply)),
      reply,
    );
    try {
      return await use(reader);
    } finally {
      await reader.close();
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.#files.close(), this.#upstream?.close()]);
  }

  #fromFiles(): Origin {
    return { get: (cid) => this.#files.get(cid), sizeOf: (cid) => this.#files.sizeOf(cid), close: async () => {} };
  }

  async #fromUpstream(path: Pick<IpfsPath, 'cid' | 'segments'>, wanted: BlockSelection, reply: Reply): Promise<Origin> {
    const { quota, temporaryFolder } = this.#options;
    const request = { ...wanted, quota, temporaryFolder, signal: reply.signal, isCommitted: () => reply.hasStarted };
    const upstream = await this.#upstreamFor(`the content at ${showCid(path.cid)}`, reply);
    const stream = await upstream.openStream(path, request);
    const blocks = new StreamedBlocks(stream, request);
    return { isStream: !stream.isOnDemand, get: (cid) => blocks.get(cid), close: () => blocks.close() };
  }

  /** Returns the upstream and charges the client for one request. It throws if the upstream may not be asked. */
  async #upstreamFor(what: string, reply: Reply): Promise<GatewayClient> {
    if (!reply.mayFetch()) throw networkError('not-cached', `${what} is not cached`);
    if (!this.#upstream) throw networkError('not-found', `${what} is not here`);
    await reply.charge(COST.upstreamRequest);
    return this.#upstream;
  }
}

/** Reading cached blocks never waits, so a reader yields to other clients' requests after this many blocks. */
const BLOCKS_PER_TURN = 64;
/** How many CIDs a reader remembers for `#open` to replay. Any blocks beyond these are spooled instead. */
const MAX_REPLAYED_BLOCKS = 1 << 16;

/** Where a block comes from if it is not cached: the CAR files, or a response from the upstream. */
interface Origin extends BlockSource {
  /** True for a CAR, which brings all its blocks in order, whether or not they are cached. */
  readonly isStream?: boolean;
}

/** Reads the blocks of one response. It takes them from the cache, and opens their origin at the first cache miss. */
class BlockReader implements NodeSource {
  readonly #cache: BlockCache;
  readonly #openOrigin: () => Promise<Origin>;
  readonly #reply: Reply;
  #origin: Origin | undefined;
  /** The CIDs of the blocks that came from the cache before the origin was opened. */
  readonly #servedFromCache: Uint8Array[] = [];
  #count = 0;
  #cachedBytes = 0;

  constructor(cache: BlockCache, openOrigin: () => Promise<Origin>, reply: Reply) {
    this.#cache = cache;
    this.#openOrigin = openOrigin;
    this.#reply = reply;
  }

  readonly decode = (block: Block): Promise<UnixfsNode> => this.#cache.decode(block, this.onLinks);

  readonly onLinks = (count: number): Promise<void> => this.#reply.charge(COST.link * count);

  async get(cid: CID): Promise<Uint8Array> {
    const bytes = this.#fromCache(cid) ?? (await this.#fetch(cid));
    await this.#account(bytes.length);
    return bytes;
  }

  /** The CAR files know a block's size without reading it. From any other origin the block has to be read. */
  async sizeOf(cid: CID): Promise<number> {
    if (!this.#origin?.sizeOf) return (await this.get(cid)).length;
    await this.#account(0);
    return this.#origin.sizeOf(cid);
  }

  async close(): Promise<void> {
    await this.#origin?.close();
  }

  #fromCache(cid: CID): Uint8Array | undefined {
    const bytes = this.#origin?.isStream ? undefined : this.#cache.get(cid);
    if (bytes && !this.#origin && this.#servedFromCache.length < MAX_REPLAYED_BLOCKS)
      this.#servedFromCache.push(new Uint8Array(cid.bytes));
    return bytes;
  }

  async #fetch(cid: CID): Promise<Uint8Array> {
    const bytes = await (this.#origin ?? (await this.#open())).get(cid);
    if (this.#cachedBytes < this.#cache.maxBytesPerResponse && !this.#cache.get(cid))
      this.#cachedBytes += this.#cache.add({ cid, bytes });
    return bytes;
  }

  /**
   * Opens the origin. A CAR also brings the blocks that the cache has already served, so those are read and discarded
   * here. Otherwise they would look like early blocks and fill the spool.
   */
  async #open(): Promise<Origin> {
    const origin = await this.#openOrigin();
    this.#origin = origin;
    for (const cid of origin.isStream ? this.#servedFromCache : []) await origin.get(CID.decode(cid));
    return origin;
  }

  async #account(bytes: number): Promise<void> {
    if (++this.#count % BLOCKS_PER_TURN === 0) await setImmediate();
    await this.#reply.charge(COST.block + COST.byte * bytes);
  }
}

/** The memory that a cached block, or one decoded link, takes in addition to its own bytes. */
const OVERHEAD_BYTES = 600;

/** Caches verified blocks by CID, and decoded directories as well. */
class BlockCache {
  /** The bytes that one response may add to the cache, so that one large download cannot evict everything else. */
  readonly maxBytesPerResponse: number;
  readonly #blocks: Cache<string, Uint8Array>;
  readonly #directories: Cache<string, UnixfsNode>;

  constructor(bytes: number) {
    this.maxBytesPerResponse = bytes / 4;
    this.#blocks = new Cache(bytes * (3 / 4));
    this.#directories = new Cache(bytes / 4);
  }

  get(cid: CID): Uint8Array | undefined {
    return this.#blocks.get(blockKey(cid));
  }

  /** Caches a block, and returns the number of bytes that it is counted as. */
  add({ cid, bytes }: Block): number {
    const size = bytes.length + OVERHEAD_BYTES;
    this.#blocks.set(blockKey(cid), detached(bytes), { size });
    return size;
  }

  /**
   * Decodes a block, and caches the result if it is a directory. Every file of a page is reached through the same
   * directories, and decoding a large one costs far more than sending a file.
   */
  async decode({ cid, bytes }: Block, onLinks: (count: number) => Promise<void>): Promise<UnixfsNode> {
    if (cid.code !== CODEC.DAG_PB) return decodeNode({ cid, bytes });
    const key = toLatin1(cid.bytes);
    const known = this.#directories.get(key);
    if (known) return known;
    const node = await decodeNode({ cid: CID.decode(detached(cid.bytes)), bytes: detached(bytes) });
    if (node.type === 'directory')
      this.#directories.set(key, node, { size: bytes.length + OVERHEAD_BYTES * (1 + node.links.length) });
    await onLinks(linkCount(node));
    return node;
  }
}

/** Copies bytes that are a view of a larger buffer, so that caching them does not keep the whole buffer alive. */
function detached(bytes: Uint8Array): Uint8Array {
  return bytes.length < bytes.buffer.byteLength ? new Uint8Array(bytes) : bytes;
}
