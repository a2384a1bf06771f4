import { concatBytes } from '../base/bytes.js';
import { Writer } from '../base/writer.js';

/** A message as it goes over TCP, after its length in two bytes (RFC 1035 section 4.2.2). */
export function frame(message: Uint8Array): Uint8Array {
  return new Writer(2 + message.length).u16(message.length).bytes(message).finish();
}

/** Makes a function that takes a stream's chunks in order, and returns the messages that each completes. */
export function createDeframer(): (chunk: Uint8Array) => Uint8Array[] {
  let parts: Uint8Array[] = [];
  let held = 0;
  let needed = 2;
  return (chunk) => {
    parts.push(chunk);
    held += chunk.length;
    if (held < needed) return [];
    let rest = parts.length === 1 ? chunk : concatBytes(parts);
    const messages: Uint8Array[] = [];
    for (;;) {
      needed = rest.length < 2 ? 2 : 2 + ((rest[0]! << 8) | rest[1]!);
      if (rest.length < needed) break;
      messages.push(rest.subarray(2, needed));
      rest = rest.subarray(needed);
    }
    held = rest.length;
    parts = held > 0 ? [rest] : [];
    return messages;
  };
}
