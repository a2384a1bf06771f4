/** Writes each zone's keys as a table, with the stage of its rollover and the next step. */
import { algorithmName } from '../../dns/dnssec.js';
import type { CheckReport, KeyStatus, RolloverStage, ZoneKeys } from '../findings.js';

const HEADINGS = ['tag', 'role', 'algorithm', 'published', 'signing', 'in CDS', 'in DS'];

const STAGES: Readonly<Record<RolloverStage, string>> = {
  steady: 'no rollover is under way',
  'new-key': 'a new key is being introduced',
  'old-key': 'an old key is being withdrawn',
  'spare-key': 'a key is not in full use, and may be new or retired',
  'two-keys': 'more than one key signs',
  'two-ds': 'the DS set leads to more than one key',
  'waiting-for-parent': 'the parent has not followed the CDS',
  'no-ds': 'the zone is signed, but its parent has no DS',
  'going-insecure': 'DNSSEC is being turned off',
  unsigned: 'the zone is not signed',
  broken: 'the DS does not lead to a key that signs the DNSKEY set',
  unknown: 'the source did not show which keys sign',
};

export function formatKeys({ keys = [], at }: CheckReport): string[] {
  return keys.flatMap((zone) => [
    `keys of ${zone.zone}`,
    ...[...table(zone.keys), ...advice(zone, at)].map((line) => `  ${line}`),
  ]);
}

function table(keys: readonly KeyStatus[]): string[] {
  const word = (fact: boolean | null): string => (fact === null ? '?' : fact ? 'yes' : 'no');
  const rows = keys.map(({ keyTag, role, algorithm, published, signing, inCds, inDs }) => [
    String(keyTag),
    role,
    algorithmName(algorithm),
    ...[published, signing, inCds, inDs].map(word),
  ]);
  const widths = HEADINGS.map((heading, i) => Math.max(heading.length, ...rows.map((row) => row[i]!.length)));
  const line = (row: readonly string[]): string =>
    row
      .map((cell, i) => cell.padEnd(widths[i]!))
      .join('  ')
      .trimEnd();
  return rows.length > 0 ? [HEADINGS, ...rows].map(line) : [];
}

function advice({ rollover, stage, nextStep, safeFrom }: ZoneKeys, at: string): string[] {
  const lines = [`stage: ${rollover ? `${rollover} rollover; ` : ''}${STAGES[stage]}`];
  if (nextStep) lines.push(`next: ${nextStep}`);
  if (safeFrom) lines.push(safeFrom > at ? `safe: from ${safeFrom}` : `safe: now (since ${safeFrom})`);
  return lines;
}
