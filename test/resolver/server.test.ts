import { createSocket } from 'node:dgram';
import dns from 'node:dns';
import { once } from 'node:events';
import { connect, isIP } from 'node:net';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { extendedErrors } from '../../src/dns/extended-error.js';
import { createDeframer, frame } from '../../src/dns/framing.js';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../src/dns/message.js';
import { Name } from '../../src/dns/name.js';
import { TYPE } from '../../src/dns/types.js';
import { allowedAddresses } from '../../src/resolver/clients.js';
import { startDnsServer } from '../../src/resolver/index.js';
import { findAddresses } from '../../src/transport/dial.js';
import { PROVIDERS } from '../../src/transport/doh.js';
import { createResolver, PROVIDER_ADDRESSES } from '../../src/transport/index.js';
import { anchors, honest, madeUp, on, spy } from '../proof/resolvers.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { freePort } from '../support/servers.js';
import { records } from '../support/signer.js';
import { closing, udpPeer } from '../transport/peers.js';

beforeEach(useVirtualClock);

const portOf = ({ address }) => Number(address.split(':').pop());
const start = async (source, options = {}) => closing(await startDnsServer(source, { anchors, ...options }));
const edns = (udpPayloadSize = 1232) => ({ udpPayloadSize, version: 0, dnssecOk: true, options: new Uint8Array() });

function query(name, { type = TYPE.TXT, ...fields } = {}) {
  const questions = [{ name: Name.fromText(name), type, class: 1 }];
  return encodeMessage({ flags: FLAG.RD, questions, edns: edns(), ...fields });
}

function read(bytes) {
  const reply = decodeMessage(bytes);
  const [isAuthentic, isTruncated] = [FLAG.AD, FLAG.TC].map((bit) => (reply.flags & bit) !== 0);
  return { ...reply, isAuthentic, isTruncated, size: bytes.length, why: extendedErrors(reply)[0]?.text };
}

async function ask(server, ...rest) {
  const socket = createSocket('udp4');
  socket.send(query(...rest), portOf(server), '127.0.0.1');
  const [bytes] = await once(socket, 'message');
  socket.close();
  return read(bytes);
}

/** Sends all the queries on one connection, ends it, and gives the replies in the order in which they come. */
async function askOverTcp(server, queries) {
  const deframe = createDeframer();
  const replies = [];
  for await (const chunk of connect(portOf(server), '127.0.0.1').end(Buffer.concat(queries.map(frame))))
    replies.push(...deframe(chunk).map(read));
  return replies;
}

test('a reply that does not fit a datagram has TC and no records, and comes whole over TCP', async () => {
  const many = records([1, 2, 3].map((n) => `big.u.test. TXT ${String(n).repeat(250)}`).join('\n'));
  const server = await start(spy(on(/^big.* TXT/, madeUp({ answers: many }))));
  const cut = { isTruncated: true, answers: [], rcode: RCODE.NOERROR };
  expect(await ask(server, 'big.u.test', { edns: undefined })).toMatchObject(cut);
  const whole = await ask(server, 'big.u.test');
  expect(whole).toMatchObject({ isTruncated: false, size: 12 + 16 + 3 * (12 + 251) + 11 });
  expect(await ask(server, 'big.u.test', { edns: edns(whole.size) })).toMatchObject({ isTruncated: false });
  expect(await ask(server, 'big.u.test', { edns: edns(whole.size - 1) })).toMatchObject({ ...cut, edns: {} });
  expect(await askOverTcp(server, [query('big.u.test', { edns: undefined })])).toMatchObject([
    { answers: many.map(({ rdata }) => ({ rdata })) },
  ]);
});

test('a slow answer holds up no other on its connection, which stays open for it', async () => {
  const server = await start(spy(on(/^t.a.test/, (reply) => sleep(3000, reply))), { idleTimeout: 60_000 });
  const queries = Array.from({ length: 300 }, (_, id) => query(id === 0 ? 't.a.test' : 'nope.a.test', { id }));
  const replies = await askOverTcp(server, queries);
  expect(replies).toHaveLength(300);
  expect(replies.at(-1)).toMatchObject({ id: 0, isAuthentic: true });
});

test('a slow source gives SERVFAIL before glibc gives up, and its answer serves the next query', async () => {
  const source = spy(on(/^t.a.test/, (reply) => sleep(6000, reply)));
  const server = await start(source);
  const began = Date.now();
  expect(await ask(server, 't.a.test')).toMatchObject({ rcode: RCODE.SERVFAIL, why: 'the spy gave no answer in 4 s' });
  expect(Date.now() - began).toBeLessThan(5000);
  expect(await ask(server, 't.a.test')).toMatchObject({ isAuthentic: true });
  expect(source.rounds.flat().filter(({ questions }) => questions[0].type === TYPE.TXT)).toHaveLength(1);
});

test('a silent source gives way to the next in time, but a slow one is still heard if the next fails', async () => {
  const silent = spy(() => undefined);
  expect(await ask(await start([silent, honest]), 't.a.test')).toMatchObject({ isAuthentic: true });
  const slow = spy(on(/^t.a.test/, (reply) => sleep(3000, reply)));
  const failing = spy(madeUp({ rcode: RCODE.REFUSED }));
  expect(await ask(await start([slow, failing]), 't.a.test')).toMatchObject({ isAuthentic: true });
});

test('what is not a plain question gets its rcode, and the log says why', async () => {
  const lines = [];
  const server = await start(honest, { log: (line) => lines.push(line) });
  const rcodeFor = async (fields) => (await ask(server, 't.a.test', fields)).rcode;
  expect(await rcodeFor({ flags: 0x2800 })).toBe(RCODE.NOTIMP);
  expect(await rcodeFor({ questions: [] })).toBe(RCODE.FORMERR);
  expect(await rcodeFor({ edns: { ...edns(), version: 1 } })).toBe(RCODE.BADVERS);
  expect(await rcodeFor({})).toBe(RCODE.NOERROR);
  expect(lines.slice(2)).toEqual([
    '127.0.0.1 udp t.a.test. TXT BADVERS: only EDNS version 0 is known',
    '127.0.0.1 udp t.a.test. TXT NOERROR secure',
  ]);
});

test('a reload empties the cache, and one that fails changes nothing', async () => {
  const server = await start(honest);
  await expect(server.reload(honest, { insecure: ['a..b'] })).rejects.toMatchObject({ code: 'bad-name' });
  expect(await ask(server, 't.a.test')).toMatchObject({ isAuthentic: true });
  await server.reload(honest, { insecure: ['a.test'] });
  expect(await ask(server, 't.a.test')).toMatchObject({ isAuthentic: false, rcode: RCODE.NOERROR });
});

describe('clients', () => {
  const burst = async (server) => (await askOverTcp(server, Array(1000).fill(query('localhost')))).length;

  test.each(['127.0.0.1:0', '0.0.0.0:0'])('of this machine have no rate limit on %s', async (listen) => {
    expect(await burst(await start(honest, { listen }))).toBe(1000);
  });

  test('of this machine keep to a rate that is given', async () => {
    expect(await burst(await start(honest, { rate: 10 })).catch(() => 0)).toBeLessThanOrEqual(40);
  });

  test('are allowed by network, and loopback always', () => {
    const isAllowed = allowedAddresses(['192.0.2.0/25', ' fe80::/10', '198.51.100.7']);
    const good = ['127.0.0.2', '::1', '192.0.2.127', '::ffff:192.0.2.1', 'fe80::1%eth0', '198.51.100.7'];
    const bad = ['192.0.2.128', '::ffff:192.0.3.1', '2001:db8::1', '198.51.100.8'];
    expect([...good, ...bad, ...good, ...bad].filter(isAllowed)).toEqual([...good, ...good]);
    for (const network of ['10.0.0.0/33', '10/8', 'lan', ''])
      expect(() => allowedAddresses([network])).toThrow(/is not a network/);
  });
});

describe('loops', () => {
  async function looped(sourceFor, ...others) {
    const listen = `127.0.0.1:${await freePort()}`;
    const lines = [];
    const source = closing(createResolver(await sourceFor(listen)));
    return { lines, server: await start([source, ...others], { listen, log: (line) => lines.push(line) }) };
  }

  /** Another forwarder, as systemd-resolved would be. */
  async function forwarderTo(address) {
    const back = closing(createResolver(address));
    const peer = await udpPeer((bytes, send) => back.query(bytes).then(send, () => {}));
    return peer.address;
  }

  test.each([
    ['itself', (own) => own],
    ['itself over TCP', (own) => `tcp://${own}`],
    ['a forwarder that asks it', forwarderTo],
  ])('a server whose source is %s says so at once', async (_, sourceFor) => {
    const { server, lines } = await looped(sourceFor);
    expect(lines[0]).toMatch(/sends queries back to this server/);
    expect(await ask(server, 't.a.test')).toMatchObject({ rcode: RCODE.SERVFAIL, why: lines[0] });
  });

  test('give way to the next source', async () => {
    expect(await ask((await looped((own) => own, honest)).server, 't.a.test')).toMatchObject({ isAuthentic: true });
  });

  test("a source's host that the system asks us for is named, and a fixed address ends that", async () => {
    const upstream = await start(honest);
    const spec = `tcp://dns.a.test:${portOf(upstream)}`;
    const server = await start(closing(createResolver(spec)));
    const asked = [];
    const real = dns.lookup;
    // This is what getaddrinfo does once resolv.conf names the server.
    const lookup = vi.spyOn(dns, 'lookup').mockImplementation(async (host, options, callback) => {
      if (isIP(host)) return real(host, options, callback);
      asked.push(await ask(server, host, { type: TYPE.A }));
      callback(Object.assign(new Error('getaddrinfo EAI_AGAIN'), { code: 'EAI_AGAIN' }));
    });
    onTestFinished(() => lookup.mockRestore());
    expect(await ask(server, 't.a.test')).toMatchObject({ rcode: RCODE.SERVFAIL });
    expect(asked[0].why).toBe('this server needs dns.a.test to reach its source; give that name a fixed address');

    await server.reload(closing(createResolver(spec, { addresses: { 'DNS.a.test.': ['127.0.0.1'] } })));
    expect(await ask(server, 't.a.test')).toMatchObject({ isAuthentic: true });
  });

  test('every named provider has fixed addresses', async () => {
    for (const url of PROVIDERS.values()) {
      const { hostname } = new URL(url);
      expect(PROVIDER_ADDRESSES).toHaveProperty([hostname]);
      expect(await findAddresses(hostname, PROVIDER_ADDRESSES)).toEqual(PROVIDER_ADDRESSES[hostname]);
    }
  });
});
