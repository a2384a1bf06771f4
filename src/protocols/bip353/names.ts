/** The DNS names of payment instructions, and the ways in which publishers misspell them. */
import { toLatin1 } from '../../base/bytes.js';
import { attempt, DnsproofError } from '../../base/errors.js';
import { Name } from '../../dns/name.js';
import { misplacedRecord, withOneOrigin } from '../../dns/publish.js';
import { findMisplaced } from '../../proof/misplaced.js';
import type { ProveOptions } from '../../proof/prove.js';
import { readPaymentRecords } from './records.js';
import type { PaymentProblem } from './uri.js';

const MARKER = /^_?bitcoin[-_]?payments?$/;
const MISSPELLINGS = ['_bitcoin-payment', 'user._bitcoin_payment', '_bitcoin_payment', 'user.bitcoin-payment'];

/**
 * Looks for a URI under the usual misspellings of a payment name. `proof` is the one that shows it to have none.
 *
 * @example
 * const { name, proof, status } = await resolveHrn(hrn, { source });
 * if (status === 'nxdomain') console.log(await findMisplacedUri(name, proof, { source }));
 */
export function findMisplacedUri(
  name: string,
  proof: Uint8Array,
  options: Omit<ProveOptions, 'type'>,
): Promise<PaymentProblem[]> {
  const guesses = MISSPELLINGS.map((middle) =>
    attempt(() => Name.fromText(name.replace('.user._bitcoin-payment.', `.${middle}.`))),
  ).filter((guess): guess is Name => !(guess instanceof DnsproofError));
  const isMeant = (rdatas: readonly Uint8Array[]): boolean => readPaymentRecords(rdatas).status !== 'nodata';
  return findMisplaced({ name: Name.fromText(name), proof, guesses, isMeant }, options);
}

/**
 * Says where a record belongs, if its name in the zone `origin` is nearly a payment name.
 *
 * @example
 * checkPaymentName('alice._bitcoin-payment.example.com', 'example.com')?.message;
 */
export function checkPaymentName(name: string, origin: string): PaymentProblem | undefined {
  const found = Name.fromText(name).canonical();
  const single = withOneOrigin(found, Name.fromText(origin));
  const labels = single.labels().map(toLatin1);
  const at = labels.map((label) => MARKER.test(label)).lastIndexOf(true);
  if (at < 0) return undefined;
  const userCount = /^_?users?$/.test(labels[at - 1] ?? '') ? at - 1 : at;
  const user = String(single.rebase(single.ancestor(labels.length - userCount), Name.ROOT));
  const meant = `${userCount > 0 ? user : 'USER.'}user._bitcoin-payment.${single.ancestor(labels.length - at - 1)}`;
  return meant === String(found) ? undefined : misplacedRecord(found, meant);
}
