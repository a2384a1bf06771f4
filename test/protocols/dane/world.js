// A signed zone, and TLS servers on loopback that speak each STARTTLS protocol. The benchmark uses this too.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { createSecureContext, TLSSocket } from 'node:tls';
import { quickZones } from '../../support/signer.js';
import { pem } from './pki.js';

/** Signs dane.test, beside its unsigned child plain.dane.test. */
export const signZone = (text, unsigned = '') =>
  quickZones({ 'dane.test.': text, 'plain.dane.test.': { text: unsigned, unsigned: true } });

/** Answers each line with what `reply` gives for it. It resolves to true after the reply to a line that matches `last`. */
function converse(socket, reply, last) {
  return new Promise((resolve) => {
    const lines = createInterface({ input: socket }).on('error', () => {});
    lines.on('line', (line) => {
      socket.write(reply(line));
      if (!last.test(line)) return;
      lines.close();
      resolve(true);
    });
  });
}

/** Each of these makes a function that speaks on a socket, and resolves to true when TLS should start. */
export const smtp =
  ({
    greeting = '220 mx ESMTP\r\n',
    ehlo = '250-mx\r\n250 STARTTLS\r\n',
    starttls = '220 Go on\r\n',
    pause = 0,
  } = {}) =>
  (socket) => {
    setTimeout(() => socket.write(greeting), pause);
    return converse(socket, (line) => (line.startsWith('EHLO ') ? ehlo : starttls), /^STARTTLS$/);
  };

export const imap =
  ({ greeting = '* OK Ready\r\n', capability = 'IMAP4rev1 STARTTLS', starttls = 'OK' } = {}) =>
  (socket) => {
    socket.write(greeting);
    const reply = (line) => {
      const [tag, command] = line.split(' ');
      return command === 'CAPABILITY' ? `* CAPABILITY ${capability}\r\n${tag} OK\r\n` : `${tag} ${starttls}\r\n`;
    };
    return converse(socket, reply, /STARTTLS/);
  };

export const pop3 =
  ({ stls = '+OK' } = {}) =>
  (socket) => {
    socket.write('+OK Ready\r\n');
    return converse(socket, () => `${stls}\r\n`, /^STLS$/);
  };

const XMPP_TLS = "xmlns='urn:ietf:params:xml:ns:xmpp-tls'";

export const xmpp =
  ({ features = `<starttls ${XMPP_TLS}/>`, reply = 'proceed' } = {}) =>
  async (socket) => {
    const next = () => new Promise((resolve) => socket.once('data', resolve));
    await next();
    const header = "<?xml version='1.0'?><stream:stream xmlns:stream='http://etherx.jabber.org/streams' version='1.0'>";
    socket.write(`${header}\n<stream:features>${features}</stream:features>`);
    await next();
    socket.write(`<${reply} ${XMPP_TLS}/>`);
    return true;
  };

/**
 * Serves `chains`, one for each type of key. It greets through TLS with "secret". Resolves to
 * `{ port, connections, names, close() }`, where `names` are the SNI names that clients gave.
 */
export async function startServer(chains, { address = '127.0.0.1', port = 0, talk, ...tlsOptions } = {}) {
  const secureContext = createSecureContext({
    cert: chains.map((chain) => pem(...chain)),
    key: chains.map(([{ key }]) => key),
    ...tlsOptions,
  });
  const sockets = new Set();
  const state = { connections: 0, names: [] };
  const SNICallback = (name, done) => {
    state.names.push(name);
    done();
  };
  const server = createServer(async (socket) => {
    state.connections++;
    sockets.add(socket.on('error', () => {}));
    if (talk) await talk(socket);
    const secure = new TLSSocket(socket, { isServer: true, secureContext, SNICallback }).on('error', () =>
      socket.end(),
    );
    secure.on('secure', () => secure.write('secret')).resume();
  });
  await once(server.listen(port, address), 'listening');
  const close = () => {
    for (const socket of sockets) socket.destroy();
    return once(server.close(), 'close');
  };
  return Object.assign(state, { port: server.address().port, close });
}
