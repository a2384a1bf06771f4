import { renameSync, rmSync, writeFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { ask, dataOf, NODES, ROOT } from '../protocols/seed/support.js';
import { dnsproof, serve } from '../support/cli.js';
import { scratch } from '../support/paths.js';
import { asListNodes, nodeId } from '../support/seed-nodes.js';

const serving = (file) => ['seed', '--root', ROOT, '--nodes', file, '--listen', '127.0.0.1:0'];
let seed: Awaited<ReturnType<typeof serve>>;
beforeAll(async () => {
  seed = await serve(serving('examples/nodes.json'));
});
afterAll(() => seed.stop());

const seedQuery = (...flags) => dnsproof(['seed-query', ROOT, '-r', seed.address, ...flags]);

test('--print-name prints the example of BOLT 10, and sends nothing', async () => {
  const flags = ['--realm', '0', '--address-types', 'IPv4', '--count', '10', '--print-name'];
  const result = await dnsproof(['seed-query', ...flags]);
  expect(result).toMatchObject({ code: 0, stdout: 'r0.a2.n10.lseed.bitcoinstats.com\n', stderr: '' });
});

test('seed-query prints addresses to connect to, and says that they are not proven', async () => {
  const { code, stdout, stderr } = await seedQuery();
  const hosts = ['192.0.2.1:9735', '192.0.2.2:9735', '198.51.100.3:9736', '[2001:db8::4]:9735', '203.0.113.5:9735'];
  expect(stdout.trim().split('\n').sort()).toEqual(hosts.map((host, i) => `${nodeId(i)}@${host}`).sort());
  expect([code, stderr]).toEqual([0, expect.stringMatching(/^Not proven/)]);
  expect(seed.output().stderr).toContain(`127.0.0.1 udp ${ROOT}. SRV NOERROR 5\n`);
});

test('with no SEED, the seeds of the network are asked', async () => {
  const wiki = await serve(serving('examples/nodes.json').with(2, 'nodes.lightning.wiki'));
  onTestFinished(() => wiki.stop());
  const query = (...flags) => dnsproof(['seed-query', '-r', wiki.address, '--json', ...flags]);
  const [mainnet, signet, regtest] = await Promise.all([
    query(),
    query('--network=signet'),
    query('--network=regtest'),
  ]);
  expect(mainnet.json()).toMatchObject({
    name: 'nodes.lightning.wiki.',
    nodes: { length: 5 },
    warnings: [expect.stringMatching(/^lseed.bitcoinstats.com: /)],
  });
  expect(signet.json().error).toMatchObject({
    code: 'no-nodes',
    message: expect.stringContaining('signet.nodes.lightning.wiki'),
  });
  expect([regtest.code, regtest.json().error.code]).toEqual([2, 'no-seeds']);
});

test('--print-name prints a line for each seed', async () => {
  expect((await dnsproof(['seed-query', 'a.test', 'b.test', '--count=2', '--print-name'])).stdout).toBe(
    'n2.a.test\nn2.b.test\n',
  );
});

test('serve seed says how many nodes it left out for their age', async () => {
  const folder = scratch();
  const { nodes } = JSON.parse(asListNodes([NODES.ipv4, NODES.dual]));
  writeFileSync(
    folder.path('nodes.json'),
    JSON.stringify(nodes.map((node, i) => ({ ...node, last_timestamp: 1e9 + i * 7200 }))),
  );
  const server = await serve([...serving(folder.path('nodes.json')), '--max-age', '1h', '--realm', '1']);
  onTestFinished(() => server.stop().then(folder.remove));
  expect(dataOf((await ask(server, `r1.${ROOT}`, 'A')).answers)).toEqual(['192.0.2.2']);
  expect((await server.stop()).stderr).toMatch(/serving 1 of the 2 nodes .* left out 1 for --max-age 1h/);
});

test('the JSON says that it is not proven', async () => {
  const result = await seedQuery('--json', '--type', 'aaaa', '--node', NODES.dual.label);
  expect(result.json()).toEqual({
    status: 'unproven',
    notice: expect.stringMatching(/^Not proven/),
    name: `${NODES.dual.name}.`,
    type: 'AAAA',
    nodes: [{ address: '2001:db8::2', host: '2001:db8::2', nodeId: NODES.dual.id }],
    warnings: [],
  });
});

test.each([
  [['--type', 'A', '--address-types', 'ipv4'], 2, 'address-types-need-srv'],
  [['--count', '1e3'], 2, 'bad-count'],
  [['--node', '02abc'], 2, 'bad-node-id'],
  [['--network', 'testnet'], 2, 'bad-usage'],
  [['--realm', '1'], 5, 'no-nodes'],
])('seed-query %j fails', async (flags, exit, code) => {
  const result = await seedQuery('--json', ...flags);
  expect([result.code, result.json().error.code]).toEqual([exit, code]);
});

test.each([
  [[], 'or use --type A for addresses'],
  [['--address-types', 'ipv6'], 'or use --type AAAA without --address-types for addresses'],
  [['--type', 'A'], undefined],
])('where the resolver fails seed-query %j, the advice is: %s', async (flags, advice) => {
  // The seed refuses names outside its root, as a router refuses SRV.
  const { code, stderr } = await dnsproof(['seed-query', 'other.test', '-r', seed.address, ...flags]);
  expect([code, /or use .* for addresses/.exec(stderr)?.[0]]).toEqual([5, advice]);
});

test.each([
  ['missing.json', /cannot read missing.json/],
  ['package.json', /package.json: this is not a node list/],
])('serve seed does not start with %s', async (file, cause) => {
  const result = await dnsproof(['serve', ...serving(file)]);
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(cause) });
});

test('serve seed reloads a changed list, keeps the old one when the new is bad, and stops cleanly', async () => {
  const folder = scratch();
  const file = folder.path('nodes.json');
  writeFileSync(file, asListNodes([NODES.ipv4]));
  const server = await serve([...serving(file), '--quiet']);
  onTestFinished(() => server.stop().then(folder.remove));
  const served = async () => dataOf((await ask(server, ROOT, 'A')).answers);
  const soon = (check) => vi.waitFor(check, { timeout: 20_000, interval: 100 });

  const offCurve = { ...NODES.dual, id: `02${'f'.repeat(64)}` };
  for (const [change, cause] of [
    [() => writeFileSync(file, asListNodes([NODES.dual]).slice(0, 50)), 'cut short'],
    [() => writeFileSync(file, asListNodes([NODES.dual, offCurve])), 'node 2: .* not a point'],
    [() => writeFileSync(file, '{"nodes":[]}'), 'no node in the list'],
    [() => rmSync(file), 'no such file'],
  ]) {
    change();
    await soon(() => expect(server.output().stderr).toMatch(new RegExp(`nothing has changed.*${cause}`)));
    expect(await served()).toEqual(['192.0.2.1']);
  }
  const graph = { nodes: [{ pub_key: NODES.dual.id, addresses: [{ network: 'tcp', addr: '192.0.2.2:9735' }] }] };
  writeFileSync(folder.path('new.json'), JSON.stringify(graph));
  renameSync(folder.path('new.json'), file);
  await soon(async () => expect(await served()).toEqual(['192.0.2.2']));
  if (process.platform !== 'win32') expect((await server.stop()).code).toBe(0);
});

test.skipIf(process.platform === 'win32')(
  'SIGHUP reads the list again, and the log says why a query failed',
  async () => {
    seed.child.kill('SIGHUP');
    const log = () => seed.output().stderr;
    await expect.poll(log, { timeout: 20_000 }).toMatch(/serving 5 of.*serving 5 of.*reloaded/s);
    expect((await ask(seed, 'other.test', 'A')).rcode).toBe('REFUSED');
    await expect.poll(log, { timeout: 20_000 }).toContain(`REFUSED 0: only ${ROOT}. is served`);
  },
);
