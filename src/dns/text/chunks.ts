/** Lets a reader that is not asynchronous take its input from a stream. */
import { usageError } from '../../base/errors.js';

/** Zone text, whole or as a stream. */
export type ZoneContent = Uint8Array | string | AsyncIterable<Uint8Array>;

/** Whoever is handed one must wait for it before asking for more. It never rejects. */
export type Wait = Promise<void>;

/** Small enough for its text to die young. */
const CHUNK_BYTES = 1 << 16;

/** The content in pieces, and then `undefined`. */
export function* chunksOf(content: ZoneContent): Generator<Uint8Array | string | Wait | undefined> {
  if (typeof content === 'string') yield content;
  else yield* content instanceof Uint8Array ? slices(content) : pull(content[Symbol.asyncIterator]());
  yield undefined;
}

function* slices(bytes: Uint8Array): Generator<Uint8Array> {
  if (!(bytes instanceof Uint8Array)) throw usageError('bad-argument', 'a stream of zone text must give bytes');
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
}

function* pull(stream: AsyncIterator<Uint8Array>): Generator<Uint8Array | Wait> {
  try {
    for (;;) {
      let next!: IteratorResult<Uint8Array> | { error: unknown };
      const keep = (outcome: typeof next): void => {
        next = outcome;
      };
      yield Promise.resolve(stream.next()).then(keep, (error) => keep({ error }));
      if ('error' in next) throw next.error;
      if (next.done) return;
      yield* slices(next.value);
    }
  } finally {
    Promise.resolve(stream.return?.()).catch(() => {});
  }
}
