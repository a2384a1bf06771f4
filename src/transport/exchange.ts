import { attempt, DnsproofError, inputError, networkError } from '../base/errors.js';
import { decodeMessage, FLAG, isReplyTo, type Message } from '../dns/message.js';
import { MAX_MESSAGE_BYTES } from '../dns/query.js';
import { setPayloadSize } from '../dns/rewrite.js';

/**
 * One query and its reply. The query is sent with an id that the transport chooses, and the reply is given the caller's
 * id again.
 */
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

  /**
   * Makes an exchange for a transport with no size limit. It raises the query's EDNS size, because some servers
   * truncate to that size even there, although RFC 8484 section 6 forbids it.
   */
  static unbounded(message: Uint8Array, id: number): Exchange {
    const exchange = new Exchange(message, id);
    setPayloadSize(exchange.wire, MAX_MESSAGE_BYTES);
    return exchange;
  }

  /** Whether `bytes`, which do not decode, would pass for a reply if they were marked as truncated. */
  isCutReply(bytes: Uint8Array): boolean {
    const marked = new Uint8Array(bytes);
    marked[2]! |= FLAG.TC >> 8;
    return this.accept(marked, '') instanceof Uint8Array;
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

/** An id that an attacker off the path cannot predict (RFC 5452 section 9.2). Only Node's transports need one. */
export function randomId(): number {
  return crypto!.getRandomValues(new Uint16Array(1))[0]!;
}

function withId(message: Uint8Array, id: number): Uint8Array {
  const copy = new Uint8Array(message);
  copy.set([id >> 8, id & 0xff]);
  return copy;
}
