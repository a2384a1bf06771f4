import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { Name } from '../../../dist/dns/name.js';
import { encodeRecords } from '../../../dist/dns/record.js';
import { createProofBuilder, DnsproofError, savedProof } from '../../../dist/index.js';
import { readDnslinkRecords, resolveDnslink } from '../../../dist/protocols/dnslink/index.js';
import { dnsproof } from '../../support/cli.js';
import { ROOT, scratch } from '../../support/paths.js';
import { links, world } from './support.js';

const V0 = 'QmbWqxBEKC3P8tqsKc98xmWNzrzDtRLMiMPL8wBuTGsMnR';
const V1 = 'bafybeigdyrzt5sfp7udm7hu76uh7y26nf3efuylqabf3oclgtqy55fbzdi';
const OTHER = 'bafkreifzjut3te2nhyekklss27nh3k72ysco7y32koao5eei66wof36n5e';
const KEY = 'k51qzi5uqu5dlkw8pxuw9qmqayfdeh4kfebhmreauqdc6a7c3y7d5i9fi8mk9w';

const txt = (...strings) =>
  Buffer.concat(strings.flatMap((text) => [Buffer.of(text.length), Buffer.from(text, 'latin1')]));
const codes = ({ problems }) => problems.map(({ code }) => code);

describe('the entries of a TXT set', () => {
  test.each([
    `/ipfs/${V0}`,
    `/ipfs/${V1}/a b/c%20d`,
    `/ipfs/${V1.toUpperCase()}`,
    `/ipns/${KEY}/x`,
    `/ipns/${V0}`,
    '/ipns/12D3KooWRBy97UB99e3J6hiPesre1MZeuNQvfan4gBziswrRJsNK',
    '/ipns/other.example/x',
  ])('%s is a link', (path) => {
    expect(readDnslinkRecords([txt(`dnslink=${path}`)])).toEqual({ status: 'secure', path, problems: [] });
  });

  test.each([
    '',
    V1,
    `ipfs://${V1}`,
    '/ipfs/',
    `/ipfs/${V1.slice(0, -1)}`,
    `/ipfs/${V1} `,
    `/ipfs/${V1}/../${OTHER}`,
    `/ipfs/${V1}/\x1b[2J`,
    `/ipfs/${V1}/\xc3\xa9`,
    `/ipns/${KEY.slice(0, -1)}`,
    `/ipns/${V1}`,
    '/ipns/a..example',
    '/ipns/example.',
    '/ipns/a\\..',
    '/ipns/a\\047b.example',
    '/ipns/a;b.example',
  ])('%j is skipped as invalid', (value) => {
    const result = readDnslinkRecords([txt(`dnslink=${value}`), txt(`dnslink=/ipfs/${OTHER}`)]);
    expect([result.path, codes(result)]).toEqual([`/ipfs/${OTHER}`, ['invalid-entry']]);
    expect(result.problems[0].message).not.toMatch(/\p{Cc}/u);
  });

  test('joins the strings of a record, and passes over other records and other namespaces', () => {
    const rdatas = [txt('v=spf1 -all'), txt('dnslink=/hyper/abc'), Uint8Array.of(9, 1), txt('dnsl', 'ink=/ipfs/', V1)];
    expect(readDnslinkRecords(rdatas)).toEqual({ status: 'secure', path: `/ipfs/${V1}`, problems: [] });
  });

  test('takes two spellings of one path as one entry, in any order', () => {
    const rdatas = [txt(`dnslink=/ipfs/${V0}/a`), txt(`dnslink=/ipfs/${V1}//a/`)];
    expect(readDnslinkRecords(rdatas).path).toBe(`/ipfs/${V0}/a`);
    expect(readDnslinkRecords(rdatas.toReversed()).path).toBe(`/ipfs/${V0}/a`);
  });

  test.each([`/ipfs/${OTHER}`, `/ipfs/${V1}/a`, `/ipns/${KEY}`])('refuses a second entry %s', (other) => {
    const result = readDnslinkRecords([txt(`dnslink=/ipfs/${V1}`), txt(`dnslink=${other}`)]);
    expect([result.status, result.path, codes(result)]).toEqual(['refused', null, ['conflicting-entries']]);
  });
});

const hops = Array.from({ length: 33 }, (_, at) => [
  `h${at}`,
  at === 32 ? `/ipfs/${V1}` : `/ipns/h${at + 1}.site.test`,
]);
const zones = world({
  'site.test.': `${links({
    plain: `/ipfs/${V1}/base`,
    chained: '/ipns/Far.other.test./one',
    key: `/ipns/${KEY}/k`,
    loop: '/ipns/loop.other.test',
    dead: '/ipns/nope.other.test',
    unsigned: '/ipns/a.unsigned.test',
    two: `/ipfs/${V1}`,
    mixed: `/ipfs/${V1}`,
    'xn--bcher-kva': `/ipfs/${V1}`,
    ...Object.fromEntries(hops),
  })}
_dnslink.two TXT "dnslink=/ipfs/${OTHER}"
_dnslink.mixed TXT "dnslink=/ipfs/oops"
_dnslink.none TXT "v=spf1 -all"
_dnslink.alias CNAME _dnslink.far.other.test.
_dnslink.out CNAME _dnslink.a.unsigned.test.
*.wild TXT "dnslink=/ipfs/${OTHER}"
old TXT "dnslink=/ipfs/${V1}"`,
  'other.test.': links({ far: '/ipns/plain.site.test/two', loop: '/ipns/loop.site.test' }),
  'unsigned.test.': {
    text: `${links({ a: `/ipfs/${V1}`, on: '/ipns/plain.site.test', dead: '/ipns/nope.site.test', stale: '/ipns/a.stale.test' })}
_dnslink.brief 7 TXT "dnslink=/ipfs/${V1}"
_dnslink.near CNAME _dnslink.a.unsigned.test.
_dnslink.back CNAME _dnslink.plain.site.test.
_dnslink.broken CNAME _dnslink.a.stale.test.
_dnslink.gone CNAME _dnslink.nope.site.test.
old TXT "dnslink=/ipfs/${V1}"`,
    unsigned: true,
  },
  'stale.test.': { text: links({ a: `/ipfs/${V1}` }), inception: 1e9, expiration: 1e9 + 60 },
});
const temporary = scratch();
afterAll(() => [zones.remove(), temporary.remove()]);

describe('resolveDnslink', () => {
  test.each([
    ['plain.site.test', `/ipfs/${V1}/base`],
    ['_dnslink.PLAIN.site.test.', `/ipfs/${V1}/base`],
    ['/ipns/plain.site.test/a/./b/../c/', `/ipfs/${V1}/base/a/c`],
    ['ipns://plain.site.test', `/ipfs/${V1}/base`],
    ['bücher.site.test', `/ipfs/${V1}`],
    ['chained.site.test/mine', `/ipfs/${V1}/base/two/one/mine`],
    ['alias.site.test', `/ipfs/${V1}/base/two`],
    ['key.site.test/x', `/ipns/${KEY}/k/x`],
    ['any.wild.site.test', `/ipfs/${OTHER}`],
    ['h1.site.test', `/ipfs/${V1}`],
  ])('%s leads to %s', async (name, path) => {
    expect(await resolveDnslink(name, zones)).toMatchObject({ status: 'secure', path });
  });

  test.each([
    ['h0.site.test', 'refused', 'too-many-links'],
    ['loop.site.test', 'refused', 'dnslink-loop'],
    ['two.site.test', 'refused', 'conflicting-entries'],
    ['none.site.test', 'nodata', 'no-dnslink'],
    ['dead.site.test', 'nxdomain', undefined],
    ['old.site.test', 'nxdomain', undefined],
    ['unsigned.site.test', 'insecure', 'unsigned-delegation'],
    ['a.stale.test', 'bogus', 'signature-expired'],
  ])('%s is %s', async (name, status, code) => {
    const result = await resolveDnslink(name, zones);
    expect([result.status, result.reason?.code, result.path]).toEqual([status, code, null]);
  });

  test.each([
    ['plain.site.test/../x', 'bad-path'],
    ['https://plain.site.test', 'bad-name'],
    [`/ipfs/${V1}`, 'bad-name'],
    ['', 'bad-name'],
    [undefined, 'bad-argument'],
  ])('refuses the argument %j', async (name, code) => {
    await expect(resolveDnslink(name, zones)).rejects.toMatchObject({ code });
  });

  test.each([
    ['old.site.test', ['no-dnslink', 'misplaced-entry']],
    ['old.unsigned.test', ['no-dnslink', 'misplaced-entry']],
    ['dead.site.test', ['no-dnslink']],
  ])('says of %s, which has no DNSLink: %j', async (name, problems) => {
    expect(codes(await resolveDnslink(name, { ...zones, allowUnsigned: true }))).toEqual(problems);
  });

  test('proves an absence though the bare domain cannot be looked up', async () => {
    const builder = createProofBuilder(zones.source);
    const fetchProof = (question, options) =>
      String(question.name).startsWith('_dnslink')
        ? builder.fetchProof(question, options)
        : Promise.reject(new DnsproofError('network', 'timeout', 'silent'));
    expect((await resolveDnslink('old.site.test', { ...zones, source: { fetchProof } })).status).toBe('nxdomain');
  });

  test('loads no IPFS library but the CID codec', () => {
    const hook = `export const load = async (url, context, next) => {
      const loaded = await next(url, context);
      if (/undici/.test(url) || /hamt-sharded-directory|signatureV2/.test(loaded.source)) throw new Error('heavy');
      return loaded;
    }`;
    const script = `(await import('node:module')).register('data:text/javascript,' + encodeURIComponent(${JSON.stringify(hook)}));
      const { verifyNamedCar } = await import('dnsproof/dnslink');
      await verifyNamedCar(new Uint8Array()).catch((error) => console.log(error.message));`;
    const output = execFileSync(process.execPath, ['--input-type=module', '-e', script], {
      cwd: ROOT,
      encoding: 'utf8',
    });
    expect(output).toBe('heavy\n');
  });
});

describe('allowUnsigned', () => {
  const resolve = (name, options) => resolveDnslink(name, { ...zones, allowUnsigned: true, ...options });

  test.each([
    ['plain.site.test', 'secure', undefined, `/ipfs/${V1}/base`],
    ['a.unsigned.test/x', 'insecure', 'unsigned-delegation', `/ipfs/${V1}/x`],
    ['unsigned.site.test', 'insecure', 'unsigned-delegation', `/ipfs/${V1}`],
    ['out.site.test', 'insecure', 'unsigned-delegation', `/ipfs/${V1}`],
    ['near.unsigned.test', 'insecure', 'unsigned-delegation', `/ipfs/${V1}`],
    ['on.unsigned.test', 'insecure', 'unsigned-delegation', `/ipfs/${V1}/base`],
    ['back.unsigned.test', 'insecure', 'unsigned-delegation', `/ipfs/${V1}/base`],
    ['nope.unsigned.test', 'insecure', 'no-dnslink', null],
    ['dead.unsigned.test', 'insecure', 'no-dnslink', null],
    ['gone.unsigned.test', 'insecure', 'no-dnslink', null],
    ['a.stale.test', 'bogus', 'signature-expired', null],
    ['stale.unsigned.test', 'bogus', 'signature-expired', null],
    ['broken.unsigned.test', 'bogus', 'signature-expired', null],
  ])('makes %s %s', async (name, status, code, path) => {
    const result = await resolve(name);
    expect([result.status, result.reason?.code, result.path]).toEqual([status, code, path]);
  });

  test('keeps to the TTL of the unsigned record', async () => {
    expect((await resolve('brief.unsigned.test')).maxCacheTtl).toBe(7);
  });

  test('saves a proof that serves offline, and only where it is given again', async () => {
    const source = savedProof((await resolve('back.unsigned.test')).proof);
    expect((await resolve('back.unsigned.test', { source })).path).toBe(`/ipfs/${V1}/base`);
    expect((await resolve('back.unsigned.test', { source, allowUnsigned: false })).path).toBe(null);
  });

  test('takes no unsigned record that is slipped in at a signed name', async () => {
    const forged = { name: Name.fromText('_dnslink.out.site.test.'), type: 16, class: 1, ttl: 60 };
    const extra = encodeRecords([{ ...forged, rdata: txt(`dnslink=/ipfs/${OTHER}`) }]);
    const source = savedProof(Buffer.concat([extra, (await resolve('out.site.test')).proof]));
    expect((await resolve('out.site.test', { source })).path).toBe(`/ipfs/${V1}`);
  });
});

describe('resolve-dnslink', () => {
  const run = (...args) => dnsproof(['resolve-dnslink', ...args, ...zones.flags]);

  test('prints the path, and warns of an entry that it skipped', async () => {
    const { code, stdout, stderr } = await run('mixed.site.test', '-q');
    expect([code, stdout]).toEqual([0, `/ipfs/${V1}\n`]);
    expect(stderr).toMatch(/^warning: .*oops.*invalid-entry/);
  });

  test.each([
    ['two.site.test', 1],
    ['a.stale.test', 1],
    ['none.site.test', 3],
    ['unsigned.site.test', 4],
  ])('prints nothing for %s and exits %i', async (name, code) => {
    expect(await run(name)).toMatchObject({ code, stdout: '' });
  });

  test('with --allow-unsigned prints an unsigned link and warns, but no bogus one', async () => {
    expect(await run('a.unsigned.test', '--allow-unsigned', '-q')).toMatchObject({
      code: 0,
      stdout: `/ipfs/${V1}\n`,
      stderr: expect.stringMatching(/^warning: .*NOT proven/),
    });
    expect(await run('nope.unsigned.test', '--allow-unsigned')).toMatchObject({ code: 4, stdout: '' });
    expect(await run('broken.unsigned.test', '--allow-unsigned')).toMatchObject({ code: 1, stdout: '' });
  });

  test('names the record that is absent, and points out one on the bare domain', async () => {
    const { code, stderr } = await run('old.site.test');
    expect(code).toBe(3);
    expect(stderr).toContain('_dnslink.old.site.test. does not exist');
    expect(stderr).toMatch(/warning: old\.site\.test itself has a dnslink= record/);
  });

  test('saves one proof for all the links, which then serves offline for that name alone', async () => {
    const proof = temporary.path('chained.proof');
    const saved = (await run('chained.site.test', '--save-proof', proof, '--json')).json();
    expect(saved).toMatchObject({ status: 'secure', name: '_dnslink.chained.site.test.', maxCacheTtl: 3600 });
    expect(saved.links.map(({ from }) => from)).toEqual([
      '/ipns/chained.site.test',
      '/ipns/far.other.test',
      '/ipns/plain.site.test',
    ]);
    const offline = (name, ...more) =>
      dnsproof(['resolve-dnslink', name, '--proof', proof, ...zones.anchorFlags, ...more]);
    expect(await offline('chained.site.test')).toMatchObject({ code: 0, stdout: `${saved.path}\n` });
    expect(await offline('key.site.test', '--save-proof', temporary.path('none'))).toMatchObject({
      code: 1,
      stdout: '',
    });
    expect(existsSync(temporary.path('none'))).toBe(false);
  });
});
