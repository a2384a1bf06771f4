/** The parameters of SVCB and HTTPS records as text (RFC 9460 section 2.1 and appendix A). */
import { fromLatin1, toBase64, toLatin1 } from '../../base/bytes.js';
import { Reader } from '../../base/reader.js';
import { formatIpv4, formatIpv6 } from '../address.js';
import { formatString } from './strings.js';

/** By key number. */
export const SVC_KEYS = [
  'mandatory',
  'alpn',
  'no-default-alpn',
  'port',
  'ipv4hint',
  'ech',
  'ipv6hint',
  'dohpath',
  'ohttp',
] as const;

export type SvcKey = (typeof SVC_KEYS)[number];

export const keyName = (key: number): string => SVC_KEYS[key] ?? `key${key}`;

/** A comma-separated list, which has no way to show an empty item or none. */
function list(reader: Reader, item: () => string): string | undefined {
  const items: string[] = [];
  while (reader.remaining > 0) items.push(item().replace(/[,\\]/g, '\\$&'));
  return items.length > 0 && items.every(Boolean) ? items.join(',') : undefined;
}

function formatValue(key: SvcKey | undefined, reader: Reader): string | undefined {
  let previous = -1;
  const ascending = (next: number): string => {
    const name = next > previous ? keyName(next) : '';
    previous = next;
    return name;
  };
  if (key === 'mandatory') return list(reader, () => ascending(reader.u16()));
  if (key === 'alpn') return list(reader, () => toLatin1(reader.take(reader.u8())));
  if (key === 'port') return String(reader.u16());
  if (key === 'ipv4hint') return list(reader, () => formatIpv4(reader.take(4)));
  if (key === 'ipv6hint') return list(reader, () => formatIpv6(reader.take(16)));
  return (key === 'ech' ? toBase64 : toLatin1)(reader.rest());
}

/** Undefined where the parameters are out of order or malformed, so that text could not give them back. */
export function formatSvcParams(reader: Reader): string | undefined {
  const parts: string[] = [];
  for (let previous = -1; reader.remaining > 0; ) {
    const key = reader.u16();
    const value = new Reader(reader.take(reader.u16()), 'a service parameter');
    const text = formatValue(SVC_KEYS[key], value);
    if (key <= previous || text === undefined || value.remaining > 0) return undefined;
    const shown = SVC_KEYS[key] !== 'alpn' && /^[\w.,:+/=-]+$/.test(text) ? text : formatString(fromLatin1(text));
    parts.push(text ? `${keyName(key)}=${shown}` : keyName(key));
    previous = key;
  }
  return parts.join(' ');
}
