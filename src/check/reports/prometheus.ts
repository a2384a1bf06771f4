/** Prometheus's text format, as the node exporter's textfile collector reads it. */
import { printable } from '../../base/text.js';
import type { CheckReport, CheckStatus, Finding } from '../findings.js';

const STATUSES: readonly CheckStatus[] = ['passed', 'failed', 'incomplete'];

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [Labels, number];

interface Measured {
  readonly labels: Labels;
  readonly status: CheckStatus;
  readonly validUntil: string | null;
}

function gauge(name: string, help: string, samples: readonly Sample[]): string[] {
  if (samples.length === 0) return [];
  // The same resolver may be named twice, and Prometheus refuses a series that is repeated.
  const series = samples.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([key, text]) => `${key}="${printable(text).replace(/["\\]/g, '\\$&')}"`);
    return [`dnsproof_${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''}`, value] as const;
  });
  const lines = [...new Map(series)].map((sample) => sample.join(' '));
  return [`# HELP dnsproof_${name} ${help}`, `# TYPE dnsproof_${name} gauge`, ...lines];
}

function describe(kind: string, what: string, all: readonly Measured[], now: number): string[] {
  const statuses = all.flatMap(({ labels, status }) =>
    STATUSES.map((one): Sample => [{ ...labels, status: one }, Number(one === status)]),
  );
  const expiries = all.flatMap(({ labels, validUntil }): Sample[] =>
    validUntil === null ? [] : [[labels, Date.parse(validUntil) / 1000]],
  );
  const left = expiries.map(([labels, time]): Sample => [labels, time - now]);
  return [
    ...gauge(`${kind}_status`, `1 for the status that ${what} has, and 0 for the others.`, statuses),
    ...gauge(`${kind}_seconds_left`, `Seconds until the first signature of ${what} expires.`, left),
    ...gauge(`${kind}_expiry_timestamp_seconds`, `When the first signature of ${what} expires.`, expiries),
  ];
}

/** Prometheus refuses two series with the same labels, so findings that share them are counted in one. */
function countFindings(findings: readonly Finding[]): Sample[] {
  const samples = new Map<string, Sample>();
  for (const { subject, code, severity } of findings) {
    const key = `${code} ${severity} ${subject}`;
    samples.set(key, [{ subject, code, severity }, (samples.get(key)?.[1] ?? 0) + 1]);
  }
  return [...samples.values()];
}

export function formatPrometheus({ at, checked, findings, errors, warnings }: CheckReport): string[] {
  const now = Date.parse(at) / 1000;
  const subjects = checked.map((one) => ({ ...one, labels: { subject: one.subject } }));
  const servers = checked.flatMap(({ subject, servers = [] }) =>
    servers.map((one) => ({ ...one, labels: { subject, server: one.name, address: one.address } })),
  );
  const resolvers = checked.flatMap(({ subject, resolvers = [] }) =>
    resolvers.map((one) => ({ ...one, labels: { subject, resolver: one.label } })),
  );
  const serials = servers.flatMap(({ labels, serial }): Sample[] => (serial === null ? [] : [[labels, serial]]));
  return [
    ...describe('check', 'a name or zone', subjects, now),
    ...describe('resolver', 'a name at one resolver', resolvers, now),
    ...describe('server', 'a name server', servers, now),
    ...gauge('server_serial', 'The SOA serial that a name server gives.', serials),
    ...gauge(
      'finding',
      'The findings that are listed for a name or zone, by code and severity.',
      countFindings(findings),
    ),
    ...gauge('findings', 'Findings, by severity.', [
      [{ severity: 'error' }, errors],
      [{ severity: 'warning' }, warnings],
    ]),
    ...gauge('last_check_timestamp_seconds', 'When the check was made.', [[{}, now]]),
  ];
}
