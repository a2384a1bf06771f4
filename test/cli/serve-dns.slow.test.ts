// dig asks `serve dns`, which asks each kind of source.
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { dnsproof, NODE, serve } from '../support/cli.js';
import { makeHierarchy } from '../support/hierarchy.js';
import { LOOPBACK_ADDRESSES, startNameServers } from '../support/name-servers.js';
import { describeWith } from '../support/needs.js';
import { findProgram, ROOT, scratch } from '../support/paths.js';
import { PASSWORD, startProsody } from '../support/prosody.js';
import { SERVER_PROGRAMS, startServers } from '../support/servers.js';
import { socksPeer } from '../transport/peers.js';

const ANCHOR = join(ROOT, 'examples', 'root.ds');
const ZONES = ['--zone', 'examples/zones', '--anchor', ANCHOR];
const env = { DNSPROOF_XMPP_PASSWORD: PASSWORD };
const files = scratch();
afterAll(files.remove);

async function own(args) {
  const server = await serve(args, { env });
  onTestFinished(async () => expect(await server.stop()).toMatchObject({ code: 0 }));
  return server;
}

/** Starts the server, and gives a function that asks it with dig. */
async function digThrough(...flags) {
  const { address } = await own(['dns', '--listen', '127.0.0.1:0', ...flags]);
  return async function dig(...words) {
    const args = ['-r', '@127.0.0.1', '-p', address.split(':')[1], '+timeout=60', ...words];
    const { stdout } = await promisify(execFile)(findProgram('dig'), args);
    // On a busy machine a first look-up can take longer than the server waits, and it then goes on.
    if (/gave no answer in 4 s/.test(stdout)) return dig(...words);
    const [, status, bits] = /status: (\w+).*\n;; flags: ([\w ]*)/.exec(stdout);
    return [status, ...(bits.includes(' ad') ? ['ad'] : []), ...(/; EDE: (.*)/.exec(stdout)?.slice(1) ?? [])].join(' ');
  };
}

/** Whether a program that has looked a name up through `dnsproof/dns` ends by itself, with its source still open. */
async function expectToEndWhenIdle(options) {
  const script = `import { parseAnchors } from 'dnsproof'; import { Resolver } from 'dnsproof/dns';
    const anchors = parseAnchors(${JSON.stringify(readFileSync(ANCHOR, 'utf8'))});
    console.log((await new Resolver({ ...${JSON.stringify(options)}, anchors }).resolveTxt('hello.example.test')).length);
    setTimeout(() => console.log('held by', process.getActiveResourcesInfo()), 2000).unref();`;
  const { stdout } = await promisify(execFile)(NODE, ['--input-type=module', '-e', script], { cwd: ROOT });
  expect(stdout).toBe('1\n');
}

async function expectAllKinds(dig) {
  expect(await dig('www.example.test')).toBe('NOERROR ad');
  expect(await dig('nope.example.test', '+tcp')).toBe('NXDOMAIN ad');
  expect(await dig('nope.unsigned.test')).toBe('NXDOMAIN');
}

describeWith(['dig', 'prosody', ...SERVER_PROGRAMS], 'dig gets AD', () => {
  let dns;
  beforeAll(async () => {
    dns = await startServers(join(ROOT, 'examples', 'zones'));
  });
  afterAll(() => dns?.stop());

  test('over HTTPS, from a host that has a fixed address', async () => {
    const url = dns.unbound.https.replace('127.0.0.1', 'localhost');
    const fixed = ['--host-address', 'localhost=127.0.0.1'];
    await expectAllKinds(await digThrough('-r', url, ...fixed, '--ca', dns.caFile, '--anchor', ANCHOR));
  });

  test('over TLS through a SOCKS proxy', async () => {
    const proxy = `socks5://127.0.0.1:${(await socksPeer()).port}`;
    await expectAllKinds(
      await digThrough('-r', dns.unbound.tls, '--proxy', proxy, '--ca', dns.caFile, '--anchor', ANCHOR),
    );
  });

  test('over XMPP', async () => {
    const prosody = await startProsody(['alice@xmpp.test', 'dns@xmpp.test']);
    onTestFinished(() => prosody.remove());
    const via = ['--server', prosody.server, '--ca', prosody.caFile];
    const dox = await own(['dox', '--jid', 'dns@xmpp.test', '--allow', 'xmpp.test', ...via, '-r', dns.unbound.udp]);
    await expectAllKinds(
      await digThrough('-r', `xmpp:${dox.address}`, '--jid', 'alice@xmpp.test', ...via, '--anchor', ANCHOR),
    );
    const account = { jid: 'alice@xmpp.test', password: PASSWORD, server: prosody.server, ca: prosody.ca };
    await expectToEndWhenIdle({ source: `xmpp:${dox.address}`, ...account });
  });

  test('over ln: for signed text, and is told why not for the rest', async () => {
    const node = await own(['onion', '--key-file', files.path('node.key'), '--listen', '127.0.0.1:0', ...ZONES]);
    const dig = await digThrough('-r', `ln:${node.address}`, '--anchor', ANCHOR);
    expect(await dig('alice.user._bitcoin-payment.example.test', 'TXT')).toBe('NOERROR ad');
    expect(await dig('www.example.test')).toMatch(/^SERVFAIL 21 .*TXT records only/);
    expect(await dig('nope.example.test', 'TXT')).toBe('NXDOMAIN ad');
    expect(await dig('nope.unsigned.test', 'TXT')).toMatch(/^SERVFAIL /);
    await expectToEndWhenIdle({ source: `ln:${node.address}` });
  });

  test('from a proof server, for absence too', async () => {
    const proofs = await own(['proofs', '--listen', '127.0.0.1:0', ...ZONES]);
    const dig = await digThrough('-r', `proofs+${proofs.address}`, '--anchor', ANCHOR);
    expect(await dig('www.example.test')).toBe('NOERROR ad');
    expect(await dig('nope.example.test')).toBe('NXDOMAIN ad');
    expect(await dig('nope.unsigned.test')).toMatch(/^SERVFAIL 21 .*carries only proofs/);
  });

  test('but not from a zone that is forwarded, or under --insecure', async () => {
    const routes = ['--forward', `example.test=${dns.bind.udp}`, '--insecure', 'nope.test'];
    const dig = await digThrough(...ZONES, ...routes);
    expect([await dig('www.example.test'), await dig('nope.test'), await dig('other.test')]).toEqual([
      'NOERROR',
      'NXDOMAIN',
      'NXDOMAIN ad',
    ]);
  });
});

describeWith(['dig', 'named', ...LOOPBACK_ADDRESSES], 'dig gets AD by the walk', () => {
  test('from the root', async () => {
    const world = makeHierarchy({
      '.': { ns: { 'a.root.': '127.0.0.2' } },
      'test.': { ns: { 'ns.test.': '127.0.0.3' }, nsec3: {} },
      'example.test.': { ns: { 'ns.example.test.': '127.0.0.4' }, text: 'www CNAME ns.test.' },
      'unsigned.test.': { ns: { 'ns.unsigned.test.': '127.0.0.5' }, unsigned: true },
    });
    const each = Object.entries(world.zones).map(([origin, list], i) => [
      `127.0.0.${2 + i}`,
      { zones: { [origin]: list } },
    ]);
    const servers = await startNameServers(Object.fromEntries(each));
    onTestFinished(() => servers.stop());
    writeFileSync(files.path('hints'), world.hintsText);
    writeFileSync(files.path('anchor'), world.anchor);
    const walk = ['-r', 'root', '--root-hints', files.path('hints'), '--root-port', String(servers.port)];
    await expectAllKinds(await digThrough(...walk, '--anchor', files.path('anchor')));
  });
});

test.each([
  [['--forward', 'corp'], /--forward takes SUFFIX=SOURCE/],
  [['--forward', 'corp=nonsense'], /is not a resolver/],
  [['--insecure', 'a..b'], /is not a domain name/],
  [['--allow', '10.0.0.0/40'], /is not a network/],
  [['--host-address', 'dns.example=dns.other'], /must be given IP addresses/],
])('%j is refused', async (flags, message) => {
  const { code, stderr } = await dnsproof(['serve', 'dns', '--listen', '127.0.0.1:0', ...ZONES, ...flags]);
  expect({ code, stderr }).toEqual({ code: 2, stderr: expect.stringMatching(message) });
});

test("the systemd unit's command starts", async () => {
  const unit = readFileSync(join(ROOT, 'examples', 'dnsproof-dns.service'), 'utf8');
  const line = /^ExecStart=.*dnsproof serve (.*)/m.exec(unit)[1];
  const { address } = await own(line.replace(':53 ', ':0 ').replace('quad9', 'tcp://127.0.0.1:1').split(' '));
  expect(address).toMatch(/^127.0.0.1:\d+$/);
});
