/** Zone text with one character a byte, as a name server sees it. So a legacy code page is read as it is signed. */
import { fromUtf8, toLatin1, toUtf8 } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { createDecoder, decodeText, detectEncoding } from '../../base/text.js';
import { Writer } from '../../base/writer.js';
import { describeForeignFile } from './foreign.js';

const [LF, CR] = [10, 13];
/** Enough to tell the encoding, and a file that is no zone text. */
const START_BYTES = 64;
const MAX_LINE_BYTES = 4 << 20;

/** Turns a file's chunks, however they are cut, into whole lines that end in LF. */
export class LineDecoder {
  /** What has come since the last line's end, in UTF-8 once the encoding is known. */
  readonly #held = new Writer();
  #toUtf8: ((chunk: Uint8Array | undefined) => Uint8Array) | undefined;
  #isFirstLine = true;

  /** A string is a whole file. `undefined` ends the file. */
  decode(chunk: Uint8Array | string | undefined): string {
    if (typeof chunk === 'string') {
      const text = decodeText(refuseForeign(chunk));
      return /\P{ASCII}/u.test(text) ? toLatin1(toUtf8(text)) : text;
    }
    if (this.#toUtf8) return this.#lines(this.#toUtf8(chunk), !chunk);
    if (chunk && this.#held.length + chunk.length < START_BYTES) return this.#hold(chunk);
    const start = refuseForeign(this.#release(chunk ?? new Uint8Array()).slice());
    this.#toUtf8 = transcoderFor(start);
    return this.decode(start) + (chunk ? '' : this.decode(undefined));
  }

  #lines(bytes: Uint8Array, isLast: boolean): string {
    let end = bytes.length;
    if (!isLast) {
      // A CR at the very end may be half of a CR LF.
      if (bytes[end - 1] === CR) end--;
      while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
      if (end === 0) return this.#hold(bytes);
    }
    const lines = this.#release(bytes.subarray(0, end));
    const ascii = fromUtf8(lines);
    let text = ascii?.length === lines.length ? ascii : toLatin1(lines);
    this.#hold(bytes.subarray(end));
    if (this.#isFirstLine) text = text.replace(/^(?:\xef\xbb\xbf)+/, '');
    this.#isFirstLine = false;
    return text.includes('\r') ? decodeText(text) : text;
  }

  #hold(bytes: Uint8Array): '' {
    if (this.#held.bytes(bytes).length > MAX_LINE_BYTES)
      throw inputError('bad-record', 'the line is over the limit of 4 MiB');
    return '';
  }

  /** What was held, and `next`. It is good until more is held. */
  #release(next: Uint8Array): Uint8Array {
    const all = this.#held.bytes(next).finish();
    this.#held.length = 0;
    return all;
  }
}

function refuseForeign<Start extends Uint8Array | string>(start: Start): Start {
  const foreign = describeForeignFile(start);
  if (foreign) throw inputError('foreign-file', foreign);
  return start;
}

function transcoderFor(start: Uint8Array): (chunk: Uint8Array | undefined) => Uint8Array {
  const encoding = detectEncoding(start);
  if (encoding === 'utf-8') return (chunk) => chunk ?? new Uint8Array();
  const decoder = createDecoder(encoding);
  let line = 1;
  return (chunk) => {
    const text = decoder.decode(chunk, { stream: chunk !== undefined });
    const [sound = '', faulty] = text.split('\uFFFD', 2);
    line += sound.split('\n').length - 1;
    if (faulty === undefined) return toUtf8(text);
    const message = `line ${line} is not valid ${encoding.toUpperCase()}; save the file as UTF-8`;
    throw inputError('bad-encoding', message, { line });
  };
}
