import { concatBytes, fromLatin1, fromUtf8, toLatin1 } from './bytes.js';
import { attempt, DnsproofError, inputError } from './errors.js';

export type TextEncoding = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Tells a text file's encoding from its first bytes: by its BOM, or by the zero bytes of ASCII in UTF-16. */
export function detectEncoding(start: Uint8Array): TextEncoding {
  const [a, b, c = a, d = b] = start;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return 'utf-8';
}

/** Decodes a text file as people save it: UTF-8 or UTF-16, with or without a BOM. Every line ends in LF. */
export function decodeText(input: Uint8Array | string): string {
  const text = typeof input === 'string' ? input : decode(input);
  return text.replace(/^\uFEFF+/, '').replace(/\r\n?/g, '\n');
}

/** `decodeText`, for a file in which only the ASCII matters, and whose comments may be in any code page. */
export function decodeAnyText(input: Uint8Array | string): string {
  const text = attempt(() => decodeText(input));
  return text instanceof DnsproofError ? decodeText(toLatin1(input as Uint8Array)) : text;
}

function decode(bytes: Uint8Array): string {
  const encoding = detectEncoding(bytes);
  const exact = encoding === 'utf-8' ? fromUtf8(bytes) : undefined;
  if (exact !== undefined) return exact;
  const text = createDecoder(encoding).decode(bytes);
  const fault = text.indexOf('\uFFFD');
  if (fault < 0) return text;
  const line = text.slice(0, fault).split('\n').length;
  throw inputError('bad-encoding', `line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`, {
    line,
  });
}

/** Decodes text that may come in chunks. It drops a BOM, and puts U+FFFD for what is not valid. */
export function createDecoder(encoding: TextEncoding): {
  decode(bytes?: Uint8Array, options?: { stream: boolean }): string;
} {
  try {
    if (typeof TextDecoder === 'function') return new TextDecoder(encoding);
  } catch {
    // React Native has no TextDecoder, and its polyfills know only UTF-8.
  }
  const held: Uint8Array[] = [];
  return {
    decode(bytes = new Uint8Array(), options) {
      held.push(Uint8Array.from(bytes));
      if (options?.stream) return '';
      const whole = concatBytes(held.splice(0));
      return (encoding === 'utf-8' ? decodeUtf8(whole) : decodeUtf16(whole, encoding)).replace(/^\uFEFF/, '');
    },
  };
}

function decodeUtf8(bytes: Uint8Array): string {
  const sequence = /[\xc0-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf7][\x80-\xbf]{3}|[\x80-\xff]/g;
  return toLatin1(bytes).replace(sequence, (one) => fromUtf8(fromLatin1(one)) ?? '\uFFFD');
}

function decodeUtf16(bytes: Uint8Array, encoding: TextEncoding): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let text = '';
  for (let at = 0; at < bytes.length; at += 2) {
    text += at + 1 < bytes.length ? String.fromCharCode(view.getUint16(at, encoding === 'utf-16le')) : '\uFFFD';
  }
  return text.replace(/\p{Cs}/gu, '\uFFFD');
}

/** Makes untrusted text safe to show on one line: control, format and line-separating characters become escapes. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}]/gu, (char) => `\\u{${char.codePointAt(0)!.toString(16)}}`);
}

/** Quotes untrusted text for a message, shortened if it is long. */
export function quote(text: string, longest = 80): string {
  return `"${printable(text.length > longest ? `${text.slice(0, longest)}…` : text)}"`;
}

/** Makes untrusted text safe in XML or HTML, as content or as an attribute value. */
export function escapeXml(text: string): string {
  return printable(text)
    .replace(/[\uFFFE\uFFFF]/g, '\uFFFD')
    .replace(/[&<>"']/g, (char) => `&#${char.charCodeAt(0)};`);
}

/** A count with its noun: "1 file", "2 files". */
export function countOf(count: number, noun: string, plural = `${noun}s`): string {
  return `${count} ${count === 1 ? noun : plural}`;
}

/** Lists the first `max` items and counts the others: "a, b and 3 more". */
export function listFirst(items: readonly string[], max: number, separator = ', '): string {
  const shown = items.slice(0, max).join(separator);
  return items.length > max ? `${shown} and ${items.length - max} more` : shown;
}
