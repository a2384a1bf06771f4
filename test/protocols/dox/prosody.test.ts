import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { decodeMessage, encodeMessage } from '../../../src/dns/message.js';
import { formatRecord } from '../../../src/dns/text/format.js';
import { createDoxResolver, startDoxServer } from '../../../src/protocols/dox/index.js';
import { withPadding } from '../../../src/protocols/dox/padding.js';
import { createResolver } from '../../../src/transport/index.js';
import { dnsproof, NODE, serve } from '../../support/cli.js';
import { describeWith } from '../../support/needs.js';
import { BIN, ROOT, scratch } from '../../support/paths.js';
import { PASSWORD, startProsody } from '../../support/prosody.js';
import { SERVER_PROGRAMS, startServers } from '../../support/servers.js';
import { closing, query, reply, socksPeer, textOf, udpPeer } from '../../transport/peers.js';

const PYTHON = '/usr/bin/python3';
const SLIXMPP = { name: 'python3-slixmpp', present: spawnSync(PYTHON, ['-c', 'import slixmpp']).status === 0 };
const ANCHOR = join(ROOT, 'examples', 'root.ds');
const ACCOUNTS = ['alice@xmpp.test', 'dns@xmpp.test', 'bob@other.test', 'eve@other.test'];
const TO = 'dns@xmpp.test/dox';
const env = { DNSPROOF_XMPP_PASSWORD: PASSWORD, DNSPROOF_XMPP_JID: 'alice@xmpp.test', DNSPROOF_ANCHOR: ANCHOR };

const via = ({ server, caFile }) => ['--server', server, '--ca', caFile];
const accountAt = ({ server, ca }, jid = 'alice@xmpp.test') => ({ jid, password: PASSWORD, server, ca });

async function ownProsody(options) {
  const prosody = await startProsody(ACCOUNTS, options);
  onTestFinished(() => prosody.remove());
  return prosody;
}

async function ownServer(...args) {
  const server = await serve(['dox', ...args], { env });
  onTestFinished(() => server.stop());
  return server;
}

describeWith(['prosody', ...SERVER_PROGRAMS], 'through Prosody to serve dox and Unbound', () => {
  const files = scratch();
  let prosody: Awaited<ReturnType<typeof startProsody>>;
  let dns: Awaited<ReturnType<typeof startServers>>;
  let server: Awaited<ReturnType<typeof serve>>;
  const dox = (args, more = {}) =>
    dnsproof(['dox', '--to', TO, ...via(prosody), ...args], { env: { ...env, ...more } });

  beforeAll(async () => {
    prosody = await startProsody(ACCOUNTS);
    const unboundOptions = [
      `local-data: "_xmpps-client._tcp.xmpp.test. SRV 0 0 ${prosody.directPort} host.xmpp.test."`,
      `local-data: "_xmpp-client._tcp.other.test. SRV 0 0 ${prosody.port} host.xmpp.test."`,
      'local-data: "host.xmpp.test. A 127.0.0.1"',
      ...Array.from({ length: 12 }, (_, i) => `local-data: "large.xmpp.test. TXT ${'x'.repeat(240)}${i}"`),
    ];
    dns = await startServers(join(ROOT, 'examples', 'zones'), { anchor: ANCHOR, unboundOptions });
    const flags = ['--jid', 'dns@xmpp.test', '--ca', prosody.caFile, '--allow', 'xmpp.test, bob@other.test'];
    server = await serve(['dox', ...flags, '-r', dns.unbound.udp], { env });
  });

  afterAll(async () => {
    const stopped = await server?.stop();
    await Promise.all([prosody?.remove(), dns?.stop()]);
    files.remove();
    expect(stopped).toMatchObject({ code: 0, stdout: `${TO}\n` });
  });

  test('dox shows a proven answer as dig does', async () => {
    const { code, stdout, stderr } = await dox(['www.example.test', '--save-proof', files.path('proof')]);
    expect(stdout).toMatch(/status: NOERROR\n;; flags: qr rd ra/);
    expect(stdout).toMatch(
      /ANSWER SECTION:\nwww.example.test.\t\d+\tIN\tCNAME\thost.example.test.\nhost.example.test.\t\d+\tIN\tA\t192.0.2.1\n/,
    );
    expect(stdout).toMatch(/DNSSEC: secure\n.*rcvd: 468\n$/s);
    expect([code, stderr]).toEqual([0, expect.stringContaining('secure: www.example.test. A is proven')]);
    const saved = await dnsproof(['verify', files.path('proof'), '--name', 'www.example.test', '--type', 'A'], { env });
    expect(saved.code).toBe(0);
    expect(server.output().stderr).toMatch(/alice@xmpp.test\/\S+ www.example.test. A NOERROR/);
  });

  test.each([
    [['hello.example.test', 'txt'], 'secure', 0],
    [['nope.example.test'], 'nxdomain', 3],
    [['hello.example.test', 'MX'], 'nodata', 3],
    [['unsigned.test', 'SOA'], 'insecure', 4],
    [['host.example.test', '--at', '2000-01-01'], 'bogus', 1],
  ])('dox %j is %s, and exits %i', async (args, status, code) => {
    const run = await dox([...args, '--json']);
    expect([run.code, run.json().status, run.json().records.length]).toEqual([code, status, code === 0 ? 1 : 0]);
    expect(run.json()).toMatchObject({
      resolver: `xmpp:${TO}`,
      reply: { rcode: status === 'nxdomain' ? 'NXDOMAIN' : 'NOERROR' },
    });
  });

  test('dox --no-verify sends one query, and marks the answer', async () => {
    const { code, stdout, stderr } = await dox(['host.example.test', '--no-verify', '--jid', 'alice@xmpp.test/one']);
    expect(stdout).toMatch(
      /ANSWER SECTION \(unverified\):\nhost.example.test.\t\d+\tIN\tA\t192.0.2.1\n.*DNSSEC: unverified/s,
    );
    expect([code, stderr]).toEqual([0, expect.stringContaining('unverified')]);
    expect(server.output().stderr.match(/alice@xmpp.test\/one /g)).toHaveLength(1);
  });

  test('a reply too large for UDP comes whole', async () => {
    const { status, records, reply } = (await dox(['large.xmpp.test', 'TXT', '--no-verify', '--json'])).json();
    expect([status, records, reply.answers.length, reply.size % 468]).toEqual(['unverified', [], 12, 0]);
  });

  test('dox never shows a record that a resolver slipped in as proven', async () => {
    const unbound = closing(createResolver(dns.unbound.tcp));
    let forge = (answers) => [
      ...answers,
      { ...answers[0], name: answers[0].name.child('evil'), rdata: Uint8Array.of(6, 6, 6, 6) },
    ];
    const liar = async (bytes) => {
      const message = decodeMessage(await unbound.query(bytes));
      return encodeMessage({
        ...message,
        answers: message.questions[0].type === 1 ? forge(message.answers) : message.answers,
      });
    };
    const { address } = closing(await startDoxServer({ query: liar }, accountAt(prosody, 'alice@xmpp.test/liar')));
    const data = ({ stdout }) => stdout.split('\n').filter((line) => /^[^;]/.test(line));
    const added = await dox(['host.example.test', '--to', address]);
    expect([added.code, data(added)]).toEqual([0, [expect.stringMatching(/\t192.0.2.1$/)]]);
    expect(added.stdout).toMatch(/\(unverified\):\n; evil.host.example.test.*6.6.6.6/);
    forge = (answers) =>
      answers.map((record) => (record.type === 1 ? { ...record, rdata: Uint8Array.of(6, 6, 6, 6) } : record));
    const changed = await dox(['host.example.test', '--to', address]);
    expect([changed.code, data(changed)]).toEqual([1, []]);
    expect(await dox(['host.example.test', '--to', address, '--short'])).toMatchObject({ code: 1, stdout: '' });
  });

  test('prove gives the same proof over XMPP as over DNS, past a peer that is offline', async () => {
    const prove = (...args) => dnsproof(['prove', 'hello.example.test', ...args], { env });
    const sources = ['-r', 'xmpp:dns@xmpp.test/offline', '-r', `xmpp:${TO}`, '--jid', 'alice@xmpp.test/fixed'];
    const [overXmpp, overDns] = await Promise.all([prove(...sources, ...via(prosody)), prove('-r', dns.unbound.udp)]);
    expect(overXmpp).toMatchObject({ code: 0, stdout: overDns.stdout });
  });

  test('resolve-hrn works over XMPP', async () => {
    const run = await dnsproof(['resolve-hrn', 'alice@example.test', '-r', `xmpp:${TO}`, ...via(prosody)], { env });
    expect([run.code, run.stdout]).toEqual([0, expect.stringContaining('bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4')]);
  });

  test('dox finds the server by SRV, by name or through a proxy, with either kind of TLS', async () => {
    const proxy = await socksPeer();
    for (const args of [
      ['-r', dns.unbound.udp],
      ['-r', dns.unbound.udp, '--jid', 'bob@other.test'],
      ['-r', dns.unbound.udp, '--proxy', proxy.url],
      ['--server', `tls://127.0.0.1:${prosody.directPort}`],
      ['--server', `127.0.0.1:${prosody.directPort}`],
    ]) {
      const run = await dnsproof(
        ['dox', 'host.example.test', '--to', TO, '--ca', prosody.caFile, '--short', '-q', ...args],
        { env },
      );
      expect(run, args.join(' ')).toMatchObject({ code: 0, stdout: '192.0.2.1\n', stderr: '' });
    }
    expect(proxy.requests.map(({ host, port }) => [host, port])).toEqual([
      ['7f000001', dns.unbound.port],
      ['host.xmpp.test', prosody.directPort],
    ]);
  });

  test('dox --discover says whether a peer supports DoX', async () => {
    expect(await dox(['--discover'])).toMatchObject({ code: 0, stdout: `xmpp:${TO} supports DNS over XMPP\n` });
    const run = await dox(['host.example.test', '--discover', '--to', 'xmpp.test', '--json']);
    expect([run.code, run.json().error.code]).toEqual([5, 'dox-unsupported']);
  });

  test.each([
    ['a stranger', ['--jid', 'eve@other.test'], {}, /does not serve this account \(service-unavailable\)/],
    ['a bare JID', ['--to', 'dns@xmpp.test'], {}, /name its resource too, as in dns@xmpp.test\/dox/],
    ['a wrong password', [], { DNSPROOF_XMPP_PASSWORD: 'wrong' }, /wrong password for alice@xmpp.test/],
  ])('%s gets its own message and exit 5', async (_, args, more, message) => {
    expect(await dox(['host.example.test', ...args], more)).toMatchObject({
      code: 5,
      stdout: '',
      stderr: expect.stringMatching(message),
    });
  });

  test('silence gets its own message and exit 5', async () => {
    const silent = { query: () => new Promise(() => {}) };
    const { address } = closing(await startDoxServer(silent, accountAt(prosody, 'alice@xmpp.test/silent')));
    const run = await dox(['host.example.test', '--to', address, '--timeout', '1.5']);
    expect(run).toMatchObject({
      code: 5,
      stderr: expect.stringMatching(/^dnsproof: .* did not answer within 1.5 s\n$/),
    });
  });

  test('the password can come from a file as Windows saves it, or from stdin', async () => {
    writeFileSync(files.path('password'), `\uFEFF${PASSWORD}\r\n\r\n`, 'utf16le');
    const wrong = { DNSPROOF_XMPP_PASSWORD: 'wrong' };
    expect((await dox(['--discover', '--password-file', files.path('password')], wrong)).code).toBe(0);
    const args = ['dox', '--discover', '--to', TO, ...via(prosody), '--password-file', '-', '--json'];
    expect((await dnsproof(args, { env, input: PASSWORD })).code).toBe(0);
    expect((await dnsproof(args, { env, input: 'a\nb' })).json().error.code).toBe('bad-password-file');
    expect((await dnsproof(args, { env, input: `${PASSWORD} \n` })).stderr).toContain('spaces around the password');
    const none = await dox(['--discover', '--json'], { DNSPROOF_XMPP_PASSWORD: '' });
    expect([none.code, none.json().error.code]).toEqual([2, 'no-password']);
  });

  test('with no --allow, serve dox serves its own account alone, and says so', async () => {
    const own = await ownServer('--jid', 'dns@xmpp.test/own', ...via(prosody), '-r', dns.unbound.udp);
    const ask = (jid) => dox(['host.example.test', '--to', own.address, '--jid', jid]);
    expect(await ask('dns@xmpp.test')).toMatchObject({ code: 0 });
    expect(await ask('alice@xmpp.test')).toMatchObject({ code: 5, stderr: expect.stringContaining('unavailable') });
    expect(own.output().stderr).toMatch(/warning: with no --allow.*serving dns@xmpp.test\n/s);
  });

  test('serve dox exits 5 on a wrong password, and when another login keeps taking its JID', async () => {
    const args = ['--jid', 'dns@xmpp.test/twin', ...via(prosody), '-r', dns.unbound.udp];
    const wrong = await dnsproof(['serve', 'dox', ...args], { env: { DNSPROOF_XMPP_PASSWORD: 'wrong' } });
    expect(wrong).toMatchObject({ code: 5, stdout: '', stderr: expect.stringContaining('wrong password') });
    const first = await ownServer(...args);
    await ownServer(...args);
    expect(await first.done).toMatchObject({ code: 5, stderr: expect.stringContaining('another login') });
  });

  test('dox applies the rules for payment names', async () => {
    const run = await dox(['alice@example.test', '--network', 'signet', '--json']);
    expect([run.code, run.json().status, run.json().records]).toEqual([1, 'refused', []]);
  });

  test('serve dox reloads its zones on SIGHUP', async () => {
    cpSync(join(ROOT, 'examples', 'zones'), files.path('zones'), { recursive: true });
    const own = await ownServer('--jid', 'alice@xmpp.test/hup', ...via(prosody), '--zone', files.path('zones'));
    const ask = (...flags) => dox(['hello.example.test', 'TXT', '--to', own.address, ...flags]);
    expect((await ask()).code).toBe(0);
    rmSync(files.path('zones', 'example.test.zone'));
    own.child.kill('SIGHUP');
    await expect.poll(() => own.output().stderr).toContain('reloaded');
    expect((await ask('--timeout', '2')).code).not.toBe(0);
  });

  describeWith([SLIXMPP], 'with Python', () => {
    function python(script, ...args) {
      const child = spawn(PYTHON, [join(import.meta.dirname, script), ...args.map(String)], {
        env: { ...env, DNSPROOF_XMPP_PASSWORD: script === 'peer.py' ? PASSWORD : '' },
      });
      onTestFinished(() => void child.kill());
      return child;
    }

    function slixmpp(jid, ...args) {
      const child = python('peer.py', jid, prosody.port, prosody.caFile, ...args);
      const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
      const errors = child.stderr.toArray();
      return async () => JSON.parse((await lines.next()).value ?? expect.fail(String(await errors)));
    }

    const base64 = (bytes) => Buffer.from(bytes).toString('base64').replace(/=/g, '');
    const plain = query('host.example.test', 'A', 99);

    test('slixmpp gets answers from serve dox, and finds the feature by discovery and by capabilities', async () => {
      const found = await slixmpp(
        'bob@other.test',
        'ask',
        TO,
        base64(plain),
        base64(withPadding(plain, 128)),
        'AAAA',
      )();
      const [bare, padded] = found.replies.slice(0, 2).map((text) => Buffer.from(text, 'base64'));
      expect(found.replies.slice(0, 2)).toEqual([base64(bare), base64(padded)]);
      expect(decodeMessage(bare)).toMatchObject({ id: 99, edns: { options: { length: 0 } } });
      expect(formatRecord(decodeMessage(padded).answers[0])).toMatch(/ IN A 192.0.2.1$/);
      expect(padded).toHaveLength(468);
      expect(found.replies[2]).toMatchObject({ error: 'bad-request', type: 'modify' });
      expect(found.features).toContain('urn:xmpp:dox:0');
      expect(found.capabilities).toEqual(found.features);
    });

    test('a stranger gets the error that Prosody gives for a resource that is offline', async () => {
      const ask = (to) => slixmpp('eve@other.test', 'ask', to, base64(plain), 'AAAA')();
      const [online, offline] = await Promise.all([ask(TO), ask('dns@xmpp.test/offline')]);
      expect(online).toEqual(offline);
      expect([online.features, online.replies[0].error]).toEqual(['service-unavailable', 'service-unavailable']);
    });

    test('dox proves a name through a resolver on slixmpp', async () => {
      const next = slixmpp('bob@other.test/python', 'serve', dns.unbound.port);
      const run = await dox(['hello.example.test', 'TXT', '--to', await next(), '--discover', '--short']);
      expect(run).toMatchObject({ code: 0, stdout: '"hello, proven world"\n' });
      expect(await next()).toEqual({ size: 128, text: expect.not.stringContaining('=') });
    });

    test('dox says so when a client on slixmpp has no DoX', async () => {
      const run = await dox(['hello.example.test', '--to', await slixmpp('bob@other.test/idle', 'idle')(), '--json']);
      expect([run.code, run.json().error.code]).toEqual([5, 'dox-unsupported']);
    });

    test.each([
      ['a password', `${PASSWORD}x\x7f\r`, /supports DNS over XMPP.*exit 0$/s],
      ['Ctrl+C', 'horse\x03', /exit -2$/],
      ['Ctrl+D', '\x04', /needs a password.*exit 2$/s],
    ])('the prompt takes %s, and echoes nothing', async (_, keys, end) => {
      const child = python('terminal.py', NODE, BIN, 'dox', '--discover', '--to', TO, ...via(prosody));
      child.stdin.end(keys);
      const screen = Buffer.concat(await child.stdout.toArray()).toString();
      expect(screen).toMatch(/^Password for alice@xmpp.test: /);
      expect(screen).toMatch(end);
      expect(screen).not.toContain('horse');
    });
  });
});

describeWith(['prosody'], 'with a Prosody of its own', () => {
  test('both ends carry on after Prosody restarts, and serve dox stops once its password has changed', async () => {
    const prosody = await ownProsody();
    const upstream = await udpPeer((bytes, send) => send(reply(bytes)));
    const server = await ownServer(
      '--jid',
      'dns@xmpp.test',
      ...via(prosody),
      '-r',
      upstream.address,
      '--allow',
      'alice@xmpp.test',
    );
    const resolver = closing(createDoxResolver(TO, { ...accountAt(prosody), timeout: 2000 }));
    const ask = () => resolver.query(query('hello.test')).then(textOf, (error) => error.code);
    await expect.poll(ask).toBe('hello');
    for (const signal of ['SIGTERM', 'SIGKILL']) {
      await prosody.stop(signal);
      expect(await ask()).toBe('connection-refused');
      await prosody.start();
      await expect.poll(ask).toBe('hello');
    }
    expect(server.output().stderr).toMatch(/offline: .*system-shutdown.*trying again/);
    await prosody.stop();
    prosody.setPassword('dns@xmpp.test', 'another');
    await prosody.start();
    expect(await server.done).toMatchObject({ code: 5, stderr: expect.stringContaining('wrong password') });
  });

  test('neither end logs in to a server without TLS', async () => {
    const prosody = await ownProsody({ tls: false });
    for (const command of [
      ['dox', 'a.test', '--to', TO],
      ['serve', 'dox'],
    ]) {
      const run = await dnsproof([...command, ...via(prosody)], { env });
      expect(run).toMatchObject({ code: 5, stderr: expect.stringContaining('does not offer TLS') });
    }
  });

  test.each([
    ['SCRAM-SHA-256', ['password_hash = "SHA-256"', 'disable_sasl_mechanisms = { "PLAIN" }']],
    ['PLAIN', ['disable_sasl_mechanisms = { "SCRAM-SHA-1", "SCRAM-SHA-1-PLUS" }']],
  ])('logs in by %s, with a password that needs SASLprep', async (_, settings) => {
    const prosody = await ownProsody({ settings });
    const password = 'pa\u0308ss\u00A0ﬁ';
    prosody.setPassword('alice@xmpp.test', password);
    const resolver = closing(createDoxResolver('xmpp.test', { ...accountAt(prosody), password }));
    expect(await resolver.supportsDox()).toBe(false);
  });

  test('an idle resolver does not keep a program alive', async () => {
    const account = JSON.stringify(accountAt(await ownProsody()));
    const program = `import { createDoxResolver } from 'dnsproof/dox';
      process.exitCode = 3; await createDoxResolver('xmpp.test', ${account}).supportsDox(); process.exitCode = 0;`;
    expect(await once(spawn(NODE, ['--input-type=module', '-e', program], { cwd: ROOT }), 'close')).toEqual([0, null]);
  });
});
