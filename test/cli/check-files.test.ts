// Zone files as operators have them.
import { mkdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, test } from 'vitest';
import { formatReport } from '../../dist/check/index.js';
import { DAY, HEAD, KEY, keyed, NOW, signed } from '../check/support.js';
import { dnsproof } from '../support/cli.js';
import { scratch } from '../support/paths.js';
import { makeKey, toText } from '../support/signer.js';

const { path, remove } = scratch();
afterAll(remove);

function write(name, content) {
  mkdirSync(dirname(path(name)), { recursive: true });
  writeFileSync(path(name), content);
  return name;
}
async function check(...args) {
  const { code, stdout, stderr } = await dnsproof(['check', ...args], { cwd: path() });
  return [code, stdout + stderr];
}
const says = (code, words) => [code, expect.stringContaining(words)];

const SOUND = toText(signed());
const RELATIVE = SOUND.replace(/(^| )z\.test\./gm, '$1@').replaceAll('.z.test.', '');
const TSIG = 'key.\t0\tANY\tTSIG\thmac-sha256. 1797756000 300 32 c2lnbmF0dXJl 4711 NOERROR 0\n';
const EXPORT = `z.test 3600 IN SOA ns.invalid. dns.invalid. 7 1 1 1 1\nz.test. 60 IN NS ns.invalid.\n`;
const ANCHOR = write('z.ds', toText([KEY.ds()]));

test.each([
  ['packed.zone.gz', gzipSync(SOUND), 0, 'passed z.test.'],
  ['z.test.zone.gz', gzipSync(RELATIVE), 0, 'passed z.test.'],
  ['includes.zone', `$INCLUDE ${write('part.gz', gzipSync(SOUND))}`, 0, 'passed z.test.'],
  ['cut.gz', gzipSync(SOUND).subarray(0, 300), 2, 'damaged or cut short'],
  [
    'bomb.gz',
    Buffer.concat(Array(257).fill(gzipSync(Buffer.alloc(1 << 20)))),
    2,
    'bomb.gz:1: the line is over the limit of 4 MiB',
  ],
  ['transfer.txt', [SOUND, SOUND.split('\n')[0], ''].join(`\n${TSIG}`), 0, 'passed z.test.'],
  ['z.test', RELATIVE, 0, 'passed z.test.'],
  ['signed.zone', RELATIVE, 2, 'signed., does not fit its records. Give the zone’s name with --origin'],
  ['y.test.zone', RELATIVE, 2, 'y.test., does not fit'],
  ['export', `$TTL 60\n${HEAD}`, 2, 'no $ORIGIN comes before it. Give the zone’s name with --origin'],
  ['export.txt', EXPORT, 1, 'z.test. is not signed'],
  ['raw.signed', Buffer.from('00000002000000016b277e98', 'hex'), 2, 'named-compilezone'],
  ['z.jnl', ';BIND LOG V9.2\n\0\0', 2, 'BIND journal'],
  ['alias.zone', `${EXPORT}www 60 AWS ALIAS A lb.invalid. ID false`, 2, 'alias.zone:3: this is a Route 53 alias'],
  ['aname.zone', `${EXPORT}@ 60 IN ANAME lb.invalid.`, 2, 'ANAME is no DNS type'],
  ['pasted.zone', SOUND.replaceAll(' ', '\u00a0'), 2, 'no-break spaces'],
  ['sets.json', '{\n  "ResourceRecordSets": []\n}', 2, 'Route 53'],
])('%s', async (name, content, code, words) => {
  expect(await check('--zone', write(name, content))).toEqual(says(code, words));
});

test('a file over the limit is refused unread, also where it is included', async () => {
  truncateSync(path(write('huge.zone', SOUND)), 2 ** 32);
  const words = 'huge.zone takes the zone over the limit of 4 GiB';
  expect(await check('--zone', 'huge.zone')).toEqual(says(2, words));
  expect(await check('z.test', '--zone', 'huge.zone')).toEqual(says(2, words));
  expect(await check('--zone', write('outer.zone', '$INCLUDE huge.zone'))).toEqual(says(2, `outer.zone:1: ${words}`));
});

test('gzip is read from stdin', async () => {
  const { code, stdout } = await dnsproof(['check', '--zone', '-'], { input: gzipSync(SOUND) });
  expect([code, stdout]).toEqual(says(0, 'passed z.test.'));
});

test('--origin overrules a guess, and fits an export', async () => {
  expect(await check('--zone', write('new.zone', RELATIVE), '--origin', 'z.test')).toEqual(says(0, 'passed z.test.'));
  expect(await check('--zone', write('e.txt', EXPORT), '--origin', 'z.test')).toEqual(says(1, 'failed z.test. ('));
});

test('names are answered from a packed file that is named as its zone', async () => {
  const file = write('live/z.test.gz', gzipSync(RELATIVE));
  expect(await check('z.test', '--zone', file, '--anchor', ANCHOR, '--strict')).toEqual(says(0, 'passed'));
});

describe('a folder', () => {
  test('warns of each zone that it skips, and of no other file', async () => {
    write('mixed/z.test.zone', SOUND);
    write('mixed/notes.txt', 'Raise the SOA serial first.\n');
    write('mixed/Kz.test.key', toText([KEY.record]));
    expect(await check('--zone', 'mixed', '--strict')).toEqual(says(0, '0 warnings'));
    write('mixed/y.test', `$TTL 60\n${HEAD}`);
    write('mixed/x.test.gz', gzipSync(SOUND));
    const [code, output] = await check('--zone', 'mixed', '--strict', '-q');
    expect([code, output.match(/^\S+(?=:1: warning.*skipped-file)/gm)]).toEqual([
      1,
      ['mixed/x.test.gz', 'mixed/y.test'],
    ]);
  });

  test('whose files are all named as their zones is read', async () => {
    write('bare/z.test', RELATIVE);
    expect(await check('--zone', 'bare', '--strict')).toEqual(says(0, 'passed z.test.'));
  });
});

test('--previous names the key that is swapped', async () => {
  const next = makeKey('z.test.', { flags: 256 });
  const flags = ['--previous', write('old.zone', toText(keyed()))];
  const swapped = write('swapped.zone', toText(keyed({ data: [next], head: HEAD.replace(' 1 ', ' 2 ') })));
  expect(await check('--zone', swapped, ...flags)).toEqual(says(1, `only key ${next.keyTag} signs`));
  expect(await check('--zone', 'old.zone', ...flags, '--strict')).toEqual(says(0, 'passed'));
  expect(await check('z.test', '--zone', swapped, ...flags)).toEqual(says(2, '--previous is for'));
});

test('the default rule on expiry names --min-validity, unless that is given', async () => {
  const file = write('soon.zone', toText(signed('', { inception: NOW - 12 * DAY, expiration: NOW + 2 * DAY })));
  expect(await check('--zone', file)).toEqual(says(1, 'set --min-validity'));
  expect(await check('--zone', file, '--min-validity', '3d')).toEqual([1, expect.not.stringContaining('--min-v')]);
});

describe('Prometheus', () => {
  test('a file has the status and the seconds left', async () => {
    const flags = ['--zone', write('p.zone', SOUND), '--at', String(NOW), '--report', 'prometheus', '-o', 'z.prom'];
    expect((await check(...flags))[0]).toBe(0);
    expect(readFileSync(path('z.prom'), 'utf8').match(/^\w.*/gm)).toEqual([
      'dnsproof_check_status{subject="z.test.",status="passed"} 1',
      'dnsproof_check_status{subject="z.test.",status="failed"} 0',
      'dnsproof_check_status{subject="z.test.",status="incomplete"} 0',
      `dnsproof_check_seconds_left{subject="z.test."} ${60 * DAY}`,
      `dnsproof_check_expiry_timestamp_seconds{subject="z.test."} ${NOW + 60 * DAY}`,
      'dnsproof_finding{subject="z.test.",code="link-not-checked",severity="notice"} 1',
      'dnsproof_findings{severity="error"} 0',
      'dnsproof_findings{severity="warning"} 0',
      `dnsproof_last_check_timestamp_seconds ${NOW}`,
    ]);
  });

  test('each server has its own series, and no text leaves its label', () => {
    const server = { name: 'ns.', address: '::1', status: 'failed', validUntil: '2027-01-01T00:01:00Z', serial: 7 };
    const checked = [{ subject: 'a\\"\n', status: 'failed', validUntil: null, servers: [server] }];
    const text = formatReport(
      { at: '2027-01-01T00:00:00Z', errors: 1, warnings: 0, findings: [], checked },
      'prometheus',
    );
    const labels = String.raw`subject="a\\\"\\u{a}",server="ns.",address="::1"`;
    expect(text).toContain(`\ndnsproof_server_status{${labels},status="failed"} 1\n`);
    expect(text).toContain(`\ndnsproof_server_seconds_left{${labels}} 60\n`);
    expect(text).toContain(`\ndnsproof_server_serial{${labels}} 7\n`);
    expect(text).not.toContain('check_seconds_left');
  });
});
