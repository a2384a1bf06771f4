import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { checkNames, formatReport } from '../../dist/check/index.js';
import { createZoneResolver } from '../../dist/transport/index.js';
import { describeWith } from '../support/needs.js';
import { findProgram, ROOT, scratch } from '../support/paths.js';
import { toText } from '../support/signer.js';
import { anchorsOf, BODY, DAY, KEY, NOW, signed } from './support.js';

function resolver(label, text) {
  const { query, close } = createZoneResolver([text]);
  return { label, query, close };
}

const fresh = resolver('fresh', toText(signed(BODY, { nsec3: { salt: 'ab' }, expiration: NOW + 40 * DAY })));
const stale = resolver('stale', toText(signed(BODY, { expiration: NOW + 30 * DAY })).replace('"first"', '"forged"'));
const names = [
  { name: 'b.z.test', type: 'A' },
  { name: 'a.z.test', type: 'TXT' },
];
const report = await checkNames(names, { source: [fresh, stale, stale], anchors: anchorsOf(KEY.ds()) });
const metrics = formatReport(report, 'prometheus');

test('there are series for each finding and each resolver, and expiry times are absolute', () => {
  expect(metrics.split('\n')).toEqual(
    expect.arrayContaining([
      'dnsproof_finding{subject="a.z.test. TXT",code="bad-signature",severity="error"} 1',
      'dnsproof_finding{subject="b.z.test. A",code="nsec3-salt",severity="warning"} 1',
      'dnsproof_resolver_status{subject="a.z.test. TXT",resolver="fresh",status="passed"} 1',
      'dnsproof_resolver_status{subject="a.z.test. TXT",resolver="stale",status="failed"} 1',
      `dnsproof_resolver_expiry_timestamp_seconds{subject="b.z.test. A",resolver="fresh"} ${NOW + 40 * DAY}`,
      `dnsproof_check_expiry_timestamp_seconds{subject="b.z.test. A"} ${NOW + 30 * DAY}`,
    ]),
  );
});

test('no series is repeated, though a resolver is named twice', () => {
  const series = metrics.match(/^dnsproof.* /gm);
  expect(series).toEqual([...new Set(series)]);
});

const { path, remove } = scratch();
afterAll(remove);

describeWith(['promtool'], 'promtool', () => {
  const promtool = (args, input) => {
    const { status, stdout, stderr } = spawnSync(findProgram('promtool'), args, { input, encoding: 'utf8' });
    return status === 0 ? 'ok' : stdout + stderr;
  };
  const rules = join(ROOT, 'examples', 'alerts.yml');

  test('accepts the metrics and the example rules', () => {
    expect([promtool(['check', 'metrics'], metrics), promtool(['check', 'rules', rules])]).toEqual(['ok', 'ok']);
  });

  test('sees each example rule fire on these metrics, and not before its time', () => {
    // promtool's clock starts at 0, so the times are moved to make the signatures expire 14 hours from then.
    const shift = (series) =>
      /expiry_timestamp/.test(series) ? NOW + 30 * DAY - 14 * 3600 : /timestamp/.test(series) ? NOW : 0;
    const incomplete = {
      ...report,
      checked: [...report.checked, { subject: 'x', status: 'incomplete', validUntil: null }],
      findings: [...report.findings, { subject: 'x', code: 'ds-changed', severity: 'notice' }],
    };
    const samples = [...formatReport(incomplete, 'prometheus').matchAll(/^(dnsproof.*) (\S+)$/gm)];
    const firing = (eval_time, alerts) => ({
      eval_time,
      expr: 'group by (alertname) (ALERTS{alertstate="firing"})',
      exp_samples: alerts.map((alert) => ({ labels: `{alertname="Dnssec${alert}"}`, value: 1 })),
    });
    const unitTest = {
      interval: '1m',
      input_series: samples.map(([, series, value]) => ({ series, values: `${value - shift(series)}+0x200` })),
      promql_expr_test: [
        firing('30m', ['Error', 'DelegationChanged']),
        firing('3h', [
          'Error',
          'DelegationChanged',
          'Warning',
          'SignatureExpiring',
          'CheckIncomplete',
          'CheckNotRunning',
        ]),
      ],
    };
    writeFileSync(path('test.yml'), JSON.stringify({ rule_files: [rules], tests: [unitTest] }));
    expect(promtool(['test', 'rules', path('test.yml')])).toBe('ok');
  });
});
