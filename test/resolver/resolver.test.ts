import { execFile } from 'node:child_process';
import { promises as dns, V4MAPPED } from 'node:dns';
import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { connect } from 'node:net';
import { promisify } from 'node:util';
import { Agent, request } from 'undici';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { RCODE } from '../../src/dns/message.js';
import { TYPE } from '../../src/dns/types.js';
import { parseAnchors, savedProof, verify } from '../../src/index.js';
import { createLookup, Resolver } from '../../src/resolver/index.js';
import { loadZoneResolver } from '../../src/source/zones.js';
import { madeUp, on, spy, without } from '../proof/resolvers.js';
import { describeWith } from '../support/needs.js';
import { ROOT } from '../support/paths.js';
import { freePort, SERVER_PROGRAMS, startServers } from '../support/servers.js';
import { quickZones } from '../support/signer.js';

const RECORDS = String.raw`
host A 192.0.2.1
host A 192.0.2.2
host AAAA 2001:db8::1
host AAAA ::ffff:192.0.2.1
host MX 10 mail
host MX 20 dot\.ted
host TXT "one" "" "two"
host TXT "caf\195\169 \000\255"
host CAA 128 issue "ca.example"
host CAA 0 iodef "mailto:a@example.test"
host SRV 1 2 5222 xmpp
host NAPTR 100 10 "S" "SIP+D2U" "!^.*$!sip:a@b!" _sip._udp
host PTR other
host TLSA 3 1 1 ${'ab'.repeat(32)}
nomail MX 0 .
nomail SRV 0 0 0 .
alias CNAME host
twice CNAME alias
dangling CNAME nope
*.wild A 192.0.2.3
xn--bcher-kva A 192.0.2.4
below.empty A 192.0.2.5
here A 127.0.0.1
six AAAA ::1
${[1, 2, 3, 4, 5, 6].map((n) => `big TXT ${String(n).repeat(250)}`).join('\n')}`;

const world = quickZones({
  '.': '',
  'test.': '',
  'signed.test.': RECORDS,
  'plain.test.': { unsigned: true, text: `${RECORDS}\nback CNAME here.old.test.` },
  'old.test.': { text: RECORDS, inception: 1e9, expiration: 1e9 + 1 },
  'arpa.': `1.2.3.44.in-addr PTR host.signed.test.\n2.2.3.44.in-addr TXT none\n1${'.0'.repeat(27)}.0.0.6.2.ip6 PTR six.signed.test.`,
});
afterAll(world.remove);
const anchors = parseAnchors(world.anchor);
const zones = await loadZoneResolver([world.folder]);
const open = (options = {}) => new Resolver({ source: zones, anchors, ...options });
const through = (change) => spy(change, () => zones);

describeWith(SERVER_PROGRAMS, 'beside node:dns, on one Unbound', () => {
  let servers;
  let ours;
  const theirs = new dns.Resolver({ tries: 1, timeout: 30_000 });
  beforeAll(async () => {
    servers = await startServers(world.folder);
    theirs.setServers([servers.unbound.udp]);
    ours = open({ source: servers.unbound.udp });
  });
  afterAll(() => Promise.all([ours?.close(), servers?.stop()]));

  const sortKey = (one) => JSON.stringify(typeof one === 'object' ? Object.entries(one).sort() : one);
  const sorted = (result) => result?.sort?.((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1)) ?? result;

  /** A result in one order and with rough TTLs, as the two ask at different moments, or what programs read of an error. */
  async function outcome(resolver, method, args) {
    const shown = ({ name, code, syscall, hostname }) => ({ name, code, syscall, hostname });
    try {
      return await resolver[method](...args).then(
        (result) => sorted(JSON.parse(JSON.stringify(result, (key, value) => (key === 'ttl' ? value > 3000 : value)))),
        (error) => ({ rejected: shown(error) }),
      );
    } catch (error) {
      return { thrown: shown(error) };
    }
  }
  async function compare(method, ...args) {
    const expected = await outcome(theirs, method, args);
    expect.soft(await outcome(ours, method, args), `${method}(${args})`).toEqual(expected);
  }

  const LABELS = ['host', 'HOST', 'nomail', 'alias', 'twice', 'dangling', 'x.wild', 'bücher', 'empty', 'big', 'nope'];
  const NAMES = [
    ...['signed.test', 'plain.test'].flatMap((zone) => [
      zone,
      `${zone}.`,
      ...LABELS.map((label) => `${label}.${zone}`),
    ]),
    ...[
      'host.old.test',
      '',
      '.',
      'a..test',
      `${'a'.repeat(64)}.test`,
      'a b.test',
      'x.onion',
      'x.invalid',
      7,
      undefined,
    ],
  ];
  const METHODS = Object.getOwnPropertyNames(dns.Resolver.prototype).filter((name) => /^resolve./.test(name));

  test.each(METHODS.filter((method) => method !== 'resolveAny'))('%s', async (method) => {
    for (const name of NAMES) await compare(method, name);
  });

  test('resolveAny', async () => {
    // Unbound answers ANY with whatever it has cached, and BIND with all that there is.
    const [direct, other] = [new dns.Resolver(), open({ source: servers.bind.udp })];
    direct.setServers([servers.bind.udp]);
    for (const name of [
      'signed.test',
      'host.signed.test',
      'alias.signed.test',
      'empty.signed.test',
      'nope.signed.test',
    ]) {
      const known = (list) => list.filter?.(({ type }) => type !== 'TLSA') ?? list;
      const [got, expected] = await Promise.all([other, direct].map((one) => outcome(one, 'resolveAny', [name])));
      expect.soft(known(got), name).toEqual(known(expected));
    }
  });

  test('resolve, reverse, and addresses with their TTLs', async () => {
    const types = [
      undefined,
      'A',
      'AAAA',
      'CAA',
      'CNAME',
      'MX',
      'NAPTR',
      'NS',
      'PTR',
      'SOA',
      'SRV',
      'TXT',
      'mx',
      'DS',
      1,
    ];
    for (const type of types)
      for (const name of ['signed.test', 'host.signed.test']) await compare('resolve', name, type);
    for (const ip of ['44.3.2.1', '44.3.2.2', '44.3.2.3', '2600::1', '10.9.8.7', 'nonsense', 7])
      await compare('reverse', ip);
    for (const method of ['resolve4', 'resolve6']) await compare(method, 'alias.signed.test', { ttl: true });
  });

  test('setServers and getServers', async () => {
    const resolver = open();
    resolver.setServers([servers.unbound.udp]);
    expect(resolver.getServers()).toEqual(theirs.getServers());
    await compare('setServers', ['nonsense']);
    await expect(resolver.resolve4('here.signed.test')).resolves.toEqual(['127.0.0.1']);
    await expect(resolver.resolve4('here.old.test')).rejects.toMatchObject({ code: 'ESERVFAIL' });
  });

  test.each(['udp', 'tcp', 'tls', 'https'])('does not keep a process alive over %s', async (transport) => {
    const options = JSON.stringify({ source: servers.unbound[transport], ca: servers.ca });
    const script = `import { parseAnchors } from 'dnsproof'; import { Resolver } from 'dnsproof/dns';
      const resolver = new Resolver({ ...${options}, anchors: parseAnchors(${JSON.stringify(world.anchor)}) });
      console.log(await resolver.resolve4('here.signed.test'));
      setTimeout(() => console.log('held by', process.getActiveResourcesInfo()), 2000).unref();`;
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
      cwd: ROOT,
    });
    expect(stdout).toBe("[ '127.0.0.1' ]\n");
  });
});

test("no method of Node's is left to answer without validation", () => {
  const methods = [dns.Resolver.prototype, Object.getPrototypeOf(dns.Resolver.prototype)].flatMap(
    Object.getOwnPropertyNames,
  );
  expect(methods.filter((name) => !Object.hasOwn(Resolver.prototype, name))).toEqual([]);
  expect(open()).toBeInstanceOf(dns.Resolver);
});

test('resolveTlsa gives what newer versions of Node give', async () => {
  const data = new Uint8Array(32).fill(0xab).buffer;
  expect(await open().resolveTlsa('host.signed.test')).toEqual([{ certUsage: 3, selector: 1, match: 1, data }]);
});

describe('errors', () => {
  test('a forged absence is ESERVFAIL with its reason, and never ENOTFOUND', async () => {
    const source = through(on(/^nope/, without([TYPE.NSEC])));
    await expect(open({ source }).resolve4('nope.signed.test')).rejects.toMatchObject({ code: 'ESERVFAIL' });
    await expect(open().resolve4('here.old.test')).rejects.toMatchObject({
      code: 'ESERVFAIL',
      message: /^queryA ESERVFAIL here.old.test: .* expired/,
      reason: { code: 'signature-expired', name: 'old.test.' },
    });
  });

  test('requireSecure refuses what is unsigned, absent or not, but not localhost', async () => {
    const resolver = open({ requireSecure: true });
    for (const name of ['here.plain.test', 'nope.plain.test'])
      await expect(resolver.resolve4(name)).rejects.toMatchObject({
        code: 'ESERVFAIL',
        reason: { code: 'unsigned-delegation' },
      });
    await expect(resolver.resolve4('nope.signed.test')).rejects.toMatchObject({ code: 'ENOTFOUND' });
    await expect(resolver.resolve4('localhost')).resolves.toEqual(['127.0.0.1']);
  });

  test.each([
    ['EREFUSED', madeUp({ rcode: RCODE.REFUSED })],
    ['ENOTIMP', madeUp({ rcode: RCODE.NOTIMP })],
    ['ESERVFAIL', madeUp({ rcode: RCODE.SERVFAIL })],
    ['EBADRESP', madeUp({ id: 1 })],
  ])('a source that fails gives %s', async (code, change) => {
    await expect(open({ source: through(change) }).resolve4('here.signed.test')).rejects.toMatchObject({ code });
  });

  test('a closed port gives ECONNREFUSED', async () => {
    const resolver = open({ source: `127.0.0.1:${await freePort()}`, timeout: 1000 });
    await expect(resolver.resolve4('here.signed.test')).rejects.toMatchObject({ code: 'ECONNREFUSED' });
  });

  test('cancel rejects what is under way, and nothing later', async () => {
    const resolver = open({ source: through(on(/^six/, () => undefined)) });
    const waiting = resolver.resolve6('six.signed.test');
    resolver.cancel();
    await expect(waiting).rejects.toMatchObject({ code: 'ECANCELLED', syscall: 'queryAaaa' });
    await expect(resolver.resolve4('here.signed.test')).resolves.toEqual(['127.0.0.1']);
  });
});

describe('resolveWithProof', () => {
  test.each([
    ['here.signed.test', 'secure', ['127.0.0.1']],
    ['nope.signed.test', 'nxdomain', []],
    ['six.signed.test', 'nodata', []],
    ['here.plain.test', 'insecure', ['127.0.0.1']],
  ])('gives %s as %s, with a proof of that', async (name, status, records) => {
    const result = await open().resolveWithProof(name);
    expect(result).toMatchObject({ status, records, verdict: { status } });
    expect(verify(result.proof, { name, type: 'A', anchors }).status).toBe(status);
  });

  test.each(['here.old.test', 'back.plain.test'])('gives %s as bogus', async (name) => {
    expect(await open().resolveWithProof(name)).toMatchObject({
      status: 'bogus',
      records: [],
      proof: undefined,
      verdict: { reason: { code: 'signature-expired' } },
    });
  });

  test('gives a proof that answers the same question offline, and no other', async () => {
    const { records, proof } = await open().resolveWithProof('alias.signed.test', 'MX');
    const offline = open({ source: savedProof(proof) });
    expect(await offline.resolveMx('alias.signed.test')).toEqual(records);
    await expect(offline.resolveMx('nope.signed.test')).rejects.toMatchObject({ code: 'ESERVFAIL' });
  });

  test("rejects with its signal's reason", async () => {
    const controller = new AbortController();
    const waiting = open({ source: through(() => undefined) }).resolveWithProof('test', 'NS', controller);
    controller.abort('enough');
    await expect(waiting).rejects.toBe('enough');
  });
});

describe('createLookup', () => {
  const lookup = createLookup({ source: zones, anchors });
  const found = (name, options, ask = lookup) =>
    new Promise((resolve) => ask(name, options, (error, ...rest) => resolve(error?.code ?? rest)));

  test.each([
    ['here.signed.test', {}, ['127.0.0.1', 4]],
    ['six.plain.test', { all: true }, [[{ address: '::1', family: 6 }]]],
    ['localhost', 6, ['::1', 6]],
    ['localhost', { order: 'ipv6first' }, ['::1', 6]],
    ['here.signed.test', { family: 'IPv6', hints: V4MAPPED }, ['::ffff:127.0.0.1', 6]],
    ['192.0.2.9', {}, ['192.0.2.9', 4]],
    ['six.signed.test', 4, 'ENOTFOUND'],
    ['nope.signed.test', {}, 'ENOTFOUND'],
    ['here.old.test', {}, 'ESERVFAIL'],
  ])('%s with %j gives %j', async (name, options, expected) => {
    expect(await found(name, options)).toEqual(expected);
  });

  test('goes on where one family fails, but not where it is bogus', async () => {
    const withAaaa = (change) => createLookup({ source: through(on(/AAAA$/, change)), anchors });
    expect(await found('here.signed.test', {}, withAaaa(madeUp({ rcode: RCODE.REFUSED })))).toEqual(['127.0.0.1', 4]);
    const changed = (reply) => ({ ...reply, answers: reply.answers.slice(1) });
    expect(await found('host.signed.test', {}, withAaaa(changed))).toBe('ESERVFAIL');
  });

  test('serves http, net and undici', async () => {
    const server = createServer((incoming, response) => response.end(incoming.headers.host)).listen(0, '127.0.0.1');
    await once(server, 'listening');
    const { port } = server.address();
    const dispatcher = new Agent({ connect: { lookup } });
    onTestFinished(() => dispatcher.close().then(() => void server.close()));
    const url = (zone) => `http://here.${zone}.test:${port}/`;

    const [response] = await once(get(url('signed'), { lookup, agent: false }), 'response');
    expect(String((await once(response, 'data'))[0])).toBe(`here.signed.test:${port}`);
    const socket = connect({ host: 'here.plain.test', port, lookup });
    await once(socket, 'connect');
    socket.destroy();
    expect(await (await request(url('signed'), { dispatcher })).body.text()).toBe(`here.signed.test:${port}`);

    const bogus = { code: 'ESERVFAIL', reason: { code: 'signature-expired' } };
    await expect(once(get(url('old'), { lookup }), 'response')).rejects.toMatchObject(bogus);
    await expect(request(url('old'), { dispatcher })).rejects.toMatchObject(bogus);
  });
});
