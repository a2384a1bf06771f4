// The policy against a simulated network, on a virtual clock.
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { networkError } from '../../../src/base/errors.js';
import { Policy } from '../../../src/transport/policy/index.js';
import { AdaptiveRate } from '../../../src/transport/policy/rate.js';
import { httpRetryReason } from '../../../src/transport/policy/reasons.js';

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'], loopLimit: 1e6 });
  let seed = 1;
  vi.spyOn(Math, 'random').mockImplementation(() => {
    seed = (seed * 48_271) % 0x7fffffff;
    return seed / 0x7fffffff;
  });
});
afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const silence = () => new Promise(() => {});
const failing = (code) => () => Promise.reject(networkError(code, code));
const FAILED = { kind: 'failed' };

/** A peer answers 'ok' or a reason to retry. Resolves to that, or to an error's code. */
const ask = (policy, peer, signal) =>
  policy
    .run(peer, { signal, retryReasonOf: (result) => (result === 'ok' ? undefined : result) })
    .catch(({ code }) => code);

/** Runs the clock until no timer is left, so one that outlives its request shows in `took`. */
async function timed(work) {
  const start = performance.now();
  await vi.runAllTimersAsync();
  return { result: await work, took: performance.now() - start };
}

/** Plays each step once, and the last for ever. */
const script = (...steps) =>
  vi.fn(async () => {
    const step = steps.length > 1 ? steps.shift() : steps[0];
    return typeof step === 'function' ? step() : step;
  });

/** Makes `count` requests, `atOnce` at a time as `prove --batch` does. */
async function batch(policy, peer, count, atOnce = 64) {
  let [next, lost] = [0, 0];
  async function work() {
    while (next < count) {
      const index = next++;
      if ((await ask(policy, () => peer(index))) !== 'ok') lost++;
    }
  }
  const { took } = await timed(Promise.all(Array.from({ length: atOnce }, work)));
  return { lost, took };
}

/** Allows `rate` requests a second, as dnsdist and `serve proofs` do. */
function tokenBucket(rate) {
  let [tokens, at] = [rate, performance.now()];
  return () => {
    [tokens, at] = [Math.min(rate, tokens + ((performance.now() - at) * rate) / 1000), performance.now()];
    return tokens >= 1 && tokens-- > 0;
  };
}

/** Allows the first `rate` requests of each second, as Unbound does. */
function perSecond(rate) {
  const counts = [];
  return () => {
    const second = Math.floor(performance.now() / 1000);
    counts[second] = (counts[second] ?? 0) + 1;
    return counts[second] <= rate;
  };
}

/** A peer that is 10 ms away, and meets what `allows` does not with `refuse`. */
const limited = (allows, refuse) => vi.fn(() => sleep(10).then(() => (allows() ? 'ok' : refuse())));

describe('one request', () => {
  test.each([
    ['a failure', FAILED],
    ['a reset', failing('connection-closed')],
    ['silence', silence],
    ['a busy peer', { kind: 'busy' }],
  ])('gets past %s', async (_, reason) => {
    const peer = script(reason, reason, 'ok');
    expect((await timed(ask(new Policy('p', { resendAfter: 500 }), peer))).result).toBe('ok');
    expect(peer).toHaveBeenCalledTimes(3);
  });

  test.each([
    [undefined, 5],
    [1, 1],
  ])('that always fails, with tries of %s, ends with its last result long before the timeout', async (tries, calls) => {
    const peer = script(FAILED);
    const { result, took } = await timed(ask(new Policy('p', { tries }), peer));
    expect([result, peer.mock.calls.length, took < 1500]).toEqual([FAILED, calls, true]);
  });

  test('waits as long as it is told to, unless that is past the timeout', async () => {
    const busyFor = (after) => timed(ask(new Policy('p'), script({ kind: 'busy', after }, 'ok')));
    expect(await busyFor(3000)).toEqual({ result: 'ok', took: 3000 });
    expect(await busyFor(11_000)).toMatchObject({ result: { kind: 'busy' }, took: 0 });
  });

  test('ends at the timeout, and takes a late answer to its first copy until then', async () => {
    const policy = () => new Policy('p', { resendAfter: 500 });
    expect(await timed(ask(policy(), silence))).toEqual({ result: 'timeout', took: 10_000 });
    const late = () => sleep(9000).then(() => 'ok');
    expect(await timed(ask(policy(), script(late, silence)))).toEqual({ result: 'ok', took: 9000 });
  });

  test('still sends again after one slow answer', async () => {
    const policy = new Policy('p', { resendAfter: 500 });
    await timed(
      ask(
        policy,
        script(() => sleep(4000).then(() => 'ok'), silence),
      ),
    );
    expect((await timed(ask(policy, script(silence, silence, 'ok')))).result).toBe('ok');
  });

  test('is not sent again while it takes as long as those before it', async () => {
    const [policy, peer] = [new Policy('p', { resendAfter: 500 }), vi.fn(() => sleep(900).then(() => 'ok'))];
    await batch(policy, peer, 10, 1);
    expect(peer).toHaveBeenCalledTimes(11);
  });

  test('waits for a peer to restart, but not for one that never answered or is gone', async () => {
    const policy = new Policy('p');
    const refused = failing('connection-refused');
    expect(await timed(ask(policy, refused))).toEqual({ result: 'connection-refused', took: 0 });
    await ask(policy, script('ok'));
    expect((await timed(ask(policy, script(...Array(8).fill(refused), 'ok')))).result).toBe('ok');
    expect(await timed(ask(policy, refused))).toEqual({ result: 'connection-refused', took: 10_000 });
    expect((await timed(ask(policy, refused))).took).toBe(0);
  });

  test("is not repeated after the peer's last word, or an error that no wait mends", async () => {
    for (const step of [networkError('connection-closed', ''), failing('tls-certificate')]) {
      const peer = script(step, 'ok');
      await timed(ask(new Policy('p'), peer));
      expect(peer).toHaveBeenCalledOnce();
    }
  });

  test('that is abandoned frees its place and its timers, and stops its sending', async () => {
    const policy = new Policy('p', { atOnce: 1, resendAfter: 500 });
    const [controller, peer] = [new AbortController(), vi.fn(silence)];
    const both = Promise.all([ask(policy, peer, controller.signal), ask(policy, script('ok'))]);
    controller.abort();
    expect([await both, vi.getTimerCount(), peer.mock.calls[0][0].signal.aborted]).toEqual([
      ['cancelled', 'ok'],
      0,
      true,
    ]);
  });
});

describe('a batch', () => {
  const REFUSALS = [
    ['429 and Retry-After', () => ({ kind: 'busy', after: 1000 })],
    ['429 alone', () => ({ kind: 'busy' })],
    ['REFUSED', () => FAILED],
    ['silence', silence],
  ];

  describe.each(
    [
      ['a token bucket', tokenBucket, 20],
      ['a token bucket', tokenBucket, 2],
      ['a count for each second', perSecond, 20],
      ['a count for each second', perSecond, 5],
    ].map(([name, limit, rate]) => [name, rate, limit]),
  )('behind %s of %i a second', (_, rate, limit) => {
    test.each(REFUSALS)('that is kept by %s finds the rate, and loses nothing', async (_, refuse) => {
      const peer = limited(limit(rate), refuse);
      const { lost, took } = await batch(new Policy('p', { resendAfter: 500 }), peer, 200);
      expect(lost).toBe(0);
      expect(took).toBeLessThan((1.6 * 200_000) / rate);
      expect(peer.mock.calls.length).toBeLessThan(3.2 * 200);
    });
  });

  test.each(REFUSALS.slice(1))(
    'is hardly slowed where a tenth of all attempts meet %s by chance',
    async (_, refuse) => {
      const peer = limited(() => Math.random() > 0.1, refuse);
      const { lost, took } = await batch(new Policy('p', { resendAfter: 500 }), peer, 500);
      expect(lost).toBe(0);
      expect(took).toBeLessThan(5000);
    },
  );

  test('slows down where each reset of its connection takes all that is under way with it', async () => {
    let resets = 0;
    async function peer() {
      const connection = resets;
      if (Math.random() < 0.05) setTimeout(() => resets++, 50);
      await sleep(100);
      return connection === resets ? 'ok' : failing('connection-closed')();
    }
    const policy = new Policy('p', { resendAfter: 2000 });
    await ask(policy, script('ok'));
    expect((await batch(policy, peer, 1000, 128)).lost).toBe(0);
  });

  test('sends nothing while a Retry-After runs', async () => {
    const policy = new Policy('p');
    ask(policy, script({ kind: 'busy', after: 3000 }, 'ok'));
    await vi.advanceTimersByTimeAsync(1);
    const other = vi.fn(async () => 'ok');
    ask(policy, other);
    await vi.advanceTimersByTimeAsync(2990);
    expect(other).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(10);
    expect(other).toHaveBeenCalledOnce();
  });

  test('tells each probe how long the whole peer has been silent, so that a transport can soon change its way', async () => {
    const policy = new Policy('p', { resendAfter: 500 });
    let isOnTcp = false;
    const peer = async ({ silences }) => {
      isOnTcp ||= silences >= 2;
      return isOnTcp ? 'ok' : silence();
    };
    const { result, took } = await timed(Promise.all(Array.from({ length: 50 }, () => ask(policy, peer))));
    expect([new Set(result), took < 3000]).toEqual([new Set(['ok']), true]);
  });

  test('of two sends one probe at a time to a peer that keeps them in order', async () => {
    const peer = vi.fn(silence);
    await batch(new Policy('p', { resendAfter: 2000, inOrder: true }), peer, 2);
    expect(peer).toHaveBeenCalledTimes(2 + 4);
  });

  test('fails quickly once a peer that had slowed it down has died', async () => {
    const policy = new Policy('p', { resendAfter: 500 });
    await batch(policy, limited(tokenBucket(2), silence), 30);
    const { lost, took } = await batch(policy, silence, 300, 300);
    expect([lost, took < 35_000]).toEqual([300, true]);
  });

  test.each([FAILED, silence])("of names that need retries does not slow a server's other clients", async (fault) => {
    const policy = new Policy('p', { resendAfter: 500, shared: true });
    await timed(ask(policy, script(fault, fault, 'ok')));
    expect(await batch(policy, script('ok'), 20)).toEqual({ lost: 0, took: 0 });
  });

  test('sends one probe at a time to a silent peer, unless it serves many clients', async () => {
    const [alone, shared] = [vi.fn(silence), vi.fn(silence)];
    await batch(new Policy('p', { resendAfter: 500 }), alone, 20);
    await batch(new Policy('p', { resendAfter: 500, shared: true }), shared, 20);
    expect(alone.mock.calls.length).toBeLessThan(20 + 8);
    expect(shared.mock.calls.length).toBeGreaterThan(20 * 5);
  });

  test.each(REFUSALS)('gets through a peer that takes four at once, and meets the rest with %s', async (_, refuse) => {
    let active = 0;
    const peer = async () => {
      if (active === 4) return sleep(2).then(refuse);
      active++;
      await sleep(50);
      active--;
      return 'ok';
    };
    expect((await batch(new Policy('p', { resendAfter: 500 }), peer, 200)).lost).toBe(0);
  });

  test('waits for a peer that takes 20 timeouts over it, and repeats nothing', async () => {
    let freeAt = 0;
    const peer = vi.fn(() => {
      freeAt = Math.max(freeAt, performance.now()) + 200;
      return sleep(freeAt - performance.now()).then(() => 'ok');
    });
    expect((await batch(new Policy('p', { timeout: 2000, resendAfter: 500 }), peer, 200)).lost).toBe(0);
    expect(peer).toHaveBeenCalledTimes(200);
  });

  test.each([2000, 4000])('sends few repeats to a peer that takes %i ms for each request in turn', async (each) => {
    let freeAt = 0;
    const peer = vi.fn(() => {
      freeAt = Math.max(freeAt, performance.now()) + each;
      return sleep(freeAt - performance.now()).then(() => 'ok');
    });
    expect((await batch(new Policy('p', { resendAfter: 500 }), peer, 40)).lost).toBe(0);
    expect(peer.mock.calls.length).toBeLessThan(45);
  });

  test('does not count against a request the tries that it made before the pace was found', async () => {
    let nextAt = 0;
    const peer = async () => {
      await sleep(10);
      if (performance.now() < nextAt) return silence();
      nextAt = performance.now() + 500;
      return 'ok';
    };
    expect((await batch(new Policy('p', { resendAfter: 2000 }), peer, 40)).lost).toBe(0);
  });

  test('returns to full speed where going slowly did not lessen the 429s', async () => {
    let calls = 0;
    // A true overload, and then every third request whatever the rate.
    const isBusy = () => (++calls > 50 && calls < 90) || calls % 3 === 0;
    const peer = () => sleep(10).then(() => (isBusy() ? { kind: 'busy' } : 'ok'));
    const { lost, took } = await batch(new Policy('p', { atOnce: 64 }), peer, 500);
    expect([lost, took < 30_000]).toEqual([0, true]);
  });

  test.each([
    ['never answer', silence, 12_000],
    ['always fail', () => FAILED, 4000],
  ])('is not slowed by names that %s', async (_, fail, most) => {
    const peer = (i) => sleep(10).then(i % 10 ? () => 'ok' : fail);
    const { lost, took } = await batch(new Policy('p', { resendAfter: 500 }), peer, 500, 500);
    expect([lost, took < most]).toEqual([50, true]);
  });

  test('of all the keys of a long chain takes one round trip, even on a slow link', async () => {
    const policy = new Policy('p', { resendAfter: 500 });
    const peer = () => sleep(300).then(() => 'ok');
    expect([(await batch(policy, peer, 1)).took, (await batch(policy, peer, 15)).took]).toEqual([300, 300]);
  });

  test('keeps the gap that it is given', async () => {
    expect(await batch(new Policy('p', { gap: 260 }), async () => 'ok', 101, 101)).toEqual({ lost: 0, took: 26_000 });
  });

  test('fails within one timeout where the peer is dead', async () => {
    expect(await batch(new Policy('p', { atOnce: 8 }), silence, 500, 500)).toEqual({ lost: 500, took: 10_000 });
  });

  test("of dead names holds up no other client's, in a server", async () => {
    const policy = new Policy('p', { shared: true });
    for (let i = 0; i < 500; i++) ask(policy, silence);
    expect(await ask(policy, script('ok'))).toBe('ok');
    policy.close();
  });
});

test('the rate falls to that of the answers, by a fifth at least and by half at most, and then rises again', () => {
  const rate = new AdaptiveRate(0, 1250);
  const answer = (losses, after) => {
    vi.advanceTimersByTime(after);
    rate.answered(Array(losses).fill(performance.now()));
    return Math.round(rate.gap);
  };
  for (let i = 0; i < 50; i++) answer(0, 20);
  expect([answer(1, 20), answer(2, 20), answer(2, 20)]).toEqual([0, 20, 25]);
  expect(Array.from({ length: 9 }, () => answer(2, 2000))).toEqual([31, 100, 200, 400, 800, 1000, 1250, 1250, 1250]);
  for (let i = 0; i < 300; i++) answer(0, 20);
  expect(rate.isReduced).toBe(false);
});

test.each([
  [200, {}, undefined],
  [404, { 'retry-after': '1' }, undefined],
  [501, {}, undefined],
  [502, {}, { kind: 'failed' }],
  [503, { 'retry-after': '-1' }, { kind: 'failed' }],
  [429, { 'retry-after': 'soon' }, { kind: 'busy' }],
  [503, { 'retry-after': '2' }, { kind: 'busy', after: 2000 }],
  ...['Sun, 06 Nov 1994 08:49:37 GMT', 'Sunday, 06-Nov-94 08:49:37 GMT', 'Sun Nov  6 08:49:37 1994'].map((date) => [
    429,
    { 'retry-after': date, date: 'Sun, 06 Nov 1994 08:49:30 GMT' },
    { kind: 'busy', after: 7000 },
  ]),
])('HTTP %i with %j is retried as %j', (status, headers, reason) => {
  expect(httpRetryReason({ status, header: (name) => headers[name] })).toEqual(reason);
});
