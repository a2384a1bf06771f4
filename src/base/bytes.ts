const SLAB_BYTES = 1 << 14;
let slab = new ArrayBuffer(0);
let slabUsed = 0;

/**
 * Zeroed bytes cut from a shared buffer, which costs far less than a buffer of their own. They keep that whole buffer
 * alive, so they are for passing use: copy what is kept or handed to a caller.
 */
export function scratchBytes(length: number): Uint8Array {
  if (length > SLAB_BYTES / 4) return new Uint8Array(length);
  if (slabUsed + length > slab.byteLength) [slab, slabUsed] = [new ArrayBuffer(SLAB_BYTES), 0];
  slabUsed += length;
  return new Uint8Array(slab, slabUsed - length, length);
}

const ownBytes = (length: number): Uint8Array => new Uint8Array(length);

export function concatBytes(parts: readonly Uint8Array[], allocate = ownBytes): Uint8Array {
  let length = 0;
  for (const part of parts) length += part.length;
  const joined = allocate(length);
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}

/** Orders as unsigned octets, a prefix first (RFC 4034 section 6.3). Not constant-time. */
export function compareBytes(a: Uint8Array, b: Uint8Array): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) if (a[i] !== b[i]) return a[i]! - b[i]!;
  return a.length - b.length;
}

export function equalBytes(a: Uint8Array, b: Uint8Array): boolean {
  const { length } = a;
  if (length !== b.length) return false;
  // Four bytes a turn, since a verifier compares kilobytes of keys for each proof.
  let i = length % 4;
  for (let at = 0; at < i; at++) if (a[at] !== b[at]) return false;
  for (; i < length; i += 4) {
    if ((a[i]! ^ b[i]!) | (a[i + 1]! ^ b[i + 1]!) | (a[i + 2]! ^ b[i + 2]!) | (a[i + 3]! ^ b[i + 3]!)) return false;
  }
  return true;
}

export function toHex(bytes: Uint8Array): string {
  const digit = (nibble: number): number => nibble + (nibble < 10 ? 0x30 : 0x57);
  const digits = scratchBytes(2 * bytes.length);
  for (let i = 0; i < bytes.length; i++) {
    digits[2 * i] = digit(bytes[i]! >> 4);
    digits[2 * i + 1] = digit(bytes[i]! & 15);
  }
  return fromAscii(digits);
}

let strictDecoder: { decode(bytes: Uint8Array): string } | false | undefined;

/** False in React Native, which has no TextDecoder, and where a polyfill would let bad UTF-8 through. */
function findStrictDecoder(): NonNullable<typeof strictDecoder> {
  try {
    const decoder = typeof TextDecoder === 'function' && new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
    return decoder && decoder.fatal === true && decoder;
  } catch {
    return false;
  }
}

/** Bytes below 128 as text. For more than a few, this is the quickest way to make a string. */
export function fromAscii(bytes: Uint8Array): string {
  if (bytes.length < 32) return toLatin1(bytes);
  strictDecoder ??= findStrictDecoder();
  return strictDecoder ? strictDecoder.decode(bytes) : toLatin1(bytes);
}

/** Decodes hex in either case, or returns undefined. */
export function fromHex(text: string): Uint8Array | undefined {
  if (text.length % 2 !== 0 || /[^0-9a-f]/i.test(text)) return undefined;
  const bytes = new Uint8Array(text.length / 2);
  const digit = (code: number): number => (code & 15) + (code >> 6) * 9;
  for (let i = 0; i < bytes.length; i++) {
    bytes[i] = (digit(text.charCodeAt(2 * i)) << 4) | digit(text.charCodeAt(2 * i + 1));
  }
  return bytes;
}

const BASE64 = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/';

/** Encodes as padded base64. */
export function toBase64(bytes: Uint8Array): string {
  const digits = scratchBytes(4 * Math.ceil(bytes.length / 3));
  for (let at = 0, to = 0; at < bytes.length; at += 3) {
    const group = (bytes[at]! << 16) | ((bytes[at + 1] ?? 0) << 8) | (bytes[at + 2] ?? 0);
    for (let shift = 18; shift >= 0; shift -= 6) digits[to++] = BASE64.charCodeAt((group >> shift) & 63);
  }
  return fromAscii(digits.fill(0x3d, Math.ceil((4 * bytes.length) / 3)));
}

/** What each character of base64 or base64url stands for, or -1. */
let base64Values: Int8Array | undefined;
let base64Digits: Uint8Array | undefined;

function makeBase64Values(): Int8Array {
  const values = new Int8Array(256).fill(-1);
  for (const digits of [BASE64, BASE64.replace('+/', '-_')])
    for (let i = 0; i < 64; i++) values[digits.charCodeAt(i)] = i;
  return values;
}

/** Decodes base64 or base64url, padded or not, or returns undefined. */
export function fromBase64(text: string): Uint8Array | undefined {
  return decodeBase64(text, ownBytes);
}

/** The same into bytes from `allocate`. Most of a signed zone's text passes here. */
export function decodeBase64(text: string, allocate: (length: number) => Uint8Array): Uint8Array | undefined {
  const length = text.length - (text.endsWith('==') ? 2 : Number(text.endsWith('=')));
  if (length % 4 === 1 || (length < text.length && text.length % 4 !== 0)) return undefined;
  base64Values ??= makeBase64Values();
  const values = base64Values;
  base64Digits ??= new Uint8Array(1024);
  const digits = text.length + 3 <= base64Digits.length ? base64Digits : new Uint8Array(text.length + 3);
  if (!writeAscii(text, digits)) return undefined;
  // "A" stands for no bits.
  for (let at = length; at % 4 > 0; at++) digits[at] = 0x41;
  const bytes = allocate((3 * length) >> 2);
  for (let at = 0, to = 0; at < length; at += 4) {
    const high = (values[digits[at]!]! << 6) | values[digits[at + 1]!]!;
    const low = (values[digits[at + 2]!]! << 6) | values[digits[at + 3]!]!;
    if ((high | low) < 0) return undefined;
    bytes[to++] = high >> 4;
    if (to < bytes.length) bytes[to++] = (high << 4) | (low >> 8);
    if (to < bytes.length) bytes[to++] = low;
  }
  return bytes;
}

const encoder = typeof TextEncoder === 'function' ? /* @__PURE__ */ new TextEncoder() : undefined;

/** Writes text to the start of `buffer`, and tells whether it was all ASCII. Bytes are quicker to scan than a string. */
export function writeAscii(text: string, buffer: Uint8Array): boolean {
  if (!encoder?.encodeInto) {
    const bytes = toUtf8(text);
    if (bytes.length !== text.length || bytes.length > buffer.length) return false;
    buffer.set(bytes);
    return true;
  }
  const { read, written } = encoder.encodeInto(text, buffer);
  return read === text.length && written === read;
}

/** One character a byte, so that nothing is lost. */
export function toLatin1(bytes: Uint8Array): string {
  const CHUNK = 8192;
  if (bytes.length <= CHUNK) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  let text = '';
  for (let i = 0; i < bytes.length; i += CHUNK) text += toLatin1(bytes.subarray(i, i + CHUNK));
  return text;
}

export function fromLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

export function toUtf8(text: string): Uint8Array {
  return encoder ? encoder.encode(text) : encodeUtf8(text);
}

/** `toUtf8` without the runtime's TextEncoder. */
export function encodeUtf8(text: string): Uint8Array {
  const escaped = encodeURIComponent(text.replace(/\p{Cs}/gu, '\uFFFD'));
  return fromLatin1(escaped.replace(/%(..)/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))));
}

/** Decodes UTF-8, or returns undefined where the bytes are something else. A BOM stays in the text. */
export function fromUtf8(bytes: Uint8Array): string | undefined {
  strictDecoder ??= findStrictDecoder();
  try {
    return strictDecoder ? strictDecoder.decode(bytes) : decodeURIComponent(toHex(bytes).replace(/../g, '%$&'));
  } catch {
    return undefined;
  }
}
