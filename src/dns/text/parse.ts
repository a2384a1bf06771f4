import { fromBase64, fromHex, fromLatin1 } from '../../base/bytes.js';
import { type DnsproofError, inputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseDuration, parseTime, toSeconds } from '../../base/time.js';
import { Writer } from '../../base/writer.js';
import { parseIpv4, parseIpv6 } from '../address.js';
import { fromBase32hex } from '../base32hex.js';
import { ALGORITHM_NAMES, writeTypeBitmap } from '../dnssec.js';
import { Name } from '../name.js';
import { type Field, fieldsOf, findType, typeName } from '../types.js';
import { unescapeString } from './strings.js';
import { parseSvcParams } from './svc-params.js';

const bad = (message: string): DnsproofError => inputError('bad-record', message);

/** The tokens of one record's RDATA, read from left to right. */
class Tokens {
  readonly origin: Name | undefined;
  readonly #tokens: readonly string[];
  #at = 0;

  constructor(tokens: readonly string[], origin: Name | undefined) {
    this.#tokens = tokens;
    this.origin = origin;
  }

  /** Converts the next token, which should be `what`. */
  next<T>(what: string, convert: (token: string) => T | undefined): T {
    return expected(what, this.#tokens[this.#at++], convert);
  }

  /** Converts all the tokens left as one: hex and base64 may be broken anywhere. */
  joined<T>(what: string, convert: (text: string) => T | undefined): T {
    return expected(what, this.rest().join('') || undefined, convert);
  }

  rest(): readonly string[] {
    const rest = this.#tokens.slice(this.#at);
    this.#at = this.#tokens.length;
    return rest;
  }
}

function expected<T>(what: string, token: string | undefined, convert: (token: string) => T | undefined): T {
  if (token === undefined) throw bad(`the record ends where ${what} should be`);
  const value = convert(token);
  if (value === undefined) throw bad(`${quote(token)} is not ${what}`);
  return value;
}

function toNumber(token: string, most: number): number | undefined {
  return /^\d+$/.test(token) && Number(token) <= most ? Number(token) : undefined;
}

const number = (tokens: Tokens, most: number): number =>
  tokens.next(`a number up to ${most}`, (token) => toNumber(token, most));

/** A TTL or an SOA timer: seconds, or BIND's units such as `1h30m`. */
export function parsePeriod(token: string): number | undefined {
  return toNumber(/^(\d+[smhdw])+$/i.test(token) ? String(parseDuration(token)) : token, 0xffffffff);
}

/** RFC 4034 section 3.2 */
function toSerialTime(token: string): number | undefined {
  return /^\d{14}$/.test(token) ? toSeconds(parseTime(token)) >>> 0 : toNumber(token, 0xffffffff);
}

function toAlgorithm(token: string): number | undefined {
  return toNumber(token, 0xff) ?? [...ALGORITHM_NAMES].find(([, name]) => name === token.toUpperCase())?.[0];
}

/** A name in a zone file, where `@` is the origin and a name with no final dot is relative to it. */
export function parseZoneName(token: string, origin: Name | undefined): Name {
  if (!origin && !/(?:^|[^\\])(?:\\\\)*\.$/.test(token)) {
    throw bad(`${quote(token)} is a relative name, and no $ORIGIN comes before it`);
  }
  return token === '@' ? origin! : Name.fromText(token, origin);
}

function withLength(writer: Writer, bytes: Uint8Array): void {
  if (bytes.length > 255) throw bad(`a string of ${bytes.length} bytes is over 255; split it into several`);
  writer.u8(bytes.length).bytes(bytes);
}

const toBytes = (token: string): Uint8Array => fromLatin1(unescapeString(token));

type FieldParser = (tokens: Tokens, writer: Writer) => void;

const name: FieldParser = (tokens, writer) =>
  writer.bytes(tokens.next('a name', (token) => parseZoneName(token, tokens.origin)).wire);
const string: FieldParser = (tokens, writer) => withLength(writer, tokens.next('a string', toBytes));

const PARSE: Record<Field, FieldParser> = {
  u8: (tokens, writer) => writer.u8(number(tokens, 0xff)),
  u16: (tokens, writer) => writer.u16(number(tokens, 0xffff)),
  u32: (tokens, writer) => writer.u32(number(tokens, 0xffffffff)),
  period: (tokens, writer) => writer.u32(tokens.next('a period', parsePeriod)),
  time: (tokens, writer) => writer.u32(tokens.next('a time', toSerialTime)),
  type: (tokens, writer) => writer.u16(tokens.next('a record type', findType)),
  algorithm: (tokens, writer) => writer.u8(tokens.next('an algorithm', toAlgorithm)),
  ipv4: (tokens, writer) => writer.bytes(tokens.next('an IPv4 address', parseIpv4)),
  ipv6: (tokens, writer) => writer.bytes(tokens.next('an IPv6 address', parseIpv6)),
  name,
  exactName: name,
  string,
  tag: string,
  salt: (tokens, writer) =>
    withLength(
      writer,
      tokens.next('a salt', (token) => fromHex(token === '-' ? '' : token)),
    ),
  hash: (tokens, writer) => withLength(writer, tokens.next('a hash in base32hex', fromBase32hex)),
  strings: (tokens, writer) => {
    string(tokens, writer);
    for (const token of tokens.rest()) withLength(writer, toBytes(token));
  },
  text: (tokens, writer) => writer.bytes(tokens.next('a string', toBytes)),
  hex: (tokens, writer) => writer.bytes(tokens.joined('hex', fromHex)),
  base64: (tokens, writer) => writer.bytes(tokens.joined('base64', fromBase64)),
  bitmap: (tokens, writer) =>
    writeTypeBitmap(
      writer,
      tokens.rest().map((token) => expected('a record type', token, findType)),
    ),
  svcParams: (tokens, writer) => parseSvcParams(tokens.rest(), writer),
  opaque: () => {
    throw bad('this type can be written only as \\# LENGTH HEX (RFC 3597)');
  },
};

/** Turns the tokens of a record's RDATA into its wire form. */
export function parseRdata(type: number, words: readonly string[], origin?: Name): Uint8Array {
  if (words[0] === '\\#') return parseGeneric(words);
  const tokens = new Tokens(words, origin);
  const writer = new Writer();
  for (const field of fieldsOf(type) ?? (['opaque'] as const)) PARSE[field](tokens, writer);
  const [extra] = tokens.rest();
  if (extra !== undefined) throw bad(`${quote(extra)} is one field too many for ${typeName(type)}`);
  if (writer.length > 0xffff) throw bad(`the record's ${writer.length} bytes are over 65,535`);
  return writer.finish();
}

/** RFC 3597 section 5 */
function parseGeneric(words: readonly string[]): Uint8Array {
  const tokens = new Tokens(words.slice(1), undefined);
  const length = number(tokens, 0xffff);
  const rdata = expected('hex', tokens.rest().join(''), fromHex);
  if (rdata.length !== length) throw bad(`the record says that it has ${length} bytes, but has ${rdata.length}`);
  return rdata;
}
