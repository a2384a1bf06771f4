import { type Abortable, withAnySignal } from '../../base/abortable.js';
import { Cache } from '../../base/cache.js';
import { SingleFlight } from '../../base/single-flight.js';
import { readDs } from '../../dns/dnssec.js';
import { exchange } from '../../dns/exchange.js';
import { type Question, questionKey } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { isKeyType, TYPE } from '../../dns/types.js';
import { usableDs } from '../delegation.js';
import { type Reply, shortestTtl, toReply } from './reply.js';

const MAX_KEPT_BYTES = 4 << 20;
const MAX_KEPT_MS = 3_600_000;

/** What applies to one call alone. */
interface Call extends Abortable {
  /**
   * Recalls no reply that could show a zone to be unsigned. A kept key that has gone stale makes a proof fail, and is
   * then fetched again. A stale denial of a DS would go unnoticed, and call a zone unsigned that is now signed.
   */
  readonly recallsOnlyKeys?: boolean;
}

/** Asks a resolver with DO and CD. It keeps key sets for their TTL, so that proofs of many names share them. */
export class Asker {
  readonly resolver: Resolver;
  readonly #kept: Cache<string, Reply>;
  readonly #pending: SingleFlight<Reply>;
  #call: Call = {};

  /** With `other`, the two share their kept replies and their queries. */
  constructor(resolver: Resolver, other?: Asker) {
    this.resolver = resolver;
    this.#kept = other ? other.#kept : new Cache(MAX_KEPT_BYTES);
    this.#pending = other ? other.#pending : new SingleFlight();
  }

  /** An asker for one call. It leaves all its queries when the call's signal aborts. */
  forCall(call: Call): Asker {
    const asker = new Asker(this.resolver, this);
    asker.#call = call;
    return asker;
  }

  /** A reply that was kept from an earlier proof. */
  recall(question: Question): Reply | undefined {
    const reply = this.#kept.get(questionKey(question));
    return reply && (!this.#call.recallsOnlyKeys || holdsKeys(reply)) ? reply : undefined;
  }

  /** Callers who ask the same at the same time share one query, which ends when the last of them aborts. */
  ask(question: Question, signal?: AbortSignal): Promise<Reply> {
    const key = questionKey(question);
    const run = (own?: AbortSignal): Promise<Reply> =>
      this.#pending.run(key, (shared) => this.#send(question, key, shared), own);
    return this.#call.signal ? withAnySignal([this.#call.signal, signal], run) : run(signal);
  }

  async #send(question: Question, key: string, signal: AbortSignal | undefined): Promise<Reply> {
    const { message, bytes } = await exchange(this.resolver, question, { dnssec: true, signal });
    const reply = toReply(this.resolver.label, question, message, bytes);
    const { records, received } = reply;
    if ((isKeyType(question.type) || question.name.labelCount === 0) && records.length > 0) {
      const lifetime = Math.min(1000 * shortestTtl(records), MAX_KEPT_MS);
      this.#kept.set(key, reply, { size: bytes.length + 300 * records.length, expires: received + lifetime });
    }
    return reply;
  }
}

/** Whether a reply has the DNSKEY set that was asked for, or a DS set that a chain of trust can go through. */
function holdsKeys({ question, records }: Reply): boolean {
  const set = records.filter(({ name, type }) => type === question.type && name.equals(question.name));
  if (question.type !== TYPE.DS) return question.type === TYPE.DNSKEY && set.length > 0;
  return usableDs(set.filter(({ rdata }) => rdata.length > 4).map(({ rdata }) => readDs(rdata))).length > 0;
}
