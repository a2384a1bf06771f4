/** From a domain to its proven content path. */
import { DnsproofError, usageError } from '../base/errors.js';
import type { TrustOptions } from '../proof/options.js';
import type { ProveOptions } from '../proof/prove.js';
import { toRequest } from '../proof/request.js';
import type { Reason, Status, Verdict } from '../proof/verdict.js';
import type { DnslinkProblem } from './entries.js';
import { parseTarget } from './path.js';
import { Trail } from './trail.js';

/** The content errors that show the sender to be wrong. The others are about content that is really the name's. */
const LIES: readonly string[] = ['bad-block', 'missing-block', 'malformed-car', 'truncated-car'];

/** Where to ask, whom to trust, and when. */
export type DnslinkOptions = Omit<ProveOptions, 'type' | 'includeUnsigned'>;

/** One name on the way to the content. */
export interface DnslinkStep {
  /** `/ipns/DOMAIN` or `/ipns/KEY`. */
  readonly from: string;
  /** The path that its record holds. Null where the way ends here. */
  readonly to: string | null;
  /** For a domain, the verdict on its `_dnslink` TXT set. */
  readonly verdict?: Verdict;
}

/** Where a domain's DNSLink leads. It is plain data, and is what `--json` prints. */
export interface DnslinkResult {
  /** As in a verdict. `nodata` also covers a set with no DNSLink, and `refused` is for proven records in conflict. */
  readonly status: Status | 'refused';
  /** Null only for a named CAR that was given no name and shows none. */
  readonly domain: string | null;
  /** `/ipfs/CID…` or `/ipns/KEY…`, with every suffix. Null unless the status is `secure`. */
  readonly path: string | null;
  readonly links: readonly DnslinkStep[];
  readonly problems: readonly DnslinkProblem[];
  /** When all that was relied on holds. */
  readonly validFrom: string | null;
  readonly validUntil: string | null;
  readonly maxCacheTtl: number;
  /** Why the status is `bogus`, `insecure` or `refused`, or why a proven set counts as `nodata`. */
  readonly reason?: Reason | { readonly code: string; readonly message: string };
}

/** A result, and the evidence for it. */
export interface ResolvedDnslink extends DnslinkResult {
  /** One RFC 9102 chain for all the links. There is none for `bogus`, or where it would be over 65,535 bytes. */
  readonly proof: Uint8Array | undefined;
}

/**
 * Proves the DNSLink of `DOMAIN[/PATH]`. It follows aliases and links to other domains, and stops at a CID or at an
 * IPNS key. It rejects with a `network` error where the source fails.
 *
 * @example
 * const { status, path } = await resolveDnslink('docs.example.com', { source });
 * if (status === 'secure') console.log(path);
 */
export async function resolveDnslink(domain: string, options: DnslinkOptions): Promise<ResolvedDnslink> {
  const trail = new Trail(parseTarget(domain));
  await trail.followDomains({ ...trustOf(options), source: options.source });
  return { ...trail.result, proof: trail.proof };
}

/** Picks out whom to trust and when, and refuses a mistake in them before any work is done. */
export function trustOf(options: TrustOptions): TrustOptions {
  if (typeof options !== 'object' || options === null)
    throw usageError('bad-argument', 'the options must be an object');
  const { anchors, at, grace, strictTime } = options;
  toRequest({}, options);
  return { anchors, at, grace, strictTime };
}

/** The result of a name whose content then failed. An error that is no verdict on the content is thrown again. */
export function withFailure<Result extends DnslinkResult>(result: Result, error: unknown): Result {
  if (!(error instanceof DnsproofError) || error.kind !== 'refused') throw error;
  const failed = { ...result, path: null, reason: { code: error.code, message: error.message } };
  if (LIES.includes(error.code))
    return { ...failed, status: 'bogus', validFrom: null, validUntil: null, maxCacheTtl: 0 };
  return { ...failed, status: error.code === 'no-such-path' ? 'nodata' : 'refused' };
}
