/** A peer that is reached over one connection, which takes a login or a handshake to make. */
import { setMaxListeners } from 'node:events';
import type { DnsproofError } from '../base/errors.js';
import { cancelled } from './failure.js';
import { timeoutOf } from './options.js';
import { Policy, type PolicyOptions, type RunOptions } from './policy/index.js';
import { type ErrorMeanings, errorRetryReason, withRetryReason } from './policy/reasons.js';

/** An idle connection is kept for longer than a plain one is, since a login or a handshake costs far more. */
const IDLE_MS = 30_000;

export interface Connection {
  readonly hasEnded: boolean;
  /** Ends the connection unless the other end shows within `timeout` milliseconds that it is there. */
  probe(timeout: number): void;
  close(): void | Promise<void>;
}

/** Makes requests under the policy. They share a connection, which is made when needed and closed when idle. */
export class PersistentConnection<C extends Connection> {
  readonly #label: string;
  readonly #dial: (signal: AbortSignal) => Promise<C>;
  readonly #policy: Policy;
  readonly #timeout: number;
  readonly #errors: ErrorMeanings | undefined;
  readonly #closing = new AbortController();
  #opening: Promise<C> | undefined;
  #current: C | undefined;
  #underWay = 0;
  #openedAt = -Infinity;
  #answeredAt = 0;
  #idle: NodeJS.Timeout | undefined;

  constructor(label: string, dial: (signal: AbortSignal) => Promise<C>, options: PolicyOptions) {
    this.#label = label;
    this.#dial = dial;
    this.#policy = new Policy(label, options);
    this.#timeout = timeoutOf(options);
    this.#errors = options.errors;
    setMaxListeners(0, this.#closing.signal);
  }

  /** The latest connection, which may have ended. */
  get current(): C | undefined {
    return this.#current;
  }

  /** Calls `send` for each attempt. Its signal aborts once no answer is wanted. */
  async run<T>(send: (connection: C, signal: AbortSignal) => Promise<T>, options?: RunOptions<T>): Promise<T> {
    const used = this.#current;
    clearTimeout(this.#idle);
    this.#underWay++;
    try {
      // The first connection is made before the request's timeout starts, since each step of a login has a timeout of
      // its own. Only a reset is left for the policy to retry.
      if (!used)
        await this.#connect().catch(
          (error: DnsproofError) => error.code === 'connection-closed' || Promise.reject(error),
        );
      return await this.#policy.run(async ({ signal }) => {
        const connection = await this.#connect();
        signal.throwIfAborted();
        const answer = send(connection, signal);
        return connection === used ? this.#watch(connection, answer) : answer;
      }, options);
    } finally {
      if (--this.#underWay === 0) this.#idle = setTimeout(() => this.#current?.close(), IDLE_MS).unref();
    }
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#policy.close();
    await this.#current?.close();
  }

  #connect(): Promise<C> {
    if (this.#closing.signal.aborted) return Promise.reject(cancelled(this.#label));
    if (this.#current && !this.#current.hasEnded) return Promise.resolve(this.#current);
    this.#opening ??= this.#open().finally(() => {
      this.#opening = undefined;
    });
    return this.#opening;
  }

  async #open(): Promise<C> {
    const { signal } = this.#closing;
    const connection = await this.#dial(signal).catch((error) => {
      if (signal.aborted) throw cancelled(this.#label);
      // A peer that accepted a connection a moment ago may be restarting, even if it has answered no request yet.
      const wasUp = performance.now() - this.#openedAt < this.#timeout;
      throw wasUp ? withRetryReason(error, errorRetryReason(error, this.#errors, true)) : error;
    });
    this.#current = connection;
    this.#openedAt = performance.now();
    if (signal.aborted) await connection.close();
    return connection;
  }

  /** Probes a reused connection that stays silent for a third of the timeout, since it may have died without closing.
   * The probe gets another third, which leaves the last for a new connection. */
  async #watch<T>(connection: C, answer: Promise<T>): Promise<T> {
    const [sentAt, third] = [performance.now(), this.#timeout / 3];
    const timer = setTimeout(() => this.#answeredAt < sentAt && connection.probe(third), third);
    const outcome = await answer.finally(() => clearTimeout(timer));
    this.#answeredAt = performance.now();
    return outcome;
  }
}
