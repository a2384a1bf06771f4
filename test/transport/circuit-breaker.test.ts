import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../src/dns/message.js';
import { createProofBuilder, parseAnchors, prove } from '../../src/index.js';
import { createZoneResolver, withCircuitBreaker } from '../../src/transport/index.js';
import { resolverOver } from '../../src/transport/policy/adapters.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { quickZones, toText } from '../support/signer.js';

const world = quickZones({ 'test.': '*.w TXT any' });
afterAll(world.remove);
beforeEach(useVirtualClock);

const anchors = parseAnchors(world.anchor);
const zone = createZoneResolver([toText(world.zones['test.'])]);
const names = (count, label = 'n') => Array.from({ length: count }, (_, i) => `${label}${i}.w.test`);
const silence = () => new Promise(() => {});
const refuse = (bytes) => encodeMessage({ ...decodeMessage(bytes), flags: FLAG.QR, rcode: RCODE.REFUSED });
const asksFor = (bytes, label) => String(decodeMessage(bytes).questions[0].name).startsWith(label);

/** A breaker before a resolver that answers as `answer` does. */
function open(answer, options) {
  const channel = { label: 'peer', send: (bytes) => sleep(10, bytes).then(answer), close() {} };
  return withCircuitBreaker(createProofBuilder(resolverOver(channel, { resendAfter: 500 })), options);
}

/** Proves 32 names at a time. Resolves to each one's status, or its error's message. */
async function batch(source, list) {
  const results = [];
  const entries = list.entries();
  async function work() {
    for (const [i, name] of entries) {
      results[i] = await prove(name, { source, anchors }).then(
        ({ verdict }) => verdict.status,
        ({ message }) => message,
      );
    }
  }
  await Promise.all(Array.from({ length: 32 }, work));
  return results;
}

/** Answers `quota` queries and then refuses all for `rest` milliseconds, as Pi-hole does for the rest of a minute. */
function withQuota(quota, rest) {
  let [left, refillAt] = [quota, Infinity];
  return (bytes) => {
    if (performance.now() >= refillAt) [left, refillAt] = [quota, Infinity];
    if (--left === -1) refillAt = performance.now() + rest;
    return left < 0 ? refuse(bytes) : zone.query(bytes);
  };
}

test('a dead source is not sent every name, and is tried again after 30 seconds', async () => {
  const answer = vi.fn(silence);
  const source = open(answer);
  expect((await batch(source, names(1000))).at(-1)).toMatch(/^not asked, since the source is down/);
  expect(answer.mock.calls.length).toBeLessThan(200);
  answer.mockImplementation(zone.query);
  await sleep(30_000);
  expect(await batch(source, names(1))).toEqual(['secure']);
});

test('a long run of dead names is not taken for a dead source', async () => {
  const source = open((bytes) => (asksFor(bytes, 'dead') ? silence() : zone.query(bytes)));
  expect((await batch(source, [...names(70, 'dead'), ...names(50)])).slice(70)).toEqual(Array(50).fill('secure'));
});

test.each([
  [60, 55_000],
  [20, 2000],
])('a resolver that has used up a quota of %i is waited for, for %i ms', async (quota, rest) => {
  const onWait = vi.fn();
  expect(await batch(open(withQuota(quota, rest), { onWait }), names(100))).toEqual(Array(100).fill('secure'));
  if (rest > 10_000) expect(onWait).toHaveBeenCalledOnce();
});

test('a quota is not waited for for ever', async () => {
  const start = performance.now();
  expect((await batch(open(withQuota(50, 600_000)), names(150))).at(-1)).toMatch(/^not asked/);
  expect(performance.now() - start).toBeLessThan(90_000);
});

test('a zone that fails in the middle of a batch is not taken for the source', async () => {
  let left = 1;
  const source = open((bytes) => (asksFor(bytes, 'lost') && --left < 0 ? refuse(bytes) : zone.query(bytes)));
  const results = await batch(source, [...names(70, 'lost'), ...names(50)]);
  expect(results.filter((result) => result === 'secure')).toHaveLength(51);
});

test('a quota that is smaller than the batch is wide is not used up before the keys are fetched', async () => {
  expect(await batch(open(withQuota(10, 20_000)), names(40))).toEqual(Array(40).fill('secure'));
});
