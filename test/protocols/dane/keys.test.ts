// SSHFP and OPENPGPKEY, with no server.
import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseAnchors, savedProof } from '../../../src/index.ts';
import { checkSshfp, recordOpenpgpkey, recordSshfp, resolveOpenpgpkey } from '../../../src/protocols/dane/index.ts';
import { createZoneResolver } from '../../../src/transport/index.ts';
import { dnsproof } from '../../support/cli.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../../support/fuzz.js';
import { ROOT } from '../../support/paths.js';
import { toText } from '../../support/signer.js';
import { signZone } from './world.js';

function world(text) {
  const { zones, anchor, flags, remove } = signZone(text);
  onTestFinished(remove);
  return { flags, source: createZoneResolver(Object.values(zones).map(toText)), anchors: parseAnchors(anchor) };
}
const gist = ({ status, reason, warnings }) =>
  [status, reason?.code, ...warnings.map(({ code }) => code)].filter(Boolean).join(' ');

describe('SSHFP', () => {
  const makeBlob = () => Buffer.concat([Buffer.from('\0\0\0\x0bssh-ed25519\0\0\0\x20'), randomBytes(32)]);
  const [own, old] = [makeBlob(), makeBlob()];
  const key = `ssh-ed25519 ${own.toString('base64')}`;
  const record = (blob, type, algorithm = 4) =>
    `ssh SSHFP ${algorithm} ${type} ${createHash(type === 1 ? 'sha1' : 'sha256')
      .update(blob)
      .digest('hex')}\n`;

  test.each([
    ['SHA-256', 'secure', record(own, 2)],
    ['SHA-1 alone', 'secure', record(own, 1)],
    ['SHA-1 beside a stale SHA-256', 'refused stale-digest', record(own, 1) + record(old, 2)],
    ['SHA-256 beside a stale SHA-1', 'secure openssh-would-refuse', record(own, 2) + record(old, 1)],
    ['old and new records together', 'secure openssh-would-refuse', record(own, 2) + record(old, 2)],
    ['an unknown fingerprint type beside it', 'secure openssh-would-refuse', record(own, 2) + record(own, 3)],
    ['another key', 'refused key-changed', record(old, 2)],
    ['the wrong algorithm', 'refused key-not-listed', record(own, 2, 1)],
    ['a short fingerprint', 'nodata no-usable-record unusable-record', 'ssh SSHFP 4 2 abcd'],
    ['no record', 'nodata no-sshfp', 'ssh A 127.0.0.1'],
  ])('%s gives %s', async (_, expected, text) => {
    const result = await checkSshfp('ssh.dane.test', { ...world(text), key });
    expect(gist(result)).toBe(expected);
    expect(result.knownHosts).toEqual(expected.startsWith('secure') ? [`ssh.dane.test ${key}`] : []);
  });

  test('a known_hosts line has the host as ssh looks it up', async () => {
    const options = { ...world(`${record(own, 2)}alias CNAME ssh`), key };
    const hostOf = async (target) => (await checkSshfp(target, options)).knownHosts[0].split(' ')[0];
    expect(await Promise.all(['Alias.dane.test:22', 'ssh.dane.test.:2222', '[ssh.dane.test]:23'].map(hostOf))).toEqual([
      'alias.dane.test',
      '[ssh.dane.test.]:2222',
      '[ssh.dane.test]:23',
    ]);
  });

  test('without ssh-keyscan, the command says what to install', async () => {
    const { flags } = world(`ssh A 127.0.0.1\n${record(own, 2)}`);
    const { code, stderr } = await dnsproof(['sshfp', 'ssh.dane.test:1', ...flags], { env: { PATH: flags[1] } });
    expect([code, stderr]).toEqual([2, expect.stringContaining('needs ssh-keyscan')]);
  });

  test('keys are read as people save them, and damage is named', () => {
    const expected = record(own, 2).slice(10, -1);
    const forms = [`# a comment\r\n${key} r\xe9mi\r\n`, `ssh.dane.test,127.0.0.1 ${key}\n${key}`];
    for (const form of [...forms.map((text) => Buffer.from(text, 'latin1')), Buffer.from(`\ufeff${key}`, 'utf16le')]) {
      expect(recordSshfp('ssh.dane.test', form).records.map(({ value }) => value)).toEqual([expected]);
    }
    expect(() => recordSshfp('ssh.dane.test', `\n${key.slice(0, -4)}`)).toThrow('line 2 holds no whole SSH public key');
    expect(() => recordSshfp('ssh.dane.test', `@revoked * ${key}`)).toThrow('revoked');
  });
});

describe('OPENPGPKEY', () => {
  const armored = readFileSync(join(ROOT, 'examples/dane/alice.asc'), 'utf8');
  const packet = (tag, body) => Buffer.concat([Buffer.from([0xc0 | tag, body.length]), Buffer.from(body)]);
  const keyFor = (userId, tag = 6) => Buffer.concat([packet(tag, [4, ...randomBytes(40)]), packet(13, userId)]);
  const ownerOf = (localPart) => `${createHash('sha256').update(localPart).digest('hex').slice(0, 56)}._openpgpkey`;
  const record = (localPart, bytes) => `${ownerOf(localPart)} OPENPGPKEY ${bytes.toString('base64')}\n`;

  test('the owner name is that of RFC 7929 section 3', () => {
    const names = (email) => recordOpenpgpkey(email, armored).records.map(({ name }) => name);
    const hugh = 'c93f1e400f26708f98cb19d936620da35eec8f72e57f9eec01c1afd6._openpgpkey.example.com.';
    for (const email of ['hugh@Example.com', '"hu\\gh"@example.com', 'Hugh <hugh@example.com>'])
      expect(names(email)).toEqual([hugh]);
    expect(names('Hugh@example.com')).toEqual([`${ownerOf('Hugh')}.example.com.`, hugh]);
    expect(names('hugh (home) . smith@example.com')).toEqual([`${ownerOf('hugh.smith')}.example.com.`]);
    expect(names('hugh.(home)smith@example.com')).toEqual([`${ownerOf('hugh.smith')}.example.com.`]);
    for (const email of ['hugh smith@example.com', '(hugh)@example.com', 'hu(gh@example.com'])
      expect(() => names(email)).toThrow('not an email address');
    expect(names('e\u0301@example.com')).toEqual([`${ownerOf('\xe9')}.example.com.`]);
  });

  test('the local part is tried as written, and then in lower case', async () => {
    const [upper, lower] = [keyFor('Upper <Bob@dane.test>'), keyFor('Lower <bob@dane.test>')];
    const options = world(record('Bob', upper) + record('bob', lower));
    expect(await resolveOpenpgpkey('Bob@dane.test', options)).toMatchObject({
      keys: [{ userIds: ['Upper <Bob@dane.test>'] }],
      warnings: [],
    });
    const second = await resolveOpenpgpkey('BOB@dane.test', options);
    expect([gist(second), second.email, second.keys[0].userIds]).toEqual([
      'secure lower-case',
      'bob@dane.test',
      ['Lower <bob@dane.test>'],
    ]);
    expect((await resolveOpenpgpkey('BOB@dane.test', { ...options, source: savedProof(second.proof) })).armored).toBe(
      second.armored,
    );
  });

  test.each([
    ['a key for every user', 'secure', record('bob', keyFor('<*@dane.test>'))],
    ['a key for another user', 'refused other-user-id', record('bob', keyFor('<eve@dane.test>'))],
    ['a key for every user of another domain', 'refused other-user-id', record('bob', keyFor('<*@other.test>'))],
    ['a key with a comment after its address', 'secure', record('bob', keyFor('bob@dane.test (work)'))],
    [
      'two keys in one record',
      'refused unusable-record',
      record('bob', Buffer.concat([keyFor('bob@dane.test'), keyFor('bob@dane.test')])),
    ],
    [
      'an alias to his key',
      'secure',
      `${ownerOf('bob')} CNAME ${ownerOf('b')}\n${record('b', keyFor('bob@dane.test'))}`,
    ],
    [
      'an alias to another’s key',
      'refused other-user-id',
      `${ownerOf('bob')} CNAME ${ownerOf('b')}\n${record('b', keyFor('b@dane.test'))}`,
    ],
    ['text', 'refused unusable-record', record('bob', Buffer.from('not a key'))],
    ['a secret key', 'refused unusable-record', record('bob', keyFor('bob@dane.test', 5))],
    [
      'junk beside a key',
      'secure unusable-record',
      record('bob', Buffer.from('junk')) + record('bob', keyFor('bob@dane.test')),
    ],
    ['no record', 'nxdomain no-openpgpkey', ''],
  ])('%s gives %s', async (_, expected, text) => {
    const result = await resolveOpenpgpkey('bob@dane.test', world(text));
    expect([gist(result), result.armored !== null]).toEqual([expected, expected.startsWith('secure')]);
  });

  test.each([
    ...[
      'bob@*.test',
      'Bob <b*@dane.test>',
      '<*@*>',
      '<"b*"@dane.test>',
      '<.+@dane.test>',
      '<[a-z]+@dane.test>',
      '(bob|eve)@dane.test',
      'bob@dane.(test|example)',
      '<[^>]+[@.]dane\\.test>$',
    ].map((userId) => [userId, 'refused wildcard-user-id']),
    ...[
      '*@other.test',
      '*Bob* [work] <bob+a?b@other.test>',
      'Bob *',
      'bob@other.test (*)',
      '<bob@[192.0.2.1]>',
      '<"b\\[b"@other.test>',
    ].map((userId) => [userId, 'secure']),
  ])('a further user ID %s gives %s', async (userId, expected) => {
    const key = Buffer.concat([keyFor('bob@dane.test'), packet(13, userId)]);
    expect(gist(await resolveOpenpgpkey('bob@dane.test', world(record('bob', key))))).toBe(expected);
    const warned = recordOpenpgpkey('bob@dane.test', key).warnings.map(({ code }) => code);
    expect(warned).toEqual(expected.split(' ').slice(1));
  });

  test('only the records that may be used are given', async () => {
    const text = ['bob@dane.test', 'eve@dane.test', 'bob@*.test'].map((userId) => record('bob', keyFor(userId)));
    const result = await resolveOpenpgpkey('bob@dane.test', world(text.join('')));
    expect(result.keys.map(({ userIds }) => userIds)).toEqual([['bob@dane.test']]);
    expect(gist(result).split(' ').sort()).toEqual(['other-user-id', 'secure', 'wildcard-user-id']);
  });

  test('an unsigned domain gives no key', async () => {
    const { code, stdout } = await dnsproof(['openpgpkey', 'bob@plain.dane.test', ...world('').flags]);
    expect([code, stdout]).toEqual([4, '']);
  });

  test('a secret key, a keyring or a damaged file is never published', () => {
    const attempt = (key) => () => recordOpenpgpkey('bob@dane.test', key);
    expect(attempt(keyFor('bob@dane.test', 5))).toThrow('secret key');
    expect(attempt(Buffer.concat([keyFor('bob@dane.test'), packet(7, [4])]))).toThrow('secret key');
    expect(attempt(armored + armored.replaceAll('PUBLIC', 'PRIVATE'))).toThrow('secret key');
    expect(attempt(armored + armored)).toThrow('holds 2 keys');
    expect(attempt(armored.replace(/\n=.{4}/, '\n=AAAA'))).toThrow('damaged');
    expect(attempt(armored.slice(0, 200))).toThrow('cut short');
  });

  test(
    'no file makes a reader throw another error',
    () => {
      const samples = [
        armored,
        keyFor('bob@dane.test'),
        readFileSync(join(ROOT, 'examples/dane/ssh_host_ed25519_key.pub')),
      ];
      const readers = [(bytes) => recordOpenpgpkey('a@dane.test', bytes), (bytes) => recordSshfp('dane.test', bytes)];
      return fuzz(
        fc.property(mutated(samples), (bytes) =>
          readers.every((read) => tolerant(() => read(bytes))?.records.length !== 0),
        ),
      );
    },
    FUZZ_TIMEOUT,
  );
});
