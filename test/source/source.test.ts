import { readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { checkZones } from '../../src/check/index.js';
import { decodeMessage, encodeMessage, FLAG } from '../../src/dns/message.js';
import { combineSources, createProofBuilder, parseAnchors, prove } from '../../src/index.js';
import { startDoxServer } from '../../src/protocols/dox/index.js';
import { generateNodeKey, startOnionServer } from '../../src/protocols/onion/index.js';
import { startProofServer } from '../../src/protocols/proof-server/index.js';
import { createSource, environmentProxies, findZones, includeFile, loadZoneResolver } from '../../src/source/index.js';
import { createZoneResolver } from '../../src/transport/index.js';
import { bytesOf, dns, PEER, result, scriptedServer } from '../protocols/dox/scripted.js';
import { sleep, until, useVirtualClock } from '../support/clock.js';
import { makeHierarchy } from '../support/hierarchy.js';
import { scratch } from '../support/paths.js';
import { makeKey, toText } from '../support/signer.js';
import { closing, connectPeer, query, udpPeer } from '../transport/peers.js';

const ns = { 'ns.test.': '127.0.0.1' };
const specs = { '.': { ns }, 'test.': { ns }, 'a.test.': { ns, text: '* TXT any' } };
const world = makeHierarchy(specs);
const { anchors } = world;
const serving = (changed = {}) => createZoneResolver(Object.values({ ...world.zones, ...changed }).map(toText));
const zones = serving();
const statusOf = async (source, options, name = 'x.a.test') =>
  (await prove(name, { source, anchors, ...options })).verdict.status;

beforeEach(useVirtualClock);

describe('createSource', () => {
  const answering = () => udpPeer((bytes, send) => zones.query(bytes).then(send));

  test('takes an address, a proof server and a Lightning node', async () => {
    const proofs = closing(await startProofServer(zones, { anchors }));
    const node = closing(await startOnionServer(zones, { anchors, key: generateNodeKey() }));
    for (const spec of [(await answering()).address, `proofs+${proofs.address}`, `ln:${node.address}`]) {
      expect(await statusOf(closing(createSource(spec))), spec).toBe('secure');
    }
  });

  test('takes an XMPP resolver', async () => {
    const onIq = async (iq, send) => send(result(iq, iq.getChild('dns') ? dns(await zones.query(bytesOf(iq))) : ''));
    const { account } = await scriptedServer({ onIq });
    expect(await statusOf(closing(createSource(`xmpp:${PEER}`, account)))).toBe('secure');
  });

  test('tries a list of both kinds in turn', async () => {
    expect(await statusOf(closing(createSource(['proofs+http://127.0.0.1:1', (await answering()).address])))).toBe(
      'secure',
    );
  });

  test('goes through the proxy that the variables name', async () => {
    const [proxy, server] = [await connectPeer(), closing(await startProofServer(zones, { anchors }))];
    const httpProxies = environmentProxies({ http_proxy: proxy.url });
    const source = createSource(`proofs+${server.address.replace('127.0.0.1', 'proofs.test')}`, { httpProxies });
    expect([await statusOf(closing(source)), proxy.requests.length]).toEqual(['secure', 1]);
  });

  test('does not walk from the root by default where that would go around a proxy', () => {
    expect(createSource().label).toMatch(/root$/);
    expect(createSource(undefined, { httpProxies: () => undefined }).label).not.toMatch(/root/);
  });

  test.each([
    [[[]], 'no-resolver'],
    [[53], 'bad-argument'],
    [[null], 'bad-argument'],
    [['quad9', null], 'bad-argument'],
    [['qaud9'], 'bad-resolver'],
    [[`xmpp:${PEER}`], 'missing-option'],
    [['127.0.0.1', { via: 'a relay' }], 'bad-argument'],
    [[undefined, { proxy: 'socks5://127.0.0.1:1' }], 'proxy-needs-resolver'],
  ])('refuses %j with %s', (args, code) => {
    expect(() => createSource(...args)).toThrow(expect.objectContaining({ code }));
  });
});

test('a folder of zones may be gzipped and use $INCLUDE', async () => {
  const { path, remove } = scratch();
  onTestFinished(remove);
  writeFileSync(path('root.zone.gz'), gzipSync(toText(world.zones['.'])));
  writeFileSync(path('test.zone'), toText(world.zones['test.']));
  writeFileSync(path('a.test.zone'), '$INCLUDE part\n');
  writeFileSync(path('part'), gzipSync(toText(world.zones['a.test.'])));
  expect(await statusOf(await loadZoneResolver(path()))).toBe('secure');
  const found = await findZones([path()]);
  const { checked } = await checkZones(found.zones, { anchors, include: includeFile });
  expect(checked.map(({ zone }) => [zone.origin, zone.linked])).toEqual([
    ['a.test.', true],
    ['.', true],
    ['test.', true],
  ]);
  await expect(loadZoneResolver(path('absent.zone'))).rejects.toMatchObject({ code: 'cannot-read' });
  await expect(loadZoneResolver(readFileSync(path('test.zone')))).rejects.toMatchObject({ code: 'bad-argument' });
});

describe('either kind of source', () => {
  test('can be combined', async () => {
    const partial = createZoneResolver([toText(world.zones['.'])]);
    expect(await statusOf(combineSources([partial, zones]))).toBe('secure');
    expect(await statusOf(combineSources([partial, createProofBuilder(zones)]))).toBe('secure');
    expect(() => combineSources([zones, 'quad9'])).toThrow(expect.objectContaining({ code: 'bad-argument' }));
  });

  test('can stand behind a DoX server', async () => {
    const { account, seen } = await scriptedServer();
    closing(await startDoxServer(createProofBuilder(zones), { ...account, anchors, allow: ['*'] }));
    const checked = encodeMessage({ ...decodeMessage(query('x.a.test')), flags: FLAG.RD });
    seen.send(`<iq type='get' id='q' from='bob@xmpp.test/a'>${dns(checked)}</iq>`);
    const find = () => seen.elements.find(({ attrs }) => attrs.id === 'q');
    await until(find);
    const { flags, answers } = decodeMessage(bytesOf(find()));
    expect([flags & FLAG.AD, String(answers[0].name)]).toEqual([FLAG.AD, 'x.a.test.']);
  });
});

describe('calls on one resolver', () => {
  /** A resolver whose zones can be replaced, and that has proven one name already. */
  async function warmed(first = zones) {
    const source = { label: 'resolver', zones: first, close: async () => {} };
    source.query = vi.fn((bytes) => source.zones.query(bytes));
    await statusOf(source);
    return source;
  }

  test('ask for the keys once in their TTL', async () => {
    const source = await warmed();
    for (let i = 0; i < 9; i++) expect(await statusOf(source, {}, `n${i}.a.test`)).toBe('secure');
    expect(source.query).toHaveBeenCalledTimes(15);
    await sleep(3_600_001);
    await statusOf(source);
    expect(source.query).toHaveBeenCalledTimes(21);
  });

  test('each keep their own anchors and time', async () => {
    const source = await warmed();
    expect(await statusOf(source, { anchors: parseAnchors(toText([makeKey('.').ds()])) })).toBe('bogus');
    expect(await statusOf(source, { at: new Date('2001-01-01') })).toBe('bogus');
    expect(await statusOf(source)).toBe('secure');
  });

  test('follow a rollover of every key', async () => {
    const [source, next] = [await warmed(), makeHierarchy(specs)];
    source.zones = serving(next.zones);
    expect(await statusOf(source, { anchors: next.anchors })).toBe('secure');
    expect(await statusOf(source)).toBe('bogus');
  });

  test('see at once that a zone has become signed, or unsigned', async () => {
    const unsigned = serving({
      'test.': world.version('test.', { withheld: ['a.test.'] }),
      'a.test.': world.version('a.test.', { unsigned: true }),
    });
    const source = await warmed(unsigned);
    expect(await statusOf(source)).toBe('insecure');
    source.zones = zones;
    expect(await statusOf(source)).toBe('secure');
    source.zones = unsigned;
    expect(await statusOf(source)).toBe('insecure');
  });
});
