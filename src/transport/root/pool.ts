/** The connections to zones' own servers. Every query to one is sent from here, so the rule on addresses is too. */
import type { HostPort } from '../../base/address.js';
import { DnsproofError, networkError, usageError } from '../../base/errors.js';
import { SingleFlight } from '../../base/single-flight.js';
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
import { type Reach, whyOutOfReach } from './hints.js';

/** How to reach zones' own servers. */
export interface ServerOptions extends NetworkOptions {
  /** The port of every server. The default is 53. */
  readonly port?: number | undefined;
}

/** Opens the transport to one address. */
export type Connect = (address: HostPort, options: NetworkOptions) => Resolver;

/** A name server gets fewer tries than a resolver does, since the zone has other servers to try. */
const connectPlain: Connect = (address, options) => createUdpResolver(address, { ...options, tries: 3 });

export interface AskOptions extends QueryOptions {
  /** Called before a query is sent, but not when one under way is shared. It may throw to forbid the query. */
  readonly onSend?: () => void;
  /** Called when the server answers an older query, which shows that this one has been queued since the time given. */
  readonly onQueued?: (since: number) => void;
}

interface Connection {
  readonly resolver: Resolver;
  /** The calls of `ask` that await a reply. A connection with none is idle. */
  readonly waiters: Set<AskOptions & { readonly key: string; readonly since: number }>;
  hasReplied: boolean;
  /** The names whose queries timed out before any reply came. */
  readonly silentNames: Set<string>;
  /** While the circuit is open, queries fail at once. This is when it closes, by `performance.now()`. */
  openUntil: number;
}

/** When there are more connections than this, idle ones are closed. */
const MAX_CONNECTIONS = 1000;
/**
 * Each address has a circuit breaker, so that a silent server of many zones costs one timeout and not one for each. It
 * opens when this many names have timed out at an address that has never replied. One name would not show that the
 * server is down, since some servers ignore the zones that they do not serve.
 */
const MAX_SILENT_NAMES = 3;
const OPEN_CIRCUIT_MS = 30_000;

export class ServerPool {
  readonly timeout: number;
  readonly #reach: Reach;
  readonly #connect: (host: string) => Resolver;
  /** The connections by address, the least recently used first. */
  readonly #connections = new Map<string, Connection>();
  readonly #queries = new SingleFlight<Message>();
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

  /**
   * Callers who ask the same at the same time share one query. Where the server fails, the error's message has no
   * subject, so that the caller can put the server's name in front of it.
   */
  async ask(address: string, question: Question, options: AskOptions = {}): Promise<Message> {
    if (this.#isClosed) throw cancelled(address);
    const why = whyOutOfReach(address, this.#reach);
    if (why) throw networkError('address-refused', why);
    const connection = this.#connectionTo(address);
    const { resolver, waiters } = connection;
    if (!connection.hasReplied && performance.now() < connection.openUntil) {
      throw networkError('timeout', 'was not asked again, since its earlier queries all timed out');
    }
    const key = `${address} ${questionKey(question)}`;
    const waiter = { ...options, key, since: performance.now() };
    const send = (signal: AbortSignal | undefined): Promise<Message> => {
      options.onSend?.();
      return askServer(resolver, question, signal).then((message) => {
        connection.hasReplied = true;
        for (const other of waiters)
          if (other.key !== key && other.since >= waiter.since) other.onQueued?.(other.since);
        return message;
      });
    };
    waiters.add(waiter);
    try {
      return await this.#queries.run(key, send, options.signal);
    } catch (error) {
      // A query that was sent just before the caller's deadline has had no fair chance.
      const hasWaited = performance.now() - waiter.since >= this.timeout / 2;
      if (error instanceof DnsproofError && error.code === 'timeout' && hasWaited) noteSilence(connection, question);
      throw error;
    } finally {
      waiters.delete(waiter);
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#connections.values()].map(({ resolver }) => resolver.close()));
  }

  #connectionTo(address: string): Connection {
    const connection = this.#connections.get(address) ?? {
      resolver: this.#connect(address),
      waiters: new Set(),
      hasReplied: false,
      silentNames: new Set(),
      openUntil: 0,
    };
    this.#connections.delete(address);
    for (const [oldest, { resolver, waiters }] of this.#connections) {
      if (this.#connections.size < MAX_CONNECTIONS) break;
      if (waiters.size > 0) continue;
      this.#connections.delete(oldest);
      void resolver.close();
    }
    this.#connections.set(address, connection);
    return connection;
  }
}

function noteSilence(connection: Connection, { name }: Question): void {
  if (connection.silentNames.size < MAX_SILENT_NAMES) connection.silentNames.add(name.key);
  if (connection.silentNames.size === MAX_SILENT_NAMES) connection.openUntil = performance.now() + OPEN_CIRCUIT_MS;
}

/** Asks with DO and without RD, and again without EDNS if the server knows none (RFC 6891 section 7). */
async function askServer(server: Resolver, question: Question, signal?: AbortSignal): Promise<Message> {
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
    throw networkError(error.code, withoutSubject(error.message, server.label), { cause: error.cause });
  }
}

/** Turns a transport's sentence into words that can follow the server's name, whatever its own subject was. */
function withoutSubject(sentence: string, label: string): string {
  const rest = sentence.startsWith(label) ? sentence.slice(label.length) : '';
  return /^(?:, asked for \S+ \S+,)? (.+)/s.exec(rest)?.[1] ?? `gave no usable reply, since ${sentence}`;
}
