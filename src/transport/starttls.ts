/** The clear-text exchanges that ask a server to start TLS. They send nothing but the service's domain. */
import type { Socket } from 'node:net';
import type { Element } from '@xmpp/xml';
import { type DnsproofError, networkError, refusedError } from '../base/errors.js';
import { escapeXml, quote } from '../base/text.js';
import { withDeadline } from './deadline.js';
import { type NetworkOptions, timeoutOf } from './options.js';

export const STARTTLS_PROTOCOLS = ['smtp', 'imap', 'pop3', 'xmpp', 'xmpp-server'] as const;

export type StarttlsProtocol = (typeof STARTTLS_PROTOCOLS)[number];

export interface StarttlsOptions extends Pick<NetworkOptions, 'timeout' | 'proxy'> {
  readonly protocol: StarttlsProtocol;
  /** Names the server in errors. */
  readonly peer: string;
  /** The domain of the service, which XMPP names in its stream header. */
  readonly domain: string;
  readonly signal?: AbortSignal | undefined;
}

/** For all that a server sends before the handshake. Real greetings have well under a kilobyte. */
const MAX_CLEAR_BYTES = 65_536;

/**
 * Brings a new connection to the point where the TLS handshake starts. It rejects with a `refused` error if the server
 * lacks or refuses STARTTLS, and otherwise with a `network` error. Each reply has the whole timeout.
 *
 * Whatever the server has sent after its last reply is dropped. Anyone on the way can have written those bytes, so they
 * must never be read as if TLS had carried them.
 */
export async function requestTls(socket: Socket, options: StarttlsOptions): Promise<void> {
  await EXCHANGES[options.protocol](new Dialogue(socket, options));
  while (socket.read() !== null);
}

/** What to send through TLS to end a session politely, where the protocol has such a command. */
export const FAREWELLS: Partial<Record<StarttlsProtocol, string>> = {
  smtp: 'QUIT\r\n',
  imap: 'c LOGOUT\r\n',
  pop3: 'QUIT\r\n',
};

class Dialogue {
  readonly socket: Socket;
  readonly options: StarttlsOptions;
  #unread = '';
  #received = 0;

  constructor(socket: Socket, options: StarttlsOptions) {
    this.socket = socket;
    this.options = options;
  }

  /** Sends `request`, and gives `read` the time for one reply. */
  ask<T>(request: string, read: () => Promise<T>): Promise<T> {
    if (request) this.socket.write(request);
    const { peer, signal } = this.options;
    return withDeadline(peer, { timeout: timeoutOf(this.options), signal }, read);
  }

  /** Sends `request`, and reads lines up to the one that `isLast` accepts. */
  askLines(request: string, isLast: (line: string) => boolean): Promise<string[]> {
    return this.ask(request, async () => {
      const lines: string[] = [];
      do lines.push((await this.readThrough('\n')).trimEnd());
      while (!isLast(lines.at(-1)!));
      return lines;
    });
  }

  /** The text up to and with the next `end`, a character a byte. */
  async readThrough(end: string): Promise<string> {
    while (!this.#unread.includes(end)) this.#unread += await this.#receive();
    const text = this.#unread.slice(0, this.#unread.indexOf(end) + 1);
    this.#unread = this.#unread.slice(text.length);
    return text;
  }

  async #receive(): Promise<string> {
    const { socket } = this;
    const chunk = await new Promise<Buffer | null>((resolve) => {
      const poll = (): void => {
        const bytes = socket.read();
        if (!bytes && !socket.destroyed) return;
        socket.off('readable', poll).off('close', poll);
        resolve(bytes);
      };
      socket.on('readable', poll).on('close', poll);
      poll();
    });
    if (!chunk) throw this.failure('connection-closed', 'closed the connection before TLS could start');
    this.#received += chunk.length;
    if (this.#received > MAX_CLEAR_BYTES)
      throw this.failure('bad-greeting', 'sent over the limit of 64 KiB before TLS');
    return chunk.toString('latin1');
  }

  failure(code: 'connection-closed' | 'bad-greeting' | 'server-busy' | 'server-refused', words: string): DnsproofError {
    return networkError(code, `${this.options.peer} ${words}`);
  }

  unexpected(text: string): DnsproofError {
    return this.failure('bad-greeting', `does not speak ${this.options.protocol}: it sent ${quote(text)}`);
  }

  missing(): DnsproofError {
    return refusedError('starttls-missing', `${this.options.peer} does not offer STARTTLS`);
  }

  refused(reply: string): DnsproofError {
    return refusedError('starttls-refused', `${this.options.peer} refused STARTTLS: ${quote(reply)}`);
  }
}

/** RFC 3207. A reply ends with the line that has no hyphen after its code (RFC 5321 section 4.2.1). */
async function smtp(dialogue: Dialogue): Promise<void> {
  const ask = async (request: string): Promise<{ code: number; last: string; lines: string[] }> => {
    const lines = await dialogue.askLines(request, (line) => !/^\d{3}-/.test(line));
    const last = lines.at(-1)!;
    if (!/^[2-5]\d\d(?:\s|$)/.test(last)) throw dialogue.unexpected(last);
    const code = Number(last.slice(0, 3));
    // To STARTTLS itself, every failure but 421 is a refusal of TLS (RFC 3207 section 4).
    if (code === 421 || (last[0] === '4' && !request.startsWith('STARTTLS'))) {
      throw dialogue.failure('server-busy', `is busy: ${quote(last)}`);
    }
    return { code, last, lines };
  };
  const greeting = await ask('');
  if (greeting.code !== 220)
    throw dialogue.failure('server-refused', `turned the client away: ${quote(greeting.last)}`);
  const { code, last, lines } = await ask(`EHLO ${addressLiteral(dialogue)}\r\n`);
  // These two codes mean that the server has no extensions at all. Any other is about this client.
  if (code !== 250 && code !== 500 && code !== 502) {
    throw dialogue.failure('server-refused', `turned the client away: ${quote(last)}`);
  }
  if (!lines.slice(1).some((line) => /^250[- ]STARTTLS(?:\s|$)/i.test(line))) throw dialogue.missing();
  const reply = await ask('STARTTLS\r\n');
  if (reply.code !== 220) throw dialogue.refused(reply.last);
}

/** A client with no name gives its address (RFC 5321 section 4.1.4). Behind a proxy, that must stay private. */
function addressLiteral({ socket, options }: Dialogue): string {
  const address = (options.proxy === undefined && socket.localAddress?.replace(/%.*/, '')) || '127.0.0.1';
  return address.includes(':') ? `[IPv6:${address}]` : `[${address}]`;
}

/** RFC 9051 section 6.2.1. */
async function imap(dialogue: Dialogue): Promise<void> {
  const ask = async (request: string, isLast: (line: string) => boolean): Promise<string[]> => {
    const lines = await dialogue.askLines(request, (line) => isLast(line) || /^\* BYE/i.test(line));
    if (/^\* BYE/i.test(lines.at(-1)!)) throw dialogue.failure('server-busy', `is busy: ${quote(lines.at(-1)!)}`);
    return lines;
  };
  const [greeting = ''] = await ask('', () => true);
  // A session that starts out authenticated can no longer start TLS.
  if (/^\* PREAUTH/i.test(greeting)) throw dialogue.missing();
  if (!/^\* OK/i.test(greeting)) throw dialogue.unexpected(greeting);
  const capabilities = await ask('a CAPABILITY\r\n', (line) => /^a /i.test(line));
  if (!capabilities.some((line) => /^\* CAPABILITY (?:.* )?STARTTLS(?: |$)/i.test(line))) throw dialogue.missing();
  const reply = (await ask('b STARTTLS\r\n', (line) => /^b /i.test(line))).at(-1)!;
  if (!/^b OK/i.test(reply)) throw dialogue.refused(reply);
}

/** RFC 2595 section 4. CAPA is optional, so the command itself is the question. */
async function pop3(dialogue: Dialogue): Promise<void> {
  const [greeting = ''] = await dialogue.askLines('', () => true);
  if (/^-ERR/i.test(greeting)) throw dialogue.failure('server-busy', `is busy: ${quote(greeting)}`);
  if (!/^\+OK/i.test(greeting)) throw dialogue.unexpected(greeting);
  const [reply = ''] = await dialogue.askLines('STLS\r\n', () => true);
  if (!/^\+OK/i.test(reply)) throw dialogue.refused(reply);
}

const XMPP_STREAMS = 'http://etherx.jabber.org/streams';
const XMPP_TLS = 'urn:ietf:params:xml:ns:xmpp-tls';

/** RFC 6120 section 5.4. */
async function xmpp(dialogue: Dialogue, namespace: string): Promise<void> {
  const parser = new (await import('@xmpp/xml')).Parser();
  const elements: Element[] = [];
  parser.on('element', (element: Element) => elements.push(element));
  const next = async (): Promise<Element> => {
    while (elements.length === 0) {
      const text = await dialogue.readThrough('>');
      try {
        parser.write(parser.root ? text : text.trimStart());
      } catch {
        throw dialogue.unexpected(text);
      }
    }
    const element = elements.shift()!;
    if (!element.is('error', XMPP_STREAMS)) return element;
    throw dialogue.failure('server-refused', `ended the stream: ${quote(element.getChildElements()[0]?.name ?? '')}`);
  };
  const to = escapeXml(dialogue.options.domain);
  const header = `<?xml version='1.0'?><stream:stream xmlns='${namespace}' xmlns:stream='${XMPP_STREAMS}' to='${to}' version='1.0'>`;
  const features = await dialogue.ask(header, next);
  if (!features.is('features', XMPP_STREAMS)) throw dialogue.unexpected(features.name);
  if (!features.getChild('starttls', XMPP_TLS)) throw dialogue.missing();
  const reply = await dialogue.ask(`<starttls xmlns='${XMPP_TLS}'/>`, next);
  if (!reply.is('proceed', XMPP_TLS)) throw dialogue.refused(reply.name);
}

const EXCHANGES: Readonly<Record<StarttlsProtocol, (dialogue: Dialogue) => Promise<void>>> = {
  smtp,
  imap,
  pop3,
  xmpp: (dialogue) => xmpp(dialogue, 'jabber:client'),
  'xmpp-server': (dialogue) => xmpp(dialogue, 'jabber:server'),
};
