import { afterEach, expect, test, vi } from 'vitest';
import { Backoff, pause } from '../../src/transport/backoff.ts';

afterEach(() => vi.restoreAllMocks());

test('waits double up to the longest, less up to a quarter', () => {
  const random = vi.spyOn(Math, 'random').mockReturnValue(0);
  const backoff = new Backoff(100, 500);
  expect(Array.from({ length: 5 }, () => backoff.next())).toEqual([100, 200, 400, 500, 500]);
  random.mockReturnValue(1);
  expect(backoff.next()).toBe(375);
});

test.each([
  [499, 200],
  [501, 100],
])('after a connection that lived %i ms, the second wait is %i ms', async (life, wait) => {
  vi.spyOn(Math, 'random').mockReturnValue(0);
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  const backoff = new Backoff(100, 500);
  backoff.next();
  const ended = backoff.resetIfStable(Promise.resolve('why'));
  now.mockReturnValue(life);
  expect([await ended, backoff.next()]).toEqual(['why', wait]);
});

test('a pause says whether it ran its course', async () => {
  expect(await pause(1, new AbortController().signal)).toBe(true);
  expect(await pause(1e9, AbortSignal.timeout(1))).toBe(false);
});
