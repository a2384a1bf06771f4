/**
 * The one way out for TCP and TLS, so that `--proxy`, `--ca` and `--timeout` hold everywhere.
 * `parseHostPort` and `formatHostPort` are in base/address.ts; `networkFailure` words a socket's later errors.
 */
import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { formatHostPort, type HostPort } from '../base/address.js';
import { networkError } from '../base/errors.js';
import { withDeadline } from './failure.js';
import { type NetworkOptions, timeoutOf } from './options.js';
import { openTunnel, parseProxy } from './socks.js';

export interface ConnectOptions extends NetworkOptions {
  /** Gives up a connection that is still being made. It has no effect later. */
  readonly signal?: AbortSignal | undefined;
}

export interface TlsOptions extends ConnectOptions {
  /** The ALPN protocols to offer. */
  readonly alpn?: readonly string[] | undefined;
}

/**
 * Connects, through the proxy if there is one. The socket has Nagle's delay off and no timeout. An error on it
 * never crashes the process, and is always followed by `close`.
 */
export async function connectTcp(address: HostPort, options: ConnectOptions = {}): Promise<Socket> {
  const proxy = options.proxy === undefined ? undefined : parseProxy(options.proxy);
  const peer = formatHostPort(address);
  if (!proxy) refuseOnion(address.host);
  const { host, port } = proxy ?? address;
  const socket = connect({ host, port, noDelay: true });
  await establish(socket, proxy ? `the proxy ${formatHostPort(proxy)}` : peer, options, once(socket, 'connect'));
  if (proxy) await establish(socket, `${peer}, through the proxy,`, options, openTunnel(socket, proxy, address));
  return socket;
}

/** Starts TLS on a connected socket, as STARTTLS does. The certificate must be for `host`, which is sent as SNI. */
export async function upgradeToTls(socket: Socket, host: string, options: TlsOptions = {}): Promise<TLSSocket> {
  const tls = await import('node:tls');
  const secure = tls.connect({
    socket,
    host,
    // RFC 6066 section 3 allows neither an address nor a final dot.
    servername: isIP(host) ? undefined : host.replace(/\.$/, ''),
    ca: options.ca,
    ALPNProtocols: options.alpn && [...options.alpn],
    rejectUnauthorized: true,
  });
  await establish(secure, host, options, once(secure, 'secureConnect'));
  return secure;
}

/** Connects and starts TLS. */
export async function connectTls(address: HostPort, options: TlsOptions = {}): Promise<TLSSocket> {
  return upgradeToTls(await connectTcp(address, options), address.host, options);
}

/** A local look-up would tell the resolver which onion service is wanted (RFC 7686 section 2). */
export function refuseOnion(host: string): void {
  if (!/\.onion\.?$/i.test(host)) return;
  throw networkError('needs-proxy', `${host} is an onion service, which only Tor's SOCKS5 proxy can reach`);
}

async function establish(socket: Socket, peer: string, options: ConnectOptions, step: Promise<unknown>): Promise<void> {
  socket.on('error', () => {});
  step.catch(() => {});
  try {
    await withDeadline(peer, { timeout: timeoutOf(options), signal: options.signal }, () => step);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}
