import { expect, it } from 'vitest';
import { SingleFlight } from '../../src/base/single-flight.js';

function setUp() {
  const flights = new SingleFlight();
  const runs = [];
  const work = (signal) => new Promise((resolve, reject) => runs.push({ signal, resolve, reject }));
  return { flights, runs, join: (signal, key = 'a') => flights.run(key, work, signal) };
}

it('shares one run among callers of one key, and keeps neither results nor errors', async () => {
  const { flights, runs, join } = setUp();
  const results = Promise.all([join(), join(), join(undefined, 'b')]);
  for (const [i, run] of runs.entries()) run.resolve(i);
  expect(await results).toEqual([0, 0, 1]);
  const failing = join();
  runs[2].reject(new Error('failed'));
  await expect(failing).rejects.toThrow('failed');
  expect(flights.has('a')).toBe(false);
});

it('lets the first caller leave without harm to the others', async () => {
  const { runs, join } = setUp();
  const controller = new AbortController();
  const [leaving, staying] = [join(controller.signal), join()];
  controller.abort('gone');
  await expect(leaving).rejects.toBe('gone');
  expect(runs[0].signal.aborted).toBe(false);
  runs[0].resolve(1);
  expect(await staying).toBe(1);
});

it('aborts the work when the last caller leaves, and starts afresh for the next', async () => {
  const { flights, runs, join } = setUp();
  const controller = new AbortController();
  const leaving = join(controller.signal);
  controller.abort('gone');
  const next = join(new AbortController().signal);
  expect(runs.map(({ signal }) => signal.aborted)).toEqual([true, false]);
  runs[0].reject(runs[0].signal.reason);
  await expect(leaving).rejects.toBe('gone');
  expect(flights.has('a')).toBe(true);
  runs[1].resolve(2);
  expect(await next).toBe(2);
});

it('starts nothing for a caller that has already left', async () => {
  const { runs, join } = setUp();
  await expect(join(AbortSignal.abort('gone'))).rejects.toBe('gone');
  expect(runs).toEqual([]);
});

it('makes no signal for work whose first caller cannot leave, and goes on when a later one does', async () => {
  const { runs, join } = setUp();
  const controller = new AbortController();
  const both = Promise.allSettled([join(), join(controller.signal)]);
  controller.abort('gone');
  runs[0].resolve(1);
  expect(runs[0].signal).toBeUndefined();
  expect(await both).toMatchObject([{ value: 1 }, { reason: 'gone' }]);
});
