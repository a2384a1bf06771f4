/** EDNS padding (RFC 7830), which hides a message's length. Only the options pass through dns-packet. */
import { concatBytes } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { Writer } from '../../base/writer.js';
import { decodeMessage, type Edns, encodeMessage, type Message } from '../../dns/message.js';
import { MAX_MESSAGE_BYTES } from '../../dns/query.js';
import { TYPE } from '../../dns/types.js';

/** RFC 8467 section 4.1 */
export const QUERY_BLOCK = 128;
export const REPLY_BLOCK = 468;

const PADDING = 12;
const OPTION_HEADER_BYTES = 4;
const TSIG = 250;

const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);

/** Its type declarations leave this codec out. An `import` would scan it for exports, which triples its load time. */
const { option: codec } = require('dns-packet') as {
  option: {
    encode(option: { code: number; length: number }): Uint8Array;
    decode: ((bytes: Buffer) => { code: number }) & { bytes: number };
  };
};

/** Each option whole, with its code. */
function readOptions({ options }: Edns): { code: number; bytes: Uint8Array }[] {
  const found = [];
  try {
    for (let rest = Buffer.from(options); rest.length > 0; rest = rest.subarray(codec.decode.bytes)) {
      const { code } = codec.decode(rest);
      if (codec.decode.bytes > rest.length) throw new RangeError('an option runs past the end');
      found.push({ code, bytes: rest.subarray(0, codec.decode.bytes) });
    }
  } catch (cause) {
    throw inputError('bad-edns', 'the DNS message has a malformed EDNS option', { cause });
  }
  return found;
}

export function isPadded({ edns }: Message): boolean {
  return edns !== undefined && readOptions(edns).some(({ code }) => code === PADDING);
}

/**
 * The message padded to a multiple of `block` bytes, or with no `block`, unpadded. One with no EDNS has nowhere to
 * put padding, and one with a transaction signature may not change, so both come back as they are.
 */
export function withPadding(bytes: Uint8Array, block?: number): Uint8Array {
  const message = decodeMessage(bytes);
  const { edns, additionals } = message;
  if (!edns || additionals.some(({ type }) => type === TSIG || type === TYPE.SIG)) return bytes;
  const others = concatBytes(readOptions(edns).flatMap((option) => (option.code === PADDING ? [] : [option.bytes])));
  const head = upToOptions(bytes, message, edns);
  const least = head.length + 2 + others.length + OPTION_HEADER_BYTES;
  if (least > MAX_MESSAGE_BYTES) return bytes;
  const length = block && Math.min(block * Math.ceil(least / block), MAX_MESSAGE_BYTES) - least;
  const options = length === undefined ? others : concatBytes([others, codec.encode({ code: PADDING, length })]);
  return new Writer().bytes(head).u16(options.length).bytes(options).finish();
}

/** The message with its OPT record last, cut before that record's length. */
function upToOptions(bytes: Uint8Array, message: Message, edns: Edns): Uint8Array {
  // The options are a view into the message. Where they end it, as is usual, every other byte stays as it came.
  const start = edns.options.byteOffset - bytes.byteOffset;
  if (start + edns.options.length === bytes.length) return bytes.subarray(0, start - 2);
  return encodeMessage({ ...message, edns: { ...edns, options: new Uint8Array() } }).subarray(0, -2);
}
