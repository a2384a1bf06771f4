import { backend } from '#crypto';
import { equalBytes } from '../base/bytes.js';
import { Cache } from '../base/cache.js';
import { Reader } from '../base/reader.js';
import { Writer } from '../base/writer.js';
import type { CryptoBackend, PublicKey, SignatureCheck } from '../crypto/backend.js';
import { type AsyncSignatureCheck, importKeyAsync } from '../crypto/webcrypto.js';
import type { Dnskey } from '../dns/dnssec.js';
import { type ResourceRecord, readRecords, writeRecord } from '../dns/record.js';

/** The arithmetic under the rules: whether this key made this signature over these bytes. */
export interface SignatureChecker {
  /** `shared` hints that other proofs will hold the same signature. */
  check(dnskey: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array, shared: boolean): boolean;
  /** Stands in for the back end's, for DS digests and NSEC3. */
  readonly hash?: CryptoBackend['hash'];
}

/** For one proof. It only saves importing a key twice. */
export class ImportedKeys implements SignatureChecker {
  readonly #checks = new Map<Uint8Array, SignatureCheck>();

  check({ rdata }: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array): boolean {
    const check = this.#checks.get(rdata) ?? backend.importKey(publicKey);
    this.#checks.set(rdata, check);
    return check(data, signature);
  }
}

/** The same over WebCrypto: see replay.ts. */
export interface AsyncSignatureChecker {
  check(dnskey: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array): Promise<boolean>;
}

export class AsyncImportedKeys implements AsyncSignatureChecker {
  readonly #checks = new Map<Uint8Array, AsyncSignatureCheck>();

  check({ rdata }: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array): Promise<boolean> {
    const check = this.#checks.get(rdata) ?? importKeyAsync(publicKey);
    this.#checks.set(rdata, check);
    return check(data, signature);
  }
}

const MAX_KEYS = 2048;
const MAX_SIGNATURE_BYTES = 4 << 20;
const ENTRY_OVERHEAD = 400;

interface KnownKey<Check> {
  readonly rdata: Uint8Array;
  readonly check: Check;
}

/** Arithmetic, never trust. A hit is compared byte for byte, so it gives what the check would give. */
class Known<Check> {
  readonly #keys = new Cache<number, KnownKey<Check>>(MAX_KEYS);
  readonly #signatures = new Cache<number, { key: KnownKey<Check>; signature: Uint8Array; data: Uint8Array }>(
    MAX_SIGNATURE_BYTES,
  );

  holds({ rdata }: Dnskey, data: Uint8Array, signature: Uint8Array): boolean {
    const known = this.#signatures.get(slotOf(signature));
    return (
      known !== undefined &&
      equalBytes(known.key.rdata, rdata) &&
      equalBytes(known.signature, signature) &&
      equalBytes(known.data, data)
    );
  }

  add(key: KnownKey<Check>, data: Uint8Array, signature: Uint8Array): void {
    const size = ENTRY_OVERHEAD + key.rdata.length + signature.length + data.length;
    const entry = { key, signature: new Uint8Array(signature), data: new Uint8Array(data) };
    this.#signatures.set(slotOf(signature), entry, { size });
  }

  key({ rdata }: Dnskey, load: () => Check): KnownKey<Check> {
    const slot = slotOf(rdata);
    let key = this.#keys.get(slot);
    if (!key || !equalBytes(key.rdata, rdata)) {
      key = { rdata: new Uint8Array(rdata), check: load() };
      this.#keys.set(slot, key);
    }
    return key;
  }
}

/** For many proofs. Every rule still runs on each. */
export class SignatureMemory implements SignatureChecker {
  readonly #known = new Known<SignatureCheck>();
  readonly #keepsAll: boolean;

  /** `keepsAll` is for proofs that are each verified more than once. */
  constructor({ keepsAll = false } = {}) {
    this.#keepsAll = keepsAll;
  }

  check(dnskey: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array, shared: boolean): boolean {
    if (this.#known.holds(dnskey, data, signature)) return true;
    const key = this.#known.key(dnskey, () => backend.importKey(publicKey));
    if (!key.check(data, signature)) return false;
    if (shared || this.#keepsAll) this.#known.add(key, data, signature);
    return true;
  }
}

export class AsyncSignatureMemory implements AsyncSignatureChecker {
  readonly #known = new Known<AsyncSignatureCheck>();

  async check(dnskey: Dnskey, publicKey: PublicKey, data: Uint8Array, signature: Uint8Array): Promise<boolean> {
    if (this.#known.holds(dnskey, data, signature)) return true;
    const key = this.#known.key(dnskey, () => importKeyAsync(detached(publicKey)));
    if (!(await key.check(data, signature))) return false;
    this.#known.add(key, data, signature);
    return true;
  }
}

/** A key that is a view would keep its whole proof alive. */
function detached(key: PublicKey): PublicKey {
  if (key.kind === 'ml-dsa-44') return { ...key, bytes: key.bytes.slice() };
  if (key.kind !== 'rsa') return { ...key, point: key.point.slice() };
  return { ...key, modulus: key.modulus.slice(), exponent: key.exponent.slice() };
}

/** Records are views of the caller's buffer, which may change. */
export function copyOf(records: readonly ResourceRecord[]): ResourceRecord[] {
  const size = records.reduce((sum, { name, rdata }) => sum + name.wire.length + 10 + rdata.length, 0);
  const writer = new Writer(size);
  for (const record of records) writeRecord(writer, record);
  return readRecords(new Reader(writer.finish(), 'the proof'));
}

/** Thirty bits from the middle, which is as good as random in keys and signatures. A clash only costs a miss. */
export function slotOf(bytes: Uint8Array): number {
  const at = bytes.length >> 1;
  return ((bytes[at]! << 24) | (bytes[at + 1]! << 16) | (bytes[at + 2]! << 8) | bytes[at + 3]!) >>> 2;
}
