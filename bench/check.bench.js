// check --zone against BIND's dnssec-verify, and how it grows with the zone.
import { join } from 'node:path';
import { BIN, findProgram } from '../test/support/paths.js';
import { signZones } from '../test/support/servers.js';
import { execute, peakMegabytes, REPORT_PEAK, race, report } from './measure.js';

/** A P-256 zone of that many names, signed by BIND. */
function makeZone(names, options) {
  const text = Array.from({ length: names }, (_, i) => `host${i} TXT "record ${i}"`).join('\n');
  const { folder, remove } = signZones({ 'big.test.': { text, signArgs: ['-P'], ...options } });
  return { file: join(folder, 'big.test.zone'), remove };
}

const check = ({ file }) => execute(process.execPath, [...REPORT_PEAK, BIN, 'check', '--zone', file]);
const bind = ({ file }) => execute(findProgram('dnssec-verify'), ['-q', '-o', 'big.test', file]);

const zones = [makeZone(10_000), makeZone(10_000, { nsec3: true }), makeZone(100_000)];
const [small, hashed, large] = zones;
try {
  for (const [chain, zone] of Object.entries({ NSEC: small, NSEC3: hashed })) {
    const { ours, theirs } = await race({ ours: () => check(zone), theirs: () => bind(zone) }, { rounds: 5 });
    report(`check --zone, 10,000 names, ${chain}`, ours, 'ms');
    report('dnssec-verify', theirs, 'ms');
    report('check --zone / dnssec-verify', ours / theirs, 'times', { atMost: 1 });
  }

  let peak = 0;
  const checkLarge = () => {
    peak = Math.max(peak, peakMegabytes(check(large).stderr));
  };
  const times = await race({ small: () => check(small), large: checkLarge }, { rounds: 3 });
  report('check --zone, 100,000 names, NSEC', times.large, 'ms');
  report('100,000 names / 10,000 names', times.large / times.small, 'times', { atMost: 11 });
  report('peak memory at 100,000 names', peak, 'MB', { atMost: 600 });
} finally {
  for (const { remove } of zones) remove();
}
