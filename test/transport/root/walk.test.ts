import { beforeEach, describe, expect, test, vi } from 'vitest';
import { networkError } from '../../../src/base/errors.js';
import { exchange } from '../../../src/dns/exchange.js';
import { encodeQuery, FLAG, RCODE } from '../../../src/dns/message.js';
import { TYPE } from '../../../src/dns/types.js';
import { prove } from '../../../src/proof/prove.js';
import { parseQuestion } from '../../../src/proof/request.js';
import { rootResolverOver } from '../../../src/transport/root/index.js';
import { ServerPool } from '../../../src/transport/root/pool.js';
import { useVirtualClock } from '../../support/clock.js';
import { makeHierarchy } from '../../support/hierarchy.js';
import { makeKey, NOW, records } from '../../support/signer.js';
import { failing, makeNetwork, serving, silent, throwing } from './network.js';

const [ROOT, TLD, TLD2, NS1, NS2, HOST, PLAIN] = [1, 2, 3, 4, 5, 6, 7].map((n) => `192.0.2.${n}`);
const V6 = '2001:db8::53';
const EXPIRED = { inception: NOW - 90_000, expiration: NOW - 9000 };
const SPECS = {
  '.': { ns: { 'a.root.': ROOT } },
  'test.': { ns: { 'a.nic.test.': TLD, 'b.nic.test.': TLD2 } },
  'example.test.': {
    ns: { 'ns1.example.test.': NS1, 'ns2.example.test.': [NS2, V6] },
    text: `www TXT hi\n*.wild TXT any\na.b.c TXT deep\nout CNAME www.hosted.test.\nold DNAME hosted.test.
      \nloop CNAME loop.hosted.test.\nhost A ${HOST}\nalias CNAME host`,
  },
  'hosted.test.': { ns: { 'host.example.test.': [] }, text: 'www TXT hosted\nloop CNAME loop.example.test.' },
  'plain.test.': { ns: { 'ns.plain.test.': PLAIN }, unsigned: true, text: 'www TXT bare\nout CNAME www.hosted.test.' },
};
const world = makeHierarchy(SPECS);

/** A walk over the sound network, but for `changes`. */
function walk(changes = {}, { zones, hints, anchors } = world, options = {}) {
  const sound = {
    [ROOT]: '.',
    [TLD]: 'test.',
    [TLD2]: 'test.',
    [NS1]: 'example.test.',
    [NS2]: 'example.test.',
    [V6]: 'example.test.',
    [HOST]: 'hosted.test.',
    [PLAIN]: 'plain.test.',
  };
  const servers = Object.fromEntries(Object.entries(sound).map(([address, zone]) => [address, serving(zones[zone])]));
  const network = makeNetwork(Object.assign(servers, changes));
  const source = rootResolverOver({ hints, ...options }, network.connect);
  const verdict = async (name, type) => (await prove(name, { type, source, anchors })).verdict;
  return { ...network, servers, source, verdict, status: async (...question) => (await verdict(...question)).status };
}
const example = world.zones['example.test.'];
const withHosted = (ns, more = {}) =>
  makeHierarchy({ ...SPECS, 'hosted.test.': { ...SPECS['hosted.test.'], ns }, ...more });
const stripping = (zone) => {
  const isPlain = ({ type }) => ![TYPE.RRSIG, TYPE.NSEC].includes(type);
  return serving(zone, ({ answers, authorities }) => ({
    answers: answers.filter(isPlain),
    authorities: authorities.filter(isPlain),
  }));
};
beforeEach(useVirtualClock);

describe('the walk', () => {
  test.each([
    ['www.example.test', 'TXT', 'secure'],
    ['a.b.c.example.test', 'TXT', 'secure'],
    ['x.y.wild.example.test', 'TXT', 'secure'],
    ['example.test', 'DS', 'secure'],
    ['example.test', 'NS', 'secure'],
    ['.', 'SOA', 'secure'],
    ['out.example.test', 'TXT', 'secure'],
    ['out.example.test', 'CNAME', 'secure'],
    ['www.old.example.test', 'TXT', 'secure'],
    ['b.c.example.test', 'TXT', 'nodata'],
    ['x.y.none.example.test', 'TXT', 'nxdomain'],
    ['www.plain.test', 'TXT', 'insecure'],
    ['loop.example.test', 'TXT', 'bogus'],
  ])('finds %s %s %s', async (name, type, status) => {
    expect(await walk().status(name, type)).toBe(status);
  });

  test('tells each zone one label more than its own, and asks for no recursion', async () => {
    const flags = [];
    const { status, at } = walk({ [ROOT]: serving(world.zones['.'], (_, query) => void flags.push(query.flags)) });
    expect([await status('a.b.c.example.test'), await status('secret.host.corp')]).toEqual(['secure', 'nxdomain']);
    const names = (host) => new Set(at(host).map((line) => line.split(' ')[1]));
    expect(names(ROOT)).toEqual(new Set(['.', 'test.', 'corp.']));
    expect(names(TLD)).toEqual(new Set(['test.', 'example.test.']));
    expect(flags.filter((bits) => bits & FLAG.RD)).toEqual([]);
  });

  test('takes ten steps at most for a long name', async () => {
    const { status, asked } = walk();
    expect(await status(`${'x.'.repeat(100)}wild.example.test`)).toBe('secure');
    expect(asked.filter((line) => / (A|TXT)$/.test(line))).toHaveLength(10);
  });

  const shortenedNamesGet = (zone, fault) => (query) =>
    (query.questions[0].type === TYPE.A ? fault : serving(zone))(query);

  test.each([
    ['NXDOMAIN', serving(example, () => ({ rcode: RCODE.NXDOMAIN })), 0],
    ['REFUSED', failing(RCODE.REFUSED), 0],
    ['a cut reply', serving(example, () => ({ flags: FLAG.QR | FLAG.AA | FLAG.TC })), 0],
    ['a closed connection', throwing('connection-closed'), 0],
    ['silence', silent, 1250],
  ])('asks for the whole name where a shortened one gets %s', async (_, fault, milliseconds) => {
    const broken = shortenedNamesGet(example, fault);
    const { status } = walk({ [NS1]: broken, [NS2]: broken, [V6]: broken }, world, { timeout: 5000 });
    expect([await status('a.b.c.example.test'), performance.now()]).toEqual(['secure', milliseconds]);
  });

  test('gives the whole name to a top-level domain that drops shortened ones, but never to the root', async () => {
    const tld = shortenedNamesGet(world.zones['test.'], silent);
    expect(await walk({ [TLD]: tld, [TLD2]: tld }).status('www.example.test')).toBe('secure');
    const { status, asked } = walk({ [ROOT]: shortenedNamesGet(world.zones['.'], silent) });
    await expect(status('www.example.test')).rejects.toMatchObject({ code: 'timeout' });
    expect(asked).toEqual([`${ROOT} test. A`]);
  });

  test.each([0, FLAG.RA, FLAG.RA | FLAG.RD | FLAG.AD])(
    'takes answers whose flags are %i in place of AA',
    async (flags) => {
      const odd = (origin) => serving(world.zones[origin], () => ({ flags: FLAG.QR | flags }));
      const { status, at } = walk({ [ROOT]: odd('.'), [NS1]: odd('example.test.'), [PLAIN]: odd('plain.test.') });
      const names = ['www.example.test', 'none.example.test', 'a.b.c.example.test', 'www.plain.test'];
      expect(await Promise.all(names.map((name) => status(name)))).toEqual([
        'secure',
        'nxdomain',
        'secure',
        'insecure',
      ]);
      expect([...at(NS2), ...at(V6)]).toEqual([]);
    },
  );

  test('says so where the network answers for the root without signatures', async () => {
    const intercepting = async (query) => ({ ...(await stripping(world.zones['.'])(query)), flags: FLAG.QR | FLAG.RA });
    await expect(walk({ [ROOT]: intercepting }).status('.', 'SOA')).rejects.toThrow('this network intercepts DNS');
  });

  test.each([
    ['IPv4', 'glue', (n) => `192.0.2.${n + 100}`, V6],
    ['IPv6', 'glue', (n) => `2001:db8::1:${n}`, HOST],
    ['IPv4', 'look-ups', (n) => `192.0.2.${n + 100}`, V6],
  ])('gets through where %s is dropped in silence, by %s', async (_, way, deadAddress, sound) => {
    const domain = way === 'glue' ? 'hosted.test.' : 'plain.test.';
    const hosts = Array.from({ length: 13 }, (_, n) => [`n${n}.${domain}`, [deadAddress(n), sound]]);
    const text = hosts.map(([name, [dead]]) => `${name} A ${dead}\n${name} AAAA ${sound}`).join('\n');
    const more = way === 'glue' ? {} : { 'plain.test.': { ...SPECS['plain.test.'], text } };
    const hierarchy = withHosted(Object.fromEntries(hosts), more);
    const dropped = Object.fromEntries(hosts.map(([, [dead]]) => [dead, silent]));
    const { status } = walk({ ...dropped, [sound]: serving(hierarchy.zones['hosted.test.']) }, hierarchy);
    expect(await status('www.hosted.test')).toBe('secure');
    expect(performance.now()).toBeLessThan(1000);
  });

  test('answers plain queries too, across aliases and without signatures', async () => {
    const { message } = await exchange(walk().source, parseQuestion('out.example.test'), { dnssec: false });
    expect(message.answers.map(({ type }) => type)).toEqual([TYPE.CNAME, TYPE.TXT]);
  });

  test('proves a name unsigned whose alias leads to a dead zone', async () => {
    expect(await walk({ [HOST]: throwing('timeout') }).status('out.plain.test')).toBe('insecure');
  });

  test('asks a server that knows no EDNS without it', async () => {
    const old = serving(world.zones['plain.test.'], (_, { edns }) => edns && { rcode: RCODE.FORMERR, edns: undefined });
    expect(await walk({ [PLAIN]: old }).status('www.plain.test')).toBe('insecure');
  });

  test('does not count time in line against a name, but ends for one that is never answered', async () => {
    const sound = serving(world.zones['hosted.test.']);
    let line = Promise.resolve();
    const serial = (query) => {
      if (query.questions[0].name.toString().startsWith('dead.')) return silent();
      line = line.then(() => new Promise((resolve) => setTimeout(resolve, 50)));
      return line.then(() => sound(query));
    };
    const { status } = walk({ [HOST]: serial }, world, { timeout: 1000 });
    await status('www.hosted.test');
    const names = [...Array(40).keys(), 'dead'].map((label) => `${label}.hosted.test`);
    const statuses = await Promise.all(names.map((name) => status(name).catch(({ code }) => code)));
    expect(statuses).toEqual([...Array(40).fill('nxdomain'), 'timeout']);
  });

  test('stops when it is abandoned or closed', async () => {
    const { source } = walk({ [ROOT]: silent });
    const controller = new AbortController();
    const query = () => source.query(encodeQuery(parseQuestion('test'), {}), controller);
    const abandoned = query();
    controller.abort();
    await expect(abandoned).rejects.toMatchObject({ code: 'cancelled' });
    await source.close();
    await expect(prove('test', { source })).rejects.toMatchObject({ code: 'cancelled' });
  });
});

describe('the cache', () => {
  test('leaves one query a name in a batch', async () => {
    const { status, asked } = walk();
    const statuses = await Promise.all(Array.from({ length: 100 }, (_, i) => status(`n${i}.wild.example.test`)));
    expect(new Set(statuses)).toEqual(new Set(['secure']));
    // Three steps down, three key sets and two DS sets.
    expect(asked).toHaveLength(100 + 8);
  });

  test('never answers the question itself, and ends with the TTL', async () => {
    const { status, asked, source, at } = walk();
    await status('www.example.test');
    asked.length = 0;
    vi.setSystemTime(Date.now() + 3000_000);
    const { ttl } = await prove('example.test', { type: 'DNSKEY', source, anchors: world.anchors });
    expect([asked, ttl]).toEqual([[`${NS1} example.test. DNSKEY`], 600]);
    vi.setSystemTime(Date.now() + 601_000);
    await status('www.example.test');
    expect(at(ROOT)).toContain(`${ROOT} test. A`);
  });

  test('gives way when a zone changes its keys', async () => {
    const { status, servers } = walk();
    await status('www.hosted.test');
    const key = makeKey('hosted.test.');
    servers[HOST] = serving(world.version('hosted.test.', { key }));
    servers[TLD] = serving(world.version('test.', { text: `hosted DS \\# 36 ${key.ds().rdata.toString('hex')}` }));
    expect(await status('www.hosted.test')).toBe('secure');
  });
});

describe('a server is passed over', () => {
  const upward = () => ({ flags: FLAG.QR, answers: [], authorities: records('. NS a.root.') });
  const FAULTS = {
    refusing: failing(RCODE.REFUSED),
    failing: failing(RCODE.SERVFAIL),
    dead: throwing('connection-refused'),
    silent,
    'referring upward': serving(example, upward),
    'referring to itself': serving(example, () => ({ ...upward(), authorities: records('example.test. NS x.test.') })),
    'a cache without signatures': async (query) => ({ ...(await stripping(example)(query)), flags: FLAG.QR | FLAG.RA }),
    stale: serving(world.version('example.test.', EXPIRED)),
    'on old keys': serving(world.version('example.test.', { key: makeKey('example.test.') })),
    unsigned: serving(world.version('example.test.', { unsigned: true })),
    stripping: stripping(example),
  };

  test.each(Object.keys(FAULTS))('that is %s, and then asked last', async (fault) => {
    const { status, at, asked } = walk({ [NS1]: FAULTS[fault], [V6]: FAULTS[fault] });
    expect(await status('www.example.test')).toBe('secure');
    expect([at(NS1).length, at(V6).length]).not.toContain(0);
    asked.length = 0;
    expect(await status('none.example.test')).toBe('nxdomain');
    expect(asked).toEqual([`${NS2} none.example.test. TXT`]);
  });

  test.each([
    ['strips the DS', stripping(world.zones['test.']), 'www.example.test', 'secure'],
    ['strips the denial of a DS', stripping(world.zones['test.']), 'www.plain.test', 'insecure'],
    ['is stale', serving(world.version('test.', EXPIRED)), 'www.example.test', 'secure'],
  ])('in the parent, that %s', async (_, server, name, expected) => {
    expect(await walk({ [TLD]: server }).status(name)).toBe(expected);
  });

  test('in the parent, that has an old DS', async () => {
    const old = makeHierarchy(SPECS).version('test.', { key: world.keys['test.'] });
    expect(await walk({ [TLD]: serving(old) }).status('www.example.test')).toBe('secure');
  });

  test.each(['dead', 'refusing', 'silent'])('in the parent, that refers only to a server that is %s', async (fault) => {
    const GONE = '192.0.2.99';
    const old = makeHierarchy({ ...SPECS, 'example.test.': { ns: { 'ns1.example.test.': GONE } } }).zones['test.'];
    const gone = fault === 'silent' ? silent : FAULTS[fault];
    const { status, asked, at } = walk({ [TLD]: serving(old), [GONE]: gone });
    expect([await status('www.example.test'), at(GONE).length > 0]).toEqual(['secure', true]);
    asked.length = 0;
    expect([await status('none.example.test'), asked]).toEqual(['nxdomain', [`${NS1} none.example.test. TXT`]]);
  });

  test('and the query to it is ended', async () => {
    const { status, abandoned } = walk({ [NS1]: silent });
    expect([await status('www.example.test'), abandoned[0]]).toEqual(['secure', NS1]);
  });

  test('in time, however short the timeout', async () => {
    const { status } = walk({ [TLD]: silent, [NS1]: silent, [V6]: silent }, world, { timeout: 1150 });
    expect(await status('www.example.test')).toBe('secure');
  });

  test('and a stale one stays behind a sound one that once failed', async () => {
    const { status, servers, asked } = walk({ [NS1]: FAULTS.stale, [V6]: FAULTS.stale });
    await status('www.example.test');
    const sound = servers[NS2];
    servers[NS2] = FAULTS.failing;
    expect(await status('www.example.test')).toBe('bogus');
    servers[NS2] = sound;
    asked.length = 0;
    await status('www.example.test');
    expect(asked[0]).toBe(`${NS2} www.example.test. TXT`);
  });

  test('in two zones at once', async () => {
    const { status } = walk({ [TLD]: serving(world.version('test.', EXPIRED)), [NS1]: FAULTS.stale });
    expect(await status('www.example.test')).toBe('secure');
  });

  test('but a zone that is broken on all is bogus, with no resolver to blame', async () => {
    const { verdict, asked } = walk({ [NS1]: FAULTS.stale, [NS2]: FAULTS.dead, [V6]: FAULTS.stale });
    const { reason } = await verdict('www.example.test');
    expect([reason.code, reason.suspect]).toEqual(['signature-expired', undefined]);
    expect(asked.length).toBeLessThan(40);
  });

  test.each([
    [`${HOST} refused the connection`, 'refused the connection'],
    [`${HOST}, asked for hosted.test. TXT, sent only part of its reply`, 'sent only part of its reply'],
    [`the reply of ${HOST} was cut`, `gave no usable reply, since the reply of ${HOST} was cut`],
  ])('and "%s" stays a whole sentence', async (sentence, words) => {
    const { status } = walk({ [HOST]: () => Promise.reject(networkError('bad-reply', sentence)) });
    await expect(status('hosted.test')).rejects.toThrow(`TXT: host.example.test. (${HOST}) ${words}`);
  });

  test('but not for a shortage on this machine', async () => {
    const { status, at } = walk({ [NS1]: throwing('local-shortage') });
    await expect(status('www.example.test')).rejects.toMatchObject({ code: 'local-shortage' });
    expect(at(V6)).toEqual([]);
  });

  test('and where none answers, each is named', async () => {
    const { status } = walk({ [NS1]: silent, [NS2]: FAULTS.refusing, [V6]: throwing('unreachable') }, world, {
      timeout: 2000,
    });
    await expect(status('example.test')).rejects.toThrow(
      `no server of example.test. answered example.test. TXT: ns2.example.test. (${NS2}) answered REFUSED; ns1.example.test. (${NS1}) gave no answer within 2 s`,
    );
  });
});

test('the pool closes the oldest idle connections past a thousand, and never a busy one', async () => {
  const closed = [];
  const { connect } = makeNetwork({ [NS1]: silent });
  const pool = new ServerPool(new Set(['public']), {}, (at) => ({ ...connect(at), close: () => closed.push(at.host) }));
  void pool.ask(NS1, parseQuestion('test'));
  for (let i = 1; i <= 1001; i++) await pool.ask(`2001:db8::1:${i}`, parseQuestion('test')).catch(() => {});
  expect(closed).toEqual(['2001:db8::1:1', '2001:db8::1:2']);
});

describe('delegations', () => {
  test.each([
    ['has no address', { 'none.example.test.': [], 'host.example.test.': [] }],
    ['needs the zone itself', { 'ns.ring.test.': [], 'host.example.test.': [] }],
    ['is an alias', { 'alias.example.test.': [] }],
  ])('without glue are followed where the first server %s', async (_, ns) => {
    const ring = { 'ring.test.': { ns: { 'ns.hosted.test.': [] } } };
    expect(await walk({}, withHosted(ns, ring)).status('www.hosted.test')).toBe('secure');
  });

  test('that need each other are an error', async () => {
    const ring = withHosted({ 'ns.ring.test.': [] }, { 'ring.test.': { ns: { 'ns.hosted.test.': [] } } });
    await expect(walk({}, ring).status('www.hosted.test')).rejects.toMatchObject({
      code: 'no-server-address',
      message:
        'no server of hosted.test. answered www.hosted.test. TXT: ns.ring.test. could not be looked up, since ns.ring.test. can be looked up only through hosted.test., which it serves',
    });
  });

  const thirteenIn = (zone) => Object.fromEntries(Array.from({ length: 13 }, (_, i) => [`n${i}.${zone}`, []]));

  test.each([
    ['a cycle of two zones', { 'ring.test.': { ns: thirteenIn('hosted.test.') } }],
    [
      'a cycle of three zones',
      { 'ring.test.': { ns: thirteenIn('third.test.') }, 'third.test.': { ns: thirteenIn('hosted.test.') } },
    ],
    ['a domain that does not exist', {}],
  ])('reach a sound server that is listed after thirteen in %s', async (_, more) => {
    const hierarchy = withHosted({ ...thirteenIn('ring.test.'), 'host.example.test.': [] }, more);
    const { status, asked } = walk({}, hierarchy);
    expect(await status('www.hosted.test')).toBe('secure');
    expect(asked.length).toBeLessThan(25);
  });

  test('in a long cycle end after a bounded number of look-ups, though those send no queries', async () => {
    const zone = (i) => (i % 20 === 0 ? 'hosted.test.' : `ring${i}.test.`);
    const ring = Array.from({ length: 20 }, (_, i) => [zone(i), { ns: thirteenIn(zone(i + 1)) }]);
    const { status } = walk({}, makeHierarchy({ ...SPECS, ...Object.fromEntries(ring) }));
    await expect(status('www.hosted.test')).rejects.toThrow('since too many look-ups of servers have failed');
  });

  test('are looked up again once the cycle that hid them is broken', async () => {
    const ring = { 'ring.test.': { ns: { 'ns.hosted.test.': [] }, text: 'www TXT ring' } };
    const ns = { 'ns.ring.test.': [], 'host.example.test.': [] };
    const hosted = { 'hosted.test.': { ns, text: 'ns A 192.0.2.77\nout CNAME www.ring.test.' } };
    const hierarchy = makeHierarchy({ ...SPECS, ...hosted, ...ring });
    const { source } = walk({ '192.0.2.77': serving(hierarchy.zones['ring.test.']) }, hierarchy);
    const { message } = await exchange(source, parseQuestion('out.hosted.test'), { dnssec: false });
    expect(message.answers.map(({ type }) => type)).toEqual([TYPE.CNAME, TYPE.TXT]);
  });

  test('to many servers that do not exist cost their zone few queries', async () => {
    const ns = Object.fromEntries(Array.from({ length: 100 }, (_, i) => [`n${i}.example.test.`, []]));
    const { status, at } = walk({}, withHosted(ns));
    await expect(status('www.hosted.test')).rejects.toMatchObject({ code: 'no-server-address' });
    expect(at(NS1)).toHaveLength(12);
  });

  test('without end stop at the limit', async () => {
    let count = 0;
    const endless = serving(world.zones['test.'], (_, { questions: [{ name }] }) => ({
      rcode: 0,
      flags: FLAG.QR,
      authorities: records(`${name} NS ns.z${count++}.test.`),
    }));
    const { status, asked } = walk({ [TLD]: endless });
    await expect(status('www.example.test')).rejects.toMatchObject({ code: 'too-many-queries' });
    expect(asked).toHaveLength(200);
  });

  test('are not believed about other zones', async () => {
    const lie = (zone, extra) => serving(zone, (reply) => (reply.rcode === 0 ? extra(reply) : {}));
    const glue = () => ({ additionals: records('ns.other. A 192.0.2.66') });
    const foreign = withHosted({ 'ns.other.': [] });
    const glued = walk({ [TLD]: lie(foreign.zones['test.'], glue) }, foreign);
    await expect(glued.status('www.hosted.test')).rejects.toThrow('ns.other. does not exist');
    expect(glued.at('192.0.2.66')).toEqual([]);

    const target = ({ answers }) => ({ answers: [...answers, ...records('www.hosted.test. TXT forged')] });
    const { source } = walk({ [PLAIN]: lie(world.zones['plain.test.'], target) });
    const { message } = await exchange(source, parseQuestion('out.plain.test'), { dnssec: false });
    expect(message.answers.slice(1).map(({ rdata }) => String(Buffer.from(rdata)))).toEqual(['\x06hosted']);
  });

  test('never lead from public hints to a local address, by glue or by look-up', async () => {
    const local = ['127.0.0.1', '10.0.0.1', '169.254.0.1', '0.0.0.0', '::1', '::ffff:127.0.0.1', 'fe80::1', 'fd00::1'];
    const hierarchy = withHosted(
      { 'ns.hosted.test.': local, 'ns.plain.test.': [] },
      {
        'plain.test.': { ...SPECS['plain.test.'], ns: { 'a.plain.test.': PLAIN }, text: 'ns A 192.168.0.1' },
      },
    );
    const { status, asked } = walk({}, hierarchy);
    await expect(status('www.hosted.test')).rejects.toMatchObject({ code: 'address-refused' });
    expect(new Set(asked.map((line) => line.split(' ')[0]))).toEqual(new Set([ROOT, TLD, TLD2, PLAIN]));
  });

  test('never lead from loopback hints to any other address', async () => {
    const hierarchy = makeHierarchy({ ...SPECS, '.': { ns: { 'a.root.': '127.0.0.2' } } });
    const { status, asked } = walk({ '127.0.0.2': serving(hierarchy.zones['.']) }, hierarchy);
    await expect(status('www.example.test')).rejects.toThrow(`(${TLD}) is a public address, so it was not asked`);
    expect(asked).toEqual(['127.0.0.2 test. A']);
  });
});
