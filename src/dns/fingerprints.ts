/** The fields of TLSA (RFC 6698) and SSHFP (RFC 4255) records, and the rules on them that need no certificate or key. */
import { toHex } from '../base/bytes.js';

/** The mnemonics of RFC 7218, each at the index of its number. */
export const USAGES = ['PKIX-TA', 'PKIX-EE', 'DANE-TA', 'DANE-EE'] as const;
export const SELECTORS = ['Cert', 'SPKI'] as const;
export const MATCHING_TYPES = ['Full', 'SHA2-256', 'SHA2-512'] as const;

export const USAGE = { PKIX_TA: 0, PKIX_EE: 1, DANE_TA: 2, DANE_EE: 3 } as const;
export const SELECTOR = { CERT: 0, SPKI: 1 } as const;
export const MATCHING = { FULL: 0, SHA256: 1, SHA512: 2 } as const;

export interface Tlsa {
  readonly usage: number;
  readonly selector: number;
  readonly matchingType: number;
  readonly data: Uint8Array;
}

export interface Sshfp {
  readonly algorithm: number;
  readonly fingerprintType: number;
  readonly fingerprint: Uint8Array;
}

interface Digest {
  /** Its name in node:crypto. */
  readonly hash: string;
  readonly name: string;
  readonly length: number;
  /** How its hash of no bytes starts. */
  readonly ofNothing: string;
}

const SHA1: Digest = { hash: 'sha1', name: 'SHA-1', length: 20, ofNothing: 'da39a3ee5e6b4b0d3255bfef' };
const SHA256: Digest = { hash: 'sha256', name: 'SHA-256', length: 32, ofNothing: 'e3b0c44298fc1c149afbf4c8' };
const SHA512: Digest = { hash: 'sha512', name: 'SHA-512', length: 64, ofNothing: 'cf83e1357eefb8bdf1542850' };

/** By matching type and by fingerprint type. In both, a higher number is a stronger digest. */
export const TLSA_DIGESTS: Readonly<Record<number, Digest>> = { 1: SHA256, 2: SHA512 };
export const SSHFP_DIGESTS: Readonly<Record<number, Digest>> = { 1: SHA1, 2: SHA256 };

/** RFC 4255, 6594, 7479 and 8709. */
export const SSHFP_ALGORITHMS: Readonly<Record<number, string>> = {
  1: 'RSA',
  2: 'DSA',
  3: 'ECDSA',
  4: 'Ed25519',
  6: 'Ed448',
};

/** A field that the RDATA is too short to hold reads as 255, which no client can use. */
export function readTlsa(rdata: Uint8Array): Tlsa {
  const [usage = 255, selector = 255, matchingType = 255] = rdata;
  return { usage, selector, matchingType, data: rdata.subarray(3) };
}

export function readSshfp(rdata: Uint8Array): Sshfp {
  const [algorithm = 255, fingerprintType = 255] = rdata;
  return { algorithm, fingerprintType, fingerprint: rdata.subarray(2) };
}

export function formatTlsa({ usage, selector, matchingType, data }: Tlsa): string {
  return `${usage} ${selector} ${matchingType} ${toHex(data)}`;
}

export function formatSshfp({ algorithm, fingerprintType, fingerprint }: Sshfp): string {
  return `${algorithm} ${fingerprintType} ${toHex(fingerprint)}`;
}

/** A record's text with its long hex field cut short, for messages. */
export function abbreviate(record: string): string {
  return record.replace(/([\da-f]{16})[\da-f]+$/i, '$1…');
}

/** Why clients ignore a record. A `malformed` record is wrong for every client, and not just unknown to today's. */
export interface Unusable {
  readonly malformed: boolean;
  readonly message: string;
}

const unknown = (field: string, value: number): Unusable => ({
  malformed: false,
  message: `its ${field}, ${value}, is not one that clients know`,
});

/** RFC 6698 section 4.1, and for SMTP, RFC 7672 section 3.1.3. */
export function whyTlsaUnusable({ usage, selector, matchingType, data }: Tlsa, isSmtp: boolean): Unusable | undefined {
  if (usage >= USAGES.length) return unknown('usage', usage);
  if (selector >= SELECTORS.length) return unknown('selector', selector);
  if (matchingType >= MATCHING_TYPES.length) return unknown('matching type', matchingType);
  const fault = matchingType === MATCHING.FULL ? checkDer(data) : checkLength(data, TLSA_DIGESTS[matchingType]!);
  if (fault || !isSmtp || usage >= USAGE.DANE_TA) return fault;
  return { malformed: false, message: `mail servers do not use usage ${usage}, ${USAGES[usage]}` };
}

export function whySshfpUnusable({ algorithm, fingerprintType, fingerprint }: Sshfp): Unusable | undefined {
  if (!SSHFP_ALGORITHMS[algorithm]) return unknown('algorithm', algorithm);
  const digest = SSHFP_DIGESTS[fingerprintType];
  return digest ? checkLength(fingerprint, digest) : unknown('fingerprint type', fingerprintType);
}

function checkLength(data: Uint8Array, { name, length }: Digest): Unusable | undefined {
  if (data.length === length) return undefined;
  return { malformed: true, message: `it holds ${data.length} bytes, and a ${name} digest has ${length}` };
}

/** A certificate and a public key are each one DER sequence, of under 65,536 bytes. */
function checkDer(data: Uint8Array): Unusable | undefined {
  const [tag, first = 0, second = 0, third = 0] = data;
  const length = first === 0x82 ? 4 + 256 * second + third : first === 0x81 ? 3 + second : 2 + first;
  if (tag === 0x30 && length === data.length) return undefined;
  return { malformed: true, message: 'its matching type is 0, but it holds no whole certificate or key' };
}

export const EMPTY_HASH = 'it is the hash of empty input, so the command that made it failed to read its file';

/** Whether a digest is that of no bytes, which a shell pipeline prints when its first command fails. */
export function isHashOfNothing(digest: Uint8Array): boolean {
  const start = toHex(digest.subarray(0, 12));
  return [SHA1, SHA256, SHA512].some(({ ofNothing }) => ofNothing === start);
}
