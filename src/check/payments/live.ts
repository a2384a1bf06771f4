/** What is expected of a live name's payment, wallet and DNSLink records, each by the code that its users run. */
import { fromHex } from '../../base/bytes.js';
import { quote } from '../../base/text.js';
import { isHrn, parseName } from '../../dns/idna.js';
import type { Name } from '../../dns/name.js';
import { parseType, TYPE } from '../../dns/types.js';
import { proveQuestion } from '../../proof/prove.js';
import type { Network } from '../../protocols/bitcoin/network.js';
import { difference, type Expectation } from '../expectation.js';
import { draft } from '../findings.js';
import { type Complain, type NameCheck, parseAt } from '../live/entry.js';
import { type PaymentReview, paymentUserOf, reviewPayment, reviewWallet, toDraft } from './rules.js';

const LONGEST_SHOWN = 400;

/** A payment name is held to BIP 353 however it is spelled. */
export async function expectPayments(entry: NameCheck, complain: Complain, network?: Network): Promise<Expectation[]> {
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
  const compare: Expectation['compare'] = async (_, { time, aside, ...options }) => {
    const { verdict, proof } = await proveQuestion(question, { ...options, strictTime: true });
    const { status, records, reason = { code: status, message: 'it is proven to have no record' } } = verdict;
    const rdatas = records.map(({ rdata }) => fromHex(rdata)!);
    const { uri, fault, problems }: PaymentReview = records[0]
      ? await reviewPayment({ user, rdatas, ttl: records[0].ttl }, { time, network })
      : { uri: null, fault: reason, problems: [] };
    const isAbsent = status === 'nxdomain' || status === 'nodata' || fault?.code === 'no-payment-record';
    if (absent)
      return isAbsent
        ? []
        : [draft('not-absent', question, `${label} has payment records, and is expected to have none`)];

    const { findMisplacedUri } = await import('../../protocols/bip353/index.js');
    const strays = isAbsent ? await findMisplacedUri(String(name), proof!, { ...options, source: aside }) : [];
    const findings = [...problems, ...strays].map((problem) =>
      toDraft('bip353-record', question, { ...problem, message: `${label}: ${problem.message}` }),
    );
    if (uri === null) {
      const message = `${label} cannot be paid: ${fault!.message}`;
      return [toDraft('bip353-mismatch', question, { code: fault!.code, message }), ...findings];
    }
    if (uri === (expected ?? uri)) return findings;
    return [draft('bip353-mismatch', question, `${label} is ${contrast(uri, expected!)}`), ...findings];
  };
  return { subject: absent ? `${label} absent` : label, question, compare };
}

function expectWallet(name: Name, expected: readonly string[]): Expectation {
  const question = { name, type: TYPE.WALLET };
  const compare: Expectation['compare'] = async (_, options) => {
    const { resolveWallet } = await import('../../protocols/wallet/index.js');
    let found = await resolveWallet(String(name), options);
    const { status, accounts, reason } = found;
    if (status === 'bogus' || status === 'insecure') return [toDraft('wallet-mismatch', question, reason!)];
    if (status !== 'secure')
      found = await resolveWallet(String(name), { ...options, source: options.aside, findMisplaced: true });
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
      return [toDraft('dnslink-mismatch', question, { code: reason?.code ?? status, message }), ...findings];
    }
    if (path.replace(/\/$/, '') === expected.replace(/\/$/, '')) return findings;
    return [draft('dnslink-mismatch', question, `${domain} links to ${contrast(path, expected)}`), ...findings];
  };
  return { subject: `${domain} dnslink`, question, compare };
}

/** Two long texts are shown from just before where they part, or they would look the same. */
function contrast(found: string, expected: string): string {
  let same = 0;
  while (same < found.length && found[same] === expected[same]) same++;
  const show = (text: string): string =>
    quote(same < LONGEST_SHOWN - 40 ? text : `…${text.slice(same - 40)}`, LONGEST_SHOWN);
  return `${show(found)}, not ${show(expected)}`;
}
