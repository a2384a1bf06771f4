import { describe, expect, test } from 'vitest';
import { checkNames } from '../../../dist/check/index.js';
import { decodeMessage, encodeMessage } from '../../../dist/dns/message.js';
import { Name } from '../../../dist/dns/name.js';
import { createProofBuilder } from '../../../dist/proof/build/index.js';
import { createZoneResolver } from '../../../dist/transport/index.js';
import { updateHistory } from '../../../src/check/state/history.js';
import { checkHistory } from '../../../src/check/state/rules.js';
import { anchorsOf, DAY, graded, HEAD, KSK, ZSK } from '../support.js';
import { cdsFor, ED_KSK, ED_ZSK, HOUR, KSK2, ROOT_KEY, series, timeAt, ZSK2, zonesOf } from './support.js';

const errorsOf = ({ findings }) =>
  [
    ...new Set(
      findings.filter(({ severity, code }) => severity === 'error' && code !== 'unsigned').map(({ code }) => code),
    ),
  ].sort();
const withCode = ({ findings }, pattern) => findings.filter(({ code }) => pattern.test(code));

const [USED, REMOVED] = ['key-used-early', 'key-removed-early'];
const both = { entry: [KSK, ED_KSK], data: [ZSK, ED_ZSK] };

/** Each rollover's versions. From the third on, each has the error that follows if the one before it is not waited out. */
const ROLLOVERS = {
  'ZSK by pre-publication': [
    [{}],
    [{ publish: [KSK, ZSK, ZSK2] }],
    [{ publish: [KSK, ZSK, ZSK2], data: [ZSK2] }, [USED]],
    [{ data: [ZSK2] }, [REMOVED]],
  ],
  'ZSK by double signature': [[{}], [{ data: [ZSK, ZSK2] }], [{ data: [ZSK2] }, [REMOVED, USED]]],
  'KSK by double KSK': [
    [{}],
    [{ entry: [KSK, KSK2] }],
    [{ entry: [KSK, KSK2], ds: [KSK2] }, [USED]],
    [{ entry: [KSK2], ds: [KSK2] }, [REMOVED]],
  ],
  'KSK by double DS': [
    [{}],
    [{ ds: [KSK, KSK2] }],
    [{ entry: [KSK2], ds: [KSK, KSK2] }, [REMOVED]],
    [{ entry: [KSK2], ds: [KSK2] }, [USED]],
  ],
  algorithm: [
    [{}],
    [both],
    [{ ...both, ds: [ED_KSK] }, [USED]],
    [{ entry: [ED_KSK], data: [ED_ZSK], ds: [ED_KSK] }, [REMOVED]],
  ],
  'turning signing on': [[{ unsigned: true, ds: [] }], [{ ds: [] }], [{}, [USED]]],
  'turning signing off': [[{}], [{ ds: [] }], [{ unsigned: true, ds: [] }, [REMOVED]]],
};

describe.each(Object.entries(ROLLOVERS))('%s', (_, steps) => {
  /** Each version is seen first and last, an hour apart, but the one before `hasty` is served for only a minute. */
  async function play(hasty) {
    const run = series();
    const errors = [];
    let time = 0;
    for (const [i, [version]] of steps.slice(0, hasty && hasty + 1).entries()) {
      errors.push(errorsOf(await run(time, version)));
      if (i === hasty) break;
      time += i + 1 === hasty ? 60 : HOUR - 1;
      await run(time++, version);
    }
    return { errors, run, time };
  }

  test('passes when each step waits for exactly the TTL', async () => {
    const run = series();
    for (const [i, [version]] of steps.entries()) {
      // The last sight of a version and the first of the next are in the same second.
      for (const time of [i * HOUR, (i + 1) * HOUR]) expect(errorsOf(await run(time, version))).toEqual([]);
    }
  });

  test.each([...steps.keys()].slice(2))('fails when step %i comes early, until caches have drained', async (i) => {
    const { errors, run, time } = await play(i);
    const [version, expected] = steps[i];
    expect(errors.at(-1)).toEqual(expected);
    // The version that is still cached was last seen 62 seconds ago.
    expect(errorsOf(await run(time - 62 + HOUR - 1, version))).toEqual(expected);
    expect(errorsOf(await run(time - 62 + HOUR, version))).toEqual([]);
  });

  test('passes when runs are so rare that they see only its ends', async () => {
    const run = series();
    await run(0, steps[0][0]);
    expect(errorsOf(await run(HOUR, steps.at(-1)[0]))).toEqual([]);
  });
});

test('a swapped ZSK fails each name of the zone, and says until when', async () => {
  const run = series(['www.z.test', 'z.test']);
  await run(0, {});
  const report = await run(60, { data: [ZSK2] });
  expect(report.checked.map(({ status }) => status)).toEqual(['failed', 'failed']);
  expect(withCode(report, /used/)[0].message).toMatch(
    new RegExp(
      `^only key ${ZSK2.keyTag} signs .*, but caches may hold a DNSKEY set of z.test. that lacks it; .* until ${timeAt(HOUR)}`,
    ),
  );
});

test('a change that is taken back still fails while its records are cached', async () => {
  const run = series();
  await run(0, {});
  await run(60, { data: [ZSK2] });
  expect(errorsOf(await run(120, {}))).toEqual([REMOVED, USED]);
  expect(errorsOf(await run(60 + HOUR, {}))).toEqual([]);
});

test('an algorithm that changes in one step is named', async () => {
  const run = series();
  await run(0, {});
  expect(errorsOf(await run(60, { entry: [ED_KSK], data: [ED_ZSK], ds: [ED_KSK] }))).toEqual([
    'algorithm-changed',
    REMOVED,
    USED,
  ]);
});

test('the TTL of a listed name counts, also after it is lowered', async () => {
  const run = series([{ name: 'long.z.test', type: 'TXT' }]);
  const publish = [KSK, ZSK, ZSK2];
  await run(0, { publish, text: `long ${DAY} TXT a` });
  await run(60, { publish, text: 'long 60 TXT a' });
  const { keys } = await run(120, { publish, data: [ZSK2], text: 'long 60 TXT a' });
  expect(keys[0].safeFrom).toBe(timeAt(120 + DAY));
  expect(errorsOf(await run(2 * HOUR, { data: [ZSK2], text: 'long 60 TXT a' }))).toEqual([REMOVED]);
});

test('keys may change at will while the zone has no DS', async () => {
  const run = series();
  await run(0, { ds: [] });
  expect(errorsOf(await run(60, { ds: [], data: [ZSK2] }))).toEqual([]);
});

test('a cache’s copy counts only for the TTL that it has left', async () => {
  const zones = createZoneResolver(zonesOf());
  const age = (list) => list.map((record) => ({ ...record, ttl: 10 }));
  const query = async (bytes) => {
    const reply = decodeMessage(await zones.query(bytes));
    return encodeMessage({ ...reply, answers: age(reply.answers), authorities: age(reply.authorities) });
  };
  for (const [later, expected] of [
    [9, [REMOVED, USED]],
    [10, []],
  ]) {
    const run = series();
    await run(0, {}, { source: { label: 'cache', query, close() {} } });
    expect(errorsOf(await run(later, { data: [ZSK2] }))).toEqual(expected);
  }
});

test('a ready-made proof, which shows one signature a set, raises no alarm', async () => {
  const run = series();
  const source = (version) => {
    const builder = createProofBuilder(createZoneResolver(zonesOf(version)));
    return { ...builder, fetchProof: async (...args) => ({ proof: (await builder.fetchProof(...args)).proof }) };
  };
  await run(0, {}, { source: source({ entry: [KSK, KSK2], data: [ZSK, ZSK2] }) });
  await run(1, {}, { source: source({ entry: [KSK, KSK2], data: [ZSK2, ZSK] }) });
  const report = await run(2, {}, { source: source({ entry: [KSK2], data: [ZSK2], ds: [KSK2] }) });
  expect([errorsOf(report), report.keys[0].stage, withCode(report, /changed/).length]).toEqual([[], 'unknown', 2]);
});

test('bogus keys are not remembered', async () => {
  const run = series();
  await run(0, {});
  expect(errorsOf(await run(60, { entry: [KSK2], data: [ZSK2] }))).toEqual(['ds-mismatch']);
  expect((await run(120, {})).findings).toEqual([]);
});

test('a run at an earlier time warns, and neither uses nor changes the state', async () => {
  const run = series();
  await run(HOUR, {});
  const before = run.text;
  expect([graded(await run(0, { data: [ZSK2] })), run.text]).toEqual([['warning state-ahead'], before]);
});

test('each change of DS, KSK or NS is one notice, in the run that first sees it', async () => {
  const run = series(['www.z.test', 'z.test']);
  const hijacked = { entry: [KSK2], ds: [KSK2], head: HEAD.replace('NS ns.invalid.', 'NS ns.elsewhere.invalid.') };
  expect((await run(0, {})).findings).toEqual([]);
  expect((await run(DAY, { data: [ZSK2] })).findings).toEqual([]);
  const report = await run(2 * DAY, hijacked);
  expect([report.status, ...report.findings.map(({ code, message }) => `${code}: ${message}`)]).toEqual([
    'passed',
    expect.stringMatching(`^ds-changed: .* from ${KSK.keyTag} 13 2 \\w{8}… to ${KSK2.keyTag} 13 2`),
    expect.stringMatching(`^ksk-changed: .* from key ${KSK.keyTag} to key ${KSK2.keyTag}$`),
    'ns-changed: the NS set of z.test. has changed from ns.invalid. to ns.elsewhere.invalid.',
  ]);
  expect((await run(3 * DAY, hijacked)).findings).toEqual([]);
  expect(withCode(await run(4 * DAY, { ...hijacked, ds: [] }), /changed/)[0].message).toMatch(/DS set .* to none$/);
});

describe('a CDS that the parent has not followed', () => {
  const waiting = { entry: [KSK, KSK2], text: cdsFor(KSK2) };
  const grades = (report) => withCode(report, /cds-not/).map(({ severity }) => severity);

  test.each([
    [waiting, ['notice']],
    [{ ...waiting, ds: [KSK, KSK2] }, ['notice']],
    [{ ...waiting, text: cdsFor(KSK, KSK2) }, ['notice']],
    [{ ...waiting, ds: [KSK2] }, []],
  ])('is a notice with no state (%#)', async (version, expected) => {
    const options = { source: createZoneResolver(zonesOf(version)), anchors: anchorsOf(ROOT_KEY.ds()) };
    expect(grades(await checkNames(['z.test'], options))).toEqual(expected);
  });

  test('is not pressed for where following it would break the zone', async () => {
    const run = series();
    await run(0, { text: cdsFor(KSK2) });
    const report = await run(9 * DAY, { text: cdsFor(KSK2) });
    expect([grades(report), report.keys[0].stage]).toEqual([[], 'steady']);
  });

  test('becomes a warning after three days, until it is followed', async () => {
    const run = series();
    await run(0, { entry: [KSK, KSK2], text: cdsFor(KSK) });
    const found = [];
    for (const time of [DAY, 4 * DAY - 1, 4 * DAY]) found.push(grades(await run(time, waiting)));
    found.push(grades(await run(5 * DAY, { ...waiting, ds: [KSK2] })));
    expect(found).toEqual([['notice'], ['notice'], ['warning'], []]);
  });

  test.each([
    ['a first DS', { ds: [], text: cdsFor(KSK) }],
    ['no DS', { text: '@ CDS 0 0 0 00' }],
  ])('is a warning too where it asks for %s', async (_, version) => {
    const run = series();
    await run(0, version);
    expect(grades(await run(3 * DAY, version))).toEqual(['warning']);
  });
});

describe('a secondary', () => {
  const zone = Name.fromText('z.test.');
  /** Each run is `[time, the primary's serial, the secondary's]`. Refresh and retry come to 1,100 seconds. */
  function warnings(...runs) {
    let history;
    return runs.map(([time, ...serials]) => {
      const servers = serials.map((serial, i) => ({ name: 'ns.', address: `192.0.2.${i}`, serial }));
      const seen = { servers, snapshots: [{ zone, sets: {}, soa: { serial: serials[0], refresh: 1000, retry: 100 } }] };
      history = updateHistory(history, seen, time, time);
      return checkHistory({ zone, seen, history, start: time, end: time }).flatMap((one) => one.servers[0].address);
    });
  }

  test('gets a warning once it has been behind for longer than refresh and retry', () => {
    expect(warnings([0, 2, 1], [1100, 2, 1], [1101, 3, 1], [1102, 3, 3])).toEqual([[], [], ['192.0.2.1'], []]);
  });
  test('keeps its time through a run in which it is silent, and across a wrap of the serial', () => {
    expect(warnings([0, 1, 2 ** 32 - 1], [2000, 1, null], [2001, 1, 2 ** 32 - 1])).toEqual([[], [], ['192.0.2.1']]);
  });
  test('gets none for always being one change behind a busy primary', () => {
    expect(warnings([0, 2, 1], [2000, 3, 2], [4000, 4, 3])).toEqual([[], [], []]);
  });
});
