import { usageError } from './errors.js';

/** A growing, big-endian buffer that refuses a number too large for its field. */
export class Writer {
  #buffer: Uint8Array;
  length = 0;

  /** Takes a first capacity, or the first buffer itself. */
  constructor(start: number | Uint8Array = 64) {
    this.#buffer = typeof start === 'number' ? new Uint8Array(start) : start;
  }

  u8(value: number): this {
    return this.#unsigned(value, 1, 0xff);
  }

  u16(value: number): this {
    return this.#unsigned(value, 2, 0xffff);
  }

  u32(value: number): this {
    return this.#unsigned(value, 4, 0xffffffff);
  }

  u64(value: bigint): this {
    return this.u32(Number(value >> 32n)).u32(Number(value & 0xffffffffn));
  }

  bytes(bytes: Uint8Array): this {
    const at = this.#grow(bytes.length);
    this.#buffer.set(bytes, at);
    return this;
  }

  /** A view of what has been written. */
  finish(): Uint8Array {
    return this.length === this.#buffer.length ? this.#buffer : this.#buffer.subarray(0, this.length);
  }

  #unsigned(value: number, size: number, most: number): this {
    if (value >>> 0 !== value || value > most) {
      throw usageError('out-of-range', `${value} does not fit a field of ${8 * size} bits`);
    }
    const at = this.#grow(size);
    for (let i = 0; i < size; i++) this.#buffer[at + i] = value >>> (8 * (size - 1 - i));
    return this;
  }

  #grow(size: number): number {
    const at = this.length;
    this.length += size;
    if (this.length > this.#buffer.length) {
      const larger = new Uint8Array(Math.max(this.length, 2 * this.#buffer.length));
      larger.set(this.#buffer);
      this.#buffer = larger;
    }
    return at;
  }
}
