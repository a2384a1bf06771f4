import { describe, expect, test } from 'vitest';
import { checkNames, checkZones } from '../../../dist/check/index.js';
import { createZoneResolver } from '../../../dist/transport/index.js';
import { makeKey, records, rrsig, signZone, toText } from '../../support/signer.js';
import { anchorsOf, check, HEAD, isSet, KEY, KSK, keyed, signed, summary, without } from '../support.js';

const PARENT_KEY = makeKey('test.');
const head = (serial) => HEAD.replace(' 1 ', ` ${serial} `);
const parent = (text, ds = [], serial = 1) => signZone([...records(head(serial) + text, 'test.'), ...ds], PARENT_KEY);
const inputs = (zones) => zones.map((zone) => ({ content: toText(zone) }));
const together = async (zones, previous) =>
  summary(await checkZones(inputs(zones), { previous: previous && inputs(previous) }));
const found = async (text) => summary(await check(signed(text)));

describe('a wildcard whose signature counts the *', () => {
  const zone = signed('* A 192.0.2.1');
  const counting = (type) => rrsig(zone.filter(isSet('*.z.test.', type)), KEY, { labels: 3 });
  const replacing = (type) => check([without(zone, isSet('*.z.test.', type, true)), counting(type)]);

  test('is an error', async () => {
    expect(summary(await replacing('A'))).toEqual(['wrong-labels *.z.test. A']);
  });

  test('harms nothing beside a good signature, or on the NSEC record', async () => {
    expect(summary(await check([zone, counting('A')]))).toEqual([]);
    expect(summary(await replacing('NSEC'))).toEqual([]);
  });
});

describe('a child that is checked with its parent', () => {
  const missing = 'missing-delegation z.test. NS';
  test.each([
    ['no NS records', '', [], [missing]],
    ['other records at its name', 'z A 192.0.2.1', [], [missing]],
    ['a DS and no NS records', '', [KEY.ds()], ['misplaced-record z.test. DS', missing]],
    ['NS records and no DS', 'z NS ns.invalid.', [], ['no-ds z.test. DNSKEY']],
    ['both', 'z NS ns.invalid.', [KEY.ds()], []],
  ])('that has %s', async (_, text, ds, expected) => {
    expect(await together([parent(text, ds), signed()])).toEqual(expected);
    expect((await together([signed(), parent(text, ds)])).sort()).toEqual(expected.toSorted());
  });

  test('needs no delegation of its own from a grandparent', async () => {
    const grandchild = signZone(records(HEAD, 'a.z.test.'), makeKey('a.z.test.'));
    expect(await together([parent('z NS ns.invalid.', [KEY.ds()]), grandchild])).toEqual([]);
  });

  test('fails if its name server is an alias there', async () => {
    const zones = [parent('z NS ns.invalid.\nns CNAME host.invalid.', [KEY.ds()]), signed('@ NS ns.test.')];
    expect(await together(zones)).toEqual(['no-ns-address z.test. NS']);
  });
});

describe('a change of parent and child together', () => {
  const NEW = makeKey('z.test.');
  const above = (keys, serial) =>
    parent(
      'z NS ns.invalid.',
      keys.map((key) => key.ds()),
      serial,
    );
  const child = (entry, serial) => (entry ? keyed({ head: head(serial), entry }) : records(head(serial), 'z.test.'));
  const [early, removed] = ['key-used-early z.test. DNSKEY', 'key-removed-early z.test. DNSKEY'];
  const errors = async (zones, previous) => (await together(zones, previous)).filter((text) => text.startsWith('key-'));

  test.each([
    ['the DS moves while both keys sign', [KSK], [KSK, NEW], [NEW], [KSK, NEW], []],
    ['the old key goes after its DS', [NEW], [KSK, NEW], [NEW], [NEW], []],
    ['the old key goes with its DS', [KSK], [KSK, NEW], [NEW], [NEW], [removed]],
    ['the old key goes with its DS, which had a twin', [KSK, NEW], [KSK, NEW], [NEW], [NEW], []],
    ['the new key comes with its DS', [KSK], [KSK], [NEW], [KSK, NEW], [early]],
    ['signing starts', [], undefined, [], [KSK], []],
    ['the DS follows', [], [KSK], [KSK], [KSK], []],
    ['signing starts with the DS', [], undefined, [KSK], [KSK], [early]],
    ['the DS goes', [KSK], [KSK], [], [KSK], []],
    ['signing stops after the DS', [], [KSK], [], undefined, []],
    ['signing stops with the DS', [KSK], [KSK], [], undefined, [removed]],
  ])('%s', async (_, oldDs, oldKeys, newDs, newKeys, expected) => {
    const [previous, next] = [
      [above(oldDs, 1), child(oldKeys, 1)],
      [above(newDs, 2), child(newKeys, 2)],
    ];
    expect(await errors(next, previous)).toEqual(expected);
  });

  test('the previous DS is held against a child whose previous version is not given', async () => {
    expect(await errors([above([NEW], 2), child([NEW], 2)], [above([KSK], 1)])).toEqual([removed]);
  });

  test('a DS must wait for the last unsigned set of a zone that is signed in steps', async () => {
    const partly = without(child([KSK], 1), isSet('a.z.test.', 'TXT', true));
    expect(await errors([above([KSK], 2), child([KSK], 2)], [above([], 1), partly])).toEqual([early]);
    expect(await errors([above([KSK], 1), child([KSK], 2)], [above([KSK], 1), partly])).toEqual([]);
  });
});

test.each([253, 5, 8])(
  'a DS with the algorithm mistyped as %i is named, and no new algorithm is advised',
  async (number) => {
    const ds = { ...KEY.ds(), rdata: Buffer.from(KEY.ds().rdata).fill(number, 2, 3) };
    const zones = [parent('z NS ns.invalid.', [ds]), signed()];
    const anchors = anchorsOf(PARENT_KEY.ds());
    const source = createZoneResolver(zones.map(toText));
    const reports = [await checkZones(inputs(zones), { anchors }), await checkNames(['z.test'], { anchors, source })];
    const [file, live] = reports.map(({ findings }) => findings.map(({ message }) => message).join('\n'));
    expect(reports.map(({ status }) => status)).toEqual(['failed', 'failed']);
    expect(file).toContain(`gives the algorithm as ${number}, but that key has 13`);
    expect(live).toMatch(/gives the algorithm as|compare the number/);
    expect(file + live).not.toContain('move to');
  },
);

test.each([
  ['@ MX 10 mail.z.test', ['doubled-origin z.test. MX']],
  ['www CNAME z.test', ['doubled-origin www.z.test. CNAME']],
  ['_sip._tcp SRV 0 0 5060 sip.z.test', ['doubled-origin _sip._tcp.z.test. SRV']],
  ['@ HTTPS 1 cdn.z.test', ['doubled-origin z.test. HTTPS']],
  ['www.z.test A 192.0.2.1', ['doubled-origin www.z.test.z.test. A']],
  ['@ MX 10 mail.z.test.', []],

  ['* A 192.0.2.1\n_443._tcp.www TXT a\n_25._tcp.www TXT a', ['wildcard-shadowed www.z.test. A']],
  ['* A 192.0.2.1\nkey._domainkey.a.b TXT a', ['wildcard-shadowed a.b.z.test. A']],
  ['* A 192.0.2.1\n_acme-challenge.www TXT a\nwww A 192.0.2.1', []],
  ['* A 192.0.2.1\n_dmarc TXT a', []],
  ['* A 192.0.2.1\nb TXT a\n_dmarc.a.b TXT a', []],
  ['_443._tcp.www TXT a', []],

  ['a CNAME a', ['alias-loop a.z.test. CNAME']],
  ['a CNAME b\nb CNAME a', ['alias-loop a.z.test. CNAME', 'alias-loop b.z.test. CNAME']],
  ['* CNAME gone', ['alias-loop *.z.test. CNAME']],
  ['a DNAME b.a', ['alias-loop a.z.test. DNAME']],
  ['a DNAME b\nx.b CNAME x.a', ['alias-loop x.b.z.test. CNAME']],
  ['* CNAME www\nwww A 192.0.2.1', []],
  ['* CNAME empty\nx.empty A 192.0.2.1', []],
  ['a CNAME b\nb CNAME c\nc CNAME elsewhere.invalid.', []],

  ['@ NS ns\n* A 192.0.2.1\nx.ns TXT a', ['no-ns-address z.test. NS']],
  ['a A \\# 3 010203', ['malformed-record a.z.test. A']],
])('%j gives %j', async (text, expected) => {
  expect(await found(text)).toEqual(expected);
});

test('a top-level domain may delegate its own name again', async () => {
  expect(await together([parent('test NS ns.test\nns.test A 192.0.2.1\nother NS ns.test')])).toEqual([]);
});

test('a set that fits in no message is an error', async () => {
  const set = (count) => Array.from({ length: count }, (_, i) => `big TXT ${String(i).padEnd(250, 'x')}`).join('\n');
  expect(await found(set(240))).toEqual([]);
  expect(await found(set(260))).toEqual(['limit-exceeded big.z.test. TXT']);
});
