import { beforeEach, expect, test, vi } from 'vitest';
import { decodeMessage } from '../../../src/dns/message.js';
import { createDoxResolver } from '../../../src/protocols/dox/index.js';
import { isPadded } from '../../../src/protocols/dox/padding.js';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { closing, query, reply, textOf } from '../../transport/peers.js';
import { answer, bytesOf, dns, failure, PEER, result, scriptedServer } from './scripted.js';

beforeEach(useVirtualClock);

async function start(onIq, changes = {}, to = PEER) {
  const server = await scriptedServer({ onIq });
  const resolver = closing(createDoxResolver(to, { ...server.account, ...changes }));
  const queries = () => server.seen.elements.filter((element) => element.getChild('dns'));
  return { ...server, resolver, queries, ask: (name = 'hello.test') => resolver.query(query(name)).then(textOf) };
}

test('connects only on its first query, and asks many at once on one connection', async () => {
  const held = new Map();
  const { ask, sockets } = await start((iq, send) => {
    if (held.set(iq.getChildText('dns'), iq).size < 50) return;
    for (const one of [...held.values()].reverse()) answer(one, send);
  });
  await sleep(100);
  expect(sockets).toHaveLength(0);
  const labels = Array.from({ length: 50 }, (_, i) => `n${i}`);
  expect(await Promise.all(labels.map((label) => ask(`${label}.test`)))).toEqual(labels);
  expect(sockets).toHaveLength(1);
});

test('sends a padded query in an IQ get, as base64 with no padding characters', async () => {
  const { resolver, queries } = await start(answer);
  expect(decodeMessage(await resolver.query(query('hello.test', 'TXT', 4242))).id).toBe(4242);
  const [iq] = queries();
  expect(iq.attrs).toMatchObject({ type: 'get', to: PEER });
  expect(iq.getChildText('dns', 'urn:xmpp:dox:0')).toMatch(/^[A-Za-z\d+/]{171}$/);
  expect([bytesOf(iq).length, isPadded(decodeMessage(bytesOf(iq)))]).toEqual([128, true]);
});

test('takes no id from Math.random', async () => {
  const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
  const { ask, queries } = await start(answer);
  await Promise.all(Array.from({ length: 20 }, () => ask())).finally(() => random.mockRestore());
  expect(new Set(queries().map(({ attrs }) => attrs.id.slice(0, 13))).size).toBe(20);
  expect(new Set(queries().map((iq) => bytesOf(iq).readUint16BE(0))).size).toBeGreaterThan(15);
});

test('discards results and errors from other senders, and results that it did not ask for', async () => {
  const { ask } = await start((iq, send) => {
    const forged = dns(reply(bytesOf(iq), { text: 'forged' }));
    for (const from of [
      'eve@xmpp.test/dox',
      'dns@xmpp.test/DOX',
      'dns@xmpp.test',
      'xmpp.test',
      'dns@evil.test/dox',
      '',
    ]) {
      send(result(iq, forged, from));
      send(failure({ attrs: { id: iq.attrs.id, to: from } }, 'forbidden'));
    }
    send(result({ attrs: { id: 'other', to: PEER } }, forged));
    send(`<message type='result' from='${PEER}' id='${iq.attrs.id}'>${forged}</message>`);
    send(result(iq, dns(reply(bytesOf(iq))), 'DNS@XMPP.test/dox'));
  });
  expect(await ask()).toBe('hello');
});

test('takes a reply with no sender from its own server', async () => {
  const { ask } = await start((iq, send) => send(result(iq, dns(reply(bytesOf(iq))), '')), {}, 'xmpp.test');
  expect(await ask()).toBe('hello');
});

test.each([
  ['another DNS id', (bytes) => dns(reply(bytes, { id: bytes.readUint16BE(0) ^ 1 }))],
  ['another name', (bytes) => dns(reply(query('other.test', 'TXT', bytes.readUint16BE(0))))],
  ['another type', (bytes) => dns(reply(query('hello.test', 'A', bytes.readUint16BE(0))))],
  ['the query itself', dns],
  ['half a message', (bytes) => dns(reply(bytes).subarray(0, 20))],
  ['no base64', () => "<dns xmlns='urn:xmpp:dox:0'>!</dns>"],
  ['nothing', () => ''],
])('refuses a result that holds %s', async (_, body) => {
  const { ask } = await start((iq, send) => send(result(iq, body(bytesOf(iq)))));
  await expect(ask()).rejects.toMatchObject({ kind: 'network', code: 'bad-reply' });
});

// vitest fails the run on any unhandled rejection.
test.each([
  ['service-unavailable', 'xmpp-service-unavailable'],
  ['feature-not-implemented', 'dox-unsupported'],
  ['remote-server-not-found', 'xmpp-remote-server-not-found'],
  ['bad-request', 'xmpp-bad-request'],
  ['gone', 'xmpp-stanza-error'],
])('turns %s into %s, with no unhandled rejection when it comes twice', async (condition, code) => {
  const { ask } = await start((iq, send) => send(failure(iq, condition, 'why\u202E').repeat(2)));
  for (const { reason } of await Promise.allSettled([ask(), ask(), ask()])) {
    expect(reason).toMatchObject({ kind: 'network', code });
    expect(reason.message).toContain(`(${condition}: "why\\u{202e}")`);
  }
});

test('waits and asks again while the peer is busy, but not past the timeout', async () => {
  let refusals = 2;
  const onIq = (iq, send) => (refusals-- > 0 ? send(failure(iq, 'resource-constraint')) : answer(iq, send));
  const { ask } = await start(onIq, { timeout: 1500 });
  expect(await ask()).toBe('hello');
  refusals = Infinity;
  await expect(ask()).rejects.toMatchObject({ code: 'xmpp-resource-constraint' });
});

test.each([
  ['the connection is lost', (_iq, _send, socket) => socket.destroy(), 2],
  ['its session is thrown out', (_iq, send) => send('<stream:error><conflict/></stream:error>'), 2],
  ['the resolver is away for a moment', (iq, send) => send(failure(iq, 'service-unavailable')), 1],
  ['the reply is SERVFAIL', (iq, send) => send(result(iq, dns(reply(bytesOf(iq), { rcode: 2 })))), 1],
])('asks again when %s', async (_, mishap, connections) => {
  let count = 0;
  const onIq = (iq, send, socket) => {
    if (++count === 2) mishap(iq, send, socket);
    else answer(iq, send);
  };
  const { ask, sockets, queries } = await start(onIq, { timeout: 4500 });
  expect([await ask(), await ask(), sockets.length, queries().length]).toEqual(['hello', 'hello', connections, 3]);
});

test('asks again for the queries that a resolver took with it when it stopped', async () => {
  let lost = 0;
  const { ask, queries } = await start((iq, send) => ++lost > 3 && answer(iq, send), { timeout: 5000 });
  const labels = ['a', 'b', 'c', 'd'];
  expect(await Promise.all(labels.map((label) => ask(`${label}.test`)))).toEqual(labels);
  expect(queries().length).toBeGreaterThanOrEqual(7);
});

test('keeps its connection when only the peer is silent, and drops it when the server is too', async () => {
  let answers = 'ping';
  const { ask, sockets } = await start((iq, send) => iq.getChild(answers) && answer(iq, send), { timeout: 800 });
  await expect(ask()).rejects.toMatchObject({ code: 'timeout', message: `${PEER} did not answer within 0.8 s` });
  await sleep(900);
  expect(sockets[0].destroyed).toBe(false);
  answers = 'nothing';
  await expect(ask()).rejects.toMatchObject({ code: 'timeout' });
  await sleep(5000);
  expect(sockets[0].destroyed).toBe(true);
  answers = 'dns';
  expect(await ask()).toBe('hello');
});

test('replaces a connection that has silently died, within the timeout', async () => {
  let dead = {};
  const { ask, sockets } = await start((iq, send, socket) => socket !== dead && answer(iq, send), { timeout: 4500 });
  await ask();
  [dead] = sockets;
  await sleep(1000);
  expect([await ask(), sockets.length]).toEqual(['hello', 2]);
});

test('answers a query with service-unavailable, since it is no resolver', async () => {
  const { ask, seen } = await start(answer);
  await ask();
  seen.send(`<iq type='get' id='q' from='${PEER}'>${dns(query('a.test'))}</iq>`);
  await sleep(1);
  expect(seen.elements.at(-1).attrs).toEqual({ type: 'error', to: PEER, id: 'q' });
  expect(seen.elements.at(-1).getChild('error').children[0].name).toBe('service-unavailable');
});

test.each([0, 300])('close cancels a query that began %i ms before, and every later one', async (delay) => {
  const { ask, resolver } = await start(() => {});
  const asked = ask().catch((error) => error.code);
  await sleep(delay);
  await resolver.close();
  expect([await asked, await ask().catch((error) => error.code)]).toEqual(['cancelled', 'cancelled']);
});

test.each([
  [{ jid: 'xmpp.test' }, 'bad-jid'],
  [{ jid: undefined }, 'bad-argument'],
  [{ password: '' }, 'bad-password'],
  [{ server: 'http://127.0.0.1:1' }, 'bad-address'],
  [{ proxy: 'ftp://127.0.0.1:1' }, 'bad-proxy'],
  [{ timeout: 0 }, 'bad-timeout'],
])('refuses %j at once', (changes, code) => {
  const options = { jid: 'alice@xmpp.test', password: 'secret', ...changes };
  expect(() => createDoxResolver(PEER, options)).toThrow(expect.objectContaining({ kind: 'usage', code }));
});
