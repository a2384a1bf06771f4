// Each case runs as a zone file and as live names, and must give the same findings.
import { describe, expect, test } from 'vitest';
import { checkNames } from '../../../dist/check/index.js';
import { TYPE } from '../../../dist/dns/types.js';
import { createProofBuilder } from '../../../dist/index.js';
import { createZoneResolver } from '../../../dist/transport/index.js';
import { keyOf, makeKey, records, signZone, toText } from '../../support/signer.js';
import { anchorsOf, check, checkLive, DAY, graded, HEAD, KSK, keyed, NOW, ZSK } from '../support.js';

const NEXT = makeKey('z.test.');
const OTHER_ALGORITHM = makeKey('z.test.', { algorithm: 15 });
const cds = (key, digest) => toText([{ ...key.ds(digest), type: TYPE.CDS }]);
const cdnskey = (key) => toText([{ ...key.record, type: TYPE.CDNSKEY }]);
const pair = (key) => cds(key) + cdnskey(key);
const odd = (...bytes) => keyOf('z.test.', Buffer.from(bytes));

async function both(zone, { ds = [KSK.ds()], name = 'z.test', ...rest } = {}) {
  const options = { anchors: anchorsOf(...ds), ...rest };
  const [file, live] = [await check(zone, options), await checkLive(zone, name, options)];
  expect(graded(live)).toEqual(graded(file));
  expect(live.checked[0].validUntil).toBe(file.checked[0].validUntil);
  return file;
}

const cases = (table) =>
  test.each(table)('%s', async (_, zone, expected, options) => {
    expect(graded(await both(keyed({ text: '', ...zone }), options))).toEqual(expected);
  });

describe('keys', () => {
  const beside = (...keys) => ({ publish: [KSK, ZSK, ...keys] });
  const revoked = makeKey('z.test.', { flags: 385 });
  const twins = (count) => Array.from({ length: count }, (_, i) => odd(1, 0, 3, 15, i, 0, 9 - i, ...Array(29).fill(0)));
  cases([
    ['a sound zone', {}, []],
    ['a sound standby key', beside(NEXT), []],
    ['a key of the wrong length', beside(odd(1, 0, 3, 13, 1, 2, 3)), ['warning malformed-key']],
    ['a key that is off its curve', beside(odd(1, 0, 3, 13, ...Array(64).fill(7))), ['warning malformed-key']],
    ['a key of another protocol', beside(makeKey('z.test.', { protocol: 2 })), ['warning malformed-key']],
    ['a key with no zone flag', beside(makeKey('z.test.', { flags: 0 })), ['warning malformed-key']],
    ['a revoked key that signs', { entry: [KSK, revoked] }, []],
    ['a revoked key that does not sign', beside(revoked), ['warning revoked-key']],
    ['a private algorithm', beside(odd(1, 0, 3, 253, 0, 1)), ['warning missing-algorithm', 'warning rare-algorithm']],
    ['three keys with one tag', beside(...twins(3)), ['warning missing-algorithm']],
    ['four keys with one tag', beside(...twins(4)), ['warning key-tag-clash', 'warning missing-algorithm']],
    [
      'an expired signature beside a good one',
      { by: { SOA: [ZSK, [KSK, { expiration: NOW - 9 }]] } },
      ['warning stale-signature'],
    ],
  ]);
});

describe('the DS', () => {
  const two = { ds: [KSK.ds(), NEXT.ds()] };
  const mixed = { entry: [KSK], data: [ZSK, OTHER_ALGORITHM], by: { DNSKEY: [KSK] } };
  cases([
    ['on a key with no SEP flag', { publish: [KSK, ZSK], entry: [ZSK] }, ['notice no-sep-flag'], { ds: [ZSK.ds()] }],
    ['on two keys that sign', { entry: [KSK, NEXT] }, [], two],
    ['on a standby key too', { publish: [KSK, ZSK, NEXT] }, ['notice unmatched-ds'], two],
    ['on a key that is not there too', {}, ['warning unmatched-ds'], two],
    [
      'for an algorithm that does not sign the keys',
      mixed,
      ['warning missing-algorithm', 'warning unmatched-ds'],
      { ds: [KSK.ds(), OTHER_ALGORITHM.ds()] },
    ],
    ['with a GOST digest too', {}, ['warning rare-algorithm'], { ds: [KSK.ds(), KSK.ds(3)] }],
  ]);

  test.each([
    ['the key whose signature ends first', [KSK], 1, ['error signature-expiring']],
    ['the other key', [NEXT], 60, []],
    ['both', [KSK, NEXT], 60, []],
  ])('on %s decides how long the zone is signed', async (_, keys, days, expected) => {
    const zone = keyed({ text: '', entry: [[KSK, { expiration: NOW + DAY }], NEXT] });
    const report = await both(zone, { ds: keys.map((key) => key.ds()), minValidity: 7 * DAY });
    expect([Date.parse(report.checked[0].validUntil) / 1000, graded(report)]).toEqual([NOW + days * DAY, expected]);
  });

  test('where it is unknown, the key-signing key that ends first gives a warning', async () => {
    const report = await check(keyed({ entry: [[KSK, { expiration: NOW + DAY }], NEXT] }), { minValidity: 7 * DAY });
    expect(graded(report)).toEqual(['notice link-not-checked', 'warning signature-expiring']);
    expect(Date.parse(report.checked[0].validUntil) / 1000).toBe(NOW + DAY);
  });

  test('over an unsigned zone is called just that', async () => {
    const parentKey = makeKey('test.');
    const parent = signZone([...records(`${HEAD}z NS ns.invalid.`, 'test.'), KSK.ds()], parentKey);
    const zones = [parent, records(HEAD, 'z.test.')].map(toText);
    const source = createZoneResolver(zones);
    const live = await checkNames(['z.test'], { source, anchors: anchorsOf(parentKey.ds()) });
    const file = await check(records(HEAD, 'z.test.'), { anchors: anchorsOf(KSK.ds()) });
    expect(live.findings).toMatchObject([{ message: expect.stringContaining('a DS at its parent but is not signed') }]);
    expect(file.findings).toMatchObject([
      { code: 'unsigned', message: expect.stringMatching(/a DS .* but is not signed/) },
    ]);
  });
});

describe('CDS and CDNSKEY', () => {
  const [noCds, noCdnskey] = ['@ CDS 0 0 0 00\n', '@ CDNSKEY 0 3 0 AA==\n'];
  cases([
    ['for the present key', { text: pair(KSK) + cds(KSK, 4) }, []],
    ['for the next key, which signs', { text: pair(NEXT), entry: [KSK, NEXT] }, ['notice cds-not-followed']],
    ['of one kind alone', { text: cds(KSK) }, ['notice cds-mismatch']],
    ['for no key', { text: pair(NEXT) }, ['error bad-cds']],
    ['for a key that does not sign', { text: pair(NEXT), publish: [KSK, ZSK, NEXT] }, ['error cds-mismatch']],
    [
      'for the present key and a coming one',
      { text: pair(KSK) + pair(NEXT) },
      ['notice cds-not-followed', 'warning cds-mismatch'],
    ],
    ['for an algorithm that the zone lacks', { text: pair(KSK) + pair(OTHER_ALGORITHM) }, ['error bad-cds']],
    ['for different keys', { text: cds(KSK) + cdnskey(NEXT), entry: [KSK, NEXT] }, ['error cds-mismatch']],
    ['signed by both kinds of key', { text: pair(KSK), by: { CDS: [[ZSK, { expiration: NOW + 99 * DAY }], KSK] } }, []],
    ['signed by the zone-signing key', { text: pair(KSK), by: { CDNSKEY: [ZSK] } }, ['error cds-signer']],
    ['signed by a key with no DS', { text: pair(NEXT), entry: [KSK, NEXT], by: { CDS: [NEXT] } }, ['error cds-signer']],
    ['that delete', { text: noCds + noCdnskey }, ['notice cds-delete']],
    ['that delete and name a key', { text: noCds + pair(KSK) }, ['error bad-cds', 'error cds-mismatch']],
    ['that delete in the wrong form', { text: `@ CDS 7 0 0 00\n${noCdnskey}` }, ['error bad-cds', 'notice cds-delete']],
    ['of which one deletes', { text: noCds + cdnskey(KSK) }, ['error cds-mismatch', 'notice cds-delete']],
  ]);

  test('a source that shows one signature for each set is not held to the rule on signers', async () => {
    const zone = keyed({ text: pair(KSK), by: { CDS: [[ZSK, { expiration: NOW + 99 * DAY }], KSK] } });
    const builder = createProofBuilder(createZoneResolver([toText(zone)]));
    const fetchProof = async (...asked) => ({ proof: (await builder.fetchProof(...asked)).proof });
    const report = await checkNames(['z.test'], {
      source: { label: 'server', fetchProof },
      anchors: anchorsOf(KSK.ds()),
    });
    expect(graded(report)).toEqual([]);
  });
});

describe('timers', () => {
  const days = (age, left) => ({ inception: NOW - age * DAY, expiration: NOW + left * DAY });
  const www = { name: { name: 'www.z.test', type: 'A' } };
  cases([
    ['an SOA expire that ends in time', days(1, 15), []],
    ['an SOA expire over what is left', days(9, 9), ['notice soa-expire']],
    ['an SOA expire over the whole life', days(1, 9), ['warning soa-expire']],
    ['a TTL that ends in time', { text: 'www 59d A 192.0.2.1' }, [], www],
    ['a TTL that outlives its signature', { text: 'www 61d A 192.0.2.1' }, ['warning ttl-outlives-signature'], www],
    ['signatures that last a year', days(1, 365), ['notice signature-window']],
    ['signatures that are not backdated', days(0, 30), ['notice signature-window'], { at: new Date(1000 * NOW) }],
  ]);
});

describe('name servers in the zone', () => {
  cases([
    ['with an IPv4 address', { text: '@ NS ns\nns A 192.0.2.1' }, []],
    ['with an IPv6 address', { text: '@ NS ns\nns AAAA 2001:db8::1' }, []],
    ['with a wildcard’s address', { text: '@ NS a.ns\n*.ns A 192.0.2.1' }, []],
    ['that do not exist', { text: '@ NS ns' }, ['error no-ns-address']],
    ['with other records', { text: '@ NS ns\nns TXT a\n* A 192.0.2.1' }, ['error no-ns-address']],
    ['that are aliases', { text: '@ NS ns\nns CNAME b\nb A 192.0.2.1' }, ['error no-ns-address']],
  ]);
});
