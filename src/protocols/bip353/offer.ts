/** BOLT 12 offers. */
import { bech32 } from '@scure/base';
import { fromUtf8, toHex } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { networksWhere } from '../bitcoin/network.js';
import { readBlindedPath, readPoint } from '../lightning/blinded-path.js';
import { findUnknownFeature } from '../lightning/features.js';
import { readTlvStream, readTruncated, type TlvStream } from '../lightning/tlv.js';
import { type Amount, toAmount } from './amount.js';
import { type Expiry, toExpiry } from './expiry.js';

/** What a BOLT 12 offer says. Its texts are the recipient's: escape them before showing them. */
export interface Offer extends Expiry {
  readonly description: string | null;
  readonly issuer: string | null;
  /** The issuer's node id, in hex. */
  readonly issuerId: string | null;
  /** The price of one item. Null if the payer chooses, or if the price is in another currency. */
  readonly amount: Amount | null;
  /** A price in an ISO 4217 currency, counted in its minor unit, such as cents. */
  readonly currencyAmount: { readonly currency: string; readonly minorUnits: string } | null;
  /** Each is a network's name, or the `chain_hash` in hex of a chain that is not Bitcoin's. */
  readonly chains: readonly string[];
  /** The most items in one invoice. `"0"` means no limit. */
  readonly quantityMax: string | null;
  /** How many blinded paths lead to the issuer. */
  readonly paths: number;
}

const FIELD = {
  chains: 2n,
  metadata: 4n,
  currency: 6n,
  amount: 8n,
  description: 10n,
  features: 12n,
  absolute_expiry: 14n,
  paths: 16n,
  issuer: 18n,
  quantity_max: 20n,
  issuer_id: 22n,
} as const;

/** Bech32's. */
export const ALPHABET = 'qpzry9x8gf2tvdw0s3jn54khce6mua7l';

/** Applies BOLT 12's rules for a reader. `now` is in Unix seconds. */
export function decodeOffer(text: string, now: number): Offer {
  const offer = attempt(() => readOffer(readTlvStream(new Reader(toBytes(text), 'its data')), now));
  if (!(offer instanceof DnsproofError)) return offer;
  if (offer.code === 'unsupported-method') throw offer;
  throw inputError('bad-offer', `the BOLT 12 offer is not valid: ${offer.message}`);
}

/** The text is bech32 with no checksum, which @scure/base does not read. */
function toBytes(text: string): Uint8Array {
  const joined = text.replace(/(?<=[a-z\d])\+\s*(?=[a-z\d])/gi, '');
  if (/[^a-z\d]/i.test(joined)) throw invalid('it holds a character that is not bech32');
  if (/[a-z]/.test(joined) && /[A-Z]/.test(joined)) throw invalid('it mixes upper and lower case');
  if (!/^lno1/i.test(joined)) throw invalid('it does not start with lno1');
  const words = [...joined.slice(4).toLowerCase()].map((char) => ALPHABET.indexOf(char));
  if (words.includes(-1)) throw invalid('it holds a character that is not bech32');
  const bytes = bech32.fromWordsUnsafe(words);
  if (!bytes) throw invalid('it ends in the middle of a byte');
  return bytes;
}

function readOffer(stream: TlvStream, now: number): Offer {
  const field = <T>(name: keyof typeof FIELD, read: (reader: Reader) => T): T | undefined => {
    const value = stream.get(FIELD[name]);
    if (!value) return undefined;
    const reader = new Reader(value, `offer_${name}`);
    const result = read(reader);
    reader.end();
    return result;
  };
  const chains = field('chains', (reader) => readAll(reader, readChain)) ?? ['mainnet'];
  const currency = field('currency', readText);
  const amount = field('amount', readNumber);
  const description = field('description', readText);
  const paths = field('paths', (reader) => readAll(reader, readBlindedPath)) ?? [];
  const issuerId = field('issuer_id', readPoint);
  if (chains.length === 0) throw invalid('it lists no chain');
  if (amount === 0n) throw invalid('its amount is zero');
  if (amount !== undefined && description === undefined) throw invalid('it has an amount and no description');
  if (currency !== undefined && amount === undefined) throw invalid('it has a currency and no amount');
  if (currency !== undefined && !/^[A-Z]{3}$/.test(currency)) throw invalid('its currency is no ISO 4217 code');
  if (!issuerId && paths.length === 0) throw invalid('it has neither an issuer id nor a path');
  const offer = {
    description: description ?? null,
    issuer: field('issuer', readText) ?? null,
    issuerId: issuerId ? toHex(issuerId) : null,
    amount: amount && !currency ? toAmount(amount) : null,
    currencyAmount: currency ? { currency, minorUnits: String(amount) } : null,
    chains,
    quantityMax: field('quantity_max', readNumber)?.toString() ?? null,
    paths: paths.length,
    ...toExpiry(field('absolute_expiry', readNumber), now),
  };
  checkUnknown(stream);
  return offer;
}

/** An even type or feature bit must be understood. No feature bit is defined for offers. */
function checkUnknown(stream: TlvStream): void {
  const types = [...stream.keys()];
  const outside = types.find((type) => !(type >= 1 && type <= 79) && !(type >= 1e9 && type < 2e9));
  if (outside !== undefined) throw invalid(`field ${outside} does not belong in an offer`);
  const known: readonly bigint[] = Object.values(FIELD);
  const type = types.find((each) => each % 2n === 0n && !known.includes(each));
  if (type !== undefined) throw unsupported(`field ${type}`);
  const feature = findUnknownFeature(stream.get(FIELD.features), []);
  if (feature !== undefined) throw unsupported(`feature ${feature}`);
}

function readAll<T>(reader: Reader, read: (reader: Reader) => T): T[] {
  const items: T[] = [];
  while (reader.remaining > 0) items.push(read(reader));
  return items;
}

function readChain(reader: Reader): string {
  const hash = reader.take(32);
  const displayed = toHex(Uint8Array.from(hash).reverse());
  return networksWhere(({ genesis }) => genesis === displayed)[0] ?? toHex(hash);
}

function readNumber(reader: Reader): bigint {
  return readTruncated(reader, 8);
}

function readText(reader: Reader): string {
  const text = fromUtf8(reader.rest());
  if (text === undefined) throw reader.malformed('it is not UTF-8', 0);
  return text;
}

function invalid(cause: string): DnsproofError {
  return inputError('bad-offer', cause);
}

function unsupported(what: string): DnsproofError {
  return inputError('unsupported-method', `the BOLT 12 offer requires ${what}, which is unknown`);
}
