import { afterAll, describe, expect, test } from 'vitest';
import { withDigWords } from '../../src/cli/arguments.js';
import { readQuestions } from '../../src/cli/shared/question.js';
import { JOBS } from '../../src/cli/shared/wording.js';
import { COMMANDS } from '../../src/cli/table.js';
import { dnsproof } from '../support/cli.js';
import { quickZones } from '../support/signer.js';

const world = quickZones({
  '.': '1.2.0.192.in-addr.arpa. PTR host.test.',
  'test.': 'host A 192.0.2.1\nhost MX 5 host\nwww CNAME host',
  'u.test.': { unsigned: true, text: 'host A 192.0.2.9\nal.user._bitcoin-payment TXT "bitcoin:x"' },
});
afterAll(() => world.remove());
const anchor = ['--anchor', world.anchorFile];
const run = (line, options) => dnsproof([...line.split(' '), ...world.flags], options);
const jsonLines = ({ stdout }) =>
  stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

describe('dig’s words', () => {
  test.each([
    ['a.test IN MX', 'a.test MX'],
    ['in mx a.test', 'a.test mx'],
    ['a.test A MX b.test', 'a.test A, a.test MX, b.test undefined'],
    ['MX a.test b.test A c.test', 'a.test MX, b.test A, c.test MX'],
    ['mx a', 'mx a'],
    ['in ns', 'in ns'],
    ['NS com', 'com NS'],
    ['a.test TXXT', 'a.test TXXT'],
  ])('%s asks for %s', (words, asked) => {
    expect(readQuestions(words.split(' '), []).map(({ name, type }) => `${name} ${type}`)).toEqual(asked.split(', '));
  });

  test.each([
    ['@127.0.0.1#5353', '127.0.0.1:5353'],
    ['@::1#5353', '[::1]:5353'],
    ['@[::1]#5353', '[::1]:5353'],
    ['@tls://127.0.0.1#name', 'tls://127.0.0.1#name'],
  ])('%s names the source %s', (word, source) => {
    expect(withDigWords(['lookup', word])).toEqual(['lookup', '-r', source]);
  });
});

describe.concurrent('lookup', () => {
  test.each([
    ['-t MX host.test', 0, '5 host.test.\n'],
    ['host.test A MX nope.test', 3, '192.0.2.1\n5 host.test.\n'],
    ['host.u.test', 4, ''],
    ['host.u.test --allow-unsigned', 0, '192.0.2.9\n'],
    ['nope.u.test --allow-unsigned', 4, ''],
    ['al@u.test --allow-unsigned', 4, ''],
    ['host.test CH', 2, ''],
    ['host.test TXXT', 2, ''],
    ['host.test A MX --save-proof unwritten', 2, ''],
    ['host.test -p 53', 2, ''],
  ])('%s exits %i', async (words, code, stdout) => {
    expect(await run(`lookup --short ${words}`)).toMatchObject({ code, stdout });
  });

  test('--batch answers each line in order, and goes on past a bad one', async () => {
    const input = '\uFEFF# names\r\nhost.test IN MX\r\nhost.test TXXT\r\n-x 192.0.2.1\r\n"www.test",A\r\n';
    const result = await run('lookup --batch - --json', { input });
    expect(result.code).toBe(2);
    expect(jsonLines(result).map(({ records, error }) => records?.[0].fields ?? [error.code, error.line])).toEqual([
      { preference: 5, exchange: 'host.test.' },
      ['bad-type', 3],
      { target: 'host.test.' },
      { address: '192.0.2.1' },
    ]);
  });
});

describe.concurrent('verify, on a proof of another type', () => {
  test.each([
    ['host.test', 'MX'],
    ['www.test', 'MX'],
    ['test', 'DNSKEY'],
  ])('says that the proof of %s holds %s', async (name, type) => {
    const input = (await run(`prove ${name} ${type}`)).stdout;
    const { code, stderr } = await dnsproof(['verify', '--name', name, ...anchor], { input });
    expect(code).toBe(1);
    expect(stderr).toMatch(new RegExp(`does hold ${type}.* there`));
    expect(stderr).toContain(`Add --type ${type}`);
  });
});

test('--help lists every command under a job', async () => {
  const { stdout } = await dnsproof(['--help']);
  expect(COMMANDS.filter(({ name }) => !Object.values(JOBS).flat().includes(name.split(' ')[0]))).toEqual([]);
  expect(stdout).toMatch(/Find where to pay:\n {2}resolve-hrn .*\n(?: .*\n)*? {2}resolve-wallet/);
  expect(stdout).not.toContain('Commands:');
});
