import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkZones, formatReport, parseCheckConfig } from '../../src/check/index.ts';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../support/fuzz.js';
import { toText } from '../support/signer.js';
import { BODY, signed } from './support.js';

const options = { timeout: FUZZ_TIMEOUT };
const ZONES = [{}, { nsec3: {} }, { optOut: true }].map((denial) =>
  signed(BODY, denial).toSorted((a, b) => a.name.compare(b.name)),
);
const isGlue = ({ name, type }) => /^(ns\.secure|plain)/.test(name) || (type === 2 && name.labelCount > 2);

test('a damaged config is read or refused', options, () => {
  const property = fc.property(mutated([readFileSync('examples/check.json')]), (bytes) => {
    for (const { name } of tolerant(() => parseCheckConfig(bytes))?.names ?? []) expect(name).toBeTypeOf('string');
  });
  fuzz(property, 1000);
});

test('a damaged zone gives a report or an input error', options, () => {
  const property = fc.asyncProperty(mutated(ZONES.map(toText)), async (content) => {
    const report = await checkZones([{ content }]).catch((error) => error);
    if (report instanceof Error) expect(report).toMatchObject({ kind: 'input' });
    else expect(formatReport(report)).toMatch(/^[\n\P{C}]+$/u);
  });
  return fuzz(property, 100);
});

test('no signed record can be dropped or changed unseen', options, () => {
  const damage = ZONES.flatMap((zone) =>
    zone
      .filter((record) => !isGlue(record))
      .map((record) => fc.tuple(fc.constant(zone), fc.constant(record), fc.option(mutated([record.rdata])))),
  );
  const property = fc.asyncProperty(fc.oneof(...damage), async ([zone, victim, rdata]) => {
    // The case of a name in RDATA is not signed.
    const folded = (bytes) => Buffer.from(bytes).toString('latin1').toLowerCase();
    fc.pre(!rdata || folded(rdata) !== folded(victim.rdata));
    const list = zone.flatMap((record) => (record !== victim ? record : rdata ? { ...record, rdata } : []));
    const { status, code } = await checkZones([{ content: toText(list) }]).catch((error) => error);
    expect(['failed', 'no-soa']).toContain(status ?? code);
  });
  return fuzz(property, 200);
});
