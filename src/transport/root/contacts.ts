/** The one way out to name servers. Every query passes the rule on addresses here. */
import type { HostPort } from '../../base/address.js';
import { DnsproofError, networkError, usageError } from '../../base/errors.js';
import { exchange } from '../../dns/exchange.js';
import {
  decodeMessage,
  encodeMessage,
  FLAG,
  type Message,
  type Question,
  questionKey,
  RCODE,
} from '../../dns/message.js';
import type { QueryOptions, Resolver } from '../../dns/resolver.js';
import { cancelled } from '../failure.js';
import { type NetworkOptions, timeoutOf } from '../options.js';
import { parseProxy } from '../proxy.js';
import { createUdpResolver } from '../udp.js';
import { type Reach, whyOutOfReach } from './scope.js';

/** How to reach zones' own servers. */
export interface ServerOptions extends NetworkOptions {
  /** The port of every server. The default is 53. */
  readonly port?: number | undefined;
}

/** Opens the transport to one address. */
export type Connect = (address: HostPort, options: NetworkOptions) => Resolver;

/** Fewer tries than a resolver gets, since the zone's other servers are worth a try too. */
const connectPlain: Connect = (address, options) => createUdpResolver(address, { ...options, tries: 3 });

interface Query {
  readonly address: string;
  readonly reply: Promise<Message>;
  readonly controller: AbortController;
  readonly callers: Set<Asking>;
  readonly since: number;
}

export interface Asking {
  /** Says that the reply is no longer wanted. The query ends when nobody wants it. */
  readonly signal?: AbortSignal;
  /** Called before a new query is sent. It may forbid that, by throwing. */
  readonly onSend?: () => void;
  /** Called when the server answers an older query. This one has then been in line since the time given. */
  readonly onLineMove?: (since: number) => void;
}

const MAX_OPEN = 1000;

export class Contacts {
  readonly timeout: number;
  readonly #reach: Reach;
  readonly #connect: (host: string) => Resolver;
  /** The least recently used comes first. */
  readonly #open = new Map<string, Resolver>();
  readonly #pending = new Map<string, Query>();
  #isClosed = false;

  constructor(reach: Reach, { port = 53, ...options }: ServerOptions, connect: Connect = connectPlain) {
    if (!Number.isInteger(port) || port < 1 || port > 0xffff) {
      throw usageError('bad-port', 'the port of the name servers must be a number from 1 to 65535');
    }
    if (options.proxy !== undefined) parseProxy(options.proxy);
    this.timeout = timeoutOf(options);
    this.#reach = reach;
    this.#connect = (host) => connect({ host, port }, options);
  }

  /** Callers who ask the same at the same time share one query. */
  async ask(address: string, question: Question, asking: Asking = {}): Promise<Message> {
    const { signal, onSend } = asking;
    if (this.#isClosed || signal?.aborted) throw cancelled(address);
    const why = whyOutOfReach(address, this.#reach);
    if (why) throw networkError('address-refused', why);
    const key = `${address} ${questionKey(question)}`;
    if (!this.#pending.has(key)) onSend?.();
    const query = this.#pending.get(key) ?? this.#start(key, address, question);
    query.callers.add(asking);
    const abandon = (): void => {
      query.callers.delete(asking);
      if (query.callers.size === 0 && this.#forget(key, query)) query.controller.abort();
    };
    signal?.addEventListener('abort', abandon);
    return query.reply.finally(() => signal?.removeEventListener('abort', abandon));
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#open.values()].map((resolver) => resolver.close()));
  }

  #start(key: string, address: string, question: Question): Query {
    const controller = new AbortController();
    const reply = askServer(this.#resolverAt(address), question, controller).finally(() => this.#forget(key, query));
    const query: Query = { address, reply, controller, callers: new Set(), since: performance.now() };
    this.#pending.set(key, query);
    reply.then(
      () => this.#moveLine(query),
      () => {},
    );
    return query;
  }

  #moveLine(answered: Query): void {
    for (const { address, since, callers } of this.#pending.values()) {
      if (address !== answered.address || since < answered.since) continue;
      for (const { onLineMove } of callers) onLineMove?.(since);
    }
  }

  #forget(key: string, query: Query): boolean {
    return this.#pending.get(key) === query && this.#pending.delete(key);
  }

  #resolverAt(address: string): Resolver {
    const resolver = this.#open.get(address) ?? this.#connect(address);
    this.#open.delete(address);
    this.#open.set(address, resolver);
    if (this.#open.size > MAX_OPEN) {
      const [oldest, idle] = this.#open.entries().next().value!;
      this.#open.delete(oldest);
      void idle.close();
    }
    return resolver;
  }
}

/** Asks with DO and without RD, and again without EDNS if the server knows none (RFC 6891 section 7). */
async function askServer(server: Resolver, question: Question, { signal }: QueryOptions): Promise<Message> {
  const ask = async (change: Partial<Message>): Promise<Message> => {
    const query = (bytes: Uint8Array): Promise<Uint8Array> =>
      server.query(encodeMessage({ ...decodeMessage(bytes), flags: FLAG.CD, ...change }), { signal });
    return (await exchange({ label: server.label, query, close: server.close }, question, { dnssec: true })).message;
  };
  try {
    const message = await ask({});
    return message.rcode === RCODE.FORMERR && !message.edns ? await ask({ edns: undefined }) : message;
  } catch (error) {
    if (!(error instanceof DnsproofError) || error.code === 'cancelled') throw error;
    // Whoever reports this names the server in full.
    throw networkError(error.code, error.message.replace(server.label, '').replace(/^,? /, ''), { cause: error.cause });
  }
}
