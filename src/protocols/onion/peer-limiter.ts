import { networkError } from '../../base/errors.js';
import { RateLimiter } from '../../server/rate.js';
import { encodeWarning } from './control.js';
import type { Sender } from './messenger.js';
import type { Peer } from './peer.js';

/** A message may wait this many milliseconds for its sender's rate. A client slows down for a delay, and loses nothing. */
const MAX_DELAY_MS = 1000;

interface PeerLimits {
  readonly account: string;
  /** A named peer may only be passing a flood on, and dropping it would cut off everyone behind it. */
  readonly isNamed: boolean;
  readonly rate: number;
  /** Shared by all connections. */
  readonly limiter: RateLimiter;
  readonly note: (line: string) => void;
}

/** Holds one connection to its rate limit: it delays messages, then drops them, and at last closes the connection. */
export class PeerLimiter implements Sender {
  readonly peer: Peer;
  readonly account: string;
  readonly #limits: PeerLimits;
  /** Counts this connection's dropped messages, so that its flood does not close other connections from its address. */
  readonly #excess: RateLimiter;
  readonly #notes = new RateLimiter(1, 1);

  constructor(peer: Peer, limits: PeerLimits) {
    this.peer = peer;
    this.account = limits.account;
    this.#limits = limits;
    this.#excess = new RateLimiter(2 * limits.rate);
  }

  /** Charges for more work on an admitted message. The bound is doubled, as the message may already have waited once. */
  reserveWork(): boolean {
    return this.#limits.limiter.reserve(this.account, 1, 2 * MAX_DELAY_MS) <= 2 * MAX_DELAY_MS;
  }

  /** The milliseconds after which a message may be handled, or undefined if it is to be dropped. */
  admit(maxDelay = MAX_DELAY_MS): number | undefined {
    const { isNamed, rate, limiter, note } = this.#limits;
    const wait = limiter.reserve(this.account, 1, maxDelay);
    if (wait <= maxDelay) return wait;
    if (this.#notes.allow('')) note(`dropped a message: it is over the limit of ${rate} a second`);
    if (!isNamed && !this.#excess.allow('')) {
      this.peer.send(encodeWarning(`too many onion messages; the limit is ${rate} a second`));
      this.peer.close(networkError('flood', `the peer went far over the limit of ${rate} messages a second`));
    }
    return undefined;
  }
}
