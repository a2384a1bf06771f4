/** The report as text, and the parts of it that the other formats share. */
import { printable } from '../../base/text.js';
import type { CheckReport, Finding, Place } from '../findings.js';
import { formatKeys } from './keys.js';

/** Colours for a terminal. */
export type Paint = Readonly<Record<'green' | 'yellow' | 'red' | 'dim', (text: string) => string>>;

const same = (text: string): string => text;
const STATUS = { passed: 'green', failed: 'red', incomplete: 'yellow' } as const;
const SEVERITY = { error: 'red', warning: 'yellow', notice: 'dim' } as const;

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

export function findingsBySubject({ checked, findings }: CheckReport): Map<string, Finding[]> {
  const groups = new Map(checked.map(({ subject }) => [subject, [] as Finding[]]));
  for (const finding of findings) groups.get(finding.subject)!.push(finding);
  return groups;
}

/** A finding's message, followed by the resolvers that showed it if only some did. */
export function messageOf({ message, resolvers }: Finding): string {
  return printable(resolvers ? `${message} (from ${resolvers.join(', ')})` : message);
}

function placeOf({ file, line }: Place): string {
  if (line === undefined) return '';
  return file === undefined ? `line ${line}: ` : `${printable(file)}:${line}: `;
}

/** Writes a finding as compilers do, with `file:line:` first, which editors turn into a link. */
export function formatFinding(finding: Finding, paint: (text: string) => string = same): string {
  return `${placeOf(finding)}${paint(finding.severity)}: ${messageOf(finding)} [${finding.code}]`;
}

export function formatSummary({ status, strict, checked, errors, warnings, omitted }: CheckReport): string {
  const subjects = count(checked.length, checked[0]?.zone ? 'zone' : 'check');
  const notes = [
    omitted > 0 && `${omitted} not listed`,
    status === 'failed' && strict && warnings > 0 && 'warnings count as failures',
    status === 'incomplete' && 'the network failed, which says nothing about the zone',
  ];
  const totals = `${status}: ${subjects}, ${count(errors, 'error')}, ${count(warnings, 'warning')}`;
  return [totals, ...notes.filter(Boolean)].join('; ');
}

/** Writes the report for people. With `quiet`, it has only the errors and warnings, and any keys. */
export function formatText(
  report: CheckReport,
  paint: Paint = { green: same, yellow: same, red: same, dim: same },
  quiet = false,
): string[] {
  const show = (finding: Finding): string => formatFinding(finding, paint[SEVERITY[finding.severity]]);
  if (quiet)
    return [...report.findings.filter(({ severity }) => severity !== 'notice').map(show), ...formatKeys(report)];
  const groups = findingsBySubject(report);
  const lines = report.checked.flatMap(({ subject, status, validUntil, zone, file }) => {
    const facts = [
      zone && file,
      zone && count(zone.records, 'record'),
      zone?.linked && 'linked to the anchor',
      validUntil && `signed until ${validUntil}`,
    ].filter(Boolean);
    const detail = facts.length > 0 ? paint.dim(printable(` (${facts.join(', ')})`)) : '';
    const findings = groups.get(subject)!.map((finding) => `  ${show(finding)}`);
    return [`${paint[STATUS[status]](status)} ${printable(subject)}${detail}`, ...findings];
  });
  return [...lines, ...formatKeys(report), paint[STATUS[report.status]](formatSummary(report))];
}
