/** What operators give that is not quite zone text, or not at all. */
import { toLatin1 } from '../../base/bytes.js';
import type { Name } from '../name.js';
import { findType, TYPE } from '../types.js';
import { parseZoneName } from './tokens.js';

/** The format, 2 for raw or 3 for map, and then a version. */
const BIND_RAW = ['\0\0\0\x02\0\0\0', '\0\0\0\x03\0\0\0'];
/** gzip, bzip2, xz, Zstandard and zip */
const COMPRESSED = ['\x1f\x8b', 'BZh91AY', '\xfd7zXZ', '\x28\xb5\x2f\xfd', 'PK\x03\x04'];

const startOf = (input: Uint8Array | string): string =>
  typeof input === 'string' ? input.slice(0, 64) : toLatin1(input.subarray(0, 64));

export function isBindRaw(input: Uint8Array | string): boolean {
  return BIND_RAW.some((magic) => startOf(input).startsWith(magic));
}

export function describeForeignFile(input: Uint8Array | string): string | undefined {
  const start = startOf(input);
  if (isBindRaw(input)) {
    return 'this is a zone in BIND’s raw format; make text of it with named-compilezone';
  }
  if (start.startsWith(';BIND LOG V9')) return 'this is a BIND journal; merge it into its zone file with rndc sync';
  if (/^(Private-key-format:|-----BEGIN [A-Z ]*PRIVATE KEY)/.test(start)) {
    return 'this is a private key; keep it secret, and give the .key file or the signed zone instead';
  }
  if (COMPRESSED.some((magic) => start.startsWith(magic))) return 'this file is compressed; unpack it first';
  if (!/^\s*\{\s*"ResourceRecordSets"/.test(start)) return undefined;
  return 'this is a Route 53 listing in JSON, which holds no signatures; check the live names instead';
}

/** Why there is no type at `at`, if that is known. Providers make up some records' answers as they are asked. */
export function describeForeignRecord(tokens: readonly string[], at: number): string | undefined {
  if (tokens.slice(0, at + 1).some((token) => token.includes('\xc2\xa0'))) {
    return 'the record has no-break spaces, as text from a web page may; replace them with plain ones';
  }
  const [first = '', second = ''] = tokens.slice(at);
  const remedy = 'it exists only at the provider, which signs its answers online; check the live names instead';
  if (/^(AWS ALIAS$|R53_ALIAS )/i.test(`${first} ${second}`)) return `this is a Route 53 alias record: ${remedy}`;
  if (!/^(ALIAS|ANAME|APEXALIAS|LUA|URL|POOL)$/i.test(first)) return undefined;
  return `${first.toUpperCase()} is no DNS type, but a provider’s own record, like a Route 53 alias: ${remedy}`;
}

/** Windows DNS puts the time of a dynamic record's last refresh before its TTL. The record is served without it. */
export const isWindowsAge = (token: string): boolean => /^\[(AGE|Aging):\d+\]$/i.test(token);

/** WINS and WINSR stand in a Windows zone as records do, but are settings that tell the server where else to look. */
export const isWinsSetting = (token: string): boolean => /^WINS(-?R)?$/i.test(token);

/** `dig` prints the signature of each message of a transfer among the records (RFC 8945 section 4.2). */
export function isTsig(tokens: readonly string[]): boolean {
  return tokens[3] === 'TSIG' && (tokens[2] === 'ANY' || tokens[2] === 'CLASS255');
}

/** The owner of a first record that is an SOA, where it stands in full but with no final dot, as in some exports. */
export function exportedApex([owner = '', ...rest]: readonly string[], origin: Name | undefined): Name | undefined {
  if (owner.endsWith('.') || !rest.slice(0, 3).some((token) => findType(token) === TYPE.SOA)) return undefined;
  const whole = parseZoneName(`${owner}.`, undefined);
  return (origin ? whole.equals(origin) : whole.labelCount > 1) ? whole : undefined;
}
