import { execFileSync } from 'node:child_process';
import { afterAll, expect, test } from 'vitest';
import { recordDs } from '../../dist/check/index.js';
import { dnsproof } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { findProgram, scratch } from '../support/paths.js';
import { makeKey, records, toText } from '../support/signer.js';
import { HEAD, KSK, keyed, ZSK } from './support.js';

const NEW = makeKey('z.test.');
const make = (list) => recordDs({ content: toText(list) });
const cds = toText([NEW.ds()]).replace(' DS ', ' CDS ');

test.each([
  ['a zone-signing key', [ZSK.record], `has no usable key-signing key, only key ${ZSK.keyTag}`],
  ['an unsigned zone', records(HEAD, 'z.test.'), 'has no DNSKEY record'],
])('%s is refused', async (_, list, cause) => {
  await expect(make(list)).rejects.toMatchObject({ code: 'no-ksk', message: expect.stringContaining(cause) });
});

test.each([
  ['a zone', keyed(), [KSK], []],
  ['a key file', [KSK.record], [KSK], []],
  ['a zone in a rollover', keyed({ entry: [KSK, NEW], text: cds }), [KSK, NEW], ['cds-mismatch']],
  ['a zone with an idle key', keyed({ publish: [KSK, ZSK, NEW] }), [KSK, NEW], ['keys-not-self-signed']],
  ['a zone with a revoked key', keyed({ entry: [KSK, makeKey('z.test.', { flags: 385 })] }), [KSK], []],
  ['a zone with no SEP flag', keyed({ entry: [ZSK] }), [ZSK], []],
  ['a zone with a key below its apex', keyed({ text: toText([makeKey('a.z.test.').record]) }), [KSK], []],
  ['a zone before it is signed', [...records(HEAD, 'z.test.'), KSK.record], [KSK], ['unsigned']],
])('%s', async (_, list, keys, codes) => {
  const { records: made, warnings } = await make(list);
  const texts = (all) => toText(all).trim().split('\n').sort();
  expect(texts(made.flatMap(({ line }) => records(line)))).toEqual(texts(keys.map((key) => key.ds())));
  expect(warnings.map(({ code }) => code)).toEqual(codes);
});

test('the command prints the record alone on stdout, and the form’s fields on stderr', async () => {
  const { code, stdout, stderr } = await dnsproof(['record', 'ds', '-'], { input: toText(keyed()) });
  expect([code, stdout]).toEqual([0, expect.stringMatching(`^z.test. IN DS ${KSK.keyTag} 13 2 [0-9A-F]{64}\n$`)]);
  expect(stderr).toContain(`key tag:     ${KSK.keyTag}`);
});

const { path, remove } = scratch();
afterAll(remove);

describeWith(['dnssec-keygen', 'dnssec-dsfromkey'], 'BIND’s key files', () => {
  const run = (program, ...args) => execFileSync(findProgram(program), args, { cwd: path(), encoding: 'utf8' });

  test.each(['ECDSAP256SHA256', 'RSASHA256', 'ED25519'])('%s gives the DS that BIND does', async (algorithm) => {
    const stem = path(run('dnssec-keygen', '-q', '-a', algorithm, '-f', 'KSK', 'z.test').trim());
    expect((await dnsproof(['record', 'ds', `${stem}.key`])).stdout).toBe(run('dnssec-dsfromkey', '-2', `${stem}.key`));
    const refused = await dnsproof(['record', 'ds', `${stem}.private`]);
    expect(refused).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('this is a private key') });
  });
});
