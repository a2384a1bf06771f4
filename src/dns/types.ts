import { inputError } from '../base/errors.js';
import { quote } from '../base/text.js';

/**
 * The kinds of field that RDATA is made of.
 *
 * `name` is lower-cased for signing and may arrive compressed (RFC 4034 section 6.2, RFC 3597 section 4).
 * `exactName` is neither. `string`, `tag`, `salt` and `hash` have a length byte. The kinds from `strings` on
 * take the rest of the RDATA.
 */
export type Field =
  | 'u8'
  | 'u16'
  | 'u32'
  | 'period'
  | 'time'
  | 'type'
  | 'algorithm'
  | 'ipv4'
  | 'ipv6'
  | 'name'
  | 'exactName'
  | 'string'
  | 'tag'
  | 'salt'
  | 'hash'
  | 'strings'
  | 'text'
  | 'hex'
  | 'base64'
  | 'bitmap'
  | 'svcParams'
  | 'opaque';

const KEY = ['u16', 'u8', 'algorithm', 'base64'] as const;
const DIGEST = ['u16', 'algorithm', 'u8', 'hex'] as const;
const SIGNATURE = ['type', 'algorithm', 'u8', 'u32', 'time', 'time', 'u16', 'name', 'base64'] as const;
const ASSOCIATION = ['u8', 'u8', 'u8', 'hex'] as const;
const SERVICE = ['u16', 'exactName', 'svcParams'] as const;

/** Each record type's code and layout. Its wire, canonical and text forms all follow from this. */
const TABLE = {
  A: [1, 'ipv4'],
  NS: [2, 'name'],
  MD: [3, 'name'],
  MF: [4, 'name'],
  CNAME: [5, 'name'],
  SOA: [6, 'name', 'name', 'u32', 'period', 'period', 'period', 'period'],
  MB: [7, 'name'],
  MG: [8, 'name'],
  MR: [9, 'name'],
  NULL: [10, 'opaque'],
  PTR: [12, 'name'],
  HINFO: [13, 'string', 'string'],
  MINFO: [14, 'name', 'name'],
  MX: [15, 'u16', 'name'],
  TXT: [16, 'strings'],
  RP: [17, 'name', 'name'],
  AFSDB: [18, 'u16', 'name'],
  RT: [21, 'u16', 'name'],
  SIG: [24, ...SIGNATURE],
  KEY: [25, ...KEY],
  PX: [26, 'u16', 'name', 'name'],
  AAAA: [28, 'ipv6'],
  NXT: [30, 'name', 'opaque'],
  SRV: [33, 'u16', 'u16', 'u16', 'name'],
  NAPTR: [35, 'u16', 'u16', 'string', 'string', 'string', 'name'],
  KX: [36, 'u16', 'name'],
  DNAME: [39, 'name'],
  OPT: [41, 'opaque'],
  DS: [43, ...DIGEST],
  SSHFP: [44, 'u8', 'u8', 'hex'],
  RRSIG: [46, ...SIGNATURE],
  NSEC: [47, 'exactName', 'bitmap'], // RFC 6840 section 5.1
  DNSKEY: [48, ...KEY],
  DHCID: [49, 'base64'],
  NSEC3: [50, 'u8', 'u8', 'u16', 'salt', 'hash', 'bitmap'],
  NSEC3PARAM: [51, 'u8', 'u8', 'u16', 'salt'],
  TLSA: [52, ...ASSOCIATION],
  SMIMEA: [53, ...ASSOCIATION],
  CDS: [59, ...DIGEST],
  CDNSKEY: [60, ...KEY],
  OPENPGPKEY: [61, 'base64'],
  CSYNC: [62, 'u32', 'u16', 'bitmap'],
  ZONEMD: [63, 'u32', 'u8', 'u8', 'hex'],
  SVCB: [64, ...SERVICE],
  HTTPS: [65, ...SERVICE],
  SPF: [99, 'strings'],
  NXNAME: [128, 'opaque'],
  IXFR: [251, 'opaque'],
  AXFR: [252, 'opaque'],
  ANY: [255, 'opaque'],
  URI: [256, 'u16', 'u16', 'text'],
  CAA: [257, 'u8', 'tag', 'text'],
  WALLET: [262, 'strings'],
} as const satisfies Record<string, readonly [number, ...Field[]]>;

/** Type codes by mnemonic: `TYPE.TXT` is 16. */
export const TYPE = Object.fromEntries(Object.entries(TABLE).map(([name, [code]]) => [name, code])) as {
  readonly [Mnemonic in keyof typeof TABLE]: number;
};

export const CLASS_IN = 1;

const BY_CODE = new Map<number, { mnemonic: string; fields: readonly Field[] }>(
  Object.entries(TABLE).map(([mnemonic, [code, ...fields]]) => [code, { mnemonic, fields }]),
);

/** The layout of a type's RDATA, if it is known. */
export function fieldsOf(type: number): readonly Field[] | undefined {
  return BY_CODE.get(type)?.fields;
}

/** The mnemonic, or `TYPE123` (RFC 3597 section 5). */
export function typeName(type: number): string {
  return BY_CODE.get(type)?.mnemonic ?? `TYPE${type}`;
}

/** The code for a mnemonic or `TYPE123`, in any case. */
export function findType(text: string): number | undefined {
  const upper = text.toUpperCase();
  if (Object.hasOwn(TYPE, upper)) return TYPE[upper as keyof typeof TYPE];
  const code = /^TYPE\d{1,5}$/.test(upper) ? Number(upper.slice(4)) : Infinity;
  return code <= 0xffff ? code : undefined;
}

/** Reads a type as people give it: a mnemonic, `TYPE123` or a number. */
export function parseType(type: string | number): number {
  const text = String(type).trim();
  const code = findType(text) ?? findType(`TYPE${text}`);
  if (code !== undefined) return code;
  throw inputError(
    'bad-type',
    `${quote(text)} is not a record type; write a mnemonic such as TXT, or TYPE and a number`,
  );
}

/** Whether records of this type can stand in a zone (RFC 6895 section 3.1). */
export function isDataType(type: number): boolean {
  return type !== 0 && type !== TYPE.OPT && (type < 128 || type > 255);
}
