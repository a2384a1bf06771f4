import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, expect, test } from 'vitest';
import { dnsproof, NODE } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { BIN, scratch } from '../support/paths.js';
import { SERVER_PROGRAMS, startServers } from '../support/servers.js';
import { quickZones } from '../support/signer.js';

const world = quickZones({
  '.': '',
  'test.': 't TXT hi\nt A 192.0.2.1\n*.w TXT any',
  'old.test.': { inception: 1e9, expiration: 1e9 + 1 },
});
const { path, remove } = scratch();
afterAll(() => [world.remove(), remove()]);
const anchor = ['--anchor', world.anchorFile];
const batch = (input, ...args) => dnsproof(['prove', '--batch', '-', ...world.flags, ...args], { input });
const lines = (input, ...args) => dnsproof(['verify', '--lines', ...anchor, ...args], { input });
const parsed = (text) =>
  text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
const summary = ({ stdout }) => parsed(stdout).map(({ line, status, error }) => `${line} ${error?.code ?? status}`);
const good = (await batch('t.test')).stdout;
const { proof } = JSON.parse(good);

const LIST = '# names\nt.test\n\n  t.test\tA  # the host\n"t.test","MX"\na..b\nt.test A extra\nt.old.test\nx.w.test';
const RESULTS = ['2 secure', '4 secure', '5 nodata', '6 bad-name', '7 bad-line', '8 bogus', '9 secure'];

test.each([
  ['LF', Buffer.from(LIST)],
  ['CR', Buffer.from(LIST.replaceAll('\n', '\r'))],
  ['a BOM and CRLF', Buffer.from(`\uFEFF${LIST.replaceAll('\n', '\r\n')}\r\n`)],
  ['UTF-16', Buffer.from(`\uFEFF${LIST.replaceAll('\n', '\r\n')}\r\n`, 'utf16le')],
])('a list with %s is proven in order, past its bad lines', async (_, input) => {
  const run = await batch(input);
  expect(summary(run)).toEqual(RESULTS);
  expect(run).toMatchObject({ code: 1, stderr: '3 secure, 1 nodata, 2 error, 1 bogus\n' });
});

test('verify --lines checks each line for the name that it carries, and believes nothing else in it', async () => {
  const lie = JSON.stringify({ ...JSON.parse(good), name: 'other.test.' });
  const base64 = Buffer.from(proof, 'hex').toString('base64');
  const run = await lines(
    [good.trim(), lie, proof, base64, proof.slice(0, 100), '{"status":"secure"}', 'x'.repeat(2 ** 20 + 1), proof].join(
      '\n',
    ),
  );
  expect(summary(run)).toEqual([
    '1 secure',
    '2 bogus',
    '3 secure',
    '4 secure',
    '5 truncated',
    '6 not-a-proof',
    '7 input-too-large',
    '8 secure',
  ]);
  expect(run.code).toBe(1);
  expect(summary(await lines(good, '--name', 'other.test'))).toEqual(['1 bogus']);
});

test('exit 0 needs every line proven, and at least one line', async () => {
  const codes = [
    await lines(good),
    await lines((await batch('t.test\nnope.test')).stdout),
    await lines('\n# nothing\n'),
    await batch(''),
  ];
  expect(codes.map(({ code }) => code)).toEqual([0, 3, 2, 2]);
});

test('a large input keeps its order across threads', async () => {
  const count = 6000;
  writeFileSync(
    path('many'),
    Array.from({ length: count }, (_, i) => (i % 997 ? proof : proof.replace('026869', '026870'))).join('\n'),
  );
  const run = await lines('', path('many'), '--name', 't.test');
  expect(summary(run)).toEqual(Array.from({ length: count }, (_, i) => `${i + 1} ${i % 997 ? 'secure' : 'bogus'}`));
});

test('a result comes before the input ends, and a closed pipe ends the run quietly', async () => {
  const child = spawn(NODE, [BIN, 'verify', '--lines', ...anchor]);
  const errors = child.stderr.toArray();
  child.stdin.on('error', () => {}).write(good);
  expect(JSON.parse(String((await once(child.stdout, 'data'))[0])).status).toBe('secure');
  await once(child.stdout.destroy(), 'close');
  child.stdin.end(good.repeat(100));
  expect([(await once(child, 'close'))[0], await errors]).toEqual([141, []]);
});

test('it stops reading while nobody reads its output', async () => {
  const child = spawn(NODE, [BIN, 'verify', '--lines', ...anchor]);
  const block = good.repeat(100);
  let blocks = 0;
  for (let stalled = false; !stalled && blocks < 200; blocks++) {
    const written = new Promise((resolve) => child.stdin.write(block, () => resolve(false)));
    stalled = await Promise.race([written, sleep(1500, true)]);
  }
  expect(blocks).toBeLessThan(200);
  child.stdin.end();
  expect(parsed((await child.stdout.toArray()).join(''))).toHaveLength(100 * blocks);
});

describeWith(SERVER_PROGRAMS, 'through Unbound', () => {
  test('1,500 names are proven into a file, and all verify', async () => {
    const servers = await startServers(world.folder);
    try {
      const names = Array.from({ length: 1500 }, (_, i) => `n${i}.w.test.`);
      const run = await dnsproof(['prove', '--batch', '-', '-r', servers.unbound.udp, ...anchor, '-o', path('out')], {
        input: names.join('\n'),
      });
      expect(run).toMatchObject({ code: 0, stdout: '', stderr: '1500 secure\n' });
      expect(parsed((await lines(readFileSync(path('out')))).stdout).map(({ records }) => records[0].name)).toEqual(
        names,
      );
    } finally {
      await servers.stop();
    }
  });
});
