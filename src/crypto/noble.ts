import { pow } from '@noble/curves/abstract/modular.js';
import { ed448 } from '@noble/curves/ed448.js';
import { ed25519 } from '@noble/curves/ed25519.js';
import { p256, p384 } from '@noble/curves/nist.js';
import { bytesToNumberBE, bytesToNumberLE } from '@noble/curves/utils.js';
import { sha1 } from '@noble/hashes/legacy.js';
import { sha256, sha384, sha512 } from '@noble/hashes/sha2.js';
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';
import { concatBytes, toHex } from '../base/bytes.js';
import type { CryptoBackend, PublicKey, SignatureCheck } from './backend.js';

const HASHES = { sha1, sha256, sha384, sha512 };

/** The DER in front of each digest (RFC 5702 section 3). */
const DIGEST_INFO = {
  sha256: '3031300d060960864801650304020105000420',
  sha512: '3051300d060960864801650304020305000440',
};

/** RFC 8017 section 8.2.2, which @noble lacks. It builds the expected block and compares, so it parses nothing. */
function importRsa({ hash, modulus, exponent }: PublicKey & { kind: 'rsa' }): SignatureCheck {
  const [n, e, size] = [bytesToNumberBE(modulus), bytesToNumberBE(exponent), modulus.length];
  return (data, signature) => {
    const value = bytesToNumberBE(signature);
    if (signature.length !== size || value >= n) return false;
    const padded = `00${DIGEST_INFO[hash]}${toHex(HASHES[hash](data))}`.padStart(2 * size - 4, 'f');
    return pow(value, e, n) === BigInt(`0x0001${padded}`);
  };
}

/**
 * RFC 8032 section 5.1.7 allows two equations. @noble's lets R + [k]A be off by a point of small order, and that of
 * OpenSSL and WebCrypto does not. So a signature that @noble has accepted is held to the stricter one.
 */
function holdsWithoutCofactor(key: Uint8Array, data: Uint8Array, signature: Uint8Array): boolean {
  const { Point } = ed25519;
  const r = signature.subarray(0, 32);
  const k = Point.Fn.create(bytesToNumberLE(sha512(concatBytes([r, key, data]))));
  const offset = Point.fromBytes(key).multiplyUnsafe(k % 8n);
  return Point.fromBytes(r).add(offset).isTorsionFree();
}

function importPoint({ kind, curve, point }: PublicKey & { kind: 'ecdsa' | 'eddsa' }): SignatureCheck {
  if (kind === 'eddsa') {
    const key = new Uint8Array(point);
    if (curve === 'Ed448') return (data, signature) => ed448.verify(signature, data, key, { zip215: false });
    return (data, signature) =>
      ed25519.verify(signature, data, key, { zip215: false }) && holdsWithoutCofactor(key, data, signature);
  }
  const key = Uint8Array.of(4, ...point);
  // DNSSEC has no low-S rule, and half of all real signatures would break it.
  return (data, signature) => (curve === 'P-256' ? p256 : p384).verify(signature, data, key, { lowS: false });
}

/** DNSSEC uses pure ML-DSA with an empty context, which is @noble's default. */
function importMlDsa(bytes: Uint8Array): SignatureCheck {
  const key = new Uint8Array(bytes);
  return (data, signature) => ml_dsa44.verify(signature, data, key);
}

export const backend: CryptoBackend = {
  isNative: false,

  hash: (name, data) => HASHES[name](data),

  importKey(key) {
    const check =
      key.kind === 'rsa' ? importRsa(key) : key.kind === 'ml-dsa-44' ? importMlDsa(key.bytes) : importPoint(key);
    return (data, signature) => {
      try {
        return check(data, signature);
      } catch {
        return false;
      }
    };
  },
};
