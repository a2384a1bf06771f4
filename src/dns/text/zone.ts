import { DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { printable } from '../../base/text.js';
import { Writer } from '../../base/writer.js';
import type { Name } from '../name.js';
import type { ResourceRecord } from '../record.js';
import { CLASS_IN, findType, TYPE } from '../types.js';
import { chunksOf, type Wait, type ZoneContent } from './chunks.js';
import { type Entry, EntryReader } from './entries.js';
import { describeForeignRecord, exportedApex, isTsig, isWindowsAge, isWinsSetting } from './foreign.js';
import { generate } from './generate.js';
import { LineDecoder } from './lines.js';
import { parsePeriod, writeRdata } from './parse.js';
import { decodeToken, quoteToken } from './strings.js';
import { badRecord, parseZoneName, remembering, Tokens, toNumber } from './tokens.js';

export interface ZoneRecord extends ResourceRecord {
  readonly file: string | undefined;
  readonly line: number;
  /** Whether its RDATA was given as bytes (RFC 3597), and so may not fit its type. */
  readonly isGeneric: boolean;
}

/** Finds the file that a `$INCLUDE` in the file `from` names. */
export type Include = (path: string, from: string | undefined) => { file: string; content: ZoneContent };

export interface ZoneOptions {
  /** Names the file in errors. */
  readonly file?: string | undefined;
  /** The origin until a `$ORIGIN`. Without one, the first SOA's owner is taken. */
  readonly origin?: Name | undefined;
  /** The TTL of records for which the text gives none. */
  readonly ttl?: number | undefined;
  /** Allows `$INCLUDE` and `$GENERATE`. They can cost far more than their size, so text from others never gets it. */
  readonly include?: Include | undefined;
}

const CLASSES = new Map(Object.entries({ IN: CLASS_IN, CH: 3, HS: 4 }));
const DOLLAR = 0x24;
const isDigit = (code: number): boolean => code >= 0x30 && code <= 0x39;
const MAX_INCLUDE_DEPTH = 16;
const MAX_INCLUDES = 10_000;
/** Records share buffers of this size, since a buffer of its own costs more than parsing a record. */
const SLAB_BYTES = 1 << 15;

/** With all that it includes. Lines are counted in 32 bits. */
const MAX_ZONE_BYTES = 2 ** 32 - 1;

/** Reads a master file (RFC 1035 section 5, RFC 2308 section 4, RFC 3597), or `dig` output, one record at a time. */
export function parseZone(
  input: Uint8Array | string,
  options: Omit<ZoneOptions, 'include'> = {},
): Generator<ZoneRecord> {
  return streamZone(input, options) as Generator<ZoneRecord>;
}

/** The same from a stream. A promise for each record would cost as much as parsing it, so only a `Wait` is one. */
export function streamZone(content: ZoneContent, options: ZoneOptions): Generator<ZoneRecord | Wait> {
  return new ZoneParser(options).read(content, options.file, 0);
}

export function checkZoneSize(bytes: number, file: string | undefined): void {
  if (bytes <= MAX_ZONE_BYTES) return;
  const message = `${file === undefined ? 'the text' : printable(file)} takes the zone over the limit of 4 GiB`;
  throw inputError('input-too-large', message, { file });
}

/** Holds what earlier entries leave for later ones. */
class ZoneParser {
  readonly #include: Include | undefined;
  #origin: Name | undefined;
  #readName!: (token: string) => Name;
  #owner: Name | undefined;
  #defaultTtl: number | undefined;
  #lastTtl: number | undefined;
  #slab = new Writer(1024);
  #includes = 0;
  #generated = 0;
  #bytes = 0;

  constructor({ origin, ttl, include }: ZoneOptions) {
    this.#include = include;
    this.#lastTtl = ttl;
    this.#setOrigin(origin);
  }

  *read(content: ZoneContent, file: string | undefined, depth: number): Generator<ZoneRecord | Wait> {
    const decoder = new LineDecoder();
    const entries = new EntryReader();
    for (const chunk of chunksOf(content)) {
      if (chunk instanceof Promise) {
        yield chunk;
        continue;
      }
      this.#bytes += chunk?.length ?? 0;
      checkZoneSize(this.#bytes, file);
      let { line } = entries;
      try {
        entries.feed(decoder.decode(chunk), chunk === undefined);
        for (let entry = entries.next(); entry; entry = entries.next()) {
          line = entry.line;
          if (entry.tokens[0]!.charCodeAt(0) === DOLLAR) yield* this.#direct(entry, file, depth);
          else {
            const record = !isTsig(entry.tokens) && this.#record(entry, file);
            if (record) yield record;
          }
        }
      } catch (error) {
        throw error instanceof DnsproofError && error.code !== 'bad-zone' ? placed(error, file, line) : error;
      }
    }
  }

  #setOrigin(origin: Name | undefined): void {
    this.#origin = origin;
    this.#readName = remembering((token) => parseZoneName(token, origin));
  }

  *#direct(entry: Entry, file: string | undefined, depth: number): Generator<ZoneRecord | Wait> {
    const [written = '', value, ...rest] = entry.tokens;
    const directive = written.toUpperCase();
    if (directive === '$ORIGIN' || directive === '$TTL') {
      if (value === undefined || rest.length > 0) throw badRecord(`${directive} takes one value`);
      if (directive === '$TTL') this.#defaultTtl = period(value);
      else this.#setOrigin(this.#readName(value));
    } else if (directive !== '$INCLUDE' && directive !== '$GENERATE') {
      throw badRecord(`${quoteToken(written)} is not a directive; there are $ORIGIN, $TTL, $INCLUDE and $GENERATE`);
    } else if (!this.#include) {
      throw badRecord(`${directive} is not allowed here; expand it with named-compilezone`);
    } else if (directive === '$INCLUDE') {
      yield* this.#readIncluded(entry, file, depth);
    } else {
      const owner = this.#owner;
      for (const generated of generate(entry, this.#generated)) {
        this.#generated++;
        const record = this.#record(generated, file);
        if (record) yield record;
      }
      this.#owner = owner;
    }
  }

  /** The included file changes neither the origin nor the owner of the one that includes it. */
  *#readIncluded({ tokens }: Entry, from: string | undefined, depth: number): Generator<ZoneRecord | Wait> {
    const [, written, inner, extra] = tokens;
    if (!written || extra !== undefined) throw badRecord('$INCLUDE takes a file and an optional origin');
    if (depth === MAX_INCLUDE_DEPTH) throw badRecord('$INCLUDE is nested over 16 deep; does a file include itself?');
    if (++this.#includes > MAX_INCLUDES) throw badRecord('$INCLUDE is over the limit of 10,000 files');
    const [origin, owner] = [this.#origin, this.#owner];
    const path = written.replaceAll('"', '');
    const { file, content } = this.#include!(decodeToken(path), from);
    if (inner !== undefined) this.#setOrigin(this.#readName(inner));
    yield* this.read(content, file, depth + 1);
    this.#setOrigin(origin ?? this.#origin);
    this.#owner = owner;
  }

  /** Returns undefined for an entry that has the form of a record, but is not DNS data. */
  #record({ line, indented, tokens }: Entry, file: string | undefined): ZoneRecord | undefined {
    // Pasted text is often indented as a whole. No TTL, class or type ends in a dot, so such a token is an owner.
    const hasOwner = !indented || tokens[0]!.endsWith('.');
    if (hasOwner) this.#owner = (!this.#owner && exportedApex(tokens, this.#origin)) || this.#readName(tokens[0]!);
    const name = this.#owner;
    if (!name) throw badRecord('the first record has no owner name');

    let at = hasOwner ? 1 : 0;
    let ttl: number | undefined;
    let recordClass: number | undefined;
    let type: number | undefined;
    while (type === undefined) {
      const token = tokens[at++];
      if (token === undefined) throw badRecord(describeForeignRecord(tokens, at) ?? 'the record has no type');
      if (ttl === undefined && isDigit(token.charCodeAt(0))) ttl = period(token);
      else if (recordClass === undefined && token === 'IN') recordClass = CLASS_IN;
      else {
        type = findType(token);
        if (type !== undefined) break;
        if (isWindowsAge(token)) continue;
        if (isWinsSetting(token)) return undefined;
        recordClass = recordClass === undefined ? findClass(token) : undefined;
        if (recordClass !== undefined) continue;
        throw badRecord(describeForeignRecord(tokens, at - 1) ?? `${quoteToken(token)} is not a record type`);
      }
    }

    if (type === TYPE.SOA && !this.#origin) this.#setOrigin(name);
    if (this.#slab.length > SLAB_BYTES - 1024) this.#slab = new Writer(SLAB_BYTES);
    const rdata = writeRdata(type, new Tokens(tokens, at, this.#readName), this.#slab);
    ttl ??= this.#defaultTtl ?? this.#lastTtl;
    // Before $TTL existed, the SOA's last field was the default.
    if (type === TYPE.SOA) ttl ??= this.#defaultTtl = new Reader(rdata.subarray(-4), 'an SOA record').u32();
    if (ttl === undefined) throw badRecord('the record has no TTL, and no $TTL comes before it');
    this.#lastTtl = ttl;
    return { name, type, class: recordClass ?? CLASS_IN, ttl, rdata, file, line, isGeneric: tokens[at] === '\\#' };
  }
}

function placed(error: DnsproofError, file: string | undefined, at: number): DnsproofError {
  if (error.code === 'foreign-file') {
    return inputError('bad-zone', file === undefined ? error.message : `${printable(file)}: ${error.message}`, {
      file,
    });
  }
  const line = error.line ?? at;
  const place = file === undefined ? `line ${line}` : `${printable(file)}:${line}`;
  return inputError('bad-zone', `${place}: ${error.message}`, { file, line, cause: error });
}

function period(token: string): number {
  const seconds = parsePeriod(token);
  if (seconds === undefined) throw badRecord(`${quoteToken(token)} is not a TTL`);
  return seconds;
}

function findClass(token: string): number | undefined {
  const upper = token.toUpperCase();
  return upper.startsWith('CLASS') ? toNumber(upper.slice(5), 0xffff) : CLASSES.get(upper);
}
