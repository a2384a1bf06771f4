import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { checkZones } from '../../dist/check/index.js';
import { dnsproof } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { findProgram, scratch, shared } from '../support/paths.js';
import { ALL_RECORDS, COMMON_RECORDS, LDNS_RECORDS, sampleZone } from '../support/record-samples.js';
import { SERVER_PROGRAMS, SIGNER_PROGRAMS, signZones, startServers } from '../support/servers.js';
import { hashName } from '../support/signer.js';
import { BODY, codes } from './support.js';

const { path, remove } = scratch();
afterAll(remove);

const run = (program, ...args) =>
  execFileSync(findProgram(program), args, { cwd: path(), encoding: 'utf8', stdio: 'pipe' }).trim();
const errorsIn = async (content) => {
  const { findings } = await checkZones([{ content }]);
  return codes({ findings: findings.filter(({ severity }) => severity === 'error') });
};

function signWithBind(origin, options) {
  const zones = signZones({ [origin]: options });
  const text = readFileSync(join(zones.folder, `${origin}zone`), 'utf8');
  zones.remove();
  return text;
}

describeWith([...SIGNER_PROGRAMS, 'dnssec-verify'], 'against dnssec-verify', () => {
  const judge = async (text) => {
    writeFileSync(path('z.zone'), text);
    const { status } = spawnSync(findProgram('dnssec-verify'), ['-o', 'z.test', path('z.zone')]);
    return { bind: status === 0 ? 'passed' : 'failed', errors: await errorsIn(text) };
  };
  const dropLines = (text, ...owners) =>
    text.replace(/^.*\n/gm, (line) => (owners.some((owner) => line.toLowerCase().startsWith(owner)) ? '' : line));

  describe.each([
    ['NSEC', {}],
    ['NSEC3', { nsec3: true }],
    ['opt-out', { optOut: true }],
  ])('%s', (chain, options) => {
    const sign = (...signArgs) => signWithBind('z.test.', { text: BODY, ...options, signArgs });
    let zone = '';
    beforeAll(() => {
      zone = sign('-O', 'full');
    });

    test('both pass a sound zone', async () => {
      for (const text of [zone, sign()]) expect(await judge(text)).toEqual({ bind: 'passed', errors: [] });
    });

    test('both catch an edited record', async () => {
      expect(await judge(zone.replace('192.0.2.2', '192.0.2.9'))).toEqual({
        bind: 'failed',
        errors: ['bad-signature'],
      });
    });

    test('both catch an unsigned record at a name that exists', async () => {
      const errors = ['missing-signature', 'wrong-bitmap'];
      expect(await judge(`${zone}a.z.test. 60 IN A 192.0.2.9\n`)).toEqual({ bind: 'failed', errors });
    });

    test('both catch an unsigned record at a new name', async () => {
      const errors = [...(chain === 'NSEC' ? ['broken-nsec-chain'] : []), 'missing-nsec', 'missing-signature'];
      expect(await judge(`${zone}new.z.test. 60 IN A 192.0.2.9\n`)).toEqual({ bind: 'failed', errors });
    });

    test('both catch a removed name', async () => {
      const errors = [chain === 'NSEC' ? 'broken-nsec-chain' : 'extra-nsec'];
      expect(await judge(dropLines(zone, 'victim.'))).toEqual({ bind: 'failed', errors });
      const whole = dropLines(zone, 'victim.', hashName('victim.z.test.', { salt: 'c0ffee' }));
      expect(await judge(whole)).toEqual({ bind: 'failed', errors: ['broken-nsec-chain'] });
    });

    test('both catch expired signatures', async () => {
      const expired = sign('-P', '-s', '20200101000000', '-e', '20200201000000');
      expect(await judge(expired)).toEqual({ bind: 'failed', errors: ['signature-expired'] });
    });
  });

  test('every record type, as BIND signs it', async () => {
    const text = ALL_RECORDS.map((record, i) => `R${i} ${record}`).join('\n');
    expect(await errorsIn(signWithBind('types.test.', { text }))).toEqual([]);
  });
});

describeWith(['ldns-keygen', 'ldns-signzone'], 'zones signed by ldns', () => {
  test.each([[[]], [['-n']], [['-n', '-p', '-b']]])('every type that it knows, with flags %j', async (flags) => {
    writeFileSync(path('ldns.zone'), sampleZone([...COMMON_RECORDS, ...LDNS_RECORDS]) + BODY);
    const key = run('ldns-keygen', '-a', 'ECDSAP256SHA256', '-k', 'types.test');
    run('ldns-signzone', ...flags, 'ldns.zone', key);
    expect(await errorsIn(readFileSync(path('ldns.zone.signed')))).toEqual([]);
  });
});

describeWith(['kzonesign'], 'zones signed by Knot', () => {
  test.each(['nsec3: off', 'nsec3: on', 'nsec3: on\n    nsec3-opt-out: on'])('with %j', async (denial) => {
    writeFileSync(path('knot.zone'), sampleZone(COMMON_RECORDS) + BODY);
    const config = [
      `database:\n  storage: "${path()}"`,
      `policy:\n  - id: p\n    ${denial}`,
      `zone:\n  - domain: types.test\n    file: "${path('knot.zone')}"\n    dnssec-signing: on\n    dnssec-policy: p\n`,
    ];
    writeFileSync(path('knot.conf'), config.join('\n'));
    run('kzonesign', '-c', 'knot.conf', 'types.test');
    const text = readFileSync(path('knot.zone'), 'utf8');
    expect(await errorsIn(text)).toEqual([]);
    expect(await errorsIn(text.replace('"first"', '"forged"'))).toEqual(['bad-signature']);
  });
});

describeWith(['shared', ...SERVER_PROGRAMS], 'the lab, live', () => {
  const EXPECTED = {
    'p256.test.': ['passed'],
    'collide.test.': ['passed'],
    'ed448.test.': ['passed'],
    'kid.nsec3.test.': ['passed'],
    'rollover.test.': ['passed', 'sha1-ds', 'sha1-key'],
    'sha1ds.test.': ['passed', 'sha1-ds'],
    'test.': ['passed', 'short-key'],
    'nsec3.test.': ['passed', 'nsec3-iterations', 'nsec3-salt'],
    'optout.test.': ['passed', 'nsec3-opt-out'],
    'iterations.test.': ['passed', 'nsec3-iterations'],
    'expired.test.': ['failed', 'signature-expired'],
    'wrongds.test.': ['failed', 'ds-mismatch'],
    'weak.test.': ['failed', 'weak-key'],
    'rsasha1.test.': ['failed', 'sha1-ds', 'unsigned'],
    'unsigned.test.': ['failed', 'unsigned'],
  };

  test('BIND and Unbound agree, and each zone has its own findings', async () => {
    const { bind, unbound, stop } = await startServers(shared('lab', 'zones'));
    const flags = ['--anchor', shared('lab', 'zones', 'root.ds'), '--at', '2027-01-01', '--json'];
    const result = await dnsproof(['check', ...Object.keys(EXPECTED), '-r', bind.udp, '-r', unbound.tcp, ...flags]);
    await stop();
    const { checked, findings } = result.json();
    const seen = checked.map(({ subject, status }) => [
      subject.split(' ')[0],
      [status, ...codes({ findings: findings.filter((finding) => finding.subject === subject) })],
    ]);
    expect(Object.fromEntries(seen)).toEqual(EXPECTED);
    expect(result.code).toBe(1);
  });
});
