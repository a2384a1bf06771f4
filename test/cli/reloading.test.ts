import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { afterAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { directory, leaf, links, toCar, world } from '../protocols/dnslink/support.js';
import { ENVIRONMENT, NODE, serve } from '../support/cli.js';
import { BIN, scratch } from '../support/paths.js';
import { toText } from '../support/signer.js';

/** Two editions of a site, each under a root key of its own. */
const [first, second] = ['first', 'second'].map((word) => {
  const site = directory({ 'index.html': leaf(word) });
  const made = world({ 'site.test.': `${links({ a: site })}txt TXT "${word}"` });
  afterAll(made.remove);
  const zones = Object.entries(made.zones).map(([origin, records]) => [
    `${origin}zone`.replace(/^\./, 'root.'),
    toText(records),
  ]);
  return { ...Object.fromEntries(zones), anchor: readFileSync(made.anchorFile), car: toCar(site.cid, site.blocks) };
});

describe.skipIf(process.platform === 'win32').each([
  ['proofs', '/dnssecproof?d=txt.site.test&t=TXT', () => []],
  ['gateway', '/a.site.test/', ({ path }) => ['--car', path('car')]],
])('SIGHUP to serve %s', (command, route, flagsOf) => {
  async function launch(...more) {
    const folder = scratch();
    onTestFinished(folder.remove);
    function save(files) {
      for (const [name, content] of Object.entries(files)) {
        writeFileSync(folder.path('new'), content);
        renameSync(folder.path('new'), folder.path(name));
      }
    }
    save(first);
    const flags = ['--zone', folder.path(''), '--anchor', folder.path('anchor'), '--listen', '0', ...flagsOf(folder)];
    const server = await serve([command, ...flags, ...more]);
    onTestFinished(server.stop);
    const outcomes = () => server.output().stderr.match(/reloaded|cannot reload.*/g) ?? [];
    async function reload(files) {
      const { length } = outcomes();
      save(files);
      server.child.kill('SIGHUP');
      return vi.waitUntil(() => outcomes()[length], 20_000);
    }
    async function served(path = route) {
      const response = await fetch(server.address + path);
      return response.ok ? /first|second|ready/.exec(await response.text())[0] : response.status;
    }
    return { server, reload, served, save };
  }

  test('reads the files again, and drops what was cached under the old ones', async () => {
    const { server, reload, served } = await launch();
    expect(await served()).toBe('first');
    expect(await reload({ anchor: second.anchor })).toBe('reloaded');
    expect([await served(), await served('/ready')]).toEqual([command === 'proofs' ? 404 : 502, 503]);
    expect(await reload(second)).toBe('reloaded');
    expect([await served(), await served('/ready')]).toEqual(['second', 'ready']);
    expect((await server.stop()).code).toBe(0);
  });

  test('is not needed with --watch', async () => {
    const { save, served } = await launch('--watch');
    expect(await served()).toBe('first');
    save(second);
    await expect.poll(served).toBe('second');
  });

  test('keeps all the old ones if any of the new is bad', async () => {
    const { reload, served } = await launch();
    for (const name of ['anchor', 'test.zone', ...(command === 'gateway' ? ['car'] : [])]) {
      expect(await reload({ ...second, [name]: 'nonsense (' })).toMatch(new RegExp(`nothing has changed: .*${name}`));
      expect([await served(), await served('/ready')]).toEqual(['first', 'ready']);
    }
    expect([await reload(second), await served()]).toEqual(['reloaded', 'second']);
  });
});

test.skipIf(process.platform === 'win32')('keeps anchors that came on stdin, and reloads the rest', async () => {
  const made = world({});
  onTestFinished(made.remove);
  const child = spawn(NODE, [BIN, 'serve', 'proofs', '--listen', '0', '--zone', made.folder, '--anchor', '-'], {
    env: ENVIRONMENT,
  });
  onTestFinished(() => void child.kill());
  child.stdin.end(made.anchor);
  const address = String(await once(child.stdout, 'data')).trim();
  child.kill('SIGHUP');
  expect(String(await once(child.stderr, 'data'))).toContain('reloaded');
  expect((await fetch(`${address}/ready`)).status).toBe(200);
});
