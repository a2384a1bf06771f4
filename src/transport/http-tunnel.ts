import type { Socket } from 'node:net';
import { formatHostPort, type HostPort } from '../base/address.js';
import { concatBytes, toBase64, toUtf8 } from '../base/bytes.js';
import { type ProxyServer, proxyFault, readExactly } from './proxy.js';

const MAX_HEAD_BYTES = 16_384;

/** Asks an HTTP proxy to CONNECT to `target` (RFC 9110 section 9.3.6). What the target sends first stays unread. */
export async function openHttpTunnel(socket: Socket, proxy: ProxyServer, target: HostPort): Promise<void> {
  // A host can come from DNS, as an SRV target does, and must not end the line.
  const host = target.host.includes(':') ? target.host.replace(/%.*/s, '') : target.host;
  const authority = formatHostPort({ ...target, host: host.replace(/[^\w.:-]/g, encodeURIComponent) });
  const lines = [`CONNECT ${authority} HTTP/1.1`, `Host: ${authority}`];
  if (proxy.credentials) {
    // RFC 7617 section 2
    const [user, password] = proxy.credentials;
    lines.push(`Proxy-Authorization: Basic ${toBase64(concatBytes([user, toUtf8(':'), password]))}`);
  }
  socket.write(`${lines.join('\r\n')}\r\n\r\n`);
  let status = await readStatus(socket, proxy);
  while (status < 200) status = await readStatus(socket, proxy);
  // tinyproxy answers a wrong password with 401.
  if (status === 407 || status === 401) {
    const words = proxy.credentials ? 'refused the user name and password' : 'wants a login that it was not given';
    throw proxyFault(proxy, 'proxy-authentication', words);
  }
  if (status >= 300) {
    throw proxyFault(proxy, 'proxy-refused', `did not connect to ${authority}: it answered with HTTP status ${status}`);
  }
}

async function readStatus(socket: Socket, proxy: ProxyServer): Promise<number> {
  let head = '';
  while (!/\n\r?\n$/.test(head.slice(-3))) {
    const byte = await readExactly(socket, 1);
    if (!byte) throw proxyFault(proxy, 'proxy-protocol', 'closed the connection; is it an HTTP proxy?');
    head += String.fromCharCode(byte[0]!);
    if (!'HTTP/'.startsWith(head.slice(0, 5)) || head.length > MAX_HEAD_BYTES) break;
  }
  const [, status] = /^HTTP\/1\.\d (\d{3})\s/.exec(head) ?? [];
  if (status && head.length <= MAX_HEAD_BYTES) return Number(status);
  throw proxyFault(proxy, 'proxy-protocol', 'does not speak HTTP');
}
