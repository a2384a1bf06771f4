import { randomUUID } from 'node:crypto';
import xml, { type Element } from '@xmpp/xml';
import { DnsproofError, networkError } from '../../../base/errors.js';
import { printable } from '../../../base/text.js';
import { withDeadline } from '../../../transport/deadline.js';
import { timeoutOf } from '../../../transport/options.js';
import { stanzaError, stanzaFailure } from './conditions.js';
import { bareJid, domainJid, formatJid, type Jid, readJid, sameJid } from './jid.js';
import type { XmlStream } from './stream.js';

export const CLIENT = 'jabber:client';
export const PING = 'urn:xmpp:ping';
/**
 * A reply repeats a request's id and sender, and a server may drop a client for a stanza of over 10,000 bytes
 * (RFC 6120 section 13.12). This leaves room for an error.
 */
const MAX_ECHOED_BYTES = 9800;

/** The answer to a request: a payload, nothing, or a `stanzaError`. */
export function replyTo({ attrs }: Element, child?: Element): Element {
  return xml('iq', { type: child?.is('error') ? 'error' : 'result', to: attrs.from, id: attrs.id }, child ?? '');
}

/** What a session does with stanzas that it did not ask for. */
export interface Handlers {
  /** Gets each IQ get and set, and must send its `replyTo`. */
  readonly onRequest?: (session: Session, iq: Element, from: Jid) => void;
  readonly onPresence?: (session: Session, presence: Element, from: Jid) => void;
}

interface Pending {
  readonly to: Jid;
  readonly settle: (outcome: Element | DnsproofError) => void;
}

/** A stream that is logged in: it pairs IQ requests with their replies (RFC 6120 section 8.2.3). */
export class Session {
  readonly jid: Jid;
  readonly stream: XmlStream;
  readonly #pending = new Map<string, Pending>();
  #cause: DnsproofError | undefined;

  constructor(stream: XmlStream, jid: Jid, handlers?: Handlers) {
    this.stream = stream;
    this.jid = jid;
    stream.ended.then((cause) => {
      this.#cause = cause;
      for (const { settle } of this.#pending.values()) settle(cause);
    });
    stream.listen((stanza) => this.#receive(stanza, handlers));
  }

  get hasEnded(): boolean {
    return this.stream.hasEnded;
  }

  /** Sends an IQ get, and returns the result. An error reply rejects, and so does `signal`, with its reason. */
  get(to: Jid, payload: Element, signal: AbortSignal): Promise<Element> {
    if (this.#cause) return Promise.reject(this.#cause);
    const id = randomUUID();
    const address = formatJid(to);
    return new Promise((resolve, reject) => {
      const abandon = (): void => settle(signal.reason);
      const settle: Pending['settle'] = (outcome) => {
        signal.removeEventListener('abort', abandon);
        this.#pending.delete(id);
        if (outcome instanceof DnsproofError) reject(outcome);
        else if (outcome.attrs.type === 'error') reject(stanzaFailure(printable(address), outcome));
        else resolve(outcome);
      };
      signal.addEventListener('abort', abandon);
      this.#pending.set(id, { to, settle });
      this.stream.send(xml('iq', { type: 'get', to: address, id }, payload));
    });
  }

  /** XEP-0199. Resolves to the code of the failure, if there is one. */
  ping(to: Jid, timeout: number): Promise<string | undefined> {
    const ask = (signal: AbortSignal): Promise<Element> => this.get(to, xml('ping', { xmlns: PING }), signal);
    return withDeadline(formatJid(to), { timeout: timeoutOf({ timeout }) }, ask).then(
      () => undefined,
      (error: DnsproofError) => error.code,
    );
  }

  /** Says whether the server answers a ping, if only with an error. If not, it ends the session. */
  async probe(timeout: number): Promise<boolean> {
    if ((await this.ping(domainJid(this.jid), timeout)) !== 'timeout') return !this.hasEnded;
    this.stream.destroy(networkError('timeout', `${this.stream.peer} has stopped answering`));
    return false;
  }

  close(): Promise<void> {
    return this.stream.close();
  }

  #receive(stanza: Element, handlers: Handlers | undefined): void {
    const { type, id, from: sender } = stanza.attrs as Record<string, string | undefined>;
    // A stanza with no sender comes from the server, for our own account (RFC 6120 section 8.1.2.1).
    const from = sender === undefined ? bareJid(this.jid) : readJid(sender);
    if (from && stanza.is('presence', CLIENT)) handlers?.onPresence?.(this, stanza, from);
    if (!stanza.is('iq', CLIENT) || id === undefined) return;
    if (type === 'get' || type === 'set') {
      if (Buffer.byteLength(xml('iq', { id, to: sender }).toString()) > MAX_ECHOED_BYTES) return;
      if (from && handlers?.onRequest) handlers.onRequest(this, stanza, from);
      else this.stream.send(replyTo(stanza, stanzaError('service-unavailable')));
    } else if (from && (type === 'result' || type === 'error')) {
      const pending = this.#pending.get(id);
      const senders = sender === undefined ? [from, domainJid(from)] : [from];
      if (pending && senders.some((jid) => sameJid(jid, pending.to))) pending.settle(stanza);
      if (this.#pending.size > 0) this.stream.acknowledge();
    }
  }
}
