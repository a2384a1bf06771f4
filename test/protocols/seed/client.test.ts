import { setTimeout } from 'node:timers/promises';
import dnsPacket from 'dns-packet';
import { describe, expect, onTestFinished, test } from 'vitest';
import { networkError } from '../../../src/base/errors.ts';
import { parseNodeId, querySeed, querySeeds, startSeedServer } from '../../../src/protocols/seed/index.ts';
import { createResolver } from '../../../src/transport/index.ts';
import { dualStackNodes } from '../../support/seed-nodes.js';
import { NODES, ROOT } from './support.js';

const { ipv4, dual, ipv6, twoPorts } = NODES;
const ALIAS = `_nodes._tcp.${ROOT}`;

/** A resolver that gives what `answer(name, type)` returns: records, a whole reply, or nothing for NXDOMAIN. */
function mock(answer) {
  let underWay = 0;
  const resolver = {
    label: 'the mock',
    asked: [],
    mostAtOnce: 0,
    async query(bytes) {
      const { id, questions } = dnsPacket.decode(Buffer.from(bytes));
      const [{ name, type }] = questions;
      resolver.asked.push(`${name} ${type}`);
      resolver.mostAtOnce = Math.max(resolver.mostAtOnce, ++underWay);
      await setTimeout(1);
      underWay--;
      const found = answer(name, type) ?? { flags: 3 };
      const reply = Array.isArray(found) ? { answers: found.map((data) => ({ name, type, data })) } : found;
      return dnsPacket.encode({ id, type: 'response', questions, ...reply });
    },
  };
  return resolver;
}

const nameOf = ({ id }) => `${parseNodeId(id).label}.${ROOT}`;
const serviceOf = (node) => ({ port: node.addresses[0].port, target: nameOf(node) });

/** Like seeds in service: it ignores conditions, sends no additional records, and has SRV only at the alias. */
function carelessSeed(nodes) {
  const byName = new Map(nodes.map((node) => [nameOf(node), node]));
  return (name, type) => {
    if (type === 'SRV') return name === ALIAS ? nodes.map(serviceOf) : undefined;
    const listed = name === ROOT ? nodes : byName.has(name) ? [byName.get(name)] : [];
    const hosts = listed.flatMap(({ addresses }) => addresses.map(({ host }) => host));
    return hosts.filter((host) => host.includes(':') === (type === 'AAAA'));
  };
}

const addresses = async (resolver, query) =>
  (await querySeed(ROOT, { ...query, resolver })).nodes.map(({ address }) => address);

test('conditions that a seed ignores are applied by the client', async () => {
  const resolver = mock(carelessSeed([ipv4, ipv6, dual, ipv6]));
  const six = [`${ipv6.id}@[2001:db8::4]:9735`, `${dual.id}@[2001:db8::2]:9735`];
  expect(await addresses(resolver, { addressTypes: ['ipv6'] })).toEqual(six);
  expect(await addresses(resolver, { addressTypes: ['ipv6'], count: 1 })).toEqual(six.slice(0, 1));
  expect(await addresses(resolver, { type: 'A', count: 1 })).toEqual(['192.0.2.1']);
  expect(await addresses(resolver, { type: 'AAAA' })).toEqual(['2001:db8::4', '2001:db8::2']);
  const stranger = mock((name, type) => (type === 'SRV' ? [serviceOf(dual)] : carelessSeed([dual])(name, type)));
  expect(await addresses(stranger, { node: ipv4.id })).toEqual([]);
});

test('the alias is tried next, and only the nodes needed are looked up, in parallel', async () => {
  const resolver = mock(carelessSeed(dualStackNodes(40)));
  const result = await querySeed(ROOT, { resolver, count: 10 });
  expect([result.name, result.nodes.length, result.warnings]).toEqual([`${ALIAS}.`, 10, []]);
  expect(resolver.asked.slice(0, 2)).toEqual([`n10.${ROOT} SRV`, `${ALIAS} SRV`]);
  expect([resolver.asked.length, resolver.mostAtOnce]).toEqual([12, 10]);
  expect(await addresses(resolver, {})).toHaveLength(25);
});

test('the alias never gives nodes of another realm', async () => {
  expect(await addresses(mock(carelessSeed([ipv4])), { realm: 1 })).toEqual([]);
  expect(await addresses(mock(carelessSeed([ipv4])), { realm: 0 })).toHaveLength(1);
});

test('additional records spare their look-ups', async () => {
  const resolver = mock((name, type) => {
    if (type !== 'SRV') return ['192.0.2.2'];
    return {
      answers: [ipv4, dual].map((node) => ({ name, type, data: serviceOf(node) })),
      additionals: [ipv4.name.toUpperCase(), `other.${ROOT}`].map((name) => ({ name, type: 'A', data: '192.0.2.1' })),
    };
  });
  expect(await addresses(resolver, {})).toEqual([`${ipv4.id}@192.0.2.1:9735`, `${dual.id}@192.0.2.2:9735`]);
  expect(resolver.asked).toEqual([`${ROOT} SRV`, `${dual.name} A`]);
});

test('a node with addresses but no SRV record gets the default port, with a warning', async () => {
  const result = await querySeed(ROOT, { resolver: mock(carelessSeed([dual])), node: dual.label });
  expect(result.nodes).toEqual([
    { address: `${dual.id}@192.0.2.2:9735`, nodeId: dual.id, host: '192.0.2.2', port: 9735 },
    { address: `${dual.id}@[2001:db8::2]:9735`, nodeId: dual.id, host: '2001:db8::2', port: 9735 },
  ]);
  expect(result.warnings).toEqual([expect.stringContaining('9735 is assumed')]);
});

test('a bad target or a failed look-up costs only its own node', async () => {
  const bad = [`${ipv6.label.slice(0, -1)}.${ROOT}`, '.'].map((target) => ({ port: 9735, target }));
  const resolver = mock((name, type) => {
    if (type === 'SRV') return [...bad, { port: 0, target: ipv6.name }, serviceOf(dual), serviceOf(ipv4)];
    return name === dual.name ? { flags: 2 } : ['192.0.2.1'];
  });
  const { nodes, warnings } = await querySeed(ROOT, { resolver, addressTypes: ['ipv4'] });
  expect(nodes.map(({ nodeId }) => nodeId)).toEqual([ipv4.id]);
  expect(warnings).toEqual([/checksum/, /not a node id/, /port is 0/, /SERVFAIL/].map((m) => expect.stringMatching(m)));
});

test('aliases are followed, and records at other names are ignored', async () => {
  const answers = [
    { name: ROOT, type: 'CNAME', data: 'other.test' },
    { name: 'other.test', type: 'A', data: '192.0.2.1' },
    { name: 'stray.test', type: 'A', data: '192.0.2.2' },
  ];
  const resolver = mock(() => ({ answers }));
  expect(await addresses(resolver, { type: 'A' })).toEqual(['192.0.2.1']);
});

test('a failure is an error, never an empty list, unless the alias makes up for it', async () => {
  const failing = mock((name) => (name === ROOT ? { flags: 5 } : []));
  await expect(addresses(failing, {})).rejects.toMatchObject({ kind: 'network', code: 'server-failure' });
  const astray = mock(() => ({ questions: [{ name: 'other.test', type: 'SRV' }] }));
  await expect(addresses(astray, {})).rejects.toMatchObject({ code: 'bad-reply' });
  const silentAtRoot = mock((name, type) => {
    if (name === ROOT) throw networkError('timeout', 'no reply');
    return carelessSeed([ipv4])(name, type);
  });
  expect(await addresses(silentAtRoot, {})).toEqual([`${ipv4.id}@192.0.2.1:9735`]);
});

test('look-ups stop once a whole batch has failed', async () => {
  const services = dualStackNodes(200).map(serviceOf);
  const resolver = mock((name) => (name === ROOT ? services : { flags: 2 }));
  await expect(addresses(resolver, {})).rejects.toMatchObject({ code: 'server-failure' });
  expect(resolver.asked.length).toBeLessThan(70);
});

test('each address of a node gets the port that it listens on', async () => {
  const server = await startSeedServer({ root: ROOT, nodes: [twoPorts] });
  const resolver = createResolver(server.address);
  onTestFinished(() => Promise.all([resolver.close(), server.close()]));
  const all = ['203.0.113.5:9735', '203.0.113.6:9735', '[2001:db8::5]:4280'].map((at) => `${twoPorts.id}@${at}`);
  expect(await addresses(resolver, { node: twoPorts.id })).toEqual(all);
  expect(await addresses(resolver, {})).toEqual([all[0]]);
  expect(await addresses(resolver, { addressTypes: ['ipv6'] })).toEqual([all[2]]);
  expect(await addresses(resolver, { node: twoPorts.id, type: 'AAAA' })).toEqual(['2001:db8::5']);
});

test.each([
  ['the seed above', `test.${ROOT}`, ROOT],
  ['another network below', ROOT, `signet.${ROOT}`],
  ['a stranger', ROOT, `x${ROOT}`],
])('a target under %s is left out, so the alias is asked', async (_, root, other) => {
  const resolver = mock((name, type) => {
    if (type !== 'SRV') return ['192.0.2.1'];
    return [{ port: 9735, target: name.startsWith('_nodes') ? `${dual.label}.${root}` : `${ipv4.label}.${other}` }];
  });
  const { nodes, warnings } = await querySeed(root, { resolver, count: 5 });
  expect(nodes.map(({ nodeId }) => nodeId)).toEqual([dual.id]);
  expect(warnings).toEqual([expect.stringContaining(`under ${other}. instead of ${root}.`)]);
});

test('a seed may be named with its conditions, but a target is still held to its network and realm', async () => {
  const count = async (seed, under, query) => {
    const resolver = mock((_, type) =>
      type === 'SRV' ? [{ port: 1, target: `${ipv4.label}.${under}` }] : ['192.0.2.1'],
    );
    return (await querySeed(seed, { resolver, addressTypes: ['ipv4'], ...query })).nodes.length;
  };
  for (const seed of [ALIAS, `R0.a2.n10.${ROOT}`, ipv4.name]) expect(await count(seed, ROOT)).toBe(1);
  expect(await count(`n5.r7.${ROOT}`, `r7.${ROOT}`)).toBe(1);
  expect(await count(`n5.test.${ROOT}`, ROOT)).toBe(0);
  expect(await count(ROOT, `r7.${ROOT}`)).toBe(0);
  expect(await count(ROOT, `r0.${ROOT}`, { realm: 7 })).toBe(0);
});

test.each([
  [`test.${ROOT}`, ROOT, 0],
  [ROOT, 'signet.other.test', 0],
  [`test.${ROOT}`, 'testnet.other.test', 1],
  [`test.${ROOT}`, 'host.other.test', 1],
])('bare addresses of %s behind an alias of %s count only if the network may be the same', async (root, end, count) => {
  const resolver = mock((name) => ({
    answers: [
      { name, type: 'CNAME', data: end },
      { name: end, type: 'A', data: '192.0.2.1' },
    ],
  }));
  const { nodes, warnings } = await querySeed(root, { resolver, type: 'A' });
  expect([nodes.length, warnings]).toEqual([count, count ? [] : [expect.stringContaining('another network')]]);
});

test('bare addresses are asked for with no condition before a network’s label', async () => {
  const resolver = mock((name) => (name === `test.${ROOT}` ? ['198.51.100.1', '198.51.100.2'] : ['192.0.2.1']));
  const { nodes } = await querySeed(`test.${ROOT}`, { resolver, type: 'A', count: 1, realm: 0 });
  expect(nodes.map(({ host }) => host)).toEqual(['198.51.100.1']);
});

describe('several seeds', () => {
  const lists = { 'a.test': ['192.0.2.1', '192.0.2.2', '192.0.2.3'], 'b.test': ['192.0.2.9', '192.0.2.1'] };
  const hosts = ({ nodes }) => nodes.map(({ host }) => host.slice(-1)).join('');
  const seeds = () => mock((name) => (name.endsWith('dead.test') ? { flags: 2 } : lists[name]));

  test('are asked together, and each gives a node in turn, once', async () => {
    const resolver = seeds();
    const result = await querySeeds(['a.test', 'b.test', 'A.test.'], { resolver, type: 'A' });
    expect([hosts(result), result.name, resolver.asked.length, resolver.mostAtOnce]).toEqual(['1923', 'a.test.', 2, 2]);
    expect(hosts(await querySeeds(['a.test', 'b.test'], { resolver, type: 'A', count: 2 }))).toBe('19');
  });

  test('one that fails or is empty is a warning, unless no other gives nodes', async () => {
    const options = { resolver: seeds(), type: 'A' };
    expect(await querySeeds(['dead.test', 'empty.test', 'b.test'], options)).toMatchObject({
      name: 'b.test.',
      warnings: [expect.stringMatching(/^dead.test: .*SERVFAIL/), 'empty.test: it gave no nodes'],
    });
    await expect(querySeeds(['empty.test', 'dead.test'], options)).rejects.toMatchObject({ code: 'server-failure' });
    expect((await querySeeds(['empty.test', 'void.test'], options)).nodes).toEqual([]);
  });

  test('of different networks are a warning', async () => {
    const { warnings } = await querySeeds([ROOT, `test.${ROOT}`], { resolver: mock(() => ['192.0.2.1']), type: 'A' });
    expect(warnings).toEqual([expect.stringContaining('different networks: mainnet, testnet')]);
  });

  test('one that is silent is not waited for', async () => {
    const { query } = seeds();
    const resolver = { query: (bytes) => (Buffer.from(bytes).includes('mute') ? new Promise(() => {}) : query(bytes)) };
    const result = await querySeeds(['mute.test', 'b.test'], { resolver, type: 'A' });
    expect([hosts(result), result.warnings]).toEqual(['91', [expect.stringMatching(/^mute.test: no answer/)]]);
  });
});
