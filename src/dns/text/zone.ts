import { toLatin1, toUtf8 } from '../../base/bytes.js';
import { DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { decodeText, printable, quote } from '../../base/text.js';
import type { Name } from '../name.js';
import type { ResourceRecord } from '../record.js';
import { CLASS_IN, findType, TYPE } from '../types.js';
import { type Entry, readEntries } from './entries.js';
import { parsePeriod, parseRdata, parseZoneName } from './parse.js';

export interface ZoneRecord extends ResourceRecord {
  readonly line: number;
}

export interface ZoneOptions {
  /** Names the file in errors. */
  readonly file?: string | undefined;
  /** The origin until a `$ORIGIN`. Without one, the first SOA's owner is taken. */
  readonly origin?: Name | undefined;
  /** The TTL of records for which the text gives none. */
  readonly ttl?: number | undefined;
}

const CLASSES: Readonly<Record<string, number>> = { IN: CLASS_IN, CH: 3, HS: 4 };

/** Reads a master file (RFC 1035 section 5, RFC 2308 section 4, RFC 3597), or `dig` output, one record at a time. */
export function* parseZone(input: Uint8Array | string, options: ZoneOptions = {}): Generator<ZoneRecord> {
  const state = new ZoneState(options);
  let line: number | undefined;
  try {
    const text = decodeText(input);
    // From here on a character is a byte, as it is to a name server.
    for (const entry of readEntries(/\P{ASCII}/u.test(text) ? toLatin1(toUtf8(text)) : text)) {
      line = entry.line;
      if (entry.tokens[0]!.startsWith('$') && !entry.indented) state.direct(entry.tokens);
      else yield state.record(entry);
    }
  } catch (error) {
    if (!(error instanceof DnsproofError)) throw error;
    const { file } = options;
    line = error.line ?? line;
    const place = file === undefined ? `line ${line}` : `${printable(file)}:${line}`;
    throw inputError('bad-zone', `${place}: ${error.message}`, { file, line });
  }
}

/** What earlier entries leave for later ones. */
class ZoneState {
  #origin: Name | undefined;
  #defaultTtl: number | undefined;
  #lastTtl: number | undefined;
  #owner: Name | undefined;
  #ownerToken: string | undefined;

  constructor({ origin, ttl }: ZoneOptions) {
    this.#origin = origin;
    this.#lastTtl = ttl;
  }

  direct([directive = '', value, extra]: readonly string[]): void {
    const upper = directive.toUpperCase();
    if (upper !== '$ORIGIN' && upper !== '$TTL') {
      throw inputError('bad-record', `${quote(directive)} is not supported; expand it with named-compilezone`);
    }
    if (value === undefined || extra !== undefined) throw inputError('bad-record', `${upper} takes one value`);
    if (upper === '$TTL') {
      this.#defaultTtl = period(value);
    } else {
      this.#origin = parseZoneName(value, this.#origin);
      this.#ownerToken = undefined;
    }
  }

  record({ line, indented, tokens }: Entry): ZoneRecord {
    // Pasted text is often indented as a whole. No TTL, class or type ends in a dot, so such a token is an owner.
    const hasOwner = !indented || tokens[0]!.endsWith('.');
    if (hasOwner && tokens[0] !== this.#ownerToken) {
      this.#owner = parseZoneName(tokens[0]!, this.#origin);
      this.#ownerToken = tokens[0];
    }
    const name = this.#owner;
    if (!name) throw inputError('bad-record', 'the first record has no owner name');

    let at = hasOwner ? 1 : 0;
    let ttl: number | undefined;
    let recordClass: number | undefined;
    for (; at < tokens.length; at++) {
      const token = tokens[at]!;
      if (ttl === undefined && /^\d/.test(token)) ttl = period(token);
      else if (recordClass === undefined && findClass(token) !== undefined) recordClass = findClass(token);
      else break;
    }
    if (at === tokens.length) throw inputError('bad-record', 'the record has no type');
    const type = findType(tokens[at]!);
    if (type === undefined) throw inputError('bad-record', `${quote(tokens[at]!)} is not a record type`);

    if (type === TYPE.SOA) this.#origin ??= name;
    const rdata = parseRdata(type, tokens.slice(at + 1), this.#origin);
    ttl ??= this.#defaultTtl ?? this.#lastTtl;
    // Before $TTL existed, the SOA's last field was the default.
    if (type === TYPE.SOA) ttl ??= new Reader(rdata.subarray(-4), 'an SOA record').u32();
    if (ttl === undefined) throw inputError('bad-record', 'the record has no TTL, and no $TTL comes before it');
    this.#lastTtl = ttl;
    return { name, type, class: recordClass ?? CLASS_IN, ttl, rdata, line };
  }
}

function period(token: string): number {
  const seconds = parsePeriod(token);
  if (seconds === undefined) throw inputError('bad-record', `${quote(token)} is not a TTL`);
  return seconds;
}

function findClass(token: string): number | undefined {
  const upper = token.toUpperCase();
  if (Object.hasOwn(CLASSES, upper)) return CLASSES[upper];
  return /^CLASS\d{1,5}$/.test(upper) && Number(upper.slice(5)) <= 0xffff ? Number(upper.slice(5)) : undefined;
}
