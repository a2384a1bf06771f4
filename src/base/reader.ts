import { type DnsproofError, inputError } from './errors.js';
import { countOf } from './text.js';

/** A bounds-checked, big-endian cursor. It hands out views, not copies. */
export class Reader {
  readonly bytes: Uint8Array;
  offset: number;
  readonly #what: string;

  /** `what` names the input in errors: "the proof", "the DNS message". */
  constructor(bytes: Uint8Array, what: string, offset = 0) {
    // Views of a plain array are cheaper to make than views of a Buffer.
    this.bytes =
      bytes.constructor === Uint8Array ? bytes : new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
    this.offset = offset;
    this.#what = what;
  }

  get remaining(): number {
    return this.bytes.length - this.offset;
  }

  u8(): number {
    return this.bytes[this.skip(1)]!;
  }

  u16(): number {
    const at = this.skip(2);
    return (this.bytes[at]! << 8) | this.bytes[at + 1]!;
  }

  u32(): number {
    return this.u16() * 0x10000 + this.u16();
  }

  u64(): bigint {
    return (BigInt(this.u32()) << 32n) | BigInt(this.u32());
  }

  take(length: number): Uint8Array {
    return this.bytes.subarray(this.skip(length), this.offset);
  }

  rest(): Uint8Array {
    return this.take(this.remaining);
  }

  /** Steps over `length` bytes and returns the offset at which they start. */
  skip(length: number): number {
    const { offset, remaining } = this;
    if (length > remaining) {
      const message = `${this.#what} is cut short at offset ${offset}: ${countOf(length, 'byte')} needed, ${remaining} left`;
      throw inputError('truncated', message, { offset });
    }
    this.offset += length;
    return offset;
  }

  /** Throws unless every byte has been read. */
  end(): void {
    if (this.remaining > 0) throw this.malformed(`${countOf(this.remaining, 'byte is', 'bytes are')} left over`);
  }

  /** An error to throw about the bytes at `offset`. */
  malformed(cause: string, offset = this.offset): DnsproofError {
    return inputError('malformed', `${this.#what} is malformed at offset ${offset}: ${cause}`, { offset });
  }
}
