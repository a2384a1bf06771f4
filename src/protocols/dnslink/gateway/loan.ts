/** The blocks of one response: from the cache, and from their origin once the cache lacks one. */
import { setImmediate } from 'node:timers/promises';
import { CID } from 'multiformats/cid';
import type { Block, BlockSource } from '../content/block.js';
import type { UnixfsNode } from '../content/node.js';
import type { NodeSource } from '../content/unixfs.js';
import type { BlockCache } from './block-cache.js';
import { COST, type Visit } from './visit.js';

/** Blocks in memory never make a walk wait, so it is made to, for the sake of the other clients. */
const BLOCKS_A_TURN = 64;
/** Bounds the memory of what came from the cache. Blocks beyond this many are spooled when a stream brings them. */
const MAX_PASSED = 1 << 16;

export interface Origin extends BlockSource {
  /** Whether it brings every block in turn, wanted or not. */
  readonly isStream?: boolean;
}

export class Loan implements NodeSource {
  readonly #cache: BlockCache;
  readonly #openOrigin: () => Promise<Origin>;
  readonly #visit: Visit;
  #origin: Origin | undefined;
  /** The CIDs that the cache served before the origin was opened. */
  readonly #passed: Uint8Array[] = [];
  #count = 0;
  #added = 0;

  constructor(cache: BlockCache, openOrigin: () => Promise<Origin>, visit: Visit) {
    this.#cache = cache;
    this.#openOrigin = openOrigin;
    this.#visit = visit;
  }

  readonly decode = (block: Block): Promise<UnixfsNode> => this.#cache.decode(block, this.onLinks);

  readonly onLinks = (count: number): Promise<void> => this.#visit.pay(COST.link * count);

  async get(cid: CID): Promise<Uint8Array> {
    const bytes = this.#recall(cid) ?? (await this.#fetch(cid));
    await this.#pace(bytes.length);
    return bytes;
  }

  /** Only a file can tell a size without reading the block. */
  async sizeOf(cid: CID): Promise<number> {
    if (!this.#origin?.sizeOf) return (await this.get(cid)).length;
    await this.#pace(0);
    return this.#origin.sizeOf(cid);
  }

  async close(): Promise<void> {
    await this.#origin?.close();
  }

  #recall(cid: CID): Uint8Array | undefined {
    const bytes = this.#origin?.isStream ? undefined : this.#cache.get(cid);
    if (bytes && !this.#origin && this.#passed.length < MAX_PASSED) this.#passed.push(new Uint8Array(cid.bytes));
    return bytes;
  }

  async #fetch(cid: CID): Promise<Uint8Array> {
    const bytes = await (this.#origin ?? (await this.#open())).get(cid);
    if (this.#added < this.#cache.share && !this.#cache.get(cid)) this.#added += this.#cache.add({ cid, bytes });
    return bytes;
  }

  /** A stream starts from the beginning, and would spool each block that nobody asked it for. */
  async #open(): Promise<Origin> {
    const origin = await this.#openOrigin();
    this.#origin = origin;
    for (const cid of origin.isStream ? this.#passed : []) await origin.get(CID.decode(cid));
    return origin;
  }

  async #pace(bytes: number): Promise<void> {
    if (++this.#count % BLOCKS_A_TURN === 0) await setImmediate();
    await this.#visit.pay(COST.block + COST.byte * bytes);
  }
}
