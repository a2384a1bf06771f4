import { afterAll, beforeAll, expect, test } from 'vitest';
import { checkNames, createCheckState } from '../../../src/check/index.js';
import { createRootResolver } from '../../../src/transport/index.js';
import { makeHierarchy } from '../../support/hierarchy.js';
import { LOOPBACK_ADDRESSES, startNameServers } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';

describeWith(['named', LOOPBACK_ADDRESSES[0]], 'a BIND that keeps an old serial', () => {
  const { zones, version, hints, anchors } = makeHierarchy({
    '.': { ns: { 'a.root.': '127.0.0.2' } },
    'test.': { ns: { 'a.test.': '127.0.0.3', 'b.test.': '127.0.0.4' } },
  });
  let servers;
  beforeAll(async () => {
    servers = await startNameServers({
      '127.0.0.2': { zones: { '.': zones['.'] } },
      '127.0.0.3': { zones: { 'test.': zones['test.'] } },
      '127.0.0.4': { zones: { 'test.': version('test.', { serial: 1 }) } },
    });
  });
  afterAll(() => servers?.stop());

  test('is named once the SOA’s refresh and retry of three hours are over', async () => {
    const eachServer = { hints, port: servers.port, timeout: 60_000 };
    const [source, state, start] = [createRootResolver(eachServer), createCheckState(), Date.now()];
    const named = [];
    for (const seconds of [0, 10_800, 10_801]) {
      const at = new Date(start + 1000 * seconds);
      const { findings } = await checkNames(['test'], { source, anchors, eachServer, state, at });
      named.push(findings.filter(({ code }) => code === 'secondary-behind').flatMap((finding) => finding.servers));
    }
    await source.close();
    expect(named).toEqual([[], [], [{ name: 'b.test.', address: '127.0.0.4' }]]);
  });
});
