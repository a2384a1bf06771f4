import { isIPv6 } from 'node:net';
import { ipv6Groups } from '../base/address.js';
import { Cache } from '../base/cache.js';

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
    if (this.#rate === 0) return true;
    const now = performance.now();
    let bucket = this.#buckets.get(client);
    if (!bucket) {
      bucket = { tokens: this.#burst, at: now };
      this.#buckets.set(client, bucket);
    }
    bucket.tokens = Math.min(this.#burst, bucket.tokens + ((now - bucket.at) / 1000) * this.#rate);
    bucket.at = now;
    if (bucket.tokens < 1) return false;
    bucket.tokens--;
    return true;
  }
}

/** Whom an IP address counts as: itself, or for IPv6 its /64, since one host may use all of that. */
export function clientKey(address = ''): string {
  if (!address.includes(':') || !isIPv6(address)) return address;
  const [, mapped] = /^::ffff:([\d.]+\.\d+)$/i.exec(address) ?? [];
  if (mapped) return mapped;
  return `${ipv6Groups(address).slice(0, 4).join(':')}/64`;
}
