import { randomUUID } from 'node:crypto';
import xml, { type Element } from '@xmpp/xml';
import { networkError } from '../../../base/errors.js';
import { withDeadline } from '../../../transport/deadline.js';
import { networkFailure } from '../../../transport/failure.js';
import type { Account } from './account.js';
import { stanzaFailure } from './conditions.js';
import { connectSecurely } from './connect.js';
import { bareJid, formatJid, type Jid, readJid } from './jid.js';
import { authenticate } from './sasl.js';
import { CLIENT, type Handlers, Session } from './session.js';
import { protocolError, type XmlStream } from './stream.js';

const BIND = 'urn:ietf:params:xml:ns:xmpp-bind';
const SESSION = 'urn:ietf:params:xml:ns:xmpp-session';

/** Makes one attempt at TLS, authentication and binding, in that order and with none left out. */
export async function logIn(account: Account, signal: AbortSignal, handlers?: Handlers): Promise<Session> {
  const { jid, password, network } = account;
  const stream = await connectSecurely(account, signal);
  const open = (): Promise<Element> => stream.open(jid.domain, formatJid(bareJid(jid)));
  try {
    const bound = await withDeadline(stream.peer, { timeout: network.timeout, signal }, async () => {
      await authenticate(stream, await open(), jid, password);
      return bind(stream, await open(), jid.resource);
    });
    return new Session(stream, bound, handlers);
  } catch (error) {
    stream.destroy(networkFailure(stream.peer, error));
    throw error;
  }
}

/** RFC 6120 section 7. With no resource, the server picks one. */
async function bind(stream: XmlStream, features: Element, resource: string): Promise<Jid> {
  const result = await set(stream, xml('bind', { xmlns: BIND }, resource && xml('resource', {}, resource)));
  const jid = readJid(result.getChild('bind', BIND)?.getChildText('jid')?.trim());
  if (!jid?.resource) throw protocolError(stream.peer, 'it bound no full JID');
  // Old servers still need the session of RFC 3921.
  const session = features.getChild('session', SESSION);
  if (session && !session.getChild('optional')) await set(stream, xml('session', { xmlns: SESSION }));
  return jid;
}

async function set(stream: XmlStream, payload: Element): Promise<Element> {
  const id = randomUUID();
  stream.send(xml('iq', { type: 'set', id }, payload));
  const reply = await stream.next(CLIENT, 'iq');
  if (reply.attrs.id !== id) throw protocolError(stream.peer, 'it answered a request that was not made');
  if (reply.attrs.type === 'result') return reply;
  throw networkError('xmpp-bind-failed', `no session was opened: ${stanzaFailure(stream.peer, reply).message}`);
}
