import { Cache } from '../../base/cache.js';
import { networkError } from '../../base/errors.js';
import { exchange } from '../../dns/exchange.js';
import { type Question, questionKey } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { isKeyType } from '../../dns/types.js';
import { type Reply, toReply } from './reply.js';

const MAX_KEPT_BYTES = 4 << 20;
const LONGEST_KEPT_MS = 3_600_000;

/** One caller's share in a query. */
export interface Asking {
  readonly reply: Promise<Reply>;
  /** Says, once, that the reply is no longer wanted. The query ends when nobody wants it. */
  abandon(): void;
}

interface Query {
  readonly reply: Promise<Reply>;
  readonly controller: AbortController;
  callers: number;
}

/** Asks a resolver with DO and CD. It keeps key sets for their TTL, so that proofs of many names share them. */
export class Asker {
  readonly resolver: Resolver;
  readonly #kept = new Cache<string, Reply>(MAX_KEPT_BYTES);
  readonly #pending = new Map<string, Query>();

  constructor(resolver: Resolver) {
    this.resolver = resolver;
  }

  /** A reply that was kept from an earlier proof. */
  recall(question: Question): Reply | undefined {
    return this.#kept.get(questionKey(question));
  }

  /** Callers who ask the same at the same time share one query. */
  ask(question: Question): Asking {
    const key = questionKey(question);
    const query = this.#pending.get(key) ?? this.#start(question, key);
    query.callers++;
    const abandon = (): void => {
      if (--query.callers > 0 || !this.#forget(key, query)) return;
      query.controller.abort(networkError('cancelled', `the query to ${this.resolver.label} is no longer needed`));
    };
    return { reply: query.reply, abandon };
  }

  #start(question: Question, key: string): Query {
    const controller = new AbortController();
    const reply = this.#send(question, key, controller.signal).finally(() => this.#forget(key, query));
    const query: Query = { reply, controller, callers: 0 };
    this.#pending.set(key, query);
    return query;
  }

  #forget(key: string, query: Query): boolean {
    return this.#pending.get(key) === query && this.#pending.delete(key);
  }

  async #send(question: Question, key: string, signal: AbortSignal): Promise<Reply> {
    const { message, bytes } = await exchange(this.resolver, question, { dnssec: true, signal });
    const reply = toReply(this.resolver.label, question, message);
    const { records, received } = reply;
    if ((isKeyType(question.type) || question.name.labelCount === 0) && records.length > 0) {
      const lifetime = records.reduce((least, { ttl }) => Math.min(least, 1000 * (ttl | 0)), LONGEST_KEPT_MS);
      this.#kept.set(key, reply, { size: bytes.length + 300 * records.length, expires: received + lifetime });
    }
    return reply;
  }
}
