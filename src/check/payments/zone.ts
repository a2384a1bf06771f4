/** Puts one name's payment, wallet and DNSLink records through the code that resolves them. */
import type { Name } from '../../dns/name.js';
import { misplacedRecord, withOneOrigin } from '../../dns/publish.js';
import { joinStrings, readable } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE, typeName } from '../../dns/types.js';
import type { Draft, FindingCode } from '../findings.js';
import { type PaymentSetting, type Problem, paymentUserOf, reviewPayment, reviewWallet, toDraft } from './rules.js';

export interface ZoneSetting extends PaymentSetting {
  readonly apex: Name;
}

/** One name's records. */
interface Owner {
  readonly name: Name;
  all(type: number): ZoneRecord[];
  rdatas(type: number): Uint8Array[];
}

/** These are wider than what each protocol takes for an attempt, so that it misses nothing. The names' are for keys. */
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

/** `records` are those of one name that the zone answers for. Its TXT, WALLET and CNAME records count. */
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
  const bip353 = await import('../../protocols/bip353/index.js');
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
  const { status, problems } = (await import('../../protocols/dnslink/index.js')).readDnslinkRecords(rdatas);
  const meant = `_dnslink.${withOneOrigin(name, apex).parent()}`.replace(/\.\.$/, '.');
  if (meant === String(name)) return rdatas.length > 0 ? problems : [];
  // Without its underscore, it may be a host like any other.
  return status !== 'nodata' || String(name).startsWith('_') ? [misplacedRecord(name, meant)] : [];
}

async function checkWallet({ name, rdatas }: Owner, { apex }: ZoneSetting): Promise<readonly Problem[]> {
  const [wallet, txt] = [rdatas(TYPE.WALLET), rdatas(TYPE.TXT)];
  if (wallet.length === 0 && !mayHoldAccount(txt)) return [];
  const found = (await import('../../protocols/wallet/index.js')).readWalletRecords({ wallet, txt });
  if (found.accounts.length === 0 || name.equals(apex)) return reviewWallet(found);
  const place = withOneOrigin(name, apex).equals(apex)
    ? misplacedRecord(name, apex)
    : { code: 'not-at-apex', message: `accounts belong at the apex, ${apex}` };
  return [...reviewWallet(found), { ...place, set: TYPE[found.type] }];
}

function mayHoldAccount(txt: readonly Uint8Array[]): boolean {
  return readable(txt, joinStrings).some((text) => WALLET_TEXT.test(text));
}
