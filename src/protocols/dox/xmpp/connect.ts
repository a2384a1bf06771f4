/** Reaches an account's server over TLS. Nothing is sent in the clear but the domain and the request for TLS. */
import type { Socket } from 'node:net';
import xml from '@xmpp/xml';
import { formatHostPort } from '../../../base/address.js';
import { attempt, DnsproofError, networkError } from '../../../base/errors.js';
import { connectTcp, upgradeToTls } from '../../../transport/connect.js';
import { withDeadline } from '../../../transport/deadline.js';
import { networkFailure } from '../../../transport/failure.js';
import type { Account } from './account.js';
import { type Endpoint, findAddresses, findEndpoints, isInDns } from './endpoints.js';
import { XmlStream } from './stream.js';

const TLS = 'urn:ietf:params:xml:ns:xmpp-tls';
/** How a port answers when it is spoken to in the wrong way. */
const WRONG_MODE = ['connection-closed', 'xmpp-bad-xml', 'tls-failed'];

/** Tries each server in turn, and returns a stream that is yet to be opened. */
export async function connectSecurely(account: Account, signal: AbortSignal): Promise<XmlStream> {
  const { srvResolver, server, network } = account;
  const failures: DnsproofError[] = [];
  const note = (error: unknown): undefined => void failures.push(networkFailure(account.jid.host, error));
  for (const endpoint of server ? [server] : await discover(account, signal)) {
    if (signal.aborted) break;
    // A proxy looks hosts up itself. So does the system, unless another resolver was named.
    const isOurs = srvResolver && !server && network.proxy === undefined && isInDns(endpoint.host);
    const hosts = isOurs ? await findAddresses(endpoint.host, srvResolver).catch(note) : [endpoint.host];
    for (const host of hosts ?? []) {
      const stream = await connectTo({ ...endpoint, host }, account, signal).catch(note);
      if (stream) return stream;
    }
  }
  const messages = new Set(failures.map(({ message }) => message));
  throw networkError(failures[0]?.code ?? 'cancelled', [...messages].join('; '), { cause: failures });
}

async function discover({ jid, srvResolver, network }: Account, signal: AbortSignal): Promise<Endpoint[]> {
  if (!isInDns(jid.host)) return findEndpoints(jid.host, undefined);
  // The system's resolvers would learn around the proxy which server is wanted.
  if (srvResolver || network.proxy !== undefined) return findEndpoints(jid.host, srvResolver);
  const { createSystemResolver } = await import('../../../transport/system.js');
  const system = attempt(() => createSystemResolver(network));
  if (system instanceof DnsproofError) return findEndpoints(jid.host, undefined);
  const close = (): Promise<void> => system.close();
  signal.addEventListener('abort', close);
  return findEndpoints(jid.host, system).finally(() => {
    signal.removeEventListener('abort', close);
    return close();
  });
}

async function connectTo(endpoint: Endpoint, account: Account, signal: AbortSignal): Promise<XmlStream> {
  if (endpoint.tls === 'either') {
    return connectTo({ ...endpoint, tls: 'starttls' }, account, signal).catch(async (first: DnsproofError) => {
      if (!WRONG_MODE.includes(first.code)) throw first;
      return connectTo({ ...endpoint, tls: 'direct' }, account, signal).catch((second: DnsproofError) => {
        throw WRONG_MODE.includes(second.code) ? first : second;
      });
    });
  }
  const peer = `the XMPP server ${formatHostPort(endpoint)}`;
  const options = { ...account.network, signal };
  const socket = await connectTcp(endpoint, options);
  try {
    const isDirect = endpoint.tls === 'direct';
    if (!isDirect) await withDeadline(peer, options, () => requestTls(socket, peer, account.jid.domain));
    // The certificate must be for the JID's domain, whichever host DNS named (RFC 6120 section 13.7.2.1).
    const alpn = isDirect ? ['xmpp-client'] : undefined;
    return new XmlStream(await upgradeToTls(socket, account.jid.host, { ...options, alpn }), peer);
  } catch (error) {
    socket.destroy();
    throw error;
  }
}

/** STARTTLS (RFC 6120 section 5.4). Whatever else came in the clear is dropped with this stream. */
async function requestTls(socket: Socket, peer: string, domain: string): Promise<void> {
  const stream = new XmlStream(socket, peer);
  const isOffered = (await stream.open(domain)).getChild('starttls', TLS) !== undefined;
  if (isOffered) stream.send(xml('starttls', { xmlns: TLS }));
  if (!isOffered || (await stream.next(TLS, 'proceed', 'failure')).is('failure')) {
    throw networkError('xmpp-tls-required', `${peer} does not offer TLS, which DoX requires; no password was sent`);
  }
  stream.release();
}
