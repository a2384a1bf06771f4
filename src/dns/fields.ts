/** RDATA as named values, for programs that would otherwise have to parse zone-file text. */
import { concatBytes, fromUtf8, toBase64, toHex, toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { formatIpv4, formatIpv6 } from './address.js';
import { Name } from './name.js';
import { readStrings } from './record.js';
import { keyName } from './text/svc-params.js';
import { fieldNamesOf, fieldsOf, type NamedLayout } from './types.js';

type Values<Layout> = Layout extends unknown ? Layout[keyof Layout] : never;
type Keys<Layout> = Layout extends unknown ? keyof Layout : never;
type NamedField = Values<NamedLayout>;

/** Text is UTF-8 where it is valid as that. Other bytes give one character each, and `rdata` has them exactly. */
const toText = (bytes: Uint8Array): string => fromUtf8(bytes) ?? toLatin1(bytes);
const u8 = (reader: Reader): number => reader.u8();
const u16 = (reader: Reader): number => reader.u16();
const u32 = (reader: Reader): number => reader.u32();
const ipv4 = (reader: Reader): string => formatIpv4(reader.take(4));
const ipv6 = (reader: Reader): string => formatIpv6(reader.take(16));
const shortText = (reader: Reader): string => toText(reader.take(reader.u8()));
const text = (reader: Reader): string => toText(reader.rest());
const hex = (reader: Reader): string => toHex(reader.rest());
const base64 = (reader: Reader): string => toBase64(reader.rest());
const name = (reader: Reader): string => Name.read(reader).toString();

/** The parameters of an SVCB or HTTPS record (RFC 9460 section 7). The value of any other key is in hex. */
export interface SvcParams {
  readonly mandatory?: readonly string[];
  readonly alpn?: readonly string[];
  readonly 'no-default-alpn'?: true;
  readonly port?: number;
  readonly ipv4hint?: readonly string[];
  /** In base64. */
  readonly ech?: string;
  readonly ipv6hint?: readonly string[];
  readonly dohpath?: string;
  readonly ohttp?: true;
  readonly [key: string]: readonly string[] | string | number | true | undefined;
}

const svcKey = (reader: Reader): string => keyName(reader.u16());

const listOf =
  (item: (reader: Reader) => string) =>
  (reader: Reader): string[] => {
    const items: string[] = [];
    while (reader.remaining > 0) items.push(item(reader));
    return items;
  };

const SVC_VALUES: Readonly<Record<string, (reader: Reader) => SvcParams[string]>> = {
  mandatory: listOf(svcKey),
  alpn: listOf(shortText),
  'no-default-alpn': () => true,
  port: u16,
  ipv4hint: listOf(ipv4),
  ech: base64,
  ipv6hint: listOf(ipv6),
  dohpath: text,
  ohttp: () => true,
};

/** Undefined where a key is repeated, or a value has bytes left over. */
function svcParams(reader: Reader): SvcParams | undefined {
  const params: Record<string, SvcParams[string]> = {};
  while (reader.remaining > 0) {
    const key = svcKey(reader);
    const value = new Reader(reader.take(reader.u16()), 'a service parameter');
    if (key in params) return undefined;
    params[key] = (SVC_VALUES[key] ?? hex)(value);
    if (value.remaining > 0) return undefined;
  }
  return params;
}

const DECODE = {
  u8,
  u16,
  u32,
  period: u32,
  algorithm: u8,
  digestType: u8,
  ipv4,
  ipv6,
  name,
  exactName: name,
  tag: shortText,
  // The strings are joined before they are decoded, since a character can straddle two of them.
  strings: (reader): string => toText(concatBytes(readStrings(reader.rest()))),
  text,
  hex,
  base64,
  svcParams,
} satisfies Record<NamedField, (reader: Reader) => unknown>;

/** A record's values by name, such as `text` for TXT, `address` for A, and `preference` and `exchange` for MX. */
export type RecordFields = {
  readonly [Key in Keys<NamedLayout>]?: NonNullable<
    ReturnType<(typeof DECODE)[Extract<NamedLayout, Record<Key, NamedField>>[Key] & NamedField]>
  >;
};

/** The result is empty for a type whose fields have no names, and for RDATA that does not fit its type. */
export function decodeFields(type: number, rdata: Uint8Array): RecordFields {
  const names = fieldNamesOf(type);
  if (!names) return {};
  const reader = new Reader(rdata, 'a record');
  const values = attempt(() => fieldsOf(type)!.map((field) => DECODE[field as NamedField](reader)));
  if (values instanceof DnsproofError || values.includes(undefined) || reader.remaining > 0) return {};
  return Object.fromEntries(names.map((key, i) => [key, values[i]]));
}
