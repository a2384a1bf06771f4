/** BIP 353's rules for a TXT set. */
import { toHex } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { toSeconds } from '../../base/time.js';
import { joinStrings } from '../../dns/record.js';
import { type Network, parseNetwork } from '../bitcoin/network.js';
import { fitsOffer } from './hrn.js';
import type { Setting } from './methods.js';
import { findNearMiss } from './near-miss.js';
import { SCHEME } from './parameters.js';
import { type PaymentProblem, type PaymentRequest, parseUri } from './uri.js';

export interface PaymentOptions {
  /** The network that every method must be for. The default is mainnet. */
  readonly network?: Network | undefined;
  /** The time against which expiry is judged. The default is now. */
  readonly at?: Date | undefined;
}

export interface ReadingOptions extends PaymentOptions {
  /** The name's user, to tell whether an offer can be paid under that name. */
  readonly user?: string | undefined;
  /** False spares the work of finding what a wrong record was meant to be. */
  readonly mend?: boolean | undefined;
}

/** What BIP 353 makes of a TXT set. */
export interface PaymentInstructions extends PaymentRequest {
  /** `nodata` if no record starts with `bitcoin:`, and `refused` if the set must not be used. */
  readonly status: 'secure' | 'nodata' | 'refused';
  /** The URI exactly as published. Null unless the status is `secure`. */
  readonly uri: string | null;
  /** Present unless the status is `secure`. */
  readonly reason?: PaymentProblem;
}

export const NO_INSTRUCTIONS = {
  uri: null,
  methods: [],
  amount: null,
  label: null,
  message: null,
  pop: null,
  unknownKeys: [],
  warnings: [],
} as const;

/**
 * Applies BIP 353 to the RDATA of a TXT set, with no DNS. It proves nothing: use it on records that you publish, and
 * `resolveHrn` on anyone else's.
 *
 * @example
 * const { status, reason, warnings } = readPaymentRecords(rdatas, { network: 'signet' });
 */
export function readPaymentRecords(rdatas: readonly Uint8Array[], options: ReadingOptions = {}): PaymentInstructions {
  if (!Array.isArray(rdatas) || !rdatas.every((rdata) => rdata instanceof Uint8Array)) {
    throw usageError('bad-argument', 'the records must be an array of Uint8Array');
  }
  const { at = new Date() } = options;
  if (!(at instanceof Date) || Number.isNaN(at.getTime()))
    throw usageError('bad-argument', '`at` must be a valid Date');
  const setting = { network: parseNetwork(options.network), now: toSeconds(at) };
  // A record given twice is one record (RFC 2181 section 5). The same text cut differently is two.
  const distinct = new Map(rdatas.map((rdata) => [toHex(rdata), rdata]));
  const texts = attempt(() => [...distinct.values()].map(readText));
  if (texts instanceof DnsproofError) return unusable('refused', texts);
  const found = readTexts(texts, setting, options.mend === false ? () => undefined : findNearMiss);
  return { ...found, warnings: [...found.warnings, ...checkUser(found, options.user)] };
}

/** BIP 353, "Resolution" */
function readTexts(texts: readonly string[], setting: Setting, mend: typeof findNearMiss): PaymentInstructions {
  const uris = texts.filter((text) => SCHEME.test(text));
  const [uri] = uris;
  if (uri === undefined) {
    const reason: PaymentProblem = {
      code: 'no-payment-record',
      message: 'no TXT record at the name starts with "bitcoin:"',
    };
    return unusable('nodata', reason, mend(texts, setting));
  }
  if (uris.length > 1) {
    const message = `${uris.length} TXT records start with "bitcoin:", and BIP 353 allows only one`;
    return unusable('refused', { code: 'multiple-uris', message });
  }
  const request = attempt(() => parseUri(uri, setting));
  if (request instanceof DnsproofError) return unusable('refused', request, mend(texts, setting));
  const miss = mend(texts, setting, request);
  const lost = miss ? [{ ...miss, message: `wallets miss part of the URI: ${miss.message}` }] : [];
  return { status: 'secure', uri, ...request, warnings: [...request.warnings, ...lost] };
}

function unusable(
  status: 'nodata' | 'refused',
  { code, message }: PaymentProblem,
  miss?: PaymentProblem,
): PaymentInstructions {
  const hint = miss ? `. ${status === 'nodata' ? 'One' : 'The record'} is nearly right, but ${miss.message}` : '';
  return { status, ...NO_INSTRUCTIONS, reason: { code, message: message + hint } };
}

/** A wildcard stands for users of every kind. */
function checkUser({ methods }: PaymentRequest, user = '*'): PaymentProblem[] {
  if (fitsOffer(user.replace(/^\*(?=\.|$)/, '')) || !methods.some(({ type }) => type === 'bolt12')) return [];
  const message = `BOLT 12 allows only letters, digits, "-", "_" and "." in a name, so the offer cannot be paid as ${quote(user)}`;
  return [{ code: 'name-unfit-for-offer', message }];
}

/** A record that does not parse might be a second URI, so it cannot be ignored. */
function readText(rdata: Uint8Array): string {
  const text = attempt(() => joinStrings(rdata));
  if (text instanceof DnsproofError) throw inputError('malformed-record', text.message);
  return text;
}
