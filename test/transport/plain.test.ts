import { createSocket } from 'node:dgram';
import { createServer } from 'node:net';
import { createServer as createTlsServer } from 'node:tls';
import { beforeEach, describe, expect, test } from 'vitest';
import { createDeframer, frame } from '../../src/dns/framing.js';
import { decodeMessage, FLAG, RCODE } from '../../src/dns/message.js';
import { createResolver } from '../../src/transport/index.js';
import { makeCertificates } from '../support/certificates.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { freePort } from '../support/servers.js';
import { answerAll, closing, listening, query, reply, TLS, tcpPeer, textOf, udpPeer } from './peers.js';

beforeEach(useVirtualClock);

const open = (spec, options) => closing(createResolver(spec, options));
const labels = (count) => Array.from({ length: count }, (_, i) => `n${i}`);
const askAll = (resolver, names) => Promise.all(names.map((name) => resolver.query(query(name)).then(textOf)));
const failure = (code) => ({ name: 'DnsproofError', kind: 'network', code });

describe('UDP', () => {
  test("uses random ids and ports, and replies under the caller's id", async () => {
    const peer = await udpPeer((bytes, send) => send(reply(bytes)));
    const resolver = open(peer.address);
    for (let i = 0; i < 20; i++) expect(decodeMessage(await resolver.query(query('a', 'TXT', 7))).id).toBe(7);
    expect(new Set(peer.seen.map(({ id }) => id)).size).toBeGreaterThan(15);
    expect(new Set(peer.seen.map(({ port }) => port)).size).toBeGreaterThan(15);
  });

  test('passes over a wrong id, question or sender, an echo and noise', async () => {
    const stranger = closing(createSocket('udp4'));
    const peer = await udpPeer(async (bytes, send, from) => {
      const id = bytes.readUint16BE(0);
      await new Promise((sent) => stranger.send(reply(bytes, { text: 'stranger' }), from.port, from.address, sent));
      send(reply(bytes, { id: id ^ 1, text: 'id' }));
      send(reply(query('other', 'TXT', id)));
      send(reply(query('right', 'A', id), { text: 'type' }));
      for (const noise of [bytes, Uint8Array.of(1, 2, 3)]) send(noise);
      send(reply(query('RIGHT', 'TXT', id)));
    });
    expect(await askAll(open(peer.address), ['right'])).toEqual(['RIGHT']);
  });

  test('sends a lost query again', async () => {
    const peer = await udpPeer((bytes, send) => peer.seen.length > 1 && send(reply(bytes)));
    expect(await askAll(open(peer.address), ['late'])).toEqual(['late']);
  });

  test('turns to TCP when the reply is truncated, even in mid-record', async () => {
    const port = await freePort();
    await udpPeer((bytes, send) => send(reply(bytes, { flags: FLAG.QR | FLAG.TC }).subarray(0, -2)), port);
    await tcpPeer(answerAll, port);
    expect(await askAll(open(`udp://127.0.0.1:${port}`), ['whole'])).toEqual(['whole']);
  });

  test('tells silence, nonsense and a closed port apart', async () => {
    const ask = (address) => open(address, { timeout: 500 }).query(query('a'));
    await expect(ask((await udpPeer(() => {})).address)).rejects.toMatchObject(failure('timeout'));
    await expect(ask((await udpPeer((_, send) => send('hi'))).address)).rejects.toMatchObject(failure('bad-reply'));
    await expect(ask(`127.0.0.1:${await freePort()}`)).rejects.toMatchObject(failure('connection-refused'));
  });
});

describe('TCP', () => {
  test('pipelines on one connection, and takes replies in any order', async () => {
    const held = [];
    const peer = await tcpPeer((messages, send) => held.push(...messages) === 8 && answerAll(held.reverse(), send));
    expect(await askAll(open(`tcp://${peer.address}`), labels(8))).toEqual(labels(8));
    expect(peer.sockets).toHaveLength(1);
  });

  test('queues more queries than it sends at once', async () => {
    const peer = await tcpPeer(answerAll);
    expect(await askAll(open(`tcp://${peer.address}`), labels(2000))).toEqual(labels(2000));
  });

  test('survives a server that closes in mid-pipeline and in mid-reply', async () => {
    const peer = await tcpPeer((messages, send, socket) => {
      answerAll(messages.slice(0, 2), send);
      socket.end(frame(reply(messages.at(-1))).subarray(0, 9));
    });
    expect(await askAll(open(`tcp://${peer.address}`), labels(11))).toEqual(labels(11));
    expect(peer.sockets).toHaveLength(6);
  });

  test('survives a server that drops whoever pipelines', async () => {
    const peer = await tcpPeer((messages, send, socket) =>
      messages.length > 1 ? socket.resetAndDestroy() : answerAll(messages, send),
    );
    expect(await askAll(open(`tcp://${peer.address}`), labels(9))).toEqual(labels(9));
  });

  test('reconnects after an idle close', async () => {
    const peer = await tcpPeer(answerAll);
    const resolver = open(`tcp://${peer.address}`);
    await askAll(resolver, ['first']);
    peer.sockets[0].destroy();
    expect(await askAll(resolver, ['second'])).toEqual(['second']);
  });

  test('leaves a connection that has gone silent', async () => {
    const peer = await tcpPeer((messages, send, socket) => socket !== peer.sockets[0] && answerAll(messages, send));
    expect(await askAll(open(`tcp://${peer.address}`, { timeout: 3000 }), ['found'])).toEqual(['found']);
    expect(peer.sockets).toHaveLength(2);
  });

  test('gives up on a server that only ever closes', async () => {
    const peer = await listening(createServer((socket) => socket.destroy()));
    await expect(open(`tcp://${peer.address}`).query(query('a'))).rejects.toMatchObject(failure('connection-closed'));
    expect(peer.sockets).toHaveLength(5);
  });

  test('refuses a reply to another question', async () => {
    const peer = await tcpPeer(([bytes], send) => send(reply(query('other', 'TXT', decodeMessage(bytes).id))));
    await expect(open(`tcp://${peer.address}`).query(query('a'))).rejects.toMatchObject(failure('bad-reply'));
  });
});

describe('TLS', () => {
  const tlsPeer = (certificates) =>
    listening(
      createTlsServer(certificates, (socket) => {
        const deframe = createDeframer();
        const answer = (bytes) => socket.write(frame(reply(bytes, { text: String(socket.servername) })));
        socket.on('error', () => {}).on('data', (chunk) => deframe(chunk).map(answer));
      }),
    );

  test('sends a name as SNI, and never an address', async () => {
    const { port } = await tlsPeer(TLS);
    expect(await askAll(open(`tls://localhost:${port}`, { ca: TLS.ca }), ['a'])).toEqual(['localhost']);
    expect(await askAll(open(`tls://127.0.0.1:${port}`, { ca: TLS.ca }), ['a'])).toEqual(['false']);
  });

  test('holds the certificate to the name after a #, and not to the address', async () => {
    const { address } = await tlsPeer(TLS);
    expect(await askAll(open(`tls://${address}#dns.example`, { ca: TLS.ca }), ['a'])).toEqual(['dns.example']);
    await expect(askAll(open(`tls://${address}#other.example`, { ca: TLS.ca }), ['a'])).rejects.toMatchObject(
      failure('tls-certificate'),
    );
  });

  test('refuses a certificate from an unknown authority, or for another host', async () => {
    const other = makeCertificates(['localhost']);
    const spec = `tls://${(await tlsPeer(other)).address}`;
    for (const ca of [undefined, TLS.ca, other.ca]) {
      await expect(open(spec, { ca }).query(query('a'))).rejects.toMatchObject(failure('tls-certificate'));
    }
  });

  test('says when the peer does not speak TLS', async () => {
    const peer = await listening(createServer((socket) => socket.write('220 this is not TLS\r\n')));
    await expect(open(`tls://${peer.address}`).query(query('a'))).rejects.toMatchObject(failure('tls-failed'));
  });
});

test.each(['udp', 'tcp', 'tls', 'http', 'https'])('closing cancels what is under way over %s', async (scheme) => {
  const peer = await (scheme === 'udp' ? udpPeer(() => {}) : listening(createServer()));
  const resolver = createResolver(`${scheme}://${peer.address}`);
  const outcome = resolver.query(query('a')).catch((error) => error);
  await sleep(200);
  await resolver.close();
  expect(await outcome).toMatchObject(failure('cancelled'));
  await expect(resolver.query(query('a'))).rejects.toMatchObject(failure('cancelled'));
});

describe('several resolvers', () => {
  const answering = (changes) => udpPeer((bytes, send) => send(reply(bytes, changes)));

  test('are tried in turn, past failures and refusals', async () => {
    const peers = [await answering({ rcode: RCODE.SERVFAIL }), await answering({ text: 'third' }), await answering()];
    const resolver = open([`tcp://127.0.0.1:${await freePort()}`, ...peers.map(({ address }) => address)]);
    expect(await askAll(resolver, ['a'])).toEqual(['third']);
    expect(peers[2].seen).toEqual([]);
  });

  test('do not wait twice for a silent one', async () => {
    const silent = await udpPeer(() => {});
    const resolver = open([silent.address, (await answering()).address], { timeout: 600 });
    await askAll(resolver, ['a']);
    const asked = silent.seen.length;
    expect(await askAll(resolver, ['b'])).toEqual(['b']);
    expect(silent.seen).toHaveLength(asked);
  });

  test('give the refusal if nothing is better, or else every failure', async () => {
    const dead = [`tcp://127.0.0.1:${await freePort()}`, (await udpPeer(() => {})).address];
    const refusing = await answering({ rcode: RCODE.REFUSED });
    expect(decodeMessage(await open([refusing.address, dead[0]]).query(query('a'))).rcode).toBe(RCODE.REFUSED);
    await expect(open(dead, { timeout: 500 }).query(query('a'))).rejects.toMatchObject({
      code: 'all-resolvers-failed',
      message: expect.stringMatching(/refused the connection; .* did not answer within 0.5 s/),
    });
  });
});

describe('naming a resolver', () => {
  test.each([
    ['192.0.2.1', '192.0.2.1:53'],
    [' 192.0.2.1:5353 ', '192.0.2.1:5353'],
    ['::1', '[::1]:53'],
    ['[::1]:5353', '[::1]:5353'],
    ['fe80::1%eth0', '[fe80::1%eth0]:53'],
    ['UDP://dns.example/', 'dns.example:53'],
    ['tcp://[2001:db8::1]', 'tcp://[2001:db8::1]:53'],
    ['tls://dns.example', 'tls://dns.example:853'],
    ['tls://192.0.2.1#dns.example', 'tls://192.0.2.1:853#dns.example'],
    ['tls://[2001:db8::1]:8853#dns.example', 'tls://[2001:db8::1]:8853#dns.example'],
    ['tls://2001:db8::1@8853#dns.example', 'tls://[2001:db8::1]:8853#dns.example'],
    ['tls://192.0.2.1@8853#dns.example', 'tls://192.0.2.1:8853#dns.example'],
    ['Root', 'root'],
    ['https://dns.example', 'https://dns.example/dns-query'],
    ['https://dns.example/', 'https://dns.example/'],
    ['https://dns.example/dns-query{?dns}', 'https://dns.example/dns-query'],
    ['https://dns.example/my-account', 'https://dns.example/…'],
    ['Quad9', 'quad9'],
  ])('%s is %s', (spec, label) => expect(open(spec).label).toBe(label));

  test.each([
    ['', 'bad-resolver'],
    ['cloudfare', 'bad-resolver'],
    ['quic://dns.example', 'bad-resolver'],
    ['1.1', 'bad-address'],
    ['192.0.2.256', 'bad-address'],
    ['192.0.2.1:65536', 'bad-address'],
    ['192.0.2.1:0', 'bad-address'],
    ['[192.0.2.1]', 'bad-address'],
    ['tls://192.0.2.1#', 'bad-address'],
    ['tcp://192.0.2.1#dns.example', 'bad-address'],
    ['tcp://', 'bad-address'],
    ['https://', 'bad-url'],
    ['https://user:secret@dns.example', 'bad-url'],
    [[], 'no-resolver'],
    [53, 'bad-argument'],
  ])('%j is refused', (spec, code) => {
    const message = expect.not.stringContaining('secret');
    expect(() => createResolver(spec)).toThrow(expect.objectContaining({ kind: 'usage', code, message }));
  });
});
