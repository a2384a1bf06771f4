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
  | 'u64'
  | 'period'
  | 'time'
  | 'type'
  | 'algorithm'
  | 'digestType'
  | 'certificateType'
  | 'scheme'
  | 'ipv4'
  | 'ipv6'
  | 'eui48'
  | 'eui64'
  | 'locator'
  | 'name'
  | 'exactName'
  | 'string'
  | 'tag'
  | 'salt'
  | 'hash'
  | 'addressSuffix'
  | 'gateway'
  | 'relay'
  | 'strings'
  | 'optionalString'
  | 'text'
  | 'hex'
  | 'base64'
  | 'optionalBase64'
  | 'base64OrDash'
  | 'bitmap'
  | 'svcParams'
  | 'location'
  | 'prefixes'
  | 'hostIdentity'
  | 'services'
  | 'nxtBitmap'
  | 'nsap'
  | 'atmAddress'
  | 'opaque';

const KEY = { flags: 'u16', protocol: 'u8', algorithm: 'algorithm', publicKey: 'base64' } as const;
const DIGEST = { keyTag: 'u16', algorithm: 'algorithm', digestType: 'digestType', digest: 'hex' } as const;
const SIGNATURE = ['type', 'algorithm', 'u8', 'u32', 'time', 'time', 'u16', 'name', 'base64'] as const;
const ASSOCIATION = { usage: 'u8', selector: 'u8', matchingType: 'u8', data: 'hex' } as const;
const SERVICE = { priority: 'u16', target: 'exactName', params: 'svcParams' } as const;
const SOA_TIMERS = { refresh: 'period', retry: 'period', expire: 'period', minimum: 'period' } as const;
const TARGET = { target: 'name' } as const;

/** A type's fields in order. Those that have names are given by name in a verdict's records. */
type Layout = readonly Field[] | readonly [Readonly<Record<string, Field>>];

/** Each record type's code and layout. Its wire, canonical, text and decoded forms all follow from this. */
const TABLE = {
  A: [1, { address: 'ipv4' }],
  NS: [2, TARGET],
  MD: [3, TARGET],
  MF: [4, TARGET],
  CNAME: [5, TARGET],
  SOA: [6, { mname: 'name', rname: 'name', serial: 'u32', ...SOA_TIMERS }],
  MB: [7, TARGET],
  MG: [8, TARGET],
  MR: [9, TARGET],
  NULL: [10, 'opaque'],
  WKS: [11, 'ipv4', 'services'],
  PTR: [12, TARGET],
  HINFO: [13, 'string', 'string'],
  MINFO: [14, 'name', 'name'],
  MX: [15, { preference: 'u16', exchange: 'name' }],
  TXT: [16, { text: 'strings' }],
  RP: [17, 'name', 'name'],
  AFSDB: [18, 'u16', 'name'],
  X25: [19, 'string'],
  ISDN: [20, 'string', 'optionalString'],
  RT: [21, 'u16', 'name'],
  NSAP: [22, 'nsap'],
  'NSAP-PTR': [23, 'exactName'],
  SIG: [24, ...SIGNATURE],
  KEY: [25, 'u16', 'u8', 'algorithm', 'optionalBase64'],
  PX: [26, 'u16', 'name', 'name'],
  GPOS: [27, 'string', 'string', 'string'],
  AAAA: [28, { address: 'ipv6' }],
  LOC: [29, 'location'],
  NXT: [30, 'name', 'nxtBitmap'],
  EID: [31, 'hex'],
  NIMLOC: [32, 'hex'],
  SRV: [33, { priority: 'u16', weight: 'u16', port: 'u16', target: 'name' }],
  ATMA: [34, 'atmAddress'],
  NAPTR: [35, 'u16', 'u16', 'string', 'string', 'string', 'name'],
  KX: [36, 'u16', 'name'],
  CERT: [37, 'certificateType', 'u16', 'algorithm', 'base64'],
  A6: [38, 'addressSuffix', 'name'],
  DNAME: [39, TARGET],
  SINK: [40, 'u8', 'u8', 'u8', 'optionalBase64'],
  OPT: [41, 'opaque'],
  APL: [42, 'prefixes'],
  DS: [43, DIGEST],
  SSHFP: [44, { algorithm: 'u8', fingerprintType: 'u8', fingerprint: 'hex' }],
  IPSECKEY: [45, 'u8', 'gateway', 'optionalBase64'],
  RRSIG: [46, ...SIGNATURE],
  NSEC: [47, 'exactName', 'bitmap'], // RFC 6840 section 5.1
  DNSKEY: [48, KEY],
  DHCID: [49, 'base64'],
  NSEC3: [50, 'u8', 'u8', 'u16', 'salt', 'hash', 'bitmap'],
  NSEC3PARAM: [51, 'u8', 'u8', 'u16', 'salt'],
  TLSA: [52, ASSOCIATION],
  SMIMEA: [53, ASSOCIATION],
  HIP: [55, 'hostIdentity'],
  NINFO: [56, 'strings'],
  RKEY: [57, KEY],
  TALINK: [58, 'exactName', 'exactName'],
  CDS: [59, DIGEST],
  CDNSKEY: [60, KEY],
  OPENPGPKEY: [61, 'base64'],
  CSYNC: [62, 'u32', 'u16', 'bitmap'],
  ZONEMD: [63, 'u32', 'u8', 'u8', 'hex'],
  SVCB: [64, SERVICE],
  HTTPS: [65, SERVICE],
  DSYNC: [66, 'type', 'scheme', 'u16', 'exactName'],
  HHIT: [67, 'base64'],
  BRID: [68, 'base64'],
  SPF: [99, { text: 'strings' }],
  UINFO: [100, 'opaque'],
  UID: [101, 'opaque'],
  GID: [102, 'opaque'],
  UNSPEC: [103, 'opaque'],
  NID: [104, 'u16', 'locator'],
  L32: [105, 'u16', 'ipv4'],
  L64: [106, 'u16', 'locator'],
  LP: [107, 'u16', 'exactName'],
  EUI48: [108, 'eui48'],
  EUI64: [109, 'eui64'],
  NXNAME: [128, 'opaque'],
  TKEY: [249, 'opaque'],
  TSIG: [250, 'opaque'],
  IXFR: [251, 'opaque'],
  AXFR: [252, 'opaque'],
  MAILB: [253, 'opaque'],
  MAILA: [254, 'opaque'],
  ANY: [255, 'opaque'],
  URI: [256, 'u16', 'u16', 'text'],
  CAA: [257, { flags: 'u8', tag: 'tag', value: 'text' }],
  AVC: [258, 'strings'],
  DOA: [259, 'u32', 'u32', 'u8', 'string', 'base64OrDash'],
  AMTRELAY: [260, 'u8', 'relay'],
  RESINFO: [261, 'strings'],
  WALLET: [262, 'strings'],
  CLA: [263, 'strings'],
  IPN: [264, 'u64'],
  TA: [32768, DIGEST],
  DLV: [32769, DIGEST],
} as const satisfies Record<string, readonly [number, ...Layout]>;

/** The layouts whose fields have names. */
export type NamedLayout = Exclude<(typeof TABLE)[keyof typeof TABLE][1], Field>;

/** Type codes by mnemonic: `TYPE.TXT` is 16. */
export const TYPE = Object.fromEntries(Object.entries(TABLE).map(([name, [code]]) => [name, code])) as {
  readonly [Mnemonic in keyof typeof TABLE]: number;
};

export const CLASS_IN = 1;

const BY_CODE = new Map<number, { mnemonic: string; fields: readonly Field[]; names?: readonly string[] }>(
  Object.entries(TABLE).map(([mnemonic, [code, first, ...rest]]) => [
    code,
    typeof first === 'string'
      ? { mnemonic, fields: [first, ...rest] }
      : { mnemonic, fields: Object.values(first), names: Object.keys(first) },
  ]),
);

const BY_MNEMONIC = new Map(Object.entries(TYPE));

/** The layout of a type's RDATA, if it is known. */
export function fieldsOf(type: number): readonly Field[] | undefined {
  return BY_CODE.get(type)?.fields;
}

/** The names of a type's fields, in the order of `fieldsOf`, if they have any. */
export function fieldNamesOf(type: number): readonly string[] | undefined {
  return BY_CODE.get(type)?.names;
}

/** The mnemonic, or `TYPE123` (RFC 3597 section 5). */
export function typeName(type: number): string {
  return BY_CODE.get(type)?.mnemonic ?? `TYPE${type}`;
}

/** The code for a mnemonic or `TYPE123`, in any case. */
export function findType(text: string): number | undefined {
  const known = BY_MNEMONIC.get(text) ?? BY_MNEMONIC.get(text.toUpperCase());
  const code = known ?? (/^TYPE\d{1,5}$/i.test(text) ? Number(text.slice(4)) : Infinity);
  return code <= 0xffff ? code : undefined;
}

/** Reads a type as people give it: a mnemonic, `TYPE123` or a number. */
export function parseType(type: string | number): number {
  if (typeof type === 'number' && (type & 0xffff) === type) return type;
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

/** The two types of which a chain of trust is made. */
export const isKeyType = (type: number): boolean => type === TYPE.DS || type === TYPE.DNSKEY;

/** The two types that prove absence. */
export const isDenialType = (type: number): boolean => type === TYPE.NSEC || type === TYPE.NSEC3;
