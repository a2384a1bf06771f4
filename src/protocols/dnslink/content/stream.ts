/** Looks blocks up by CID in a stream that can be read only once, and that may bring them in any order. */
import type { CID } from 'multiformats/cid';
import { DnsproofError, networkError } from '../../../base/errors.js';
import { CODEC } from '../path.js';
import {
  type Block,
  type BlockSource,
  blockKey,
  CONTENT_LIMITS,
  checkBlock,
  missingBlock,
  overLimit,
  showCid,
} from './block.js';
import type { CarBytes, CarSections } from './car.js';
import { isSpoolFailure, Spool, type SpoolOptions } from './spool.js';

export interface BlockStream {
  /** Whether the sender repeats a block each time that the DAG links to it (`dups=y`). */
  readonly hasRepeats: boolean;
  /** True if each block is requested by itself, so that `next` always returns the wanted one. */
  readonly isOnDemand?: boolean;
  /** The next block, which need not be the one wanted. At the end it throws `missing-block`. */
  next(wanted: CID): Promise<Block>;
  /** Requests one block outside the stream. A gateway can do that, and a saved file cannot. */
  fetchBlock?(cid: CID): Promise<Block>;
  /**
   * For a named CAR, which must be valid to its end: yields the remaining blocks, and then checks what follows them.
   */
  rest?(): AsyncIterable<Block>;
  close(): void;
}

/** Implements `BlockStream.next` for a CAR whose header has been read. */
export async function nextBlock(bytes: CarBytes, sections: CarSections, wanted: CID): Promise<Block> {
  const block = await readBlock(bytes, sections);
  if (block) return block;
  if (bytes.sender === undefined) throw missingBlock(wanted);
  // A gateway may end a CAR early if it lacks a block, so this is a network failure and no forgery (the trustless
  // gateway specification, "Streaming and Missing Child Blocks").
  throw networkError('missing-block', `${bytes.sender} did not send the block ${showCid(wanted)}`);
}

export async function readBlock(bytes: CarBytes, sections: CarSections): Promise<Block | undefined> {
  const section = await sections.next();
  if (!section) return undefined;
  const block = { cid: section.cid, bytes: await bytes.exactly(section.size, true) };
  checkBlock(block);
  return block;
}

/** An early block counts as at least this many bytes, so that the limit on their size also limits their number. */
const MIN_EARLY_BLOCK_BYTES = 4096;

/**
 * How a walk will ask for blocks, which decides what has to be spooled. `once` reads each block once. `sizes` does too,
 * but needs only the size of a raw block. `repeats` reads a block again wherever the DAG repeats it. `twice` reads
 * every block twice.
 */
export type Access = 'sizes' | 'once' | 'repeats' | 'twice';

export interface StreamOptions extends SpoolOptions {
  readonly access: Access;
  /** Whether it is too late to refuse a walk that reads blocks `twice` because they do not fit in the spool. */
  readonly isCommitted?: (() => boolean) | undefined;
}

/**
 * Keeps a block in a spool if it arrives early or may be needed again. A full spool does not stop the reading: a block
 * that did not fit is fetched by itself if it turns out to be needed.
 */
export class StreamedBlocks implements BlockSource {
  #stream: BlockStream | undefined;
  readonly #options: StreamOptions;
  readonly #spool: Spool;
  /** The sizes of the blocks that came before they were asked for. */
  readonly #early = new Map<string, number>();
  #earlyBytes = 0;
  /** Why a block could not be spooled, once that has happened. */
  #spoolFailure: DnsproofError | undefined;
  /** A block that was read from the stream too early, and put back because the spool is full. */
  #unread: Block | undefined;

  constructor(stream: BlockStream | undefined, options: StreamOptions) {
    this.#stream = stream;
    this.#options = options;
    this.#spool = new Spool(options);
  }

  /** Closes the current stream and continues with another. Blocks that are already spooled remain available. */
  switchTo(stream: BlockStream | undefined): void {
    this.#stream?.close();
    this.#stream = stream;
    this.#unread = undefined;
  }

  async get(cid: CID): Promise<Uint8Array> {
    try {
      return (await this.#fromSpool(cid)) ?? (await this.#fromStream(cid));
    } catch (error) {
      // If blocks have been dropped, one that the rest of the stream lacks may be among them.
      const cause =
        error instanceof DnsproofError && error.code === 'missing-block' ? (this.#spoolFailure ?? error) : error;
      if (!this.#mayGoOnAfter(cause) || !this.#stream?.fetchBlock) throw cause;
      return (await this.#stream.fetchBlock(cid)).bytes;
    }
  }

  async sizeOf(cid: CID): Promise<number> {
    return this.#claim(blockKey(cid)) ?? (await this.get(cid)).length;
  }

  async finish(): Promise<void> {
    for await (const { bytes } of this.#stream?.rest?.() ?? []) this.#countEarly(bytes.length);
  }

  close(): Promise<void> {
    this.switchTo(undefined);
    return this.#spool.close();
  }

  async #fromSpool(cid: CID): Promise<Uint8Array | undefined> {
    const key = blockKey(cid);
    const wasEarly = this.#claim(key) !== undefined;
    const bytes = await this.#spool.get(key);
    // The stream may still bring its own copy of this repeated block, which must not count against the early limit.
    if (bytes && !wasEarly && this.#options.access === 'repeats')
      this.#earlyBytes -= Math.max(bytes.length, MIN_EARLY_BLOCK_BYTES);
    return bytes;
  }

  async #fromStream(cid: CID): Promise<Uint8Array> {
    const { access } = this.#options;
    const wanted = blockKey(cid);
    const stream = this.#stream;
    if (!stream) throw missingBlock(cid);
    for (;;) {
      const block = this.#unread ?? (await stream.next(cid));
      this.#unread = undefined;
      const [key, { bytes }] = [blockKey(block.cid), block];
      if (key === wanted) {
        if (access === 'twice' || (access === 'repeats' && !stream.hasRepeats)) await this.#keep(key, bytes);
        else this.#spool.offer(key, bytes);
        return bytes;
      }
      if (this.#spoolFailure && !this.#spool.has(key)) {
        this.#unread = block;
        throw this.#spoolFailure;
      }
      this.#countEarly(bytes.length);
      if (!this.#spool.has(key)) this.#early.set(key, bytes.length);
      if (access !== 'sizes' || block.cid.code !== CODEC.RAW) await this.#keep(key, bytes);
    }
  }

  async #keep(key: string, bytes: Uint8Array): Promise<void> {
    await this.#spool.put(key, bytes).catch((error) => {
      if (!this.#mayGoOnAfter(error)) throw error;
      this.#spoolFailure = error;
    });
  }

  /** A walk that reads blocks `twice` would have to fetch each dropped block again, so it fails while it still may. */
  #mayGoOnAfter(error: unknown): boolean {
    const { access, isCommitted } = this.#options;
    return isSpoolFailure(error) && (access !== 'twice' || isCommitted?.() === true);
  }

  #countEarly(size: number): void {
    this.#earlyBytes += Math.max(size, MIN_EARLY_BLOCK_BYTES);
    if (this.#earlyBytes > CONTENT_LIMITS.earlyBytes) throw overLimit('4 GiB of blocks that nothing has linked to');
  }

  #claim(key: string): number | undefined {
    const size = this.#early.get(key);
    if (size !== undefined) this.#earlyBytes -= Math.max(size, MIN_EARLY_BLOCK_BYTES);
    this.#early.delete(key);
    return size;
  }
}
