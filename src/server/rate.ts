import { Cache } from '../base/cache.js';
import { formatIpv6, parseIpv6 } from '../dns/address.js';

const BURST_SECONDS = 4;
const CLIENTS_REMEMBERED = 50_000;

/** A token bucket for each client. The least recently seen are forgotten, so its memory is bounded. */
export class RateLimiter {
  readonly #rate: number;
  readonly #burst: number;
  readonly #buckets = new Cache<string, { tokens: number; at: number }>(CLIENTS_REMEMBERED);

  /** `rate` is in requests a second; 0 allows everything. */
  constructor(rate: number, burst = Math.max(1, rate * BURST_SECONDS)) {
    this.#rate = rate;
    this.#burst = burst;
  }

  /** Counts a request, and says whether it is allowed. `client` is any short key: `clientKey(ip)`, a JID, a node id. */
  allow(client: string): boolean {
    return this.reserve(client, 1, 0) === 0;
  }

  /**
   * Charges a client for `cost` requests, and gives the milliseconds until it can afford them. If that is more than
   * `maxWait`, nothing is charged.
   */
  reserve(client: string, cost: number, maxWait: number): number {
    if (this.#rate === 0) return 0;
    const now = performance.now();
    let bucket = this.#buckets.get(client);
    if (!bucket) {
      bucket = { tokens: this.#burst, at: now };
      this.#buckets.set(client, bucket);
    }
    bucket.tokens = Math.min(this.#burst, bucket.tokens + ((now - bucket.at) / 1000) * this.#rate);
    bucket.at = now;
    const wait = Math.max(0, (1000 * (cost - bucket.tokens)) / this.#rate);
    if (wait <= maxWait) bucket.tokens -= cost;
    return wait;
  }
}

/** Whom an IP address counts as: itself, or for IPv6 its /64, since one host may use all of that. */
export function clientKey(address = ''): string {
  const bytes = address.includes(':') ? parseIpv6(address.replace(/%.*/, '')) : undefined;
  if (!bytes) return address;
  const [, mapped] = /^::ffff:([\d.]+\.\d+)$/.exec(formatIpv6(bytes)) ?? [];
  return mapped ?? `${formatIpv6(bytes.fill(0, 8))}/64`;
}
