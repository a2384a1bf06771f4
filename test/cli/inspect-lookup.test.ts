import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { inspectName, parseAnchors } from '../../dist/index.js';
import { createZoneResolver } from '../../dist/transport/index.js';
import { HEAD } from '../check/support.js';
import { dnsproof } from '../support/cli.js';
import { makeKey, quickZones, records, signZone, toText } from '../support/signer.js';

const world = quickZones({
  '.': '',
  'test.': 't TXT hi\nforged TXT first\nbare TXT bare\nal.user._bitcoin-payment TXT "bitcoin:nonsense"',
  'old.test.': { inception: 1e9, expiration: 1e9 + 1 },
  'rekeyed.test.': '',
  'stripped.test.': '',
  'u.test.': { unsigned: true },
});
afterAll(world.remove);
const texts = {
  ...Object.fromEntries(Object.entries(world.zones).map(([origin, zone]) => [origin, toText(zone)])),
  'test.': toText(world.zones['test.'])
    .replace('"first"', '"second"')
    .replace(/^bare.* RRSIG TXT .*\n/m, ''),
  'rekeyed.test.': toText(signZone(records(HEAD, 'rekeyed.test.'), makeKey('rekeyed.test.'))),
  'stripped.test.': toText(records(HEAD, 'stripped.test.')),
};
for (const [origin, text] of Object.entries(texts))
  if (origin !== '.') writeFileSync(join(world.folder, `${origin}zone`), text);

const setsOf = (zones) => zones.flatMap(({ sets, children }) => [...sets, ...setsOf(children)]);

test.each([
  ['t.test', 'secure', [], undefined],
  ['u.test', 'insecure', [], 'u.test.'],
  ['forged.test', 'bogus', ['forged.test. TXT broken'], 'a record was changed'],
  ['bare.test', 'bogus', ['bare.test. TXT broken'], 'was served with no signature'],
  ['old.test', 'bogus', ['old.test. DNSKEY broken'], 'expired'],
  ['rekeyed.test', 'bogus', ['rekeyed.test. DNSKEY broken'], 'matches its DS set'],
  ['stripped.test', 'bogus', ['stripped.test. DNSKEY missing'], 'sign the zone, or have the DS removed'],
])('the chain of %s is laid out as %s', async (name, status, marked, cause) => {
  const source = createZoneResolver(Object.values(texts));
  const { verdict, zones } = await inspectName(name, { source, anchors: parseAnchors(world.anchor) });
  const sets = setsOf(zones).map((set) => `${set.name} ${set.type} ${set.state}`);
  expect([verdict.status, verdict.reason?.message]).toEqual([status, cause && expect.stringContaining(cause)]);
  expect(sets.filter((text) => /broken|missing/.test(text))).toEqual(marked);
  expect(sets).toContain('test. DNSKEY proven');
});

test('prove names the command that draws a broken chain, and that command marks the link', async () => {
  const { stderr } = await dnsproof(['prove', 'rekeyed.test', 'SOA', ...world.flags]);
  const suggested = /dnsproof (inspect .*)/.exec(stderr)[1].split(' ');
  const svg = join(world.folder, 'chain.svg');
  expect(await dnsproof([...suggested, '--svg', svg, ...world.flags])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/✓ rekeyed\.test\. DS.*✗ rekeyed\.test\. DNSKEY \(broken\).*\[ds-mismatch\]/s),
  });
  expect(readFileSync(svg, 'utf8')).toMatch(/class="card red".*class="red">[^<]*ds-mismatch/s);
  expect((await dnsproof(['prove', 't.test', ...world.flags])).stderr).not.toContain('inspect');
});

test('a payment name is held to BIP 353, and a file cannot be given as well', async () => {
  const run = await dnsproof(['inspect', '--lookup', 'al@test', '--json', ...world.flags]);
  expect([run.code, run.json().status]).toEqual([1, 'refused']);
  expect((await dnsproof(['inspect', 'examples/hello.proof', '--lookup', 't.test', ...world.flags])).code).toBe(2);
});
