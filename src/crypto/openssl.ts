import type { JsonWebKey, VerifyKeyObjectInput } from 'node:crypto';
import { loadMlDsa44 } from '#lazy/ml-dsa';
import { fromLatin1 } from '../base/bytes.js';
import { willImport } from '../base/lazy.js';
import type { CryptoBackend, PublicKey, SignatureCheck } from './backend.js';

// An import would evaluate every lazy export, WebCrypto among them, at a cost that each command's start would pay.
const { createPublicKey, hash, verify } = process.getBuiltinModule('node:crypto');

const base64url = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64url');

/** A JWK imports several times as fast as SPKI. */
function toJwk(key: PublicKey): JsonWebKey {
  if (key.kind === 'rsa') return { kty: 'RSA', n: base64url(key.modulus), e: base64url(key.exponent) };
  if (key.kind === 'ml-dsa-44') return { kty: 'AKP', alg: 'ML-DSA-44', pub: base64url(key.bytes) };
  if (key.kind === 'eddsa') return { kty: 'OKP', crv: key.curve, x: base64url(key.point) };
  const half = key.point.length / 2;
  return {
    kty: 'EC',
    crv: key.curve,
    x: base64url(key.point.subarray(0, half)),
    y: base64url(key.point.subarray(half)),
  };
}

function hashOf(key: PublicKey): string | null {
  if (key.kind === 'ecdsa') return key.curve === 'P-256' ? 'sha256' : 'sha384';
  return key.kind === 'rsa' ? key.hash : null;
}

/** Undefined for a key that is no point of its curve, or of a kind that this Node lacks. */
function load(key: PublicKey): VerifyKeyObjectInput | undefined {
  try {
    return { key: createPublicKey({ key: toJwk(key), format: 'jwk' }), dsaEncoding: 'ieee-p1363' };
  } catch {
    return undefined;
  }
}

// Node 22 cannot `require` an ES module before 22.12. A server there should still start, for the other algorithms.
willImport(() =>
  Promise.resolve()
    .then(loadMlDsa44)
    .catch(() => undefined),
);

/** Node has ML-DSA from version 24.6. Older ones use @noble. */
function importWithNoble(bytes: Uint8Array): SignatureCheck {
  const mlDsa44 = loadMlDsa44();
  const key = new Uint8Array(bytes);
  return (data, signature) => mlDsa44.verify(signature, data, key);
}

export const backend: CryptoBackend = {
  isNative: true,

  // A digest comes back faster as a string than as a Buffer of its own.
  hash: (name, data) => fromLatin1(hash(name, data, 'binary')),

  importKey(key) {
    const [digest, loaded] = [hashOf(key), load(key)];
    const fallback = !loaded && key.kind === 'ml-dsa-44' ? importWithNoble(key.bytes) : undefined;
    return (data, signature) => {
      try {
        if (fallback) return fallback(data, signature);
        return loaded !== undefined && verify(digest, data, loaded, signature);
      } catch {
        return false;
      }
    };
  },
};
