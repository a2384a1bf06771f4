import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { networkError } from '../../../src/base/errors.js';
import { createProofBuilder, parseAnchors, prove, savedProof, verify } from '../../../src/index.js';
import { startProofServer } from '../../../src/protocols/proof-server/index.js';
import { createProofClient as createBrowserClient } from '../../../src/transport/browser.js';
import { createProofClient, createZoneResolver } from '../../../src/transport/index.js';
import { dnsproof, serve } from '../../support/cli.js';
import { sleep, until, useVirtualClock } from '../../support/clock.js';
import { NOW, quickZones, toText } from '../../support/signer.js';
import { closing, httpPeer } from '../../transport/peers.js';

const ACCOUNT = 'eip155:1:0xab16a96D359eC26a11e2C2b3d8f8B8942d5Bfcdb';
const made = quickZones({
  '.': '',
  'test.':
    'txt TXT "hello"\nbrief 60 TXT "x"\nnever 0 TXT "x"\n*.wild 3600 TXT "any"\nxn--bcher-kva TXT "x"\na\\.b&c TXT "x"\nalice+tips TXT "x"',
  'ending.test.': { text: 'txt TXT "x"', expiration: NOW + 1000 },
  'ended.test.': { text: 'txt TXT "x"', expiration: NOW - 1000 },
  'bare.test.': { text: `txt TXT "unsigned words"\n@ TXT "RFC9999 caip10:${ACCOUNT}"`, unsigned: true },
});
afterAll(made.remove);
const anchors = parseAnchors(made.anchor);
const zones = createZoneResolver(Object.values(made.zones).map(toText));
const proofOf = async (name) => (await prove(name, { source: zones, anchors })).proof;

/** A server whose look-ups are listed, and pass through `intercept`. */
async function start(options = {}, intercept = (lookUp) => lookUp()) {
  const builder = createProofBuilder(zones);
  const lookUps = [];
  const fetchProof = (question, trust) => {
    lookUps.push(String(question.name));
    return intercept(() => builder.fetchProof(question, trust));
  };
  const { address } = closing(await startProofServer({ ...builder, fetchProof }, { anchors, rate: 0, ...options }));
  const get = (name, rest = '&t=TXT') => fetch(`${address}/dnssecproof?d=${name}${rest}`);
  return { address, lookUps, get };
}
const maxAge = (response) =>
  Number(/^public, max-age=(\d+), s-maxage=\1$/.exec(response.headers.get('cache-control'))?.[1]);
const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer());

describe("what dnssec-prover's clients see", () => {
  test('a bare binary proof, open to any page', async () => {
    const response = await (await start()).get('txt.test.', '&t=tXt&other=1');
    expect(response.status).toBe(200);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'application/octet-stream',
      'access-control-allow-origin': '*',
    });
    expect(await bytesOf(response)).toEqual(await proofOf('txt.test'));
  });

  test.each([
    ['txt.test.', '', 400],
    ['', '&t=TXT', 400],
    ['a..test.', '&t=TXT', 400],
    ['a%0A%1B.test.', '&t=TXT', 400],
    ['txt.test.', '&t=NOPE', 400],
    ['txt.test.', '&t=ANY', 400],
    ['txt.test.', '&t=TXT&d=brief.test.', 400],
    ['no.test.', '&t=TXT', 404],
    ['txt.test.', '&t=A', 404],
    ['txt.bare.test.', '&t=TXT', 404],
    ['txt.ended.test.', '&t=TXT', 404],
  ])('d=%s%s is %i', async (name, rest, status) => {
    const response = await (await start()).get(name, rest);
    expect(response.status).toBe(status);
    expect(Object.fromEntries(response.headers)).toMatchObject({
      'content-type': 'text/plain; charset=utf-8',
      'access-control-allow-origin': '*',
    });
  });

  test('a 404 even where another client has just had the proof of absence', async () => {
    const { get, lookUps } = await start();
    const absent = await get('no.test.', '&t=TXT&absence=1');
    expect([absent.status, verify(await bytesOf(absent), { name: 'no.test', anchors }).status]).toEqual([
      200,
      'nxdomain',
    ]);
    expect((await get('no.test.')).status).toBe(404);
    expect(lookUps).toHaveLength(1);
  });

  test("never another name's proof, whatever the upstream sends", async () => {
    const { address } = closing(await startProofServer(savedProof(await proofOf('txt.test')), { anchors }));
    expect((await fetch(`${address}/dnssecproof?d=brief.test.&t=TXT`)).status).toBe(404);
  });

  test('a plus in a name, as it is or encoded', async () => {
    const { get } = await start();
    for (const name of ['alice+tips.test.', 'alice%2Btips.test.'])
      expect(await bytesOf(await get(name))).toEqual(await proofOf('alice+tips.test'));
  });

  test('a health route, and no other', async () => {
    const { address, lookUps } = await start();
    const responses = await Promise.all(
      ['/health', '/', '/dnssecproofs?d=txt.test.&t=TXT'].map((path) => fetch(address + path)),
    );
    expect([responses.map(({ status }) => status), lookUps]).toEqual([[200, 404, 404], []]);
  });
});

test('leaves slots for others while one client waits for dead names', async () => {
  useVirtualClock();
  const { address, lookUps } = await start({ rate: 50, concurrency: 8, trustedProxies: 1 }, (lookUp) =>
    lookUps.at(-1).startsWith('dead') ? sleep(2500).then(lookUp) : lookUp(),
  );
  const statusOf = async (client, name) =>
    (await fetch(`${address}/dnssecproof?d=${name}&t=TXT`, { headers: { 'x-forwarded-for': client } })).status;
  const flood = Promise.all(Array.from({ length: 20 }, (_, at) => statusOf('192.0.2.1', `dead${at}.wild.test`)));
  await until(() => lookUps.length >= 4);
  // The second client does not wait in the first one's queue for a name that both want.
  const queued = statusOf('192.0.2.1', 'txt.test');
  expect(await statusOf('192.0.2.2', 'txt.test')).toBe(200);
  expect(lookUps).toHaveLength(5);
  await queued;
  expect(await flood).toContain(503);
});

test.each([
  ['txt.ended.test.', '&t=TXT', / 404 \d+ms bogus: .*expired/],
  ['txt.ended.test.', '&t=TXT&absence=1', / 404 \d+ms bogus: .*expired/],
  ['no.test.', '&t=TXT', / 404 \d+ms nxdomain: /],
  ['txt.bare.test.', '&t=TXT', / 404 \d+ms insecure: /],
  ['txt.test.', '', / 400 \d+ms give the parameter t once/],
])('logs why d=%s%s fails', async (name, rest, pattern) => {
  const log = vi.fn();
  await (await start({ log })).get(name, rest);
  expect(log.mock.calls).toEqual([[expect.stringMatching(pattern)]]);
});

describe('/ready', () => {
  const probe = async (address, path = '/ready') => {
    const response = await fetch(address + path);
    return `${response.status} ${await response.text()}`;
  };

  test('follows the source past every cache, outside the rate limit, while /health stays', async () => {
    useVirtualClock();
    let isDown = false;
    const query = (...args) => (isDown ? Promise.reject(networkError('timeout', 'secret')) : zones.query(...args));
    const log = vi.fn();
    const { address } = closing(await startProofServer({ label: 'zones', query }, { anchors, rate: 0.01, log }));
    await fetch(`${address}/dnssecproof?d=.&t=DNSKEY`);
    expect(await probe(address)).toBe('200 ready\n');
    isDown = true;
    await sleep(2000);
    expect(await probe(address)).toBe('503 not ready: timeout\n');
    expect(log.mock.lastCall[0]).toMatch(/ 503 \d+ms .*secret/);
    expect(await probe(address, '/health')).toBe('200 ok\n');
    isDown = false;
    await sleep(2000);
    expect(await probe(address)).toBe('200 ready\n');
  });

  test('asks once for many probes, about each anchor’s own zone', async () => {
    useVirtualClock();
    const lower = parseAnchors(toText([made.keys['test.'].ds()]));
    const { address, lookUps } = await start({ anchors: [...anchors, ...lower] }, (lookUp) => sleep(1000).then(lookUp));
    expect(await Promise.all([1, 2, 3].map(() => probe(address)))).toEqual(Array(3).fill('200 ready\n'));
    expect(lookUps).toEqual(['.', 'test.']);
  });

  test('fails under an anchor that does not fit', async () => {
    expect(await probe((await start({ anchors: undefined })).address)).toBe('503 not ready: anchor-not-proven\n');
  });
});

test('keeps nothing from a look-up that began before a reload', async () => {
  const builder = createProofBuilder(zones);
  let release = null;
  const fetchProof = (...asked) =>
    new Promise((resolve) => {
      release = () => resolve(builder.fetchProof(...asked));
    });
  const server = closing(await startProofServer({ ...builder, fetchProof }, { anchors }));
  const statusOf = async () => (await fetch(`${server.address}/dnssecproof?d=txt.test&t=TXT`)).status;
  const early = statusOf();
  await vi.waitUntil(() => release, 10_000);
  server.reload(zones, { anchors: undefined });
  release();
  await server.settled();
  expect([await early, await statusOf()]).toEqual([200, 404]);
  expect(() => server.reload(zones, { anchors: [] })).toThrow('anchors');
  server.reload(zones, { anchors });
  server.reload(zones);
  expect(await statusOf()).toBe(200);
});

describe('caching', () => {
  function freezeTime() {
    vi.useFakeTimers({ toFake: ['Date'], now: 1000 * NOW });
    onTestFinished(() => vi.useRealTimers());
    return (seconds) => vi.setSystemTime(1000 * (NOW + seconds));
  }

  test('counts a TTL down, and looks up again when it ends', async () => {
    const moveTo = freezeTime();
    const { get, lookUps } = await start();
    expect(maxAge(await get('brief.test.'))).toBe(60);
    moveTo(45);
    expect([maxAge(await get('BRIEF.test')), lookUps.length]).toEqual([15, 1]);
    moveTo(60);
    expect([maxAge(await get('brief.test.')), lookUps.length]).toEqual([60, 2]);
  });

  test('never outlives a signature', async () => {
    const moveTo = freezeTime();
    const { get } = await start();
    expect(maxAge(await get('txt.ending.test.'))).toBe(1000);
    moveTo(1001);
    expect((await get('txt.ending.test.')).status).toBe(404);
  });

  test('never outlives what the upstream says is left', async () => {
    freezeTime();
    const { get } = await start({}, async (lookUp) => ({ ...(await lookUp()), ttl: 7 }));
    expect(maxAge(await get('txt.test.'))).toBe(7);
  });

  test.each(['never.test.', 'txt.ended.test.'])('keeps nothing for %s', async (name) => {
    const { get, lookUps } = await start();
    await get(name);
    expect([(await get(name)).headers.get('cache-control'), lookUps.length]).toEqual(['no-store', 2]);
  });

  test('is bounded', async () => {
    const { get, lookUps } = await start({ cacheSize: 16_000 });
    for (const label of [...'abcdefghijklmnop', 'p', 'a']) await get(`${label}.wild.test.`);
    expect(lookUps.map((name) => name[0]).join('')).toBe('abcdefghijklmnopa');
  });

  test('lets requests for one name share a look-up and a slot, and refuses one more', async () => {
    useVirtualClock();
    const { get, lookUps } = await start({ concurrency: 1 }, (lookUp) => sleep(3000).then(lookUp));
    const waiting = Promise.all(Array.from({ length: 20 }, () => get('never.test.')));
    await until(() => lookUps.length > 0);
    expect((await get('txt.test.')).status).toBe(503);
    expect((await waiting).map(({ status }) => status)).toEqual(Array(20).fill(200));
    expect(lookUps).toEqual(['never.test.']);
  });

  test('keeps no failure', async () => {
    const failures = ['timeout', 'connection-refused'];
    const { get } = await start({}, (lookUp) =>
      failures[0] ? Promise.reject(networkError(failures.shift(), '')) : lookUp(),
    );
    for (const status of [504, 502, 200]) expect((await get('txt.test.')).status).toBe(status);
  });
});

describe.each([
  ['undici', createProofClient],
  ['fetch', createBrowserClient],
])('the client on %s', (_, create) => {
  test.each([
    ['txt.test', 'secure'],
    ['bücher.test', 'secure'],
    ['a\\.b&c.test', 'secure'],
    ['no.test', 'nxdomain'],
    ['txt.bare.test', 'insecure'],
    ['txt.ended.test', 'bogus'],
  ])('finds %s %s, as a look-up of its own would', async (name, status) => {
    const source = closing(create((await start()).address));
    const at = new Date();
    const [served, own] = [
      await prove(name, { source, anchors, at }),
      await prove(name, { source: zones, anchors, at }),
    ];
    expect(served.verdict.status).toBe(status);
    expect([served.verdict, served.proof]).toEqual([own.verdict, own.proof]);
  });

  test('gets unsigned records only by asking', async () => {
    const source = closing(create(`proofs+${(await start()).address}/dnssecproof`));
    for (const includeUnsigned of [false, true, false]) {
      const { proof } = await prove('txt.bare.test', { source, anchors, includeUnsigned });
      expect(Buffer.from(proof).includes('unsigned words')).toBe(includeUnsigned);
    }
  });

  async function from(status, headers, body, name = 'txt.test') {
    const peer = await httpPeer('http', ({ url }, response) =>
      response.writeHead(url.startsWith(`/base/dnssecproof?d=${name}.&t=TXT&`) ? status : 400, headers).end(body),
    );
    return prove(name, { source: closing(create(`${peer.url}/base/`)), anchors });
  }
  const BINARY = { 'content-type': 'application/octet-stream' };

  test('verifies everything itself', async () => {
    expect((await from(200, BINARY, await proofOf('txt.test'), 'brief.test')).verdict.status).toBe('bogus');
  });

  test("takes a cache's age off the lifetime, and lets no server lengthen it", async () => {
    const proof = await proofOf('txt.test');
    expect((await from(200, { ...BINARY, 'cache-control': 'max-age=100', age: '30' }, proof)).ttl).toBe(70);
    expect((await from(200, { ...BINARY, 'cache-control': 'max-age=999999' }, proof)).ttl).toBe(3600);
  });

  test.each([
    [404, 'text/plain', 'Failed', 'no-proof'],
    [502, 'text/html', '<p>', 'http-status'],
    [200, 'text/html', '<p>', 'bad-reply'],
    [200, 'application/octet-stream', '', 'bad-reply'],
    [200, 'application/octet-stream', 'x'.repeat(65_536), 'response-too-large'],
  ])('takes a %i of %s for a failure, never an absence (%#)', async (status, type, body, code) => {
    await expect(from(status, { 'content-type': type }, body)).rejects.toMatchObject({ kind: 'network', code });
  });
});

describe('dnsproof serve proofs', () => {
  async function launch(...flags) {
    const server = await serve(['proofs', '--listen', '127.0.0.1:0', ...made.flags, ...flags]);
    onTestFinished(server.stop);
    return server;
  }

  test('serves -r proofs+http, logs a safe line a request, and stops cleanly', async () => {
    const server = await launch();
    await fetch(`${server.address}/dnssecproof?d=a%1B[2J%0Ab&t=TXT`);
    for (const [name, code] of [
      ['txt.test', 0],
      ['no.test', 3],
      ['txt.ended.test', 1],
    ]) {
      expect(
        (await dnsproof(['prove', name, '-r', `proofs+${server.address}`, '--anchor', made.anchorFile])).code,
      ).toBe(code);
    }
    const { code, stdout, stderr } = await server.stop();
    // Windows ends a process on SIGTERM without telling it.
    expect([code, stdout]).toEqual([process.platform === 'win32' ? null : 0, `${server.address}\n`]);
    expect(stderr).toMatch(/^(\S+Z 127\.0\.0\.1 GET \/dnssecproof\S+ \d{3} \d+ms[ -~]*\n){4}$/);
  });

  test('holds no name up behind those that the resolver never answers', async () => {
    const socket = createSocket('udp4');
    onTestFinished(() => void socket.close());
    const dead = new Set();
    socket.on('message', async (query, { port }) => {
      const [name] = /dead\d+x/.exec(query.toString('latin1')) ?? [];
      if (name) dead.add(name);
      else socket.send(await zones.query(query), port, '127.0.0.1');
    });
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    const flags = ['-r', `127.0.0.1:${socket.address().port}`, '--anchor', made.anchorFile, '--timeout', '10m'];
    const server = await serve(['proofs', '--listen', '0', '-q', ...flags]);
    onTestFinished(() => void server.child.kill('SIGKILL'));
    const get = (name) => fetch(`${server.address}/dnssecproof?d=${name}&t=TXT`);
    for (let at = 0; at < 100; at++) get(`dead${at}x.test`).catch(() => {});
    await vi.waitUntil(() => dead.size === 100, 15_000);
    expect((await get('txt.test')).status).toBe(200);
  });

  test('takes its limits from the flags, and can be quiet', async () => {
    const server = await launch('--quiet', '--rate', '0.01');
    for (const status of [404, 429]) expect((await fetch(server.address)).status).toBe(status);
    expect((await server.stop()).stderr).toBe('');
  });

  test.each([
    ['--rate', 'fast'],
    ['--concurrency', '0'],
    ['--listen', 'nowhere'],
  ])('refuses %s %s', async (...flags) => {
    expect(await dnsproof(['serve', 'proofs', ...made.flags, ...flags])).toMatchObject({ code: 2, stdout: '' });
  });
});

test("an unsigned domain's accounts come through the server, as unproven", async () => {
  const resolver = `proofs+${(await start()).address}`;
  const result = await dnsproof(['resolve-wallet', 'bare.test', '-r', resolver, '--anchor', made.anchorFile]);
  expect(result).toMatchObject({ code: 4, stdout: `${ACCOUNT}\n` });
});
