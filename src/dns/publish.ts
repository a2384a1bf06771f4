/** Records as their owners publish them, and the slips that happen on the way into a zone. */

import { toUtf8 } from '../base/bytes.js';
import type { OpenCode } from '../base/codes.js';
import { inputError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { Writer } from '../base/writer.js';
import { parseName } from './idna.js';
import type { Name } from './name.js';
import { formatRdata } from './text/format.js';
import { TYPE } from './types.js';

/** RFC 1035 section 3.3 */
export const MAX_STRING_BYTES = 255;
/** A proof holds 65,535 bytes, and must have room for the keys and signatures of a chain. */
export const MAX_VALUE_BYTES = 50_000;
const DEFAULT_TTL = 300;

export interface RecordOptions {
  /** In seconds. The default is 300, so that a mistake is soon mended. */
  readonly ttl?: number | undefined;
  /** The zone that will hold the record, to which `host` is relative. The default is the domain itself. */
  readonly origin?: string | undefined;
}

type TextType = 'TXT' | 'WALLET';

/** One record, for a zone file and for a provider's web form. */
export interface RecordToPublish<Type extends string = TextType> {
  /** The full name, with its final dot. */
  readonly name: string;
  /** The name within `origin`, or `@` for the origin itself. */
  readonly host: string;
  readonly origin: string;
  readonly ttl: number;
  readonly type: Type;
  /** In one piece, with no quotes. */
  readonly value: string;
  /** A line of a zone file, with a text value in strings of 255 bytes. */
  readonly line: string;
}

/** Records whose values have passed the rules that resolve them. */
export interface Publication<Expected, Type extends string = TextType> {
  readonly records: readonly RecordToPublish<Type>[];
  readonly warnings: readonly { readonly code: OpenCode; readonly message: string }[];
  /** An entry for `checkNames` or a check's config, which passes once they are served. */
  readonly check: { readonly name: string } & Expected;
}

export function toTextRdata(value: string): Uint8Array {
  if (typeof value !== 'string') throw usageError('bad-argument', 'a record’s value must be a string');
  const bytes = toUtf8(value);
  if (bytes.length > MAX_VALUE_BYTES) {
    throw inputError('input-too-large', `the value has ${bytes.length} bytes, over the limit of 50,000`);
  }
  const writer = new Writer();
  for (let at = 0; at === 0 || at < bytes.length; at += MAX_STRING_BYTES) {
    const part = bytes.subarray(at, at + MAX_STRING_BYTES);
    writer.u8(part.length).bytes(part);
  }
  return writer.finish().slice();
}

/** `value` is the text of a TXT or WALLET record, and for any other type, its data as a zone file has it. */
export function toRecordToPublish<Type extends keyof typeof TYPE>(
  { name, domain, type, value }: { name: Name; domain: Name; type: Type; value: string },
  options: RecordOptions,
): RecordToPublish<Type> {
  const { ttl = DEFAULT_TTL } = options;
  // RFC 2181 section 8
  if (!Number.isInteger(ttl) || ttl < 0 || ttl >= 2 ** 31) {
    throw usageError('bad-ttl', 'a TTL must be a whole number of seconds, from 0 to 2,147,483,647');
  }
  const origin = options.origin === undefined ? domain : parseName(options.origin);
  if (!name.isWithin(origin)) throw usageError('bad-origin', `${name} does not lie in the zone ${origin}`);
  const host = String(name).slice(0, origin.labelCount === 0 ? -1 : -1 - String(origin).length) || '@';
  const data = type === 'TXT' || type === 'WALLET' ? formatRdata(TYPE[type], toTextRdata(value)) : value;
  const line = `${name} ${ttl} IN ${type} ${data}`;
  return { name: String(name), host, origin: String(origin), ttl, type, value, line };
}

/** A straight mark, escaped or not, or a curly one as the bytes of its UTF-8. Between two strings they come in pairs. */
const MARK = String.raw`(?:\\?"|\xe2\x80[\x9c\x9d])`;
const MARKS = new RegExp(`^\\( ?(?=${MARK})|${MARK}(?:\\s{0,8}(?:${MARK}|\\)$))?`, 'g');

/** A value that was pasted into a web form with a zone file's quotes, or with blanks around it, as it was meant. */
export function unwrap(text: string): { readonly text: string; readonly cause: string } | undefined {
  const bare = text.replace(MARKS, '').replace(/^(['`])(.*)\1$/s, '$2');
  if (bare !== text) return { text: bare.trim(), cause: 'it holds literal quotation marks' };
  return text === text.trim() ? undefined : { text: text.trim(), cause: 'it has blanks around it' };
}

/** The end of a message about a value that is nearly right. */
export function describeMending(causes: readonly string[], mended: string): string {
  return `${causes.join(', and ')}; it should be ${quote(mended, 2000)}`;
}

/** A full name that lacked its final dot has the origin twice. This gives the name that was meant. */
export function withOneOrigin(name: Name, origin: Name): Name {
  const twice = origin.labelCount > 0 ? withOriginAdded(origin, origin) : undefined;
  return twice && name.isWithin(twice) ? name.rebase(twice, origin)! : name;
}

/** What a zone file or a web form makes of a full name that has no final dot. */
export function withOriginAdded(name: Name, origin: Name): Name | undefined {
  return name.rebase(name.ancestor(0), origin);
}

/** The one wording for a record at a name that is nearly right. */
export function misplacedRecord(found: Name, meant: Name | string): { code: 'misplaced-name'; message: string } {
  return { code: 'misplaced-name', message: `the record at ${found} is where no client looks; it belongs at ${meant}` };
}
