/** Reads the fields of a PSBT's input, and makes the errors for those that are missing or malformed. */

import { secp256k1 } from '@noble/curves/secp256k1.js';
import { RawWitness, Script } from '@scure/btc-signer/script.js';
import { type DnsproofError, refusedError } from '../../../base/errors.js';
import { lastOf } from '../../../base/list.js';
import { type Field, find } from '../psbt-maps.js';
import type { Point } from './dleq.js';

/** BIPs 174, 370 and 371 */
export const KEY = {
  previousTransaction: 0x00,
  witnessUtxo: 0x01,
  partialSignature: 0x02,
  sighashType: 0x03,
  redeemScript: 0x04,
  derivation: 0x06,
  finalScriptSig: 0x07,
  finalWitness: 0x08,
  txid: 0x0e,
  outputIndex: 0x0f,
  keySignature: 0x13,
  scriptSignature: 0x14,
  leafScript: 0x15,
  internalKey: 0x17,
  merkleRoot: 0x18,
} as const;

const ANNEX = 0x50;

export interface Input {
  /** Such as `input 0`. */
  readonly label: string;
  readonly map: readonly Field[];
}

export const LACKING = 'cannot-check-output';

/** A finalizer drops the other fields, and leaves the keys and scripts in these two. */
export function finalPushes({ label, map }: Input): Uint8Array[] {
  const bytes = find(map, KEY.finalScriptSig);
  const items = bytes ? decoding(`the scriptSig of ${label}`, () => Script.decode(bytes)) : [];
  return items.filter((item) => item instanceof Uint8Array);
}

export function finalWitness({ label, map }: Input): Uint8Array[] {
  const bytes = find(map, KEY.finalWitness);
  return bytes ? decoding(`the witness of ${label}`, () => RawWitness.decode(bytes)) : [];
}

/** The final witness without its annex (BIP 341). */
export function taprootWitness(input: Input): Uint8Array[] {
  const witness = finalWitness(input);
  return witness.length > 1 && lastOf(witness)![0] === ANNEX ? witness.slice(0, -1) : witness;
}

/** The PSBT may be honest, but does not yet hold what the check needs. */
export function lacking(what: string): DnsproofError {
  return refusedError(LACKING, what);
}

/** The PSBT breaks a rule of BIP 352 or BIP 375, so that the recipient may never find the payment. */
export function broken(cause: string): DnsproofError {
  return refusedError('bad-silent-payment', cause);
}

/** Runs a decoder of @scure/btc-signer or @noble, which throw plain errors. */
export function decoding<T>(what: string, decode: () => T): T {
  try {
    return decode();
  } catch {
    throw broken(`${what} is malformed`);
  }
}

export function toPoint(what: string, bytes: Uint8Array): Point {
  if (bytes.length !== 33) throw broken(`${what} is not a point of 33 bytes`);
  return decoding(what, () => secp256k1.Point.fromBytes(bytes));
}
