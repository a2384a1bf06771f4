import { Cache } from '../../base/cache.js';
import { SingleFlight } from '../../base/single-flight.js';
import { exchange } from '../../dns/exchange.js';
import { type Question, questionKey } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { isKeyType } from '../../dns/types.js';
import { type Reply, toReply } from './reply.js';

const MAX_KEPT_BYTES = 4 << 20;
const MAX_KEPT_MS = 3_600_000;

/** Asks a resolver with DO and CD. It keeps key sets for their TTL, so that proofs of many names share them. */
export class Asker {
  readonly resolver: Resolver;
  readonly #kept = new Cache<string, Reply>(MAX_KEPT_BYTES);
  readonly #pending = new SingleFlight<Reply>();

  constructor(resolver: Resolver) {
    this.resolver = resolver;
  }

  /** A reply that was kept from an earlier proof. */
  recall(question: Question): Reply | undefined {
    return this.#kept.get(questionKey(question));
  }

  /** Callers who ask the same at the same time share one query, which ends when the last of them aborts. */
  ask(question: Question, signal?: AbortSignal): Promise<Reply> {
    const key = questionKey(question);
    return this.#pending.run(key, (shared) => this.#send(question, key, shared), signal);
  }

  async #send(question: Question, key: string, signal: AbortSignal): Promise<Reply> {
    const { message, bytes } = await exchange(this.resolver, question, { dnssec: true, signal });
    const reply = toReply(this.resolver.label, question, message, bytes);
    const { records, received } = reply;
    if ((isKeyType(question.type) || question.name.labelCount === 0) && records.length > 0) {
      const lifetime = records.reduce((least, { ttl }) => Math.min(least, 1000 * (ttl | 0)), MAX_KEPT_MS);
      this.#kept.set(key, reply, { size: bytes.length + 300 * records.length, expires: received + lifetime });
    }
    return reply;
  }
}
