import { attempt, DnsproofError, inputError, networkError } from '../base/errors.js';
import { decodeMessage, isReplyTo, type Message } from '../dns/message.js';

export const MAX_MESSAGE_BYTES = 0xffff;

/** One query on its way. It travels under an id of the transport's choosing, and its reply gets the caller's back. */
export class Exchange {
  /** The bytes to send. */
  readonly wire: Uint8Array;
  readonly #query: Message;
  readonly #callerId: number;

  constructor(message: Uint8Array, id: number) {
    if (message.length > MAX_MESSAGE_BYTES) {
      throw inputError('message-too-large', `a DNS message may have at most ${MAX_MESSAGE_BYTES} bytes`);
    }
    const query = decodeMessage(message);
    this.#callerId = query.id;
    this.#query = { ...query, id };
    this.wire = withId(message, id);
  }

  /** The reply for the caller, or the error to report if `bytes` from `peer` are no reply to this query. */
  accept(bytes: Uint8Array, peer: string): Uint8Array | DnsproofError {
    const reply = attempt(() => decodeMessage(bytes));
    if (reply instanceof DnsproofError) {
      return networkError('bad-reply', `${peer} sent no DNS reply: ${reply.message}`, { cause: reply });
    }
    if (!isReplyTo(reply, this.#query)) return networkError('bad-reply', `${peer} did not answer the question asked`);
    return withId(bytes, this.#callerId);
  }
}

/** An id that an attacker off the path cannot predict (RFC 5452 section 9.2). */
export function randomId(): number {
  return crypto.getRandomValues(new Uint16Array(1))[0]!;
}

function withId(message: Uint8Array, id: number): Uint8Array {
  const copy = new Uint8Array(message);
  copy.set([id >> 8, id & 0xff]);
  return copy;
}
