import { beforeEach, expect, test, vi } from 'vitest';
import { networkError } from '../../../src/base/errors.js';
import { decodeMessage, encodeMessage, RCODE } from '../../../src/dns/message.js';
import { startDoxServer } from '../../../src/protocols/dox/index.js';
import { isPadded, withPadding } from '../../../src/protocols/dox/padding.js';
import { until, useVirtualClock } from '../../support/clock.js';
import { closing, query, reply, textOf } from '../../transport/peers.js';
import { answer, bytesOf, dns, failure, SASL, scriptedServer } from './scripted.js';

beforeEach(useVirtualClock);

const HELLO = query('hello.test', 'TXT', 7);
const DISCO = "<query xmlns='http://jabber.org/protocol/disco#info'/>";
const PING = "<ping xmlns='urn:xmpp:ping'/>";
const conditionOf = (iq) => iq.getChild('error')?.children[0].name ?? iq.attrs.type;

function hold() {
  let release = () => {};
  const promise = new Promise((resolve) => {
    release = resolve;
  });
  return { promise, release };
}

async function start(options = {}, resolve = async (bytes) => reply(bytes), script = {}) {
  const { account, seen, sockets } = await scriptedServer(script);
  const upstream = { label: 'upstream', query: vi.fn(resolve), close: async () => {} };
  const lines = [];
  const server = closing(
    await startDoxServer(upstream, { ...account, allow: ['xmpp.test'], log: (line) => lines.push(line), ...options }),
  );
  let count = 0;
  const ask = (body, from = 'bob@xmpp.test/a', type = 'get') => {
    const id = `q${count++}`;
    seen.send(`<iq type='${type}' id='${id}' from='${from}'>${body}</iq>`);
    return until(() => seen.elements.find(({ attrs }) => attrs.id === id));
  };
  return { server, upstream, ask, seen, sockets, lines };
}

test('answers a query with a result that holds the reply', async () => {
  const { server, ask, lines } = await start();
  const iq = await ask(dns(HELLO));
  expect(server.address).toBe('alice@xmpp.test/dox');
  expect(iq.attrs).toMatchObject({ type: 'result', to: 'bob@xmpp.test/a' });
  expect(iq.getChild('dns').toString()).toBe(dns(reply(HELLO)).replaceAll("'", '"'));
  expect(lines.at(-1)).toBe('bob@xmpp.test/a hello.test. TXT NOERROR');
});

test('pads the reply when asked, and sends no padding upstream', async () => {
  const { ask, upstream } = await start();
  const bytes = bytesOf(await ask(dns(withPadding(HELLO, 128))));
  expect([bytes.length, isPadded(decodeMessage(bytes)), textOf(bytes)]).toEqual([468, true, 'hello']);
  expect([...upstream.query.mock.calls[0][0]]).toEqual([...HELLO]);
});

test.each([
  ['no base64', "<dns xmlns='urn:xmpp:dox:0'>not base64!</dns>"],
  ['an empty element', "<dns xmlns='urn:xmpp:dox:0'/>"],
  ['another element', "<query xmlns='urn:xmpp:dox:0'/>"],
  ['half a message', dns(HELLO.subarray(0, 15))],
  ['a reply', dns(reply(HELLO))],
  ['no question', dns(encodeMessage({}))],
  ['two queries', dns(HELLO).repeat(2)],
  ['a broken EDNS option', dns([...HELLO.subarray(0, -2), 0, 5, 0, 12, 0, 9, 0])],
  ['an overlong message', dns(Buffer.concat([HELLO, Buffer.alloc(65_535)]))],
  ['an IQ set', dns(HELLO), 'set'],
])('answers %s with bad-request', async (_, body, type) => {
  const { ask, upstream, lines } = await start();
  expect((await ask(body, undefined, type)).getChild('error').toString()).toMatch(/type="modify"><bad-request/);
  expect(lines.at(-1)).toMatch(/ bad-request: \w+ \w+/);
  expect(upstream.query).not.toHaveBeenCalled();
});

test('relays no update and no zone transfer', async () => {
  const { ask, upstream } = await start();
  const update = encodeMessage({ ...decodeMessage(query('test', 'SOA')), flags: 5 << 11 });
  expect(decodeMessage(bytesOf(await ask(dns(update))))).toMatchObject({ rcode: RCODE.NOTIMP, flags: 0xa880 });
  expect(decodeMessage(bytesOf(await ask(dns(query('test', 'AXFR'))))).rcode).toBe(RCODE.REFUSED);
  expect(upstream.query).not.toHaveBeenCalled();
});

test('answers SERVFAIL in a result when its upstream fails', async () => {
  const { ask } = await start({}, () => Promise.reject(networkError('timeout', 'silence')));
  expect(decodeMessage(bytesOf(await ask(dns(HELLO))))).toMatchObject({ id: 7, rcode: RCODE.SERVFAIL });
});

test.each([
  [undefined, ['alice@xmpp.test/a'], ['bob@xmpp.test/a', 'xmpp.test', 'alice@other.test/a']],
  [
    ['xmpp.test'],
    ['bob@xmpp.test/a', 'xmpp.test'],
    ['bob@other.test/a', 'bob@sub.xmpp.test/a', 'e@evil.test/xmpp.test'],
  ],
  [['Bob@Other.test'], ['bob@other.test/a', 'bob@other.test'], ['eve@other.test/a', 'other.test', 'bob@xmpp.test/a']],
  [['bob@other.test/a'], ['bob@other.test/a'], ['bob@other.test/A', 'bob@other.test', 'bob@other.test/a/b']],
  [
    ['xn--bcher-kva.test', 'a.test'],
    ['bob@bücher.test/a', 'x@a.test/a'],
    ['bob@bucher.test/a', 'a.test@b.test/a'],
  ],
  [['*'], ['anyone@anywhere.test/a'], ['@']],
  [[], [], ['bob@xmpp.test/a']],
])('with allow %j it serves %j and not %j', async (allow, served, refused) => {
  const { ask } = await start({ allow });
  for (const from of served) expect(conditionOf(await ask(dns(HELLO), from)), from).toBe('result');
  for (const from of refused) expect(conditionOf(await ask(dns(HELLO), from)), from).toBe('service-unavailable');
});

test('tells a stranger service-unavailable whatever it asks, and however often', async () => {
  const { ask, upstream } = await start({ rate: 0.1 });
  for (const body of [dns(HELLO), dns([1]), DISCO, PING, '<x/>', '']) {
    expect(conditionOf(await ask(body, 'eve@evil.test/a'))).toBe('service-unavailable');
  }
  expect(upstream.query).not.toHaveBeenCalled();
});

test('shows its presence once to an allowed peer, and never to a stranger', async () => {
  const { ask, seen } = await start();
  seen.send("<presence from='eve@evil.test/a'/><presence type='subscribe' from='eve@evil.test'/>");
  seen.send("<presence from='bob@xmpp.test/a'/>".repeat(2));
  await ask(PING);
  expect(seen.elements.filter(({ name }) => name === 'presence').map(({ attrs }) => attrs)).toEqual([
    {},
    { to: 'bob@xmpp.test/a' },
  ]);
});

test('limits each account’s rate, whatever its resource', async () => {
  const { ask } = await start({ rate: 0.01 });
  const outcomes = [];
  for (const from of ['bob@xmpp.test/a', 'bob@xmpp.test/b', 'carol@xmpp.test/a']) {
    outcomes.push(conditionOf(await ask(dns(HELLO), from)));
  }
  expect(outcomes).toEqual(['result', 'resource-constraint', 'result']);
});

test('bounds the look-ups under way, and finishes them before it closes', async () => {
  const { promise: held, release } = hold();
  const { ask, server } = await start({ concurrency: 1 }, (bytes) => held.then(() => reply(bytes)));
  const first = ask(dns(HELLO));
  expect(conditionOf(await ask(dns(HELLO)))).toBe('resource-constraint');
  setTimeout(release, 100);
  await server.close();
  expect(conditionOf(await first)).toBe('result');
  await expect(server.ended).resolves.toBeUndefined();
});

test('one account cannot take every look-up slot', async () => {
  const { ask, seen } = await start({ concurrency: 4 }, (bytes) =>
    textOf(reply(bytes)) === 'slow' ? hold().promise : reply(bytes),
  );
  for (const id of 'abcd')
    seen.send(`<iq type='get' id='${id}' from='bob@xmpp.test/${id}'>${dns(query('slow.test'))}</iq>`);
  expect(conditionOf(await ask(dns(HELLO), 'carol@xmpp.test/a'))).toBe('result');
});

/** A server that answers no ping until `read` is called, and a batch of 40 from one client. */
async function backedUp() {
  const pings = [];
  let isReading = false;
  const peer = await start({}, undefined, {
    onIq: (iq, send) => (isReading ? answer(iq, send) : pings.push([iq, send])),
  });
  const replies = () => peer.seen.elements.filter((element) => element.getChild('dns')).map(({ attrs }) => attrs);
  const send = (from, id) =>
    peer.seen.send(`<iq type='get' id='${id}' from='${from}'>${dns(withPadding(HELLO, 128))}</iq>`);
  for (let i = 0; i < 40; i++) send('bob@xmpp.test/batch', i);
  await until(() => peer.upstream.query.mock.calls.length === 40 && pings.length > 0);
  const read = () => {
    isReading = true;
    for (const ping of pings) answer(...ping);
  };
  return { ...peer, replies, send, read };
}

test('writes little more than its server has read, and lets accounts and resources take turns', async () => {
  const { replies, send, read, upstream } = await backedUp();
  send('bob@xmpp.test/other', 'other');
  send('carol@xmpp.test/a', 'carol');
  await until(() => upstream.query.mock.calls.length === 42);
  expect(replies().length).toBeLessThanOrEqual(6);
  read();
  await until(() => replies().length === 42);
  expect(
    replies()
      .slice(6, 9)
      .map(({ id }) => id),
  ).toEqual(['6', 'carol', 'other']);
});

test('what a lost connection left unread or unsent goes on the next', async () => {
  const { replies, read, sockets } = await backedUp();
  await until(() => replies().length === 6);
  sockets[0].destroy();
  read();
  await until(() => replies().length === 46);
  expect(
    new Set(
      replies()
        .slice(6)
        .map(({ id }) => id),
    ).size,
  ).toBe(40);
});

test('logs in again after a conflict, and stops only when another login keeps taking its JID', async () => {
  let isTaken = false;
  const onIq = (iq, send) => (isTaken ? answer(iq, send) : send(failure(iq, 'service-unavailable')));
  const { server, ask, seen, lines } = await start({}, undefined, { onIq });
  const conflict = () =>
    seen.send("<stream:error><conflict xmlns='urn:ietf:params:xml:ns:xmpp-streams'/></stream:error>");
  const logins = () => seen.elements.filter(({ name }) => name === 'presence').length;
  for (const [i, taken] of [false, true, false, true].entries()) {
    await until(() => logins() === i + 1);
    isTaken = taken;
    conflict();
  }
  await until(() => logins() === 5);
  expect([conditionOf(await ask(dns(HELLO))), lines[1]]).toEqual([
    'result',
    expect.stringMatching(/^offline.*conflict/),
  ]);
  conflict();
  await expect(server.ended).rejects.toMatchObject({
    code: 'xmpp-conflict',
    message: expect.stringContaining('3 times'),
  });
});

test('stays online through a huge stanza, a deep one and a huge id', async () => {
  const { ask, seen, sockets } = await start();
  seen.send(`<iq type='get' from='eve@evil.test/a' id='${'i'.repeat(300_000)}'/>`);
  await ask(`<x>${'&apos;'.repeat(500_000)}</x>`, 'eve@evil.test/a');
  await ask('<x>'.repeat(50_000) + '</x>'.repeat(50_000));
  expect([conditionOf(await ask(dns(HELLO))), sockets.length]).toEqual(['result', 1]);
  expect(seen.elements.filter(({ attrs }) => attrs.id?.length > 100)).toEqual([]);
});

test('refuses a stranger’s long id in kind, but never with a stanza that a server may drop it for', async () => {
  const { ask, seen } = await start();
  const ids = ['i'.repeat(9700), 'i'.repeat(9900), "'".repeat(4000), '€'.repeat(4000)];
  for (const id of ids) seen.send(`<iq type="get" from="eve@evil.test/a" id="${id}"/>`);
  await ask(PING);
  const replies = seen.elements.filter(({ attrs }) => ids.includes(attrs.id));
  expect(replies.map((iq) => [iq.attrs.id, conditionOf(iq)])).toEqual([[ids[0], 'service-unavailable']]);
  expect(Buffer.byteLength(String(replies[0]))).toBeLessThan(10_000);
});

test('reconnects when its server stops answering pings', async () => {
  const { lines } = await start({ idleTimeout: 50, timeout: 1000 }, undefined, { onIq: () => {} });
  await until(() => lines.length >= 3);
  expect(lines[1]).toMatch(/^offline: .* has stopped answering/);
  expect(lines[2]).toMatch(/^online as/);
});

test('waits longer after each failed login, and stops at a wrong password', async () => {
  const overrides = {};
  const { server, lines, sockets } = await start({}, undefined, { overrides });
  overrides.auth = `<failure ${SASL}><temporary-auth-failure/></failure>`;
  sockets[0].destroy();
  await until(() => lines.length === 4);
  overrides.auth = `<failure ${SASL}><not-authorized/></failure>`;
  await expect(server.ended).rejects.toMatchObject({ code: 'xmpp-wrong-password' });
  const waits = lines.slice(1).map((line) => Number(/in ([\d.]+) s$/.exec(line)[1]));
  expect(waits).toHaveLength(3);
  expect(waits[0] < waits[1] && waits[1] < waits[2]).toBe(true);
  expect(sockets).toHaveLength(4);
});

test.each([['*@xmpp.test'], ['*.xmpp.test'], ['']])('refuses to allow %j', async (entry) => {
  await expect(start({ allow: [entry] })).rejects.toMatchObject({ code: 'bad-jid' });
});
