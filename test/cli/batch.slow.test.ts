import { afterAll, expect, onTestFinished, test } from 'vitest';
import { dnsproof, serve } from '../support/cli.js';
import { quickZones } from '../support/signer.js';
import { udpPeer } from '../transport/peers.js';

const world = quickZones({ 'test.': '*.w TXT any' });
afterAll(world.remove);
const names = (count) => Array.from({ length: count }, (_, i) => `n${i}.w.test`);
const batch = (list, ...args) =>
  dnsproof(['prove', '--batch', '-', '--anchor', world.anchorFile, ...args], { input: list.join('\n') });

test("a batch large enough for threads loses no name to a proof server's rate limit", async () => {
  const server = await serve(['proofs', ...world.flags, '--rate', '100']);
  onTestFinished(server.stop);
  expect(await batch(names(1000), '-r', `proofs+${server.address}`)).toMatchObject({
    code: 0,
    stderr: '1000 secure\n',
  });
});

test('a dead source is not sent every name, and each is given back', async () => {
  const peer = await udpPeer(() => {});
  const { code, stdout } = await batch(names(5000), '-r', peer.address, '--timeout', '1s');
  const results = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect([code, results.map(({ input }) => input)]).toEqual([5, names(5000)]);
  expect(results.at(-1).error).toMatchObject({ code: 'timeout', message: expect.stringContaining('not asked') });
});
