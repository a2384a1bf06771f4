/**
 * What DNSLink needs from its platform, and the implementation for browsers: `fetch`, and memory for spooled blocks.
 */

import { createFetchClient } from '../../../transport/fetch.js';
import type { HttpClient } from '../../../transport/http-client.js';
import type { NetworkOptions } from '../../../transport/options.js';

/** Holds the blocks that do not fit in a spool's memory. Calls must not overlap. */
export interface SpoolStorage {
  has(key: string): boolean;
  put(key: string, bytes: Uint8Array): Promise<void>;
  get(key: string): Promise<Uint8Array | undefined>;
  close(): Promise<void>;
}

/** All that differs between Node and browsers. `#dnslink-platform` is undici and a file, or `fetch` and memory. */
export interface Platform {
  createHttpClient(options: NetworkOptions): HttpClient;
  openSpoolStorage(temporaryFolder: string | undefined): SpoolStorage;
  /** The most bytes that one spool may store. */
  readonly maxSpoolBytes: number;
}

export const platform: Platform = {
  createHttpClient: (options) => createFetchClient(fetch, options),
  openSpoolStorage() {
    const blocks = new Map<string, Uint8Array>();
    return {
      has: (key) => blocks.has(key),
      put: async (key, bytes) => void blocks.set(key, bytes),
      get: async (key) => blocks.get(key),
      close: async () => blocks.clear(),
    };
  },
  // With more than this in memory, a browser is likely to kill the tab, with no error that the page could show.
  maxSpoolBytes: 2 ** 30,
};
