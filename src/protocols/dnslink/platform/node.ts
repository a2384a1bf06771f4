/** The DNSLink platform for Node: undici for HTTP, and a nameless temporary file for spooled blocks. */

import { randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, networkError } from '../../../base/errors.js';
import { createHttpClient } from '../../../transport/http.js';
import type { Platform, SpoolStorage } from './web.js';

export const platform: Platform = {
  createHttpClient,
  openSpoolStorage: (temporaryFolder) => new TemporaryFile(temporaryFolder),
  maxSpoolBytes: Infinity,
};

/** Each write costs a trip to another thread, so blocks go to the file in batches. */
const BATCH_BYTES = 2 << 20;

class TemporaryFile implements SpoolStorage {
  readonly #folder: string | undefined;
  readonly #locations = new Map<string, { offset: number; size: number }>();
  #length = 0;
  #isClosed = false;
  #file: FileHandle | undefined;
  readonly #batch: Uint8Array[] = [];
  /** Where in the file the batch will start. */
  #batchOffset = 0;
  /** The write that is in progress. It overlaps with receiving and hashing the next batch. */
  #writing: Promise<void> = Promise.resolve();

  constructor(folder: string | undefined) {
    this.#folder = folder;
  }

  has(key: string): boolean {
    return this.#locations.has(key);
  }

  async put(key: string, bytes: Uint8Array): Promise<void> {
    this.#locations.set(key, { offset: this.#length, size: bytes.length });
    this.#length += bytes.length;
    this.#batch.push(bytes);
    if (this.#length - this.#batchOffset >= BATCH_BYTES || this.#batch.length >= 1024) await this.#flush();
  }

  async get(key: string): Promise<Uint8Array | undefined> {
    const place = this.#locations.get(key);
    if (!place) return undefined;
    if (place.offset + place.size >= this.#batchOffset) await this.#flush();
    await this.#writing;
    const bytes = await readAt(this.#file!, place.offset, place.size);
    if (bytes.length < place.size) throw networkError('cannot-spool', 'the temporary file has been cut short');
    return bytes;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#writing.catch(() => {});
    await this.#file?.close();
  }

  async #flush(): Promise<void> {
    await this.#writing;
    if (this.#isClosed) throw networkError('cancelled', 'the content was closed while it was being read');
    this.#writing = this.#append(this.#batch.splice(0), this.#length - this.#batchOffset);
    this.#batchOffset = this.#length;
    // A failed write is reported by the next call that awaits it.
    this.#writing.catch(() => {});
  }

  async #append(batch: readonly Uint8Array[], size: number): Promise<void> {
    const folder = this.#folder ?? tmpdir();
    try {
      if (!this.#file) {
        const path = join(folder, `.dnsproof-${randomUUID()}.spool`);
        this.#file = await open(path, 'wx+', 0o600);
        // The file is unlinked at once, so that nothing is left behind however the process ends.
        await unlink(path);
      }
      if (size > 0 && (await this.#file.writev(batch)).bytesWritten < size) throw new Error('the disk is full');
    } catch (error) {
      throw networkError('cannot-spool', `cannot keep blocks in ${folder}: ${messageOf(error)}`, { cause: error });
    }
  }
}

/** The bytes at `offset`: fewer than `size` only at the end of the file. */
export async function readAt(file: FileHandle, offset: number, size: number): Promise<Uint8Array> {
  const bytes = Buffer.allocUnsafeSlow(size);
  let length = 0;
  while (length < size) {
    const { bytesRead } = await file.read(bytes, length, size - length, offset + length);
    if (bytesRead === 0) break;
    length += bytesRead;
  }
  return new Uint8Array(bytes.buffer, 0, length);
}
