import { escapeXml } from '../../base/text.js';
import { type Checked, type CheckReport, type Finding, fails } from '../findings.js';
import { findingsBySubject, formatFinding, messageOf } from './text.js';

function attributes(values: Readonly<Record<string, string | number | undefined>>): string {
  const given = Object.entries(values).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => ` ${name}="${escapeXml(String(value))}"`).join('');
}

const body = (findings: readonly Finding[]): string => findings.map((one) => escapeXml(formatFinding(one))).join('\n');

/** A test case for each subject. A network failure is JUnit's `error`: the test could not be run. */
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

export function formatJunit(report: CheckReport): string[] {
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
