// Every public call that waits, stopped by its signal, and everything that closes, closed by `await using`.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { networkError } from '../../src/base/errors.js';
import { checkNames, checkZones, recordDs } from '../../src/check/index.js';
import { Name } from '../../src/dns/name.js';
import {
  combineSources,
  createProofBuilder,
  createValidatingResolver,
  inspectName,
  parseAnchors,
  prove,
  savedProof,
  verifyAsync,
} from '../../src/index.js';
import { findMisplacedUri, resolveHrn } from '../../src/protocols/bip353/index.js';
import { checkDane, checkSshfp, connect, resolveOpenpgpkey } from '../../src/protocols/dane/index.js';
import {
  fetchDnslink,
  openNamedCar,
  resolveDnslink,
  startGateway,
  verifyNamedCar,
} from '../../src/protocols/dnslink/index.js';
import { createDoxResolver, startDoxServer } from '../../src/protocols/dox/index.js';
import { createOnionSource, generateNodeKey, startOnionServer } from '../../src/protocols/onion/index.js';
import { startProofServer } from '../../src/protocols/proof-server/index.js';
import { querySeed, querySeeds, startSeedServer } from '../../src/protocols/seed/index.js';
import { resolveWallet } from '../../src/protocols/wallet/index.js';
import { startDnsServer } from '../../src/resolver/index.js';
import { createSource, findZones, loadZoneResolver } from '../../src/source/index.js';
import { createDohResolver } from '../../src/transport/browser.js';
import {
  createDefaultSource,
  createProofClient,
  createResolver,
  createRootResolver,
  parseRootHints,
  withCircuitBreaker,
} from '../../src/transport/index.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { ROOT } from '../support/paths.js';
import { closing, httpPeer, listening, query, udpPeer } from '../transport/peers.js';

const example = (file) => join(ROOT, 'examples', file);
const anchors = parseAnchors(readFileSync(example('root.ds')));
const zones = await loadZoneResolver(example('zones'));
const HELLO = 'hello.example.test';
const { proof } = await prove(HELLO, { source: zones, anchors });
const NODE = `0279be667ef9dcbbac55a06295ce870b07029bfcdb2dce28d959f2815b16f81798`;
const ACCOUNT = { jid: 'alice@xmpp.test', password: 'secret' };
const hints = parseRootHints('. NS a.root.\na.root. A 127.0.0.1\n');
const never = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
const silentTcp = async () => (await listening(createServer())).address;

beforeEach(useVirtualClock);

/** Aborts after 100 ms, with a reason that could be taken for the network's. The call must then reject with it at once. */
async function expectStopped(call) {
  const [controller, reason] = [new AbortController(), networkError('timeout', 'the caller has lost patience')];
  const outcome = call(controller.signal).catch((error) => error);
  await sleep(100);
  const abortedAt = performance.now();
  controller.abort(reason);
  expect(await outcome).toBe(reason);
  expect(performance.now()).toBe(abortedAt);
  await expect(call(controller.signal)).rejects.toBe(reason);
}

test.each(
  Object.entries({
    prove: (options) => prove(HELLO, options),
    inspectName: (options) => inspectName(HELLO, options),
    resolveHrn: (options) => resolveHrn('alice@example.test', options),
    findMisplacedUri: (options) => findMisplacedUri('a.user._bitcoin-payment.example.test.', proof, options),
    resolveWallet: (options) => resolveWallet('example.test', options),
    resolveDnslink: (options) => resolveDnslink('example.test', options),
    fetchDnslink: (options) =>
      fetchDnslink('example.test', { ...options, gateway: 'http://127.0.0.1:1', namedCar: false }),
    checkNames: (options) => checkNames([HELLO, 'example.test'], options),
    checkDane: (options) => checkDane('example.test', options),
    connect: (options) => connect('example.test', options),
    checkSshfp: (options) => checkSshfp('example.test', options),
    resolveOpenpgpkey: (options) => resolveOpenpgpkey('a@example.test', options),
    querySeed: ({ source, signal }) => querySeed('seed.test', { resolver: source, signal }),
    querySeeds: ({ source, signal }) => querySeeds(['a.test', 'b.test'], { resolver: source, signal }),
    query: ({ source, signal }) => source.query(query('a'), { signal }),
    'a validating resolver': ({ source, signal }) =>
      createValidatingResolver(source, { anchors }).query(query(HELLO), { signal }),
    'a circuit breaker': ({ source, signal }) =>
      withCircuitBreaker(source).fetchProof({ name: Name.ROOT, type: 16 }, { signal }),
  }),
)('%s rejects with the reason, and sends nothing more', async (_, call) => {
  const peer = await udpPeer(() => {});
  const source = closing(createResolver(peer.address));
  await expectStopped((signal) => call({ source, anchors, signal }));
  const sent = peer.seen.length;
  await sleep(20_000);
  expect([sent > 0, peer.seen.length]).toEqual([true, sent]);
});

test.each(
  Object.entries({
    openNamedCar: (signal) => openNamedCar(never, { signal }),
    verifyNamedCar: (signal) => verifyNamedCar(never, { signal }),
    checkZones: (signal) => checkZones(never, { signal }),
    recordDs: (signal) => recordDs({ content: never }, { signal }),
    startDoxServer: async (signal) => startDoxServer(zones, { ...ACCOUNT, server: await silentTcp(), signal }),
    startOnionServer: async (signal) =>
      startOnionServer(zones, { key: generateNodeKey(), peers: [`${NODE}@${await silentTcp()}`], signal }),
    supportsDox: async (signal) =>
      closing(createDoxResolver('dns@xmpp.test/dox', { ...ACCOUNT, server: await silentTcp() })).supportsDox({
        signal,
      }),
  }),
)('%s rejects with the reason', (_, call) => expectStopped(call));

test.each(
  Object.entries({
    verifyAsync: (signal) => verifyAsync(proof, { signal }),
    findZones: (signal) => findZones(example('zones'), { signal }),
    loadZoneResolver: (signal) => loadZoneResolver(example('zones'), { signal }),
    startProofServer: (signal) => startProofServer(zones, { signal }),
    startGateway: (signal) => startGateway(zones, { upstream: 'http://127.0.0.1:1', signal }),
    startDnsServer: (signal) => startDnsServer(zones, { signal }),
    startSeedServer: (signal) => startSeedServer({ root: 'seed.test', nodes: [], signal }),
  }),
)('%s does not start once its signal has aborted', async (_, call) => {
  await expect(call(AbortSignal.abort('enough'))).rejects.toBe('enough');
  await expect(call('soon')).rejects.toMatchObject({ code: 'bad-argument' });
});

describe('a look-up that is stopped', () => {
  test.each(['tcp://HOST', 'http://HOST', 'proofs+http://HOST', 'xmpp:dns@xmpp.test/dox', `ln:${NODE}@HOST`])(
    'leaves %s at once',
    async (spec) => {
      const server = await silentTcp();
      const source = closing(createSource(spec.replace('HOST', server), { ...ACCOUNT, server }));
      await expectStopped((signal) => source.fetchProof({ name: Name.fromText(HELLO), type: 16 }, { signal }));
    },
  );

  test('ends the walk from the root', async () => {
    const peer = await udpPeer(() => {});
    const source = closing(createSource('root', { hints, port: Number(peer.address.split(':')[1]) }));
    await expectStopped((signal) => prove(HELLO, { source, signal }));
    await sleep(20_000);
    expect(peer.seen).toHaveLength(1);
  });

  test('ends its request to a proof server', async () => {
    const closed = vi.fn();
    const { url } = await httpPeer('http', (_, response) => response.on('close', closed));
    const source = closing(createProofClient(url));
    await expectStopped((signal) => prove(HELLO, { source, signal }));
    await sleep(10);
    expect(closed).toHaveBeenCalledOnce();
  });

  test('does not end the queries that another shares', async () => {
    const peer = await udpPeer((bytes, send) => sleep(300, bytes).then(zones.query).then(send));
    const source = closing(createResolver(peer.address));
    const other = prove(HELLO, { source, anchors });
    await expectStopped((signal) => prove(HELLO, { source, anchors, signal }));
    expect((await other).verdict.status).toBe('secure');
  });

  test.each([createSource, createResolver])('is not held against the first of several sources (%#)', async (create) => {
    const slow = await udpPeer((bytes, send) => sleep(300, bytes).then(zones.query).then(send));
    const second = await udpPeer(() => {});
    const source = closing(create([slow.address, second.address]));
    const ask = (signal) => source.query?.(query(HELLO), { signal }) ?? prove(HELLO, { source, anchors, signal });
    await expectStopped(ask);
    await ask();
    expect(second.seen).toEqual([]);
  });
});

test('content stops with the reason while it is read', async () => {
  const [controller, car] = [new AbortController(), readFileSync(example('site.namedcar'))];
  const download = closing(await openNamedCar(car, { anchors, signal: controller.signal }));
  const entries = download.content.entries()[Symbol.asyncIterator]();
  await entries.next();
  controller.abort('enough');
  await expect(entries.next()).rejects.toBe('enough');
});

test('one signal serves a whole batch, with no warning of a leak', async () => {
  const warn = vi.spyOn(process, 'emitWarning');
  const [{ signal }, peer] = [new AbortController(), await udpPeer((bytes, send) => zones.query(bytes).then(send))];
  const source = closing(createSource(peer.address));
  await Promise.all(Array.from({ length: 30 }, (_, i) => prove(`n${i}.any.example.test`, { source, anchors, signal })));
  expect(warn).not.toHaveBeenCalled();
  warn.mockRestore();
});

test.each(
  Object.entries({
    createSource: () => createSource('127.0.0.1:1'),
    'createSource with a list': () => createSource(['127.0.0.1:1', 'proofs+http://127.0.0.1:1']),
    createResolver: () => createResolver('tls://127.0.0.1:1'),
    'createResolver with a list': () => createResolver(['127.0.0.1:1', 'http://127.0.0.1:1']),
    createDohResolver: () => createDohResolver('http://127.0.0.1:1'),
    createProofClient: () => createProofClient('http://127.0.0.1:1'),
    createRootResolver: () => createRootResolver({ hints }),
    createDefaultSource: () => createDefaultSource({ hints }),
    createDoxResolver: () => createDoxResolver('dns@xmpp.test/dox', { ...ACCOUNT, server: '127.0.0.1:1' }),
    createOnionSource: () => createOnionSource(`${NODE}@127.0.0.1:1`),
    createProofBuilder: () => createProofBuilder(zones),
    combineSources: () => combineSources([zones, zones]),
    withCircuitBreaker: () => withCircuitBreaker(zones),
    savedProof: () => savedProof(proof),
    loadZoneResolver: () => loadZoneResolver(example('zones')),
    openNamedCar: () => openNamedCar(readFileSync(example('site.namedcar')), { anchors }),
    startProofServer: () => startProofServer(zones),
    startGateway: () => startGateway(zones, { upstream: 'http://127.0.0.1:1' }),
    startDnsServer: () => startDnsServer(zones),
    startOnionServer: () => startOnionServer(zones, { key: generateNodeKey() }),
    startSeedServer: () => startSeedServer({ root: 'seed.test', nodes: [] }),
  }),
)('what %s gives is closed by Symbol.asyncDispose', async (_, open) => {
  const opened = await open();
  const close = vi.spyOn(opened, 'close');
  await opened[Symbol.asyncDispose]();
  expect(close).toHaveResolvedTimes(1);
});
