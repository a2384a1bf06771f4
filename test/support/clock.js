// A virtual clock that stands still while the process has work, and jumps to the next timer when it has none. A test on
// it takes no time to wait, and gives the same result on any machine. Its peers must run in the test's own process.
import { createHook } from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';
import { onTestFinished, vi } from 'vitest';

const { nodeTiming } = performance;
const FAKED = ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance', 'Date'];

/** Puts the current test on the virtual clock until it ends. Call it before the test starts any server. */
export function useVirtualClock() {
  vi.useFakeTimers({ toFake: FAKED });
  // This lets `import { setTimeout } from 'node:timers/promises'` see the fake.
  syncBuiltinESMExports();
  const restoreSockets = patchSockets();
  const activity = watchActivity();
  let isRunning = true;
  const running = (async () => {
    while (isRunning) if (await activity.isIdle()) vi.advanceTimersToNextTimer();
  })();
  onTestFinished(async () => {
    isRunning = false;
    await running;
    activity.stop();
    restoreSockets();
    vi.useRealTimers();
    syncBuiltinESMExports();
  });
}

/** Waits on whichever clock is in use. */
export const sleep = (ms, value) => new Promise((resolve) => setTimeout(resolve, ms, value));

/** Waits for a true result. Unlike `vi.waitUntil` and `expect.poll`, it does not push a virtual clock on. */
export async function until(condition) {
  for (const end = performance.now() + 100_000; performance.now() < end; await sleep(20)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`this never came true: ${condition}`);
}

/** Tells when the process can do nothing more until a timer fires. */
function watchActivity() {
  const cryptoJobs = new Map();
  let queued = 0;
  const hook = createHook({
    init(id, type, _trigger, resource) {
      if (type.endsWith('REQUEST')) cryptoJobs.set(id, resource);
      else if (type === 'Immediate' || type === 'TickObject') queued++;
    },
    before: (id) => cryptoJobs.delete(id),
  }).enable();

  function isThreadPoolBusy() {
    // A synchronous call makes a crypto job too, but one with no callback.
    for (const [id, job] of cryptoJobs) if (!job.ondone) cryptoJobs.delete(id);
    return cryptoJobs.size > 0 || process.getActiveResourcesInfo().some((type) => /^(FS|Close|Get\w+)Req/.test(type));
  }

  /** Loopback delivers within the sender's system call, so after a few turns with no event, none is on its way. */
  async function isIdle(turns = 3) {
    await vi.dynamicImportSettled();
    const before = { events: nodeTiming.uvMetricsInfo.events, queued, wasBusy: isThreadPoolBusy() };
    for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
    return !before.wasBusy && nodeTiming.uvMetricsInfo.events === before.events && queued === before.queued + turns;
  }
  return { isIdle, stop: () => hook.disable() };
}

/** Puts `socket.setTimeout` on the virtual clock, and turns off Nagle's algorithm, which waits on the kernel's. */
function patchSockets() {
  const channels = ['net.client.socket', 'net.server.socket'];
  const noDelay = ({ socket }) => socket.setNoDelay();
  for (const channel of channels) subscribe(channel, noDelay);
  const original = Socket.prototype.setTimeout;
  Socket.prototype.setTimeout = function (ms, callback) {
    // Node calls `refresh()` on whatever is under this key at each read and write.
    const key = Object.getOwnPropertySymbols(this).find(({ description }) => description === 'timeout');
    clearTimeout(this[key] ?? undefined);
    this.timeout = ms;
    this[key] = ms > 0 ? setTimeout(() => this.destroyed || this._onTimeout(), ms) : null;
    if (callback) this[ms > 0 ? 'once' : 'off']('timeout', callback);
    return this;
  };
  return () => {
    Socket.prototype.setTimeout = original;
    for (const channel of channels) unsubscribe(channel, noDelay);
  };
}
