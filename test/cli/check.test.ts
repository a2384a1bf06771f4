import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { formatReport } from '../../dist/check/index.js';
import { BODY, HEAD, KEY, signed } from '../check/support.js';
import { dnsproof, dnsproofLoading } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { findProgram, scratch } from '../support/paths.js';
import { toText } from '../support/signer.js';

const { path, remove } = scratch();
afterAll(remove);

const EXAMPLES = ['--zone', 'examples/zones', '--anchor', 'examples/root.ds'];
const SOUND = toText(signed());
const write = (name, text) => {
  writeFileSync(path(name), text);
  return name;
};
const inScratch = (args, options) => dnsproof(['check', ...args], { cwd: path(), ...options });
const EDITED = write('edited.zone', SOUND.replace('"first"', '"forged"'));

describe('zones', () => {
  test('a sound zone exits 0, and says whether its link was checked', async () => {
    const alone = await inScratch(['--zone', write('z.zone', SOUND), '--strict']);
    expect(alone).toMatchObject({ code: 0, stdout: expect.stringContaining('was not checked'), stderr: '' });
    const linked = await inScratch(['--zone', 'z.zone', '--anchor', write('z.ds', toText([KEY.ds()]))]);
    expect(linked).toMatchObject({ code: 0, stdout: expect.stringContaining('linked to the anchor') });
  });

  test('an error exits 1 with its file and line, and is all that --quiet prints', async () => {
    const { code, stdout } = await inScratch(['--zone', EDITED, '-q']);
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^edited\.zone:3: error: .* \[bad-signature\]\n$/)]);
  });

  test('a warning exits 1 only with --strict', async () => {
    const flags = ['--zone', write('salted.zone', toText(signed(BODY, { nsec3: { salt: 'ab' } })))];
    const runs = [[], ['--strict'], ['--strict', '--ignore', 'nsec3-salt']].map((more) =>
      inScratch([...flags, ...more]),
    );
    expect((await Promise.all(runs)).map(({ code }) => code)).toEqual([0, 1, 0]);
  });

  test('a zone that does not parse exits 2, as JSON if the report is', async () => {
    const result = await inScratch(['--zone', write('bad.zone', `${SOUND}oops`), '--report', 'json']);
    const error = { code: 'bad-zone', file: 'bad.zone', line: SOUND.split('\n').length };
    expect([result.code, result.json()]).toMatchObject([2, { status: 'error', error }]);
  });

  test('a zone comes from stdin, with its origin from --origin or its file’s name', async () => {
    const input = SOUND.replace(/^z\.test\./, '@');
    expect((await inScratch(['--zone', '-'], { input })).stderr).toContain('no $ORIGIN');
    expect((await inScratch(['--zone', '-', '--origin', 'z.test'], { input })).code).toBe(0);
    expect((await inScratch(['--zone', write('db.z.test', input)])).code).toBe(0);
  });

  test('$INCLUDE is followed beside the file, and a finding names the included one', async () => {
    mkdirSync(path('parts'));
    write('parts/a.txt', '\na TXT "forged"');
    const main = write('parts/main.zone', `${SOUND.replace(/^a\.z\.test\. \d+ IN TXT.*/m, '')}$INCLUDE a.txt\n`);
    const { findings } = (await inScratch(['--zone', main, '--json'])).json();
    expect(findings[0]).toMatchObject({ code: 'bad-signature', file: expect.stringMatching(/a\.txt$/), line: 2 });
  });

  test('in a folder, a zone’s source gives way to its signed form', async () => {
    mkdirSync(path('both'));
    write('both/z.test.zone', `$TTL 60\n${HEAD}`);
    write('both/z.test.zone.signed', SOUND);
    expect((await inScratch(['--zone', 'both'])).code).toBe(0);
    expect((await inScratch(['--zone', 'both/z.test.zone'])).code).toBe(1);
  });

  test('a plain zone loads no package', async () => {
    const packages = async (...args) => {
      const { code, loaded } = await dnsproofLoading(['check', ...args]);
      return [code, loaded.filter((file) => /node_modules|secp256k1|ml-dsa/.test(file))];
    };
    write('plain.zone', SOUND);
    expect(await packages('--zone', path('plain.zone'))).toEqual([0, []]);
    expect(await packages('--help')).toEqual([0, expect.arrayContaining([expect.stringContaining('commander')])]);
  });
});

describe('names', () => {
  test('the example config passes, and a changed payment address fails it', async () => {
    expect((await dnsproof(['check', '--config', 'examples/check.json', '--strict', ...EXAMPLES])).code).toBe(0);
    const input = readFileSync('examples/check.json', 'utf8').replace('bc1qw5', 'bc1qw6');
    const { code, stdout } = await dnsproof(['check', '--config', '-', '-q', ...EXAMPLES], { input });
    expect([code, stdout]).toEqual([1, expect.stringMatching(/^stdin:12: error: ₿alice.*\[bip353-mismatch\]\n$/)]);
  });

  test('a flag overrules the config', async () => {
    const input = '{ "minValidity": "9999w", "names": ["example.test"] }';
    expect((await dnsproof(['check', '--config', '-', ...EXAMPLES], { input })).code).toBe(1);
    expect((await dnsproof(['check', '--config', '-', '--min-validity', '1d', ...EXAMPLES], { input })).code).toBe(0);
  });

  test('each --type is checked', async () => {
    const result = await dnsproof(['check', 'host.example.test', '--type', 'A', '--type', 'MX', '--json', ...EXAMPLES]);
    expect(result.json().checked.map(({ status }) => status)).toEqual(['passed', 'failed']);
  });

  test('a network failure exits 5, and is JUnit’s error', async () => {
    const { code, stdout } = await dnsproof(['check', 'a.test', '-r', 'tcp://127.0.0.1:1', '--report', 'junit']);
    expect([code, stdout]).toEqual([5, expect.stringMatching(/failures="0" errors="1".*<error type="network-f/s)]);
  });

  test.each([
    [[], 'needs a NAME'],
    [['--zone', EDITED, '--type', 'A'], '--type needs a NAME'],
    [['a.test', '--json', '--report', 'junit'], 'cannot go with'],
    [['a.test', '--max-findings', '0'], 'above 0'],
    [['--config', write('typo.json', '{ "names": [\n{ "name": "a@b@c" }] }')], 'typo.json:2: "a@b@c" is not'],
  ])('%j exits 2', async (args, cause) => {
    const { code, stdout, stderr } = await inScratch(args);
    expect([code, stdout + stderr]).toEqual([2, expect.stringContaining(cause)]);
  });
});

describe('reports', () => {
  const message = 'a <b> & "c" 100%\n::error::d\x1b';
  const finding = { subject: 's', code: 'nsec3-salt', severity: 'warning', message, file: './a,b:c\\d', line: 3 };
  const checked = [
    { subject: 's', status: 'failed' },
    { subject: '<t>', status: 'passed' },
  ];
  const report = { status: 'failed', strict: true, errors: 0, warnings: 1, omitted: 0, checked, findings: [finding] };

  test('-o writes the report to a file, and the text to stderr', async () => {
    const result = await inScratch(['--zone', EDITED, '--report', 'github', '-o', 'out.txt']);
    expect(result).toMatchObject({ code: 1, stdout: '', stderr: expect.stringContaining('edited.zone:3: error') });
    expect(readFileSync(path('out.txt'), 'utf8')).toMatch(/^::error file=edited\.zone,line=3,title=bad-signature/);
  });

  test('no text can start an annotation of its own', () => {
    expect(formatReport(report, 'github').split('\n')).toEqual([
      '::error file=a%2Cb%3Ac/d,line=3,title=nsec3-salt%3A s::a <b> & "c" 100%25\\u{a}::error::d\\u{1b}',
      'failed: 2 checks, 0 errors, 1 warning; warnings count as failures',
      '',
    ]);
  });

  describeWith(['python3'], 'JUnit', () => {
    test('an XML parser reads back each case and its message', () => {
      const script = `import sys, json, xml.etree.ElementTree as T
print(json.dumps([[c.get('name'), [f.get('message') for f in c]] for c in T.parse(sys.stdin).iter('testcase')]))`;
      const read = execFileSync(findProgram('python3'), ['-c', script], { input: formatReport(report, 'junit') });
      expect(JSON.parse(read)).toEqual([
        ['s', ['a <b> & "c" 100%\\u{a}::error::d\\u{1b}']],
        ['<t>', []],
      ]);
    });
  });
});

test('--names reads a list from stdin, and --type applies to the lines that give none', async () => {
  const input = 'www.example.test\nhello.example.test TXT\nexample.test MX # none\n';
  const run = await dnsproof(['check', '--names', '-', '--type', 'A', '--json', ...EXAMPLES], { input });
  expect(run.json().checked.map(({ subject, line }) => `${line} ${subject}`)).toEqual([
    '1 www.example.test. A',
    '2 hello.example.test. TXT',
    '3 example.test. MX',
  ]);
  expect((await dnsproof(['check', '--names', '-', ...EXAMPLES], { input: '' })).code).toBe(2);
});
