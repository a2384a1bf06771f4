import { inputError } from '../../base/errors.js';

/** One record or directive: a line, or several joined by parentheses (RFC 1035 section 5.1). */
export interface Entry {
  readonly line: number;
  /** Whether it starts with a blank, and so repeats the last owner. */
  readonly indented: boolean;
  /** With their quotes and escapes still in them. */
  readonly tokens: readonly string[];
}

const PLAIN = /[^ \t\n;()"\\]*/y;
const QUOTED = /[^\n"\\]*/y;

/** Splits zone text, whose lines end in LF, into entries. */
export function* readEntries(text: string): Generator<Entry> {
  let line = 1;
  for (let at = 0; at < text.length; ) {
    const entry = { line, indented: text[at] === ' ' || text[at] === '\t', tokens: [] as string[] };
    let depth = 0;
    while (at < text.length) {
      const char = text[at];
      if (char === ' ' || char === '\t') {
        at++;
      } else if (char === '\n') {
        at++;
        line++;
        if (depth === 0) break;
      } else if (char === ';') {
        at = text.indexOf('\n', at);
        if (at < 0) at = text.length;
      } else if (char === '(' || char === ')') {
        at++;
        depth += char === '(' ? 1 : -1;
        if (depth < 0) throw inputError('bad-record', 'a ")" has no "(" before it', { line });
      } else {
        const end = endOfToken(text, at, line);
        entry.tokens.push(text.slice(at, end));
        at = end;
      }
    }
    if (depth > 0) throw inputError('bad-record', 'a "(" is never closed', { line: entry.line });
    if (entry.tokens.length > 0) yield entry;
  }
}

/** A closing quote ends a token. An opening one starts a new token, unless it follows the `=` of a parameter. */
function endOfToken(text: string, start: number, line: number): number {
  let run = PLAIN;
  for (let at = start; ; at++) {
    run.lastIndex = at;
    run.test(text);
    at = run.lastIndex;
    if (text[at] === '\\' && at + 1 < text.length && text[at + 1] !== '\n') at++;
    else if (text[at] === '\\') throw inputError('bad-record', 'the line ends in a backslash', { line });
    else if (run === QUOTED && text[at] === '"') return at + 1;
    else if (run === QUOTED) throw inputError('bad-record', 'a quoted string is not closed on its line', { line });
    else if (text[at] === '"' && (at === start || text[at - 1] === '=')) run = QUOTED;
    else return at;
  }
}
