/**
 * The rules on payment, wallet and DNSLink records. Each puts the records through the code that resolves them, and a
 * protocol's code is loaded only if a record needs it. The first rules serve live names and zone files alike, and
 * `checkPayments` applies them to one name of a zone file.
 */
import type { Code, OpenCode } from '../base/codes.js';
import type { Question } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import { misplacedRecord, withOneOrigin } from '../dns/publish.js';
import { joinStrings, readable } from '../dns/record.js';
import { formatRdata } from '../dns/text/format.js';
import type { ZoneRecord } from '../dns/text/zone.js';
import { TYPE, typeName } from '../dns/types.js';
import type { Network } from '../protocols/bitcoin/network.js';
import type { WalletAccounts } from '../protocols/wallet/index.js';
import { type Draft, draft, type FindingCode, type Place, type Severity } from './findings.js';
import type { CheckTime } from './options.js';

/** A fault as a protocol's own code reports it. Its `code` becomes the `cause` of a finding. */
export interface Problem {
  readonly code: OpenCode<Code>;
  readonly message: string;
  /** Replaces the usual severity of the finding's code. */
  readonly severity?: Severity;
  /** The type of the set that has the fault, where that is not TXT. */
  readonly set?: number;
  /** The zone text of the record that has the fault. */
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
  /** The offers, addresses and invoices that the URI holds. */
  readonly payees?: readonly string[];
}

export function toDraft(code: FindingCode, question: Question, problem: Problem, place?: Place): Draft {
  const finding = draft(code, question, problem.message, place);
  return { ...finding, severity: problem.severity ?? finding.severity, cause: problem.code };
}

/** Returns the user part of a name of the form `user.user._bitcoin-payment.domain`. */
export async function paymentUserOf(name: Name): Promise<string | undefined> {
  if (!name.key.includes('\x10_bitcoin-payment')) return undefined;
  return (await import('../protocols/bip353/index.js')).paymentUser(String(name));
}

export async function reviewPayment(
  { user, rdatas, ttl }: { user: string; rdatas: readonly Uint8Array[]; ttl: number },
  { time: { now, minValidity }, network }: PaymentSetting,
): Promise<PaymentReview> {
  const { advisePublisher, describeKeys, readPaymentRecords } = await import('../protocols/bip353/index.js');
  const at = new Date(1000 * now);
  const { status, uri, reason, methods, warnings, unknownKeys } = readPaymentRecords(rdatas, { at, network, user });
  const problems: Problem[] = [...warnings, ...advisePublisher(methods, { ttl, minValidity, at })];
  if (unknownKeys.length > 0) {
    problems.push({ code: 'unknown-keys', message: `not checked: ${describeKeys(unknownKeys)}`, severity: 'notice' });
  }
  const payees = methods.map((one) => ('offer' in one ? one.offer : 'invoice' in one ? one.invoice : one.address));
  return { uri, problems, payees, fault: reason && (status === 'refused' ? { ...reason, severity: 'error' } : reason) };
}

export function reviewWallet({ type, accounts, skipped, warnings }: WalletAccounts): Problem[] {
  const unchecked = accounts.filter(({ checksum }) => checksum === 'unchecked').map(({ id }) => id);
  const message = `the checksum of ${unchecked.join(' and ')} is unchecked`;
  return [
    ...skipped.map((one) => ({ ...one, set: TYPE[one.type], message: `${one.data} is skipped: ${one.message}` })),
    ...warnings.map((warning) => ({ ...warning, set: TYPE[type] })),
    ...(unchecked.length > 0 ? [{ code: 'unchecked', message, set: TYPE[type], severity: 'notice' } as const] : []),
  ];
}

export interface ZoneSetting extends PaymentSetting {
  readonly apex: Name;
}

/** One name's records. */
interface Owner {
  readonly name: Name;
  all(type: number): ZoneRecord[];
  rdatas(type: number): Uint8Array[];
}

/**
 * These patterns pick the records that are worth loading a protocol for. They match more than the protocols accept, so
 * that a misspelled name is reported too. The first two are tested against `Name.key`, which is in wire format.
 */
const PAYMENT_NAME = /bitcoin[-_]?payment/;
const DNSLINK_NAME = /^.?_?dns[-_]?link/s;
const WALLET_TEXT = /rfc.?9999|caip|eip155|bip122/i;

const RULES: readonly (readonly [FindingCode, (owner: Owner, setting: ZoneSetting) => Promise<readonly Problem[]>])[] =
  [
    ['bip353-record', checkPaymentName],
    ['dnslink-record', checkDnslink],
    ['wallet-record', checkWallet],
  ];

/** Whether `checkPayments` could have anything to say of a name with this record. It is cheap, and loads nothing. */
export function concernsPayments({ name, type, rdata }: ZoneRecord): boolean {
  if (type !== TYPE.TXT && type !== TYPE.CNAME) return type === TYPE.WALLET;
  return PAYMENT_NAME.test(name.key) || DNSLINK_NAME.test(name.key) || (type === TYPE.TXT && mayHoldAccount([rdata]));
}

/** Checks the TXT, WALLET and CNAME records among `records`, which all belong to one authoritative name of a zone. */
export async function checkPayments(records: readonly ZoneRecord[], setting: ZoneSetting): Promise<Draft[]> {
  const name = records[0]!.name.canonical();
  const all = (type: number): ZoneRecord[] => records.filter((record) => record.type === type);
  const owner = { name, all, rdatas: (type: number) => all(type).map(({ rdata }) => rdata) };
  const findings: Draft[] = [];
  for (const [code, rule] of RULES) {
    for (const problem of await rule(owner, setting)) {
      const { set: type = all(TYPE.TXT).length > 0 ? TYPE.TXT : TYPE.CNAME, data, message } = problem;
      const record = all(type).find(({ rdata }) => data && formatRdata(type, rdata) === data) ?? all(type)[0]!;
      findings.push(toDraft(code, record, { ...problem, message: `${name} ${typeName(type)}: ${message}` }, record));
    }
  }
  return findings;
}

function hasAnswer({ all }: Owner): boolean {
  return all(TYPE.TXT).length + all(TYPE.CNAME).length > 0;
}

async function checkPaymentName(owner: Owner, setting: ZoneSetting): Promise<readonly Problem[]> {
  const { name } = owner;
  if (!PAYMENT_NAME.test(name.key) || !hasAnswer(owner)) return [];
  const bip353 = await import('../protocols/bip353/index.js');
  const misplaced = bip353.checkPaymentName(String(name), String(setting.apex));
  const rdatas = owner.rdatas(TYPE.TXT);
  // A name that only looks like a payment name may have other uses.
  const isMeant =
    rdatas.length === 0
      ? /\._bitcoin|\.user\./.test(String(name))
      : readable(rdatas, joinStrings).some((text) => /bitcoin:|lno1|sp1/i.test(text));
  if (misplaced) return isMeant ? [misplaced] : [];
  const user = await paymentUserOf(name);
  if (user === undefined || rdatas.length === 0) return [];
  const ttl = Math.max(...owner.all(TYPE.TXT).map((record) => record.ttl));
  const { fault, problems } = await reviewPayment({ user, rdatas, ttl }, setting);
  return fault ? [fault] : problems;
}

async function checkDnslink(owner: Owner, { apex }: ZoneSetting): Promise<readonly Problem[]> {
  const { name } = owner;
  if (!/^_?dns[-_]?link\./.test(String(name)) || !hasAnswer(owner)) return [];
  const rdatas = owner.rdatas(TYPE.TXT);
  const { status, problems } = (await import('../protocols/dnslink/index.js')).readDnslinkRecords(rdatas);
  const meant = `_dnslink.${withOneOrigin(name, apex).parent()}`.replace(/\.\.$/, '.');
  if (meant === String(name)) return rdatas.length > 0 ? problems : [];
  // A name that starts with `dnslink` and no underscore may be an ordinary host, unless it holds a link.
  return status !== 'nodata' || String(name).startsWith('_') ? [misplacedRecord(name, meant)] : [];
}

async function checkWallet({ name, rdatas }: Owner, { apex }: ZoneSetting): Promise<readonly Problem[]> {
  const [wallet, txt] = [rdatas(TYPE.WALLET), rdatas(TYPE.TXT)];
  if (wallet.length === 0 && !mayHoldAccount(txt)) return [];
  const found = (await import('../protocols/wallet/index.js')).readWalletRecords({ wallet, txt });
  if (found.accounts.length === 0 || name.equals(apex)) return reviewWallet(found);
  const place: Problem = withOneOrigin(name, apex).equals(apex)
    ? misplacedRecord(name, apex)
    : { code: 'not-at-apex', message: `accounts belong at the apex, ${apex}` };
  return [...reviewWallet(found), { ...place, set: TYPE[found.type] }];
}

function mayHoldAccount(txt: readonly Uint8Array[]): boolean {
  return readable(txt, joinStrings).some((text) => WALLET_TEXT.test(text));
}
