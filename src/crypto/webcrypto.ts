/** Signature checks by WebCrypto, which in a browser is many times as fast as @noble. */
import { backend } from '#crypto';
import { concatBytes, scratchBytes } from '../base/bytes.js';
import type { PublicKey, SignatureCheck } from './backend.js';

/** Gives what a `SignatureCheck` gives, and never rejects. */
export type AsyncSignatureCheck = (data: Uint8Array, signature: Uint8Array) => Promise<boolean>;

type NativeKey = Exclude<PublicKey, { kind: 'ml-dsa-44' }>;

/** The AlgorithmIdentifier of rsaEncryption (RFC 3279 section 2.3.1). */
const RSA_ENCRYPTION = Uint8Array.of(0x30, 13, 6, 9, 0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 1, 1, 5, 0);
const ZERO = Uint8Array.of(0);
const UNCOMPRESSED = Uint8Array.of(4);

/** A value's parts behind its tag and length. They are joined only once, at the end. */
function der(tag: number, parts: readonly Uint8Array[]): Uint8Array[] {
  const size = parts.reduce((sum, { length }) => sum + length, 0);
  const head = size < 0x80 ? [tag, size] : size < 0x100 ? [tag, 0x81, size] : [tag, 0x82, size >> 8, size & 0xff];
  return [new Uint8Array(head), ...parts];
}

/** Chromium imports these forms three times as fast as a JWK. */
function encode(key: NativeKey): ['raw' | 'spki', Uint8Array] {
  if (key.kind === 'eddsa') return ['raw', key.point];
  if (key.kind === 'ecdsa') return ['raw', concatBytes([UNCOMPRESSED, key.point], scratchBytes)];
  const integer = (bytes: Uint8Array): Uint8Array[] => der(2, bytes[0]! & 0x80 ? [ZERO, bytes] : [bytes]);
  const numbers = der(0x30, [...integer(key.modulus), ...integer(key.exponent)]);
  return ['spki', concatBytes(der(0x30, [RSA_ENCRYPTION, ...der(3, [ZERO, ...numbers])]), scratchBytes)];
}

function algorithmOf(key: NativeKey): { name: string; hash?: string; namedCurve?: string } {
  if (key.kind === 'rsa') return { name: 'RSASSA-PKCS1-v1_5', hash: key.hash === 'sha256' ? 'SHA-256' : 'SHA-512' };
  if (key.kind === 'eddsa') return { name: key.curve };
  return { name: 'ECDSA', namedCurve: key.curve, hash: key.curve === 'P-256' ? 'SHA-256' : 'SHA-384' };
}

/** Undefined under plain http, and in React Native unless the app installs it, which it may do after this loads. */
const findSubtle = () => (typeof crypto === 'object' ? crypto?.subtle : undefined);

export const hasWebCrypto = (): boolean => findSubtle() !== undefined;

/** Rejects where the algorithm is unknown or the key is refused, as a large RSA exponent is. */
async function importNative(key: PublicKey): Promise<AsyncSignatureCheck | undefined> {
  // Browsers lack Ed448 and ML-DSA, and Node prints a warning for them.
  if (key.kind === 'ml-dsa-44' || (key.kind === 'eddsa' && key.curve === 'Ed448')) return undefined;
  const subtle = findSubtle();
  if (!subtle) return undefined;
  const algorithm = algorithmOf(key);
  const imported = await subtle.importKey(...encode(key), algorithm, false, ['verify']);
  return (data, signature) => subtle.verify(algorithm, imported, signature, data);
}

/** Gives the host a turn to draw and to take input. */
function yieldToHost(): Promise<unknown> {
  const { scheduler } = globalThis as { scheduler?: { yield?(): Promise<void> } };
  return scheduler?.yield?.() ?? new Promise((resolve) => setTimeout(resolve, 0));
}

/** WebCrypto where it will do the check, and otherwise the back end. The result keeps `key`, which must not change. */
export function importKeyAsync(key: PublicKey): AsyncSignatureCheck {
  const importing = importNative(key).catch(() => undefined);
  let fallback: SignatureCheck | undefined;
  return async (data, signature) => {
    const valid = await (await importing)?.(data, signature).catch(() => undefined);
    if (valid !== undefined) return valid;
    // A check by @noble blocks the thread, for tens of milliseconds in Hermes.
    if (!backend.isNative) await yieldToHost();
    fallback ??= backend.importKey(key);
    return fallback(data, signature);
  };
}
