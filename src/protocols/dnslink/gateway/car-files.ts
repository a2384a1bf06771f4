/** Reads blocks from CAR files. Each file is indexed once, and a block is verified every time that it is read. */
import { randomUUID } from 'node:crypto';
import { constants, copyFile, type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { BytesReader } from '@ipld/car/decoder';
import type { CID } from 'multiformats/cid';
import { DnsproofError, inputError, messageOf, networkError } from '../../../base/errors.js';
import { type BlockSource, blockKey, checkBlock, showCid } from '../content/block.js';
import { CarBytes, openCar } from '../content/car.js';
import { readChainBytes } from '../named-car.js';
import { readAt } from '../platform/node.js';

const WINDOW_BYTES = 1 << 14;

interface Location {
  readonly file: FileHandle;
  readonly offset: number;
  readonly size: number;
}

export class CarFiles implements BlockSource {
  readonly #files: FileHandle[] = [];
  readonly #locations = new Map<string, Location>();

  /** Indexes a CAR of either version, or the blocks of a named CAR. */
  async add(path: string, temporaryFolder: string | undefined): Promise<void> {
    try {
      const file = await (process.platform === 'win32' ? openCopy(path, temporaryFolder) : open(path));
      this.#files.push(file);
      const { size: length } = await file.stat();
      const reader = fileReader(file);
      const bytes = new CarBytes(reader);
      // A named CAR starts with its version, 1. A plain CAR starts with the length of its header, which is never 1.
      if ((await bytes.upTo(1))[0] === 1) await readChainBytes(bytes);
      const sections = await openCar(bytes);
      for (let section = await sections.next(); section; section = await sections.next()) {
        if (reader.pos + section.size > length) await bytes.exactly(section.size);
        this.#locations.set(blockKey(section.cid), { file, offset: reader.pos, size: section.size });
        bytes.seek(section.size);
      }
    } catch (error) {
      const code = error instanceof DnsproofError ? error.code : 'cannot-read';
      throw inputError(code, `cannot read ${path} as a CAR: ${messageOf(error)}`, { file: path, cause: error });
    }
  }

  has(cid: CID): boolean {
    return this.#locations.has(blockKey(cid));
  }

  async get(cid: CID): Promise<Uint8Array> {
    const { file, offset, size } = this.#locate(cid);
    const bytes = await readAt(file, offset, size);
    checkBlock({ cid, bytes });
    return bytes;
  }

  async sizeOf(cid: CID): Promise<number> {
    return this.#locate(cid).size;
  }

  async close(): Promise<void> {
    await Promise.all(this.#files.map((file) => file.close()));
  }

  #locate(cid: CID): Location {
    const place = this.#locations.get(blockKey(cid));
    if (!place) throw networkError('not-found', `the block ${showCid(cid)} is in none of the CAR files`);
    return place;
  }
}

/**
 * Opens a nameless copy of a file, because Windows refuses to rename a new file over one that is open. If there is no
 * room for a copy, it opens the file itself.
 */
async function openCopy(path: string, folder = tmpdir()): Promise<FileHandle> {
  const copy = join(folder, `.dnsproof-${randomUUID()}.car`);
  try {
    await copyFile(path, copy, constants.COPYFILE_EXCL);
    return await open(copy);
  } catch {
    return await open(path);
  } finally {
    await unlink(copy).catch(() => {});
  }
}

/** Reads a file through a small buffer, so that indexing can skip over large blocks without reading them. */
function fileReader(file: FileHandle): Omit<BytesReader, 'exactly'> {
  let window: Uint8Array = new Uint8Array();
  let start = 0;
  return {
    pos: 0,
    async upTo(length) {
      if (this.pos + length > start + window.length) {
        start = this.pos;
        window = await readAt(file, start, Math.max(length, WINDOW_BYTES));
      }
      return window.subarray(this.pos - start, this.pos - start + length);
    },
    seek(length) {
      this.pos += length;
    },
  };
}
