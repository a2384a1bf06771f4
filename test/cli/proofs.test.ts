import { execFileSync, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { decodeMessage } from '../../src/dns/message.js';
import { loadZoneResolver } from '../../src/source/zones.js';
import { dnsproof, dnsproofLoading, NODE } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { BIN, findProgram, ROOT, scratch, shared } from '../support/paths.js';
import { SERVER_PROGRAMS, startServers } from '../support/servers.js';
import { quickZones } from '../support/signer.js';

const world = quickZones({
  '.': '',
  'test.':
    't TXT hi\nevil TXT "\\027[2J</text><script>"\nal.user._bitcoin-payment TXT "bitcoin:bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4"',
  'kid.gap.test.': 't TXT hi',
  'u.test.': { unsigned: true },
  'old.test.': { inception: 1e9, expiration: 1e9 + 1 },
});
const { path, remove } = scratch();
afterAll(() => [world.remove(), remove()]);
const anchor = ['--anchor', world.anchorFile];
const prove = (...args) => dnsproof(['prove', ...args, ...world.flags]);
const verify = (input, ...args) => dnsproof(['verify', ...args, ...anchor], { input });
const inspect = (input, ...args) => dnsproof(['inspect', ...args, ...anchor], { input });
const { stdout: hex } = await prove('t.test');

describe('prove and verify', () => {
  test('prove prints one line of hex, and verify prints the records alone on stdout', async () => {
    expect(hex).toMatch(/^[0-9a-f]+\n$/);
    expect(await verify(hex, '--name', 'T.test')).toMatchObject({
      code: 0,
      stdout: 't.test. 3600 IN TXT "hi"\n',
      stderr: expect.stringMatching(/^secure: t\.test\. TXT is proven\n {2}valid from/),
    });
    expect((await verify(hex, '--name=t.test', '-q')).stderr).toBe('');
  });

  test.each([
    ['nope.test', 'TXT', 'nxdomain', 3],
    ['t.test', 'mx', 'nodata', 3],
    ['t.u.test', 'TXT', 'insecure', 4],
  ])('%s %s is %s for both', async (name, type, status, code) => {
    const built = await prove(name, type, '--json');
    const checked = await verify(built.stdout, '--json');
    expect([built.code, checked.code]).toEqual([code, code]);
    expect(checked.json()).toMatchObject({ status, records: [] });
    expect(built.json()).toEqual({ ...checked.json(), proof: expect.any(String) });
  });

  test('a broken zone gives its cause, no proof and no file', async () => {
    const run = await prove('t.old.test', '-q', '-o', path('none'));
    expect(run).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/old\.test\. DNSKEY by key \d+ expired \d+ years ago/),
    });
    expect(existsSync(path('none'))).toBe(false);
  });

  test.each(['base64', 'binary', 'text', 'tls'])('--format %s converts there and back', async (format) => {
    expect((await prove('t.test', '--format', format, '-o', path(format))).stdout).toBe('');
    expect((await inspect('', path(format), '--format', 'hex')).stdout).toBe(hex);
  });

  test('--name overrules the name that a proof gives itself, and may be user@domain', async () => {
    const { stdout } = await prove('al.user._bitcoin-payment.test', '--json');
    expect((await verify(stdout, '--name', 't.test')).code).toBe(1);
    expect((await verify(stdout, '--name', '₿al@test')).code).toBe(0);
  });

  test('several files are all checked, and the worst code wins', async () => {
    writeFileSync(path('good'), hex);
    writeFileSync(path('bad'), hex.replace('026869', '026870'));
    const run = await verify('', path('bad'), path('missing'), path('good'), '--json');
    const results = run.stdout
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(results).toMatchObject([
      { status: 'bogus', file: path('bad') },
      { error: { code: 'cannot-read' } },
      { status: 'secure' },
    ]);
    expect(run.code).toBe(1);
  });

  test.each([
    [['verify'], '', /stdin: the input is empty/],
    [['verify'], hex.slice(0, 300), /stdin: the proof is cut short at offset \d+/],
    [['verify', '--at', 'yesterday'], hex, /"yesterday" is not a time/],
    [['verify', '--grace', '2h'], hex, /between 0 and 3600/],
    [['verify', '--anchor', 'package.json'], hex, /package\.json: cannot read the trust anchors/],
    [['verify', 'examples/site.car'], '', /plain CAR, which holds no proof/],
    [['verify', 'src'], '', /cannot read src: it is a folder/],
    [['verify', '\x1b[2J'], '', /cannot read \\u\{1b\}/],
    [['prove'], '', /needs a NAME/],
    [['prove', 'a..b'], '', /a label is empty/],
    [['prove', 't.test', '--format', 'xml'], '', /Allowed choices/],
    [['prove', 't.test', ...world.flags, '-o', path('no', 'folder')], '', /cannot write .*no such file/],
    [['prove', 't.test', '-r', 'tcp://127.0.0.1:1', '--via', 'x'], '', /--via names a relay/],
    [['verfy'], '', /Did you mean verify/],
    [['verify', '--ancor', 'x'], '', /Did you mean --anchor/],
    [['serve', 'proof'], '', /Did you mean proofs/],
  ])('%j exits 2 with its cause', async (args, input, cause) => {
    const run = await dnsproof(args, { input });
    expect(run).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(/^dnsproof: .*\n$/) });
    expect(run.stderr).toMatch(cause);
  });

  test('with --json, failures are JSON on stdout', async () => {
    expect((await verify('zz!', '--json')).json()).toMatchObject({
      status: 'error',
      error: { code: 'not-a-proof', offset: 2 },
    });
    expect((await verify('', '--json', '--nope')).json().error.code).toBe('bad-usage');
    const silent = await dnsproof(['prove', 't.test', '--json', '-r', 'tcp://127.0.0.1:1']);
    expect([silent.code, silent.json().error.kind]).toEqual([5, 'network']);
  });

  test('the environment stands in for --anchor', async () => {
    expect((await dnsproof(['verify'], { input: hex, env: { DNSPROOF_ANCHOR: world.anchorFile } })).code).toBe(0);
    expect((await dnsproof(['verify'], { input: hex })).code).toBe(1);
  });

  test('a closed pipe ends quietly, and never turns a refusal into success', async () => {
    const child = spawn(NODE, [BIN, 'verify', '--json', '--name', 'other.test', ...anchor]);
    let stderr = '';
    child.stderr.on('data', (chunk) => {
      stderr += chunk;
    });
    await once(child.stdout.destroy(), 'close');
    child.stdin.end(hex);
    expect([(await once(child, 'close'))[0], stderr]).toEqual([1, '']);
  });

  test('verify loads no package', async () => {
    const { code, loaded } = await dnsproofLoading(['verify', ...anchor], { input: hex });
    expect([code, loaded.map((file) => basename(file)).join()]).toEqual([
      0,
      expect.stringMatching(/^dnsproof.js,main.js,[^,]*(,[^,]*)?$/),
    ]);
    expect((await dnsproofLoading(['verify', '--help'])).loaded.join()).toContain('commander');
  });

  test('a file is replaced whole, and nothing is left beside it', async () => {
    const { path: own, remove: removeOwn } = scratch();
    writeFileSync(own('proof'), 'old');
    await prove('t.test', '-o', own('proof'));
    expect([readFileSync(own('proof'), 'utf8'), readdirSync(own())]).toEqual([hex, ['proof']]);
    removeOwn();
  });
});

test('a guess that is never answered holds neither the command nor a program that closes nothing', async () => {
  const zones = await loadZoneResolver([world.folder]);
  let ignored = 0;
  const server = createSocket('udp4').on('message', async (query, { port, address }) => {
    if (`${decodeMessage(query).questions[0].name}` === 'gap.test.') ignored++;
    else server.send(await zones.query(query), port, address);
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const at = `127.0.0.1:${server.address().port}`;
  // Each would wait far longer than this test may take.
  const { code } = await dnsproof(['prove', 't.kid.gap.test', '-r', at, '--timeout', '5m', ...anchor]);
  const program = `
    import { parseAnchors, prove } from 'dnsproof';
    import { createResolver } from 'dnsproof/transport';
    const source = createResolver('${at}', { timeout: 300_000 });
    const { verdict } = await prove('t.kid.gap.test', { source, anchors: parseAnchors(${JSON.stringify(world.anchor)}) });
    process.exitCode = Number(verdict.status !== 'secure');`;
  const [exit] = await once(
    spawn(NODE, ['--input-type=module', '-e', program], { cwd: ROOT, timeout: 60_000 }),
    'exit',
  );
  server.close();
  expect([code, exit]).toEqual([0, 0]);
  expect(ignored).toBeGreaterThanOrEqual(4);
});

describe('inspect', () => {
  test('shows which key signs what, from the root to the answer', async () => {
    const { code, stdout } = await inspect(hex, '--name', 't.test');
    const [root, own] = [world.keys['.'].keyTag, world.keys['test.'].keyTag];
    expect(code).toBe(0);
    expect(stdout).toBe(`. (root), trust anchor
├─ ✓ . DNSKEY
│    key ${root}: KSK, ECDSAP256SHA256
│    signed by key ${root} of the root (59 days left)
├─ ✓ test. DS
│    vouches for key ${own}: ECDSAP256SHA256, by SHA-256
│    signed by key ${root} of the root (59 days left)
└─ test.
   ├─ ✓ test. DNSKEY
   │    key ${own}: KSK, ECDSAP256SHA256
   │    signed by key ${own} of test. (59 days left)
   └─ ✓ t.test. TXT
        "hi"
        signed by key ${own} of test. (59 days left)

secure: t.test. TXT is proven
`);
  });

  test('marks a broken link, and a missing one', async () => {
    const broken = await inspect(hex.replace('026869', '026870'), '--name', 't.test');
    expect(broken).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/✗ t\.test\. TXT \(broken\)[\s\S]*bad-signature/),
    });
    const text = (await inspect(hex, '--format', 'text')).stdout.replace(/^test\. \d+ IN (RRSIG )?DS .*\n/gm, '');
    const { zones } = (await inspect(text, '--name', 't.test', '--json')).json();
    expect(zones[0].sets.map(({ type, state }) => `${type} ${state}`)).toEqual(['DNSKEY proven', 'DS missing']);
    expect(zones[0].children[0].sets.map(({ state }) => state)).toEqual(['unchecked', 'unchecked']);
  });

  test('keeps text from DNS as text, in the tree and in the picture', async () => {
    const { stdout } = await inspect((await prove('evil.test')).stdout, '--svg', path('chain.svg'));
    const svg = readFileSync(path('chain.svg'), 'utf8');
    expect(stdout).toContain('"\\027[2J</text><script>"');
    expect(svg).toContain('\\027[2J&#60;/text&#62;&#60;script&#62;');
    expect(svg).not.toMatch(/<script|href|url\(/);
  });
});

describeWith([...SERVER_PROGRAMS, 'dig'], "dig's output", () => {
  test.each([[[]], [['+multiline', '+rrcomments']]])('with %j is a proof', async (extra) => {
    const servers = await startServers(world.folder);
    try {
      const questions = ['.', 'DNSKEY', 'test.', 'DS', 'test.', 'DNSKEY', 't.test.', 'TXT'];
      const output = execFileSync(findProgram('dig'), [
        '@127.0.0.1',
        '-p',
        String(servers.unbound.port),
        '+dnssec',
        ...extra,
        ...questions,
      ]);
      expect((await verify(output, '--name', 't.test')).stdout).toBe('t.test. 3600 IN TXT "hi"\n');
    } finally {
      await servers.stop();
    }
  });
});

describeWith(['shared', ...SERVER_PROGRAMS], "the shared cases' own runner", () => {
  const runner = async (...args) => {
    const child = spawn(NODE, [shared('vectors', 'run.mjs'), join(ROOT, 'bin', 'dnsproof.js'), ...args], {
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    return (await child.stdout.toArray()).join('');
  };

  test('passes offline', { timeout: 300_000 }, async () => {
    expect(await runner()).toMatch(/^[1-9]\d+ passed, 0 failed\n$/);
  });

  test('passes live, through Unbound', { timeout: 300_000 }, async () => {
    const servers = await startServers(shared('lab', 'zones'));
    try {
      expect(await runner('--live', servers.unbound.udp)).toMatch(/^[1-9]\d+ passed, 0 failed\n$/);
    } finally {
      await servers.stop();
    }
  });
});
