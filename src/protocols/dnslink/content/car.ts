/** CAR framing, of versions 1 and 2. @ipld/car parses it; this bounds what it may read, and writes streams. */
import { createWriter, headerLength } from '@ipld/car/buffer-writer';
import { asyncIterableReader, type BytesReader, readBlockHead, readHeader } from '@ipld/car/decoder';
import { varint } from 'multiformats';
import type { CID } from 'multiformats/cid';
import { fromHex } from '../../../base/bytes.js';
import { DnsproofError, messageOf, networkError, refusedError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { CONTENT_LIMITS, overLimit } from './block.js';

export const CAR_V2_PRAGMA = fromHex('0aa16776657273696f6e02')!;
/** The pragma, 16 bytes of characteristics, and three numbers of 64 bits. */
const CAR_V2_HEADER_BYTES = 51;

export function malformedCar(cause: string): DnsproofError {
  return refusedError('malformed-car', `the CAR is malformed: ${cause}`);
}

/** Reads the bytes of a CAR from a stream or a file, and refuses any single read that is larger than a block. */
export class CarBytes implements BytesReader {
  readonly #reader: Omit<BytesReader, 'exactly'>;
  /** The offset from the start of the CAR. In a named CAR, that start lies after the chain. */
  pos = 0;
  /**
   * The gateway that sends the bytes, if any. A file that ends early is bogus, but a gateway that does has only failed.
   */
  readonly sender: string | undefined;

  constructor(from: Omit<BytesReader, 'exactly'> | AsyncIterable<Uint8Array>, sender?: string) {
    this.sender = sender;
    this.#reader = Symbol.asyncIterator in from ? asyncIterableReader(from) : from;
  }

  upTo(length: number): Promise<Uint8Array> {
    return this.#reader.upTo(length);
  }

  async exactly(length: number, seek = false): Promise<Uint8Array> {
    const bytes = await this.upTo(bounded(length));
    if (bytes.length < length) throw this.cutShort();
    if (seek) this.seek(length);
    return bytes;
  }

  seek(length: number): void {
    this.#reader.seek(bounded(length));
    this.pos += length;
  }

  cutShort(): DnsproofError {
    if (this.sender === undefined) return refusedError('truncated-car', 'the CAR is cut short');
    return networkError('truncated-car', `${this.sender} stopped in the middle of its CAR`);
  }
}

function bounded(length: number): number {
  if (!(length >= 0)) throw malformedCar('a length or an offset is too small');
  if (length > CONTENT_LIMITS.blockBytes) throw overLimit('2 MiB in a block, a header or padding');
  return length;
}

/** The sections of a CAR whose header has been read. */
export interface CarSections {
  /** Zero where there is no index. */
  readonly indexOffset: number;
  /** The head of the next section. The caller must then read or skip `size` bytes. */
  next(): Promise<{ cid: CID; size: number } | undefined>;
}

export async function openCar(bytes: CarBytes): Promise<CarSections> {
  bytes.pos = 0;
  const parse = async <T>(read: () => Promise<T>): Promise<T> => {
    const isNearEnd = (await bytes.upTo(8)).length < 8;
    return read().catch((error) => {
      if (error instanceof DnsproofError) throw error;
      throw isNearEnd || /end of data/.test(messageOf(error))
        ? bytes.cutShort()
        : malformedCar(quote(messageOf(error)));
    });
  };
  const header = await parse(() => readHeader(bytes));
  const end = header.version === 2 ? header.dataOffset + header.dataSize : Infinity;
  if (bytes.pos > end) throw malformedCar('its data size is less than its header');
  return {
    indexOffset: header.version === 2 ? header.indexOffset : 0,
    async next() {
      if (bytes.pos === end || (end === Infinity && (await bytes.upTo(1)).length === 0)) return undefined;
      const { cid, blockLength } = await parse(() => readBlockHead(bytes));
      if (bytes.pos + bounded(blockLength) > end) throw malformedCar('a block runs past its data size');
      return { cid, size: blockLength };
    },
  };
}

export function carV1Header(root: CID): Uint8Array {
  const roots = [root];
  return createWriter(new ArrayBuffer(headerLength({ roots })), { roots }).close();
}

/** The CARv2 header for `dataSize` bytes of CARv1, with no padding and no index. */
export function carV2Header(dataSize: number): Uint8Array {
  const header = new Uint8Array(CAR_V2_HEADER_BYTES);
  header.set(CAR_V2_PRAGMA);
  const numbers = new DataView(header.buffer, CAR_V2_PRAGMA.length + 16);
  numbers.setBigUint64(0, BigInt(CAR_V2_HEADER_BYTES), true);
  numbers.setBigUint64(8, BigInt(dataSize), true);
  return header;
}

/** The length and CID that precede a block of `size` bytes in a CAR. */
export function sectionHead(cid: CID, size: number): Uint8Array {
  const length = cid.bytes.length + size;
  const head = new Uint8Array(varint.encodingLength(length) + cid.bytes.length);
  varint.encodeTo(length, head).set(cid.bytes, head.length - cid.bytes.length);
  return head;
}
