import { detectEncoding } from '../../../base/text.js';
import { LIMITS } from '../../../proof/limits.js';
import type { Input } from '../../io/input.js';

export interface NumberedLine {
  readonly line: number;
  /** Trimmed. Undefined if the line is over the limit of 1 MiB. */
  readonly text: string | undefined;
}

/** Reads an input's lines as they arrive, in groups of at most `most`. Blank lines and `#` comments are left out. */
export async function* readLines(input: Input, most: number): AsyncGenerator<NumberedLine[]> {
  let line = 0;
  let partial: string | undefined = '';
  let afterCarriageReturn = false;
  const extend = (piece: string): void => {
    partial =
      partial === undefined || partial.length + piece.length > LIMITS.proofTextBytes ? undefined : partial + piece;
  };
  const finish = (into: NumberedLine[]): void => {
    const text = partial?.trim();
    line++;
    partial = '';
    if (text !== '' && !text?.startsWith('#')) into.push({ line, text });
  };

  // Bytes that do not decode become U+FFFD, which fails that line alone.
  const decoder = new TextDecoder(detectEncoding(await input.peek(4)));
  for await (const chunk of input.chunks()) {
    const text = decoder.decode(chunk, { stream: true });
    const rest = afterCarriageReturn && text.startsWith('\n') ? text.slice(1) : text;
    if (text) afterCarriageReturn = text.endsWith('\r');
    const lines: NumberedLine[] = [];
    for (const [i, piece] of rest.split(rest.includes('\r') ? /\r\n?|\n/ : '\n').entries()) {
      if (i > 0) finish(lines);
      extend(piece);
    }
    for (let at = 0; at < lines.length; at += most) yield lines.slice(at, at + most);
  }
  const last: NumberedLine[] = [];
  extend(decoder.decode());
  finish(last);
  if (last.length > 0) yield last;
}

/** Blanks part the fields, or a spreadsheet's commas and quotes. `#`, or `;` after a blank, starts a comment. */
export function splitFields(text: string): string[] {
  const fields = text.replace(/\s[#;].*/s, '').match(/(?:\\.|[^\s,;\\])+|\\/gs) ?? [];
  return fields.map((field) => field.replace(/^"(.*)"$|^'(.*)'$/s, '$1$2')).filter(Boolean);
}
