// Kubo as a gateway, as an upstream and as a reader of our CARs. It runs offline, with its gateway at the defaults.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ask } from '../protocols/dnslink/gateway/support.js';
import { links, readTree, world } from '../protocols/dnslink/support.js';
import { dnsproof, ENVIRONMENT, serve } from '../support/cli.js';
import { KUBO } from '../support/conda.js';
import { describeWith } from '../support/needs.js';
import { scratch } from '../support/paths.js';

describeWith([KUBO], 'Kubo', () => {
  const temporary = scratch();
  const noise = randomBytes(1 << 20);
  const video = Buffer.concat([noise, noise, Buffer.from('end')]);
  const envOf = (repository) => ({ ...ENVIRONMENT, IPFS_PATH: temporary.path(repository), IPFS_TELEMETRY: 'off' });
  const ipfs = async (repository, ...args) =>
    (await promisify(execFile)(KUBO.path, args, { env: envOf(repository) })).stdout.trim();
  let daemon;
  let port;
  let root;
  let zones;

  /** Makes a repository that can reach nothing. */
  async function init(repository) {
    await ipfs(repository, 'init', '--profile', 'test');
    const file = temporary.path(repository, 'config');
    const config = JSON.parse(readFileSync(file, 'utf8'));
    const offline = {
      Addresses: { ...config.Addresses, Swarm: [], Gateway: '/ip4/127.0.0.1/tcp/0' },
      Routing: { Type: 'none', DelegatedRouters: [] },
      Ipns: { ...config.Ipns, DelegatedPublishers: [] },
      DNS: { Resolvers: { '.': 'http://127.0.0.1:1/dns-query' } },
      Bootstrap: [],
      AutoConf: { Enabled: false },
      AutoTLS: { Enabled: false },
    };
    writeFileSync(file, JSON.stringify({ ...config, ...offline }));
  }

  beforeAll(async () => {
    mkdirSync(temporary.path('site', 'docs'), { recursive: true });
    writeFileSync(temporary.path('site', 'docs', 'hello.txt'), 'hello');
    writeFileSync(temporary.path('site', 'video'), video);
    await Promise.all([init('served'), init('empty')]);
    root = await ipfs('served', 'add', '--offline', '-rQ', temporary.path('site'));
    const { Name: key } = JSON.parse(
      await ipfs('served', 'name', 'publish', '--offline', '--allow-offline', '--enc=json', root),
    );
    zones = world({ 'site.test.': links({ a: `/ipfs/${root}`, key: `/ipns/${key}` }) });
    daemon = spawn(KUBO.path, ['daemon', '--offline'], { env: envOf('served'), stdio: ['ignore', 'pipe', 'inherit'] });
    for await (const line of createInterface(daemon.stdout)) {
      port ??= /Gateway server listening on .*\/(\d+)/.exec(line)?.[1];
      if (line.includes('Daemon is ready')) break;
    }
  });
  afterAll(async () => {
    if (daemon?.kill('SIGKILL')) await once(daemon, 'exit');
    zones?.remove();
    temporary.remove();
  });

  const fetchFrom = (host, ...args) =>
    dnsproof(['fetch', ...args, '--gateway', `http://${host}:${port}`, ...zones.flags]);

  // Kubo redirects `localhost` to CID.ipfs.localhost.
  test.each(['127.0.0.1', 'localhost'])('sends a whole site from %s', async (host) => {
    expect(await fetchFrom(host, 'a.site.test', '-o', temporary.path(host))).toMatchObject({ code: 0 });
    expect(readTree(temporary.path(host))).toEqual(readTree(temporary.path('site')));
  });

  test('sends an IPNS record that it signed', async () => {
    expect(await fetchFrom('127.0.0.1', 'key.site.test/docs/hello.txt')).toMatchObject({ code: 0, stdout: 'hello' });
  });

  test('is an upstream for a range and for a missing file', async () => {
    const { address, stop } = await serve([
      'gateway',
      '--listen',
      '0',
      '--upstream',
      `http://127.0.0.1:${port}`,
      ...zones.flags,
    ]);
    onTestFinished(stop);
    const { status, body } = await ask(address, '/a.site.test/video', { range: 'bytes=-100' });
    expect([status, body]).toEqual([206, video.subarray(-100)]);
    expect((await ask(address, '/a.site.test/nothing')).status).toBe(404);
  });

  test('imports the CAR of a path only if it is not to pin the root', async () => {
    const car = temporary.path('path.car');
    await fetchFrom('127.0.0.1', 'a.site.test/docs', '--format', 'car', '-o', car);
    await expect(ipfs('empty', '--offline', 'dag', 'import', car)).rejects.toThrow(/pinning root/);
    await ipfs('empty', '--offline', 'dag', 'import', '--pin-roots=false', car);
    expect(await ipfs('empty', '--offline', 'cat', `${root}/docs/hello.txt`)).toBe('hello');
  });
});
