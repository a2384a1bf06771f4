import { beforeEach, expect, test } from 'vitest';
import { prove } from '../../../src/index.ts';
import { createPath } from '../../../src/protocols/onion/blinding.ts';
import { keyPairOf } from '../../../src/protocols/onion/curve.ts';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { anchors, dial, HELLO, openClient, proofContent, scriptedResolver, startNode, until, zones } from './nodes.js';

beforeEach(useVirtualClock);

const namesOf = (length) => Array.from({ length }, (_, i) => `n${i}.any.example.test.`);
const answered = ({ lines }) => lines.filter((line) => line.endsWith(' secure')).length;

async function proveAll(client, names) {
  const results = await Promise.all(names.map((name) => client.prove(name)));
  expect(results.map(({ verdict }) => [verdict.name, verdict.status])).toEqual(names.map((name) => [name, 'secure']));
}

test.each(['directly', 'through a relay'])(
  'a resolver that restarts in the middle of a batch loses no name, %s',
  async (way) => {
    const relay = way === 'directly' ? undefined : await startNode();
    const peers = relay ? [relay.address] : [];
    const first = await startNode({
      peers,
      source: { ...zones, query: (bytes) => sleep(100).then(() => zones.query(bytes)) },
    });
    const names = namesOf(relay ? 16 : 40);
    const batch = proveAll(openClient(first.address, { via: relay?.address }), names);
    await until(() => answered(first) >= 4);
    await first.close();
    await sleep(700);
    const second = await startNode({ peers, key: first.key, listen: first.address.slice(67) });
    await batch;
    expect(answered(second)).toBeGreaterThan(0);
  },
);

test('a resolver that restarts before its first answer loses no name', async () => {
  let isAsked = false;
  const query = () => {
    isAsked = true;
    return new Promise(() => {});
  };
  const first = await startNode({ source: { ...zones, query } });
  const batch = proveAll(openClient(first.address), namesOf(10));
  const restart = async () => {
    await until(() => isAsked);
    await first.close();
    await sleep(700);
    await startNode({ key: first.key, listen: first.address.slice(67) });
  };
  await Promise.all([batch, restart()]);
});

test('a slow resolver is given few repeats to work on, though its queue outlasts the timeout', async () => {
  const asked = [];
  const address = await scriptedResolver(async (name) => {
    asked.push(name);
    await sleep(asked.length === 1 ? 1500 : 600);
    return proofContent(name, (await prove(name, { source: zones, anchors })).proof);
  });
  const client = openClient(address, { timeout: 4500 });
  await proveAll(client, namesOf(12));
  expect(asked.length).toBeLessThanOrEqual(15);
});

test('a client that is over the server’s rate is slowed down, and nothing is dropped', async () => {
  const server = await startNode({ rate: 8 });
  await proveAll(openClient(server.address), namesOf(56));
  expect(server.lines.filter((line) => line.includes('dropped'))).toEqual([]);
});

test('replies through a relay are paced, and direct ones are not held up by them', async () => {
  const server = await startNode();
  const [relay, direct] = [await dial(server.address), await dial(server.address)];
  const began = performance.now();
  const replyPath = createPath([relay.key.publicKey, keyPairOf().publicKey]);
  // Each gets a proof and then an error.
  for (let i = 0; i < 6; i++) relay.query('absent.example.test.', { replyPath });
  direct.query(HELLO);
  await direct.next();
  expect(server.lines.filter((line) => line.endsWith('nxdomain')).length).toBeLessThan(6);
  for (let i = 0; i < 12; i++) await relay.next();
  expect(performance.now() - began).toBeGreaterThan(11 * 250);
});

test('one client cannot take every look-up slot', async () => {
  const key = keyPairOf();
  const source = {
    ...zones,
    query: (bytes) => (Buffer.from(bytes).includes('slow') ? new Promise(() => {}) : zones.query(bytes)),
  };
  const server = await startNode({
    source,
    concurrency: 4,
    peers: [`${Buffer.from(key.publicKey).toString('hex')}@127.0.0.1:1`],
  });
  const greedy = await dial(server.address, { key });
  for (let i = 0; i < 6; i++) greedy.query(`slow${i}.example.test.`);
  await server.logs(/slow5.* failed: the server is busy/);
  await proveAll(openClient(server.address), [HELLO]);
});
