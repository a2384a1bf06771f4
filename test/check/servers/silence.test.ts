// Servers that say nothing, or nothing to one type. They run in this process, on the virtual clock.
import { expect, test } from 'vitest';
import { checkNames, formatReport } from '../../../src/check/index.js';
import { TYPE } from '../../../src/dns/types.js';
import { createRootResolver } from '../../../src/transport/index.js';
import { useVirtualClock } from '../../support/clock.js';
import { makeHierarchy } from '../../support/hierarchy.js';
import { LOOPBACK_ADDRESSES } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';
import { freePort } from '../../support/servers.js';
import { serve } from './support.js';

const [ROOT, FIRST, SECOND] = ['127.0.0.2', '127.0.0.3', '127.0.0.4'];
const TIMEOUT = 10_000;
const ORIGINS = Array.from({ length: 48 }, (_, i) => `zone${i}.`);
const world = makeHierarchy({
  '.': { ns: { 'a.root.': ROOT }, text: `ns1. A ${FIRST}\nns2. A ${SECOND}` },
  ...Object.fromEntries(ORIGINS.map((origin) => [origin, { ns: { 'ns1.': [], 'ns2.': [] } }])),
});
const { '.': root, ...children } = world.zones;

/** Checks zones at both servers, each of which drops some questions. Gives the report and how many timeouts it took. */
async function check(names, dropsFirst, dropsSecond) {
  const port = await freePort();
  useVirtualClock();
  await serve(ROOT, port, [root]);
  await serve(FIRST, port, Object.values(children), dropsFirst);
  await serve(SECOND, port, Object.values(children), dropsSecond);
  const eachServer = { hints: world.hints, port, timeout: TIMEOUT };
  const source = createRootResolver(eachServer);
  const start = performance.now();
  const report = await checkNames(names, { source, anchors: world.anchors, eachServer }).finally(source.close);
  return { report, timeouts: (performance.now() - start) / TIMEOUT };
}

describeWith([LOOPBACK_ADDRESSES[0]], 'check --each-server', () => {
  const always = () => true;

  test('a silent server of many zones costs about one timeout, and is one finding in the text', async () => {
    const { report, timeouts } = await check(ORIGINS, undefined, always);
    expect(timeouts).toBeLessThan(1.5);
    expect(report.findings.map(({ code }) => code)).toEqual(ORIGINS.map(() => 'server-silent'));
    const text = formatReport(report);
    expect(text.match(/error: .*/g)).toEqual([expect.stringContaining(`This affects 48 zones: ${ORIGINS.join(', ')}`)]);
    expect(text).toMatch(/failed: 48 checks, 1 error,/);
  });

  test('zones whose servers are all silent cost two timeouts in all', async () => {
    const { report, timeouts } = await check(ORIGINS, always, always);
    expect(timeouts).toBeLessThan(2.5);
    expect(report.checked.map(({ status }) => status)).toEqual(ORIGINS.map(() => 'failed'));
    expect(formatReport(report).match(/error: /g)).toHaveLength(2);
  });

  test('a server that ignores some of its zones is still asked for the others', async () => {
    const { report } = await check(
      [...Array(20).fill('zone0.'), 'zone1.'],
      undefined,
      ({ name }) => String(name) === 'zone0.',
    );
    expect(report.checked.map(({ status }) => status)).toEqual([...Array(20).fill('failed'), 'passed']);
  });

  test('a server that drops queries for ANY passes, and costs no timeout', async () => {
    const { report, timeouts } = await check(['zone0.'], undefined, ({ type }) => type === TYPE.ANY);
    expect(report.status).toBe('passed');
    expect(timeouts).toBeLessThan(0.5);
  });

  test('a server that drops one type is at fault', async () => {
    const { report } = await check(['zone0.'], undefined, ({ type }) => type === TYPE.TLSA);
    expect(report).toMatchObject({
      status: 'failed',
      findings: [{ code: 'query-failed', type: 'TLSA', servers: [{ address: SECOND }] }],
    });
  });
});
