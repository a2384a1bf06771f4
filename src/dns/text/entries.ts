import { fromLatin1, writeAscii } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';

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
const MAX_ENTRY_CHARACTERS = 1 << 20;
const SPECIAL = /* @__PURE__ */ Uint8Array.from({ length: 256 }, (_, char) =>
  Number(' \t\n;()"\\'.includes(String.fromCharCode(char))),
);

/** Splits zone text, whose lines end in LF, into entries. */
export class EntryReader {
  /** The line that it has come to. */
  line = 1;
  #text = '';
  /** The same as bytes, which are quicker to scan. */
  #bytes: Uint8Array = new Uint8Array();
  #buffer = new Uint8Array();
  #isLast = true;
  #at = 0;
  /** An entry whose parentheses are still open where the text so far ends. */
  #open: { line: number; first: number; tokens: string[]; depth: number; size: number } | undefined;

  constructor(text = '') {
    this.feed(text, true);
  }

  /** Goes on with more whole lines, once `next` has used up the last. */
  feed(text: string, isLast: boolean): void {
    this.#text = text;
    if (this.#buffer.length < text.length) this.#buffer = new Uint8Array(text.length + (text.length >> 3));
    this.#bytes = writeAscii(text, this.#buffer) ? this.#buffer.subarray(0, text.length) : fromLatin1(text);
    this.#isLast = isLast;
    this.#at = 0;
  }

  next(): Entry | undefined {
    const bytes = this.#bytes;
    let at = this.#at;
    if (at >= bytes.length && !this.#open) return undefined;
    const tokens = this.#open?.tokens ?? [];
    let first = this.#open?.first ?? bytes[at]!;
    let line = this.#open?.line ?? this.line;
    let depth = this.#open?.depth ?? 0;
    let size = this.#open?.size ?? 0;
    while (at < bytes.length) {
      const char = bytes[at++]!;
      if (char === SPACE || char === TAB) continue;
      if (char === NEWLINE) {
        this.line++;
        if (depth > 0) continue;
        if (tokens.length > 0) break;
        first = at < bytes.length ? bytes[at]! : NEWLINE;
        line = this.line;
      } else if (char === SEMICOLON) {
        at = bytes.indexOf(NEWLINE, at);
        if (at < 0) at = bytes.length;
      } else if (char === OPEN) {
        depth++;
      } else if (char === CLOSE) {
        if (--depth < 0) this.#fail('a ")" has no "(" before it');
      } else {
        const end = this.#endOfToken(at - 1);
        size += end - at + 1;
        if (size > MAX_ENTRY_CHARACTERS) this.#fail('the record is too long; is a ")" missing?', line);
        tokens.push(this.#text.slice(at - 1, end));
        at = end;
      }
    }
    if (depth > 0 && this.#isLast) this.#fail('a "(" is never closed', line);
    this.#at = at;
    this.#open = depth > 0 ? { line, first, tokens, depth, size } : undefined;
    return tokens.length > 0 && depth === 0 ? { line, indented: first === SPACE || first === TAB, tokens } : undefined;
  }

  /** A closing quote ends a token. An opening one starts a new token, unless it follows the `=` of a parameter. */
  #endOfToken(start: number): number {
    const bytes = this.#bytes;
    let isQuoted = false;
    for (let at = start; ; at++) {
      while (at < bytes.length && SPECIAL[bytes[at]!] === 0) at++;
      const char = at < bytes.length ? bytes[at]! : NEWLINE;
      if (char === BACKSLASH) {
        if (++at === bytes.length || bytes[at]! === NEWLINE) this.#fail('the line ends in a backslash');
      } else if (isQuoted) {
        if (char === QUOTE) return at + 1;
        if (char === NEWLINE) this.#fail('a quoted string is not closed on its line');
      } else if (char === QUOTE && (at === start || bytes[at - 1]! === EQUALS)) {
        isQuoted = true;
      } else {
        return at;
      }
    }
  }

  #fail(message: string, line = this.line): never {
    throw inputError('bad-record', message, { line });
  }
}
