/** Turns what is expected of a name into look-ups. Payment, wallet and DNSLink records go through their users' code. */

import { fromHex } from '../../base/bytes.js';
import type { ErrorCode } from '../../base/codes.js';
import { listFirst, quote } from '../../base/text.js';
import { followAliases } from '../../dns/aliases.js';
import { isHrn, parseName } from '../../dns/idna.js';
import { formatQuestion, type Question, RCODE } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { canonicalRdata } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import { parseType, TYPE } from '../../dns/types.js';
import type { Evaluation } from '../../proof/evaluate.js';
import { type ProveOptions, proveQuestion } from '../../proof/prove.js';
import { parseQuestion } from '../../proof/request.js';
import type { ProofSource } from '../../proof/source.js';
import type { Network } from '../../protocols/bitcoin/network.js';
import { type Draft, draft } from '../findings.js';
import type { CheckTime } from '../options.js';
import { type PaymentReview, paymentUserOf, reviewPayment, reviewWallet, toDraft } from '../payments.js';
import { answerOf, isMissing } from './answers.js';
import { expectServers, type ServerOptions } from './dane.js';
import { type Complain, type NameCheck, parseAt, recordMatcher } from './entry.js';

/** One thing that is expected of a name. It becomes one subject of the report. */
export interface Expectation {
  readonly subject: string;
  /** The first question to ask. The zone that answers it is taken to be the operator's own, and is checked too. */
  readonly question: Question;
  /** Whether a proof that the name is unsigned is a good answer to `question`. */
  readonly allowsUnsigned?: boolean;
  /**
   * Compares the proven answer to `question` with what is expected. It may put more questions to `options.source`. It
   * need not report their broken chains, since the caller checks the chain of every question that was put.
   */
  compare(evaluation: Evaluation, options: CompareOptions): Promise<Draft[]>;
}

interface CompareOptions extends Omit<ProveOptions, 'type'> {
  readonly time: CheckTime;
  /** The same source, for guesses at where a missing record was put by mistake. Its answers' chains are not checked. */
  readonly guessSource: ProofSource;
}

const MAX_SHOWN_LENGTH = 400;
const MAX_LISTED_RECORDS = 5;

export async function toExpectations(
  entry: NameCheck,
  complain: Complain,
  options: ServerOptions & { readonly network?: Network | undefined },
): Promise<Expectation[]> {
  const { type, records, absent } = entry;
  if (entry.unsigned) return [expectUnsigned(parseQuestion(entry.name, type ?? TYPE.SOA), type !== undefined, records)];
  const uses = [...(await expectPayments(entry, complain, options.network)), ...expectServers(entry, options)];
  if (isHrn(entry.name) || (type === undefined && uses.length > 0)) return uses;
  const question = parseQuestion(entry.name, type ?? TYPE.SOA);
  const plain = absent
    ? expectAbsent(question, type === undefined)
    : expectRecords(question, type !== undefined, records);
  return [plain, ...uses];
}

function expectRecords(question: Question, isRequired: boolean, records: readonly string[] | undefined): Expectation {
  const subject = formatQuestion(question);
  const compare = async (evaluation: Evaluation): Promise<Draft[]> => {
    const owner = evaluation.hops.at(-1)?.to ?? question.name;
    if (isMissing(evaluation)) return [draft('no-such-name', question, `${owner} is proven not to exist`)];
    const rdatas = answerOf(evaluation);
    if (rdatas.length === 0) return isRequired ? [draft('no-records', question, `${subject} is proven absent`)] : [];
    return compareRecords(question, rdatas, records);
  };
  return { subject, question, compare };
}

function compareRecords(question: Question, rdatas: readonly Uint8Array[], records?: readonly string[]): Draft[] {
  if (!records) return [];
  const matchers = records.map((text) => recordMatcher(question.type, text));
  const missing = records.filter((_, i) => !rdatas.some(matchers[i]!));
  const unexpected = rdatas.filter((rdata) => !matchers.some((matches) => matches(rdata)));
  if (missing.length + unexpected.length === 0) return [];
  const shown = unexpected.map((rdata) => formatRdata(question.type, rdata));
  return [draft('records-mismatch', question, `${formatQuestion(question)} ${difference(missing, shown)}`)];
}

/** Nothing proves an unsigned name's records, so they are compared as the resolver sent them. */
function expectUnsigned(question: Question, isRequired: boolean, records: readonly string[] | undefined): Expectation {
  const { subject, compare: compareProven } = expectRecords(question, isRequired, records);
  const compare: Expectation['compare'] = async (evaluation, options) => {
    if (evaluation.status !== 'insecure') {
      const message = `${subject} is listed as unsigned, but DNSSEC covers it; remove "unsigned" if that is meant`;
      return [...(await compareProven(evaluation, options)), draft('not-unsigned', question, message)];
    }
    const { received, reply } = await (options.source as ProofSource).fetchProof(question, options);
    if (reply?.message.rcode === RCODE.NXDOMAIN) {
      return [draft('no-such-name', question, `the unsigned ${question.name} does not exist`)];
    }
    if (!isRequired) return [];
    const rdatas = followAliases(received ?? [], question).answers.map(({ type, rdata }) =>
      canonicalRdata(type, rdata),
    );
    if (rdatas.length > 0) return compareRecords(question, rdatas, records);
    const cause = received ? 'has no records' : 'cannot be read from a source that sends only proofs; ask a resolver';
    return [draft('no-records', question, `the unsigned ${subject} ${cause}`)];
  };
  return { subject, question, compare, allowsUnsigned: true };
}

function expectAbsent(question: Question, isWholeName: boolean): Expectation {
  const about = isWholeName ? String(question.name) : formatQuestion(question);
  const compare = async (evaluation: Evaluation): Promise<Draft[]> => {
    // An alias whose target is missing gives `nxdomain` too, but the alias itself exists.
    const holds = isWholeName ? isMissing(evaluation) && evaluation.hops.length === 0 : evaluation.status !== 'secure';
    return holds ? [] : [draft('not-absent', question, `${about} exists, and is expected to be absent`)];
  };
  return { subject: `${about} absent`, question, compare };
}

/** A payment name is held to BIP 353 whether it is listed as `user@domain` or as the DNS name behind that. */
async function expectPayments(entry: NameCheck, complain: Complain, network?: Network): Promise<Expectation[]> {
  const { type = TYPE.TXT, absent, wallet, dnslink } = entry;
  if (isHrn(entry.name)) {
    const { parseHrn } = await import('../../protocols/bip353/index.js');
    const { hrn, user, name } = parseAt(['name'], complain, () => parseHrn(entry.name));
    return [expectPayment({ label: hrn, user, name: parseName(name) }, entry, network)];
  }
  const name = parseName(entry.name);
  const user = !absent && parseType(type) === TYPE.TXT ? await paymentUserOf(name) : undefined;
  return [
    ...(user === undefined ? [] : [expectPayment({ label: `${name} payment`, user, name }, entry, network)]),
    ...(wallet ? [expectWallet(name, wallet)] : []),
    ...(dnslink ? [parseAt(['name'], complain, () => expectDnslink(name, dnslink))] : []),
  ];
}

function expectPayment(
  { label, user, name }: { label: string; user: string; name: Name },
  { absent, bip353: expected }: NameCheck,
  network: Network | undefined,
): Expectation {
  const question = { name, type: TYPE.TXT };
  const compare: Expectation['compare'] = async (_, { time, guessSource, ...options }) => {
    const { verdict, proof } = await proveQuestion(question, { ...options, strictTime: true });
    const { status, records, reason = { code: absence(status), message: 'it is proven to have no record' } } = verdict;
    const rdatas = records.map(({ rdata }) => fromHex(rdata)!);
    const {
      uri,
      fault,
      problems,
      payees = [],
    }: PaymentReview = records[0]
      ? await reviewPayment({ user, rdatas, ttl: records[0].ttl }, { time, network })
      : { uri: null, fault: reason, problems: [] };
    const isAbsent = status === 'nxdomain' || status === 'nodata' || fault?.code === 'no-payment-record';
    if (absent)
      return isAbsent
        ? []
        : [draft('not-absent', question, `${label} has payment records, and is expected to have none`)];

    const { findMisplacedUri } = await import('../../protocols/bip353/index.js');
    const strays = isAbsent ? await findMisplacedUri(String(name), proof!, { ...options, source: guessSource }) : [];
    const findings = [...problems, ...strays].map((problem) =>
      toDraft('bip353-record', question, { ...problem, message: `${label}: ${problem.message}` }),
    );
    if (uri === null) {
      const message = `${label} cannot be paid: ${fault!.message}`;
      return [toDraft('bip353-mismatch', question, { code: fault!.code, message }), ...findings];
    }
    if (expected === undefined || uri === expected || payees.some((one) => isSamePayee(one, expected))) return findings;
    const mismatch = /^bitcoin:/i.test(expected)
      ? `is ${contrast(uri, expected)}`
      : `cannot be paid by ${quote(expected, MAX_SHOWN_LENGTH)}: it is ${quote(uri, MAX_SHOWN_LENGTH)}`;
    return [draft('bip353-mismatch', question, `${label} ${mismatch}`), ...findings];
  };
  return { subject: absent ? `${label} absent` : label, question, compare };
}

/** Bech32 may be written in capitals throughout, as in a QR code. Base58 addresses mix the cases, and must be equal. */
function isSamePayee(found: string, expected: string): boolean {
  const fold = (text: string): string => (text === text.toUpperCase() ? text.toLowerCase() : text);
  return fold(found) === fold(expected);
}

function expectWallet(name: Name, expected: readonly string[]): Expectation {
  const question = { name, type: TYPE.WALLET };
  const compare: Expectation['compare'] = async (_, options) => {
    const { resolveWallet } = await import('../../protocols/wallet/index.js');
    let found = await resolveWallet(String(name), options);
    const { status, accounts, reason } = found;
    if (status === 'bogus' || status === 'insecure') return [toDraft('wallet-mismatch', question, reason!)];
    if (status !== 'secure')
      found = await resolveWallet(String(name), { ...options, source: options.guessSource, findMisplaced: true });
    const ids = accounts.map(({ id }) => id);
    const fault = difference(
      expected.filter((id) => !ids.includes(id)),
      ids.filter((id) => !expected.includes(id)),
    );
    return [
      ...(fault ? [draft('wallet-mismatch', question, `the wallet of ${name} ${fault}`)] : []),
      ...reviewWallet(found).map((problem) => toDraft('wallet-record', question, problem)),
    ];
  };
  return { subject: `${name} wallet`, question, compare };
}

function expectDnslink(name: Name, expected: string): Expectation {
  const domain = name.key.startsWith('\x08_dnslink') ? name.parent() : name;
  const question = { name: domain.child('_dnslink'), type: TYPE.TXT };
  const compare: Expectation['compare'] = async (_, options) => {
    const { resolveDnslink } = await import('../../protocols/dnslink/index.js');
    const { status, path, reason, problems } = await resolveDnslink(String(domain), options);
    const findings = problems
      .filter(({ code }) => code !== (reason?.code ?? 'no-dnslink'))
      .map((problem) => toDraft('dnslink-record', question, problem));
    if (path === null) {
      const message = `${domain} has no usable DNSLink: ${reason?.message ?? 'a record on the way is proven absent'}`;
      return [toDraft('dnslink-mismatch', question, { code: reason?.code ?? absence(status), message }), ...findings];
    }
    if (path.replace(/\/$/, '') === expected.replace(/\/$/, '')) return findings;
    return [draft('dnslink-mismatch', question, `${domain} links to ${contrast(path, expected)}`), ...findings];
  };
  return { subject: `${domain} dnslink`, question, compare };
}

/** Shows two texts that differ. Long ones are shown from just before the first difference, which the cut would hide. */
function contrast(found: string, expected: string): string {
  let same = 0;
  while (same < found.length && found[same] === expected[same]) same++;
  const show = (text: string): string =>
    quote(same < MAX_SHOWN_LENGTH - 40 ? text : `…${text.slice(same - 40)}`, MAX_SHOWN_LENGTH);
  return `${show(found)}, not ${show(expected)}`;
}

function difference(missing: readonly string[], unexpected: readonly string[]): string {
  const lacks = missing.length > 0 && `lacks ${listFirst(missing, MAX_LISTED_RECORDS)}`;
  const has = unexpected.length > 0 && `has ${listFirst(unexpected, MAX_LISTED_RECORDS)}, which is not expected`;
  return [lacks, has].filter(Boolean).join(', and ');
}

/** A result that cannot be used and has no reason is a proven absence, whose status serves as its code. */
function absence(status: string): ErrorCode {
  return status === 'nxdomain' ? 'nxdomain' : 'nodata';
}
