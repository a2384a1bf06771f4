/**
 * Makes every TCP and TLS connection, so that `--proxy`, `--ca` and `--timeout` apply to all of them. `networkFailure`
 * turns a socket's later errors into messages.
 */
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import type { SecureContext, TLSSocket } from 'node:tls';
import { formatHostPort, type HostPort } from '../base/address.js';
import { networkError } from '../base/errors.js';
import { withDeadline } from './deadline.js';
import { dial } from './dial.js';
import { type NetworkOptions, timeoutOf } from './options.js';
import { openHttpTunnel, openSocksTunnel, parseProxy } from './proxy.js';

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
  const peer = formatHostPort(address);
  const limits = { timeout: timeoutOf(options), signal: options.signal };
  if (options.proxy === undefined) {
    refuseOnion(address.host);
    return withDeadline(peer, limits, (signal) => dial(address, signal, options.addresses));
  }
  const proxy = parseProxy(options.proxy);
  let socket = await withDeadline(`the proxy ${formatHostPort(proxy)}`, limits, (signal) =>
    dial(proxy, signal, options.addresses),
  );
  if (proxy.protocol === 'https') socket = await upgradeToTls(socket, proxy.host, { ...options, alpn: undefined });
  const openTunnel = proxy.protocol === 'socks5' ? openSocksTunnel : openHttpTunnel;
  await establish(socket, `${peer}, through the proxy,`, options, openTunnel(socket, proxy, address));
  return socket;
}

/** Starts TLS on a connected socket, as STARTTLS does. The certificate must be for `host`, which is sent as SNI. */
export async function upgradeToTls(socket: Socket, host: string, options: TlsOptions = {}): Promise<TLSSocket> {
  const [tls, secureContext] = await Promise.all([import('node:tls'), contextFor(options.ca)]).catch((error) => {
    socket.destroy();
    throw error;
  });
  const secure = tls.connect({
    socket,
    host: host.replace(/%.*/, ''),
    // The server name in SNI may not be an IP address or end in a dot (RFC 6066 section 3).
    servername: isIP(host) ? undefined : host.replace(/\.$/, ''),
    secureContext,
    ALPNProtocols: options.alpn && [...options.alpn],
    rejectUnauthorized: true,
  });
  await establish(secure, host, options, once(secure, 'secureConnect'));
  return secure;
}

/** Connects and starts TLS. The certificate must be for `name`. */
export async function connectTls(address: HostPort, options: TlsOptions = {}, name = address.host): Promise<TLSSocket> {
  return upgradeToTls(await connectTcp(address, options), name, options);
}

/** The last TLS context is cached, since loading a system's CA certificates takes longer than a handshake. */
let trusted: { ca: string | undefined; context: SecureContext } | undefined;

async function contextFor(given: NetworkOptions['ca']): Promise<SecureContext> {
  const [tls, ca] = await Promise.all([import('node:tls'), typeof given === 'function' ? given() : given]);
  if (!trusted || trusted.ca !== ca) trusted = { ca, context: tls.createSecureContext({ ca }) };
  return trusted.context;
}

/**
 * Throws for an onion host, since looking one up would tell the resolver which service is wanted (RFC 7686 section 2).
 */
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
