/** The rules on payment and wallet records, for live names and zone files alike. Each protocol loads only if needed. */
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import type { Network } from '../../protocols/bitcoin/network.js';
import type { WalletAccounts } from '../../protocols/wallet/index.js';
import { type Draft, draft, type FindingCode, type Place, type Severity } from '../findings.js';
import type { CheckTime } from '../options.js';

export interface Problem {
  readonly code: string;
  readonly message: string;
  /** Where it is not that of the finding's code. */
  readonly severity?: Severity;
  /** The record that it is about, if not the TXT set. `data` is its text. */
  readonly set?: number;
  readonly data?: string;
}

export interface PaymentSetting {
  readonly time: CheckTime;
  readonly network: Network | undefined;
}

export interface PaymentReview {
  /** Null if the name cannot be paid, and then `fault` says why. */
  readonly uri: string | null;
  readonly fault?: Problem | undefined;
  readonly problems: readonly Problem[];
}

export function toDraft(code: FindingCode, question: Question, problem: Problem, place?: Place): Draft {
  const finding = draft(code, question, problem.message, place);
  return { ...finding, severity: problem.severity ?? finding.severity, cause: problem.code };
}

/** The user, if the name is `user.user._bitcoin-payment.domain`. */
export async function paymentUserOf(name: Name): Promise<string | undefined> {
  if (!name.key.includes('\x10_bitcoin-payment')) return undefined;
  return (await import('../../protocols/bip353/index.js')).paymentUser(String(name));
}

export async function reviewPayment(
  { user, rdatas, ttl }: { user: string; rdatas: readonly Uint8Array[]; ttl: number },
  { time: { now, minValidity }, network }: PaymentSetting,
): Promise<PaymentReview> {
  const { advisePublisher, describeKeys, readPaymentRecords } = await import('../../protocols/bip353/index.js');
  const at = new Date(1000 * now);
  const { status, uri, reason, methods, warnings, unknownKeys } = readPaymentRecords(rdatas, { at, network, user });
  const problems: Problem[] = [...warnings, ...advisePublisher(methods, { ttl, minValidity, at })];
  if (unknownKeys.length > 0) {
    problems.push({ code: 'unknown-keys', message: `not checked: ${describeKeys(unknownKeys)}`, severity: 'notice' });
  }
  return { uri, problems, fault: reason && (status === 'refused' ? { ...reason, severity: 'error' } : reason) };
}

export function reviewWallet({ type, accounts, skipped, warnings }: WalletAccounts): Problem[] {
  const unchecked = accounts.filter(({ checksum }) => checksum === 'unchecked').map(({ id }) => id);
  const message = `the checksum of ${unchecked.join(' and ')} is unchecked`;
  return [
    ...skipped.map((one) => ({ ...one, set: TYPE[one.type], message: `${one.data} is skipped: ${one.message}` })),
    ...warnings.map((warning) => ({ ...warning, set: TYPE[type] })),
    ...(unchecked.length > 0 ? [{ code: 'unchecked', message, set: TYPE[type], severity: 'notice' as const }] : []),
  ];
}
