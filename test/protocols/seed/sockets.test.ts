import { once } from 'node:events';
import dnsPacket from 'dns-packet';
import { beforeEach, expect, onTestFinished, test } from 'vitest';
import { startSeedServer } from '../../../src/protocols/seed/index.ts';
import { sleep, useVirtualClock } from '../../support/clock.js';
import { dualStackNodes } from '../../support/seed-nodes.js';
import { ask, framed, overTcp, overUdp, query, ROOT, repliesOn, tcpTo, udpTo } from './support.js';

beforeEach(useVirtualClock);

const nodes = dualStackNodes(300);
const QUERY = query(`n1.${ROOT}`, 'A');

async function start(options) {
  const lines = [];
  const server = await startSeedServer({ root: ROOT, nodes, log: (line) => lines.push(line), ...options });
  onTestFinished(() => server.close());
  return { ...server, lines };
}

const expectUp = async (server) => expect((await ask(server, ROOT, 'A')).answers).toHaveLength(25);

test('a flood of datagrams is cut to the rate, and TCP still answers its sender', async () => {
  const server = await start({ rate: 5 });
  const socket = await udpTo(server);
  const replies = [];
  socket.on('message', (reply) => replies.push(reply));
  const started = performance.now();
  for (let burst = 0; burst < 100; burst++) {
    for (let i = 0; i < 20; i++) socket.send(QUERY);
    await sleep(1);
  }
  await expectUp(server);
  socket.close();
  const slipped = replies.filter((reply) => dnsPacket.decode(reply).flag_tc);
  const answered = replies.length - slipped.length;
  expect(answered).toBeGreaterThanOrEqual(20);
  expect(answered).toBeLessThanOrEqual(20 + (5 * (performance.now() - started)) / 1000);
  expect(replies.length).toBeLessThan(1000);
  expect(new Set(slipped.map(({ length }) => length))).toEqual(new Set([QUERY.length]));
  await sleep(300);
  expect(dnsPacket.decode(await overUdp(server, QUERY)).answers).toHaveLength(1);
});

test('a flood over TCP drops that client, and the server stays up', async () => {
  const server = await start({ rate: 5 });
  expect((await overTcp(server, ...Array(5000).fill(QUERY))).length).toBeLessThan(50);
  expect(server.lines.at(-1)).toBe('127.0.0.1 tcp dropped: it is over its rate');
  await sleep(300);
  await expectUp(server);
});

test('a frame that is cut, empty or too long ends only its own connection', async () => {
  const server = await start();
  for (const [bytes, cause] of [
    [framed(QUERY).subarray(0, 1), 'it ended in the middle of a query'],
    [framed(QUERY).subarray(0, 20), 'it ended in the middle of a query'],
    [framed(Buffer.alloc(0)), 'it sent something other than a query'],
    [framed(Buffer.alloc(60_000)).subarray(0, 5000), 'it sent a query of over 4096 bytes'],
  ]) {
    expect(await repliesOn(tcpTo(server).end(bytes))).toEqual([]);
    expect(server.lines.at(-1)).toBe(`127.0.0.1 tcp dropped: ${cause}`);
    await expectUp(server);
  }
  const reset = tcpTo(server);
  await once(reset, 'connect');
  reset.write(framed(query(`n300.${ROOT}`, 'SRV')), () => reset.resetAndDestroy());
  await expectUp(server);
});

test('queries may come a byte at a time, or several at once', async () => {
  const socket = tcpTo(await start()).setNoDelay();
  const replies = repliesOn(socket);
  for (const byte of framed(QUERY)) await sleep(1, socket.write(Buffer.of(byte)));
  socket.end(Buffer.concat([1, 2].map((id) => framed(query(ROOT, 'A', { id })))));
  expect((await replies).map((reply) => reply.readUInt16BE(0))).toEqual([7, 1, 2]);
});

test('a client that is silent, or never finishes a query, is dropped', async () => {
  const server = await start({ idleTimeout: 200 });
  const slow = tcpTo(server);
  slow.write(Buffer.of(0x0f, 0xff));
  const drip = setInterval(() => slow.write(Buffer.of(0)), 50);
  expect(await Promise.all([repliesOn(tcpTo(server)), repliesOn(slow)])).toEqual([[], []]);
  clearInterval(drip);
});

test('a client that does not read is not answered further until it does', async () => {
  const server = await start({ rate: 0 });
  const socket = tcpTo(server).end(Buffer.concat(Array(1000).fill(framed(query(`n300.${ROOT}`, 'SRV')))));
  await sleep(300);
  expect(server.lines.length).toBeGreaterThan(0);
  expect(server.lines.length).toBeLessThan(1000);
  await expectUp(server);
  expect(await repliesOn(socket)).toHaveLength(1000);
});

test('a port that is taken for UDP alone is an error', async () => {
  const taken = await udpTo(await start());
  onTestFinished(() => taken.close());
  const listen = `127.0.0.1:${taken.address().port}`;
  await expect(start({ listen })).rejects.toThrow(`cannot listen on ${listen}: the port is in use`);
});
