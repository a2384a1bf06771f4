import { fromAscii, fromLatin1, fromUtf8, scratchBytes } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;

/** A character-string in quotes, in printable ASCII (RFC 1035 section 5.1). */
export function formatString(bytes: Uint8Array): string {
  const text = scratchBytes(2 + 4 * bytes.length);
  let length = 0;
  text[length++] = QUOTE;
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes[i]!;
    const isPrintable = byte >= 0x20 && byte < 0x7f;
    if (!isPrintable || byte === QUOTE || byte === BACKSLASH) text[length++] = BACKSLASH;
    if (isPrintable) text[length++] = byte;
    else for (const digit of String(byte).padStart(3, '0')) text[length++] = digit.charCodeAt(0);
  }
  text[length++] = QUOTE;
  return fromAscii(text.subarray(0, length));
}

/** A token, which has a character a byte, as its author saw it. */
export function decodeToken(token: string): string {
  return fromUtf8(fromLatin1(token)) ?? token;
}

export function quoteToken(token: string): string {
  const text = decodeToken(token);
  return quote(text) + (text.includes('\u00a0') ? ', in which a no-break space stands for a plain one,' : '');
}

/** Undoes a token's quotes and escapes. The result has one character a byte. */
export function unescapeString(token: string): string {
  if (!token.includes('\\')) return token.replaceAll('"', '');
  return token.replace(/"|\\(\d{3}|\D)?/g, (match, escaped?: string) => {
    if (match === '"') return '';
    if (escaped?.length === 1) return escaped;
    if (escaped && Number(escaped) < 256) return String.fromCharCode(Number(escaped));
    throw inputError('bad-record', `${quoteToken(token)} has a bad escape; write \\\\ or \\000 to \\255`);
  });
}
