// The parent zone has just changed, and the resolver still has the old delegation and DS in its cache.
import { expect, test } from 'vitest';
import { checkNames } from '../../../src/check/index.js';
import { createZoneResolver } from '../../../src/transport/index.js';
import { useVirtualClock } from '../../support/clock.js';
import { makeHierarchy } from '../../support/hierarchy.js';
import { LOOPBACK_ADDRESSES } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';
import { freePort } from '../../support/servers.js';
import { makeKey, toText } from '../../support/signer.js';
import { serve } from './support.js';

const [ROOT, CHILD] = ['127.0.0.2', '127.0.0.3'];
const world = makeHierarchy({ '.': { ns: { 'a.root.': ROOT } }, 'zone.': { ns: { 'ns.zone.': CHILD } } });
const { '.': root, 'zone.': child } = world.zones;

const strangerDs = toText([makeKey('zone.').ds()]);
const wrongDs = world.version('.', { withheld: ['zone.'], text: strangerDs });
const undelegated = makeHierarchy({ '.': { ns: { 'a.root.': ROOT } } }).zones['.'];

async function errorsWith(served, cached) {
  const port = await freePort();
  useVirtualClock();
  await serve(ROOT, port, [served]);
  await serve(CHILD, port, [child]);
  const source = createZoneResolver([cached, child].map(toText));
  const options = { source, anchors: world.anchors, eachServer: { hints: world.hints, port } };
  const { findings } = await checkNames(['zone'], options);
  return findings.filter(({ severity }) => severity === 'error').map(({ code }) => code);
}

describeWith([LOOPBACK_ADDRESSES[0]], 'check --each-server, where the parent', () => {
  test.each([
    ['is as the resolver has it', root, root, []],
    ['has added a DS', world.version('.', { text: strangerDs }), root, []],
    ['has removed the DS', world.version('.', { withheld: ['zone.'] }), root, []],
    ['has a wrong DS that the resolver has not seen', wrongDs, root, ['ds-mismatch']],
    ['has a wrong DS that the resolver has too', wrongDs, wrongDs, ['ds-mismatch']],
    ['has dropped the zone, as when a domain lapses', undelegated, root, ['missing-delegation']],
  ])('%s', async (_, served, cached, codes) => {
    expect(await errorsWith(served, cached)).toEqual(codes);
  });
});
