import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { prepareWatch } from '../../src/cli/shared/watch.js';
import { findZoneFiles } from '../../src/source/zone-files.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { scratch } from '../support/paths.js';

beforeEach(useVirtualClock);

/** Watches a file and a folder of zones. `callsAfter(change)` counts the calls in the seconds after a change. */
async function watch(onChange = vi.fn(async () => {}), duringStart = () => {}) {
  const { path, remove } = scratch();
  mkdirSync(path('zones'));
  for (const file of ['anchor', 'other', 'zones/a.zone']) writeFileSync(path(file), 'old');
  const listFiles = async () => (await findZoneFiles([path('zones')])).files;
  const start = await prepareWatch({ paths: [path('anchor'), path('zones')], listFiles });
  duringStart(path);
  const stopping = new AbortController();
  const running = start(onChange, stopping.signal);
  onTestFinished(() => [stopping.abort(), running.then(remove)][1]);
  return async function callsAfter(change) {
    await change(path);
    await sleep(5000);
    return onChange.mock.calls.splice(0).length;
  };
}

test.each([
  ['a rewritten file', 1, (path) => writeFileSync(path('anchor'), 'newer')],
  ['a file that is renamed into place', 1, (path) => renameSync(path('other'), path('anchor'))],
  ['a link to another file', 1, (path) => [rmSync(path('anchor')), symlinkSync('other', path('anchor'))]],
  ['a changed zone in a folder', 1, (path) => appendFileSync(path('zones/a.zone'), 'more')],
  ['a new zone in a folder', 1, (path) => writeFileSync(path('zones/b.zone'), 'new')],
  ['a removed file', 1, (path) => rmSync(path('anchor'))],
  ['a log in the folder', 0, (path) => writeFileSync(path('zones/server.log'), 'reloaded')],
  ['nothing', 0, () => {}],
])('%s leads to %i reloads', async (_, count, change) => {
  expect(await (await watch())(change)).toBe(count);
});

test('a file that is written slowly is read once, at the end', async () => {
  const callsAfter = await watch();
  const write = async (path) => {
    for (let part = 0; part < 20; part++) await sleep(200, appendFileSync(path('anchor'), 'more'));
  };
  expect(await callsAfter(write)).toBe(1);
});

test('a change while the server starts is noticed', async () => {
  const callsAfter = await watch(undefined, (path) => appendFileSync(path('anchor'), 'more'));
  expect(await callsAfter(() => {})).toBe(1);
});

test.each([
  ['EMFILE', 2],
  ['EACCES', 1],
])('a reload that fails once with %s is tried %i times', async (code, count) => {
  const callsAfter = await watch(vi.fn(async () => {}).mockRejectedValueOnce(Object.assign(new Error(), { code })));
  expect(await callsAfter((path) => appendFileSync(path('anchor'), 'more'))).toBe(count);
});
