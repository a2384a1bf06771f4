import { afterEach, expect, test, vi } from 'vitest';
import { networkError } from '../../src/base/errors.js';
import { Failover } from '../../src/base/failover.js';

afterEach(() => vi.useRealTimers());

/** `asked` lists who was asked. The first peer always fails with `code`. */
function pair(code, options, cause) {
  const asked = [];
  const failover = new Failover([{ label: 'a' }, { label: 'b' }], options);
  const ask = () =>
    failover.first(async ({ label }) => {
      asked.push(label);
      if (label === 'a') throw networkError(code, code, { cause });
    });
  return { asked, ask };
}

test('a peer that failed is asked last for 30 s, and then by one request alone', async () => {
  vi.useFakeTimers();
  const { asked, ask } = pair('timeout');
  await ask();
  await ask();
  vi.advanceTimersByTime(30_000);
  await Promise.all([ask(), ask(), ask()]);
  expect(asked.join('')).toBe('abbabbb');
});

test.each([
  ['resolver-filters', 'abab'],
  ['cancelled', 'aa'],
])('%s is not held against a peer', async (code, order) => {
  const { asked, ask } = pair(code);
  for (let i = 0; i < 2; i++) await ask().catch(() => {});
  expect(asked.join('')).toBe(order);
});

test('a shortage on this machine is not held against a peer', async () => {
  const { asked, ask } = pair('local-shortage', {}, Object.assign(new Error(), { code: 'EMFILE' }));
  for (let i = 0; i < 2; i++) await ask();
  expect(asked.join('')).toBe('abab');
});

test('a sticky failover stays with the peer that took over, and reports the one that it passed over', async () => {
  vi.useFakeTimers();
  const onPassOver = vi.fn();
  const { asked, ask } = pair('timeout', { isSticky: true, onPassOver });
  await ask();
  vi.advanceTimersByTime(60_000);
  await ask();
  expect(asked.join('')).toBe('abb');
  expect(onPassOver.mock.calls).toMatchObject([[{ label: 'a' }, { code: 'timeout' }]]);
});
