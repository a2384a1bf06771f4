import { afterAll, beforeAll, expect, test } from 'vitest';
import { recordHrn } from '../../src/protocols/bip353/index.ts';
import { recordDnslink } from '../../src/protocols/dnslink/record.ts';
import { recordWallet } from '../../src/protocols/wallet/index.ts';
import { CID } from '../check/support.js';
import { dnsproof } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { ADDRESS, BITCOIN, ETHER, invoice, offer, segwit, silentAddress } from '../support/payments.js';
import { SIGNER_PROGRAMS, signZones } from '../support/servers.js';
import { runShell } from '../support/shell.js';

const URI = `bitcoin:${ADDRESS}`;
const LONG = `${URI}?label=Tom's;(shop)&sp=${silentAddress()}&lno=${offer({ 10: 'x'.repeat(200) })}`;
const IDS = [`${BITCOIN}:${ADDRESS}`, `eip155:1:${ETHER}`];
const SIGNET = `bitcoin:${segwit('tb', 0, Buffer.alloc(20))}`;
const ODD_PATH = `/ipfs/${CID}/a "b";\\c's`;
const record = (...args) => dnsproof(['record', ...args]);

describeWith([...SIGNER_PROGRAMS, 'bash'], 'records signed by BIND', () => {
  const cases = [
    [['hrn', '₿Bücher@a.test', LONG], ['resolve-hrn', 'bücher@a.test'], [LONG]],
    [['hrn', '*@sub.a.test', URI, '--origin', 'a.test'], ['resolve-hrn', 'bob@sub.a.test'], [URI]],
    [
      ['hrn', 'a;b@a.test', SIGNET, '--network', 'signet'],
      ['resolve-hrn', 'a;b@a.test', '--network', 'signet'],
      [SIGNET],
    ],
    [['wallet', 'a.test', ...IDS, `caip10:${IDS[1]}`], ['resolve-wallet', 'a.test'], IDS],
    [['wallet', 'b.test', ...IDS, '--type', 'WALLET'], ['resolve-wallet', 'b.test'], IDS],
    [['dnslink', 'a.test', ODD_PATH], ['resolve-dnslink', 'a.test'], [ODD_PATH]],
    [['dnslink', 'b.test', CID], ['resolve-dnslink', 'b.test'], [`/ipfs/${CID}`]],
    [['dnslink', 'www.b.test', 'ipns://b.test'], ['resolve-dnslink', 'www.b.test'], [`/ipfs/${CID}`]],
  ].map(([make, resolve, values], index) => ({ make, resolve, values, index }));
  let made;
  let zones;
  beforeAll(async () => {
    made = await Promise.all(cases.map(({ make }) => record(...make)));
    const textOf = (zone) => made.flatMap(({ stdout }) => (stdout.includes(`${zone} 300 IN`) ? stdout : [])).join('');
    zones = signZones({ '.': '', 'a.test.': textOf('a.test.'), 'b.test.': textOf('b.test.') });
  });
  afterAll(() => zones?.remove());

  test.each(cases)(
    '$make.0 $make.1 resolves, and passes the check that it names',
    async ({ resolve, values, index }) => {
      const flags = ['--zone', zones.folder, '--anchor', zones.anchorFile];
      expect(await dnsproof([...resolve, ...flags])).toMatchObject({ code: 0, stdout: `${values.join('\n')}\n` });
      const [, command] = /run:\n {2}(.*)/.exec(made[index].stderr);
      const checked = await runShell('bash', ['-c', `${command} --strict "$@"`, 'bash', ...flags]);
      expect(checked.code, checked.stdout + checked.stderr).toBe(0);
    },
  );
});

test('splits a value at 255 bytes, and gives it whole for a web form', async () => {
  const { stdout, stderr } = await record(
    'hrn',
    'alice@pay.example.com',
    LONG,
    '--origin',
    'example.com',
    '--ttl',
    '10m',
  );
  const strings = LONG.match(/.{1,255}/g).map((part) => `"${part}"`);
  expect(strings).toHaveLength(3);
  expect(stdout).toBe(`alice.user._bitcoin-payment.pay.example.com. 600 IN TXT ${strings.join(' ')}\n`);
  for (const line of [
    'name:  alice.user._bitcoin-payment.pay',
    `value: ${LONG}`,
    'dnsproof check alice@pay.example.com',
  ])
    expect(stderr).toContain(`  ${line}\n`);
});

test('gives as JSON what the library gives', async () => {
  for (const [args, publication] of [
    [['hrn', 'a@a.test', URI], recordHrn('a@a.test', URI)],
    [['wallet', 'a.test', ...IDS], recordWallet('a.test', IDS)],
    [['dnslink', '_dnslink.a.test', `ipfs://${CID}`], recordDnslink('a.test', `/ipfs/${CID}`)],
  ]) {
    expect((await record(...args, '--json')).json()).toEqual({
      ...publication,
      command: expect.stringContaining('dnsproof check'),
    });
  }
  expect(recordWallet('a.test', IDS).records[0]).toMatchObject({ name: 'a.test.', host: '@', type: 'TXT' });
});

test('prints no record for a value that would not resolve', async () => {
  expect(await record('hrn', 'a@a.test', `bitcoin:${silentAddress()}`)).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(`bitcoin:?sp=${silentAddress()}`),
  });
  for (const [make, code] of [
    [() => recordHrn('a@a.test', `${URI}x`), 'bad-address'],
    [() => recordHrn('a@a.test', SIGNET), 'wrong-network'],
    [() => recordHrn('a@a.test', `${URI}?label=ü\n@ A 192.0.2.1`), 'bad-uri'],
    [() => recordHrn('a@a.test', `bitcoin:?lno=${offer({ 14: 1e9 })}`), 'offer-expired'],
    [() => recordHrn('a@a.test', ''), 'no-payment-record'],
    [() => recordHrn('a@a.test', `${URI}?label=${'x'.repeat(50_000)}`), 'input-too-large'],
    [() => recordHrn('a.test', URI), 'bad-hrn'],
    [() => recordHrn('a@a.test', URI, { origin: 'b.test' }), 'bad-origin'],
    [() => recordHrn('a@a.test', URI, { ttl: 0.5 }), 'bad-ttl'],
    [() => recordWallet('a.test', [IDS[0], IDS[1].replace('aA', 'Aa')]), 'bad-checksum'],
    [() => recordWallet('a.test', [ETHER]), 'bad-account'],
    [() => recordWallet('a.test', []), 'bad-argument'],
    [() => recordDnslink('a.test', `/ipfs/${CID.slice(0, -3)}`), 'bad-path'],
    [() => recordDnslink('a.test', '/other/x'), 'bad-path'],
    [() => recordDnslink('a.test', '/ipns/A.test'), 'dnslink-loop'],
    [() => recordDnslink('a.test/x', CID), 'bad-name'],
  ]) {
    expect(make, code).toThrow(expect.objectContaining({ code }));
  }
});

test('gives the warnings that check would give', () => {
  const codes = ({ warnings }) => warnings.map(({ code }) => code);
  const fresh = invoice('lnbc', { time: Math.floor(Date.now() / 1000) });
  expect(codes(recordHrn('a@a.test', `${URI}?lightning=${fresh}`, { ttl: 86_400 }))).toEqual([
    'invoice-expiring',
    'invoice-in-dns',
    'address-reuse',
  ]);
  expect(codes(recordWallet('www.a.test', [`eip115:1:${ETHER}`], { origin: 'a.test' }))).toEqual([
    'unknown-namespace',
    'not-at-apex',
  ]);
});

test('is a group of commands, as serve is', async () => {
  expect((await dnsproof(['--help'])).stdout).toMatch(
    /\n {2}record +Make .*: hrn, wallet, dnslink,.*\n {2}serve +Run a server: proofs, /s,
  );
  expect((await dnsproof(['completions', 'bash'])).stdout).toContain(
    '"record|0") offer="hrn wallet dnslink ds tlsa sshfp openpgpkey help"',
  );
  expect(await record('walet')).toMatchObject({ code: 2, stderr: expect.stringContaining('Did you mean wallet') });
});
