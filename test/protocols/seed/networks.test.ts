import { expect, onTestFinished, test } from 'vitest';
import { querySeed, startSeedServer } from '../../../src/protocols/seed/index.ts';
import { createResolver } from '../../../src/transport/index.ts';
import { dualStackNodes } from '../../support/seed-nodes.js';
import { ask, dataOf, NODES, ROOT } from './support.js';

async function start(options) {
  const server = await startSeedServer({ root: ROOT, nodes: [NODES.ipv4], ...options });
  onTestFinished(() => server.close());
  return server;
}
const hosts = async (server, name) => dataOf((await ask(server, name, 'A')).answers);

test('a seed has no nodes for the label of another network, wherever that stands', async () => {
  const server = await start();
  for (const network of ['test', 'TEST4', 'signet', 'ltc', 'testnet', 'testnet3', 'mutinynet', 'regtest']) {
    for (const front of ['', '_nodes._tcp.', 'r0.n5.', `${NODES.ipv4.label}.`]) {
      for (const type of ['A', 'SRV']) {
        expect(await ask(server, `${front}${network}.${ROOT}`, type)).toMatchObject({ rcode: 'NOERROR', answers: [] });
      }
    }
  }
  expect(await hosts(await start({ root: `test.${ROOT}` }), `n5.test.${ROOT}`)).toEqual(['192.0.2.1']);
});

test('a seed of another realm answers for that alone, and its targets resolve', async () => {
  const server = await start({ realm: 7 });
  for (const name of [ROOT, `r0.${ROOT}`, `r1.${ROOT}`, NODES.ipv4.name]) expect(await hosts(server, name)).toEqual([]);
  const { answers } = await ask(server, `_nodes._tcp.r7.${ROOT}`, 'SRV');
  expect(await hosts(server, answers[0].data.target)).toEqual(['192.0.2.1']);
  const resolver = createResolver(server.address);
  onTestFinished(() => resolver.close());
  for (const node of [undefined, NODES.ipv4.id]) {
    expect((await querySeed(ROOT, { resolver, realm: 7, node })).nodes).toMatchObject([{ host: '192.0.2.1' }]);
  }
  await expect(start({ realm: 256 })).rejects.toMatchObject({ code: 'bad-realm' });
});

test('age counts back from the newest announcement that is not in the future', async () => {
  const [newest, day] = [1_600_000_000, 86_400];
  const times = [newest, newest - 28 * day, newest - 28 * day - 1, 0, undefined, 2 ** 32 - 1];
  const nodes = dualStackNodes(6).map((node, i) => ({ ...node, announcedAt: times[i] }));
  const server = await start({ nodes });
  expect(await hosts(server, ROOT)).toEqual([0, 1, 4, 5].map((i) => `198.18.0.${i}`));
  expect([server.nodeCount, server.staleCount]).toEqual([4, 2]);
  await server.setNodes(nodes.slice(1));
  expect([server.nodeCount, server.staleCount]).toEqual([4, 1]);
  expect((await start({ nodes, maxAge: day })).staleCount).toBe(3);
  expect((await start({ nodes, maxAge: 0 })).staleCount).toBe(0);
  await expect(start({ maxAge: -1 })).rejects.toMatchObject({ code: 'bad-max-age' });
});
