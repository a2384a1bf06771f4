/** As much of OpenPGP (RFC 9580) as it takes to tell public keys from anything else. No signature in them is checked. */
import { createHash } from 'node:crypto';
import { concatBytes, fromBase64, toBase64 } from '../../../base/bytes.js';
import { attempt, DnsproofError, inputError, usageError } from '../../../base/errors.js';
import { Reader } from '../../../base/reader.js';
import { decodeAnyText } from '../../../base/text.js';
import { Writer } from '../../../base/writer.js';

export interface PublicKey {
  /** In upper-case hex, as GnuPG shows it. */
  readonly fingerprint: string;
  readonly userIds: readonly string[];
  /** The key with its user IDs, subkeys and signatures, in binary. */
  readonly bytes: Uint8Array;
}

const TAG = { SIGNATURE: 2, SECRET_KEY: 5, PUBLIC_KEY: 6, SECRET_SUBKEY: 7, USER_ID: 13, PUBLIC_SUBKEY: 14 } as const;
/** Section 10.1. The others are a marker, trust, a user attribute and padding. */
const FOLLOWS_KEY: readonly number[] = [TAG.SIGNATURE, TAG.USER_ID, TAG.PUBLIC_SUBKEY, 10, 12, 17, 21];

const notAKey = (): DnsproofError => inputError('bad-key', 'it holds no whole OpenPGP public key');
const secretKey = (): DnsproofError => inputError('bad-key', 'it holds a secret key, which must never be published');

/** Reads one or more transferable public keys in binary. It throws an `input` error for anything else. */
export function readPublicKeys(bytes: Uint8Array): PublicKey[] {
  const reader = new Reader(bytes, 'the key');
  const keys: { fingerprint: string; userIds: string[]; start: number }[] = [];
  while (reader.remaining > 0) {
    const start = reader.offset;
    const packet = attempt(() => readPacket(reader));
    if (packet instanceof DnsproofError) throw notAKey();
    const { tag, body } = packet;
    if (tag === TAG.SECRET_KEY || tag === TAG.SECRET_SUBKEY) throw secretKey();
    if (tag === TAG.PUBLIC_KEY) keys.push({ fingerprint: fingerprintOf(body), userIds: [], start });
    else if (keys.length === 0 || !FOLLOWS_KEY.includes(tag)) throw notAKey();
    if (tag === TAG.USER_ID) keys.at(-1)!.userIds.push(new TextDecoder().decode(body));
  }
  if (keys.length === 0) throw notAKey();
  return keys.map(({ start, ...key }, at) => ({ ...key, bytes: bytes.slice(start, keys[at + 1]?.start) }));
}

/** Section 4.2. Only data packets may have a partial or an open length. */
function readPacket(reader: Reader): { tag: number; body: Uint8Array } {
  const head = reader.u8();
  if (head < 0x80) throw notAKey();
  if (head < 0xc0) {
    const size = head & 3;
    if (size === 3) throw notAKey();
    const length = size === 0 ? reader.u8() : size === 1 ? reader.u16() : reader.u32();
    return { tag: (head >> 2) & 15, body: reader.take(length) };
  }
  const first = reader.u8();
  if (first >= 224 && first < 255) throw notAKey();
  const length = first < 192 ? first : first < 224 ? 256 * (first - 192) + reader.u8() + 192 : reader.u32();
  return { tag: head & 63, body: reader.take(length) };
}

/** Section 5.5.4, and the same for GnuPG's version 5. */
function fingerprintOf(body: Uint8Array): string {
  const [version = 0] = body;
  if (version < 4 || version > 6) throw inputError('bad-key', `it holds a key of version ${version}, and not 4 to 6`);
  const head =
    version === 4 ? new Writer().u8(0x99).u16(body.length) : new Writer().u8(0x95 + version).u32(body.length);
  const hash = createHash(version === 4 ? 'sha1' : 'sha256');
  return hash.update(head.finish()).update(body).digest('hex').toUpperCase();
}

const ARMOR = /-----BEGIN PGP PUBLIC KEY BLOCK-----(.*?)(-----END PGP PUBLIC KEY BLOCK-----|$)/gs;

/** Reads a key file, in binary or in ASCII armor. */
export function readKeyFile(input: string | Uint8Array): PublicKey[] {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a key must be text, or the bytes of a file');
  }
  const text = decodeAnyText(input);
  if (text.includes('BEGIN PGP PRIVATE KEY')) throw secretKey();
  const blocks = [...text.matchAll(ARMOR)].map(([, body = '', end]) => {
    const lines = body.split('\n').filter((line) => !line.includes(':'));
    const [, data = '', checksum] = /^(.*?)(?:=([\w+/]{4}))?$/.exec(lines.join('').replace(/\s/g, ''))!;
    const bytes = fromBase64(data);
    if (end && bytes && (checksum === undefined || checksum === crc24(bytes))) return bytes;
    throw inputError('bad-key', 'its armored key is damaged or cut short');
  });
  return readPublicKeys(blocks.length > 0 || typeof input === 'string' ? concatBytes(blocks) : input);
}

/** Section 6.2. The checksum is optional, and is written for older versions of GnuPG. */
export function toArmor(bytes: Uint8Array): string {
  const lines = toBase64(bytes).replace(/.{1,64}/g, '$&\n');
  return `-----BEGIN PGP PUBLIC KEY BLOCK-----\n\n${lines}=${crc24(bytes)}\n-----END PGP PUBLIC KEY BLOCK-----\n`;
}

/** Section 6.1, in base64. */
function crc24(bytes: Uint8Array): string {
  let crc = 0xb704ce;
  for (const byte of bytes) {
    crc ^= byte << 16;
    for (let bit = 0; bit < 8; bit++) crc = crc & 0x800000 ? (crc << 1) ^ 0x1864cfb : crc << 1;
  }
  return toBase64(Uint8Array.of(crc >> 16, crc >> 8, crc));
}
