/** Starts TLS with one address, and takes the certificates as the server sent them. Nothing is authenticated here. */
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { connect, createSecureContext, DEFAULT_CIPHERS, type SecureContext, type TLSSocket } from 'node:tls';
import { formatHostPort, isHostName } from '../../base/address.js';
import { DnsproofError, networkError } from '../../base/errors.js';
import { connectTcp, type TlsOptions } from '../../transport/connect.js';
import { withDeadline } from '../../transport/deadline.js';
import { timeoutOf } from '../../transport/options.js';
import { FAREWELLS, requestTls } from '../../transport/starttls.js';
import type { Host, Service } from './discover.js';
import { hostNameOf } from './lookups.js';
import { keyTypeOf } from './verify.js';
import { Certificate } from './x509/certificate.js';

export interface Endpoint {
  readonly service: Service;
  readonly host: Host;
  readonly address: string;
}

/** The signature schemes that make a server use each type of certificate. */
const SCHEMES: Readonly<Record<string, string>> = {
  ECDSA: 'ECDSA+SHA256:ECDSA+SHA384:ECDSA+SHA512',
  EdDSA: 'ed25519:ed448',
  RSA: ['rsae', 'pss'].flatMap((kind) => [256, 384, 512].map((bits) => `rsa_pss_${kind}_sha${bits}`)).join(':'),
};
/**
 * These are always offered, since a strict server withholds an ECDSA certificate whose CA signed it with a scheme that
 * the client did not list. TLS 1.3 cannot sign a handshake with them, and in TLS 1.2 the cipher list rules RSA out.
 */
const PKCS1_SCHEMES = 'RSA+SHA256:RSA+SHA384:RSA+SHA512';

const contexts = new Map<string, SecureContext>();

/** A context that trusts no CA, and that takes any type of certificate but those in `seen`. */
function contextWithout(seen: readonly string[]): SecureContext {
  const wanted = Object.keys(SCHEMES).filter((type) => !seen.includes(type));
  const sigalgs = [...wanted.map((type) => SCHEMES[type]), PKCS1_SCHEMES].join(':');
  const ciphers = seen.includes('RSA') ? `${DEFAULT_CIPHERS}:!aRSA` : DEFAULT_CIPHERS;
  // The first handshake has OpenSSL's defaults, which may include a type that `SCHEMES` lacks, such as ML-DSA.
  const id = seen.length > 0 ? sigalgs : 'default';
  if (!contexts.has(id))
    contexts.set(id, createSecureContext({ ca: [], ...(seen.length > 0 && { sigalgs, ciphers }) }));
  return contexts.get(id)!;
}

/** Connects, and speaks the service's own protocol up to the handshake. */
async function open({ service, host, address }: Endpoint, options: TlsOptions): Promise<Socket> {
  const socket = await connectTcp({ host: address, port: host.port }, options);
  if (!service.starttls) return socket;
  const peer = formatHostPort({ host: address, port: host.port });
  try {
    await requestTls(socket, { ...options, protocol: service.starttls, peer, domain: hostNameOf(service.domain) });
    return socket;
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

export interface Handshake {
  readonly socket: TLSSocket;
  readonly chain: readonly Certificate[];
}

async function handshake(
  plain: Socket,
  { host, address }: Endpoint,
  seen: readonly string[],
  options: TlsOptions,
): Promise<Handshake> {
  const peer = formatHostPort({ host: address, port: host.port });
  const name = hostNameOf(host.base);
  const socket = connect({
    socket: plain,
    // RFC 7671 section 10.2
    servername: isHostName(name) ? name : undefined,
    secureContext: contextWithout(seen),
    ALPNProtocols: options.alpn && [...options.alpn],
    rejectUnauthorized: false,
  }).on('error', () => {});
  try {
    await withDeadline(peer, { timeout: timeoutOf(options), signal: options.signal }, (signal) =>
      once(socket, 'secureConnect', { signal }),
    );
    // Only this call gives the chain in the order and number that it was sent, and on Node 20 only once.
    const chain: Certificate[] = [];
    for (let x509 = socket.getPeerX509Certificate(); x509; x509 = x509.issuerCertificate) {
      chain.push(new Certificate(x509));
    }
    if (chain.length === 0) throw networkError('tls-failed', `${peer} sent no certificate`);
    return { socket, chain };
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** Starts TLS with whichever certificate the server prefers. */
export async function startTls(endpoint: Endpoint, options: TlsOptions): Promise<Handshake> {
  return handshake(await open(endpoint, options), endpoint, [], options);
}

/** How a server ends a handshake for which it has no certificate: with an alert, or by closing. */
const NO_SUCH_CERTIFICATE = ['tls-failed', 'connection-closed'];

/**
 * Yields a chain for each type of certificate that a server has. Each connection rules out the types that were already
 * seen. They are made one after another, since servers limit the connections that one client has open.
 */
export async function* collectChains(endpoint: Endpoint, options: TlsOptions): AsyncGenerator<readonly Certificate[]> {
  const seen: string[] = [];
  while (Object.keys(SCHEMES).some((type) => !seen.includes(type))) {
    const found = await handshake(await open(endpoint, options), endpoint, seen, options).catch((error: unknown) => {
      if (seen.length > 0 && error instanceof DnsproofError && NO_SUCH_CERTIFICATE.includes(error.code))
        return undefined;
      throw error;
    });
    if (!found) return;
    hangUp(found.socket, endpoint.service);
    const type = keyTypeOf(found.chain[0]!);
    if (seen.includes(type)) return;
    seen.push(type);
    yield found.chain;
  }
}

const HANG_UP_MS = 1000;

/** Says goodbye, so that the server logs no lost connection. Waiting for its reply does not keep the process alive. */
function hangUp(socket: TLSSocket, { starttls }: Service): void {
  const timer = setTimeout(() => socket.destroy(), HANG_UP_MS).unref();
  socket.once('close', () => clearTimeout(timer));
  socket.resume().end((starttls && FAREWELLS[starttls]) ?? '', () => socket.unref());
}
