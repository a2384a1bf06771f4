import { decodeBase64, fromHex, fromLatin1, scratchBytes } from '../../base/bytes.js';
import { countOf } from '../../base/text.js';
import { parseDuration, parseTime, toSeconds } from '../../base/time.js';
import { Writer } from '../../base/writer.js';
import { parseIpv4, parseIpv6 } from '../address.js';
import { fromBase32hex } from '../base32hex.js';
import { ALGORITHM_NAMES, writeTypeBitmap } from '../dnssec.js';
import type { Name } from '../name.js';
import { type Field, fieldsOf, findType, TYPE, typeName } from '../types.js';
import * as compound from './parse-compound.js';
import { parseSvcParams } from './parse-svc-params.js';
import { quoteToken, unescapeString } from './strings.js';
import { badRecord, expected, type FieldParser, parseZoneName, remembering, Tokens, toNumber } from './tokens.js';

/** IANA's, then BIND's own. */
const ALGORITHMS = new Map([
  ...[...ALGORITHM_NAMES].map(([code, name]) => [name, code] as const),
  ...Object.entries({ DH: 2, INDIRECT: 252, PRIVATEDNS: 253, PRIVATEOID: 254 }),
  ...Object.entries({ NSEC3DSA: 6, NSEC3RSASHA1: 7, ECCGOST: 12, ECDSA256: 13, ECDSA384: 14 }),
]);
const DIGEST_TYPES = new Map(
  Object.entries({ 'SHA-1': 1, SHA1: 1, 'SHA-256': 2, SHA256: 2, GOST: 3, 'SHA-384': 4, SHA384: 4 }),
);
/** RFC 4398 section 2.1 */
const CERTIFICATE_TYPES = new Map(
  Object.entries({ PKIX: 1, SPKI: 2, PGP: 3, IPKIX: 4, ISPKI: 5, IPGP: 6, ACPKIX: 7, IACPKIX: 8, URI: 253, OID: 254 }),
);
const SCHEMES = new Map([['NOTIFY', 1]]);

/** A TTL or an SOA timer: seconds, or BIND's units such as `1h30m`. */
export function parsePeriod(token: string): number | undefined {
  const seconds = toNumber(token, 0xffffffff);
  if (seconds !== undefined || !/^(\d+[smhdw])+$/i.test(token)) return seconds;
  return toNumber(String(parseDuration(token)), 0xffffffff);
}

const toMidnight = remembering((day) => toSeconds(parseTime(`${day}000000`)));

/** RFC 4034 section 3.2. Signers spread their times over a few days, and only the day is slow to read. */
function toSerialTime(token: string): number | undefined {
  const day = token.length === 14 ? token.slice(0, 8) : '';
  const time = toNumber(day, 99_999_999) === undefined ? undefined : toNumber(token, 999_999, 8);
  if (time === undefined) return toNumber(token, 0xffffffff);
  const hour = Math.floor(time / 1e4);
  const minute = Math.floor(time / 100) % 100;
  const second = time % 100;
  if (hour > 23 || minute > 59 || second > 59) return undefined;
  return (toMidnight(day) + 3600 * hour + 60 * minute + second) >>> 0;
}

/** From types with a line each. */
const toBitmap = remembering((lines) => {
  const types = (lines ? lines.split('\n') : []).map((token) => expected('a record type', token, findType));
  const writer = new Writer();
  writeTypeBitmap(writer, types);
  return writer.finish();
});

const toType = (token: string): number | undefined => findType(token) ?? toNumber(token, 0xffff);
const toU64 = (token: string): bigint | undefined =>
  /^\d{1,20}$/.test(token) && BigInt(token) < 2n ** 64n ? BigInt(token) : undefined;
const toBytes = (token: string): Uint8Array => fromLatin1(unescapeString(token));
const toScratch = (text: string): Uint8Array | undefined => decodeBase64(text, scratchBytes);
const toSalt = (token: string): Uint8Array | undefined => fromHex(token === '-' ? '' : token);

function withLength(writer: Writer, bytes: Uint8Array): void {
  if (bytes.length > 255) throw badRecord(`a string of ${bytes.length} bytes is over 255; split it into several`);
  writer.u8(bytes.length).bytes(bytes);
}

/** `count` groups of up to `digits` hex digits. */
function hexGroups(count: number, digits: number, separator: string): FieldParser {
  const convert = (token: string): Uint8Array | undefined => {
    const groups = token.split(separator);
    const fits = groups.length === count && groups.every((group) => group && group.length <= digits);
    return fits ? fromHex(groups.map((group) => group.padStart(digits, '0')).join('')) : undefined;
  };
  return (tokens, writer) => writer.bytes(tokens.next(`${count} groups of hex with "${separator}" between`, convert));
}

const name: FieldParser = (tokens, writer) => writer.bytes(tokens.name().wire);
const string: FieldParser = (tokens, writer) => withLength(writer, tokens.next('a string', toBytes));
const base64: FieldParser = (tokens, writer) => writer.bytes(tokens.joined('base64', toScratch));

const PARSE: Record<Field, FieldParser> = {
  ...compound,
  u8: (tokens, writer) => writer.u8(tokens.number(0xff)),
  u16: (tokens, writer) => writer.u16(tokens.number(0xffff)),
  u32: (tokens, writer) => writer.u32(tokens.number(0xffffffff)),
  u64: (tokens, writer) => writer.u64(tokens.next('a number of 64 bits', toU64)),
  period: (tokens, writer) => writer.u32(tokens.next('a period', parsePeriod)),
  time: (tokens, writer) => writer.u32(tokens.next('a time', toSerialTime)),
  type: (tokens, writer) => writer.u16(tokens.next('a record type', toType)),
  algorithm: (tokens, writer) => writer.u8(tokens.number(0xff, ALGORITHMS)),
  digestType: (tokens, writer) => writer.u8(tokens.number(0xff, DIGEST_TYPES)),
  certificateType: (tokens, writer) => writer.u16(tokens.number(0xffff, CERTIFICATE_TYPES)),
  scheme: (tokens, writer) => writer.u8(tokens.number(0xff, SCHEMES)),
  ipv4: (tokens, writer) => writer.bytes(tokens.next('an IPv4 address', parseIpv4)),
  ipv6: (tokens, writer) => writer.bytes(tokens.next('an IPv6 address', parseIpv6)),
  eui48: hexGroups(6, 2, '-'),
  eui64: hexGroups(8, 2, '-'),
  locator: hexGroups(4, 4, ':'),
  name,
  exactName: name,
  string,
  tag: string,
  salt: (tokens, writer) => withLength(writer, tokens.next('a salt', toSalt)),
  hash: (tokens, writer) => withLength(writer, tokens.next('a hash in base32hex', fromBase32hex)),
  strings: (tokens, writer) => {
    do string(tokens, writer);
    while (!tokens.done);
  },
  optionalString: (tokens, writer) => tokens.done || string(tokens, writer),
  text: (tokens, writer) => writer.bytes(tokens.next('a string', toBytes)),
  hex: (tokens, writer) => writer.bytes(tokens.joined('hex', fromHex)),
  base64,
  optionalBase64: (tokens, writer) => tokens.done || base64(tokens, writer),
  base64OrDash: (tokens, writer) => tokens.skip('-') || base64(tokens, writer),
  bitmap: (tokens, writer) => writer.bytes(toBitmap(tokens.rest().join('\n'))),
  svcParams: (tokens, writer) => parseSvcParams(tokens.rest(), writer),
  opaque: () => {
    throw badRecord('this type can be written only as \\# LENGTH HEX (RFC 3597)');
  },
};

const PARSERS = new Map<number, readonly FieldParser[]>();

function parsersOf(type: number): readonly FieldParser[] {
  const parsers = PARSERS.get(type) ?? fieldsOf(type)?.map((field) => PARSE[field]);
  if (parsers && !PARSERS.has(type)) PARSERS.set(type, parsers);
  return parsers ?? [PARSE.opaque];
}

/** Turns the tokens of a record's RDATA into its wire form. */
export function parseRdata(type: number, words: readonly string[], origin?: Name): Uint8Array {
  return writeRdata(type, new Tokens(words, 0, (token) => parseZoneName(token, origin)), new Writer());
}

/** Appends the RDATA to `writer`, and returns a view of it there. */
export function writeRdata(type: number, tokens: Tokens, writer: Writer): Uint8Array {
  const start = writer.length;
  if (tokens.skip('\\#')) generic(tokens, writer);
  // With no prefix, an A6 record has no name.
  else if (type === TYPE.A6 && toNumber(tokens.peek() ?? '', 0) === 0) PARSE.addressSuffix(tokens, writer);
  else for (const parse of parsersOf(type)) parse(tokens, writer);
  if (!tokens.done) throw badRecord(`${quoteToken(tokens.peek()!)} is one field too many for ${typeName(type)}`);
  if (writer.length - start > 0xffff) throw badRecord(`the record's ${writer.length - start} bytes are over 65,535`);
  return writer.finish(start);
}

/** RFC 3597 section 5 */
const generic: FieldParser = (tokens, writer) => {
  const length = tokens.number(0xffff);
  const rdata = tokens.done ? new Uint8Array() : tokens.joined('hex', fromHex);
  if (rdata.length !== length)
    throw badRecord(`the record says that it has ${countOf(length, 'byte')}, but has ${rdata.length}`);
  writer.bytes(rdata);
};
