// Our own nodes for the tests, and scripted ones that say whatever a test wants.
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { toHex } from '../../../src/base/bytes.ts';
import { Reader } from '../../../src/base/reader.ts';
import { parseAnchors, prove } from '../../../src/index.ts';
import { createPath } from '../../../src/protocols/onion/blinding.ts';
import { encodeInit, MESSAGE } from '../../../src/protocols/onion/control.ts';
import { keyPairOf } from '../../../src/protocols/onion/curve.ts';
import { toWire } from '../../../src/protocols/onion/greeting.ts';
import * as onion from '../../../src/protocols/onion/index.ts';
import { parseNodeAddress } from '../../../src/protocols/onion/node-address.ts';
import { initiate, respond } from '../../../src/protocols/onion/noise.ts';
import {
  createOnionMessage,
  encodeOnionMessage,
  openOnionMessage,
  readOnionMessage,
} from '../../../src/protocols/onion/onion-message.ts';
import { createZoneResolver } from '../../../src/transport/index.ts';
import { until } from '../../support/clock.js';
import { ROOT } from '../../support/paths.js';

export const readZones = (folder) =>
  createZoneResolver(
    readdirSync(folder)
      .filter((file) => file.endsWith('.zone'))
      .map((file) => readFileSync(join(folder, file))),
  );

export const zones = readZones(join(ROOT, 'examples', 'zones'));
export const anchors = parseAnchors(readFileSync(join(ROOT, 'examples', 'root.ds')));
export const HELLO = 'hello.example.test.';
export const { proof: helloProof } = await prove(HELLO, { source: zones, anchors });

export const idOf = (address) => parseNodeAddress(address).nodeId;
export { until };

/** Our server, until the test ends. `lines` is its log, and `logs(pattern)` waits for a line. */
export async function startNode({ source = zones, key = onion.generateNodeKey(), ...options } = {}) {
  const lines = [];
  const server = await onion.startOnionServer(source, { key, anchors, log: (line) => lines.push(line), ...options });
  onTestFinished(() => server.close());
  return { ...server, key, lines, logs: (pattern) => until(() => lines.find((line) => pattern.test(line))) };
}

/** Our client, until the test ends. */
export function openClient(address, options) {
  const source = onion.createOnionSource(address, { timeout: 30_000, ...options });
  onTestFinished(() => source.close());
  return { source, prove: (name = HELLO, more = {}) => prove(name, { source, anchors, ...more }) };
}

function script(socket, session, key) {
  const send = (path, content, options) => session.send(encodeOnionMessage(createOnionMessage(path, content, options)));
  return {
    socket,
    session,
    key,
    send,
    /** Sends a query straight to the other end, with a reply path straight back. */
    query(name, { value = onion.encodeDnssecQuery({ name }), replyPath = createPath([key.publicKey]) } = {}) {
      send(createPath([session.remoteId]), { type: onion.DNSSEC_QUERY, value }, { replyPath });
    },
    /** The next onion message, opened, with the `size` of its packet. */
    async next() {
      for (;;) {
        const reader = new Reader(await session.receive(), 'a message');
        if (reader.u16() !== MESSAGE.ONION) continue;
        const message = readOnionMessage(reader);
        return { ...openOnionMessage(message, key.secretKey), size: message.packet.length };
      }
    },
  };
}

/** A bare socket to a node. */
export function openSocket(address) {
  const socket = connect(parseNodeAddress(address).port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => socket.destroy());
  return socket;
}

/** Shakes hands with a node, sends `init`, and keeps the node's own as `theirInit`. */
export async function dial(address, { key = keyPairOf(), init = encodeInit() } = {}) {
  const socket = openSocket(address);
  const session = await initiate(toWire(socket, 'the node'), key, idOf(address));
  if (init) session.send(init);
  return { ...script(socket, session, key), theirInit: await session.receive() };
}

/** Listens until the test ends, and returns an address with the id of `key`. */
export async function listen(onSocket, key = keyPairOf()) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.on('error', () => {}));
    onSocket(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return `${toHex(key.publicKey)}@127.0.0.1:${server.address().port}`;
}

/** A node that runs `play` for each peer, after the handshake and `init`. */
export function scriptedNode(play, { init = encodeInit() } = {}) {
  const key = keyPairOf();
  return listen(async (socket) => {
    try {
      const session = await respond(toWire(socket, 'the client'), key);
      session.send(init);
      await play(script(socket, session, key));
    } catch (error) {
      if (error.kind !== 'network') throw error;
    }
  }, key);
}

export const proofContent = (name, proof) => ({
  type: onion.DNSSEC_PROOF,
  value: onion.encodeDnssecProof({ name, proof }),
});

export const errorContent = (name, definitelyUnresolvable) => ({
  type: onion.DNSSEC_ERROR,
  value: onion.encodeDnssecError({ name, definitelyUnresolvable }),
});

/** A resolver that answers each query with `answer(name)`, unless that is undefined. */
export function scriptedResolver(answer) {
  return scriptedNode(async (peer) => {
    for (;;) {
      const query = await peer.next();
      const content = await answer(onion.decodeDnssecQuery(query.content.value).name, query, peer);
      if (content) peer.send(query.replyPath, content);
    }
  });
}
