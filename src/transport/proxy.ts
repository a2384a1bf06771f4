/** SOCKS5 and HTTP proxies: their URLs, and the handshakes that open a tunnel through them. */

import type { Socket } from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import { formatHostPort, type HostPort, parseUrl } from '../base/address.js';
import { concatBytes, toBase64, toUtf8 } from '../base/bytes.js';
import type { ErrorCode } from '../base/codes.js';
import { type DnsproofError, networkError, usageError } from '../base/errors.js';
import { Writer } from '../base/writer.js';
import { parseIpv4, parseIpv6 } from '../dns/address.js';

export interface ProxyServer extends HostPort {
  readonly protocol: 'socks5' | 'http' | 'https';
  readonly credentials: readonly [user: Uint8Array, password: Uint8Array] | undefined;
}

/** Reads a proxy's URL, with curl's default ports. No error repeats the URL, since it may hold a password. */
export function parseProxy(text: string): ProxyServer {
  const [, written = 'socks5', rest] = /^(?:([^:/]*):\/\/)?(.*)$/s.exec(text.trim())!;
  const protocol = written.toLowerCase().replace(/^socks(5h?)?$/, 'socks5');
  // The scheme is replaced for parsing, since `URL` drops a port that is its scheme's default, such as 80.
  const url = parseUrl(`proxy://${rest}`);
  if (
    !url?.hostname ||
    (protocol !== 'socks5' && protocol !== 'http' && protocol !== 'https') ||
    url.pathname.length > 1
  ) {
    const examples = 'socks5://127.0.0.1:9050 or http://proxy.example:3128';
    throw usageError('bad-proxy', `the proxy must be a SOCKS5, HTTP or HTTPS URL, such as ${examples}`);
  }
  const credentials = [toUtf8(percentDecode(url.username)), toUtf8(percentDecode(url.password))] as const;
  if (protocol === 'socks5' && credentials.some(({ length }) => length > 255)) {
    throw usageError('bad-proxy', "the proxy's user name and password may have at most 255 bytes each");
  }
  return {
    protocol,
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || (protocol === 'https' ? 443 : 1080)),
    credentials: url.username || url.password ? credentials : undefined,
  };
}

function proxyFault(proxy: ProxyServer, code: ErrorCode, words: string): DnsproofError {
  return networkError(code, `the proxy ${formatHostPort(proxy)} ${words}`);
}

/** Reads `length` bytes and no more, since what follows belongs to the tunnel. Undefined if the socket closes first. */
function readExactly(socket: Socket, length: number): Promise<Uint8Array | undefined> {
  return new Promise((resolve) => {
    const poll = (): void => {
      const bytes: Uint8Array | null = socket.read(length);
      if (!bytes && !socket.destroyed) return;
      socket.off('readable', poll).off('close', poll);
      resolve(bytes?.length === length ? bytes : undefined);
    };
    socket.on('readable', poll).on('close', poll);
    poll();
  });
}

// SOCKS5 (RFC 1928)
const VERSION = 5;
const CONNECT = 1;
const METHOD = { NONE: 0, PASSWORD: 2 } as const;
const ADDRESS = { IPV4: 1, NAME: 3, IPV6: 4 } as const;
const FAILURES = [
  'it failed',
  'its rules forbid it',
  'the network is unreachable',
  'the host is unreachable',
  'the connection was refused',
  'it timed out',
  'it does not make connections',
  'it does not take that kind of address',
];

/** Asks the proxy at the far end of `socket` to connect to `target`. What the target sends first stays unread. */
export async function openSocksTunnel(socket: Socket, proxy: ProxyServer, target: HostPort): Promise<void> {
  const fault = (code: ErrorCode, words: string): DnsproofError => proxyFault(proxy, code, words);
  const read = async (length: number): Promise<Uint8Array> => {
    const bytes = await readExactly(socket, length);
    if (!bytes) throw fault('proxy-protocol', 'closed the connection; is it a SOCKS5 proxy?');
    return bytes;
  };

  const methods = proxy.credentials ? [METHOD.PASSWORD, METHOD.NONE] : [METHOD.NONE];
  socket.write(Uint8Array.of(VERSION, methods.length, ...methods));
  const [version, method] = await read(2);
  if (version !== VERSION) throw fault('proxy-protocol', 'does not speak SOCKS5');
  if (method === METHOD.PASSWORD && proxy.credentials) {
    // RFC 1929
    socket.write(concatBytes([Uint8Array.of(1), ...proxy.credentials.map(withLength)]));
    if ((await read(2))[1] !== 0) throw fault('proxy-authentication', 'refused the user name and password');
  } else if (method !== METHOD.NONE) {
    throw fault('proxy-authentication', 'wants a login that it was not given');
  }

  socket.write(new Writer().u8(VERSION).u8(CONNECT).u8(0).bytes(encodeHost(target.host)).u16(target.port).finish());
  const [, status = 0] = await read(2);
  if (status !== 0) {
    const cause = FAILURES[status - 1] ?? `it gave error ${status}`;
    throw fault('proxy-refused', `did not connect to ${formatHostPort(target)}: ${cause}`);
  }
  const [, type] = await read(2);
  const length = type === ADDRESS.NAME ? (await read(1))[0] : { [ADDRESS.IPV4]: 4, [ADDRESS.IPV6]: 16 }[type as 1 | 4];
  if (length === undefined) throw fault('proxy-protocol', 'does not speak SOCKS5');
  await read(length + 2);
}

function withLength(bytes: Uint8Array): Uint8Array {
  return new Writer().u8(bytes.length).bytes(bytes).finish();
}

function encodeHost(host: string): Uint8Array {
  const address = parseIpv4(host) ?? parseIpv6(host.replace(/%.*/, ''));
  if (!address) return Uint8Array.of(ADDRESS.NAME, ...withLength(toUtf8(host)));
  return Uint8Array.of(address.length === 4 ? ADDRESS.IPV4 : ADDRESS.IPV6, ...address);
}

const MAX_HEAD_BYTES = 16_384;

/** Asks an HTTP proxy to CONNECT to `target` (RFC 9110 section 9.3.6). What the target sends first stays unread. */
export async function openHttpTunnel(socket: Socket, proxy: ProxyServer, target: HostPort): Promise<void> {
  // A host can come from DNS, as an SRV target does, so it is escaped lest it break out of the request line.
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
