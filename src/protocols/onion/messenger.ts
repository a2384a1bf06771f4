/** What a server does with an onion message: it relays it, or answers the query in it. */
import { equalBytes, toHex } from '../../base/bytes.js';
import { attempt, DnsproofError, messageOf, networkError } from '../../base/errors.js';
import { TYPE } from '../../dns/types.js';
import type { ProofStore } from '../../server/store.js';
import type { BlindedPath } from '../lightning/blinded-path.js';
import { POINT_BYTES } from '../lightning/node-id.js';
import { prependRelay } from './blinding.js';
import type { KeyPair } from './curve.js';
import {
  DNSSEC_ERROR,
  DNSSEC_PROOF,
  DNSSEC_QUERY,
  decodeDnssecQuery,
  encodeDnssecError,
  encodeDnssecProof,
  fromDomainName,
} from './messages.js';
import {
  type Content,
  createOnionMessage,
  type Delivery,
  encodeOnionMessage,
  type Forward,
  type OnionMessage,
  openOnionMessage,
} from './onion-message.js';
import type { Peer } from './peer.js';
import { awaitTurn } from './relay.js';

/** A path may pass through this node again, to hide its length. Each pass costs as much as a message. */
const MAX_OWN_HOPS = 4;
/** A reply path of this many hops costs about as much as a message. */
const HOPS_TO_A_MESSAGE = 4;
const OVER_RATE = 'its path is longer than the rate of its sender allows';

/** Where a message came from. */
export interface Sender {
  readonly peer: Peer;
  /** Whom its messages and look-ups count against. */
  readonly account: string;
  /** Counts one more message against the sender's rate, and says whether that is allowed. */
  reserveWork(): boolean;
}

interface MessengerParts {
  readonly key: KeyPair;
  /** The connected peers, by id. */
  readonly peers: ReadonlyMap<string, Peer>;
  readonly store: ProofStore;
}

export class Messenger {
  readonly #parts: MessengerParts;

  constructor(parts: MessengerParts) {
    this.#parts = parts;
  }

  /** Resolves to a line for the log. */
  async handle(message: OnionMessage, from: Sender): Promise<string> {
    try {
      const opened = this.#open(message, from);
      if ('next' in opened) return this.#hand(opened) ?? `relayed to ${toHex(opened.nextNodeId)}`;
      return await this.#answer(opened, from);
    } catch (error) {
      return `ignored an onion message: ${messageOf(error)}`;
    }
  }

  #open(message: OnionMessage, from: Sender): Forward | Delivery {
    const { secretKey } = this.#parts.key;
    let opened = openOnionMessage(message, secretKey);
    for (let hops = 1; hops < MAX_OWN_HOPS && 'next' in opened && this.#isUs(opened.nextNodeId); hops++) {
      if (!from.reserveWork()) throw networkError('rate-limited', OVER_RATE);
      opened = openOnionMessage(opened.next(), secretKey);
    }
    return opened;
  }

  async #answer({ content, replyPath }: Delivery, from: Sender): Promise<string> {
    if (content?.type !== DNSSEC_QUERY) return 'ignored an onion message that is no dnssec_query';
    const { name } = decodeDnssecQuery(content.value);
    if (!replyPath) return `${name} ignored: the query has no reply path`;
    if (replyPath.firstNodeId.length !== POINT_BYTES) return `${name} ignored: its reply path starts at a channel`;
    const sendError = (definitelyUnresolvable: boolean): Promise<string | undefined> =>
      this.#reply(replyPath, from, { type: DNSSEC_ERROR, value: encodeDnssecError({ name, definitelyUnresolvable }) });
    try {
      const question = { name: fromDomainName(name).canonical(), type: TYPE.TXT };
      const { status, proof, explanation } = await this.#parts.store.get(question, false, from.account);
      if (status === 'bogus') return logLine(`${name} bogus`, explanation, await sendError(false));
      const failure = await this.#reply(replyPath, from, {
        type: DNSSEC_PROOF,
        value: encodeDnssecProof({ name, proof }),
      });
      // A proven denial serves the clients that can check one. The error tells the others to stop waiting.
      if (status !== 'secure' && !failure) await sendError(true);
      return logLine(`${name} ${status}`, failure);
    } catch (error) {
      return logLine(`${name} failed`, messageOf(error), await sendError(false));
    }
  }

  /** Resolves to what went wrong, if anything. */
  async #reply(replyPath: BlindedPath, from: Sender, content: Content): Promise<string | undefined> {
    const { firstNodeId, hops } = replyPath;
    for (let paid = HOPS_TO_A_MESSAGE; paid < hops.length; paid += HOPS_TO_A_MESSAGE) {
      if (!from.reserveWork()) return OVER_RATE;
    }
    if (this.#isUs(firstNodeId)) {
      const message = createOnionMessage(replyPath, content);
      const opened = attempt(() => this.#open(message, from));
      if (opened instanceof DnsproofError) return opened.message;
      return 'next' in opened ? this.#handInTurn(opened, hops.length - 1) : 'its path leads nowhere';
    }
    // With no map of the network, the peer that brought the query is the one way to a node that is not a peer.
    const path = this.#parts.peers.has(toHex(firstNodeId)) ? replyPath : prependRelay(from.peer.nodeId, replyPath);
    const message = createOnionMessage(path, content);
    return this.#handInTurn({ nextNodeId: path.firstNodeId, next: () => message }, path.hops.length);
  }

  /** With more than one hop to go, the peer is a relay, which drops what comes too fast. */
  async #handInTurn(forward: Forward, hopsLeft: number): Promise<string | undefined> {
    const relay = hopsLeft > 1 && this.#parts.peers.get(toHex(forward.nextNodeId));
    if (relay && !(await awaitTurn(relay))) return `not sent, since too many replies wait for the relay ${relay.id}`;
    return this.#hand(forward);
  }

  /** Hands a message to a peer. Returns what went wrong, if anything. */
  #hand({ nextNodeId, next }: Forward): string | undefined {
    const id = toHex(nextNodeId);
    const peer = this.#parts.peers.get(id);
    if (peer?.takesOnionMessagesFrom !== 'anyone')
      return `not sent, since ${id} is no peer that takes our onion messages`;
    return peer.send(encodeOnionMessage(next())) ? undefined : `not sent, since ${id} is not reading`;
  }

  #isUs(nodeId: Uint8Array): boolean {
    return equalBytes(nodeId, this.#parts.key.publicKey);
  }
}

function logLine(outcome: string, ...causes: (string | undefined)[]): string {
  return [outcome, causes.filter(Boolean).join('; ')].filter(Boolean).join(': ');
}
