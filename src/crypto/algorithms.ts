import { toHex } from '../base/bytes.js';
import { lastOf } from '../base/list.js';
import { countOf } from '../base/text.js';
import type { HashName, PublicKey } from './backend.js';

const MIN_RSA_BITS = 1024;
const MAX_RSA_BITS = 4096;
/** OpenSSL's own bound for large keys. It also bounds the cost of a check. */
const MAX_RSA_EXPONENT_BITS = 64;
/** FIPS 204, table 2 */
const ML_DSA_44_BYTES = { key: 1312, signature: 2420 };

/** ML-DSA-44's number (draft-westerbaan-dnssec-mldsa). */
export const MLDSA44 = 18;

/** Why a key is not relied on. */
export interface KeyFault {
  readonly kind: 'weak' | 'unusable';
  readonly cause: string;
}

export interface Algorithm {
  /** Roughly the time of a key import and a check, where P-256 is 1. */
  readonly cost: number;
  /** Whether every other verifier knows it (RFC 8624 section 3.1). */
  readonly universal: boolean;
  readKey(bytes: Uint8Array): PublicKey | KeyFault;
}

/** The algorithms that are relied on, by IANA number. Those that use SHA-1 are left out on purpose. */
export const ALGORITHMS: ReadonlyMap<number, Algorithm> = new Map<number, Algorithm>([
  [8, { cost: 1, universal: true, readKey: (bytes) => rsaKey('sha256', bytes) }],
  [10, { cost: 1, universal: false, readKey: (bytes) => rsaKey('sha512', bytes) }],
  [13, { cost: 1, universal: true, readKey: (point) => sized(64, { kind: 'ecdsa', curve: 'P-256', point }) }],
  [14, { cost: 4, universal: false, readKey: (point) => sized(96, { kind: 'ecdsa', curve: 'P-384', point }) }],
  [15, { cost: 1, universal: false, readKey: (point) => sized(32, { kind: 'eddsa', curve: 'Ed25519', point }) }],
  [16, { cost: 2, universal: false, readKey: (point) => sized(57, { kind: 'eddsa', curve: 'Ed448', point }) }],
  // The cost is that of @noble, which Node 20 needs. The budget still pays for the 26 signatures that fit in a proof.
  [MLDSA44, { cost: 9, universal: false, readKey: mlDsaKey }],
]);

export const SHA1_DIGEST = 1;

/** DS digest types, by IANA number. */
export const DIGESTS: ReadonlyMap<number, HashName> = new Map([
  [SHA1_DIGEST, 'sha1'],
  [2, 'sha256'],
  [4, 'sha384'],
]);

const ORDER_8 = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n;
const P25519 = 2n ** 255n - 19n;
const P448 = 2n ** 448n - 2n ** 224n - 1n;

/** Each curve's prime, and the y of its points of small order (RFC 8032 sections 5.1 and 5.2). */
const CURVES = {
  Ed25519: { prime: P25519, small: [0n, 1n, P25519 - 1n, ORDER_8, P25519 - ORDER_8] },
  Ed448: { prime: P448, small: [0n, 1n, P448 - 1n] },
};

function sized(length: number, key: PublicKey & { kind: 'ecdsa' | 'eddsa' }): PublicKey | KeyFault {
  if (key.point.length !== length) {
    return { kind: 'unusable', cause: `has ${countOf(key.point.length, 'byte')} where ${key.curve} takes ${length}` };
  }
  if (key.kind === 'ecdsa' || !isDegenerate(key.curve, key.point)) return key;
  return { kind: 'weak', cause: 'is a point of small order, or is wrongly encoded' };
}

function mlDsaKey(bytes: Uint8Array): PublicKey | KeyFault {
  if (bytes.length === ML_DSA_44_BYTES.key) return { kind: 'ml-dsa-44', bytes };
  return {
    kind: 'unusable',
    cause: `has ${countOf(bytes.length, 'byte')} where ML-DSA-44 takes ${ML_DSA_44_BYTES.key}`,
  };
}

/** Whether a signature has the one form on which all back ends agree. Some would pad a short one with zeros. */
export function isWellFormed(key: PublicKey, signature: Uint8Array): boolean {
  if (key.kind === 'rsa') return signature.length === key.modulus.length;
  if (key.kind === 'ml-dsa-44') return signature.length === ML_DSA_44_BYTES.signature;
  const { length } = key.point;
  if (key.kind === 'ecdsa') return signature.length === length;
  return signature.length === 2 * length && !isDegenerate(key.curve, signature.subarray(0, length));
}

/** Splits an RSA key (RFC 3110 section 2). Leading zeros go, so that they cannot pass a small key off as large. */
export function splitRsaKey(bytes: Uint8Array): { modulus: Uint8Array; exponent: Uint8Array; bits: number } {
  const [start, length] = bytes[0] ? [1, bytes[0]] : [3, ((bytes[1] ?? 0) << 8) | (bytes[2] ?? 0)];
  const modulus = withoutLeadingZeros(bytes.subarray(start + length));
  return { modulus, exponent: withoutLeadingZeros(bytes.subarray(start, start + length)), bits: bitLength(modulus) };
}

/** With the two that use SHA-1, whose keys are described though never relied on. */
const RSA_ALGORITHMS = new Set([5, 7, 8, 10]);

/** The size of a key, if it is an RSA key. */
export function rsaBits(algorithm: number, publicKey: Uint8Array): number | undefined {
  return RSA_ALGORITHMS.has(algorithm) ? splitRsaKey(publicKey).bits : undefined;
}

function rsaKey(hash: 'sha256' | 'sha512', bytes: Uint8Array): PublicKey | KeyFault {
  const { modulus, exponent, bits } = splitRsaKey(bytes);
  if (bits < MIN_RSA_BITS) return { kind: 'weak', cause: `has ${bits} bits, and RSA needs ${MIN_RSA_BITS} or more` };
  if (bits > MAX_RSA_BITS) return { kind: 'unusable', cause: `has ${bits} bits, over the limit of ${MAX_RSA_BITS}` };
  if (bitLength(exponent) > MAX_RSA_EXPONENT_BITS) {
    return { kind: 'unusable', cause: `has an exponent over the limit of ${MAX_RSA_EXPONENT_BITS} bits` };
  }
  // With an exponent of 1, anyone can sign.
  if (bitLength(exponent) < 2 || !(lastOf(exponent)! & lastOf(modulus)! & 1)) {
    return { kind: 'weak', cause: 'has an even modulus, or an exponent that is even or 1' };
  }
  return { kind: 'rsa', hash, modulus, exponent };
}

function withoutLeadingZeros(bytes: Uint8Array): Uint8Array {
  let start = 0;
  while (bytes[start] === 0) start++;
  return start === 0 ? bytes : bytes.subarray(start);
}

function bitLength(bytes: Uint8Array): number {
  return bytes.length === 0 ? 0 : 8 * bytes.length - (Math.clz32(bytes[0]!) - 24);
}

/**
 * Whether an EdDSA point has small order or a non-canonical encoding. With such a key anyone can sign, and OpenSSL,
 * WebCrypto and @noble disagree about it. No honest signer makes one, so none is accepted.
 */
function isDegenerate(curve: keyof typeof CURVES, point: Uint8Array): boolean {
  const { prime, small } = CURVES[curve];
  const y = BigInt.asUintN(8 * point.length - 1, BigInt(`0x${toHex(Uint8Array.from(point).reverse())}`));
  return y >= prime || small.includes(y);
}
