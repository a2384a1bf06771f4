import { describe, expect, test } from 'vitest';
import { formatRecord } from '../../../dist/dns/text/format.js';
import { TYPE } from '../../../dist/dns/types.js';
import { hashName, signed as signSet, toText } from '../../support/signer.js';
import { anchorsOf, check, checkLive, graded, isSet, KEY, signed, withoutSet } from '../support.js';

const TEXT = 'www A 192.0.2.1\nwww TXT a\n*.wild A 192.0.2.2\nalias CNAME www\ncut NS ns.invalid.\n';
const anchors = anchorsOf(KEY.ds());

describe.each([
  ['NSEC', {}],
  ['NSEC3', { nsec3: {} }],
])('%s', (type, options) => {
  const zone = signed(
    TEXT +
      toText([
        { ...KEY.ds(), type: TYPE.CDS },
        { ...KEY.record, type: TYPE.CDNSKEY },
      ]),
    options,
  );
  function edited(name, from, to = '') {
    const owner = type === 'NSEC' ? name : `${hashName(name)}.z.test.`;
    const text = formatRecord(zone.find(isSet(owner, type))).replace(new RegExp(` ${from}\\b`), to);
    return [withoutSet(zone, owner, type), signSet(text, KEY)];
  }

  test.each([
    ['www.z.test.', 'A', { name: 'www.z.test', type: 'A' }],
    ['www.z.test.', 'A', 'www.z.test'],
    ['www.z.test.', 'A', { name: 'alias.z.test', type: 'A' }],
    ['www.z.test.', 'TXT', { name: 'www.z.test', type: 'TXT' }],
    ['alias.z.test.', 'CNAME', { name: 'alias.z.test', type: 'A' }],
    ['*.wild.z.test.', 'A', { name: 'x.wild.z.test', type: 'A' }],
    ['z.test.', 'DNSKEY', 'z.test'],
  ])('%s with no bit for %s fails a check of %j', async (name, bit, entry) => {
    expect(graded(await checkLive(zone, entry, { anchors }))).toEqual([]);
    expect(graded(await checkLive(edited(name, bit), entry, { anchors }))).toEqual(['error wrong-bitmap']);
    expect(graded(await check(edited(name, bit), { anchors }))).toEqual(['error wrong-bitmap']);
  });

  test('an apex with no bit for CDS is a warning', async () => {
    expect(graded(await checkLive(edited('z.test.', 'CDS'), 'z.test', { anchors }))).toEqual(['warning wrong-bitmap']);
  });

  test('a signed name that the chain denies fails', async () => {
    const added = [zone, signSet('a.z.test. A 192.0.2.9', KEY)];
    const live = await checkLive(added, { name: 'a.z.test', type: 'A' }, { anchors });
    expect(graded(live)).toEqual([
      type === 'NSEC' ? 'error denial-contradicted' : 'error missing-denial',
      'error missing-nsec',
    ]);
    expect(graded(await check(added, { anchors }))).toContain('error missing-nsec');
  });

  test.each([
    ['www.z.test.', 'TXT RRSIG', ' TXT', 'warning'],
    ['cut.z.test.', 'NS', ' A NS', 'warning'],
    ['cut.z.test.', 'NS', ' NS DS', 'error'],
  ])('%s with %s changed to%s is a fault of grade %s', async (name, from, to, severity) => {
    expect(graded(await check(edited(name, from, to), { anchors }))).toEqual([`${severity} wrong-bitmap`]);
  });
});
