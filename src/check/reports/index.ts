/** Writes a report for machines: as JUnit XML, GitHub annotations or Prometheus metrics. */
import { usageError } from '../../base/errors.js';
import { escapeXml, printable } from '../../base/text.js';
import { type Checked, type CheckReport, type Finding, fails } from '../findings.js';
import { formatPrometheus } from './prometheus.js';
import { findingsBySubject, formatFinding, formatSummary, formatText, messageOf } from './text.js';

const FORMATS = { text: formatText, junit: formatJunit, github: formatGithub, prometheus: formatPrometheus };

/**
 * Writes a report as text, JUnit XML, GitHub annotations or Prometheus metrics. For JSON, the report is plain data.
 *
 * @example
 * await writeFile('dnssec.xml', formatReport(report, 'junit'));
 */
export function formatReport(report: CheckReport, format: 'text' | 'junit' | 'github' | 'prometheus' = 'text'): string {
  if (!Object.hasOwn(FORMATS, format))
    throw usageError('bad-argument', 'the format must be text, junit, github or prometheus');
  return `${FORMATS[format](report).join('\n')}\n`;
}

function attributes(values: Readonly<Record<string, string | number | undefined>>): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => ` ${name}="${escapeXml(String(value))}"`).join('');
}

const body = (findings: readonly Finding[]): string => findings.map((one) => escapeXml(formatFinding(one))).join('\n');

/** Each subject is one JUnit test case. A network failure is an `error`, which means that the test could not be run. */
function testCase({ subject, status, file, line, zone }: Checked, findings: Finding[], strict: boolean): string[] {
  const causes = findings.filter((one) => (status === 'failed' ? fails(one, strict) : one.code === 'network-failure'));
  const rest = findings.filter((one) => !causes.includes(one));
  const [first] = causes;
  const tag = status === 'failed' ? 'failure' : 'error';
  return [
    `    <testcase${attributes({ classname: zone ? 'dnsproof.zone' : 'dnsproof.name', name: subject, file, line })}>`,
    first && `      <${tag}${attributes({ type: first.code, message: messageOf(first) })}>${body(causes)}</${tag}>`,
    rest[0] && `      <system-out>${body(rest)}</system-out>`,
    '    </testcase>',
  ].filter((text) => text !== undefined);
}

function formatJunit(report: CheckReport): string[] {
  const groups = findingsBySubject(report);
  const count = (wanted: string): number => report.checked.filter(({ status }) => status === wanted).length;
  const totals = { tests: report.checked.length, failures: count('failed'), errors: count('incomplete') };
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes(totals)}>`,
    `  <testsuite${attributes({ name: 'dnsproof check', ...totals })}>`,
    ...report.checked.flatMap((checked) => testCase(checked, groups.get(checked.subject)!, report.strict)),
    '  </testsuite>',
    '</testsuites>',
  ];
}

const escapeData = (text: string): string => printable(text).replaceAll('%', '%25');
const escapeProperty = (text: string): string => escapeData(text).replaceAll(':', '%3A').replaceAll(',', '%2C');

/** Writes workflow commands, which GitHub Actions shows as annotations on the lines that they name. */
function formatGithub(report: CheckReport): string[] {
  const lines = report.findings.map((finding) => {
    const { severity, file, line, code, subject } = finding;
    const path = file?.replaceAll('\\', '/').replace(/^\.\//, '');
    const place = path === undefined ? '' : `file=${escapeProperty(path)},line=${line ?? 1},`;
    const title = escapeProperty(`${code}: ${subject}`);
    return `::${fails(finding, report.strict) ? 'error' : severity} ${place}title=${title}::${escapeData(messageOf(finding))}`;
  });
  return [...lines, formatSummary(report)];
}
