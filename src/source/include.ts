/** A zone file's bytes as a stream, and those of the files that it includes. */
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

/** It blocks: while every core checks signatures, a turn on the thread pool takes longer than the read. */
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

/** Undoes gzip, which is told by its first bytes and not by a name. */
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

/** A stream's first `length` bytes, or all that there are, and the stream again from its start. */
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
