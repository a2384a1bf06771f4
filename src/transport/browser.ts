/** `dnsproof/doh`: the transports that need only `fetch`, for browsers, workers and any other runtime. */
import type { Resolver } from '../dns/resolver.js';
import type { ProofSource } from '../proof/source.js';
import { dohResolver } from './doh.js';
import { createFetchClient } from './fetch.js';
import { proofServerSource } from './proof-client.js';

/** How to reach a server with `fetch`. */
export interface FetchTransportOptions {
  /** Milliseconds for a request and its retries. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** Stands in for the global `fetch`. */
  readonly fetch?: typeof fetch | undefined;
}

/**
 * A DNS-over-HTTPS resolver (RFC 8484) for a URL, or for `cloudflare`, `google` or `quad9`.
 *
 * @example
 * const resolver = createDohResolver('cloudflare');
 */
export function createDohResolver(url: string, options: FetchTransportOptions = {}): Resolver {
  return dohResolver(url, createFetchClient(options.fetch, options), options);
}

/**
 * A source that fetches each proof in one request, from `dnsproof serve proofs` or dnssec-prover's server.
 *
 * @example
 * const source = createProofClient('https://proofs.example.com');
 */
export function createProofClient(url: string, options: FetchTransportOptions = {}): ProofSource {
  return proofServerSource(url, createFetchClient(options.fetch, options), options);
}
