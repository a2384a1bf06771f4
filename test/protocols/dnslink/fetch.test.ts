import { spawn } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { blake2b } from '@noble/hashes/blake2.js';
import { blake3 } from '@noble/hashes/blake3.js';
import { marshalIPNSRecord, unmarshalIPNSRecord } from 'ipns';
import { CID } from 'multiformats/cid';
import { create as digestOf } from 'multiformats/hashes/digest';
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkEntry } from '../../../dist/cli/io/tree.js';
import { CONTENT_LIMITS } from '../../../dist/protocols/dnslink/content/block.js';
// The export is a bundle with its own copy of the limits, which these tests lower.
import { fetchDnslink, verifyNamedCar } from '../../../dist/protocols/dnslink/download.js';
import { dnsproof, ENVIRONMENT, NODE } from '../../support/cli.js';
import { useVirtualClock } from '../../support/clock.js';
import { BIN, scratch } from '../../support/paths.js';
import { signed } from '../../support/signer.js';
import { carV2, chain, descend, leaving, namedCar } from './reference.js';
import {
  block,
  CAR,
  collect,
  directory,
  distinct,
  file,
  inline,
  ipnsKey,
  leaf,
  links,
  NAMED_CAR,
  ordinary,
  RAW,
  readCar,
  readTree,
  reply,
  startMock,
  symlink,
  toCar,
  unixfs,
  world,
} from './support.js';

const poem = file([leaf('one '), leaf('two '), leaf('three')]);
const other = file([leaf('some '), leaf('other')]);
const site = directory({
  'poem.txt': poem,
  run: file([leaf('#!')], { mode: 0o4755 }),
  sub: directory({ up: symlink('../poem.txt') }),
});
const megabytes = Array.from({ length: 6 }, () => leaf(randomBytes(1 << 20)));
const large = file([...megabytes, ...megabytes]);
const hashed = (code, digest) => {
  const own = { cid: CID.createV1(0x55, digestOf(code, digest(Buffer.from('x')))), bytes: Buffer.from('x') };
  return { ...own, size: 1, blocks: [own] };
};
const node = (name) => (bytes) => createHash(name).update(bytes).digest();
function doubled(node, times, pair) {
  if (times === 0) return node;
  const parent = pair(node);
  return doubled({ ...parent, blocks: distinct(parent.blocks) }, times - 1, pair);
}
// An empty file of 2^60 parts.
const hollow = doubled(file([]), 60, (node) => file([node, node]));
const accents = directory({ cafE: leaf('1'), cafF: leaf('2') });
const longLink = symlink('a'.repeat(100_000));
let deep = directory({});
for (let depth = 0; depth < 128; depth++) deep = directory({ d: deep });
const cborLink = ({ cid }) => [0xd8, 42, 0x58, cid.bytes.length + 1, 0, ...cid.bytes];

const CONTENT = {
  poem,
  other,
  site,
  large,
  hollow,
  deep,
  inlined: file([inline(leaf('in')), inline(file([leaf('line')]))]),
  hashes: file([
    hashed(0x13, node('sha512')),
    hashed(0x14, node('sha3-512')),
    hashed(0x16, node('sha3-256')),
    hashed(0x1e, blake3),
    hashed(0xb220, (bytes) => blake2b(bytes, { dkLen: 32 })),
  ]),
  headed: unixfs(2, {
    data: Buffer.from('head '),
    fields: [[4, 4]],
    links: [['', unixfs(0, { data: Buffer.from('tail') })]],
  }),
  cbor: block(0x71, Uint8Array.from([0xa1, 0x61, 0x61, 0x82, 1, ...cborLink(poem)]), [poem]),
  git: block(0x78, Buffer.from('blob 0\0')),
  longer: file([leaf('abc')], { sizes: [2] }),
  uneven: file([leaf('abc')], { sizes: [3, 1] }),
  nested: file([directory({})]),
  huge: file([leaf(Buffer.alloc((2 << 20) + 1))]),
  wide: file([inline(leaf('x'.repeat(129)))]),
  fanout: unixfs(5, {
    fields: [
      [5, 0x22],
      [6, 1 << 20],
    ],
  }),
  // The two names have the same murmur3 hash.
  colliding: unixfs(5, {
    data: Buffer.of(3),
    fields: [
      [5, 0x22],
      [6, 256],
    ],
    links: [
      [`00${'a'.repeat(32)}`, leaf('1')],
      [`01${Buffer.from('303030303030303030303030313937337a72677a4a1e5d222f07667537713511', 'hex')}`, leaf('2')],
    ],
  }),
  twins: directory([
    ['a', symlink('b')],
    ['a', directory({ x: leaf('x') })],
    ['b', leaf('b')],
  ]),
  dots: directory({ ok: leaf('x'), '..': directory({ escaped: leaf('x') }) }),
  slash: directory({ '../escaped': leaf('x') }),
  blank: directory({ '': leaf('x') }),
  outward: directory({ link: symlink('../escaped') }),
  long: directory({ ['n'.repeat(300)]: leaf('x') }),
  marked: directory([
    ['\uFEFFa', leaf('1')],
    ['a', leaf('2')],
  ]),
  latin: block(
    0x70,
    Buffer.from(accents.bytes.toString('latin1').replace('cafE', 'caf\xe8').replace('cafF', 'caf\xe9'), 'latin1'),
    [leaf('1'), leaf('2')],
  ),
  linked: directory(Array.from({ length: 400 }, (_, at) => [`l${at}`, longLink])),
  doubling: doubled(leaf('x'), 40, (node) => directory({ a: node, b: node })),
  vast: doubled(megabytes[0], 32, (node) => file([node, node])),
  sparse: file([...Array(20).fill(leaf(Buffer.alloc(4096))), leaf('end')]),
};
const [key, second] = [ipnsKey(), ipnsKey()];
const zones = world({
  'site.test.': `${links({ ...CONTENT, chained: '/ipns/site.site.test/poem.txt', key: `/ipns/${key.name}` })}*.wild TXT "dnslink=/ipfs/${poem.cid}"`,
  'unsigned.test.': { text: links({ a: poem }), unsigned: true },
});
const carOf = ({ cid, blocks }) => toCar(cid, distinct(blocks));
const honest = (label) => ordinary([carOf(CONTENT[label])]);

let mock = null;
let temporary = null;
beforeAll(async () => {
  mock = await startMock();
});
beforeEach(() => {
  temporary = scratch();
  mock.requests.length = 0;
});
afterEach(() => temporary.remove());
afterAll(async () => [await mock.close(), zones.remove()]);

const run = (name, ...args) => dnsproof(['fetch', name, '--gateway', mock.url, ...zones.flags, ...args]);

/** The content in one of its forms, or the code that it fails with. */
async function read(name, { form = 'bytes', ...options } = {}) {
  const { source, anchors } = zones;
  const download = await fetchDnslink(name, { gateway: mock.url, source, anchors, ...options });
  try {
    if (!download.content) return download.reason?.code ?? download.status;
    if (form !== 'entries') return await collect(download.content[form]());
    const paths = [];
    for await (const { path } of download.content.entries()) paths.push(path.join('/'));
    return paths;
  } catch (error) {
    if (error.name !== 'DnsproofError') throw error;
    return error.code;
  } finally {
    await download.close();
  }
}

/** Lowers a limit that would take too long to reach. */
function lower(name, value) {
  const before = CONTENT_LIMITS[name];
  CONTENT_LIMITS[name] = value;
  onTestFinished(() => void Object.assign(CONTENT_LIMITS, { [name]: before }));
}

describe('a gateway that lies or fails', () => {
  const [root, one, two, three] = poem.blocks;
  const WRONG_CARS = {
    'a changed block': [toCar(poem.cid, [root, one, { cid: two.cid, bytes: Buffer.from('TWO ') }, three]), 'bad-block'],
    'a missing block': [toCar(poem.cid, [root, one, three]), 'missing-block'],
    'other valid content': [toCar(poem.cid, other.blocks), 'missing-block'],
  };
  const whole = namedCar(zones.zones, 'poem', carOf(poem));
  const expired = signed(`_dnslink.poem.site.test. TXT "dnslink=/ipfs/${poem.cid}"`, zones.keys['site.test.'], {
    inception: 1e9,
    expiration: 1e9 + 60,
  });
  const stale = chain([
    ...descend(zones.zones, ['.', 'test.', 'site.test.']),
    leaving(expired, '_dnslink.poem.site.test.', 'TXT'),
  ]);
  const cut = (type, bytes) => (_, response) =>
    response.writeHead(200, { 'content-type': type }).write(bytes.subarray(0, -8), () => response.destroy());
  const LIES = [
    ...Object.entries(WRONG_CARS).flatMap(([lie, [car, code]]) => [
      [`${lie} in a named CAR`, reply(NAMED_CAR, namedCar(zones.zones, 'poem', car)), code],
      [`${lie} in a plain CAR`, reply(CAR, car), code],
    ]),
    ["another domain's proof", reply(NAMED_CAR, namedCar(zones.zones, 'other', carOf(other))), 'wrong-name'],
    ['an expired proof', reply(NAMED_CAR, Buffer.concat([stale, carV2(carOf(poem))])), 'signature-expired'],
    ['a named CAR that ends early', reply(NAMED_CAR, whole.subarray(0, -8)), 'truncated-car'],
    ['a named CAR that ends in its chain', reply(NAMED_CAR, whole.subarray(0, 100)), 'truncated-car'],
    ['an empty plain CAR', reply(CAR, ''), 'truncated-car'],
    ['a plain CAR that ends early', reply(CAR, carOf(poem).subarray(0, -2)), 'truncated-car'],
    ['a named CAR with more after it', reply(NAMED_CAR, Buffer.concat([whole, whole])), 'malformed-car'],
    ['a named CAR on a cut connection', cut(NAMED_CAR, whole), 'connection-closed'],
    ['a plain CAR on a cut connection', cut(CAR, carOf(poem)), 'connection-closed'],
  ];

  test.each(LIES)('is caught at %s, and the output stays as it was', async (_, handle, code) => {
    mock.handle = handle;
    writeFileSync(temporary.path('out'), 'before');
    const result = await run('poem.site.test', '-o', temporary.path('out'), '--json');
    const { status, reason, error } = result.json();
    const hasOnlyFailed = ['connection-closed', 'missing-block', 'truncated-car'].includes(code);
    expect([result.code, status, (reason ?? error).code]).toEqual([
      ...(hasOnlyFailed ? [5, 'error'] : [1, 'bogus']),
      code,
    ]);
    expect(readTree(temporary.path())).toEqual({ out: Buffer.from('before').toString('hex') });
  });

  test('gets no second try after a proof that fails', async () => {
    const lie = reply(NAMED_CAR, Buffer.concat([stale, carV2(carOf(poem))]));
    mock.handle = (request, response) =>
      (request.headers.accept === NAMED_CAR ? lie : honest('poem'))(request, response);
    expect(await read('poem.site.test')).toBe('signature-expired');
    expect(mock.requests).toEqual([{ url: '/poem.site.test', accept: NAMED_CAR }]);
  });

  test('gets no byte of a wrong block onto stdout', async () => {
    mock.handle = reply(CAR, WRONG_CARS['a changed block'][0]);
    expect(await run('poem.site.test')).toMatchObject({
      code: 1,
      stdout: 'one ',
      stderr: expect.stringContaining('not the whole content'),
    });
  });

  test('leaves no part of a directory behind', async () => {
    mock.handle = reply(CAR, toCar(site.cid, site.blocks.slice(0, -1)));
    expect((await run('site.site.test', '-o', temporary.path('out'))).code).toBe(5);
    expect(readdirSync(temporary.path())).toEqual([]);
  });

  test('is given up on when it falls silent', async () => {
    useVirtualClock();
    mock.handle = (_, response) => response.writeHead(200, { 'content-type': NAMED_CAR }).write(whole.subarray(0, -8));
    expect(await read('poem.site.test')).toBe('timeout');
  });
});

describe('a gateway that sends named CARs', () => {
  test('is all that the client needs', async () => {
    mock.handle = reply(NAMED_CAR, namedCar(zones.zones, 'site', carOf(site)));
    const result = await dnsproof([
      'fetch',
      'site.site.test/poem.txt',
      '--gateway',
      `${mock.url}/base/`,
      ...zones.anchorFlags,
    ]);
    expect(result).toMatchObject({ code: 0, stdout: 'one two three' });
    expect(mock.requests).toEqual([{ url: '/base/site.site.test/poem.txt', accept: NAMED_CAR }]);
  });
});

describe('an ordinary gateway', () => {
  test('is asked for a plain CAR once the client has proven the name', async () => {
    mock.handle = honest('site');
    expect(String(await read('chained.site.test'))).toBe('one two three');
    expect(mock.requests[1]).toEqual({
      url: `/ipfs/${site.cid}/poem.txt?format=car&dag-scope=all`,
      accept: `${CAR}; version=1; order=dfs; dups=y`,
    });
  });

  test('serves an unsigned name where that is allowed, but never as a named CAR', async () => {
    mock.handle = honest('poem');
    expect(await run('a.unsigned.test', '--allow-unsigned')).toMatchObject({
      code: 0,
      stdout: 'one two three',
      stderr: expect.stringMatching(/^insecure: .*NOT proven/s),
    });
    expect(await read('a.unsigned.test', { form: 'namedCar', allowUnsigned: true })).toBe('no-named-car');
    const absent = await run('a.unsigned.test/nope', '--allow-unsigned', '--json', '-o', temporary.path('out'));
    expect([absent.code, absent.json().status, absent.json().reason.code]).toEqual([4, 'insecure', 'no-such-path']);
  });

  test('serves no name that is absent, and the client says which record that is', async () => {
    mock.handle = honest('poem');
    const stderr = expect.stringContaining('_dnslink.nope.site.test. does not exist');
    expect(await run('nope.site.test')).toMatchObject({ code: 3, stdout: '', stderr });
  });

  test('is not believed when it resolves the name itself', async () => {
    mock.handle = (request, response) =>
      (request.url.startsWith('/ipfs/') ? honest('poem') : reply(CAR, carOf(other)))(request, response);
    expect(String(await read('poem.site.test'))).toBe('one two three');
  });

  test.each([
    ['with repeats', `${CAR}; order=dfs; dups=y`, large.blocks],
    ['with no repeats', `${CAR}; order=dfs; dups=n`, distinct(large.blocks)],
    ['backwards', 'application/octet-stream', distinct(large.blocks).toReversed()],
  ])('may send a large file %s', async (_, type, blocks) => {
    mock.handle = reply(type, toCar(large.cid, blocks));
    const bytes = await read('large.site.test', { temporaryFolder: temporary.path() });
    expect(bytes.equals(Buffer.concat(large.blocks.slice(1).map((one) => one.bytes)))).toBe(true);
    expect(readdirSync(temporary.path())).toEqual([]);
  });

  test('may repeat a block more often than the limit on early blocks, but send no more that is stray', async () => {
    lower('earlyBytes', 5 * 4096);
    const { cid, blocks } = CONTENT.sparse;
    mock.handle = reply(`${CAR}; dups=y`, toCar(cid, blocks));
    expect(await read('sparse.site.test')).toHaveLength(20 * 4096 + 3);
    mock.handle = reply(`${CAR}; dups=y`, toCar(cid, blocks.toSpliced(-1, 0, ...Array(6).fill(leaf('stray')))));
    expect(await read('sparse.site.test')).toBe('content-limit');
  });

  test('may know no CAR parameters, or only raw blocks, which are checked too', async () => {
    const only = (accept, handle) => (request, response) =>
      (request.headers.accept === accept ? handle : reply('text/plain', '', 406))(request, response);
    for (const accept of [CAR, RAW]) {
      mock.handle = only(accept, honest('site'));
      expect(String(await read('site.site.test/poem.txt'))).toBe('one two three');
    }
    mock.handle = only(RAW, reply(RAW, 'wrong'));
    expect(await read('poem.site.test')).toBe('bad-block');
    mock.handle = only(RAW, reply(RAW, ''));
    expect(await read('poem.site.test')).toBe('missing-block');
    mock.handle = only(RAW, reply('text/html', '<html>'));
    expect(await read('poem.site.test')).toBe('bad-response');
  });

  test('may redirect', async () => {
    mock.handle = (request, response) =>
      request.url.startsWith('/ipfs/')
        ? response.writeHead(302, { location: '/moved' }).end()
        : reply(CAR, carOf(poem))(request, response);
    expect(String(await read('poem.site.test'))).toBe('one two three');
  });

  test('proves nothing absent with a 404 or a page', async () => {
    mock.handle = reply('text/plain', '', 404);
    expect((await run('site.site.test/poem.txt')).code).toBe(5);
    mock.handle = reply('text/html', '<html>');
    expect(await read('poem.site.test')).toBe('bad-response');
    mock.handle = honest('site');
    expect((await run('site.site.test/nope')).code).toBe(3);
  });

  test('yields a named CAR all the same, where the format can hold the name', async () => {
    mock.handle = ordinary([toCar(site.cid, site.blocks.toReversed()), carOf(poem)]);
    expect(await read('site.site.test', { form: 'namedCar' })).toEqual(namedCar(zones.zones, 'site', carOf(site)));
    expect(await read('chained.site.test', { form: 'namedCar' })).toBe('no-named-car');
    expect(await read('a.wild.site.test', { form: 'namedCar' })).toBe('no-named-car');
  });
});

describe('an IPNS key', () => {
  const serving = (records) => {
    mock.handle = ordinary([carOf(site)], records);
  };

  test('may lead on through other keys and domains, with every suffix kept', async () => {
    serving({
      [key.name]: await key.record(`/ipns/${second.name}`),
      [second.name]: await second.record('/ipns/site.site.test'),
    });
    const result = (await run('key.site.test/poem.txt', '-o', temporary.path('out'), '--json')).json();
    expect(result).toMatchObject({ status: 'secure', path: `/ipfs/${site.cid}/poem.txt`, maxCacheTtl: 60, bytes: 13 });
    expect(result.links).toHaveLength(4);
  });

  test("is refused with another key's record, in a loop, or with a value that is no path", async () => {
    serving({ [key.name]: await second.record(`/ipfs/${site.cid}`) });
    expect(await read('key.site.test/poem.txt')).toBe('bad-ipns-record');
    serving({ [key.name]: await key.record('/ipns/key.site.test') });
    expect(await read('key.site.test')).toBe('dnslink-loop');
    serving({ [key.name]: await key.record('/ipfs/oops') });
    expect(await read('key.site.test')).toBe('bad-ipns-record');
  });

  test('is refused where a legacy value or signature stands without the fields that must match', async () => {
    const { signatureV2, data } = unmarshalIPNSRecord(await key.record(`/ipfs/${site.cid}`));
    const bare = marshalIPNSRecord({ signatureV2, data });
    for (const [field, outcome] of [
      ['', 'one two three'],
      ['\x0a\x07/ipfs/x', 'bad-ipns-record'],
      ['\x12\x01x', 'bad-ipns-record'],
    ]) {
      serving({ [key.name]: Buffer.concat([Buffer.from(field), bare]) });
      expect(String(await read('key.site.test/poem.txt'))).toBe(outcome);
    }
  });

  test('expires by the time given, not by the clock', async () => {
    const hoursAway = (hours) => new Date(Date.now() + hours * 3_600_000);
    serving({ [key.name]: await key.record(`/ipfs/${site.cid}/poem.txt`, hoursAway(-1).toISOString()) });
    expect(await read('key.site.test')).toBe('ipns-record-expired');
    expect(String(await read('key.site.test', { at: hoursAway(-2) }))).toBe('one two three');
    serving({ [key.name]: await key.record(`/ipfs/${site.cid}/poem.txt`, hoursAway(1).toISOString()) });
    expect(await read('key.site.test', { at: hoursAway(2) })).toBe('ipns-record-expired');
  });
});

describe('content', () => {
  const outcome = (label, form) => {
    mock.handle = honest(label);
    return read(`${label}.site.test`, { form });
  };

  test.each([
    ['inlined', 'inline'],
    ['hashes', 'xxxxx'],
    ['headed', 'head tail'],
    ['hollow', ''],
  ])('%s is read', async (label, text) => {
    expect(await outcome(label)).toEqual(Buffer.from(text));
  });

  test.each([
    ['longer', 'not-unixfs'],
    ['uneven', 'not-unixfs'],
    ['nested', 'not-unixfs'],
    ['fanout', 'not-unixfs'],
    ['cbor', 'not-unixfs'],
    ['huge', 'content-limit'],
    ['wide', 'content-limit'],
    ['deep', 'content-limit'],
    ['dots', 'unsafe-name'],
    ['slash', 'unsafe-name'],
    ['blank', 'unsafe-name'],
    ['latin', 'name-clash'],
  ])('%s is refused as %s', async (label, code) => {
    expect(await outcome(label, 'entries')).toBe(code);
  });

  test.each([
    ['entries', 1000],
    ['pendingLinks', 50],
    ['pathBytes', 2000],
  ])('that doubles at each level stops at the limit on %s', async (limit, value) => {
    lower(limit, value);
    expect(await outcome('doubling', 'entries')).toBe('content-limit');
  });

  test('goes into a CAR up to the limit on distinct blocks', async () => {
    lower('blocks', 41);
    expect(readCar(await outcome('doubling', 'car')).blocks).toHaveLength(41);
    CONTENT_LIMITS.blocks--;
    expect(await outcome('doubling', 'car')).toBe('content-limit');
  });

  test('in a HAMT whose names collide can still be searched', async () => {
    mock.handle = honest('colliding');
    expect(await read('colliding.site.test/x')).toBe('no-such-path');
  });

  test('keeps a byte order mark at the start of a name', async () => {
    expect(await outcome('marked', 'entries')).toEqual(['', '\uFEFFa', 'a']);
    expect(String(await read('marked.site.test/a'))).toBe('2');
  });

  test('is complete only if the links of every codec have been followed', async () => {
    expect(readCar(await outcome('cbor', 'car')).blocks).toHaveLength(5);
    const partial = namedCar(zones.zones, 'cbor', toCar(CONTENT.cbor.cid, CONTENT.cbor.blocks.slice(0, -1)));
    expect((await verifyNamedCar(partial, { anchors: zones.anchors })).reason.code).toBe('missing-block');
    expect(await outcome('git', 'car')).toBe('unsupported-codec');
  });

  test('is checked even where the caller skips it', async () => {
    mock.handle = reply(CAR, toCar(site.cid, site.blocks.toSpliced(3, 1)));
    expect(await read('site.site.test', { form: 'entries' })).toBe('missing-block');
  });
});

describe('the output', () => {
  const fetchTo = (label, ...args) => {
    mock.handle = honest(label);
    return run(`${label}.site.test`, '-o', temporary.path('out'), ...args);
  };
  const posix = test.skipIf(process.platform === 'win32');

  posix('keeps links within the directory, and of a mode only whether it is executable', async () => {
    mkdirSync(temporary.path('out'));
    expect((await fetchTo('site', '--json')).json()).toMatchObject({ kind: 'directory', files: 2, bytes: 15 });
    expect(readFileSync(temporary.path('out', 'sub', 'up'), 'utf8')).toBe('one two three');
    expect(['run', 'poem.txt'].map((name) => statSync(temporary.path('out', name)).mode & 0o7100)).toEqual([0o100, 0]);
  });

  posix('takes the first of two entries with one name, and writes through no link', async () => {
    expect((await fetchTo('twins')).code).toBe(0);
    expect(readTree(temporary.path())).toEqual({ out: { a: '-> b', b: '62' } });
  });

  test.each(['dots', 'slash', 'outward'])('of %s, which points outside, is nothing at all', async (label) => {
    expect((await fetchTo(label)).code).toBe(1);
    expect(readdirSync(temporary.path())).toEqual([]);
  });

  posix.each([
    ['long', 'unsafe-name'],
    ['linked', 'content-limit'],
    ['vast', 'no-room'],
  ])('of %s, which cannot be held, is refused as %s', async (label, code) => {
    const { reason, error } = (await fetchTo(label, '--json')).json();
    expect((reason ?? error).code).toBe(code);
    expect(readdirSync(temporary.path())).toEqual([]);
  });

  posix('keeps a private folder private, and gives new content no set-user-id bit', async () => {
    mkdirSync(temporary.path('out'), 0o700);
    writeFileSync(temporary.path('old'), '');
    chmodSync(temporary.path('old'), 0o4750);
    expect((await fetchTo('site')).code).toBe(0);
    expect((await run('site.site.test/poem.txt', '-o', temporary.path('old'))).code).toBe(0);
    expect(['out', 'old'].map((name) => statSync(temporary.path(name)).mode & 0o7777)).toEqual([0o700, 0o750]);
  });

  posix.each(['SIGINT', 'SIGTERM', 'SIGHUP'])('is removed on %s', async (signal) => {
    mock.handle = honest('doubling');
    const args = ['fetch', 'doubling.site.test', '--gateway', mock.url, ...zones.flags, '-o', temporary.path('out')];
    const child = spawn(NODE, [BIN, ...args], { env: ENVIRONMENT, stdio: 'ignore' });
    onTestFinished(() => void child.kill('SIGKILL'));
    await vi.waitUntil(() => readdirSync(temporary.path()).length > 0, 20_000);
    child.kill(signal);
    expect(await once(child, 'close')).toEqual([null, signal]);
    expect(readdirSync(temporary.path())).toEqual([]);
  });

  test('and the saved proof are written together or not at all', async () => {
    for (const [label, proof, code] of [
      ['poem', temporary.path('missing', 'proof'), 2],
      ['marked', temporary.path('missing', 'proof'), 2],
      ['poem', temporary.path('out'), 2],
      ['dots', temporary.path('proof'), 1],
    ]) {
      expect((await fetchTo(label, '--save-proof', proof)).code).toBe(code);
      expect(readdirSync(temporary.path())).toEqual([]);
    }
  });

  test('of a large file is whole and in order', async () => {
    expect((await fetchTo('large')).code).toBe(0);
    expect(
      readFileSync(temporary.path('out')).equals(Buffer.concat(large.blocks.slice(1).map((one) => one.bytes))),
    ).toBe(true);
  });

  test('of a directory replaces no file and joins no other folder', async () => {
    mkdirSync(temporary.path('out'));
    writeFileSync(temporary.path('out', 'poem.txt'), 'a');
    expect((await fetchTo('site', '--json')).json().error.code).toBe('output-exists');
    expect((await run('site.site.test', '-o', temporary.path('out', 'poem.txt'))).code).toBe(2);
    expect(readTree(temporary.path())).toEqual({ out: { 'poem.txt': '61' } });
  });

  test('can be a named CAR, which --from then reads offline', async () => {
    expect((await fetchTo('site', '--format', 'namedcar')).code).toBe(0);
    const offline = (name) => dnsproof(['fetch', name, '--from', temporary.path('out'), ...zones.anchorFlags]);
    expect(await offline('site.site.test/poem.txt')).toMatchObject({ code: 0, stdout: 'one two three' });
    expect(await offline('site.site.test/sub/up')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is-symlink'),
    });
    expect(await offline('site.site.test')).toMatchObject({ code: 2, stderr: expect.stringContaining('add -o') });
  });

  const saved = namedCar(zones.zones, 'poem', carOf(poem));
  test.each([
    ['empty', '', 2, 'it is empty'],
    ['a plain CAR', carOf(poem), 2, 'plain CAR'],
    ['in UTF-16', Buffer.from(`\uFEFF${saved.toString('latin1')}`, 'utf16le'), 2, 'saved as text'],
    ['shifted', Buffer.concat([saved.subarray(0, 4), Buffer.from('\r\r\r'), saved.subarray(4)]), 1, 'copied as text'],
    ['cut', saved.subarray(0, -2), 1, 'cut short'],
    ['padded', Buffer.concat([saved, Buffer.from('\n')]), 1, 'stray bytes'],
  ])('is not written from a file that is %s, and the cause is named', async (_, input, code, cause) => {
    const args = ['fetch', 'poem.site.test', '--from', '-', '-o', temporary.path('out'), ...zones.anchorFlags];
    expect(await dnsproof(args, { input })).toMatchObject({ code, stderr: expect.stringContaining(cause) });
    expect(readdirSync(temporary.path())).toEqual([]);
  });

  test.each([[[]], [['--gateway', 'ipfs.example']], [['--gateway', 'http://127.0.0.1:1', '--json']]])(
    'is not begun with %j',
    async (args) => {
      expect((await dnsproof(['fetch', 'poem.site.test', ...args])).code).toBe(2);
    },
  );

  test.each([
    ['linux', ['a', 'b'], '../c', true],
    ['linux', ['a'], './b//c/', true],
    ['linux', ['a', 'b'], '../../c', false],
    ['linux', ['a', 'b'], 'c/../d', false],
    ['linux', ['a'], '/c', false],
    ['linux', ['a'], '', false],
    ['linux', ['a\\b:c'], undefined, true],
    ['win32', ['a'], '..\\c', false],
    ['win32', ['a'], 'C:/c', false],
    ...['..\\a', 'a:stream', 'NUL', 'com1.txt', 'a.', '.. '].map((name) => ['win32', [name], undefined, false]),
    ['win32', ['console.txt'], undefined, true],
  ])('on %s, the entry %j with the target %j is safe: %s', (platform, path, target, isSafe) => {
    const check = () => checkEntry({ path, target, type: target === undefined ? 'directory' : 'symlink' }, platform);
    if (isSafe) expect(check).not.toThrow();
    else expect(check).toThrow(/no file name|outside/);
  });
});
