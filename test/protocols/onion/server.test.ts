import { once } from 'node:events';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { fromHex, toHex } from '../../../src/base/bytes.ts';
import { networkError } from '../../../src/base/errors.ts';
import { Writer } from '../../../src/base/writer.ts';
import { createProofBuilder, parseAnchors, verify } from '../../../src/index.ts';
import { createPath } from '../../../src/protocols/onion/blinding.ts';
import { encodeFeatures, encodeInit, writeSized } from '../../../src/protocols/onion/control.ts';
import { keyPairOf } from '../../../src/protocols/onion/curve.ts';
import * as onion from '../../../src/protocols/onion/index.ts';
import { createOnionMessage, encodeOnionMessage } from '../../../src/protocols/onion/onion-message.ts';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { quickZones } from '../../support/signer.js';
import { anchors, dial, HELLO, idOf, openClient, openSocket, readZones, startNode, until, zones } from './nodes.js';

beforeEach(useVirtualClock);

const isUp = async (server) => expect((await openClient(server.address).prove()).verdict.status).toBe('secure');
const initWith = (...bits) => writeSized(new Writer().u16(16).u16(0), encodeFeatures(bits)).finish();
/** From BOLT 9's table. */
const HARMLESS = [0, 4, 6, 8, 10, 12, 14, 16, 18, 22, 24, 26, 28, 34, 36, 38, 40, 44, 46, 50, 60, 62];
const PING = fromHex('001200020000');
const PONG = fromHex('001300020000');

async function nextReply(peer) {
  const { content } = await peer.next();
  return (content.type === onion.DNSSEC_PROOF ? onion.decodeDnssecProof : onion.decodeDnssecError)(content.value);
}

describe('as a resolver', () => {
  test('the reply repeats the name exactly as it was asked', async () => {
    const peer = await dial((await startNode()).address);
    peer.query('HeLLo.Example.TEST.');
    const { name, proof } = await nextReply(peer);
    expect(name).toBe('HeLLo.Example.TEST.');
    expect(verify(proof, { name: HELLO, anchors, strictTime: true }).status).toBe('secure');
  });

  test('an absent or unsigned name gets its proof, and then a definite dnssec_error', async () => {
    const peer = await dial((await startNode()).address);
    for (const [name, status] of [
      ['absent.example.test.', 'nxdomain'],
      ['test.', 'nodata'],
      ['unsigned.test.', 'insecure'],
    ]) {
      peer.query(name);
      expect(verify((await nextReply(peer)).proof, { name, anchors }).status).toBe(status);
      expect(await nextReply(peer)).toEqual({ name, definitelyUnresolvable: true });
    }
  });

  test('a broken chain or a failed look-up gets a dnssec_error that is not definite', async () => {
    const down = { label: 'down', query: () => Promise.reject(networkError('timeout', 'no answer')) };
    for (const options of [{ anchors: undefined }, { source: down }]) {
      const peer = await dial((await startNode(options)).address);
      peer.query(HELLO);
      expect(await nextReply(peer)).toEqual({ name: HELLO, definitelyUnresolvable: false });
    }
  });

  test('aliases are followed, and a proof that fits no onion gets a dnssec_error', async () => {
    const filler = (name, count) => Array.from({ length: count }, (_, i) => `${name} TXT ${i}${'x'.repeat(240)}`);
    const text = ['alias CNAME large', 'moved DNAME .', ...filler('large', 110), ...filler('huge', 130)].join('\n');
    const made = quickZones({ '.': text });
    onTestFinished(made.remove);
    const trust = { anchors: parseAnchors(made.anchor) };
    const server = await startNode({ source: readZones(made.folder), ...trust });
    const client = openClient(server.address);
    for (const name of ['alias', 'large.moved'])
      expect((await client.prove(name, trust)).verdict.records).toHaveLength(110);
    await expect(client.prove('huge', trust)).rejects.toMatchObject({ code: 'server-failure' });
    await server.logs(/huge\. failed: .* over the limit of 32,768/);
  });

  test('a query with no reply path or a bad name is ignored, and the peer is kept', async () => {
    const server = await startNode();
    const peer = await dial(server.address);
    const path = createPath([idOf(server.address)]);
    peer.send(path, { type: onion.DNSSEC_QUERY, value: onion.encodeDnssecQuery({ name: 'a.test.' }) });
    peer.query('', { value: fromHex('0161') });
    peer.query('b.test.', { replyPath: { ...path, firstNodeId: new Uint8Array(9) } });
    peer.query('c.test.', { replyPath: path });
    peer.send(createPath([keyPairOf().publicKey]), { type: 65, value: new Uint8Array(0) });
    peer.query(HELLO);
    expect((await nextReply(peer)).name).toBe(HELLO);
    for (const cause of [/no reply path/, /end in a dot/, /starts at a channel/, /leads nowhere/, /for another node/]) {
      await server.logs(cause);
    }
  });

  test('a path may pass through the server itself a few times', async () => {
    const server = await startNode();
    const peer = await dial(server.address);
    const own = (count) => Array(count).fill(idOf(server.address));
    const replyPath = createPath([...own(2), peer.key.publicKey]);
    const query = (name) => ({ type: onion.DNSSEC_QUERY, value: onion.encodeDnssecQuery({ name }) });
    peer.send(createPath(own(5)), query('example.test.'), { replyPath });
    peer.send(createPath(own(4)), query(HELLO), { replyPath });
    expect((await nextReply(peer)).name).toBe(HELLO);
    await server.logs(/not sent/);
  });

  test('closing waits for the answers under way', async () => {
    const builder = createProofBuilder(zones);
    let asked = false;
    const fetchProof = async (...request) => {
      asked = true;
      await sleep(300);
      return builder.fetchProof(...request);
    };
    const server = await startNode({ source: { ...builder, fetchProof } });
    const result = openClient(server.address).prove();
    await until(() => asked);
    await server.close();
    expect((await result).verdict.status).toBe('secure');
  });
});

describe('BOLT 1', () => {
  test('init offers onion messages and all that concerns channels and gossip, and dns_resolver goes only in the announcement', async () => {
    const key = onion.generateNodeKey();
    const announcement = onion.createNodeAnnouncement(key);
    const peer = await dial((await startNode({ key, announcement })).address);
    expect(peer.theirInit).toEqual(initWith(...HARMLESS.map((bit) => bit + 1)));
    expect(await peer.session.receive()).toEqual(announcement);
    expect(toHex(announcement.subarray(66, 101))).toBe(`002108${'00'.repeat(26)}20800000a202`);
  });

  test('assumed features, odd features, odd messages, gossip and errors are tolerated, and pings answered', async () => {
    const server = await startNode();
    const { session } = await dial(server.address, { init: initWith(...HARMLESS, 101) });
    const error = (channel) => `0011${channel.repeat(32)}00026869`;
    for (const hex of ['8001ff', '0100', '0101', '0102', error('00'), error('01'), '0012fffc0000', '00130000']) {
      session.send(fromHex(hex));
    }
    session.send(PING);
    expect(await session.receive()).toEqual(PONG);
    session.send(fromHex('0012fffb0000'));
    expect(await session.receive()).toHaveLength(65_535);
    expect(server.lines.filter((line) => line.endsWith('says "hi"'))).toHaveLength(1);
  });

  test('queries for gossip get the replies of a node that knows no channel', async () => {
    const { session } = await dial((await startNode()).address);
    const chain = '6f'.repeat(32);
    session.send(fromHex(`0107${chain}00000005000000ff010101`));
    expect(toHex(await session.receive())).toBe(`0108${chain}00000005000000ff01000100`);
    session.send(fromHex(`0105${chain}000900${'01'.repeat(8)}`));
    expect(toHex(await session.receive())).toBe(`0106${chain}00`);
  });

  test.each([
    ['a required option_provide_storage', [initWith(39, 42)], /requires feature bit 42/],
    ['an unknown even feature', [initWith(39, 100)], /requires feature bit 100/],
    ['an unknown even global feature', [fromHex('00100001040000')], /requires feature bit 2/],
    ['an unknown even field in init', [fromHex('0010000000000200')], /field 2 is unknown/],
    ['a first message that is not init', [PING], /must be init/],
    ['an unknown even message', [encodeInit(), fromHex('8000')], /type 32768/],
    ['a short ping', [encodeInit(), fromHex('00120000000500')], /cut short/],
    ['a short onion message', [encodeInit(), fromHex('020102')], /cut short/],
    ['an empty message', [encodeInit(), new Uint8Array(0)], /cut short/],
  ])('%s ends the connection', async (_, messages, cause) => {
    const server = await startNode();
    const { session } = await dial(server.address, { init: null });
    for (const message of messages) session.send(message);
    await expect(session.receive()).rejects.toMatchObject({ code: 'connection-closed' });
    await server.logs(cause);
  });

  test("a peer's second connection replaces its first", async () => {
    const server = await startNode();
    const first = await dial(server.address);
    await server.logs(/connected/);
    const second = await dial(server.address, { key: first.key });
    await expect(first.session.receive()).rejects.toMatchObject({ code: 'connection-closed' });
    second.query(HELLO);
    expect((await nextReply(second)).name).toBe(HELLO);
  });
});

describe('bad peers', () => {
  test('a silent peer is dropped, as is one that only trickles bytes', async () => {
    const server = await startNode({ idleTimeout: 1500 });
    const mute = once(openSocket(server.address).resume(), 'close');
    const { session, socket } = await dial(server.address);
    const trickle = setInterval(() => socket.write(Uint8Array.of(0)), 200);
    onTestFinished(() => clearInterval(trickle));
    expect(toHex(await session.receive())).toBe('001200000000');
    await expect(session.receive()).rejects.toMatchObject({ code: 'connection-closed' });
    await mute;
    await server.logs(/sent no whole message for 1.5 s/);
    await server.logs(/did not answer within 1.5 s/);
    await isUp(server);
  });

  test('a cut frame, a damaged frame and a cut handshake drop that peer alone', async () => {
    const server = await startNode();
    (await dial(server.address)).socket.end(new Uint8Array(5));
    await server.logs(/disconnected: .* in the middle of a message/);
    (await dial(server.address)).socket.write(new Uint8Array(18));
    await server.logs(/length fails its authentication/);
    openSocket(server.address).end(new Uint8Array(20));
    await server.logs(/dropped: .* in the middle of a message/);
    await isUp(server);
  });

  function flood(peer, count) {
    const content = { type: onion.DNSSEC_QUERY, value: onion.encodeDnssecQuery({ name: HELLO }) };
    const replyPath = createPath([peer.key.publicKey]);
    const message = encodeOnionMessage(createOnionMessage(createPath([peer.session.remoteId]), content, { replyPath }));
    for (let i = 0; i < count; i++) peer.session.send(message);
  }

  test('a flood of queries gets the peer dropped, and the server stays up', async () => {
    const server = await startNode({ rate: 2 });
    flood(await dial(server.address), 2000);
    await server.logs(/disconnected: the peer went far over the limit of 2 messages a second/);
    expect(server.lines.filter((line) => line.endsWith('secure')).length).toBeLessThan(30);
    await isUp(server);
  });

  test('a named peer that passes a flood on loses the excess, but not its connection', async () => {
    const key = keyPairOf();
    const server = await startNode({ rate: 2, peers: [`${toHex(key.publicKey)}@127.0.0.1:1`] });
    const peer = await dial(server.address, { key });
    flood(peer, 200);
    peer.session.send(PING);
    let replies = 0;
    while (toHex(await peer.session.receive()) !== toHex(PONG)) replies++;
    expect(replies).toBeGreaterThan(0);
    expect(replies).toBeLessThan(30);
  });

  test('a long path counts as several messages', async () => {
    const server = await startNode({ rate: 0.5 });
    const peer = await dial(server.address);
    peer.query(HELLO, { replyPath: createPath(Array(13).fill(peer.key.publicKey)) });
    await server.logs(/secure: its path is longer than the rate of its sender allows/);
  });

  test('a flood of pings gets the peer dropped', async () => {
    const server = await startNode();
    const { session } = await dial(server.address);
    for (let i = 0; i < 500; i++) session.send(fromHex('0012fffb0000'));
    await server.logs(/disconnected: the peer went far over/);
  });
});

describe('named peers', () => {
  test('the connection is made again when the peer comes back', async () => {
    const relay = await startNode();
    const server = await startNode({ peers: [relay.address] });
    await relay.close();
    await server.logs(/cannot reach .* refused the connection/);
    const again = await startNode({ key: relay.key, listen: relay.address.slice(67) });
    await again.logs(/ connected/);
    expect((await openClient(server.address, { via: again.address }).prove()).verdict.status).toBe('secure');
  });

  test.each([{ peers: 'one' }, { announcement: 'hex' }])('%j is refused at the start', async (options) => {
    await expect(startNode(options)).rejects.toMatchObject({ code: 'bad-argument' });
  });

  test('a node cannot name itself', async () => {
    const { key, address } = await startNode();
    await expect(startNode({ key, peers: [address] })).rejects.toMatchObject({ code: 'peer-is-self' });
  });
});
