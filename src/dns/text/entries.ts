import { fromUtf8, toLatin1, toUtf8 } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { decodeText, detectEncoding } from '../../base/text.js';

/** One record or directive: a line, or several joined by parentheses (RFC 1035 section 5.1). */
export interface Entry {
  readonly line: number;
  /** Whether it starts with a blank, and so repeats the last owner. */
  readonly indented: boolean;
  /** With their quotes and escapes still in them. */
  readonly tokens: readonly string[];
}

const [TAB, NEWLINE, SPACE, QUOTE, OPEN, CLOSE, SEMICOLON, EQUALS, BACKSLASH] = [9, 10, 32, 34, 40, 41, 59, 61, 92];
/** The longest RDATA takes less, even as a bitmap of every type. */
const MOST_ENTRY_CHARACTERS = 1 << 20;
const SPECIAL = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, char) =>
  Number(' \t\n;()"\\'.includes(String.fromCharCode(char))),
);

/** Zone text with one character a byte, as a name server sees it. So a legacy code page is read as it is signed. */
export function toByteText(input: Uint8Array | string): string {
  if (typeof input === 'string' || detectEncoding(input) !== 'utf-8') {
    const text = decodeText(input);
    return /\P{ASCII}/u.test(text) ? toLatin1(toUtf8(text)) : text;
  }
  const ascii = fromUtf8(input);
  return decodeText(ascii?.length === input.length ? ascii : toLatin1(input).replace(/^(?:\xef\xbb\xbf)+/, ''));
}

/** Splits zone text, whose lines end in LF, into entries. */
export class EntryReader {
  readonly #text: string;
  #at = 0;
  #line = 1;

  constructor(text: string) {
    this.#text = text;
  }

  next(): Entry | undefined {
    const text = this.#text;
    const tokens: string[] = [];
    let at = this.#at;
    let start = at;
    let line = this.#line;
    let depth = 0;
    let size = 0;
    while (at < text.length) {
      const char = text.charCodeAt(at++);
      if (char === SPACE || char === TAB) continue;
      if (char === NEWLINE) {
        this.#line++;
        if (depth > 0) continue;
        if (tokens.length > 0) break;
        start = at;
        line = this.#line;
      } else if (char === SEMICOLON) {
        at = text.indexOf('\n', at);
        if (at < 0) at = text.length;
      } else if (char === OPEN) {
        depth++;
      } else if (char === CLOSE) {
        if (--depth < 0) this.#fail('a ")" has no "(" before it');
      } else {
        const end = this.#endOfToken(at - 1);
        size += end - at + 1;
        if (size > MOST_ENTRY_CHARACTERS) this.#fail('the record is too long; is a ")" missing?', line);
        tokens.push(text.slice(at - 1, end));
        at = end;
      }
    }
    if (depth > 0) this.#fail('a "(" is never closed', line);
    this.#at = at;
    const first = text.charCodeAt(start);
    return tokens.length > 0 ? { line, indented: first === SPACE || first === TAB, tokens } : undefined;
  }

  /** A closing quote ends a token. An opening one starts a new token, unless it follows the `=` of a parameter. */
  #endOfToken(start: number): number {
    const text = this.#text;
    let isQuoted = false;
    for (let at = start; ; at++) {
      const char = at < text.length ? text.charCodeAt(at) : NEWLINE;
      if (SPECIAL[char] === 0) continue;
      if (char === BACKSLASH) {
        if (++at === text.length || text.charCodeAt(at) === NEWLINE) this.#fail('the line ends in a backslash');
      } else if (isQuoted) {
        if (char === QUOTE) return at + 1;
        if (char === NEWLINE) this.#fail('a quoted string is not closed on its line');
      } else if (char === QUOTE && (at === start || text.charCodeAt(at - 1) === EQUALS)) {
        isQuoted = true;
      } else {
        return at;
      }
    }
  }

  #fail(message: string, line = this.#line): never {
    throw inputError('bad-record', message, { line });
  }
}
