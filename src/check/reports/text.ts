/** The report as text, and the parts of it that the other formats share. */
import { countOf, printable } from '../../base/text.js';
import type { CheckReport, Finding, FindingCode, Place } from '../findings.js';
import { formatKeys } from './keys.js';

/** Colours for a terminal. */
export type Paint = Readonly<Record<'green' | 'yellow' | 'red' | 'dim', (text: string) => string>>;

const same = (text: string): string => text;
const STATUS = { passed: 'green', failed: 'red', incomplete: 'yellow' } as const;
const SEVERITY = { error: 'red', warning: 'yellow', notice: 'dim' } as const;

/** The findings that are about a server's address, whichever zone it was asked for. */
const SERVER_FAULTS: readonly FindingCode[] = ['server-silent', 'no-tcp', 'no-udp'];

/** Only one run reports each of these notices, and they may show a hijack, so a quiet report keeps them. */
const CHANGES: readonly FindingCode[] = ['ds-changed', 'ksk-changed', 'ns-changed'];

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
  const subjects = countOf(checked.length, checked[0]?.zone ? 'zone' : 'check');
  const notes = [
    omitted > 0 && `${omitted} not listed`,
    status === 'failed' && strict && warnings > 0 && 'warnings count as failures',
    status === 'incomplete' && 'the network failed, which says nothing about the zone',
  ];
  const totals = `${status}: ${subjects}, ${countOf(errors, 'error')}, ${countOf(warnings, 'warning')}`;
  return [totals, ...notes.filter(Boolean)].join('; ');
}

/** Writes the report for people. With `quiet`, it has only the errors, warnings and changes, and any keys. */
export function formatText(
  report: CheckReport,
  paint: Paint = { green: same, yellow: same, red: same, dim: same },
  quiet = false,
): string[] {
  const show = (finding: Finding): string => formatFinding(finding, paint[SEVERITY[finding.severity]]);
  const { own, shared } = joinServerFindings(report.findings);
  const all = [...own, ...shared];
  const needsAttention = ({ severity, code }: Finding): boolean => severity !== 'notice' || CHANGES.includes(code);
  if (quiet) return [...all.filter(needsAttention).map(show), ...formatKeys(report)];
  const groups = findingsBySubject({ ...report, findings: own });
  const lines = report.checked.flatMap(({ subject, status, validUntil, zone, file }) => {
    const facts = [
      zone && file,
      zone && countOf(zone.records, 'record'),
      zone?.linked && 'linked to the anchor',
      validUntil && `signed until ${validUntil}`,
    ].filter(Boolean);
    const detail = facts.length > 0 ? paint.dim(printable(` (${facts.join(', ')})`)) : '';
    const findings = groups.get(subject)!.map((finding) => `  ${show(finding)}`);
    return [`${paint[STATUS[status]](status)} ${printable(subject)}${detail}`, ...findings];
  });
  const joined = (severity: Finding['severity']): number =>
    report.findings.filter((one) => one.severity === severity).length -
    all.filter((one) => one.severity === severity).length;
  const totals = { errors: report.errors - joined('error'), warnings: report.warnings - joined('warning') };
  return [
    ...lines,
    ...shared.map(show),
    ...formatKeys(report),
    paint[STATUS[report.status]](formatSummary({ ...report, ...totals })),
  ];
}

/**
 * A server that cannot be reached has one fault, however many zones it serves. Where several subjects have such a
 * finding for one address, `shared` has it once, with the zones listed. `own` has all other findings.
 */
function joinServerFindings(findings: readonly Finding[]): { own: Finding[]; shared: Finding[] } {
  const byServer = new Map<string, Finding[]>();
  for (const finding of findings) {
    const [server] = finding.servers ?? [];
    const key = `${finding.code} ${server?.address}`;
    if (server && SERVER_FAULTS.includes(finding.code) && !byServer.get(key)?.push(finding))
      byServer.set(key, [finding]);
  }
  const groups = [...byServer.values()].filter((group) => group.length > 1);
  const joined = new Set(groups.flat());
  const shared = groups.map((group) => {
    const zones = [...new Set(group.map(({ name }) => name))];
    const message = `${group[0]!.message}. This affects ${countOf(zones.length, 'zone')}: ${zones.join(', ')}`;
    return { ...group[0]!, message, file: undefined, line: undefined };
  });
  return { own: findings.filter((finding) => !joined.has(finding)), shared };
}
