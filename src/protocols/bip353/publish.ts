import { inputError } from '../../base/errors.js';
import { formatDuration, toSeconds } from '../../base/time.js';
import { Name } from '../../dns/name.js';
import { type Publication, type RecordOptions, toRecordToPublish, toTextRdata } from '../../dns/publish.js';
import { paymentName } from '../../proof/wire.js';
import { parseHrn } from './hrn.js';
import { isLightning, nounOf, type PaymentMethod } from './methods.js';
import { type PaymentOptions, readPaymentRecords } from './records.js';
import type { PaymentProblem } from './uri.js';

export interface HrnRecordOptions extends RecordOptions, PaymentOptions {}

export interface HrnPublication extends Publication<{ readonly bip353: string }> {
  /** The URI's keys whose values were not checked. */
  readonly unknownKeys: readonly string[];
}

const WILDCARD = /^\s*₿?\*(?=@)/;

export interface AdviceOptions {
  /** The record's TTL, in seconds. */
  readonly ttl: number;
  /** For how many seconds every offer must last, if that is more than the TTL. */
  readonly minValidity?: number | undefined;
  readonly at?: Date | undefined;
}

/** BIP 353 asks for "a relatively short" TTL, and gives no figure. This one is most providers' default. */
const MAX_TTL_FOR_ADDRESS = 3600;

/**
 * Makes the record that gives `user@domain` its payment instructions, or with `*@domain` every user. It throws an
 * `input` error, with the code that a payer would get, for a URI that could not be paid.
 *
 * @example
 * const { records, warnings } = recordHrn('alice@example.com', `bitcoin:?lno=${offer}`);
 * console.log(records[0].line);
 */
export function recordHrn(hrn: string, uri: string, options: HrnRecordOptions = {}): HrnPublication {
  const isWildcard = WILDCARD.test(hrn);
  const { user, domain } = parseHrn(isWildcard ? hrn.replace(WILDCARD, 'anyone') : hrn);
  const { reason, methods, warnings, unknownKeys } = readPaymentRecords([toTextRdata(uri)], { ...options, user });
  if (reason) throw inputError(reason.code, reason.message);
  const name = paymentName(isWildcard ? '*' : user, domain);
  const record = toRecordToPublish({ name, domain: Name.fromText(domain), type: 'TXT', value: uri }, options);
  return {
    records: [record],
    unknownKeys,
    warnings: [...warnings, ...advisePublisher(methods, { ttl: record.ttl, at: options.at })],
    check: { name: `${user}@${domain}`, bip353: uri },
  };
}

/**
 * Warns a publisher of ways to pay that do not suit DNS, or will not last.
 *
 * @example
 * const warnings = advisePublisher(readPaymentRecords(rdatas).methods, { ttl: 86_400 });
 */
export function advisePublisher(methods: readonly PaymentMethod[], options: AdviceOptions): PaymentProblem[] {
  return [
    ...methods.flatMap((method) => adviseOnExpiry(method, options)),
    ...adviseOnInvoices(methods),
    ...adviseOnReuse(methods, options),
  ];
}

/** BIP 353, "Records": the record must leave caches before its instructions expire. */
function adviseOnExpiry(
  method: PaymentMethod,
  { ttl, minValidity = 0, at = new Date() }: AdviceOptions,
): PaymentProblem[] {
  if (!isLightning(method) || method.expiresAt === null || method.expired) return [];
  const left = toSeconds(new Date(method.expiresAt)) - toSeconds(at);
  if (left >= Math.max(ttl, minValidity)) return [];
  const limit =
    left < ttl ? `the record’s TTL of ${formatDuration(ttl)}` : `the ${formatDuration(minValidity)} asked for`;
  const message = `the ${nounOf(method)} expires in ${formatDuration(left)}, at ${method.expiresAt}, which is within ${limit}`;
  return [{ code: method.type === 'bolt12' ? 'offer-expiring' : 'invoice-expiring', message }];
}

function adviseOnInvoices(methods: readonly PaymentMethod[]): PaymentProblem[] {
  if (!methods.some(({ type }) => type === 'bolt11')) return [];
  const message =
    'a BOLT 11 invoice can be paid only once, and DNS gives it to every payer; publish an offer under lno=';
  return [{ code: 'invoice-in-dns', message }];
}

/** BIP 353, "Address Reuse" */
function adviseOnReuse(methods: readonly PaymentMethod[], { ttl }: AdviceOptions): PaymentProblem[] {
  if (ttl <= MAX_TTL_FOR_ADDRESS || !methods.some(({ type }) => type === 'onchain')) return [];
  const message = `with a TTL of ${formatDuration(ttl)}, payers reuse the on-chain address long after it is replaced; use a TTL of an hour or less, or a silent-payment address under sp=`;
  return [{ code: 'address-reuse', message }];
}
