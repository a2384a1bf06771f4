// The command line on Windows' own node.exe, under Wine. Wine shows the root folder as Z:, and shares loopback.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ask, carOf } from '../protocols/dnslink/gateway/support.js';
import { namedCar } from '../protocols/dnslink/reference.js';
import { directory, leaf, links, readTree, symlink, world } from '../protocols/dnslink/support.js';
import { ENVIRONMENT } from '../support/cli.js';
import { until } from '../support/clock.js';
import { WINDOWS_NODE } from '../support/conda.js';
import { describeWith } from '../support/needs.js';
import { BIN, ROOT, scratch } from '../support/paths.js';

describeWith(['wine', WINDOWS_NODE], 'Windows', () => {
  const temporary = scratch();
  const env = {
    ...ENVIRONMENT,
    WINEPREFIX: temporary.path('prefix'),
    WINEDEBUG: '-all',
    WINEDLLOVERRIDES: 'mscoree,mshtml=',
  };
  const site = directory({ 'a.txt': leaf('a'), link: symlink('a.txt') });
  const [first, second] = ['first', 'second'].map(leaf);
  const zones = world({ 'site.test.': links({ site, first, second }) });
  const onZ = (path) => `Z:${path.replaceAll('/', '\\')}`;
  const anchor = ['--anchor', onZ(zones.anchorFile)];
  let runs = 0;

  /** Under Wine, Node cannot write to a Unix pipe, so its output goes to files. */
  function start(...args) {
    const files = ['out', 'err'].map((name) => temporary.path(`${name}${runs}`));
    runs++;
    const descriptors = files.map((file) => openSync(file, 'w'));
    const child = spawn('wine', args, { env, cwd: ROOT, stdio: ['ignore', ...descriptors] });
    descriptors.forEach(closeSync);
    const output = () => ({ stdout: readFileSync(files[0], 'utf8'), stderr: readFileSync(files[1], 'utf8') });
    return { output, done: once(child, 'exit').then(([code]) => ({ code, ...output() })) };
  }
  const dnsproof = (...args) => start(WINDOWS_NODE.path, onZ(BIN), ...args);

  beforeAll(async () => {
    expect(await start('winecfg', '-v', 'win10').done).toMatchObject({ code: 0 });
  });
  afterAll(async () => {
    // This ends the programs of this prefix alone. It fails if they have all ended already.
    await promisify(execFile)('wineserver', ['-k'], { env }).catch(() => {});
    await promisify(execFile)('wineserver', ['-w'], { env });
    zones.remove();
    temporary.remove();
  });

  test('expands a wildcard in --zone, in any case', async () => {
    const flags = ['--zone', 'examples\\zones\\*.ZONE', '--anchor', 'examples\\root.ds'];
    expect(await dnsproof('lookup', 'hello.example.test', 'TXT', '--short', ...flags).done).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('hello, proven world'),
    });
  });

  test('fetches a directory without the symbolic link that it cannot make', async () => {
    const [saved, output] = [temporary.path('site.namedcar'), temporary.path('site')];
    writeFileSync(saved, namedCar(zones.zones, 'site', carOf(site)));
    const { code, stderr } = await dnsproof(
      'fetch',
      'site.site.test',
      '--from',
      onZ(saved),
      '-o',
      onZ(output),
      ...anchor,
    ).done;
    expect([code, stderr]).toEqual([0, expect.stringMatching(/left out: "link" -> "a.txt".*Developer Mode/)]);
    expect(readTree(output)).toEqual({ 'a.txt': '61' });
  });

  test('lets a served CAR be replaced by a rename, and reloads it with --watch', async () => {
    mkdirSync(temporary.path('cars'));
    const [served, fresh] = [temporary.path('cars', 'site.car'), temporary.path('cars', 'new.car')];
    writeFileSync(served, carOf(first));
    writeFileSync(fresh, carOf(second));
    const flags = ['--listen', '0', '--watch', '--car', onZ(served), '--zone', onZ(zones.folder), ...anchor];
    const server = dnsproof('serve', 'gateway', ...flags);
    await until(() => server.output().stdout.includes('\n'));
    const address = server.output().stdout.trim();
    expect((await ask(address, '/first.site.test')).text).toBe('first');

    const rename = start(WINDOWS_NODE.path, '-e', 'fs.renameSync(...process.argv.slice(1))', onZ(fresh), onZ(served));
    expect(await rename.done).toMatchObject({ code: 0, stderr: '' });
    await until(() => server.output().stderr.includes('reload'));
    expect((await ask(address, '/second.site.test')).text).toBe('second');
    expect(readdirSync(temporary.path('cars'))).toEqual(['site.car']);
  });
});
