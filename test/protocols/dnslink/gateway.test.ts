import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { parseAnchors } from '../../../dist/index.js';
import { fetchDnslink, startGateway, verifyNamedCar } from '../../../dist/protocols/dnslink/index.js';
import { dnsproof, serve } from '../../support/cli.js';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { scratch } from '../../support/paths.js';
import { toText } from '../../support/signer.js';
import { namedCar } from './reference.js';
import {
  CAR,
  collect,
  directory,
  distinct,
  file,
  ipnsKey,
  leaf,
  links,
  NAMED_CAR,
  ordinary,
  RAW,
  readCar,
  reply,
  startMock,
  toCar,
  world,
} from './support.js';

const echo = file([leaf('ha'), leaf('ha'), leaf('!')]);
const docs = directory({ '<b>&.txt': leaf('odd'), 'echo.txt': echo });
const site = directory({ docs, 'index.html': leaf('<p>home'), 'style.css': leaf('p{}') });
const large = file(Array.from({ length: 8 }, () => leaf(randomBytes(1 << 20))));
const car = toCar(site.cid, distinct(site.blocks));
const key = ipnsKey();
const soon = Math.floor(Date.now() / 1000) + 1000;
const zones = world({
  'site.test.': `${links({ a: site, echo, large, absent: leaf('absent'), chained: '/ipns/a.site.test/docs', key: `/ipns/${key.name}` })}
_dnslink.brief 2 TXT "dnslink=/ipfs/${site.cid}"
_dnslink.bare CNAME bare
bare TXT "dnslink=/ipfs/${site.cid}"
*.wild TXT "dnslink=/ipfs/${site.cid}"`,
  'soon.test.': { text: links({ a: site }), expiration: soon },
  'stale.test.': { text: links({ a: site }), inception: 1e9, expiration: 1e9 + 60 },
  'unsigned.test.': { text: links({ a: site }), unsigned: true },
});
const { anchors } = zones;
const temporary = scratch();
const started = [];
let queries = 0;
let gateway = null;
let upstream = null;
let record = null;

async function start(options) {
  const source = { label: 'zones', close() {}, query: (...args) => ++queries && zones.source.query(...args) };
  started.push(await startGateway(source, { anchors, rate: 0, ...(options.upstream && { cacheSize: 0 }), ...options }));
  return started.at(-1);
}
const get = (path, accept = '*/*', { from = gateway, headers, ...init } = {}) =>
  fetch(from.address + path, { headers: { accept, ...headers }, redirect: 'manual', ...init });
const bodyOf = async (response) => Buffer.from(await (await response).arrayBuffer());
const maxAge = (response) => Number(/max-age=(\d+)/.exec(response.headers.get('cache-control'))[1]);

beforeAll(async () => {
  writeFileSync(temporary.path('site.car'), car);
  record = await key.record(`/ipfs/${site.cid}`);
  gateway = await start({ cars: [temporary.path('site.car')], ipnsRecords: { [key.name]: record } });
  upstream = await startMock();
});
afterEach(() => vi.useRealTimers());
afterAll(async () => [
  await Promise.all([upstream, ...started].map((one) => one.close())),
  zones.remove(),
  temporary.remove(),
]);

describe('negotiation', () => {
  test('answers /DOMAIN and /ipns/DOMAIN with the proof and the content in one response', async () => {
    for (const path of ['/a.site.test', '/ipns/A.site.test./']) {
      const response = await get(path, NAMED_CAR);
      expect(Object.fromEntries(response.headers)).toMatchObject({ 'content-type': NAMED_CAR, vary: 'Accept' });
      expect(await bodyOf(response)).toEqual(namedCar(zones.zones, 'a', car));
    }
    const part = await bodyOf(get('/a.site.test/docs/echo.txt', NAMED_CAR));
    expect(await verifyNamedCar(part, { anchors, name: 'a.site.test/docs/echo.txt' })).toMatchObject({
      status: 'secure',
      blocks: 5,
    });
  });

  test.each([
    [`${CAR}, ${NAMED_CAR}`, NAMED_CAR],
    [`${NAMED_CAR};q=0.5, ${CAR}`, CAR],
    [`${NAMED_CAR};q=0, */*`, 'text/css'],
    [`*/*, ${RAW.toUpperCase()}`, RAW],
    [`${CAR};version=2, ${RAW};q=0.1`, RAW],
    ['text/html,application/xml;q=0.9', 'text/css'],
    ['', 'text/css'],
  ])('Accept: %s gets %s', async (accept, type) => {
    const { headers } = await get('/a.site.test/style.css', accept, { method: 'HEAD' });
    expect([headers.get('content-type').split(';')[0], headers.get('vary')]).toEqual([type, 'Accept']);
  });

  test('answers 406 for a wildcard, and for any other name that a named CAR cannot hold', async () => {
    for (const path of [
      '/x.wild.site.test',
      '/chained.site.test',
      '/key.site.test',
      '/bare.site.test',
      `/ipfs/${site.cid}`,
    ]) {
      expect((await get(path, NAMED_CAR)).status, path).toBe(406);
      expect((await get(path, `${NAMED_CAR}, ${CAR};q=0.5`)).headers.get('content-type')).toContain(`${CAR};`);
    }
    const lower = await start({
      cars: [temporary.path('site.car')],
      anchors: parseAnchors(toText([zones.keys['test.'].ds()])),
    });
    expect((await get('/a.site.test', NAMED_CAR, { from: lower })).status).toBe(406);
  });

  test('serves those names to a client that falls back', async () => {
    for (const name of ['x.wild.site.test/docs', 'chained.site.test', 'key.site.test/docs', 'bare.site.test/docs']) {
      const download = await fetchDnslink(`${name}/echo.txt`, {
        gateway: gateway.address,
        anchors,
        source: zones.source,
      });
      expect([download.via, String(await collect(download.content.bytes()))]).toEqual(['car', 'haha!']);
      await download.close();
    }
  });

  test('makes plain CARs by scope, with or without repeats, and raw blocks', async () => {
    const cids = async (...args) => readCar(await bodyOf(get(...args))).blocks.map(({ cid }) => String(cid));
    const of = (...nodes) => nodes.map(({ cid }) => String(cid));
    expect(await bodyOf(get('/a.site.test', CAR))).toEqual(car);
    expect(await cids('/a.site.test/docs/echo.txt', `${CAR}; dups=y`)).toEqual(of(site, docs, ...echo.blocks));
    expect(await cids('/a.site.test/docs/echo.txt?format=car&dag-scope=block', RAW)).toEqual(of(site, docs, echo));
    expect(await cids('/a.site.test/docs/echo.txt?dag-scope=entity', CAR)).toEqual(
      of(site, docs, ...distinct(echo.blocks)),
    );
    expect(await cids(`/ipfs/${site.cid}/docs?dag-scope=entity`, CAR)).toEqual(of(site, docs));
    expect(await cids('/ipfs/bafkqaaa', CAR)).toEqual([]);
    expect(await bodyOf(get('/a.site.test/docs', RAW))).toEqual(docs.bytes);
    expect(await bodyOf(get(`/ipns/${key.name}?format=ipns-record`))).toEqual(Buffer.from(record));
  });

  test('serves files, index pages and listings to clients that know none of these', async () => {
    expect(await (await get('/chained.site.test/echo.txt')).text()).toBe('haha!');
    expect(await (await get('/echo.site.test')).text()).toBe('haha!');
    expect((await get('/a.site.test')).headers.get('location')).toBe('./a.site.test/');
    const home = await get('/a.site.test/');
    expect([await home.text(), home.headers.get('content-security-policy')]).toEqual([
      '<p>home',
      expect.stringMatching(/^sandbox/),
    ]);
    expect(await (await get('/a.site.test/docs/')).text()).toContain(
      '<a href="./%3Cb%3E%26.txt">&#60;b&#62;&#38;.txt</a>',
    );
    expect(await (await get('/a.site.test/docs/%3Cb%3E%26.txt')).text()).toBe('odd');
  });

  test.each([
    ['/', 404],
    ['/nope.site.test', 404],
    ['/a.site.test/nope', 404],
    ['/absent.site.test', 404],
    ['/a.stale.test', 502],
    ['/a.unsigned.test', 502],
    ['/a..test', 400],
    ['/a.site.test/%ff', 400],
    ['/a.site.test/..%2f..', 400],
    ['/ipfs/oops', 400],
    ['/a.site.test?format=tar', 400],
    ['/a.site.test?dag-scope=most', 400],
  ])('%s gets %i', async (path, status) => {
    for (const accept of [NAMED_CAR, '*/*']) {
      const response = await get(path, accept);
      expect([response.status, response.headers.get('vary')]).toEqual([status, 'Accept']);
    }
  });
});

describe('caching', () => {
  test('lasts no longer than the TTL, the signatures or the IPNS record', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: 1000 * (soon - 900) });
    const from = await start({ cars: [temporary.path('site.car')], ipnsRecords: { [key.name]: record } });
    const age = async (name) => maxAge(await get(`/${name}/style.css`, '*/*', { from }));
    expect(await age('a.site.test')).toBe(3600);
    expect(await age('a.soon.test')).toBe(900);
    expect(await age('key.site.test')).toBe(60);
    expect((await get(`/ipfs/${site.cid}`, CAR)).headers.get('cache-control')).toContain('immutable');
  });

  test('keeps a proof for later requests, until it runs out', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    await get('/brief.site.test', RAW);
    const before = queries;
    vi.setSystemTime(Date.now() + 1000);
    expect([maxAge(await get('/brief.site.test', NAMED_CAR)), queries]).toEqual([1, before]);
    vi.setSystemTime(Date.now() + 1001);
    await get('/brief.site.test', RAW);
    expect(queries).toBeGreaterThan(before);
  });

  test('answers 304 to the ETag of the same form only', async () => {
    const headers = { 'if-none-match': (await get('/a.site.test/style.css')).headers.get('etag') };
    expect((await get('/a.site.test/style.css', '*/*', { headers })).status).toBe(304);
    for (const form of [RAW, CAR, NAMED_CAR])
      expect((await get('/a.site.test/style.css', form, { headers })).status).toBe(200);
  });
});

describe('an upstream, with no cache before it', () => {
  let from = null;
  beforeAll(async () => {
    from = await start({ upstream: upstream.url });
  });

  test('is asked for no more than each form needs', async () => {
    upstream.handle = ordinary([car]);
    expect(await bodyOf(get('/a.site.test', NAMED_CAR, { from }))).toEqual(namedCar(zones.zones, 'a', car));
    expect(await (await get('/a.site.test/', '*/*', { from })).text()).toBe('<p>home');
    expect(await bodyOf(get('/a.site.test/docs', RAW, { from }))).toEqual(docs.bytes);
    expect(upstream.requests.map(({ url }) => url.replace(/.ipfs.\w+(.*)\?.*=/, '$1 '))).toEqual([
      ' all',
      '/index.html entity',
      '/docs block',
    ]);
  });

  test('is not trusted: a wrong block is never passed on', async () => {
    upstream.handle = reply(
      CAR,
      toCar(echo.cid, [...echo.blocks.slice(0, 2), { cid: leaf('!').cid, bytes: Buffer.from('?') }]),
    );
    expect((await get('/echo.site.test', NAMED_CAR, { from })).status).toBe(502);
    await expect(bodyOf(get('/echo.site.test', '*/*', { from }))).rejects.toThrow();
    await expect(bodyOf(get('/echo.site.test', CAR, { from }))).rejects.toThrow();
  });

  test('cannot send the gateway anywhere else, and is not named to clients', async () => {
    const elsewhere = await startMock(ordinary([car]));
    upstream.handle = ({ url }, response) => response.writeHead(302, { location: elsewhere.url + url }).end();
    const response = await get('/a.site.test', NAMED_CAR, { from });
    expect([response.status, elsewhere.requests]).toEqual([502, []]);
    expect(await response.text()).not.toContain('127.0.0.1');
    await elsewhere.close();
  });

  test('that redirects `localhost`, as Kubo does, is explained in the log', async () => {
    const lines = [];
    const from = await start({
      upstream: upstream.url.replace('127.0.0.1', 'localhost'),
      log: (line) => lines.push(line),
    });
    upstream.handle = (_, response) => response.writeHead(301, { location: 'http://cid.ipfs.localhost/' }).end();
    await get('/a.site.test', CAR, { from });
    expect(lines).toEqual([expect.stringContaining('this redirect is not followed; write 127.0.0.1')]);
  });

  test('may be slower than the client’s timeout', async () => {
    useVirtualClock();
    const from = await start({ upstream: upstream.url });
    upstream.handle = async (_, response) => {
      const bytes = toCar(echo.cid, echo.blocks);
      response.writeHead(200, { 'content-type': CAR }).write(bytes.subarray(0, -1));
      await sleep(4500);
      response.end(bytes.subarray(-1));
    };
    const download = await fetchDnslink('echo.site.test', { gateway: from.address, anchors, timeout: 3800 });
    expect(String(await collect(download.content.bytes()))).toBe('haha!');
    await download.close();
  });

  test('is let go when the client leaves', async () => {
    const from = await start({ upstream: upstream.url, timeout: 3_600_000 });
    const client = new AbortController();
    const closed = new Promise((resolve) => {
      upstream.handle = (_, response) => {
        resolve(once(response, 'close'));
        response.writeHead(200, { 'content-type': CAR }).write(car.subarray(0, 70), () => client.abort());
      };
    });
    await expect(get('/a.site.test', NAMED_CAR, { from, signal: client.signal })).rejects.toThrow();
    await closed;
  });

  test('keeps no slot for a client that pipelines requests and leaves', async () => {
    useVirtualClock();
    upstream.handle = ordinary([toCar(large.cid, large.blocks), car]);
    const small = await start({ upstream: upstream.url, concurrency: 2 });
    const socket = connect(Number(new URL(small.address).port), '127.0.0.1');
    socket.write('GET /large.site.test HTTP/1.1\r\nHost: gateway\r\n\r\n'.repeat(2));
    await once(socket, 'data');
    socket.destroy();
    upstream.handle = (request, response) => setTimeout(ordinary([car]), 200, request, response);
    const both = () =>
      Promise.all([1, 2].map(async () => (await get('/a.site.test/docs', RAW, { from: small })).status));
    expect(await both()).toEqual([200, 200]);
  });

  test('fills no more disk than the spool size, which is given back', async () => {
    upstream.handle = ordinary([toCar(large.cid, large.blocks)]);
    const roomy = await start({ upstream: upstream.url, spoolSize: 11 << 20 });
    for (let round = 0; round < 3; round++) {
      expect(
        (await verifyNamedCar((await get('/large.site.test', NAMED_CAR, { from: roomy })).body, { anchors })).blocks,
      ).toBe(9);
    }
    const tight = await start({ upstream: upstream.url, spoolSize: 1 << 20 });
    expect((await get('/large.site.test', NAMED_CAR, { from: tight })).status).toBe(406);
    expect((await bodyOf(get('/large.site.test', CAR, { from: tight }))).length).toBeGreaterThan(8 << 20);
  });
});

describe('serve gateway', () => {
  const flags = ['--listen', '127.0.0.1:0', ...zones.flags];

  test('serves the blocks of a named CAR, logs, and stops on SIGTERM', async () => {
    writeFileSync(temporary.path('named'), namedCar(zones.zones, 'a', car));
    const server = await serve(['gateway', '--car', temporary.path('named'), ...flags]);
    expect(await (await get('/echo.site.test', '*/*', { from: server })).text()).toBe('haha!');
    const { code, stderr } = await server.stop();
    if (process.platform !== 'win32')
      expect([code, stderr]).toEqual([0, expect.stringContaining('GET /echo.site.test 200')]);
  });

  test('passes on no block of a damaged file', async () => {
    writeFileSync(temporary.path('damaged'), Buffer.from(car.toString('latin1').replace('p{}', 'q{}'), 'latin1'));
    const from = await start({ cars: [temporary.path('damaged')] });
    expect((await get('/a.site.test/style.css', '*/*', { from })).status).toBe(502);
  });

  test.each([
    ['cut', car.subarray(0, -1), 'truncated-car'],
    ['empty', '', 'truncated-car'],
    ['text', 'This is not a CAR at all. '.repeat(9), 'malformed-car'],
    ['missing', undefined, 'cannot-read'],
  ])('names a CAR file that is %s', async (name, bytes, code) => {
    if (bytes !== undefined) writeFileSync(temporary.path(name), bytes);
    await expect(start({ cars: [temporary.path(name)] })).rejects.toMatchObject({
      kind: 'input',
      code,
      file: temporary.path(name),
    });
  });

  test('needs somewhere to take blocks from', async () => {
    expect(await dnsproof(['serve', 'gateway', ...flags])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--upstream'),
    });
  });
});
