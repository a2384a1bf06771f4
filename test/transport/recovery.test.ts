// What each transport does when the network or the peer lets it down.
import { once } from 'node:events';
import { createServer as createTlsServer } from 'node:tls';
import { beforeEach, describe, expect, test } from 'vitest';
import { createDeframer, frame } from '../../src/dns/framing.js';
import { decodeMessage, FLAG, RCODE } from '../../src/dns/message.js';
import { createDohResolver } from '../../src/transport/browser.js';
import { createResolver } from '../../src/transport/index.js';
import { createUdpResolver } from '../../src/transport/udp.js';
import { useVirtualClock } from '../support/clock.js';
import { freePort } from '../support/servers.js';
import {
  answerAll,
  answerDoh,
  closing,
  httpPeer,
  listening,
  query,
  reply,
  TLS,
  tcpPeer,
  textOf,
  udpPeer,
} from './peers.js';

beforeEach(useVirtualClock);

const open = (spec, options) => closing(createResolver(spec, { ca: TLS.ca, ...options }));
const ask = (resolver, name) => resolver.query(query(name)).then(textOf);

/** A peer on `scheme`. `answers(connection)` says whether a query that came on it is answered. */
async function connectedPeer(scheme, answers = () => true) {
  if (scheme !== 'tcp') {
    const { url, sockets } = await httpPeer(scheme, (request, response) => {
      if (answers(request.socket.remotePort)) answerDoh(request, response).catch(() => {});
    });
    return { spec: url, sockets };
  }
  const peer = await tcpPeer((messages, send, { remotePort }) =>
    answerAll(
      messages.filter(() => answers(remotePort)),
      send,
    ),
  );
  return { spec: `tcp://${peer.address}`, sockets: peer.sockets };
}

describe('plain DNS', () => {
  test.each(['SERVFAIL', 'REFUSED'])('asks again after %s', async (name) => {
    const peer = await udpPeer((bytes, send) => send(reply(bytes, { rcode: peer.seen.length < 3 ? RCODE[name] : 0 })));
    expect(decodeMessage(await open(peer.address).query(query('a'))).rcode).toBe(RCODE.NOERROR);
  });

  test("does not ask again where a refusal is the resolver's filter", async () => {
    const edns = { udpPayloadSize: 1232, version: 0, dnssecOk: true, options: Uint8Array.of(0, 15, 0, 2, 0, 15) };
    const peer = await udpPeer((bytes, send) => send(reply(bytes, { rcode: RCODE.REFUSED, edns })));
    expect(decodeMessage(await open(peer.address).query(query('a'))).rcode).toBe(RCODE.REFUSED);
    expect(peer.seen).toHaveLength(1);
  });

  test.each([
    ['is silent', () => {}],
    ['is cut with no TC', (bytes, send) => send(reply(bytes).subarray(0, -2))],
  ])('turns to TCP when UDP %s, and stays there', async (_, onQuery) => {
    const port = await freePort();
    const udp = await udpPeer(onQuery, port);
    await tcpPeer(answerAll, port);
    const resolver = open(udp.address);
    expect(await ask(resolver, 'first')).toBe('first');
    const sent = udp.seen.length;
    expect([await ask(resolver, 'second'), udp.seen.length]).toEqual(['second', sent]);
  });

  test('turns to TCP when UDP is rejected, and back when TCP is', async () => {
    const port = await freePort();
    const tcp = await tcpPeer(answerAll, port);
    const resolver = open(tcp.address);
    expect(await ask(resolver, 'tcp')).toBe('tcp');
    await expect(
      closing(createUdpResolver({ host: '127.0.0.1', port }, { tcpOnSilence: false })).query(query('a')),
    ).rejects.toMatchObject({ code: 'connection-refused' });
    tcp.server.close();
    tcp.sockets[0].destroy();
    await udpPeer((bytes, send) => send(reply(bytes)), port);
    expect(await ask(resolver, 'udp')).toBe('udp');
  });

  test('says so at once when a reply needs TCP, and there is none', async () => {
    const peer = await udpPeer(
      (bytes, send) => send(reply(bytes, peer.seen.length > 1 ? { flags: FLAG.QR | FLAG.TC } : {})),
      await freePort(),
    );
    const resolver = open(peer.address);
    await ask(resolver, 'small');
    await expect(ask(resolver, 'large')).rejects.toThrow(/was truncated, and .* refused the connection/);
    expect(peer.seen).toHaveLength(2);
  });
});

describe.each(['tcp', 'h2', 'http'])('a connection on %s', (scheme) => {
  test('that has died in silence is replaced, and one that is idle is closed', async () => {
    let dead = [];
    const { spec, sockets } = await connectedPeer(scheme, (port) => !dead.includes(port));
    const resolver = open(spec, { timeout: 5000 });
    await Promise.all(['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'].map((name) => ask(resolver, name)));
    dead = sockets.map(({ remotePort }) => remotePort);
    expect(await ask(resolver, 'later')).toBe('later');
    await Promise.all(sockets.map((socket) => socket.destroyed || once(socket, 'close')));
  });

  test('serves on after queries are abandoned', async () => {
    let held = () => {};
    let isHolding = false;
    const { spec, sockets } = await connectedPeer(scheme, () => !isHolding || held());
    const resolver = open(spec);
    for (let i = 0; i < 5; i++) {
      const controller = new AbortController();
      [isHolding, held] = [true, () => controller.abort()];
      await expect(resolver.query(query('guess'), controller)).rejects.toMatchObject({ code: 'cancelled' });
      isHolding = false;
      expect(await ask(resolver, `n${i}`)).toBe(`n${i}`);
    }
    // HTTP/1.1 can drop a request only with its connection.
    if (scheme !== 'http') expect(sockets).toHaveLength(1);
  });
});

test('each query on TLS has a record of its own', async () => {
  const counts = [];
  const server = createTlsServer(TLS, (socket) => {
    const deframe = createDeframer();
    socket
      .on('error', () => {})
      .on('data', (record) => {
        const messages = deframe(record);
        counts.push(messages.length);
        answerAll(messages, (answer) => socket.write(frame(answer)));
      });
  });
  const resolver = open(`tls://${(await listening(server)).address}`);
  await Promise.all(Array.from({ length: 50 }, (_, i) => ask(resolver, `n${i}`)));
  expect(counts).toEqual(Array(50).fill(1));
});

describe.each([
  ['undici', createResolver],
  ['fetch', createDohResolver],
])('DNS over HTTPS with %s', (_, create) => {
  test('heeds Retry-After, and asks caches for a new copy', async () => {
    const seen = [];
    const { url } = await httpPeer('http', (request, response) => {
      seen.push({ at: performance.now(), cache: request.headers['cache-control'] });
      if (seen.length === 1) response.writeHead(429, { 'retry-after': '1' }).end();
      else answerDoh(request, response);
    });
    expect(await ask(closing(create(url)), 'a')).toBe('a');
    expect(seen.map(({ cache }) => cache)).toEqual([undefined, expect.stringMatching(/no-cache|max-age=0/)]);
    expect(seen[1].at - seen[0].at).toBeGreaterThan(990);
  });

  test('names a wait that is longer than the timeout', async () => {
    const { url } = await httpPeer('http', (_, response) => response.writeHead(503, { 'retry-after': '120' }).end());
    await expect(ask(closing(create(url)), 'a')).rejects.toMatchObject({
      code: 'http-status',
      message: expect.stringContaining('a wait of 120 s'),
    });
  });

  test.each([
    ['25', 35],
    ['99999999999', 0],
    ['junk', 60],
  ])('takes any 2xx, and an Age of %s off a TTL of 60', async (age, ttl) => {
    const { edns } = decodeMessage(query('a'));
    const { url } = await httpPeer('http', (_, response) =>
      response.writeHead(203, { 'content-type': 'application/dns-message', age }).end(reply(query('a'), { edns })),
    );
    expect(decodeMessage(await closing(create(url)).query(query('a')))).toMatchObject({ answers: [{ ttl }], edns });
  });
});
