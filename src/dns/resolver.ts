import { abortable, reasonOrCancelled } from '../base/abortable.js';
import { disposable, type WithDispose } from '../base/dispose.js';

export interface QueryOptions {
  /**
   * Abandons the query, which is not held against the resolver. It rejects at once with the signal's reason, or after a
   * plain `abort()` with a `cancelled` error.
   */
  readonly signal?: AbortSignal | undefined;
}

/** Anything that answers DNS queries. Nothing that it says is trusted. */
export interface Resolver {
  /** Names the resolver in messages, as `-r` would. */
  readonly label: string;
  /** The resolvers that it tries in turn, if it stands for several. */
  readonly members?: readonly Resolver[] | undefined;
  /** Set where answers come from the zones' own servers or files, so that no resolver can have changed them. */
  readonly firstHand?: boolean | undefined;
  /**
   * Sends one DNS message and returns the whole reply to it, under the query's own id. Calls may overlap.
   * It rejects with a `network` error where no reply comes in time.
   */
  query(message: Uint8Array, options?: QueryOptions): Promise<Uint8Array>;
  /** Releases its connections, and waits for no query. */
  close(): Promise<void>;
}

/** Completes a resolver for a caller: its queries reject with their signal's reason, and `await using` closes it. */
export function publicResolver<T extends Resolver>(resolver: T): WithDispose<T> {
  const query: Resolver['query'] = (message, options) =>
    abortable(options?.signal, () => resolver.query(message, options), reasonOrCancelled);
  return disposable({ ...resolver, query });
}
