// Several gateways, and gateways that are busy or break off.

import { randomBytes } from 'node:crypto';
import dns from 'node:dns';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { afterAll, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fetchDnslink } from '../../../dist/protocols/dnslink/index.js';
import { dnsproof } from '../../support/cli.js';
import { useVirtualClock } from '../../support/clock.js';
import { scratch } from '../../support/paths.js';
import { namedCar } from './reference.js';
import {
  CAR,
  collect,
  directory,
  file,
  ipnsKey,
  leaf,
  links,
  NAMED_CAR,
  ordinary,
  readTree,
  reply,
  startMock,
  toCar,
  world,
} from './support.js';

const leaves = ['one ', 'two ', 'three ', 'four ', 'five'].map(leaf);
const tail = file(leaves.slice(3));
const poem = file([...leaves.slice(0, 3), tail]);
const TEXT = 'one two three four five';
const site = directory({ big: leaf(randomBytes(1000)), poem });
const key = ipnsKey();
const zones = world({ 'site.test.': links({ poem, site, key: `/ipns/${key.name}` }) });
const temporary = scratch();
afterAll(() => [zones.remove(), temporary.remove()]);

const CLOSED = 'http://127.0.0.1:1';
const carOf = ({ cid, blocks }) => toCar(cid, blocks);
const named = (label, car) => reply(NAMED_CAR, namedCar(zones.zones, label, car));
const wrong = { cid: leaves[2].cid, bytes: Buffer.from('THREE ') };
const changed = toCar(poem.cid, poem.blocks.with(3, wrong));

/** A gateway that serves any node by its CID, as far as the first block that it lacks. */
function lacking(...absent) {
  const upToHole = ({ cid, blocks }) => {
    const hole = blocks.findIndex((one) => absent.some((node) => node.cid.equals(one.cid)));
    return toCar(cid, hole < 0 ? blocks : blocks.slice(0, hole));
  };
  return ordinary([site, poem, tail, ...leaves].map(upToHole));
}

async function start(...handlers) {
  const mocks = await Promise.all(handlers.map(startMock));
  onTestFinished(() => Promise.all(mocks.map((mock) => mock.close())));
  return mocks;
}

/** The text or the failure, and the codes for which gateways were passed over. */
async function read(name, mocks, { form = 'bytes', ...options } = {}) {
  const passed = [];
  const gateway = mocks.map((mock) => mock.url ?? mock);
  const { source, anchors } = zones;
  let download;
  try {
    const onGatewayFailure = ({ code }) => passed.push(code);
    download = await fetchDnslink(name, { gateway, source, anchors, onGatewayFailure, ...options });
    if (!download.content) return [`${download.status} ${download.reason.code}`, ...passed];
    return [(await collect(download.content[form]())).toString('latin1'), ...passed];
  } catch (error) {
    if (error.name !== 'DnsproofError') throw error;
    return [`${error.kind} ${error.code}`, ...passed];
  } finally {
    await download?.close();
  }
}

const askedFor = ({ requests }) => requests.flatMap(({ url }) => /^\/ipfs\/([^?]+)/.exec(url)?.[1] ?? []);
const cids = (...nodes) => nodes.map(({ cid }) => String(cid));

describe('the next gateway', () => {
  const whole = namedCar(zones.zones, 'poem', carOf(poem));
  const upToThird = whole.indexOf('three');
  const silent = (_, response) =>
    response.writeHead(200, { 'content-type': NAMED_CAR }).write(whole.subarray(0, upToThird));

  test.each([
    ['lacks a block', lacking(leaves[2]), 'missing-block'],
    ['stops in a named CAR', reply(NAMED_CAR, whole.subarray(0, upToThird)), 'truncated-car'],
    ['falls silent', silent, 'timeout'],
    ['changes a block', reply(CAR, changed), 'bad-block'],
  ])('is asked for only the rest after one that %s', async (_, handle, code) => {
    useVirtualClock();
    const [first, second] = await start(handle, lacking());
    expect(await read('poem.site.test', [first, second])).toEqual([TEXT, code]);
    expect(askedFor(second)).toEqual(cids(leaves[2], tail));
  });

  test('stands in for one that is down, has nothing, or stops in its proof', async () => {
    const others = await start(reply(NAMED_CAR, whole.subarray(0, 100)), reply('text/plain', '', 404), lacking());
    const [text, ...passed] = await read('poem.site.test', [CLOSED, ...others]);
    expect([text, passed]).toEqual([TEXT, ['connection-refused', 'truncated-car', 'not-found']]);
  });

  test('may lack what an earlier one has', async () => {
    const mocks = await start(lacking(leaves[1]), lacking(leaves[4]));
    expect((await read('poem.site.test', mocks))[0]).toBe(TEXT);
  });

  test('may know the content only by its root', async () => {
    const mocks = await start(lacking(leaves[2]), reply('text/plain', '', 404));
    mocks[1].handle = (request, response) =>
      (request.url.includes(poem.cid) ? lacking() : reply('text/plain', '', 404))(request, response);
    expect(await read('poem.site.test', mocks)).toEqual([TEXT, 'missing-block']);
    expect(askedFor(mocks[1])).toEqual(cids(leaves[2], poem));
  });

  test('is asked for the path, not for all of a directory along it', async () => {
    const mocks = await start(lacking(site), lacking());
    expect((await read('site.site.test/poem', mocks))[0]).toBe(TEXT);
    expect(askedFor(mocks[1])).toEqual([`${site.cid}/poem`]);
  });

  test.each([
    ['car', carOf(poem)],
    ['namedCar', whole],
  ])('completes the very same %s', async (form, bytes) => {
    const mocks = await start(lacking(leaves[2]), lacking());
    expect((await read('poem.site.test', mocks, { form }))[0]).toBe(bytes.toString('latin1'));
  });

  test('may bring a proof where the first one brought a wrong one, or none with no source to ask', async () => {
    const [liar, plain, sound] = await start(named('site', carOf(site)), lacking(), named('poem', carOf(poem)));
    expect(await read('poem.site.test', [liar, sound], { source: undefined })).toEqual([TEXT, 'wrong-name']);
    expect(await read('poem.site.test', [plain, sound], { source: undefined })).toEqual([TEXT, 'no-source']);
    const args = ['fetch', 'poem.site.test', '--gateway', plain.url, '--gateway', sound.url, ...zones.anchorFlags];
    expect(await dnsproof(args)).toMatchObject({ code: 0, stdout: TEXT });
  });

  test('may bring an IPNS record where the first one brought a wrong one', async () => {
    const serving = async (signer) => ordinary([carOf(poem)], { [key.name]: await signer.record(`/ipfs/${poem.cid}`) });
    const mocks = await start(await serving(ipnsKey()), await serving(key));
    expect(await read('key.site.test', mocks)).toEqual([TEXT, 'bad-ipns-record']);
  });

  test('is not needed for the last bytes of a named CAR whose blocks have all come', async () => {
    const [cut, spare] = await start(reply(NAMED_CAR, whole.subarray(0, -2)), lacking());
    expect(await read('poem.site.test', [cut])).toEqual(['network truncated-car']);
    expect(await read('poem.site.test', [cut, spare])).toEqual([TEXT, 'truncated-car']);
  });

  test('is not asked where the fault is ours, or the content’s', async () => {
    const mocks = await start(lacking(), lacking());
    expect(await read('site.site.test/nope', mocks)).toEqual(['refused no-such-path']);
    expect(await read('poem.site.test', mocks, { signal: AbortSignal.abort() })).toEqual(['network cancelled']);
    expect(mocks[1].requests).toEqual([]);
  });
});

describe('where no gateway succeeds', () => {
  test('a wrong block or proof outweighs a gap, in either order', async () => {
    const [gap, block, proof, none] = await start(
      lacking(leaves[2]),
      reply(CAR, changed),
      named('site', carOf(site)),
      reply(NAMED_CAR, ''),
    );
    expect(await read('poem.site.test', [gap, block])).toEqual(['refused bad-block']);
    expect(await read('poem.site.test', [block, gap])).toEqual(['refused bad-block']);
    expect(await read('poem.site.test', [none, proof])).toEqual(['bogus wrong-name']);
    expect(await read('poem.site.test', [proof, none])).toEqual(['bogus wrong-name']);
  });

  test('gaps alone are a failure that names each gateway', async () => {
    const mocks = await start(lacking(leaves[2]), lacking(leaves[2]));
    const gateways = mocks.flatMap(({ url }) => ['--gateway', url]);
    const { code, stderr } = await dnsproof(['fetch', 'poem.site.test', ...gateways, ...zones.flags]);
    expect(code).toBe(5);
    for (const { url } of mocks)
      expect(stderr).toContain(`${new URL(url).host} did not send the block ${leaves[2].cid}`);
  });
});

test('the command line writes a directory from two gateways, and says which it passed over', async () => {
  const mocks = await start(lacking(leaves[2]), lacking());
  const gateways = mocks.flatMap(({ url }) => ['--gateway', url]);
  const output = temporary.path('site');
  const result = await dnsproof(['fetch', 'site.site.test', ...gateways, ...zones.flags, '-o', output, '--json']);
  expect(result.json()).toMatchObject({
    status: 'secure',
    files: 2,
    passedOver: [{ gateway: new URL(mocks[0].url).host, code: 'missing-block' }],
  });
  expect(readTree(output).poem).toBe(Buffer.from(TEXT).toString('hex'));
});

describe('one gateway', () => {
  beforeEach(useVirtualClock);

  test('has 30 s to answer, unless another timeout is given', async () => {
    const [mock] = await start((request, response) => setTimeout(lacking(), 29_000, request, response));
    expect(await read('poem.site.test', [mock])).toEqual([TEXT]);
    expect(await read('poem.site.test', [mock], { timeout: 28_000 })).toEqual(['network timeout']);
  });

  /** Answers the first `times` requests that match with a status, and notes when each of those that match came. */
  async function flaky(pattern, times, status, headers, handle = lacking()) {
    const moments = [];
    const [mock] = await start((request, response) => {
      const isFailed = pattern.test(request.url) && moments.push(performance.now()) <= times;
      return isFailed ? response.writeHead(status, headers).end() : handle(request, response);
    });
    return { ...mock, moments };
  }

  test.each([
    ['a plain CAR', 429, /^\/ipfs/, lacking()],
    ['a named CAR', 503, /^\/poem/, named('poem', carOf(poem))],
  ])('that is too busy for %s is left alone for as long as its %i asks', async (_, status, pattern, handle) => {
    const mock = await flaky(pattern, 1, status, { 'retry-after': '1' }, handle);
    expect(await read('poem.site.test', [mock])).toEqual([TEXT]);
    expect(mock.moments[1] - mock.moments[0]).toBeGreaterThan(990);
  });

  test('that asks for a wait beyond the timeout is passed over, and not asked again', async () => {
    const [busy, [spare]] = [await flaky(/./, 9, 429, { 'retry-after': '3600' }), await start(lacking())];
    expect(await read('poem.site.test', [busy, spare])).toEqual([TEXT, 'bad-response']);
    expect(busy.requests).toHaveLength(1);
  });

  test('that stays busy gets a few tries where another can stand in, and all that it needs where none can', async () => {
    const [[spare], first, only] = [
      await start(lacking()),
      ...(await Promise.all([6, 6].map((times) => flaky(/./, times, 429, { 'retry-after': '0' })))),
    ];
    expect(await read('poem.site.test', [first, spare])).toEqual([TEXT, 'bad-response']);
    expect(await read('poem.site.test', [only])).toEqual([TEXT]);
  });

  test('is asked again after a 502 for the content, but not after one for a named CAR', async () => {
    const [content, name] = [await flaky(/^\/ipfs/, 2, 502), await flaky(/^\/poem/, 9, 502)];
    expect([await read('poem.site.test', [content]), await read('poem.site.test', [name])]).toEqual([[TEXT], [TEXT]]);
    expect([content.moments.length, name.moments.length]).toEqual([3, 1]);
  });

  test('that breaks off is asked for the rest', async () => {
    const [mock] = await start((request, response) => {
      if (!request.url.includes(poem.cid)) return lacking()(request, response);
      const part = toCar(poem.cid, poem.blocks.slice(0, 3));
      return response
        .writeHead(200, { 'content-type': CAR })
        .write(part, () => setTimeout(() => response.destroy(), 200));
    });
    expect(await read('poem.site.test', [mock])).toEqual([TEXT]);
    expect(askedFor(mock).slice(-2)).toEqual(cids(leaves[2], tail));
  });
});

test('a gateway may redirect to a name under localhost, which is never looked up', async () => {
  const [mock] = await start((request, response) => {
    const { host } = request.headers;
    if (!host.startsWith('localhost')) return lacking()(request, response);
    return response.writeHead(301, { location: `http://cid.ipfs.${host}${request.url}` }).end();
  });
  const lookup = vi.spyOn(dns, 'lookup').mockImplementation((...args) => args.at(-1)(new Error('looked up')));
  onTestFinished(() => lookup.mockRestore());
  expect(await read('poem.site.test', [mock.url.replace('127.0.0.1', 'localhost')])).toEqual([TEXT]);
});

test('the command line leaves a gateway its own default timeout', async () => {
  const [mock] = await start(() => {});
  const hurry = 'const set = setTimeout; globalThis.setTimeout = (call, ms, ...rest) => set(call, ms / 1000, ...rest);';
  const nodeArgs = ['--import', `data:text/javascript,${hurry}`];
  const run = (...args) =>
    dnsproof(['fetch', 'poem.site.test', '--gateway', mock.url, ...zones.flags, ...args], { nodeArgs });
  expect((await run()).stderr).toContain('within 30 s');
  expect((await run('--timeout', '2s')).stderr).toContain('within 2 s');
});

test('a gateway is reached through an HTTP proxy', async () => {
  const [mock] = await start(lacking());
  const { host, port } = new URL(mock.url);
  const tunnels = [];
  const proxy = createServer().on('connect', ({ url }, socket) => {
    tunnels.push(url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(port, '127.0.0.1'), socket, () => {});
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const args = ['--gateway', mock.url, '--proxy', `http://127.0.0.1:${proxy.address().port}`, ...zones.flags];
  expect(await dnsproof(['fetch', 'poem.site.test', ...args])).toMatchObject({ code: 0, stdout: TEXT });
  expect([...new Set(tunnels)]).toEqual([host]);
});

test('a `fetch` that is given stands in for the HTTP client', async () => {
  const fetch = async () =>
    new Response(namedCar(zones.zones, 'poem', carOf(poem)), { headers: { 'content-type': NAMED_CAR } });
  expect(await read('poem.site.test', [CLOSED], { fetch })).toEqual([TEXT]);
});

test.each([[[]], [[7]], [undefined]])('%j is no list of gateways', async (gateway) => {
  await expect(fetchDnslink('poem.site.test', { gateway })).rejects.toMatchObject({ code: 'bad-argument' });
});
