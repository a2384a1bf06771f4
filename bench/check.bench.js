// check --zone beside the faster of Knot's and BIND's checkers, and how it grows with the zone.
import { join } from 'node:path';
import { BIN, findProgram } from '../test/support/paths.js';
import { signZones } from '../test/support/servers.js';
import { execute, peakMegabytes, REPORT_PEAK, race, report } from './measure.js';

const lines = (count, line) => Array.from({ length: count }, (_, i) => line(i)).join('\n');
const hosts = (count) => lines(count, (i) => `host${i} TXT "record ${i}"`);

/** As in a top-level domain: two servers each, a DS for a tenth, and glue for a few. */
const delegations = (count) =>
  lines(count, (i) => {
    const second = i % 50 === 0 ? `ns.domain${i}\nns.domain${i} A 192.0.2.1` : `ns2.host${i % 997}.invalid.`;
    const ds = i % 10 === 0 ? `\ndomain${i} DS 1 13 2 ${String(i).padStart(64, '0')}` : '';
    return `domain${i} NS ns1.host${i % 997}.invalid.\ndomain${i} NS ${second}${ds}`;
  });

/** Has BIND sign a zone, and times check on it beside the `peers`. Gives each one's ms, and check's peak in MB. */
async function measure(zone, peers, rounds) {
  const { folder, remove } = signZones({ 'big.test.': { signArgs: ['-P'], ...zone } });
  const file = join(folder, 'big.test.zone');
  let peak = 0;
  const ours = () => {
    const { stderr } = execute(process.execPath, [...REPORT_PEAK, BIN, 'check', '--zone', file]);
    peak = Math.max(peak, peakMegabytes(stderr));
  };
  const others = Object.entries(peers).map(([program, args]) => [
    program,
    () => execute(findProgram(program), [...args, '-o', 'big.test', file]),
  ]);
  try {
    return { ...(await race({ ours, ...Object.fromEntries(others) }, { rounds })), peak };
  } finally {
    remove();
  }
}

const PEERS = { kzonecheck: ['-d', 'on'], 'dnssec-verify': ['-q'] };

// BIND's RSA keys have 2,048 bits.
for (const [label, algorithm, bound] of [
  ['RSA-2048', 'RSASHA256', { atMost: 2, aim: 1.3 }],
  ['P-256', 'ECDSAP256SHA256', { atMost: 0.9 }],
]) {
  for (const chain of ['NSEC', 'NSEC3']) {
    const { ours, peak, ...theirs } = await measure(
      { text: hosts(40_000), algorithm, nsec3: chain === 'NSEC3' },
      PEERS,
      3,
    );
    report(`check --zone, 40,000 names, ${label}, ${chain}`, ours, 'ms');
    for (const [program, time] of Object.entries(theirs)) report(program, time, 'ms');
    report('check --zone / the faster of them', ours / Math.min(...Object.values(theirs)), 'times', bound);
    report('peak memory', peak, 'MB', { atMost: 200 });
  }
}

const small = await measure({ text: delegations(100_000), optOut: true }, {}, 3);
const large = await measure({ text: delegations(1_000_000), optOut: true }, {}, 1);
report('check --zone, 100,000 delegations, P-256, NSEC3 with opt-out', small.ours, 'ms');
report('a million delegations', large.ours, 'ms');
report('a million / 100,000', large.ours / small.ours, 'times', { atMost: 11 });
report('peak memory at a million', large.peak, 'MB', { atMost: 1000 });
