/** Reads the fields whose parts depend on one another. */
import { fromBase64, fromHex, fromLatin1 } from '../../base/bytes.js';
import type { Writer } from '../../base/writer.js';
import { parseIpv4, parseIpv6 } from '../address.js';
import { findType } from '../types.js';
import { DEGREE, EQUATOR, SEA_LEVEL } from './format-compound.js';
import { badRecord, type FieldParser, type Tokens, toNumber } from './tokens.js';

/** A decimal number as a whole count of its last place: `1.5` with two places is 150. */
function toFixedPoint(text: string, places: number, least: number, most: number): number | undefined {
  const [, sign, whole, fraction = ''] = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?$/.exec(text) ?? [];
  const value = Number(`${sign}${whole}${fraction.padEnd(places, '0')}`);
  return fraction.length <= places && value >= least && value <= most ? value : undefined;
}

function readAngle(tokens: Tokens, most: number, sides: readonly string[]): number {
  const sideOf = (token = ''): number | undefined => [1, -1][sides.indexOf(token.toUpperCase())];
  let angle = DEGREE * tokens.number(most);
  if (!sideOf(tokens.peek())) angle += 60_000 * tokens.number(59);
  if (!sideOf(tokens.peek())) angle += tokens.next('seconds of arc', (token) => toFixedPoint(token, 3, 0, 59_999));
  if (angle > most * DEGREE) throw badRecord(`an angle is over ${most} degrees`);
  return EQUATOR + angle * tokens.next(sides.join(' or '), sideOf);
}

/** RFC 1876 section 3 */
export const location: FieldParser = (tokens, writer) => {
  const centimetres = (least: number, most: number): number =>
    tokens.next('a length in metres', (token) => toFixedPoint(token.replace(/m$/i, ''), 2, least, most));
  const latitude = readAngle(tokens, 90, ['N', 'S']);
  const longitude = readAngle(tokens, 180, ['E', 'W']);
  const altitude = SEA_LEVEL + centimetres(-SEA_LEVEL, 0xffffffff - SEA_LEVEL);
  writer.u8(0);
  for (const usual of [100, 1_000_000, 1000]) {
    const digits = String(tokens.done ? usual : centimetres(0, 9e9));
    writer.u8((Number(digits[0]) << 4) | (digits.length - 1));
  }
  writer.u32(latitude).u32(longitude).u32(altitude);
};

/** RFC 3123 section 5 */
export const prefixes: FieldParser = (tokens, writer) => {
  while (!tokens.done) {
    tokens.next('an address prefix such as 1:192.0.2.0/24', (token) => {
      const [, negated, family, text = '', length = ''] = /^(!?)([12]):(.+)\/(\d+)$/.exec(token) ?? [];
      const address = family === '1' ? parseIpv4(text) : parseIpv6(text);
      const prefix = address && toNumber(length, 8 * address.length);
      if (!address || prefix === undefined) return undefined;
      const part = address.subarray(0, Array.from(address, Boolean).lastIndexOf(true) + 1);
      writer.u16(Number(family)).u8(prefix);
      return writer.u8((negated ? 0x80 : 0) | part.length).bytes(part);
    });
  }
};

function readHost(tokens: Tokens, writer: Writer, type: number): void {
  if (type === 1) writer.bytes(tokens.next('an IPv4 address', parseIpv4));
  else if (type === 2) writer.bytes(tokens.next('an IPv6 address', parseIpv6));
  else if (type === 3) writer.bytes(tokens.name().wire);
  // Older BINDs leave out the dot of an empty relay.
  else if (!tokens.done) tokens.next('"."', (token) => token === '.' || undefined);
}

/** RFC 4025 section 3.1 */
export const gateway: FieldParser = (tokens, writer) => {
  const type = tokens.number(3);
  readHost(tokens, writer.u8(type).u8(tokens.number(0xff)), type);
};

/** RFC 8777 section 4.3.1 */
export const relay: FieldParser = (tokens, writer) => {
  const [discovery, type] = [tokens.number(1), tokens.number(3)];
  readHost(tokens, writer.u8((discovery << 7) | type), type);
};

/** RFC 8005 section 6 */
export const hostIdentity: FieldParser = (tokens, writer) => {
  const algorithm = tokens.number(0xff);
  const tag = tokens.next('a host identity tag in hex', (token) => (token.length <= 510 ? fromHex(token) : undefined));
  const key = tokens.next('a key in base64', (token) => (token.length <= 87_380 ? fromBase64(token) : undefined));
  writer.u8(tag.length).u8(algorithm).u16(key.length).bytes(tag).bytes(key);
  while (!tokens.done) writer.bytes(tokens.name().wire);
};

/** A6's prefix length, and the bits of the address that follow the prefix (RFC 2874 section 3.1). */
export const addressSuffix: FieldParser = (tokens, writer) => {
  const prefixLength = tokens.number(128);
  writer.u8(prefixLength);
  if (prefixLength === 128) return;
  const suffix = tokens.next('an IPv6 address', parseIpv6).subarray(prefixLength >> 3);
  suffix[0]! &= 0xff >> (prefixLength & 7);
  writer.bytes(suffix);
};

function writeBits(tokens: Tokens, writer: Writer, read: () => number): void {
  const bytes: number[] = [];
  while (!tokens.done) {
    const bit = read();
    while (bytes.length <= bit >> 3) bytes.push(0);
    bytes[bit >> 3]! |= 0x80 >> (bit & 7);
  }
  writer.bytes(new Uint8Array(bytes));
}

const PROTOCOLS = new Map(Object.entries({ TCP: 6, UDP: 17 }));
/** ldns writes ports by their names in the system's list. These are the ones that such records have held. */
const PORTS = new Map(
  Object.entries({ FTP: 21, SSH: 22, TELNET: 23, SMTP: 25, DOMAIN: 53, HTTP: 80, POP3: 110, NTP: 123, HTTPS: 443 }),
);

/** WKS (RFC 1035 section 3.4.2) */
export const services: FieldParser = (tokens, writer) =>
  writeBits(tokens, writer.u8(tokens.number(0xff, PROTOCOLS)), () => tokens.number(0xffff, PORTS));

/** RFC 2535 section 5.2 */
export const nxtBitmap: FieldParser = (tokens, writer) =>
  writeBits(tokens, writer, () =>
    tokens.next('a record type below 128', (token) => toNumber(String(findType(token) ?? token), 127)),
  );

const fromDottedHex = (text: string): Uint8Array | undefined => fromHex(text.replaceAll('.', ''));

/** RFC 1706 section 7 */
export const nsap: FieldParser = (tokens, writer) =>
  writer.bytes(tokens.next('0x and hex', (token) => (/^0x/i.test(token) ? fromDottedHex(token.slice(2)) : undefined)));

/** An ATM end system address in hex, or an E.164 number after a plus. */
export const atmAddress: FieldParser = (tokens, writer) => {
  const number = /^\+[\d.]+$/.test(tokens.peek() ?? '');
  const convert = number ? (token: string) => fromLatin1(token.replace(/\D/g, '')) : fromDottedHex;
  writer.u8(Number(number)).bytes(tokens.next('an ATM address', convert));
};
