import { expect, test } from 'vitest';
import { checkZones, formatReport } from '../../../dist/check/index.js';
import { anchorsOf, KSK, ZSK } from '../support.js';
import { cdsFor, ED_KSK, ED_ZSK, HOUR, KSK2, series, timeAt, ZSK2, zonesOf } from './support.js';

const NAMES = { KSK, KSK2, ZSK, ZSK2, ED_KSK, ED_ZSK };
const withNames = (text) =>
  text.replace(/\b\d+\b/g, (tag) => Object.keys(NAMES).find((one) => NAMES[one].keyTag === Number(tag)));
const summary = ({ keys: [{ rollover, stage, nextStep }] }) =>
  withNames([rollover, stage, nextStep].filter(Boolean).join(': '));

const both = { entry: [KSK, ED_KSK], data: [ZSK, ED_ZSK] };
const three = [KSK, ZSK, ZSK2];

test.each([
  [
    'a ZSK',
    [{}, 'steady'],
    [{ publish: three }, 'ZSK: new-key: sign the zone with key ZSK2 in place of key ZSK', HOUR],
    [{ publish: three, data: [ZSK2] }, 'ZSK: old-key: remove key ZSK', HOUR],
    [{ data: [ZSK2] }, 'steady'],
  ],
  [
    'a ZSK whose signatures are replaced one by one',
    [{}, 'steady'],
    [{ publish: three }, 'ZSK: new-key: sign the zone with key ZSK2 in place of key ZSK', HOUR],
    [
      { publish: three, by: { SOA: [ZSK2] } },
      'ZSK: two-keys: remove key ZSK and its signatures, unless both are meant to stay',
    ],
    [{ data: [ZSK, ZSK2] }, 'ZSK: two-keys: remove key ZSK and its signatures, unless both are meant to stay', HOUR],
  ],
  [
    'a KSK with a CDS',
    [{ text: cdsFor(KSK) }, 'steady'],
    [
      { entry: [KSK, KSK2], text: cdsFor(KSK) },
      'KSK: new-key: have the parent put a DS for key KSK2 in place of key KSK',
      HOUR,
    ],
    [
      { entry: [KSK, KSK2], text: cdsFor(KSK2) },
      'KSK: waiting-for-parent: have the parent set the DS to key KSK2',
      -HOUR,
    ],
    [{ entry: [KSK, KSK2], text: cdsFor(KSK2), ds: [KSK2] }, 'KSK: old-key: remove key KSK', HOUR],
  ],
  [
    'a KSK whose DS comes first',
    [{}, 'steady'],
    [{ ds: [KSK, KSK2] }, 'KSK: new-key: sign the DNSKEY set with key KSK2 in place of key KSK', HOUR],
    [
      { ds: [KSK, KSK2], entry: [KSK, KSK2] },
      'KSK: two-ds: have the parent remove the DS for key KSK, unless both are meant to stay',
      HOUR,
    ],
    [{ ds: [KSK, KSK2], entry: [KSK2] }, 'KSK: old-key: have the parent remove the DS for key KSK', -HOUR],
  ],
  [
    'a CSK',
    [{ data: [KSK] }, 'steady'],
    [
      { entry: [KSK, KSK2], data: [KSK, KSK2] },
      'CSK: new-key: have the parent put a DS for key KSK2 in place of key KSK',
      HOUR,
    ],
    [{ entry: [KSK, KSK2], data: [KSK2], ds: [KSK2] }, 'CSK: old-key: remove key KSK', HOUR],
  ],
  [
    'an algorithm whose signatures come first',
    [{}, 'steady'],
    [{ publish: [KSK, ZSK], data: [ZSK, ED_ZSK] }, 'algorithm: new-key: publish key ED_ZSK', HOUR],
    [both, 'algorithm: new-key: have the parent put a DS for key ED_KSK in place of key KSK', HOUR],
    [{ ...both, ds: [ED_KSK] }, 'algorithm: old-key: remove key KSK, ZSK', HOUR],
    [
      { ...both, entry: [ED_KSK], publish: [ED_KSK, ED_ZSK], ds: [ED_KSK] },
      'algorithm: old-key: remove the signatures of key ZSK',
      -3 * HOUR,
    ],
  ],
  [
    'signing on and off',
    [{ unsigned: true, ds: [] }, 'unsigned'],
    [{ ds: [] }, 'no-ds: give the parent a DS for key KSK', HOUR],
    [{ text: '@ CDS 0 0 0 00' }, 'going-insecure: have the parent remove the DS'],
    [{ text: '@ CDS 0 0 0 00', ds: [] }, 'going-insecure: stop signing the zone', HOUR],
  ],
  ['a wrong DS', [{ ds: [KSK2] }, 'broken: sign the DNSKEY set with a key that the DS names, or have the DS changed']],
])('each stage, its next step and its time are named for %s', async (_, ...steps) => {
  const run = series();
  for (const [i, [version, expected, wait]] of steps.entries()) {
    const time = 2 * HOUR * i;
    const report = await run(time, version);
    expect([summary(report), report.keys[0].safeFrom]).toEqual([
      expected,
      wait === undefined ? null : timeAt(time + wait),
    ]);
  }
});

test('with no state, an idle key may be new or retired, and no time is given', async () => {
  const report = await series()(0, { publish: three }, { state: undefined });
  expect([summary(report), report.keys[0].safeFrom]).toEqual([
    'ZSK: spare-key: if key ZSK2 is new, sign the zone with key ZSK2 in place of key ZSK; if it is retired, remove key ZSK2',
    null,
  ]);
});

test('the JSON and the text have each key’s facts', async () => {
  const report = await series()(0, { entry: [KSK], text: cdsFor(KSK), ds: [KSK, ED_KSK] });
  const facts = { published: true, signing: true, signsKeys: false, signsZone: false, inCds: false, inDs: false };
  expect(report.keys[0].keys).toEqual([
    { ...facts, keyTag: KSK.keyTag, role: 'KSK', algorithm: 13, signsKeys: true, inCds: true, inDs: true },
    { ...facts, keyTag: ZSK.keyTag, role: 'ZSK', algorithm: 13, signsZone: true },
    { ...facts, keyTag: ED_KSK.keyTag, role: 'KSK', algorithm: 15, published: false, signing: false, inDs: true },
  ]);
  expect(formatReport(report).replace(/ +/g, ' ')).toContain(
    `keys of z.test.\n tag role algorithm published signing in CDS in DS\n ${KSK.keyTag} KSK ECDSAP256SHA256 yes yes yes yes\n`,
  );
  expect(formatReport(report)).toContain(
    `next: have the parent set the DS to key ${KSK.keyTag}\n  safe: from ${timeAt(HOUR)}`,
  );
});

test.each([
  ['unknown', undefined, null],
  ['given', anchorsOf(KSK.ds()), true],
  ['a pinned key', anchorsOf(KSK.record), true],
])('a zone file’s keys are listed where its DS is %s', async (_, anchors, inDs) => {
  const report = await checkZones([{ content: zonesOf()[1] }], { anchors, keys: true });
  expect(report.keys).toMatchObject([
    {
      zone: 'z.test.',
      stage: 'steady',
      keys: [
        { role: 'KSK', inDs },
        { role: 'ZSK', signing: true },
      ],
    },
  ]);
});
