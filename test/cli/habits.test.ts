import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { withDigWords } from '../../src/cli/arguments.js';
import { reverseName } from '../../src/dns/address.js';
import { decodeProof, encodeProof, parseAnchors, verify } from '../../src/index.js';
import { dnsproof, serve } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { ROOT, scratch } from '../support/paths.js';
import { SERVER_PROGRAMS, startServers } from '../support/servers.js';
import { quickZones } from '../support/signer.js';

const V6 = '1.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.0.8.b.d.0.1.0.0.2.ip6.arpa.';
const URI = 'bitcoin:bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4';
const world = quickZones({
  '.': `1.2.0.192.in-addr.arpa. PTR host.test.\n${V6} PTR six.test.\nmx. A 192.0.2.7`,
  'test.': `host A 192.0.2.1\nhost MX 5 host\nwww CNAME host\nout CNAME www.u\nal.user._bitcoin-payment TXT "${URI}"`,
  'u.test.': { unsigned: true, text: 'www CNAME host\nhost A 192.0.2.9' },
  'old.test.': { text: '@ A 192.0.2.2', inception: 1e9, expiration: 1e9 + 1 },
});
const { path, remove } = scratch();
afterAll(() => [world.remove(), remove()]);
const anchor = ['--anchor', world.anchorFile];
const run = (line, options) => dnsproof([...line.split(' '), ...world.flags], options);
const hex = (await run('prove host.test A')).stdout.trim();

describe('lookup', () => {
  test('prints aliases and A records as dig does, and the verdict on stderr', async () => {
    expect(await run('lookup www.test')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(
        /^www\.test\.\t\d+\tIN\tCNAME\thost\.test\.\nhost\.test\.\t\d+\tIN\tA\t192\.0\.2\.1\n$/,
      ),
      stderr: expect.stringMatching(/^secure: www\.test\. A is proven/),
    });
  });

  test.each([
    ['www.test', 0, 'host.test.\n192.0.2.1\n'],
    ['host.test mx', 0, '5 host.test.\n'],
    ['MX host.test', 0, '5 host.test.\n'],
    ['mx a', 0, '192.0.2.7\n'],
    ['-x 192.0.2.1', 0, 'host.test.\n'],
    ['-x 2001:db8::1 PTR', 0, 'six.test.\n'],
    ['-x 192.0.2.1 TXT', 3, ''],
    ['192.0.2.1', 0, 'host.test.\n'],
    ['al@test', 0, `"${URI}"\n`],
    ['nope.test', 3, ''],
    ['1.0/25.2.0.192.in-addr.arpa PTR', 3, ''],
    ['a.bc/d.test.', 3, ''],
    ['host.u.test', 4, ''],
    ['old.test', 1, ''],
    ['-x host.test', 2, ''],
    ['host.test -x 192.0.2.1', 2, ''],
    ['-q', 2, ''],
  ])('%s --short exits %i', async (words, code, stdout) => {
    expect(await run(`lookup ${words} --short`)).toMatchObject({ code, stdout });
  });

  test('shows what is unsigned only in comments, and apart in JSON', async () => {
    const { code, stdout } = await run('lookup out.test');
    expect(code).toBe(4);
    expect(stdout.replace(/\t\d+\tIN\t/g, ' ').split('\n')).toEqual([
      'out.test. CNAME\twww.u.test.',
      '; unverified: www.u.test. CNAME\thost.u.test.',
      '; unverified: host.u.test. A\t192.0.2.9',
      '',
    ]);
    expect((await run('lookup host.u.test --json')).json()).toMatchObject({
      status: 'insecure',
      records: [],
      unverified: [{ data: '192.0.2.9' }],
    });
  });

  test('works over a saved proof and a proof server', async () => {
    await run(`lookup host.test --save-proof ${path('saved')}`);
    const server = await serve(['proofs', '--listen', '127.0.0.1:0', ...world.flags]);
    for (const source of [['--proof', path('saved')], [`@proofs+${server.address}`]]) {
      expect((await dnsproof(['lookup', 'host.test', '--json', ...source, ...anchor])).json()).toMatchObject({
        status: 'secure',
        records: [{ data: '192.0.2.1' }],
        proof: hex,
      });
    }
    await server.stop();
  });
});

describe('questions', () => {
  test.each([
    ['A host.test', 'host.test.', 'A'],
    ['192.0.2.1 PTR', '1.2.0.192.in-addr.arpa.', 'PTR'],
    ['ptr 2001:db8::1', V6, 'PTR'],
    ['-x 192.0.2.1', '1.2.0.192.in-addr.arpa.', 'PTR'],
    ['192.0.2.1', '1.2.0.192.in-addr.arpa.', 'PTR'],
    ['al@test', 'al.user._bitcoin-payment.test.', 'TXT'],
  ])('prove %s, alone and in a batch', async (words, name, type) => {
    const expected = { status: 'secure', name, type };
    expect((await run(`prove ${words} --json`)).json()).toMatchObject(expected);
    expect((await run('prove --batch -', { input: words })).json()).toMatchObject(expected);
  });

  test.each([
    'verify -x 192.0.2.1',
    'inspect -x 192.0.2.1',
    'verify --lines -x 192.0.2.1',
    'verify --name 192.0.2.1 --type PTR',
  ])('%s', async (line) => {
    const input = (await run('prove -x 192.0.2.1')).stdout;
    expect((await dnsproof([...line.split(' '), ...anchor, '--json'], { input })).json()).toMatchObject({
      status: 'secure',
      name: '1.2.0.192.in-addr.arpa.',
    });
  });

  test.each(['-x 192.0.2.1', '192.0.2.1 --type PTR'])('check %s', async (words) => {
    expect((await run(`check ${words} --json`)).json()).toMatchObject({
      status: 'passed',
      checked: [{ subject: '1.2.0.192.in-addr.arpa. PTR' }],
    });
  });

  test('the library reads an address with PTR alike, and a final dot keeps it a name', async () => {
    const { proof } = decodeProof((await run('prove -x 192.0.2.1')).stdout);
    const anchors = parseAnchors(readFileSync(world.anchorFile));
    expect(verify(proof, { name: '192.0.2.1', type: 'PTR', anchors }).records[0].data).toBe('host.test.');
    expect(['192.0.2.1.', '192.0.2', 'cafe', '[2001:db8::1]'].map(reverseName)).toEqual([
      undefined,
      undefined,
      undefined,
      V6,
    ]);
  });
});

describe('@SERVER', () => {
  test.each([
    ['lookup @a x -r b @c', 'lookup -r a x -r b -r c'],
    ['serve proofs @::1', 'serve proofs -r ::1'],
    ['prove x -o @file -qo @file --output=x @a', 'prove x -o @file -qo @file --output=x -r a'],
    ['prove -o@x @a -- @b', 'prove -o@x -r a -- @b'],
    ['lookup x +short -r +short', 'lookup x --short -r +short'],
    ['prove +short', 'prove +short'],
    ['verify @file', 'verify @file'],
  ])('%s is %s', (given, meant) => {
    expect(withDigWords(given.split(' ')).join(' ')).toBe(meant);
  });

  describeWith(SERVER_PROGRAMS, 'with Unbound', () => {
    test('asks that server', async () => {
      const servers = await startServers(world.folder);
      const [host, port] = servers.unbound.udp.replace('udp://', '').split(':');
      const spellings = [[`@${servers.unbound.udp}`], [`@${host}#${port}`], [`@${host}`, '-p', port]];
      const results = await Promise.all(
        spellings.map((server) => dnsproof(['lookup', ...server, 'A', 'host.test', '--short', ...anchor])),
      );
      await servers.stop();
      for (const result of results) expect(result).toMatchObject({ code: 0, stdout: '192.0.2.1\n' });
    });
  });
});

describe('a pasted proof', () => {
  const { proof } = decodeProof(hex);
  const question = ['--name', 'host.test', '--type', 'A', ...anchor];

  test.each(['hex', 'base64', 'text'])('in %s is verified and inspected', async (format) => {
    const text = Buffer.from(encodeProof(proof, format)).toString().trim();
    for (const command of ['verify', 'inspect']) {
      expect(await dnsproof([command, text, ...question])).toMatchObject({
        code: 0,
        stdout: expect.stringContaining('192.0.2.1'),
      });
    }
  });

  test('may be a PSBT', async () => {
    const psbt = readFileSync(join(ROOT, 'examples', 'payment.psbt'), 'utf8').trim();
    expect((await dnsproof(['verify', psbt, '--json'])).json()).toHaveProperty('outputs');
  });

  test('that was cut short is called damaged, and a missing file missing', async () => {
    expect(await dnsproof(['verify', hex.slice(0, -9)])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('the argument, which names no file'),
    });
    expect((await dnsproof(['verify', 'cafe'])).stderr).toContain('no such file');
  });

  test('gives way to a file of that name', async () => {
    writeFileSync(path(hex.slice(0, 120)), hex);
    expect((await dnsproof(['verify', hex.slice(0, 120), ...question], { cwd: path() })).code).toBe(0);
  });
});

test.each([
  ['lookup https://www.test/a?b AAAA', 'lookup www.test AAAA'],
  ['prove https://www.test:8443/ -r https://127.0.0.1:1/q', 'prove www.test -r https://127.0.0.1:1/q'],
  ['prove http://www.test --proxy socks5://a:secret@127.0.0.1:1', "prove www.test --proxy 'socks5://…@127.0.0.1:1'"],
  ['lookup www.test/a/b.html', 'lookup www.test'],
  ['prove www.test:8443', 'prove www.test'],
  ['resolve-wallet www.test/', 'resolve-wallet www.test'],
  ['check host.test https://www.test/', 'check host.test www.test'],
  ['verify examples/hello.proof --name=https://www.test/', 'verify examples/hello.proof --name=www.test'],
  ['resolve-wallet https://www.test/', 'resolve-wallet www.test'],
  ['resolve-hrn https://www.test/', 'resolve-hrn USER@www.test'],
  ['resolve-dnslink https://www.test/', 'resolve-dnslink www.test'],
  ['fetch https://www.test/a%20b --gateway http://127.0.0.1:1', "fetch 'www.test/a b' --gateway http://127.0.0.1:1"],
  ['seed-query https://www.test/', 'seed-query www.test'],
])('the pasted URL in %s is shown as a bare name', async (given, mended) => {
  expect(await dnsproof(given.split(' '))).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`dnsproof ${mended}\n`),
  });
});

test('the command line adds the flag that the library leaves out', async () => {
  const late = ['examples/hello.proof', '--anchor', 'examples/root.ds', '--at', '2057-01-01'];
  expect((await dnsproof(['verify', ...late])).stderr).toMatch(/--at \S+ would check it/);
  expect((await dnsproof(['inspect', ...late])).stdout).toContain('--at');
});
