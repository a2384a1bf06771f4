const BATCH_BYTES = 4 << 20;

/**
 * Regroups chunks so that a file gets few large writes, and fills one batch while the one before is being written.
 * Two buffers take turns, so the reader must be done with a batch before it asks for the next.
 */
export async function* inBatches(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  const batches = fill(chunks);
  for (let current = await batches.next(); !current.done; ) {
    const next = batches.next();
    // A failure is met when it is waited for, unless the writer has failed first.
    next.catch(() => {});
    yield current.value;
    current = await next;
  }
}

async function* fill(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let [buffer, spare] = [new Uint8Array(BATCH_BYTES), new Uint8Array(BATCH_BYTES)];
  let length = 0;
  for await (const chunk of chunks) {
    for (let at = 0; at < chunk.length; ) {
      const part = chunk.subarray(at, at + BATCH_BYTES - length);
      buffer.set(part, length);
      at += part.length;
      length += part.length;
      if (length < BATCH_BYTES) continue;
      yield buffer;
      [buffer, spare, length] = [spare, buffer, 0];
    }
  }
  yield buffer.subarray(0, length);
}
