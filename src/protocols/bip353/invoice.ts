/** BOLT 11 invoices. Route hints are left to the node that pays. */

import { bech32 } from '@scure/base';
import { loadSecp256k1 } from '#lazy/secp256k1';
import { concatBytes, fromUtf8, toHex, toUtf8 } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { requireNetwork } from '../bitcoin/address.js';
import { type Network, networksWhere } from '../bitcoin/network.js';
import { findUnknownFeature, INVOICE_FEATURES } from '../lightning/features.js';
import { type Amount, MILLISATOSHIS_PER_BTC, toAmount } from './amount.js';
import { type Expiry, toExpiry } from './expiry.js';
import { ALPHABET } from './offer.js';

/** What a BOLT 11 invoice says. Its description is the recipient's: escape it before showing it. */
export interface Invoice extends Expiry {
  readonly description: string | null;
  readonly amount: Amount | null;
  /** In hex. */
  readonly paymentHash: string;
  /** The id of the node that signed it, in hex. Null where nodes would differ on that. */
  readonly payee: string | null;
}

const TAG = {
  paymentHash: 1,
  features: 5,
  expiry: 6,
  description: 13,
  secret: 16,
  payee: 19,
  descriptionHash: 23,
  finalCltvDelta: 24,
} as const;
const FIXED_LENGTH: Readonly<Record<number, number>> = {
  [TAG.paymentHash]: 52,
  [TAG.secret]: 52,
  [TAG.descriptionHash]: 52,
  [TAG.payee]: 53,
};
/** These hold numbers, which must not start with a zero. */
const MINIMAL: readonly number[] = [TAG.expiry, TAG.finalCltvDelta, TAG.features];
const DIVISOR: Readonly<Record<string, bigint>> = { m: 10n ** 3n, u: 10n ** 6n, n: 10n ** 9n, p: 10n ** 12n };
const TIMESTAMP_WORDS = 7;
const SIGNATURE_WORDS = 104;
const DEFAULT_EXPIRY = 3600n;

/** Checks an invoice's checksum, network, fields and signature. `now` is in Unix seconds. */
export function decodeInvoice(text: string, network: Network, now: number): Invoice {
  const decoded = bech32.decodeUnsafe(text, false);
  if (!decoded) throw invalid('its checksum or its mix of cases is wrong');
  const [, prefix, digits, multiplier = ''] = /^([a-z]+)(?:(\d+)([munp])?)?$/.exec(decoded.prefix) ?? [];
  const networks = networksWhere(({ invoice }) => invoice === prefix);
  if (networks.length === 0) throw invalid('it does not start with a Bitcoin network and an amount');
  requireNetwork('the BOLT 11 invoice', networks, network);

  const words = Uint8Array.from(decoded.words);
  if (words.length < TIMESTAMP_WORDS + SIGNATURE_WORDS) throw invalid('it is too short');
  const signed = words.subarray(0, -SIGNATURE_WORDS);
  const fields = attempt(() => readFields(new Reader(signed, 'its data', TIMESTAMP_WORDS)));
  if (fields instanceof DnsproofError) throw invalid(fields.message);
  const bytesOf = (tag: number): Uint8Array | undefined => (fields.has(tag) ? toBytes(fields.get(tag)!) : undefined);
  const paymentHash = bytesOf(TAG.paymentHash);
  if (!paymentHash || !fields.has(TAG.secret)) throw invalid('it lacks a payment hash or a payment secret');
  if (fields.has(TAG.description) === fields.has(TAG.descriptionHash)) throw invalid('it needs one description');
  const description = fields.has(TAG.description) ? fromUtf8(bytesOf(TAG.description)!) : null;
  if (description === undefined) throw invalid('its description is not UTF-8');

  const message = concatBytes([toUtf8(decoded.prefix), toBytes(signed, Math.ceil)]);
  const lifetime = fields.has(TAG.expiry) ? toNumber(fields.get(TAG.expiry)!) : DEFAULT_EXPIRY;
  const invoice = {
    description,
    amount: digits ? readAmount(digits, multiplier) : null,
    paymentHash: toHex(paymentHash),
    payee: findPayee(toBytes(words.subarray(-SIGNATURE_WORDS)), message, bytesOf(TAG.payee)),
    ...toExpiry(toNumber(words.subarray(0, TIMESTAMP_WORDS)) + lifetime, now),
  };
  const feature = findUnknownFeature(fields.get(TAG.features), INVOICE_FEATURES, 5);
  if (feature === undefined) return invoice;
  throw inputError('unsupported-method', `the BOLT 11 invoice requires feature ${feature}, which is unknown`);
}

/** Of several fields with one tag, the first is the preferred one. */
function readFields(reader: Reader): Map<number, Uint8Array> {
  const fields = new Map<number, Uint8Array>();
  while (reader.remaining > 0) {
    const tag = reader.u8();
    const value = reader.take(32 * reader.u8() + reader.u8());
    checkLength(tag, value);
    if (!fields.has(tag)) fields.set(tag, value);
  }
  return fields;
}

/** BOLT 11, "Tagged Fields". Readers that skip such a field and readers that take it would pay differently. */
function checkLength(tag: number, value: Uint8Array): void {
  const field = `its ${ALPHABET[tag]} field`;
  const length = FIXED_LENGTH[tag] ?? value.length;
  if (value.length !== length) throw inputError('bad-invoice', `${field} has length ${value.length}, not ${length}`);
  if (MINIMAL.includes(tag) && value[0] === 0) throw inputError('bad-invoice', `${field} is padded with zeros`);
}

function readAmount(digits: string, multiplier: string): Amount {
  const scaled = BigInt(digits) * MILLISATOSHIS_PER_BTC;
  const divisor = DIVISOR[multiplier] ?? 1n;
  if (scaled % divisor !== 0n) throw invalid('its amount is not a whole number of millisatoshis');
  return toAmount(scaled / divisor);
}

/** The signature is R, S and a recovery id. A key that the invoice names is used instead of recovery. */
function findPayee(signature: Uint8Array, message: Uint8Array, named: Uint8Array | undefined): string | null {
  const secp256k1 = loadSecp256k1();
  const compact = signature.subarray(0, 64);
  try {
    if (!named) {
      const recovered = secp256k1.recoverPublicKey(Uint8Array.of(signature[64]!, ...compact), message);
      // A high S is allowed here, but gives another key to a node that lowers it first.
      return secp256k1.Signature.fromBytes(compact).hasHighS() ? null : toHex(recovered);
    }
    if (secp256k1.verify(compact, message, named)) return toHex(named);
  } catch {
    // No key can have made it.
  }
  throw invalid('its signature is wrong');
}

/** Five-bit words as bytes. Fields drop the bits left over, and the signed data pads them. */
function toBytes(words: Uint8Array, round = Math.floor): Uint8Array {
  const padded = [...words, ...new Array<number>(7 - ((words.length + 7) % 8)).fill(0)];
  return bech32.fromWords(padded).subarray(0, round((5 * words.length) / 8));
}

function toNumber(words: Uint8Array): bigint {
  return words.reduce((value, word) => (value << 5n) | BigInt(word), 0n);
}

function invalid(cause: string): DnsproofError {
  return inputError('bad-invoice', `the BOLT 11 invoice is not valid: ${cause}`);
}
