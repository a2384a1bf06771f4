/** Storage outside the heap, where millions of entries cost the garbage collector nothing. */
import { type DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { Writer } from '../../base/writer.js';

export const tooLarge = (what: string): DnsproofError =>
  inputError('zone-too-large', `the zone is over the limit of ${what}`);

/** A growing list of 32-bit numbers. Those that were never set are 0. */
export class Column {
  #values = new Uint32Array(16);

  get(index: number): number {
    return index < this.#values.length ? this.#values[index]! : 0;
  }

  set(index: number, value: number): void {
    if (index >= this.#values.length) {
      const larger = new Uint32Array(2 * index);
      larger.set(this.#values);
      this.#values = larger;
    }
    this.#values[index] = value;
  }
}

const PAGE_BITS = 20;
const PAGE_BYTES = 1 << PAGE_BITS;
const MAX_PAGES = 2 ** (32 - PAGE_BITS);

/** Entries of bytes, each found by a 32-bit address that is never 0. Pages start small, since most zones are. */
export class Arena {
  readonly #pages: Uint8Array[] = [new Uint8Array()];
  #writer = new Writer(0);

  /** The address of the next entry, which may have up to `size` bytes. Write it to `writer`. */
  reserve(size: number): number {
    const { length } = this.#pages.at(-1)!;
    if (this.#writer.length + size > length) {
      if (this.#pages.length === MAX_PAGES) throw tooLarge('4 GiB in packed form');
      this.#pages.push(new Uint8Array(Math.min(PAGE_BYTES, 2 * length + size + 1024)));
      this.#writer = new Writer(this.#pages.at(-1));
    }
    return (this.#pages.length - 1) * PAGE_BYTES + this.#writer.length;
  }

  get writer(): Writer {
    return this.#writer;
  }

  page(address: number): Uint8Array {
    return this.#pages[address >>> PAGE_BITS]!;
  }

  offset(address: number): number {
    return address & (PAGE_BYTES - 1);
  }

  reader(address: number): Reader {
    return new Reader(this.page(address), 'a packed zone', this.offset(address));
  }
}
