/**
 * Public servers read only a few kilobytes a second from a client, and say nothing of it. What is written faster
 * piles up in the sockets' buffers, where one client's replies hold up everyone's, and our own pings too. So stanzas
 * wait here, in a fair order, and little more is written than the server has shown that it has read.
 */
import type { Element } from '@xmpp/xml';
import { Shares } from '../../../server/shares.js';
import { FairQueue } from './fair-queue.js';
import type { Session } from './session.js';

/** Unread bytes that are always allowed: about a second's worth under ejabberd's default limit. */
const MIN_WINDOW = 4096;
/** The window is half a second's worth of the last four, which a server's opening burst of 20 kB cannot inflate. */
const MEMORY_MS = 4000;
const WINDOW_MS = 500;
/** A ping is given time for the bytes ahead of it, at a third of the pace that ejabberd allows by default. */
const SLOWEST_MS_A_BYTE = 1;
/** The bytes that may wait, of which one account gets half. */
const MAX_WAITING = 8 << 20;
/** Nobody waits longer than this for a reply. */
const MAX_WAIT_MS = 120_000;

interface Letter {
  readonly text: string;
  readonly account: string;
  readonly since: number;
  readonly isRepeat?: true;
}

/** Whose turn a stanza uses. */
export interface Turn {
  readonly account: string;
  readonly resource: string;
}

/** It outlives sessions: what one leaves unread goes again on the next. */
export class Outbox {
  readonly #queue = new FairQueue<Letter>();
  readonly #waiting = new Shares();
  readonly #timeout: number;
  readonly #onDrop: (account: string, cause: string) => void;
  #session: Session | undefined;
  /** Written, and not yet known to have been read. */
  #unread: Letter[] = [];
  #unreadBytes = 0;
  /** What was written after the last ping. */
  #unmarked = { count: 0, bytes: 0 };
  #recent = { bytes: 0, at: 0 };

  constructor(timeout: number, onDrop: (account: string, cause: string) => void) {
    this.#timeout = timeout;
    this.#onDrop = onDrop;
  }

  /** Whether anything still waits that could be written. */
  get isBusy(): boolean {
    return this.#waiting.total > 0 && this.#session?.hasEnded === false;
  }

  /** Ends the session unless its server still reads, since a link can die without closing. */
  probe(): void {
    if (this.#session) this.#mark(this.#session);
  }

  attach(session: Session): void {
    const unread = this.#unread;
    this.#session = session;
    this.#unread = [];
    this.#unreadBytes = 0;
    this.#unmarked = { count: 0, bytes: 0 };
    // Only once, since one of them may be what the server hung up on.
    for (const letter of unread) if (!letter.isRepeat) this.#enqueue({ ...letter, isRepeat: true }, '');
    this.#pump();
  }

  post({ account, resource }: Turn, stanza: Element): void {
    this.#enqueue({ text: stanza.toString(), account, since: performance.now() }, resource);
    this.#pump();
  }

  #enqueue(letter: Letter, resource: string): void {
    const { account, text } = letter;
    if (this.#waiting.hasRoom(account, MAX_WAITING)) {
      this.#waiting.add(account, text.length);
      this.#queue.push(account, resource, letter);
    } else this.#onDrop(account, 'too much waits for it already');
  }

  #pump(): void {
    const session = this.#session;
    if (!session || session.hasEnded) return;
    const window = Math.max(MIN_WINDOW, (this.#recentBytes() * WINDOW_MS) / MEMORY_MS);
    for (;;) {
      // Two pings to a window keep the line full.
      if (this.#unmarked.bytes >= window / 2) this.#mark(session);
      const letter = this.#unreadBytes < window && this.#queue.shift();
      if (!letter) return;
      this.#waiting.add(letter.account, -letter.text.length);
      if (performance.now() - letter.since > MAX_WAIT_MS) this.#onDrop(letter.account, 'it waited two minutes');
      else this.#write(session, letter);
    }
  }

  #write(session: Session, letter: Letter): void {
    session.stream.send(letter.text);
    this.#unread.push(letter);
    this.#unreadBytes += letter.text.length;
    this.#unmarked.count++;
    this.#unmarked.bytes += letter.text.length;
  }

  /** A server handles stanzas in order (RFC 6120 section 10.1), so its answer to a ping vouches for all before it. */
  async #mark(session: Session): Promise<void> {
    const { count, bytes } = this.#unmarked;
    this.#unmarked = { count: 0, bytes: 0 };
    const isRead = await session.probe(this.#timeout + this.#unreadBytes * SLOWEST_MS_A_BYTE);
    if (!isRead || session !== this.#session) return;
    this.#unread.splice(0, count);
    this.#unreadBytes -= bytes;
    this.#recent = { bytes: this.#recentBytes() + bytes, at: performance.now() };
    this.#pump();
  }

  #recentBytes(): number {
    return this.#recent.bytes * Math.exp((this.#recent.at - performance.now()) / MEMORY_MS);
  }
}
