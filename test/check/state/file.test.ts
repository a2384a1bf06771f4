import { copyFileSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { checkNames, formatCheckState, parseCheckState } from '../../../dist/check/index.js';
import { createZoneResolver } from '../../../dist/transport/index.js';
import { dnsproof } from '../../support/cli.js';
import { scratch } from '../../support/paths.js';
import { series, zonesOf } from './support.js';

// The fixtures were written by the first release with this format. They must never be made again.
const FIXTURES = join(import.meta.dirname, 'fixtures');
const SAVED = readFileSync(join(FIXTURES, 'version-1.json'), 'utf8');

test.each([
  ['as it was written', SAVED],
  ['with a BOM and CRLF', `\uFEFF${SAVED.replaceAll('\n', '\r\n')}`],
  ['as UTF-16', Buffer.from(`\uFEFF${SAVED}`, 'utf16le')],
])('version 1 is read %s, and nothing is lost', (_, input) => {
  expect(JSON.parse(formatCheckState(parseCheckState(input)))).toEqual(JSON.parse(SAVED));
});

test.each([
  ['', 'it is empty'],
  [SAVED.slice(0, 500), 'damaged'],
  ['[]', 'the file must be an object'],
  ['{ "version": 1, "names": [] }', 'zones must be an object'],
  [SAVED.replace('"version": 1', '"version": 2'), 'needs a later release'],
  [SAVED.replace('"z.test."', '"z..test."'), 'is not a name'],
  [SAVED.replace('"ttl": 3600', '"ttl": -1'), 'z.test. ds[0] ttl must be a whole number'],
  [SAVED.replace(/"cachedUntil": "\d+/, '"cachedUntil": "x'), 'z.test. ds[0] cachedUntil must be a time'],
  [SAVED.replace('"256 3 13 ', '"256 3 13 !'), 'z.test. dnskey[0] has a bad record'],
  [SAVED.replace('"signatures"', '"signature"'), 'z.test. signatures must be a list'],
])('damage is refused and named (%#)', (text, words) => {
  expect(() => parseCheckState(text)).toThrow(
    expect.objectContaining({ code: 'bad-state', message: expect.stringContaining(words) }),
  );
});

test('a state that is not one is refused', async () => {
  const options = { source: createZoneResolver(zonesOf()), state: JSON.parse(SAVED) };
  await expect(checkNames(['z.test'], options)).rejects.toMatchObject({ code: 'bad-argument' });
});

test('a zone that a run does not list, or cannot reach, is kept as it was', async () => {
  const run = series();
  await run(0, {});
  const zoneIn = () => JSON.parse(run.text).zones['z.test.'];
  const before = zoneIn();
  await run(60, {}, { names: ['.'] });
  const { status } = await run(120, {}, { source: createZoneResolver(zonesOf().slice(0, 1)) });
  expect([status, Object.keys(JSON.parse(run.text).zones), zoneIn()]).toEqual(['incomplete', ['.', 'z.test.'], before]);
});

describe('check --state', () => {
  function setUp() {
    const { path, remove } = scratch();
    onTestFinished(remove);
    const source = ['--zone', FIXTURES, '--anchor', join(FIXTURES, 'root.ds')];
    const check = (time, ...flags) =>
      dnsproof(['check', 'www.z.test', ...source, '--at', `2026-12-24T${time}Z`, ...flags]);
    return { path, file: path('state.json'), check };
  }

  test('finds a key that is used early with a file of version 1, in every run until the TTL is over', async () => {
    const { path, file, check } = setUp();
    copyFileSync(join(FIXTURES, 'version-1.json'), file);
    const early = await check('21:30:00', '--state', file, '--keys');
    expect([early.code, early.stdout]).toEqual([
      1,
      expect.stringMatching(/until 2026-12-24T22:12:12Z or later \[key-used-early\]/),
    ]);
    expect(early.stdout).toContain('next: remove key 45453\n  safe: from 2026-12-24T22:30:00Z');
    expect((await check('22:12:11', '--state', file)).code).toBe(1);
    const late = await check('22:12:12', '--state', file, '--json');
    expect([late.code, late.json().keys, readdirSync(path())]).toEqual([0, undefined, ['state.json']]);
  });

  test('starts a file that is missing, and leaves one that is damaged', async () => {
    const { file, check } = setUp();
    expect([(await check('21:30:00', '--state', file)).code, existsSync(file)]).toEqual([0, true]);
    writeFileSync(file, SAVED.slice(0, 99));
    const run = await check('21:30:00', '--state', file, '--json');
    expect([run.code, run.json().error.code, readFileSync(file, 'utf8')]).toEqual([2, 'bad-state', SAVED.slice(0, 99)]);
  });

  test('shows a change under --quiet, and does not forget one whose report could not be written', async () => {
    const { path, file, check } = setUp();
    await check('21:30:00', '--state', file);
    const state = JSON.parse(readFileSync(file, 'utf8'));
    state.zones['z.test.'].ns[0].records = ['ns.before.invalid.'];
    writeFileSync(file, JSON.stringify(state));
    expect((await check('21:35:00', '--state', file, '-o', path('none/report.txt'))).code).toBe(2);
    const { code, stdout } = await check('21:40:00', '--state', file, '--quiet');
    expect([code, stdout]).toEqual([
      0,
      expect.stringMatching(/^notice: .* from ns.before.invalid. .*\[ns-changed\]$/m),
    ]);
  });

  test('refuses a place where it could not keep the state', async () => {
    const { path, file, check } = setUp();
    const runs = await Promise.all([
      check('21:30:00', '--state', '-'),
      check('21:30:00', '--state', file, '-o', file),
      check('21:30:00', '--state', path('none/state.json')),
      check('21:30:00', '--state', path()),
      dnsproof(['check', '--zone', FIXTURES, '--state', file]),
    ]);
    expect([runs.map(({ code }) => code), readdirSync(path())]).toEqual([[2, 2, 2, 2, 2], []]);
  });
});
