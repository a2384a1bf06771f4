/** Holds blocks that will be needed later: the first few in memory, and the rest in the platform's storage. */
import { platform } from '#dnslink-platform';
import { DnsproofError, networkError } from '../../../base/errors.js';
import type { SpoolStorage } from '../platform/web.js';

const MEMORY_BYTES = 4 << 20;
/** The bytes that each block is charged for its bookkeeping, so that tiny blocks are not free. */
const OVERHEAD_BYTES = 256;

export interface SpoolOptions {
  /** The folder for blocks that arrive early or are needed again. The default is the system's temporary folder. */
  readonly temporaryFolder?: string | undefined;
  /** The bytes of disk that are left, shared by all of a server's requests. */
  readonly quota?: { left: number } | undefined;
}

/** Whether an error means that the spool's quota is used up, or that its temporary file failed. */
export function isSpoolFailure(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && (error.code === 'spool-full' || error.code === 'cannot-spool');
}

export class Spool {
  readonly #blocks = new Map<string, Uint8Array>();
  readonly #storage: SpoolStorage;
  readonly #quota: { left: number };
  #memory = 0;
  #charged = 0;
  #isClosed = false;
  /** Once the storage has failed, it is given no more blocks. */
  #failure: unknown;

  constructor({ temporaryFolder, quota = { left: platform.maxSpoolBytes } }: SpoolOptions) {
    this.#storage = platform.openSpoolStorage(temporaryFolder);
    this.#quota = quota;
  }

  has(key: string): boolean {
    return this.#blocks.has(key) || this.#storage.has(key);
  }

  /** Keeps a block if there is room in memory, and says whether it is now held. */
  offer(key: string, bytes: Uint8Array): boolean {
    if (this.has(key)) return true;
    if (this.#memory + bytes.length + OVERHEAD_BYTES > MEMORY_BYTES) return false;
    this.#memory += bytes.length + OVERHEAD_BYTES;
    this.#blocks.set(key, new Uint8Array(bytes));
    return true;
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    if (this.offer(key, bytes) || this.#isClosed) return;
    if (this.#failure) throw this.#failure;
    const cost = bytes.length + OVERHEAD_BYTES;
    if (cost > this.#quota.left) throw networkError('spool-full', 'there is no room left to hold the content');
    this.#quota.left -= cost;
    this.#charged += cost;
    // A small view is copied, since it would keep a much larger buffer in memory.
    await this.#storage
      .put(key, 2 * bytes.length < bytes.buffer.byteLength ? new Uint8Array(bytes) : bytes)
      .catch((error) => {
        this.#failure = error;
        throw error;
      });
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    return this.#blocks.get(key) ?? this.#storage.get(key);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#storage.close();
    this.#quota.left += this.#charged;
    this.#charged = 0;
  }
}
