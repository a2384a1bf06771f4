/** Reads a zone file, and the files that it includes, as streams of bytes. */
import { closeSync, existsSync, openSync, readSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { concatBytes } from '../base/bytes.js';
import { DnsproofError, fileError, inputError, messageOf } from '../base/errors.js';
import { checkZoneSize, type Include } from '../dns/text/zone.js';

type Stream = AsyncGenerator<Uint8Array>;

const CHUNK_BYTES = 1 << 16;

/**
 * Reads the file of a zone's `$INCLUDE`, which may be gzipped. Knot looks beside the including file and BIND in the
 * working folder, so both are tried. It opens any path that a zone names, so use it only on zones that you trust.
 *
 * @example
 * const report = await checkZones([{ file, content }], { include: includeFile });
 */
export const includeFile: Include = (path, from) => {
  const beside = isAbsolute(path) || from === undefined ? path : join(dirname(from), path);
  const file = existsSync(beside) || !existsSync(path) ? beside : path;
  return { file, content: unpack(readPlainFile(file), file) };
};

/**
 * Reads a file with blocking calls. While every core checks signatures, waiting for Node's thread pool would take
 * longer than the read itself.
 */
export async function* readPlainFile(file: string): Stream {
  let descriptor: number | undefined;
  try {
    const stat = statSync(file);
    if (!stat.isFile()) throw new Error('it is not a plain file');
    checkZoneSize(stat.size, file);
    descriptor = openSync(file, 'r');
    for (;;) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const length = readSync(descriptor, chunk);
      if (length === 0) return;
      yield chunk.subarray(0, length);
    }
  } catch (error) {
    throw error instanceof DnsproofError ? error : fileError('read', file, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Unpacks a stream if it is gzipped. Gzip is recognised by the first bytes, and not by the file's name. */
export async function* unpack(packed: Stream, file: string): Stream {
  const { head, whole } = await peek(packed, 2);
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* whole;
  const [{ pipeline }, { createGunzip }] = await Promise.all([import('node:stream'), import('node:zlib')]);
  try {
    yield* pipeline(whole, createGunzip({ chunkSize: 4 * CHUNK_BYTES }), () => {});
  } catch (error) {
    if (error instanceof DnsproofError) throw error;
    throw inputError('bad-gzip', `${file} is a gzip file that is damaged or cut short: ${messageOf(error)}`, { file });
  }
}

/**
 * Returns a stream's first `length` bytes, or all of a shorter one, and a stream that starts again from the beginning.
 */
export async function peek(stream: Stream, length: number): Promise<{ head: Uint8Array; whole: Stream }> {
  const chunks: Uint8Array[] = [];
  for (let size = 0; size < length; size += chunks.at(-1)!.length) {
    const { done, value } = await stream.next();
    if (done) break;
    chunks.push(value);
  }
  const start = concatBytes(chunks);
  async function* whole(): Stream {
    try {
      yield start;
      yield* stream;
    } finally {
      await stream.return(undefined);
    }
  }
  return { head: start.subarray(0, length), whole: whole() };
}
