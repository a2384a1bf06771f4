export type HashName = 'sha1' | 'sha256' | 'sha384' | 'sha512';

/** A public key whose form and size have been checked. */
export type PublicKey =
  | {
      readonly kind: 'rsa';
      readonly hash: 'sha256' | 'sha512';
      readonly modulus: Uint8Array;
      readonly exponent: Uint8Array;
    }
  | { readonly kind: 'ecdsa'; readonly curve: 'P-256' | 'P-384'; readonly point: Uint8Array }
  | { readonly kind: 'eddsa'; readonly curve: 'Ed25519' | 'Ed448'; readonly point: Uint8Array }
  | { readonly kind: 'ml-dsa-44'; readonly bytes: Uint8Array };

/** Never throws: a signature of the wrong shape is a wrong signature. */
export type SignatureCheck = (data: Uint8Array, signature: Uint8Array) => boolean;

/** The one seam for cryptography. `#crypto` is OpenSSL on Node and @noble elsewhere. */
export interface CryptoBackend {
  /** Whether its checks are as fast as WebCrypto's, so that nothing is gained by waiting for those. */
  readonly isNative: boolean;
  hash(name: HashName, data: Uint8Array): Uint8Array;
  /** The result keeps no view of `key`'s bytes. A key that is no point of its curve verifies nothing. */
  importKey(key: PublicKey): SignatureCheck;
}
