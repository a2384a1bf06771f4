import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { Reader } from '../../../src/base/reader.js';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../../src/dns/message.js';
import { readRecords, setTypeOf } from '../../../src/dns/record.js';
import { sharedCases } from '../../support/cases.js';
import { dnsproof, serve } from '../../support/cli.js';
import { makeHierarchy } from '../../support/hierarchy.js';
import { LOOPBACK_ADDRESSES, startNameServers } from '../../support/name-servers.js';
import { describeWith } from '../../support/needs.js';
import { ROOT, scratch } from '../../support/paths.js';

const NOW = Math.floor(Date.now() / 1000);
const lines = (stdout) => stdout.trim().split('\n').map(JSON.parse);

describeWith(['named', ...LOOPBACK_ADDRESSES], '-r root, with a BIND for each zone', () => {
  const ip = (n) => `127.0.0.${n}`;
  const world = makeHierarchy({
    '.': { ns: { 'a.root.': ip(2) } },
    'test.': { ns: { 'ns.test.': ip(3) }, optOut: true },
    'example.test.': {
      ns: { 'ns.example.test.': ip(4) },
      text: `www TXT hi\n*.wild TXT any\nout CNAME www.six.test.\nold DNAME six.test.\nsix AAAA ::1\nloop CNAME loop
        \n${[1, 2, 3, 4, 5, 6].map((n) => `big TXT ${String(n).repeat(250)}`).join('\n')}`,
    },
    'sub.gap.example.test.': { ns: { 'ns.sub.gap.example.test.': ip(5) }, nsec3: {}, text: 'www TXT deep' },
    'six.test.': { ns: { 'six.example.test.': [] }, text: 'www TXT six' },
    'plain.test.': { ns: { 'ns.plain.test.': ip(6) }, unsigned: true, text: 'www TXT bare' },
    // Its glue is closed, lame and stale. The sound server has no glue, so it is asked last.
    'rough.test.': {
      ns: { 'ns.rough.test.': [ip(7), ip(6), ip(9)], 'ns.sub.gap.example.test.': [] },
      text: 'www TXT found',
    },
  });
  const files = scratch();
  let servers;
  let flags;
  beforeAll(async () => {
    const only = (...origins) => ({ zones: Object.fromEntries(origins.map((one) => [one, world.zones[one]])) });
    const stale = world.version('rough.test.', { inception: NOW - 90_000, expiration: NOW - 9000 });
    servers = await startNameServers({
      [ip(2)]: only('.'),
      [ip(3)]: only('test.'),
      [ip(4)]: only('example.test.'),
      [ip(5)]: only('sub.gap.example.test.', 'rough.test.'),
      [ip(6)]: only('plain.test.'),
      [ip(9)]: { zones: { 'rough.test.': stale } },
      '::1': only('six.test.'),
    });
    writeFileSync(files.path('hints'), world.hintsText);
    writeFileSync(files.path('anchor'), world.anchor);
    flags = ['-r', 'root', '--anchor', files.path('anchor'), '--root-hints', files.path('hints')];
    flags.push('--root-port', String(servers.port), '--timeout', '2m');
  });
  afterAll(() => servers?.stop().then(files.remove));

  test('proves each kind of answer', async () => {
    const expected = {
      'www.example.test': 'secure',
      'a.b.wild.example.test': 'secure',
      'big.example.test': 'secure',
      'out.example.test': 'secure',
      'www.old.example.test': 'secure',
      'www.sub.gap.example.test': 'secure',
      'sub.gap.example.test DS': 'secure',
      'gap.example.test': 'nodata',
      'a.b.sub.gap.example.test': 'nxdomain',
      'private.name.lan': 'nxdomain',
      'www.plain.test': 'insecure',
      'loop.example.test': 'bogus',
    };
    const run = await dnsproof(['prove', '--batch', '-', ...flags], { input: Object.keys(expected).join('\n') });
    expect(lines(run.stdout).map(({ status }) => status)).toEqual(Object.values(expected));
    const atRoot = servers.asked.filter((line) => line.startsWith(`${ip(2)} `)).map((line) => line.split(' ')[1]);
    expect(new Set(atRoot)).toEqual(new Set(['.', 'test.', 'lan.']));
  });

  test('passes over dead, lame and stale servers', async () => {
    const run = await dnsproof(['lookup', 'www.rough.test', 'TXT', '--short', ...flags]);
    expect([run.code, run.stdout]).toEqual([0, '"found"\n']);
    expect(servers.asked).toEqual(expect.arrayContaining([6, 9].map((n) => `${ip(n)} www.rough.test. TXT`)));
  });

  test('asks the root a few times for a whole batch', async () => {
    servers.asked.length = 0;
    const input = Array.from({ length: 300 }, (_, i) => `n${i}.wild.example.test\n`).join('');
    const run = await dnsproof(['prove', '--batch', '-', ...flags], { input });
    expect([run.code, run.stderr]).toEqual([0, '300 secure\n']);
    expect(servers.asked.filter((line) => line.startsWith(`${ip(2)} `)).length).toBeLessThan(10);
  });

  test('takes its hints and port from the environment, and serves plain queries', async () => {
    const env = {
      DNSPROOF_RESOLVER: 'root',
      DNSPROOF_ROOT_HINTS: files.path('hints'),
      DNSPROOF_ROOT_PORT: servers.port,
    };
    servers.asked.length = 0;
    await dnsproof(['seed-query', 'example.test'], { env });
    expect(servers.asked).toContainEqual(expect.stringMatching(/^127.0.0.4 .*example.test. SRV$/));
  });
});

describeWith(['shared'], 'with no -r', () => {
  const { name, at, bytes } = sharedCases().find(({ id }) => id === 'bip353-simple');
  const recorded = readRecords(new Reader(bytes, 'the proof'));
  const sockets = [];
  let asked;
  let root;
  let whole;
  let stripping;

  /** Answers from the recorded chain, as one server of all its zones. `onQuery` may give an rcode. Resolves to its port. */
  async function replay(keeps, onQuery) {
    const socket = createSocket('udp4').on('message', (wire, client) => {
      const query = decodeMessage(wire);
      const [question] = query.questions;
      const rcode = onQuery?.() ?? RCODE.NOERROR;
      const isAnswer = (record) => record.name.equals(question.name) && setTypeOf(record) === question.type;
      const answers = recorded.filter(isAnswer).filter(keeps);
      socket.send(encodeMessage({ ...query, flags: FLAG.QR | FLAG.AA, rcode, answers }), client.port, client.address);
    });
    sockets.push(socket);
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    return socket.address().port;
  }
  beforeAll(async () => {
    root = await replay(Boolean, () => void asked++);
    whole = `127.0.0.1:${await replay(Boolean)}`;
    stripping = `127.0.0.1:${await replay((record) => record.type === setTypeOf(record))}`;
  });
  afterAll(() => sockets.map((socket) => socket.close()));

  function on(system, env = {}) {
    asked = 0;
    return {
      nodeArgs: ['--require', join(ROOT, 'test/support/system-resolvers.cjs')],
      env: { SYSTEM_RESOLVERS: system, DNSPROOF_RESOLVER: '', DNSPROOF_ROOT_PORT: root, ...env },
    };
  }
  const notices = ({ stderr }) => stderr.match(/^note: asking from the root servers down.*/gm) ?? [];

  test('a system resolver that delivers is all that is asked', async () => {
    const run = await dnsproof(['prove', name, '--at', at], on(whole));
    expect([run.code, notices(run), asked]).toEqual([0, [], 0]);
  });

  test.each([
    ['strips signatures', () => stripping, ['prove', name], 'strips DNSSEC records'],
    ['is not running', () => '127.0.0.1:1', ['lookup', name, 'TXT', '--json'], 'is not usable'],
    ['is not set up', () => '', ['resolve-hrn', 'simple@dnssec_proof_tests.bitcoin.ninja', '-q'], 'no resolver set up'],
  ])('the walk takes over from one that %s, and says so', async (_, system, args, why) => {
    const run = await dnsproof([...args, '--at', at], on(system()));
    expect([run.code, notices(run)]).toEqual([0, [expect.stringContaining(why)]]);
  });

  test('the walk gets past a passing SERVFAIL from a zone’s only server', async () => {
    let count = 0;
    const port = await replay(Boolean, () => (count++ < 2 ? RCODE.SERVFAIL : undefined));
    expect((await dnsproof(['prove', name, '--at', at], on('', { DNSPROOF_ROOT_PORT: port }))).code).toBe(0);
  });

  test('it is said once for a batch on several threads', async () => {
    const run = await dnsproof(['prove', '--batch', '-', '--at', at], { ...on(''), input: '. DNSKEY\n'.repeat(4000) });
    expect([run.code, notices(run).length]).toEqual([0, 1]);
  });

  test('and once for a server', async () => {
    const server = await serve(['proofs', '--listen', '127.0.0.1:0', '--at', at], on(stripping));
    const codes = [];
    for (const question of [[name], ['ninja', 'DS']]) {
      codes.push((await dnsproof(['prove', ...question, '--at', at, '-r', `proofs+${server.address}`])).code);
    }
    expect([codes, notices(await server.stop()).length]).toEqual([[0, 0], 1]);
  });

  test('a gateway falls back too', async () => {
    const args = ['gateway', '--listen', '127.0.0.1:0', '--at', at, '--car', 'examples/site.car'];
    const server = await serve(args, on(stripping));
    const { status } = await fetch(`${server.address}/ready`);
    expect([status, notices(await server.stop()).length]).toEqual([200, 1]);
  });

  test('and so does an onion resolver', async () => {
    const files = scratch();
    onTestFinished(files.remove);
    const args = ['onion', '--listen', '127.0.0.1:0', '--at', at, '--key-file', files.path('key')];
    const server = await serve(args, on(stripping));
    const { code } = await dnsproof(['prove', name, '--at', at, '-r', `ln:${server.address.replace(/^ln:/, '')}`]);
    expect([code, notices(await server.stop()).length]).toEqual([0, 1]);
  });

  test.each([
    ['-r system', ['-r', 'system'], {}],
    ['an anchor', ['--anchor', 'examples/root.ds'], {}],
    ['a proxy in the environment', [], { ALL_PROXY: 'socks5://127.0.0.1:1' }],
  ])('%s forbids the walk, and the failure suggests -r', async (_, args, env) => {
    const run = await dnsproof(['prove', name, ...args], on('127.0.0.1:1', env));
    expect([run.code, notices(run), asked]).toEqual([5, [], 0]);
    expect(run.stderr).toMatch(/the system's resolver is not usable.* -r root/);
  });

  test('--proxy needs a named source', async () => {
    const run = await dnsproof(['prove', name, '--json', '--proxy', 'socks5://127.0.0.1:1'], on(whole));
    expect([run.json().error.code, asked]).toEqual(['proxy-needs-resolver', 0]);
  });

  test('where the walk fails too, both causes are given', async () => {
    const run = await dnsproof(['prove', name], on('127.0.0.1:1', { DNSPROOF_ROOT_PORT: '1' }));
    expect(run.code).toBe(5);
    expect(run.stderr).toMatch(/^dnsproof: the system's resolver is not usable.*no root server answered.* -r quad9/m);
  });

  test.each([
    [['--root-port', '0'], '--root-port must be a number'],
    [['--root-hints', 'examples/root.ds'], 'examples/root.ds: the root hints name no server'],
  ])('%j is bad usage', async (args, words) => {
    const run = await dnsproof(['prove', name, ...args], on(whole));
    expect([run.code, run.stderr]).toEqual([2, expect.stringContaining(words)]);
  });
});
