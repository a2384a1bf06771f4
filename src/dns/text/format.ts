import { toBase64, toHex, toLatin1 } from '../../base/bytes.js';
import { attempt, DnsproofError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { formatTime } from '../../base/time.js';
import { formatIpv4, formatIpv6 } from '../address.js';
import { toBase32hex } from '../base32hex.js';
import { TypeBitmap } from '../dnssec.js';
import { Name } from '../name.js';
import { type ResourceRecord, readStrings } from '../record.js';
import { CLASS_IN, type Field, fieldsOf, typeName } from '../types.js';
import { formatGateway, formatHostIdentity, formatLocation, formatPrefixes, formatRelay } from './format-compound.js';
import { formatString } from './strings.js';
import { formatSvcParams } from './svc-params.js';

/** How each kind of field is shown. One that has no faithful text gives undefined. Obsolete kinds are only read. */
const FORMAT: Partial<Record<Field, (reader: Reader) => string | number | bigint | undefined>> = {
  u8: (reader) => reader.u8(),
  u16: (reader) => reader.u16(),
  u32: (reader) => reader.u32(),
  u64: (reader) => reader.u64(),
  period: (reader) => reader.u32(),
  time: (reader) => formatTime(reader.u32()).replace(/\D/g, ''),
  type: (reader) => typeName(reader.u16()),
  algorithm: (reader) => reader.u8(),
  digestType: (reader) => reader.u8(),
  certificateType: (reader) => reader.u16(),
  scheme: (reader) => String(reader.u8()).replace(/^1$/, 'NOTIFY'),
  ipv4: (reader) => formatIpv4(reader.take(4)),
  ipv6: (reader) => formatIpv6(reader.take(16)),
  eui48: (reader) => toHex(reader.take(6)).replace(/..\B/g, '$&-'),
  eui64: (reader) => toHex(reader.take(8)).replace(/..\B/g, '$&-'),
  locator: (reader) => toHex(reader.take(8)).replace(/....\B/g, '$&:'),
  name: (reader) => Name.read(reader).toString(),
  exactName: (reader) => Name.read(reader).toString(),
  string: (reader) => formatString(reader.take(reader.u8())),
  tag: (reader) => /^[a-z0-9]+$/i.exec(toLatin1(reader.take(reader.u8())))?.[0],
  salt: (reader) => toHex(reader.take(reader.u8())).toUpperCase() || '-',
  hash: (reader) => toBase32hex(reader.take(reader.u8())).toUpperCase() || undefined,
  gateway: formatGateway,
  relay: formatRelay,
  strings: (reader) => readStrings(reader.rest()).map(formatString).join(' ') || undefined,
  optionalString: (reader) => (reader.remaining > 0 ? formatString(reader.take(reader.u8())) : ''),
  text: (reader) => formatString(reader.rest()),
  hex: (reader) => toHex(reader.rest()).toUpperCase() || undefined,
  base64: (reader) => toBase64(reader.rest()) || undefined,
  optionalBase64: (reader) => toBase64(reader.rest()),
  base64OrDash: (reader) => toBase64(reader.rest()) || '-',
  bitmap: (reader) => {
    const bitmap = new TypeBitmap(reader);
    return bitmap.isMinimal ? bitmap.list().map(typeName).join(' ') : undefined;
  },
  svcParams: formatSvcParams,
  location: formatLocation,
  prefixes: formatPrefixes,
  hostIdentity: formatHostIdentity,
};

/** RDATA as zone-file text that reads back to the same bytes. What has no other form gets RFC 3597's. */
export function formatRdata(type: number, rdata: Uint8Array): string {
  const reader = new Reader(rdata, 'a record');
  const parts = attempt(() => fieldsOf(type)?.map((field) => FORMAT[field]?.(reader)));
  if (!parts || parts instanceof DnsproofError || parts.includes(undefined) || reader.remaining > 0) {
    return `\\# ${rdata.length} ${toHex(rdata).toUpperCase()}`.trimEnd();
  }
  return parts.join(' ').trimEnd();
}

/** One line of a zone file. */
export function formatRecord({ name, ttl, class: recordClass, type, rdata }: ResourceRecord): string {
  const className = recordClass === CLASS_IN ? 'IN' : `CLASS${recordClass}`;
  return `${name} ${ttl} ${className} ${typeName(type)} ${formatRdata(type, rdata)}`;
}
