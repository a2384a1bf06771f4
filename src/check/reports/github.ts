/** Workflow commands, which GitHub Actions shows as annotations on the lines that they name. */
import { printable } from '../../base/text.js';
import { type CheckReport, fails } from '../findings.js';
import { formatSummary, messageOf } from './text.js';

const escapeData = (text: string): string => printable(text).replaceAll('%', '%25');
const escapeProperty = (text: string): string => escapeData(text).replaceAll(':', '%3A').replaceAll(',', '%2C');

export function formatGithub(report: CheckReport): string[] {
  const lines = report.findings.map((finding) => {
    const { severity, file, line, code, subject } = finding;
    const path = file?.replaceAll('\\', '/').replace(/^\.\//, '');
    const place = path === undefined ? '' : `file=${escapeProperty(path)},line=${line ?? 1},`;
    const title = escapeProperty(`${code}: ${subject}`);
    return `::${fails(finding, report.strict) ? 'error' : severity} ${place}title=${title}::${escapeData(messageOf(finding))}`;
  });
  return [...lines, formatSummary(report)];
}
