// A spool or a disk that is full must not cut a response off.
import { randomBytes } from 'node:crypto';
import { describe, expect, onTestFinished, test } from 'vitest';
import { fetchDnslink, openNamedCar, verifyNamedCar } from '../../../../dist/protocols/dnslink/index.js';
import { sleep, useVirtualClock } from '../../../support/clock.js';
import { namedCar } from '../reference.js';
import {
  CAR,
  collect,
  distinct,
  file,
  leaf,
  links,
  NAMED_CAR,
  ordinary,
  RAW,
  sha256,
  startMock,
  toCar,
} from '../support.js';
import { carOf, gateways } from './support.js';

// A spool holds the first three of these in memory.
const parts = Array.from({ length: 9 }, () => leaf(randomBytes(1 << 20)));
const FILES = { plain: parts, repeating: [...parts.slice(0, 8), parts[4], parts[8], parts[7]] };
const [plain, repeating] = [file(FILES.plain), file(FILES.repeating)];
const { start, zones } = gateways({ 'site.test.': links({ plain, repeating }) });
const digestOf = (name) => sha256(Buffer.concat(FILES[name].map(({ bytes }) => bytes)));
const NO_DISK = { temporaryFolder: '/no/such/folder' };

async function upstreamOf(handle) {
  const mock = await startMock(handle);
  onTestFinished(mock.close);
  return { ...mock, refetched: () => mock.requests.filter(({ accept }) => accept === RAW).length };
}

describe.each([
  ['spool', { spoolSize: 0 }],
  ['disk', NO_DISK],
])('with the %s full', (_, options) => {
  test.each([
    ['plain', 0],
    ['repeating', 2],
  ])('a %s file arrives whole, for %i more requests', async (name, count) => {
    const upstream = await upstreamOf(ordinary([carOf(plain), carOf(repeating)]));
    const { get } = await start({ upstream: upstream.url, cacheSize: 0, ...options });
    expect(sha256((await get(`/${name}.site.test`)).body)).toEqual(digestOf(name));
    expect(upstream.refetched()).toBe(count);
  });

  test('a file whose blocks come in reverse arrives whole', async () => {
    const upstream = await upstreamOf(ordinary([toCar(plain.cid, plain.blocks.toReversed())]));
    const { get } = await start({ upstream: upstream.url, cacheSize: 0, ...options });
    expect(sha256((await get('/plain.site.test')).body)).toEqual(digestOf('plain'));
  });

  test('a named CAR whose 200 has gone out arrives whole', async () => {
    useVirtualClock();
    const car = carOf(plain);
    const upstream = await upstreamOf(async (request, response) => {
      if (request.headers.accept === RAW) return ordinary([car])(request, response);
      response.writeHead(200, { 'content-type': CAR }).write(car.subarray(0, 1000));
      await sleep(3000);
      response.end(car.subarray(1000));
    });
    // Two such responses do not fit in this spool at once.
    const { get } = await start({ upstream: upstream.url, cacheSize: 0, ...options, spoolSize: 10 << 20 });
    const responses = await Promise.all([1, 2].map(() => get('/plain.site.test', { accept: NAMED_CAR })));
    for (const { body } of responses) expect((await verifyNamedCar(body, { anchors: zones.anchors })).blocks).toBe(10);
    expect(upstream.refetched()).toBeGreaterThan(0);
  });
});

test('a named CAR that finds the disk full before its 200 is refused, and the upstream is not blamed', async () => {
  useVirtualClock();
  const { get } = await start({ upstream: (await upstreamOf(ordinary([carOf(plain)]))).url, ...NO_DISK });
  expect(await get('/plain.site.test', { accept: NAMED_CAR })).toMatchObject({
    status: 503,
    text: 'this gateway cannot write its temporary files just now\n',
  });
});

test('a client with a full disk fetches repeated blocks again', async () => {
  const { url: gateway } = await upstreamOf(ordinary([carOf(repeating)]));
  const { source, anchors } = zones;
  const { content, close } = await fetchDnslink('repeating.site.test', { gateway, source, anchors, ...NO_DISK });
  onTestFinished(close);
  expect(sha256(await collect(content.bytes()))).toEqual(digestOf('repeating'));
});

test('a saved named CAR needs the disk only for blocks that do repeat, and is then not called bogus', async () => {
  const read = async (label, { cid, blocks }) => {
    const saved = namedCar(zones.zones, label, toCar(cid, distinct(blocks)));
    const { content, close } = await openNamedCar(saved, { anchors: zones.anchors, ...NO_DISK });
    return collect(content.bytes()).finally(close);
  };
  expect(sha256(await read('plain', plain))).toEqual(digestOf('plain'));
  await expect(read('repeating', repeating)).rejects.toMatchObject({ kind: 'network', code: 'cannot-spool' });
});
