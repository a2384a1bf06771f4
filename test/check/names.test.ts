import { describe, expect, test } from 'vitest';
import { checkNames } from '../../dist/check/index.js';
import { TYPE } from '../../dist/dns/types.js';
import { createProofBuilder, DnsproofError, savedProof } from '../../dist/index.js';
import { parseQuestion } from '../../dist/proof/request.js';
import { createZoneResolver } from '../../dist/transport/index.js';
import { offer, quoted } from '../support/payments.js';
import { makeKey, records, signed as signSet, signZone, toProof, toText } from '../support/signer.js';
import { ACCOUNT, ADDRESS, anchorsOf, CID, codes, DAY, HEAD, KEY, NOW, signed, summary, without } from './support.js';

const URI = `bitcoin:${ADDRESS}`;
const LONG = `${URI}?label=${'x'.repeat(500)}`;
const TEXT = `
host      A     192.0.2.1
host      A     192.0.2.2
www       CNAME host
cdn       CNAME cdn.test.
dangling  CNAME gone
mail      MX    10 host
note      TXT   "two " "halves; café"
@         TXT   "RFC9999 caip10:${ACCOUNT}"
_dnslink  TXT   "dnslink=/ipfs/${CID}"
_dnslink.hop TXT "dnslink=/ipns/z.test/docs"
_dnslink.out TXT "dnslink=/ipns/plain.test"
alice.user._bitcoin-payment TXT "${URI}"
ended.user._bitcoin-payment TXT "bitcoin:?lno=${offer({ 14: 1e9 })}"
partly.user._bitcoin-payment TXT "${URI}?lno=${offer({ 14: 1e9 })}"
long.user._bitcoin-payment TXT ${quoted(`${LONG}&amount=1`)}
twice.user._bitcoin-payment TXT "${URI}"
twice.user._bitcoin-payment TXT "${URI}?amount=1"
`;
const PARENT_KEY = makeKey('test.');
const anchors = anchorsOf(PARENT_KEY.ds());

/** A resolver for z.test, under a parent whose own signatures have only hours left. */
function world(child = signed(TEXT), ds = [KEY.ds()], label = 'world') {
  const text = `${HEAD}z NS ns.invalid.\nplain NS ns.invalid.\ncdn A 192.0.2.7`;
  const parent = signZone([...records(text, 'test.'), ...ds], PARENT_KEY, { expiration: NOW + DAY / 4 });
  const { query, close } = createZoneResolver([parent, child, records(HEAD, 'plain.test.')].map(toText));
  return { label, query, close };
}

const WORLD = world();
const check = (names, options) => checkNames([names].flat(), { source: WORLD, anchors, ...options });
const outcome = async (names, options) => {
  const report = await check(names, options);
  return [report.status, ...codes(report)];
};

describe('chains', () => {
  test('a parent’s short-lived signatures are not held against its child', async () => {
    expect(await check('z.test', { minValidity: 30 * DAY, strict: true })).toMatchObject({
      status: 'passed',
      findings: [],
      checked: [
        { subject: 'z.test. SOA', validUntil: new Date(1000 * (NOW + 60 * DAY)).toISOString().replace('.000', '') },
      ],
    });
    expect(await outcome('test', { minValidity: DAY })).toEqual(['failed', 'signature-expiring', 'soa-expire']);
  });

  test('the signatures of an alias’s target are only a notice', async () => {
    const report = await check({ name: 'cdn.z.test', type: 'A' }, { minValidity: DAY, strict: true });
    expect(report).toMatchObject({ status: 'passed', findings: [{ code: 'signature-expiring', severity: 'notice' }] });
  });

  test.each([
    ['host.z.test', ['passed']],
    ['nope.z.test', ['failed', 'no-such-name']],
    ['typo.test', ['failed', 'no-such-name']],
    ['dangling.z.test', ['failed', 'no-such-name']],
    ['plain.test', ['failed', 'unsigned']],
    ['alice@z.test', ['passed']],
    ['twice@z.test', ['failed', 'bip353-mismatch']],
  ])('%s', async (name, expected) => {
    expect(await outcome(name)).toEqual(expected);
  });

  test('a DS that matches no key is an error alone, and a warning beside one that does', async () => {
    const stale = makeKey('z.test.').ds();
    expect(await outcome('z.test', { source: world(undefined, [stale]) })).toEqual(['failed', 'ds-mismatch']);
    expect(await outcome('z.test', { source: world(undefined, [stale, KEY.ds()]) })).toEqual([
      'passed',
      'unmatched-ds',
    ]);
  });

  test('a zone that answers but cannot deny is broken', async () => {
    const child = without(signed(TEXT), ({ type, rdata }) => type === 46 && rdata[1] === 47);
    const { status, findings } = await check('z.test', { source: world(child) });
    expect([status, findings[0].message]).toEqual(['failed', expect.stringContaining('cannot prove that a name is')]);
  });

  test('advice on a zone is given once for all its names', async () => {
    const source = world(signed(TEXT, { nsec3: { salt: 'ab' } }));
    expect(summary(await check(['z.test', 'host.z.test'], { source }))).toEqual(['nsec3-salt z.test. NSEC3']);
  });

  test.each(['RRSIG NSEC NXNAME', 'RRSIG NSEC'])('compact denial as %s is sound, and an absence', async (types) => {
    const fetchProof = async ({ name, type }) => {
      const isApex = name.labelCount === 2;
      const denial = `${name} NSEC \\000.${name} ${isApex ? 'SOA RRSIG NSEC DNSKEY' : types}`;
      const text = type === 6 && isApex ? HEAD.split('\n')[0] : denial;
      return { proof: toProof(signSet([KEY.record], KEY), signSet(records(text, 'z.test.'), KEY)) };
    };
    const options = { source: { label: 'online', fetchProof }, anchors: anchorsOf(KEY.ds()), strict: true };
    expect(await outcome(['z.test', { name: 'x.z.test', absent: true }], options)).toEqual(['passed']);
    expect(await outcome('x.z.test', options)).toEqual(['failed', 'no-such-name']);
  });

  test('a proof of something else passes no expectation', async () => {
    const source = savedProof(toProof(signSet([PARENT_KEY.record], PARENT_KEY)));
    const entries = [
      { name: 'x.test', absent: true },
      { name: 'x.test', wallet: [] },
      { name: 'a@x.test', absent: true },
    ];
    const { checked } = await check(entries, { source });
    expect(checked.map(({ status }) => status)).toEqual(['failed', 'failed', 'failed']);
  });
});

describe('expectations', () => {
  test.each([
    [{ name: 'www.z.test', type: 'A', records: ['192.0.2.2', '192.0.2.1'] }, undefined],
    [{ name: 'www.z.test', type: 'A', records: ['192.0.2.1'] }, 'records-mismatch'],
    [{ name: 'www.z.test', type: 'A', records: ['192.0.2.1', '192.0.2.2', '192.0.2.3'] }, 'records-mismatch'],
    [{ name: 'mail.z.test', type: 'mx', records: ['10 HOST.z.test'] }, undefined],
    [{ name: 'note.z.test', type: 'TXT', records: ['two halves; café'] }, undefined],
    [{ name: 'note.z.test', type: 'TXT', records: ['"two " "halves; café"'] }, undefined],
    [{ name: 'note.z.test', type: 'TXT', records: ['"two halves; café"'] }, 'records-mismatch'],
    [{ name: 'host.z.test', type: 'AAAA' }, 'no-records'],
    [{ name: 'host.z.test', type: 'AAAA', absent: true }, undefined],
    [{ name: 'host.z.test', type: 'A', absent: true }, 'not-absent'],
    [{ name: 'nope.z.test', absent: true }, undefined],
    [{ name: 'host.z.test', absent: true }, 'not-absent'],
    [{ name: 'dangling.z.test', absent: true }, 'not-absent'],
    [{ name: 'x.plain.test', absent: true }, 'unsigned'],
    [{ name: '₿Alice@z.test', bip353: URI }, undefined],
    [{ name: 'alice@z.test', bip353: `${URI}?amount=1` }, 'bip353-mismatch'],
    [{ name: 'twice@z.test', bip353: URI }, 'bip353-mismatch'],
    [{ name: 'bob@z.test', bip353: URI }, 'bip353-mismatch'],
    [{ name: 'bob@z.test', absent: true }, undefined],
    [{ name: 'alice@z.test', absent: true }, 'not-absent'],
    [{ name: 'z.test', wallet: [ACCOUNT] }, undefined],
    [{ name: 'z.test', wallet: [] }, 'wallet-mismatch'],
    [{ name: 'z.test', wallet: [ACCOUNT.replace(':1:', ':10:')] }, 'wallet-mismatch'],
    [{ name: 'host.z.test', wallet: [ACCOUNT] }, 'wallet-mismatch'],
    [{ name: 'hop.z.test', dnslink: `/ipfs/${CID}/docs` }, undefined],
    [{ name: 'hop.z.test', dnslink: `/ipfs/${CID}` }, 'dnslink-mismatch'],
    [{ name: 'host.z.test', dnslink: `/ipfs/${CID}` }, 'dnslink-mismatch'],
    [{ name: 'out.z.test', dnslink: `/ipfs/${CID}` }, 'unsigned'],
  ])('%j gives %s', async (entry, code) => {
    expect(await outcome(entry, { strict: true })).toEqual(code ? ['failed', code] : ['passed']);
  });

  test('a mismatch shows both values, at the entry’s line', async () => {
    const { findings } = await check({ name: 'alice@z.test', bip353: 'bitcoin:other', file: 'c.json', line: 7 });
    expect(findings).toMatchObject([
      { message: `₿alice@z.test is "${URI}", not "bitcoin:other"`, file: 'c.json', line: 7 },
    ]);
  });

  test('an expired offer is an error where it was the only way to pay, and otherwise a warning', async () => {
    expect((await check(['ended@z.test', 'partly@z.test'])).findings).toMatchObject([
      { subject: '₿ended@z.test', code: 'bip353-mismatch', severity: 'error', cause: 'offer-expired' },
      { subject: '₿partly@z.test', code: 'bip353-record', severity: 'warning', cause: 'offer-expired' },
    ]);
  });

  test('a mismatch of long values shows where they differ', async () => {
    const { findings } = await check({ name: 'long@z.test', bip353: `${LONG}&amount=2` });
    expect(findings[0].message).toMatch(/is "…x+&amount=1", not "…x+&amount=2"$/);
  });

  test('a name that is listed again is numbered, up to the limit of names', async () => {
    const { checked } = await check(Array(3).fill('z.test'));
    expect(checked.map(({ subject }) => subject)).toEqual(['z.test. SOA', 'z.test. SOA (2)', 'z.test. SOA (3)']);
    await expect(check(Array(10_001).fill('z.test'))).rejects.toMatchObject({ code: 'too-many-names' });
  });

  test.each([{ name: 'z.test', wallets: [] }, { name: 'a@b@c' }, 'a b', null])('%j is refused', async (entry) => {
    await expect(check([entry])).rejects.toMatchObject({ kind: 'usage', code: 'bad-entry' });
  });
});

describe('several resolvers', () => {
  const query = async () => Promise.reject(new DnsproofError('network', 'timeout', 'down did not answer'));
  const down = { label: 'down', query };

  test('different signatures are no disagreement', async () => {
    const source = [WORLD, world(signed(TEXT, { expiration: NOW + 30 * DAY }))];
    expect(await outcome('z.test', { source, strict: true })).toEqual(['passed']);
  });

  test('one that has other records is named', async () => {
    const source = [WORLD, world(signed(TEXT.replace(`"${URI}"`, `"${URI}?label=x"`)), undefined, 'odd')];
    const { status, findings } = await check({ name: 'alice@z.test', bip353: URI }, { source });
    expect(status).toBe('failed');
    expect(findings).toMatchObject([
      { code: 'bip353-mismatch', resolvers: ['odd'] },
      { code: 'resolvers-disagree', severity: 'warning', message: expect.stringMatching(/world gives .*; odd gives/) },
    ]);
  });

  test.each([
    ['z.test', 'CNAME'],
    [{ name: 'z.test', wallet: [ACCOUNT] }, 'TXT'],
  ])('expiry is reported for %j though the question for %s then fails', async (entry, type) => {
    const builder = createProofBuilder(WORLD);
    const fetchProof = (question, options) =>
      question.type === TYPE[type] ? query() : builder.fetchProof(question, options);
    const options = { source: { label: 'flaky', fetchProof }, minValidity: 90 * DAY };
    expect(await outcome(entry, options)).toEqual(['failed', 'network-failure', 'signature-expiring']);
  });

  test('a source that never answers is given up, and one that has answered is not', async () => {
    const names = Array.from({ length: 100 }, (_, i) => `n${i}.z.test`);
    const causes = async (source) => (await check(['z.test', ...names], { source })).findings.map(({ cause }) => cause);
    expect((await causes(down)).slice(50)).toEqual(Array(51).fill('source-silent'));
    const proof = await createProofBuilder(WORLD).fetchProof(parseQuestion('z.test', 'SOA'), { anchors });
    const fetchProof = async ({ name, type }) => (String(name) === 'z.test.' && type === TYPE.SOA ? proof : query());
    expect(new Set(await causes({ label: 'patchy', fetchProof }))).toEqual(new Set(['timeout']));
  });

  test('a network failure leaves the check incomplete, unless something is wrong too', async () => {
    expect(await outcome('z.test', { source: down, strict: true })).toEqual(['incomplete', 'network-failure']);
    expect(await outcome('z.test', { source: [down, WORLD] })).toEqual(['incomplete', 'network-failure']);
    expect(await outcome('plain.test', { source: [down, WORLD] })).toEqual(['failed', 'network-failure', 'unsigned']);
  });
});

describe('an entry’s own settings', () => {
  test('minValidity replaces the check’s, for that name alone', async () => {
    const names = [
      { name: 'host.z.test', minValidity: '90d' },
      { name: 'mail.z.test', minValidity: DAY },
      'note.z.test',
    ];
    const statuses = async (options) => (await check(names, options)).checked.map(({ status }) => status);
    expect(await statuses()).toEqual(['failed', 'passed', 'passed']);
    expect(await statuses({ minValidity: 90 * DAY })).toEqual(['failed', 'passed', 'failed']);
  });

  test('ignore drops a warning for that name alone, and never an error', async () => {
    const source = world(signed(TEXT, { nsec3: { salt: 'ab' } }));
    const quiet = { name: 'host.z.test', ignore: ['nsec3-salt', 'signature-expiring'] };
    const { checked } = await check([quiet, 'mail.z.test'], { source, strict: true });
    expect(checked.map(({ status }) => status)).toEqual(['passed', 'failed']);
    expect(await outcome({ ...quiet, minValidity: '90d' })).toEqual(['failed', 'signature-expiring']);
  });

  test.each([
    [{ name: 'plain.test' }, ['passed']],
    [{ name: 'plain.test', type: 'NS', records: ['NS.invalid.'] }, ['passed']],
    [{ name: 'plain.test', type: 'NS', records: ['other.invalid.'] }, ['failed', 'records-mismatch']],
    [{ name: 'plain.test', type: 'MX' }, ['failed', 'no-records']],
    [{ name: 'gone.plain.test' }, ['failed', 'no-such-name']],
    [{ name: 'host.z.test' }, ['passed', 'not-unsigned']],
    [{ name: 'gone.z.test' }, ['failed', 'no-such-name', 'not-unsigned']],
  ])('%j, listed as unsigned', async (entry, expected) => {
    expect(await outcome({ ...entry, unsigned: true })).toEqual(expected);
  });

  test('a name that is listed as unsigned fails while its parent has a DS', async () => {
    const source = world(records(HEAD, 'z.test.'));
    expect(await outcome({ name: 'z.test', unsigned: true }, { source })).toEqual(['failed', 'missing-dnskey']);
  });

  test.each([
    ['alice', ADDRESS, 'passed'],
    ['alice', ADDRESS.toUpperCase(), 'passed'],
    ['alice', ADDRESS.slice(0, -1), 'failed'],
    ['partly', ADDRESS, 'passed'],
    ['partly', offer({ 14: 1e9 }), 'passed'],
    ['alice', offer({ 14: 1e9 }), 'failed'],
  ])('a bare bip353 of %s, %s, has %s', async (user, bip353, status) => {
    expect(await check({ name: `${user}@z.test`, bip353 })).toMatchObject({ status });
  });
});
