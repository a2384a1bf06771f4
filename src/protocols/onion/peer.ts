/** A connection to a Lightning node, under BOLT 1's rules. */
import type { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { toHex } from '../../base/bytes.js';
import { type DnsproofError, networkError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { quote } from '../../base/text.js';
import { answerGossip, answerPing, encodePing, GOSSIP, MESSAGE, type OnionPolicy, readComplaint } from './control.js';
import { blame, type Greeted } from './greeting.js';
import type { Session } from './noise.js';
import { type OnionMessage, readOnionMessage } from './onion-message.js';

/** Messages are dropped while this many bytes wait for a peer to read them. */
const MAX_BACKLOG = 1 << 18;
/** LND asks for up to 4,096 bytes. */
const FREE_PONG_BYTES = 4100;

interface Listener {
  /** Milliseconds of silence that end the connection. The peer is pinged half way. */
  readonly idleTimeout: number;
  onOnionMessage(message: OnionMessage): void;
  /** Gets the quoted text of an `error` or a `warning`. */
  onComplaint?(text: string): void;
  /** Asked before each other message that costs work. One that is not admitted is dropped. */
  admit?(): boolean;
}

export class Peer {
  /** The node's id in hex. */
  readonly id: string;
  readonly nodeId: Uint8Array;
  readonly label: string;
  readonly takesOnionMessagesFrom: OnionPolicy;
  readonly #socket: Socket;
  readonly #session: Session;
  #probe: NodeJS.Timeout | undefined;
  #complaint: string | undefined;
  #reason: DnsproofError | undefined;

  constructor({ socket, label, session, takesOnionMessagesFrom }: Greeted) {
    this.nodeId = session.remoteId;
    this.id = toHex(session.remoteId);
    this.label = label;
    this.takesOnionMessagesFrom = takesOnionMessagesFrom;
    this.#socket = socket;
    this.#session = session;
  }

  get hasEnded(): boolean {
    return this.#socket.destroyed;
  }

  /** Lets the process end while the connection is open. */
  unref(): void {
    this.#socket.unref();
  }

  /** Says whether the message went out. */
  send(message: Uint8Array): boolean {
    if (!this.#socket.writable || this.#socket.writableLength > MAX_BACKLOG) return false;
    this.#session.send(message);
    return true;
  }

  /** Ends the connection unless some message comes within `timeout` milliseconds. */
  probe(timeout: number): void {
    if (this.#probe) return;
    this.send(encodePing());
    const silent = networkError('timeout', `${this.label} has stopped answering`);
    this.#probe = setTimeout(() => this.close(silent), timeout).unref();
  }

  /** Handles messages until the connection ends, and resolves to the reason. */
  async listen(listener: Listener): Promise<DnsproofError> {
    const { idleTimeout } = listener;
    const silent = `${this.label} sent no whole message for ${idleTimeout / 1000} s`;
    const timers = [
      setTimeout(() => this.send(encodePing()), idleTimeout / 2).unref(),
      setTimeout(() => this.close(networkError('timeout', silent)), idleTimeout).unref(),
    ];
    try {
      for (;;) {
        const message = await this.#session.receive();
        if (this.#reason) throw this.#reason;
        for (const timer of timers) timer.refresh();
        clearTimeout(this.#probe);
        this.#probe = undefined;
        this.#handle(new Reader(message, 'a message'), listener);
        // One message a turn, so that a busy peer cannot starve the others.
        await nextTurn();
      }
    } catch (error) {
      return this.explain(this.#reason ?? blame(this.label, error));
    } finally {
      for (const timer of timers) clearTimeout(timer);
      this.#socket.destroy();
    }
  }

  /** Adds the peer's last `error` or `warning` to a failure, since it often names the cause. */
  explain(error: DnsproofError): DnsproofError {
    if (this.#complaint === undefined) return error;
    return networkError(error.code, `${error.message}; the peer said ${this.#complaint}`, { cause: error });
  }

  close(reason: DnsproofError): void {
    this.#reason ??= reason;
    this.#socket.destroy();
  }

  #handle(reader: Reader, { admit = () => true, onOnionMessage, onComplaint }: Listener): void {
    const type = reader.u16();
    if (type === MESSAGE.ONION) {
      onOnionMessage(readOnionMessage(reader));
    } else if (type === MESSAGE.PING) {
      const pong = answerPing(reader);
      // A short pong costs nothing, and a peer that is over its limit still needs it to stay connected.
      if (pong && (pong.length <= FREE_PONG_BYTES || admit())) this.send(pong);
    } else if (type === MESSAGE.PONG) {
      reader.skip(reader.u16());
    } else if (type === MESSAGE.ERROR || type === MESSAGE.WARNING) {
      const text = readComplaint(reader);
      if (text === undefined || !admit()) return;
      this.#complaint = quote(text, 200);
      onComplaint?.(this.#complaint);
    } else if (GOSSIP.includes(type)) {
      const reply = answerGossip(type, reader);
      if (reply) this.send(reply);
    } else if (type % 2 === 0) {
      throw reader.malformed(`its type ${type} is not expected here, and an even type must be understood`, 0);
    }
  }
}
