/** The requestor's end of XEP-0418. */

import xml, { type Element } from '@xmpp/xml';
import { type Abortable, abortable } from '../../base/abortable.js';
import { DnsproofError, networkError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { publicResolver, type Resolver } from '../../dns/resolver.js';
import { Exchange, randomId } from '../../transport/exchange.js';
import { PersistentConnection } from '../../transport/persistent-connection.js';
import { STREAM_RESEND_MS } from '../../transport/policy/index.js';
import { dnsRetryReason } from '../../transport/policy/reasons.js';
import { type Capabilities, capabilitiesAfter, offersDox } from './discovery.js';
import { QUERY_BLOCK, withPadding } from './padding.js';
import { readPayload, toPayload } from './payload.js';
import { toAccount, type XmppOptions } from './xmpp/account.js';
import { isBadCredential } from './xmpp/conditions.js';
import { formatJid, type Jid, parseJid, sameJid } from './xmpp/jid.js';
import { logIn } from './xmpp/login.js';
import type { Session } from './xmpp/session.js';

/**
 * A resolver that is reached over XMPP.
 *
 * @example
 * if (await resolver.supportsDox()) reply = await resolver.query(message);
 */
export interface DoxResolver extends Resolver {
  /**
   * Whether the peer offers DoX, by the capabilities that it has sent or else by service discovery. It rejects if the
   * peer is offline, or hides from us.
   */
  supportsDox(options?: Abortable): Promise<boolean>;
}

/** As many look-ups as our own resolver gives one account by default. */
const AT_ONCE = 128;

/** A resolver that has answered, and now looks offline, may be logging in again. */
const ERRORS = {
  'xmpp-resource-constraint': 'busy',
  'xmpp-conflict': 'broken',
  'xmpp-stream-error': 'broken',
  'xmpp-login-failed': 'absent',
  'xmpp-bind-failed': 'absent',
  'xmpp-service-unavailable': 'absent',
  'xmpp-remote-server-not-found': 'absent',
  'xmpp-remote-server-timeout': 'absent',
} as const;

/** Nobody bounces the queries that a resolver had when it stopped. Silence is more often a shaper's queue, though. */
const POLICY = { atOnce: AT_ONCE, resendAfter: STREAM_RESEND_MS, inOrder: true, errors: ERRORS } as const;

/**
 * Makes a resolver of the JID `to`. It logs in on its first query, over TLS only, and again if the connection drops.
 * Queries share that connection and may overlap.
 *
 * @example
 * const source = createDoxResolver('dns@example.org/dox', { jid: 'alice@example.org', password });
 * const { verdict } = await prove('example.com', { type: 'A', source });
 * await source.close();
 */
export function createDoxResolver(to: string, options: XmppOptions): DoxResolver {
  const peer = parseJid(to);
  const account = toAccount(options);
  const address = printable(formatJid(peer));
  const label = `xmpp:${address}`;
  const connection = new PersistentConnection(address, open, { ...POLICY, timeout: account.network.timeout });
  /** What the peer has said on each session, from when we showed it our presence. */
  const capabilities = new WeakMap<Session, Capabilities | undefined>();
  let refusal: DnsproofError | undefined;

  function onPresence(session: Session, presence: Element, from: Jid): void {
    if (sameJid(from, peer)) capabilities.set(session, capabilitiesAfter(presence, capabilities.get(session)));
  }

  async function open(signal: AbortSignal): Promise<Session> {
    if (refusal) throw refusal;
    const session = await logIn(account, signal, { onPresence }).catch((error: DnsproofError) => {
      // A refused password is never tried again.
      if (isBadCredential(error)) refusal = error;
      throw error;
    });
    // The requests' timers keep the process alive; an idle connection does not.
    session.stream.socket.unref();
    return session;
  }

  /** An IQ to a bare JID never reaches a client: its server answers for it (RFC 6121 section 8.5.2). */
  function explain(error: DnsproofError): never {
    if (error.code !== 'xmpp-service-unavailable' || !peer.local || peer.resource) throw error;
    const example = printable(formatJid({ ...peer, resource: 'dox' }));
    throw networkError(error.code, `${error.message}; name its resource too, as in ${example}`);
  }

  async function ask(exchange: Exchange, session: Session, signal: AbortSignal): Promise<Uint8Array> {
    const bytes = readPayload(await session.get(peer, toPayload(exchange.wire), signal));
    if (!bytes) throw networkError('bad-reply', `${label} sent a result with no DNS message in it`);
    const reply = exchange.accept(bytes, label);
    if (reply instanceof DnsproofError) throw reply;
    return reply;
  }

  function discover(session: Session, signal: AbortSignal): Promise<boolean> {
    // With no subscription, a peer sends its capabilities only to those who show themselves.
    if (!capabilities.has(session) && peer.resource) {
      capabilities.set(session, undefined);
      session.stream.send(xml('presence', { to: formatJid(peer) }));
    }
    return offersDox(capabilities.get(session), (request) => session.get(peer, request, signal));
  }

  return publicResolver<DoxResolver>({
    label,
    async query(message, { signal } = {}) {
      const exchange = new Exchange(withPadding(message, QUERY_BLOCK), randomId());
      return connection
        .run((...attempt) => ask(exchange, ...attempt), { signal, retryReasonOf: dnsRetryReason })
        .catch(explain);
    },
    supportsDox: ({ signal } = {}) => abortable(signal, () => connection.run(discover, { signal }).catch(explain)),
    close: () => connection.close(),
  });
}
