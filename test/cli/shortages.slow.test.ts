// A shortage on this machine is not blamed on a source, and leaves no trace once it has passed.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { ask, carOf } from '../protocols/dnslink/gateway/support.js';
import { ipnsKey, leaf, links, ordinary, startMock, world } from '../protocols/dnslink/support.js';
import { dnsproof, ENVIRONMENT, NODE, serve } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { BIN, ROOT, scratch } from '../support/paths.js';

const note = leaf('hello');
const key = ipnsKey();
const zones = world({ 'site.test.': links({ a: note, key: `/ipns/${key.name}` }) });
const temporary = scratch();
afterAll(() => [zones.remove(), temporary.remove()]);

const limited = (limit, ...args) => ['bash', ['-c', `ulimit -c 0 ${limit}; exec "$@"`, 'bash', NODE, ...args]];

/** Starts a server, and gives its `address` and a `toggle` that takes or frees all its file descriptors. */
async function serveLimited(limit, args) {
  const preload = ['--require', join(ROOT, 'test/support/no-files.cjs')];
  const command = limited(limit, ...preload, BIN, 'serve', ...args, '--listen', '127.0.0.1:0');
  const child = spawn(...command, { env: ENVIRONMENT, cwd: ROOT, stdio: ['ignore', 'pipe', 'ignore'] });
  onTestFinished(() => child.kill() && once(child, 'close'));
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const { value: address } = await lines.next();
  return { address, toggle: () => child.kill('SIGUSR2') && lines.next() };
}

/** The responses to a path while the server has no file descriptor to spare, and afterwards. */
async function duringAndAfter(args, path) {
  const { address, toggle } = await serveLimited('-n 128', args);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  await ask(address, '/health', {}, { agent });
  await toggle();
  const during = await ask(address, path, {}, { agent });
  await toggle();
  return [during, await ask(address, path, {}, { agent })];
}

describeWith(['bash', { name: 'Linux', present: process.platform === 'linux' }], 'shortages', () => {
  const RECOVERED = [{ status: 503, text: 'the server is short of resources\n' }, { status: 200 }];

  test('a gateway outlasts a lack of file descriptors at its first request to the upstream', async () => {
    const upstream = await startMock(ordinary([carOf(note)]));
    onTestFinished(upstream.close);
    const args = ['gateway', '--upstream', upstream.url, ...zones.flags];
    expect(await duringAndAfter(args, '/a.site.test')).toMatchObject(RECOVERED);
  });

  test('a gateway needs no file descriptor for its first IPNS record', async () => {
    const [car, record] = [temporary.path('note.car'), temporary.path(key.name)];
    writeFileSync(car, carOf(note));
    writeFileSync(record, await key.record(`/ipfs/${note.cid}`));
    const args = ['gateway', '--car', car, '--ipns-record', record, ...zones.flags];
    expect(await duringAndAfter(args, '/key.site.test')).toMatchObject([{ text: 'hello' }, { text: 'hello' }]);
  });

  test('a proof server outlasts a lack of file descriptors at its first request to its source', async () => {
    const source = await serve(['proofs', '--listen', '127.0.0.1:0', ...zones.flags]);
    onTestFinished(source.stop);
    const args = ['proofs', '-r', `proofs+${source.address}`, ...zones.anchorFlags];
    expect(await duringAndAfter(args, '/dnssecproof?d=_dnslink.a.site.test.&t=txt')).toMatchObject(RECOVERED);
  });

  test.each(['127.0.0.1:1', 'tcp://127.0.0.1:1', 'root'])('the source %s is not blamed', async (source) => {
    const [during] = await duringAndAfter(['proofs', '-r', source], '/dnssecproof?d=a.test.&t=txt');
    expect(during).toMatchObject(RECOVERED[0]);
  });

  test('verify --lines does without a thread that does not fit', async () => {
    const { stdout: proof } = await dnsproof(['prove', '_dnslink.a.site.test', ...zones.flags]);
    const command = limited('-v 1500000', BIN, 'verify', '--lines', ...zones.anchorFlags);
    const { status, stderr } = spawnSync(...command, {
      env: ENVIRONMENT,
      input: proof.repeat(900),
      stdio: ['pipe', 'ignore', 'pipe'],
    });
    expect([status, String(stderr)]).toEqual([0, '900 secure\n']);
  });

  test('serve seed does without a thread that does not fit', async () => {
    const args = ['seed', '--root', 'seed.test', '--nodes', 'examples/nodes.json'];
    expect((await serveLimited('-v 1500000', args)).address).toMatch(/^127\.0\.0\.1:\d+$/);
  });
});
