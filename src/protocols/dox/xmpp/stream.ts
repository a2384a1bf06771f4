import type { Socket } from 'node:net';
import xml, { type Element, Parser } from '@xmpp/xml';
import { attempt, DnsproofError, messageOf, networkError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { cancelled } from '../../../transport/failure.js';
import { streamFailure } from './conditions.js';

const STREAMS = 'http://etherx.jabber.org/streams';
/** A peer that leaves this much unread has stopped reading. */
const MAX_UNSENT_BYTES = 32 << 20;
const CLOSING_MS = 1000;

/** Well above what servers relay, even once escaped, so that no stranger's stanza can end a session. */
const MAX_STANZA_BYTES = 4 << 20;
/** An element takes a hundred times its size in memory. */
const MAX_STANZA_TAGS = 250_000;
/**
 * Where a text, a value or a comment does not end within one write, the parser takes time quadratic in that write.
 * So it gets short pieces. None ends inside `]]>`, which it would then miss.
 */
const PIECE = /.{1,4096}\]?>?/gs;

/** What a stream yields: its header, then each child of it, then `end`. */
type StreamEvent = Element | 'end';

export function protocolError(peer: string, words: string): DnsproofError {
  return networkError('xmpp-protocol', `${peer} broke the XMPP protocol: ${words}`);
}

/** An XML stream on a socket. It is read by `next` during negotiation, and by `listen` from then on. */
export class XmlStream {
  readonly peer: string;
  readonly socket: Socket;
  /** Resolves, to the cause, when the stream can carry no more. */
  readonly ended: Promise<DnsproofError>;
  #end!: (cause: DnsproofError) => void;
  #cause: DnsproofError | undefined;
  #read: ReturnType<typeof createStreamReader>;
  #queue: Element[] = [];
  #wake: (() => void) | undefined;
  #listener: ((stanza: Element) => void) | undefined;

  constructor(socket: Socket, peer: string) {
    this.socket = socket;
    this.peer = peer;
    this.#read = createStreamReader(peer);
    this.ended = new Promise((resolve) => {
      this.#end = resolve;
    });
    socket.on('data', this.#onData).on('close', this.#onClose).resume();
  }

  get hasEnded(): boolean {
    return this.#cause !== undefined;
  }

  /** Starts or restarts the stream, and returns its features. All that came before is dropped (RFC 6120 section 4.3.3). */
  async open(to: string, from?: string): Promise<Element> {
    this.#read = createStreamReader(this.peer);
    this.#queue = [];
    const header = xml('stream:stream', { xmlns: 'jabber:client', 'xmlns:stream': STREAMS, version: '1.0', to, from });
    this.socket.write(`<?xml version="1.0"?>${header.toString().slice(0, -'/>'.length)}>`);
    // A TLS 1.3 ticket comes ahead of the header. Its event fires inside OpenSSL, where a write corrupts the connection.
    let later: NodeJS.Immediate | undefined;
    const onTicket = (): void => {
      later = setImmediate(() => this.acknowledge());
    };
    this.socket.once('session', onTicket);
    await this.next(STREAMS, 'stream');
    // No white space may come during SASL (RFC 6120 section 6.3.5).
    this.socket.off('session', onTicket);
    clearImmediate(later);
    return this.next(STREAMS, 'features');
  }

  /** The next element, which must be one of those named. */
  async next(namespace: string, ...names: string[]): Promise<Element> {
    while (this.#queue.length === 0) {
      if (this.#cause) throw this.#cause;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        this.socket.resume();
      });
    }
    const element = this.#queue.shift()!;
    if (names.some((name) => element.is(name, namespace))) return element;
    throw protocolError(this.peer, `it sent ${quote(element.name)} in place of ${names.join(' or ')}`);
  }

  listen(listener: (stanza: Element) => void): void {
    this.#listener = listener;
    for (const stanza of this.#queue.splice(0)) listener(stanza);
    this.socket.resume();
  }

  /** Does nothing once the stream has ended. */
  send(element: Element | string): void {
    if (this.#cause) return;
    // Stanzas made together leave in one TLS record.
    if (this.socket.writableCorked === 0) {
      this.socket.cork();
      process.nextTick(() => this.socket.uncork());
    }
    this.socket.write(element.toString());
    if (this.socket.writableLength > MAX_UNSENT_BYTES) {
      this.destroy(networkError('timeout', `${this.peer} has stopped reading`));
    }
  }

  /**
   * Sends a space (RFC 6120 section 4.6.1), unless something is about to leave anyway. A server that uses Nagle's
   * algorithm, as Prosody does, holds the rest of its reply until an ACK that would otherwise wait 40 ms.
   */
  acknowledge(): void {
    if (this.socket.writableCorked === 0) this.send(' ');
  }

  /** Gives the socket up, for TLS to take over. */
  release(): Socket {
    return this.socket.off('data', this.#onData).off('close', this.#onClose);
  }

  /** Says goodbye (RFC 6120 section 4.4). Waiting for the server's own does not keep the process alive. */
  async close(): Promise<void> {
    if (this.#cause) return;
    this.#finish(cancelled(this.peer));
    setTimeout(() => this.socket.destroy(), CLOSING_MS).unref();
    await new Promise<void>((resolve) => this.socket.ref().once('close', resolve).end('</stream:stream>', resolve));
    this.socket.unref();
  }

  destroy(cause: DnsproofError): void {
    this.#finish(cause);
    this.socket.destroy();
  }

  #finish(cause: DnsproofError): void {
    this.#cause ??= cause;
    this.#end(cause);
    this.#wake?.();
  }

  readonly #onClose = (): void => this.destroy(networkError('connection-closed', `${this.peer} closed the connection`));

  readonly #onData = (chunk: Uint8Array): void => {
    const events = this.#cause ? [] : attempt(() => this.#read(chunk));
    if (events instanceof DnsproofError) this.destroy(events);
    else {
      for (const event of events) {
        if (this.#cause) break;
        if (event === 'end') this.#onClose();
        else if (event.is('error', STREAMS)) this.destroy(streamFailure(this.peer, event));
        else if (this.#listener) this.#listener(event);
        else this.#queue.push(event);
      }
    }
    if (this.#queue.length > 0) this.socket.pause();
    this.#wake?.();
  };
}

/** Cuts an XML stream (RFC 6120 section 4) into events, in bounded memory. It is of no more use once it has thrown. */
export function createStreamReader(peer: string): (chunk: Uint8Array) => StreamEvent[] {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const parser = new Parser();
  const events: StreamEvent[] = [];
  let held = '';
  let unfinished = 0;
  let tags = 0;
  parser.on('start', (header: Element) => events.push(header));
  parser.on('element', (element: Element) => events.push(element));
  parser.on('end', () => events.push('end'));

  return (chunk) => {
    try {
      const text = decoder.decode(chunk, { stream: true });
      unfinished += chunk.length;
      tags += text.split('<').length - 1;
      if (unfinished > MAX_STANZA_BYTES || tags > MAX_STANZA_TAGS) {
        throw networkError('xmpp-stanza-too-large', `${peer} sent a stanza over the limit of 4 MiB or 250,000 tags`);
      }
      // What follows the last tag can finish no event, so it waits here.
      const cut = text.lastIndexOf('>') + 1;
      const ready = cut > 0 ? held + text.slice(0, cut) : '';
      held = (cut > 0 ? '' : held) + text.slice(cut);
      for (const piece of (parser.root ? ready : ready.trimStart()).match(PIECE) ?? []) parser.write(piece);
    } catch (error) {
      if (error instanceof DnsproofError) throw error;
      throw networkError('xmpp-bad-xml', `${peer} does not speak XMPP: ${quote(messageOf(error))}`, { cause: error });
    }
    if (events.length > 0) {
      unfinished = held.length;
      tags = 0;
      // The parser would keep the white space between stanzas for ever.
      parser.root!.children = [];
    }
    return events.splice(0);
  };
}
