/** A client's connection, under a key that is used for nothing else. */
import { randomBytes } from '@noble/hashes/utils.js';
import { toHex } from '../../base/bytes.js';
import { attempt, DnsproofError, networkError } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../server/options.js';
import type { ConnectOptions } from '../../transport/connect.js';
import { cancelled } from '../../transport/failure.js';
import { timeoutOf } from '../../transport/options.js';
import type { Connection } from '../../transport/persistent-connection.js';
import { createPath } from './blinding.js';
import { type KeyPair, keyPairOf } from './curve.js';
import { connect } from './greeting.js';
import {
  DNSSEC_ERROR,
  DNSSEC_PROOF,
  DNSSEC_QUERY,
  type DnssecError,
  type DnssecProof,
  decodeDnssecError,
  decodeDnssecProof,
  encodeDnssecQuery,
} from './messages.js';
import type { NodeAddress } from './node-address.js';
import { createOnionMessage, encodeOnionMessage, type OnionMessage, openOnionMessage } from './onion-message.js';
import { Peer } from './peer.js';

const PATH_ID_BYTES = 32;

export type Reply = DnssecProof | DnssecError;

export class Link implements Connection {
  readonly peer: Peer;
  readonly #key: KeyPair;
  /** The queries that await a reply, by `path_id`. */
  readonly #waiting = new Map<string, { readonly name: string; settle(outcome: Reply | DnsproofError): void }>();
  #cause: DnsproofError | undefined;

  private constructor(peer: Peer, key: KeyPair, idleTimeout: number) {
    this.peer = peer;
    this.#key = key;
    // The requests' timers keep the process alive; an idle connection does not.
    peer.unref();
    peer.listen({ idleTimeout, onOnionMessage: (message) => this.#deliver(message) }).then((cause) => {
      this.#cause = cause;
      for (const { settle } of this.#waiting.values()) settle(cause);
    });
  }

  static async dial(address: NodeAddress, options: ConnectOptions): Promise<Link> {
    const key = keyPairOf();
    const peer = new Peer(await connect(address, key, options));
    const { takesOnionMessagesFrom: senders } = peer;
    if (senders === 'anyone') return new Link(peer, key, Math.max(DEFAULT_LIMITS.idleTimeout, timeoutOf(options)));
    const whose = senders === 'nobody' ? '' : ' from peers with no channel, and dnsproof has none';
    const error = networkError('no-onion-messages', `${peer.label} does not take onion messages${whose}`);
    peer.close(error);
    throw error;
  }

  get hasEnded(): boolean {
    return this.#cause !== undefined;
  }

  /** Sends one query along `route`, which is the relay, if there is one, and the resolver. */
  ask(route: readonly Uint8Array[], name: string, signal: AbortSignal): Promise<Reply> {
    if (this.#cause) return Promise.reject(this.#cause);
    const pathId = randomBytes(PATH_ID_BYTES);
    const content = { type: DNSSEC_QUERY, value: encodeDnssecQuery({ name }) };
    // The reply path starts at the relay: the resolver knows no other way back, and so never sees our key.
    const replyPath = createPath([...route.slice(0, -1), this.#key.publicKey], pathId);
    this.peer.send(encodeOnionMessage(createOnionMessage(createPath(route), content, { replyPath })));
    return new Promise((resolve, reject) => {
      const settle = (outcome: Reply | DnsproofError): void => {
        this.#waiting.delete(toHex(pathId));
        if (outcome instanceof DnsproofError) reject(outcome);
        else resolve(outcome);
      };
      this.#waiting.set(toHex(pathId), { name, settle });
      signal.addEventListener('abort', () => settle(signal.reason));
    });
  }

  probe(timeout: number): void {
    this.peer.probe(timeout);
  }

  close(): void {
    this.peer.close(cancelled(this.peer.label));
  }

  /** Only a reply that came down a query's own path, and that repeats its name, counts. All else is ignored. */
  #deliver(message: OnionMessage): void {
    if (this.#waiting.size === 0) return;
    attempt(() => {
      const opened = openOnionMessage(message, this.#key.secretKey);
      if (!('pathId' in opened) || !opened.pathId || !opened.content) return;
      const query = this.#waiting.get(toHex(opened.pathId));
      const { type, value } = opened.content;
      if (!query || (type !== DNSSEC_PROOF && type !== DNSSEC_ERROR)) return;
      const reply = type === DNSSEC_PROOF ? decodeDnssecProof(value) : decodeDnssecError(value);
      if (reply.name === query.name) query.settle(reply);
    });
  }
}
