// Each outage that docs/outages.md lists, and each sound change that once raised a false alarm.
import { describe, expect, test } from 'vitest';
import { checkNames } from '../../../dist/check/index.js';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../../dist/dns/message.js';
import { setTypeOf } from '../../../dist/dns/record.js';
import { TYPE } from '../../../dist/dns/types.js';
import { createZoneResolver } from '../../../dist/transport/index.js';
import { hashName, makeKey, records, signed as signSet, signZone, toText } from '../../support/signer.js';
import { anchorsOf, graded, HEAD, isSet, KEY, keyed, signed, withoutSet } from '../support.js';
import { TEXT } from './damage.js';

const anchors = anchorsOf(KEY.ds());
const ZONE = signed(TEXT);
const serve = (...zones) => createZoneResolver(zones.map((zone) => toText(zone.flat())));
const outcome = async (source, names, options) =>
  graded(await checkNames([names].flat(), { source, anchors, ...options }));

/** A zone's own server, whose replies pass through `change` with the text of their question. */
function changing(change, { query } = serve(ZONE)) {
  const changed = async (bytes) => {
    const reply = decodeMessage(await query(bytes));
    const [{ name, type }] = reply.questions;
    return encodeMessage({ ...reply, flags: (reply.flags | FLAG.AA) & ~FLAG.RA, ...change(reply, String(name), type) });
  };
  return { label: 'server', query: changed, close: async () => {} };
}

const soa = ZONE.filter((record) => setTypeOf(record) === TYPE.SOA);
const nsec = (text) => signSet(records(text, 'z.test.'), KEY);
const withNsec = (owner, text) => [withoutSet(ZONE, owner, 'NSEC'), nsec(`${owner} NSEC ${text} RRSIG NSEC`)];
const forged = (list) =>
  list.map((one) => (one.type === TYPE.RRSIG ? { ...one, rdata: one.rdata.with(-1, ~one.rdata.at(-1)) } : one));

describe('the whole reply', () => {
  const inDenials = (change) => changing((reply) => (reply.answers.length === 0 ? change(reply) : {}));
  const withoutSoa = ({ authorities }) => authorities.filter((record) => setTypeOf(record) !== TYPE.SOA);

  test.each([
    ['nothing changed', () => ({}), []],
    [
      'a bad signature on the SOA',
      (reply) => ({ authorities: [...withoutSoa(reply), ...forged(soa)] }),
      ['error bad-signature'],
    ],
    ['NOERROR for a missing name', () => ({ rcode: RCODE.NOERROR }), ['error denial-contradicted']],
    ['NXDOMAIN for a missing type', () => ({ rcode: RCODE.NXDOMAIN }), ['error denial-contradicted']],
    [
      'a needless record that is forged',
      (reply) => ({ authorities: [...reply.authorities, ...forged(nsec('zz NSEC zzz A RRSIG NSEC'))] }),
      ['error bad-signature'],
    ],
  ])('denials with %s', async (_, change, expected) => {
    expect(await outcome(inDenials(change), 'z.test')).toEqual(expected);
  });

  test('a server that fails one type is at fault, but a resolver that does may be', async () => {
    const fail = (_reply, _name, type) => (type === TYPE.TLSA ? { rcode: RCODE.SERVFAIL, authorities: [] } : {});
    expect(await outcome(changing(fail), 'mail.z.test')).toEqual(['error query-failed']);
    expect(await outcome(changing(fail), { name: '_25._tcp.mail.z.test', type: 'TLSA', absent: true })).toEqual([
      'error query-failed',
    ]);
    const resolver = changing((...all) => ({ ...fail(...all), flags: FLAG.QR | FLAG.RA }));
    expect(await outcome(resolver, 'mail.z.test')).toEqual(['error network-failure']);
  });

  test('a name with no type stands for every type in its bitmap', async () => {
    const zone = ZONE.map((record) => (isSet('www.z.test.', 'SSHFP', true)(record) ? forged([record])[0] : record));
    expect(await outcome(serve(zone), 'www.z.test')).toEqual(['error bad-signature']);
    expect(await outcome(serve(zone), { name: 'www.z.test', type: 'A' })).toEqual([]);
  });
});

describe('denials of what exists', () => {
  const lie = (name, text) =>
    changing((_, asked) => (asked === name ? { rcode: RCODE.NXDOMAIN, authorities: [...soa, ...nsec(text)] } : {}));

  test('an empty name above the checked one', async () => {
    const source = lie('_bitcoin-payment.z.test.', '@ NSEC alias A NS SOA MX RRSIG NSEC DNSKEY');
    expect(await outcome(source, 'alice@z.test')).toEqual(['error broken-nsec-chain']);
  });

  test.each([
    ['an apex that points to itself', ['z.test.', 'z.test. A NS SOA MX DNSKEY'], 'z.test', 'missing-nsec'],
    ['the record before a name', ['mail.z.test.', '*.wild A'], 'target.z.test', 'broken-nsec-chain'],
    ['a last record that misses the apex', ['www.z.test.', 'mail A TXT SSHFP'], 'www.z.test', 'broken-nsec-chain'],
    [
      'a bit for a type that an alias’s target lacks',
      ['target.z.test.', '*.wild A SRV'],
      'alias.z.test',
      'denial-contradicted',
    ],
    ['no bit for a rare type', ['www.z.test.', '@ A TXT'], 'www.z.test', 'wrong-bitmap'],
    ['a bit for a cut', ['www.z.test.', '@ A NS TXT SSHFP'], { name: 'www.z.test', type: 'A' }, 'wrong-bitmap'],
  ])('%s', async (_, change, entry, code) => {
    expect(await outcome(serve(withNsec(...change)), entry)).toEqual([`error ${code}`]);
  });

  test('the record of one listed name, which leads past two others', async () => {
    const source = serve(withNsec('alias.z.test.', '*.wild CNAME'));
    const { findings } = await checkNames(['alias.z.test', 'target.z.test'], { source, anchors });
    expect(findings.map(({ message }) => message)).toContainEqual(expect.stringMatching(/^target.z.test. has records/));
  });

  test('an empty name above an alias’s target, in another zone', async () => {
    const key = makeKey('cdn.z.test.');
    const cdn = signZone(records(`${HEAD}host.edge A 192.0.2.1`, key.zone), key);
    const zones = serve(signed(`www CNAME host.edge.cdn\ncdn NS ns.invalid.\n${toText([key.ds()])}`), cdn);
    const denial = signSet(records('@ NSEC @ NS SOA RRSIG NSEC DNSKEY', key.zone), key);
    const source = changing(
      (_, name) => (name === 'edge.cdn.z.test.' ? { rcode: RCODE.NXDOMAIN, authorities: denial } : {}),
      zones,
    );
    expect(await outcome(zones, 'www.z.test')).toEqual([]);
    expect(await outcome(source, 'www.z.test')).toEqual(['error broken-nsec-chain']);
  });

  test('the NSEC3 record before a name', async () => {
    const zone = signed(TEXT, { nsec3: {} });
    const chain = zone.filter(({ type }) => type === TYPE.NSEC3);
    const [before, own] = [-1, 0].map((step) =>
      chain.at(chain.findIndex(isSet(`${hashName('target.z.test.')}.z.test.`, 'NSEC3')) + step),
    );
    const rdata = Buffer.concat([own.rdata.subarray(0, 26), before.rdata.subarray(26)]);
    const source = serve([withoutSet(zone, String(before.name), 'NSEC3'), signSet([{ ...before, rdata }], KEY)]);
    expect(await outcome(source, { name: 'target.z.test', type: 'A' })).toEqual(['error broken-nsec-chain']);
  });

  test('the types of a wildcard that is not listed', async () => {
    const zone = signed('* TXT any');
    expect(await outcome(serve(zone), 'z.test')).toEqual([]);
    const edited = [withoutSet(zone, '*.z.test.', 'NSEC'), nsec('* NSEC @ RRSIG NSEC MX')];
    expect(await outcome(serve(edited), 'z.test')).toContain('error wrong-bitmap');
  });

  test('a signer that makes up an empty bitmap for each name that a wildcard answers for', async () => {
    const makeUp = ({ answers }, name) =>
      answers.length === 0 && name !== 'z.test.'
        ? { authorities: [...soa, ...nsec(`${name} NSEC \\000.${name} RRSIG NSEC`)] }
        : {};
    expect(await outcome(changing(makeUp, serve(signed('* TXT any'))), 'z.test')).toContain('error wrong-bitmap');
  });

  test('a name that is only probed may be an alias that leads nowhere', async () => {
    const zone = signed('* CNAME gone.invalid.\nup CNAME gone.invalid.\nhost.up A 192.0.2.1');
    expect(await outcome(serve(zone), ['z.test', 'host.up.z.test'])).toEqual([]);
  });
});

describe('delegations', () => {
  const other = records(`${HEAD}box A 192.0.2.9\nalias CNAME box\nold DNAME @`, 'other.z.test.');

  test.each([
    ['box', []],
    ['alias', ['error no-ns-address']],
    ['box.old', ['error no-ns-address']],
  ])('a name server called %s in an unsigned zone', async (host, expected) => {
    const zone = signed(`@ NS ${host}.other\nother NS ns.invalid.`);
    expect(await outcome(serve(zone, other), 'z.test')).toEqual(expected);
  });

  test.each(['signed', 'unsigned'])('a %s child that its parent does not delegate', async (kind) => {
    const unsigned = records(`${HEAD}www A 192.0.2.1`, 'shop.z.test.');
    const child = serve(kind === 'signed' ? signZone(unsigned, makeKey('shop.z.test.')) : unsigned);
    const parent = serve(ZONE);
    const query = (bytes) => {
      const [{ name, type }] = decodeMessage(bytes).questions;
      const isChilds = /(^|\.)shop\./.test(type === TYPE.DS ? name.parent() : name);
      return (isChilds ? child : parent).query(bytes);
    };
    for (const entry of ['shop.z.test', { name: 'www.shop.z.test', type: 'A' }]) {
      const { findings } = await checkNames([entry], { source: changing(() => ({}), { query }), anchors });
      expect(findings).toMatchObject([{ code: 'missing-delegation', name: 'shop.z.test.' }]);
    }
  });

  test('an unsigned name that does not exist', async () => {
    const source = serve(signed('other NS ns.invalid.'), other);
    expect(await outcome(source, { name: 'box.other.z.test', unsigned: true })).toEqual([]);
    expect(await outcome(source, { name: 'gone.other.z.test', unsigned: true })).toEqual(['error no-such-name']);
  });
});

describe('two sound versions of a zone', () => {
  const next = makeKey('z.test.');
  const cds = (key) =>
    toText([
      { ...key.ds(), type: TYPE.CDS },
      { ...key.record, type: TYPE.CDNSKEY },
    ]);
  const version = (serial, text) =>
    serve(keyed({ head: HEAD.replace(' 1 ', ` ${serial} `), text, entry: [KEY, next], data: [KEY] }));
  const [old, current] = [
    version(1, `www A 192.0.2.1\n${cds(KEY)}`),
    version(2, `www A 192.0.2.1\nwww TXT new\n${cds(next)}`),
  ];

  /** A source that takes the questions for which `isOld` holds from the old version. A cache has had those for `age` seconds. */
  function mixing(isOld, { age = 0, flags = FLAG.QR | FLAG.RA } = {}) {
    const query = async (bytes) => {
      const [{ name, type }] = decodeMessage(bytes).questions;
      const isCached = isOld(String(name), type);
      const reply = decodeMessage(await (isCached ? old : current).query(bytes));
      const aged = (list) => list.map((record) => ({ ...record, ttl: record.ttl - (isCached ? age : 0) }));
      return encodeMessage({ ...reply, flags, answers: aged(reply.answers), authorities: aged(reply.authorities) });
    };
    return { label: 'mixed', query, close: async () => {} };
  }

  test('CDS and CDNSKEY from a cache are not compared as an error', async () => {
    expect(
      await outcome(
        mixing((_, type) => type === TYPE.CDS),
        'z.test',
      ),
    ).toEqual(['notice cds-mismatch']);
  });

  test('the same sets from one version at a server are', async () => {
    const source = mixing((_, type) => type === TYPE.CDS, { flags: FLAG.QR | FLAG.AA });
    expect(await outcome(source, 'z.test')).toContain('error cds-mismatch');
  });

  test('a bitmap from a server that lags is only a warning', async () => {
    const source = mixing((name, type) => name === 'www.z.test.' && type === TYPE.CNAME, { flags: FLAG.QR | FLAG.AA });
    expect(await outcome(source, { name: 'www.z.test', type: 'TXT' })).toContain('warning wrong-bitmap');
  });

  test('so is one that a cache has kept, and one that a resolver has just fetched is an error', async () => {
    const isOld = (_, type) => type !== TYPE.TXT;
    const entry = { name: 'www.z.test', type: 'TXT' };
    expect(await outcome(mixing(isOld, { age: 5 }), entry)).toEqual(['warning wrong-bitmap']);
    expect(await outcome(mixing(isOld), entry)).toEqual(['error wrong-bitmap']);
  });

  test('a server that lags is found by fresh denials, though the check’s own all came from it', async () => {
    const source = mixing((name, type) => type !== TYPE.TXT && !name.startsWith('_dnsproof-check-7'));
    expect(await outcome(source, { name: 'www.z.test', type: 'TXT' })).toEqual(['warning wrong-bitmap']);
  });
});

test('each of several resolvers has its own status and expiry', async () => {
  const source = [
    { ...serve(ZONE), label: 'good' },
    { ...serve(forged(ZONE)), label: 'bad' },
  ];
  const [{ resolvers, validUntil }] = (await checkNames(['z.test'], { source, anchors })).checked;
  expect(validUntil).not.toBeNull();
  expect(resolvers).toEqual([
    { label: 'good', status: 'passed', validUntil },
    { label: 'bad', status: 'failed', validUntil: null },
  ]);
});
