/** Fields whose parts depend on one another, as text. Each gives undefined where text could not give the bytes back. */

import { toBase64, toHex } from '../../base/bytes.js';
import { lastOf } from '../../base/list.js';
import type { Reader } from '../../base/reader.js';
import { formatIpv4, formatIpv6 } from '../address.js';
import { Name } from '../name.js';

/** RFC 1876 section 2: angles are in thousandths of a second from here, and heights in centimetres. */
export const EQUATOR = 2 ** 31;
export const SEA_LEVEL = 10_000_000;
export const DEGREE = 3_600_000;

export function formatLocation(reader: Reader): string | undefined {
  const metres = (centimetres: number): string => `${(centimetres / 100).toFixed(2)}m`;
  const size = (byte: number): string | undefined => {
    const [base, power] = [byte >> 4, byte & 15];
    return base > 9 || power > 9 || (!base && power) ? undefined : metres(base * 10 ** power).replace('.00', '');
  };
  const angle = (most: number, sides: string): string | undefined => {
    const signed = reader.u32() - EQUATOR;
    const value = Math.abs(signed);
    if (value > most * DEGREE) return undefined;
    const seconds = ((value % 60_000) / 1000).toFixed(3);
    return `${Math.floor(value / DEGREE)} ${Math.floor(value / 60_000) % 60} ${seconds} ${sides[Number(signed < 0)]}`;
  };
  const version = reader.u8();
  const sizes = [...reader.take(3)].map(size);
  const parts = [angle(90, 'NS'), angle(180, 'EW'), metres(reader.u32() - SEA_LEVEL), ...sizes];
  return version !== 0 || parts.includes(undefined) ? undefined : parts.join(' ');
}

/** RFC 3123 sections 4 and 5 */
export function formatPrefixes(reader: Reader): string | undefined {
  const items: string[] = [];
  while (reader.remaining > 0) {
    const [family, prefix, length] = [reader.u16(), reader.u8(), reader.u8()];
    const part = reader.take(length & 0x7f);
    const address = new Uint8Array([0, 4, 16][family] ?? 0);
    if (!address.length || part.length > address.length || prefix > 8 * address.length || lastOf(part) === 0) {
      return undefined;
    }
    address.set(part);
    items.push(`${length & 0x80 ? '!' : ''}${family}:${(family === 1 ? formatIpv4 : formatIpv6)(address)}/${prefix}`);
  }
  return items.join(' ');
}

/** IPSECKEY's gateway type, algorithm and gateway (RFC 4025 section 3.1). */
export function formatGateway(reader: Reader): string | undefined {
  const [type, algorithm] = [reader.u8(), reader.u8()];
  const host = formatHost(reader, type);
  return host && `${type} ${algorithm} ${host}`;
}

/** AMTRELAY's discovery bit, relay type and relay (RFC 8777 section 4.3). */
export function formatRelay(reader: Reader): string | undefined {
  const byte = reader.u8();
  const host = formatHost(reader, byte & 0x7f);
  return host && `${byte >> 7} ${byte & 0x7f} ${host}`;
}

function formatHost(reader: Reader, type: number): string | undefined {
  if (type === 0) return '.';
  if (type === 1) return formatIpv4(reader.take(4));
  if (type === 2) return formatIpv6(reader.take(16));
  return type === 3 ? Name.read(reader).toString() : undefined;
}

/** RFC 8005 sections 5 and 6 */
export function formatHostIdentity(reader: Reader): string | undefined {
  const [tagLength, algorithm, keyLength] = [reader.u8(), reader.u8(), reader.u16()];
  const parts = [algorithm, toHex(reader.take(tagLength)).toUpperCase(), toBase64(reader.take(keyLength))];
  while (reader.remaining > 0) parts.push(Name.read(reader).toString());
  return tagLength && keyLength ? parts.join(' ') : undefined;
}
