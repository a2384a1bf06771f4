import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Reply, WorkLimiter } from '../../../../dist/protocols/dnslink/gateway/reply.js';
import { serveGateway } from '../../../../dist/protocols/dnslink/gateway/server.js';
import { sleep, until, useVirtualClock } from '../../../support/clock.js';
import { directory, file, inline, leaf, links, RAW, reply, startMock } from '../support.js';
import { carOf, gateways } from './support.js';

const files = Array.from({ length: 1000 }, (_, at) => [`${at}.txt`, leaf(`file ${at}`)]);
const site = directory(files);
const costly = directory({
  _redirects: leaf('/a /b\n'.repeat(10_000)),
  parts: file(Array(2560).fill(inline(leaf('x')))),
  site,
});
// The export is a bundle with its own copies of the classes that these tests spy on.
const { start } = gateways({ 'site.test.': links({ a: site, costly }) }, serveGateway);
const blocks = new Map(site.blocks.map(({ cid, bytes }) => [String(cid), bytes]));

beforeEach(useVirtualClock);

/** An upstream of raw blocks, each of which waits for `delay(cid)`. */
async function upstreamWith(delay) {
  const upstream = await startMock(async (request, response) => {
    const cid = /\/ipfs\/(\w+)/.exec(request.url)[1];
    await delay(cid);
    reply(RAW, blocks.get(cid))(request, response);
  });
  onTestFinished(upstream.close);
  return upstream;
}

test('by default serves one visitor a page of 1,000 files, all at once', async () => {
  const { get } = await start({ cars: [carOf(site)] });
  const responses = await Promise.all(files.map(([name]) => get(`/a.site.test/${name}`)));
  expect(responses.map(({ text }) => text)).toEqual(files.map((_, at) => `file ${at}`));
});

test('by default queues 600 blocks of one client, and serves another meanwhile', async () => {
  const [other, ...wanted] = files.slice(0, 601).map(([, node]) => node);
  let release = null;
  const held = new Promise((resolve) => {
    release = resolve;
  });
  const upstream = await upstreamWith((cid) => cid !== String(other.cid) && held);
  const { get } = await start({ upstream: upstream.url, trustedProxies: 1 });
  const from = (client, { cid }) => get(`/ipfs/${cid}?format=raw`, { 'x-forwarded-for': client });
  const flood = Promise.all(wanted.map((node) => from('192.0.2.1', node)));
  await until(() => upstream.requests.length >= 128);
  expect((await from('192.0.2.2', other)).text).toBe('file 0');
  expect(upstream.requests).toHaveLength(129);
  release();
  expect((await flood).map(({ text }) => text)).toEqual(wanted.map(({ bytes }) => String(bytes)));
});

test('lets a request wait briefly for its rate, and refuses what would wait longer', async () => {
  const { get } = await start({ cars: [carOf(site)], rate: 1 });
  const responses = await Promise.all(files.slice(0, 40).map(([name]) => get(`/a.site.test/${name}`)));
  const refused = responses.filter(({ status }) => status !== 200);
  // A burst of 4, and 2 more within the wait.
  expect(40 - refused.length).toBe(6);
  for (const response of refused) expect(response).toMatchObject({ status: 429, headers: { 'retry-after': '1' } });
});

test('holds back a client that is over its allowance of work, and no other', async () => {
  const limiter = new WorkLimiter(1);
  const leaving = new AbortController();
  await limiter.charge('a', 2000, leaving.signal);
  const slowed = limiter.charge('a', 1e6, leaving.signal);
  await limiter.charge('b', 2000, leaving.signal);
  expect(await Promise.race([slowed, sleep(50, 'waiting')])).toBe('waiting');
  leaving.abort();
  await expect(slowed).rejects.toThrow('the client left');
});

test.each([
  ['a listing', '/site/'],
  ['a large _redirects', '/a'],
  ['a file of many inline parts', '/parts'],
  ['a CAR of it', '/parts?format=car'],
  ['a CAR of its first byte', '/parts?format=car&entity-bytes=0:0'],
])('charges for the work of %s, though it takes few blocks', async (_, path) => {
  const { get } = await start({ cars: [carOf(costly)], byHost: true });
  const charge = vi.spyOn(WorkLimiter.prototype, 'charge');
  onTestFinished(() => charge.mockRestore());
  const costOf = async (target) => {
    charge.mockClear();
    expect((await get(target, { host: 'costly.site.test' })).status).toBeLessThan(400);
    return charge.mock.calls.reduce((sum, [, cost]) => sum + cost, 0);
  };
  await costOf('/site/0.txt');
  expect(await costOf('/site/1.txt')).toBeLessThan(1);
  expect(await costOf(path)).toBeGreaterThan(10);
});

test('writes a listing piece by piece', async () => {
  const { get } = await start({ cars: [carOf(site)] });
  const write = vi.spyOn(Reply.prototype, 'write');
  onTestFinished(() => write.mockRestore());
  const { text } = await get('/a.site.test/');
  expect([...text.matchAll(/">(.*)<\/a>/g)].map(([, name]) => name)).toEqual(files.map(([name]) => name).sort());
  expect(Math.max(...write.mock.calls.map(([chunk]) => chunk.length))).toBeLessThan(text.length / 10);
});
