import { expect, onTestFinished, test, vi } from 'vitest';
import { backend } from '#crypto';
import { parseAnchors, prove, verifyAsync } from '../../src/index.js';
import { createZoneResolver } from '../../src/transport/index.js';
import { quickZones, toText } from '../support/signer.js';

/** Zones with new keys, so that no signature is remembered, and a count of the back end's checks in each task. */
function prepare(crypto) {
  const world = quickZones({ '.': '', 'test.': '', 'a.test.': 't TXT hi' });
  const source = createZoneResolver(Object.values(world.zones).map(toText));
  const checksByTask = [0];
  const { importKey } = backend;
  vi.spyOn(backend, 'importKey').mockImplementation((key) => (data, signature) => {
    checksByTask[checksByTask.length - 1]++;
    return importKey(key)(data, signature);
  });
  // As in React Native, all timers that are due run in one task.
  const due = [];
  vi.stubGlobal('setTimeout', (callback) => {
    if (due.push(callback) > 1) return;
    setImmediate(() => {
      checksByTask.push(0);
      for (const one of due.splice(0)) one();
    });
  });
  vi.stubGlobal('crypto', crypto);
  onTestFinished(() => {
    vi.unstubAllGlobals();
    vi.restoreAllMocks();
    world.remove();
  });
  return { source, anchors: parseAnchors(world.anchor), checksByTask };
}

test('without WebCrypto, @noble makes each check in a task of its own, and OpenSSL waits for none', async () => {
  const { source, anchors, checksByTask } = prepare(undefined);
  const { proof } = await prove('t.a.test', { source, anchors });
  expect((await verifyAsync(proof, { name: 't.a.test', anchors })).status).toBe('secure');
  expect(checksByTask).toEqual(backend.isNative ? [12] : [0, ...Array(12).fill(1)]);
});

test('with WebCrypto, a look-up leaves no check to @noble', async () => {
  const { source, anchors, checksByTask } = prepare(crypto);
  expect((await prove('t.a.test', { source, anchors })).verdict.status).toBe('secure');
  expect(checksByTask).toEqual([backend.isNative ? 6 : 0]);
});
