/** How a DoX resolver answers the stanzas that reach it. */
import type { Element } from '@xmpp/xml';
import { Cache } from '../../base/cache.js';
import { attempt, DnsproofError, messageOf } from '../../base/errors.js';
import { isAnswer } from '../../dns/exchange.js';
import {
  decodeMessage,
  encodeMessage,
  FLAG,
  formatQuestion,
  type Message,
  OPCODE_BITS,
  RCODE,
  rcodeName,
  UDP_PAYLOAD_SIZE,
} from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { TYPE } from '../../dns/types.js';
import type { Gate } from '../../server/gate.js';
import type { RateLimiter } from '../../server/rate.js';
import { DISCO_INFO, describeResolver, resolverPresence } from './discovery.js';
import { isPadded, REPLY_BLOCK, withPadding } from './padding.js';
import { DOX, readPayload, toPayload } from './payload.js';
import { stanzaError } from './xmpp/conditions.js';
import { bareJid, domainJid, formatJid, type Jid, sameJid } from './xmpp/jid.js';
import type { Outbox, Turn } from './xmpp/outbox.js';
import { type Handlers, PING, replyTo, type Session } from './xmpp/session.js';

const PEERS_REMEMBERED = 10_000;

/** However many strangers there are, they take one turn among them. */
const STRANGERS: Turn = { account: 'strangers', resource: '' };

export interface Service {
  /** Read for each query, since a reload replaces it. */
  upstream: Resolver;
  readonly isAllowed: (jid: Jid) => boolean;
  readonly limiter: RateLimiter;
  readonly gate: Gate;
  readonly outbox: Outbox;
  readonly log: (line: string) => void;
}

/** Limits count by account, since anyone can have as many resources as they like. */
const accountOf = (jid: Jid): string => formatJid(bareJid(jid));

interface Query {
  readonly message: Message;
  /** Without its padding, which must not go on over a link in the clear (RFC 7830 section 6). */
  readonly wire: Uint8Array;
  readonly wantsPadding: boolean;
}

/** The handlers for one session. */
export function createResponder(service: Service): Handlers {
  const { isAllowed, limiter, gate, outbox, log } = service;
  const greeted = new Cache<string, true>(PEERS_REMEMBERED);
  const send = (to: Jid, stanza: Element): void =>
    outbox.post(isAllowed(to) ? { account: accountOf(to), resource: to.resource } : STRANGERS, stanza);

  function onRequest(session: Session, iq: Element, from: Jid): void {
    const reply = (child?: Element): void => send(from, replyTo(iq, child));
    const refuse = (condition: Parameters<typeof stanzaError>[0], cause: string): void => {
      reply(stanzaError(condition));
      log(`${formatJid(from)} ${condition}: ${cause}`);
    };
    const payload = iq.getChildElements()[0];
    const isGet = iq.attrs.type === 'get';
    const isPing = isGet && payload?.is('ping', PING);
    // The server asks whether we are alive, and another copy whether this resource is taken.
    if (isPing && [bareJid(session.jid), domainJid(session.jid)].some((own) => sameJid(own, bareJid(from)))) reply();
    // Whatever a stranger asks, it gets what the server says of a resource that is offline (XEP-0418 section 7).
    else if (!isAllowed(from)) refuse('service-unavailable', 'not allowed');
    else if (!limiter.allow(accountOf(from))) refuse('resource-constraint', 'over its rate');
    else if (isPing) reply();
    else if (isGet && payload?.is('query', DISCO_INFO)) reply(describeResolver(payload));
    else if (payload?.getNS() !== DOX) refuse('service-unavailable', 'the request is not for DoX');
    else {
      const query = isGet ? readQuery(readPayload(iq)) : 'a query must be an IQ get';
      const answer = async (query: Query): Promise<void> => {
        const forwarded = await forward(query, service.upstream);
        reply(toPayload(forwarded.reply));
        log(`${formatJid(from)} ${forwarded.summary}`);
      };
      const fail = (error: unknown): void =>
        refuse(error instanceof DnsproofError ? 'resource-constraint' : 'internal-server-error', messageOf(error));
      if (typeof query === 'string') refuse('bad-request', query);
      else gate.run(() => answer(query), accountOf(from)).catch(fail);
    }
  }

  /** Shows its capabilities to an allowed peer that shows itself, with no change to the account's roster. */
  function onPresence(session: Session, { attrs: { type } }: Element, from: Jid): void {
    const address = formatJid(from);
    if (!isAllowed(from) || sameJid(from, session.jid)) return;
    if (type === 'unavailable') greeted.delete(address);
    // Only once, or two resolvers would greet each other for ever.
    else if ((type === undefined || type === 'subscribe') && !greeted.get(address) && limiter.allow(accountOf(from))) {
      if (from.resource) greeted.set(address, true);
      send(from, resolverPresence(address));
    }
  }

  return { onRequest, onPresence };
}

/** For anything but a well-formed query with one question (RFC 9619), it says what is wrong. */
export function readQuery(bytes: Uint8Array | undefined): Query | string {
  if (!bytes) return 'it holds no single DNS message in base64';
  const query = attempt(() => {
    const message = decodeMessage(bytes);
    if (message.flags & (FLAG.QR | FLAG.TC)) return 'the DNS message is a reply, or is truncated';
    if (message.questions.length !== 1) return `the DNS message has ${message.questions.length} questions`;
    const wantsPadding = isPadded(message);
    return { message, wantsPadding, wire: wantsPadding ? withPadding(bytes) : bytes };
  });
  return query instanceof DnsproofError ? query.message : query;
}

/** The reply to send, and a line for the log. An upstream that fails gives SERVFAIL. */
export async function forward(query: Query, upstream: Resolver): Promise<{ reply: Uint8Array; summary: string }> {
  const { message, wire, wantsPadding } = query;
  const question = message.questions[0]!;
  const finish = (bytes: Uint8Array, note = ''): { reply: Uint8Array; summary: string } => {
    const decoded = decodeMessage(bytes);
    // A requestor that pads speaks EDNS, so an upstream that does not is no reason to show the reply's length.
    const paddable = decoded.edns || !wantsPadding ? bytes : encodeMessage({ ...decoded, edns: ednsFor(message) });
    return {
      reply: wantsPadding ? withPadding(paddable, REPLY_BLOCK) : bytes,
      summary: `${formatQuestion(question)} ${rcodeName(decoded.rcode)}${note}`,
    };
  };
  // An update or a transfer would reach the upstream from our address, which it may trust.
  if (message.flags & OPCODE_BITS) return finish(refusal(message, RCODE.NOTIMP), ': only queries are forwarded');
  if (question.type === TYPE.AXFR || question.type === TYPE.IXFR)
    return finish(refusal(message, RCODE.REFUSED), ': no transfer is forwarded');
  try {
    const reply = await upstream.query(wire);
    return finish(reply, isAnswer(reply[3]! & 0xf) ? '' : `: ${upstream.label} said so`);
  } catch (error) {
    if (!(error instanceof DnsproofError)) throw error;
    return finish(refusal(message, RCODE.SERVFAIL), `: ${error.message}`);
  }
}

function ednsFor({ edns }: Message): Message['edns'] {
  return edns && { ...edns, udpPayloadSize: UDP_PAYLOAD_SIZE, version: 0, options: new Uint8Array() };
}

function refusal(query: Message, rcode: number): Uint8Array {
  const flags = FLAG.QR | FLAG.RA | (query.flags & (OPCODE_BITS | FLAG.RD | FLAG.CD));
  return encodeMessage({ id: query.id, flags, rcode, questions: query.questions, edns: ednsFor(query) });
}
