import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { decodeMessage, encodeMessage, RCODE, rcodeName } from '../../src/dns/message.js';
import { typeName } from '../../src/dns/types.js';
import { parseAnchors, prove } from '../../src/index.js';
import { createZoneResolver } from '../../src/transport/index.js';
import { dnsproof } from '../support/cli.js';
import { scratch } from '../support/paths.js';
import { quickZones, toText } from '../support/signer.js';
import { query } from './peers.js';

const made = quickZones({
  '.': '',
  'test.': `
txt TXT "hello"
loop CNAME pool
pool CNAME loop
out CNAME txt.elsewhere.
long DNAME ${'x'.repeat(63)}.${'y'.repeat(63)}.${'z'.repeat(63)}.test.
a.*.empty TXT "below a wildcard"
glue.kid A 192.0.2.1`,
  'kid.test.': 'txt TXT "kid"',
  'bare.test.': { unsigned: true },
});
afterAll(made.remove);

const textOf = (origin) => toText(made.zones[origin]);
const anchorOf = (origin) => toText([made.keys[origin].ds()]);

describe('the zone-file resolver', () => {
  const parent = createZoneResolver([textOf('test.')]);
  async function summary(bytes) {
    const { rcode, answers, authorities } = decodeMessage(await parent.query(bytes));
    return [
      rcodeName(rcode),
      ...[answers, authorities].map((list) => list.map(({ type }) => typeName(type)).join(' ')),
    ];
  }

  test.each([
    ['TXT.Test', 'TXT', 'NOERROR', 'TXT RRSIG', ''],
    ['txt.test', 'RRSIG', 'NOERROR', 'RRSIG RRSIG', ''],
    ['txt.test', 'AXFR', 'NOTIMP', '', ''],
    ['loop.test', 'A', 'NOERROR', 'CNAME RRSIG CNAME RRSIG', ''],
    ['loop.test', 'CNAME', 'NOERROR', 'CNAME RRSIG', ''],
    ['out.test', 'TXT', 'NOERROR', 'CNAME RRSIG', ''],
    [`${'w'.repeat(63)}.long.test`, 'A', 'YXDOMAIN', 'DNAME RRSIG', ''],
    ['b.empty.test', 'TXT', 'NOERROR', '', 'SOA RRSIG NSEC RRSIG NSEC RRSIG'],
    ['kid.test', 'DS', 'NOERROR', 'DS RRSIG', ''],
    ['glue.kid.test', 'A', 'NOERROR', '', 'NS DS RRSIG'],
    ['a.bare.test', 'A', 'NOERROR', '', 'NS NSEC RRSIG'],
  ])('answers %s %s', async (name, type, ...expected) => expect(await summary(query(name, type))).toEqual(expected));

  test('leaves DNSSEC records out unless DO is set', async () => {
    const plain = (name) => encodeMessage({ ...decodeMessage(query(name)), edns: undefined });
    expect(await summary(plain('txt.test'))).toEqual(['NOERROR', 'TXT', '']);
    expect(await summary(plain('no.test'))).toEqual(['NXDOMAIN', '', 'SOA']);
  });

  test('refuses what is no query of the Internet class', async () => {
    const base = decodeMessage(query('txt.test', 'TXT', 9));
    for (const [change, rcode] of [
      [{ questions: [] }, RCODE.FORMERR],
      [{ flags: 5 << 11 }, RCODE.NOTIMP],
      [{ questions: [{ ...base.questions[0], class: 3 }] }, RCODE.REFUSED],
      [{ edns: { ...base.edns, version: 1 } }, RCODE.BADVERS],
    ]) {
      expect(decodeMessage(await parent.query(encodeMessage({ ...base, ...change })))).toMatchObject({ id: 9, rcode });
    }
  });

  test('proves from a single zone with its own anchor', async () => {
    const ask = (name) => prove(name, { source: parent, anchors: parseAnchors(anchorOf('test.')) });
    const proven = await Promise.all(['txt.test', 'no.test', 'a.bare.test'].map(ask));
    expect(proven.map(({ verdict }) => verdict.status)).toEqual(['secure', 'nxdomain', 'insecure']);
    await expect(ask('txt.kid.test')).rejects.toMatchObject({ code: 'referral' });
    await expect(ask('elsewhere')).rejects.toMatchObject({ code: 'no-zone' });
  });

  test('calls an anchored zone with no signatures bogus, and does not blame itself', async () => {
    const source = createZoneResolver([textOf('kid.test.').replace(/^.*RRSIG.*$/gm, '')]);
    const { verdict } = await prove('txt.kid.test', { source, anchors: parseAnchors(anchorOf('kid.test.')) });
    expect(verdict.status).toBe('bogus');
  });

  test.each([
    [['a. 1 TXT x'], 'no-soa'],
    [[textOf('test.') + textOf('kid.test.')], 'several-soa'],
    [[textOf('test.'), textOf('test.')], 'repeated-zone'],
    ['test.zone', 'bad-argument'],
  ])('refuses bad zones (%#)', (zones, code) => {
    expect(() => createZoneResolver(zones)).toThrow(expect.objectContaining({ code }));
  });
});

describe('--zone', () => {
  function folderWith(files) {
    const { path, remove } = scratch();
    onTestFinished(remove);
    for (const [name, content] of Object.entries(files)) writeFileSync(path(name), content);
    return path;
  }
  const proveFrom = (name, ...paths) =>
    dnsproof(['prove', name, '--anchor', made.anchorFile, ...paths.flatMap((path) => ['--zone', path])]);
  const SOURCE = '@ 300 SOA ns admin 1 2 3 4 5\ntxt TXT "source"\n';

  test("reads a name server's folder, where sources, keys and journals lie beside the signed zones", async () => {
    const path = folderWith({
      'db.root': textOf('.'),
      'test.zone': SOURCE,
      'test.zone.signed': Buffer.from(`\uFEFF${textOf('test.').replaceAll('\n', '\r\n')}`, 'utf16le'),
      'bare.test.db': SOURCE,
      'db.root.jnl': '\xff',
      '._test.zone': '\0',
      'Ktest.+013+00001.private': 'Private-key-format: v1.3',
    });
    mkdirSync(path('old.zone'));
    expect((await proveFrom('txt.test', path(), path('db.root'))).code).toBe(0);
    expect((await proveFrom('txt.bare.test', path())).code).toBe(4);
  });

  test('names the file at fault', async () => {
    const path = folderWith({ 'bad.txt': `$ORIGIN test.\n${SOURCE}a A 1.2.3\n`, 'empty.txt': '' });
    copyFileSync(join(made.folder, 'test.zone'), path('copy.txt'));
    for (const [paths, words] of [
      [[path('bad.txt')], 'bad.txt:4: '],
      [[path('empty.txt')], 'empty.txt: the zone has no SOA record'],
      [[path('none.txt')], 'none.txt: there is no such file'],
      [[path()], 'holds no file called *.zone'],
      [[made.folder, path('copy.txt')], 'copy.txt both hold the zone test.'],
    ]) {
      expect(await proveFrom('txt.test', ...paths)).toMatchObject({ code: 2, stderr: expect.stringContaining(words) });
    }
  });
});

test('--zone names its limit where the records would not fit in memory', async () => {
  const temporary = scratch();
  onTestFinished(temporary.remove);
  writeFileSync(
    temporary.path('big.zone'),
    '$ORIGIN big.\n@ 60 SOA a b 1 1 1 1 1\n$GENERATE 0-262143 h$ 60 A 192.0.2.1\n',
  );
  const nodeArgs = ['--max-old-space-size=64', '--max-semi-space-size=8'];
  const result = await dnsproof(['prove', 'h1.big', '--zone', temporary.path('big.zone'), '--json'], { nodeArgs });
  expect([result.code, result.json().error.code]).toEqual([2, 'zone-too-large']);
});
