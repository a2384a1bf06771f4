import { lastOf } from '../base/list.js';
import { Reader } from '../base/reader.js';
import type { Writer } from '../base/writer.js';
import { Name } from './name.js';

/** IANA's mnemonics for DNSSEC algorithms. */
export const ALGORITHM_NAMES: ReadonlyMap<number, string> = new Map([
  [1, 'RSAMD5'],
  [3, 'DSA'],
  [5, 'RSASHA1'],
  [6, 'DSA-NSEC3-SHA1'],
  [7, 'RSASHA1-NSEC3-SHA1'],
  [8, 'RSASHA256'],
  [10, 'RSASHA512'],
  [12, 'ECC-GOST'],
  [13, 'ECDSAP256SHA256'],
  [14, 'ECDSAP384SHA384'],
  [15, 'ED25519'],
  [16, 'ED448'],
  [18, 'MLDSA44'],
]);

export function algorithmName(algorithm: number): string {
  return ALGORITHM_NAMES.get(algorithm) ?? `algorithm ${algorithm}`;
}

/** RFC 4034 section 2.1 */
export interface Dnskey {
  readonly rdata: Uint8Array;
  readonly flags: number;
  readonly protocol: number;
  readonly algorithm: number;
  readonly publicKey: Uint8Array;
  readonly keyTag: number;
}

export const KEY_FLAG = { ZONE: 0x0100, REVOKE: 0x0080, SEP: 0x0001 } as const;

export function readDnskey(rdata: Uint8Array): Dnskey {
  const reader = new Reader(rdata, 'a DNSKEY record');
  return {
    rdata,
    flags: reader.u16(),
    protocol: reader.u8(),
    algorithm: reader.u8(),
    publicKey: reader.rest(),
    keyTag: keyTagOf(rdata),
  };
}

/** RFC 4034 appendix B. It is a checksum, so two keys may share one. */
function keyTagOf(rdata: Uint8Array): number {
  let sum = 0;
  for (let i = 1; i < rdata.length; i += 2) sum += (rdata[i - 1]! << 8) | rdata[i]!;
  if (rdata.length % 2 === 1) sum += lastOf(rdata)! << 8;
  return (sum + (sum >>> 16)) & 0xffff;
}

/** RFC 4034 section 3.1. The two times are serial numbers: see `serialTime`. */
export interface Rrsig {
  readonly rdata: Uint8Array;
  readonly typeCovered: number;
  readonly algorithm: number;
  readonly labels: number;
  readonly originalTtl: number;
  readonly expiration: number;
  readonly inception: number;
  readonly keyTag: number;
  readonly signer: Name;
  readonly signature: Uint8Array;
}

export function readRrsig(rdata: Uint8Array): Rrsig {
  const reader = new Reader(rdata, 'an RRSIG record');
  return {
    rdata,
    typeCovered: reader.u16(),
    algorithm: reader.u8(),
    labels: reader.u8(),
    originalTtl: reader.u32(),
    expiration: reader.u32(),
    inception: reader.u32(),
    keyTag: reader.u16(),
    signer: Name.read(reader),
    signature: reader.rest(),
  };
}

/** The Unix time nearest to `now` that a 32-bit RRSIG time can mean (RFC 4034 section 3.1.5, RFC 1982). */
export function serialTime(serial: number, now: number): number {
  return now + ((serial - now) | 0);
}

/** RFC 4034 section 5.1 */
export interface Ds {
  readonly keyTag: number;
  readonly algorithm: number;
  readonly digestType: number;
  readonly digest: Uint8Array;
}

export function readDs(rdata: Uint8Array): Ds {
  const reader = new Reader(rdata, 'a DS record');
  return { keyTag: reader.u16(), algorithm: reader.u8(), digestType: reader.u8(), digest: reader.rest() };
}

/** The types that exist at a name (RFC 4034 section 4.1.2). */
export class TypeBitmap {
  readonly #windows = new Map<number, Uint8Array>();

  /** Reads to the end of `reader`. */
  constructor(reader: Reader) {
    for (let previous = -1; reader.remaining > 0; ) {
      const window = reader.u8();
      const length = reader.u8();
      if (window <= previous || length < 1 || length > 32) throw reader.malformed('a type bitmap has a bad window');
      this.#windows.set(window, reader.take(length));
      previous = window;
    }
  }

  has(type: number): boolean {
    return ((this.#windows.get(type >> 8)?.[(type & 0xff) >> 3] ?? 0) & (0x80 >> (type & 7))) !== 0;
  }

  /** Whether it is as short as RFC 4034 requires: no window ends in a zero byte. */
  get isMinimal(): boolean {
    return [...this.#windows.values()].every((bits) => lastOf(bits) !== 0);
  }

  /** In ascending order. */
  list(): number[] {
    const types: number[] = [];
    for (const [window, bits] of this.#windows) {
      for (let type = window << 8; type < (window << 8) + 8 * bits.length; type++) if (this.has(type)) types.push(type);
    }
    return types;
  }
}

export function writeTypeBitmap(writer: Writer, types: readonly number[]): void {
  const windows = new Map<number, number[]>();
  for (const type of [...types].sort((a, b) => a - b)) {
    const bits = windows.get(type >> 8) ?? [];
    while (bits.length <= (type & 0xff) >> 3) bits.push(0);
    bits[bits.length - 1]! |= 0x80 >> (type & 7);
    windows.set(type >> 8, bits);
  }
  for (const [window, bits] of windows) writer.u8(window).u8(bits.length).bytes(new Uint8Array(bits));
}

/** RFC 4034 section 4.1 */
export interface Nsec {
  readonly next: Name;
  readonly types: TypeBitmap;
}

export function readNsec(rdata: Uint8Array): Nsec {
  const reader = new Reader(rdata, 'an NSEC record');
  return { next: Name.read(reader), types: new TypeBitmap(reader) };
}

/** RFC 5155 section 4.2: all of an NSEC3PARAM, and the start of an NSEC3. */
export interface Nsec3Parameters {
  readonly hashAlgorithm: number;
  readonly flags: number;
  readonly iterations: number;
  readonly salt: Uint8Array;
}

/** RFC 5155 section 3.2 */
export interface Nsec3 extends Nsec3Parameters {
  readonly nextHash: Uint8Array;
  readonly types: TypeBitmap;
}

/** The only hash algorithm that NSEC3 has. */
export const NSEC3_SHA1 = 1;
export const NSEC3_OPT_OUT = 1;

export function readNsec3Parameters(reader: Reader): Nsec3Parameters {
  return { hashAlgorithm: reader.u8(), flags: reader.u8(), iterations: reader.u16(), salt: reader.take(reader.u8()) };
}

export function readNsec3(rdata: Uint8Array): Nsec3 {
  const reader = new Reader(rdata, 'an NSEC3 record');
  const { hashAlgorithm, flags, iterations, salt } = readNsec3Parameters(reader);
  return { hashAlgorithm, flags, iterations, salt, nextHash: reader.take(reader.u8()), types: new TypeBitmap(reader) };
}
