/** Chooses a file's media type from its name, or else from its first bytes. */
import { isUtf8 } from 'node:buffer';
import { filetypemime } from 'magic-bytes.js';
import mime from 'mime';
import { toLatin1 } from '../../../base/bytes.js';

const UNKNOWN = 'application/octet-stream';
/**
 * The names of scripts, also as Chrome saves them with a page. Responses say `nosniff`, so browsers run a script only
 * if it has a JavaScript type (RFC 9239), and `mime` gives most of these another type or none.
 */
const SCRIPT_NAME = /\.(?:[cm]?js|jsm|jsonp|es6?|js\.download)$/i;
/** The number of bytes that a browser inspects (the MIME Sniffing Standard, section 5.2). */
const SNIFFED_BYTES = 1445;
/** Whether a byte is a control character that text does not contain (that standard's "binary data bytes"). */
const isBinary = (byte: number): boolean => byte < 0x20 && ![0x09, 0x0a, 0x0c, 0x0d, 0x1b].includes(byte);
/**
 * The only text formats that are recognised by their magic bytes. Others, such as "BM" or "[", may equally well be the
 * start of plain text.
 */
const TEXTS_WITH_MAGIC: readonly string[] = [
  'application/pdf',
  'application/postscript',
  'application/rtf',
  'text/vtt',
];
/** An XML declaration, comments and a doctype, as they may stand before the first element. */
const PROLOGUE = /<\?xml[^>]*>|<!--.*?-->|<!doctype (?!html)[^>]*>/gis;
const MARKUP: readonly [RegExp, string][] = [
  [/^<(!doctype html|html|head|body|title|meta|script|style|iframe|div|table|h1|p|a|b|br)[\s>]/i, 'text/html'],
  [/^<svg[\s>]/, 'image/svg+xml'],
];
/** Matches the declaration by which a file of each type can name its own encoding. */
const DECLARATIONS: Readonly<Record<string, RegExp>> = {
  'text/html': /charset\s*=|^<\?xml[^>]*encoding/i,
  'text/css': /^@charset/,
};

/** Returns a file's Content-Type. `start` is the file's first block, if that has been read. */
export function contentTypeOf(name: string | undefined, start: Uint8Array | undefined): string {
  const type = typeByName(name) ?? (start ? sniff(start.subarray(0, SNIFFED_BYTES)) : UNKNOWN);
  return start && needsCharset(type, start) ? `${type}; charset=utf-8` : type;
}

function typeByName(name = ''): string | null {
  if (SCRIPT_NAME.test(name)) return 'text/javascript';
  return name.includes('.') ? mime.getType(name) : null;
}

function sniff(start: Uint8Array): string {
  // magic-bytes reports a byte order mark as a type with a charset. The charset is decided separately.
  const signed = filetypemime(start).map((type) => type.replace(/;.*/, ''));
  if (start.some(isBinary)) return signed[0] ?? UNKNOWN;
  const text = toLatin1(start).replace(/^\xef\xbb\xbf/, '');
  const first = text.replace(PROLOGUE, '').trimStart();
  const markup = MARKUP.find(([pattern]) => pattern.test(first))?.[1];
  if (markup) return markup;
  return text.startsWith('<?xml')
    ? 'application/xml'
    : (signed.find((type) => TEXTS_WITH_MAGIC.includes(type)) ?? 'text/plain');
}

/**
 * Whether to add `charset=utf-8`. Browsers do not assume UTF-8, but a charset in the header would overrule one that the
 * file declares. So it is added only to valid UTF-8 that declares nothing.
 */
function needsCharset(type: string, start: Uint8Array): boolean {
  if (!type.startsWith('text/') || type.endsWith('xml') || DECLARATIONS[type]?.test(toLatin1(start))) return false;
  // The first block may end in the middle of a character, so the check is repeated without that character.
  const cut = start.subarray(-3).findLastIndex((byte) => byte >= 0xc0);
  return isUtf8(start) || (cut >= 0 && start.length > SNIFFED_BYTES && isUtf8(start.subarray(0, cut - 3)));
}
