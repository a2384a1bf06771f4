/** Anything that answers DNS queries. Nothing that it says is trusted. */
export interface Resolver {
  /** Names the resolver in messages, as `-r` would. */
  readonly label: string;
  /**
   * Sends one DNS message and returns the whole reply to it, under the query's own id. Calls may overlap.
   * It rejects with a `network` error where no reply comes in time.
   */
  query(message: Uint8Array): Promise<Uint8Array>;
  /** Releases its connections. */
  close(): Promise<void>;
}
