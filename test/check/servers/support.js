import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';
import { decodeMessage, encodeMessage, FLAG } from '../../../src/dns/message.js';
import { createZoneResolver } from '../../../src/transport/index.js';
import { toText } from '../../support/signer.js';

/** Serves zones at an address, and leaves the questions for which `drops` holds unanswered. */
export async function serve(address, port, zones, drops = () => false) {
  const resolver = createZoneResolver(zones.map(toText));
  const answer = async (query, send) => {
    if (drops(decodeMessage(query).questions[0])) return;
    const reply = decodeMessage(await resolver.query(query));
    send(encodeMessage({ ...reply, flags: FLAG.QR | FLAG.AA }));
  };
  const udp = createSocket('udp4').on('message', (query, peer) =>
    answer(query, (reply) => udp.send(reply, peer.port, peer.address)),
  );
  const tcp = createServer((socket) => {
    const send = (reply) => socket.write(Buffer.concat([Buffer.of(reply.length >> 8, reply.length), reply]));
    socket.on('error', () => {});
    socket.on('data', (bytes) => {
      for (let at = 0; at < bytes.length; at += 2 + bytes.readUint16BE(at))
        answer(bytes.subarray(at + 2, at + 2 + bytes.readUint16BE(at)), send);
    });
  });
  await Promise.all([once(udp.bind(port, address), 'listening'), once(tcp.listen(port, address), 'listening')]);
  onTestFinished(() => void [udp.close(), tcp.close()]);
}
