/** Reads files and stdin. A missing path, or `-`, means stdin. */
import { concatBytes } from '../../base/bytes.js';
import { DnsproofError, fileError, inputError } from '../../base/errors.js';
import { isTerminal, printError } from './output.js';

const { closeSync, fstatSync, openSync, read, readSync } = process.getBuiltinModule('node:fs');

const CHUNK_BYTES = 1 << 16;

export { fileError };

/** An input that can be looked into first, and then read whole or as a stream. */
export class Input {
  /** Its path, or `stdin`. */
  readonly label: string;
  readonly #descriptor: number;
  readonly #buffered: Uint8Array[] = [];
  #length = 0;
  #ended = false;

  /** A path, or bytes that are already at hand. */
  constructor(path: string | undefined | { readonly label: string; readonly bytes: Uint8Array }) {
    if (typeof path === 'object') {
      this.label = path.label;
      this.#descriptor = -1;
      this.#buffered.push(path.bytes);
      this.#ended = true;
      return;
    }
    const isStdin = path === undefined || path === '-';
    this.label = isStdin ? 'stdin' : path;
    try {
      this.#descriptor = isStdin ? 0 : openSync(path, 'r');
    } catch (error) {
      throw fileError('read', this.label, error);
    }
    if (isStdin && isTerminal(0)) {
      printError(
        `Reading from stdin: paste the input, then press ${process.platform === 'win32' ? 'Ctrl+Z and Enter' : 'Ctrl+D'}.`,
      );
    }
  }

  /** In bytes, if it is a file. */
  get size(): number | undefined {
    const stat = this.#ended ? undefined : fstatSync(this.#descriptor);
    return stat?.isFile() ? stat.size : undefined;
  }

  /** At least the first `length` bytes, or all that there are. They stay unread. */
  async peek(length: number): Promise<Uint8Array> {
    while (this.#length < length) {
      const chunk = await this.#next(true);
      if (!chunk) break;
      this.#buffered.push(chunk);
      this.#length += chunk.length;
    }
    return this.#buffered.length === 1 ? this.#buffered[0]! : concatBytes(this.#buffered);
  }

  /** All of it. `limit` is in bytes. */
  async readAll(limit: number): Promise<Uint8Array> {
    const bytes = await this.peek(limit + 1);
    if (bytes.length <= limit) return bytes;
    this.close();
    throw inputError('input-too-large', `${this.label} is over the limit of ${limit / 2 ** 20} MiB`, {
      file: this.label,
    });
  }

  async *chunks(): AsyncGenerator<Uint8Array> {
    try {
      yield* this.#buffered.splice(0);
      for (let chunk = await this.#next(false); chunk; chunk = await this.#next(false)) yield chunk;
    } finally {
      this.close();
    }
  }

  close(): void {
    if (!this.#ended && this.#descriptor !== 0) closeSync(this.#descriptor);
    this.#ended = true;
  }

  /** A blocking read spares a short command the start of the thread pool. */
  async #next(blocking: boolean): Promise<Uint8Array | undefined> {
    const buffer = new Uint8Array(CHUNK_BYTES);
    while (!this.#ended) {
      try {
        const length = blocking ? readSync(this.#descriptor, buffer) : await readAsync(this.#descriptor, buffer);
        if (length > 0) return length < CHUNK_BYTES / 2 ? buffer.slice(0, length) : buffer.subarray(0, length);
        this.close();
      } catch (error) {
        const { code } = error as NodeJS.ErrnoException;
        // A pipe that another process made non-blocking is merely empty for now. Windows ends a pipe with EOF.
        if (code === 'EAGAIN') await new Promise((resolve) => setTimeout(resolve, 2));
        else this.close();
        if (code !== 'EAGAIN' && code !== 'EOF') throw fileError('read', this.label, error);
      }
    }
    return undefined;
  }
}

function readAsync(descriptor: number, buffer: Uint8Array): Promise<number> {
  return new Promise((resolve, reject) => {
    read(descriptor, buffer, 0, buffer.length, null, (error, length) => (error ? reject(error) : resolve(length)));
  });
}

/** Reads a whole input of at most `limit` bytes and parses it. A parser's error gains the input's name. */
export async function parseInput<T>(
  from: Input | string | undefined,
  limit: number,
  parse: (bytes: Uint8Array) => T,
): Promise<T> {
  const input = from instanceof Input ? from : new Input(from);
  const bytes = await input.readAll(limit);
  try {
    return parse(bytes);
  } catch (error) {
    if (!(error instanceof DnsproofError) || error.file !== undefined) throw error;
    const { kind, code, message, line, offset } = error;
    throw new DnsproofError(kind, code, `${input.label}: ${message}`, { file: input.label, line, offset });
  }
}
