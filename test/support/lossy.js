// A bad network before a resolver on loopback, on UDP, TCP and HTTPS.
import { createHash } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createSecureServer } from 'node:http2';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { createDeframer, frame } from '../../dist/dns/framing.js';
import { decodeMessage, encodeMessage, FLAG, formatQuestion, RCODE } from '../../dist/dns/message.js';
import { freePort } from './servers.js';

const FAULTS = ['loss', 'delay', 'servfail', 'reset'];
const MAX_DELAY = 1500;

/**
 * Each fault meets `share` of the queries; a datagram has no connection to reset. The seed fixes what each asking of
 * each question meets, in whatever order they come. It listens at `host` and `port`, and with `tls` ({ cert, key }) also
 * for DNS over HTTPS, where a reset ends the whole connection. Resolves to `{ address, url, counts, close() }`.
 */
export async function startLossyPath(upstreamPort, { seed, share, host = '127.0.0.1', port, tls }) {
  const counts = Object.fromEntries(FAULTS.map((fault) => [fault, 0]));
  const askings = new Map();
  const sockets = new Set();
  const track = (socket) => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };

  async function pass(bytes, forward, send, reset) {
    const { id, questions, edns } = decodeMessage(bytes);
    const question = formatQuestion(questions[0]);
    askings.set(question, (askings.get(question) ?? 0) + 1);
    const dice = createHash('sha256')
      .update(`${seed} ${question} ${askings.get(question)}`)
      .digest();
    const fault = FAULTS[Math.floor(dice.readUint32BE(0) / 2 ** 32 / share)];
    if (fault && (reset || fault !== 'reset')) counts[fault]++;
    if (fault === 'loss') return;
    if (fault === 'reset' && reset) return reset();
    if (fault === 'servfail')
      return send(encodeMessage({ id, flags: FLAG.QR, rcode: RCODE.SERVFAIL, questions, edns }));
    if (fault === 'delay') await sleep((MAX_DELAY * dice[4]) / 255);
    forward(bytes);
  }

  port ??= await freePort();
  let isOpen = true;
  const udp = createSocket('udp4').on('message', (bytes, from) => {
    const send = (reply) => isOpen && udp.send(reply, from.port, from.address);
    pass(bytes, () => askOnce(upstreamPort, bytes).then(send, () => {}), send);
  });
  const tcp = createServer({ noDelay: true }, (client) => {
    const upstream = track(connect({ port: upstreamPort, host: '127.0.0.1', noDelay: true }));
    const [queries, replies] = [createDeframer(), createDeframer()];
    const send = (reply) => client.write(frame(reply));
    const forward = (bytes) => upstream.write(frame(bytes));
    upstream.on('data', (chunk) => replies(chunk).map(send)).on('close', () => client.destroy());
    track(client).on('close', () => upstream.destroy());
    client.on('data', (chunk) => {
      for (const bytes of queries(chunk))
        if (!client.destroyed) pass(bytes, forward, send, () => client.resetAndDestroy());
    });
  });
  const https = createSecureServer({ ...tls }, (request, response) => {
    const bytes = Buffer.from(new URL(request.url, 'https://localhost').searchParams.get('dns'), 'base64url');
    const send = (reply) => response.writeHead(200, { 'content-type': 'application/dns-message' }).end(reply);
    const reset = () => request.stream.session?.destroy();
    pass(bytes, () => askOnce(upstreamPort, bytes).then(send).catch(reset), send, reset).catch(reset);
  }).on('secureConnection', track);
  const servers = [udp.bind(port, host), tcp.listen(port, host), https.listen(0, host)];
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const close = () => {
    isOpen = false;
    for (const server of servers) server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { address: `${host}:${port}`, url: `https://${host}:${https.address().port}`, counts, close };
}

export async function askOnce(port, bytes) {
  const socket = createSocket('udp4');
  socket.send(bytes, port, '127.0.0.1');
  const [reply] = await once(socket, 'message', { signal: AbortSignal.timeout(5000) }).finally(() => socket.close());
  return reply;
}
