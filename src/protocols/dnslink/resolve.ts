/** Resolves a domain to its proven content path, and looks for a misplaced record where the domain has no DNSLink. */
import { abortable } from '../../base/abortable.js';
import { DnsproofError, usageError } from '../../base/errors.js';
import { findMisplaced } from '../../proof/misplaced.js';
import type { TrustOptions } from '../../proof/options.js';
import { toRequest } from '../../proof/request.js';
import { misspellingsOf, selectEntry } from './entries.js';
import { type DomainPath, parseTarget } from './path.js';
import { lookUpTxt, Resolution } from './resolution.js';
import type { DnslinkOptions, DnslinkOutcome, DnslinkResult, ResolvedDnslink } from './types.js';

/** The codes which show that a file or a gateway sent wrong data. Other refusals concern the name's real content. */
const BOGUS_CONTENT_CODES: readonly string[] = ['bad-block', 'missing-block', 'malformed-car', 'truncated-car'];

/**
 * Proves the DNSLink of `DOMAIN[/PATH]`. It follows aliases and links to other domains, and stops at a CID or at an
 * IPNS key. It rejects with a `network` error where the source fails.
 *
 * @example
 * const { status, path } = await resolveDnslink('docs.example.com', { source });
 * if (status === 'secure') console.log(path);
 */
export async function resolveDnslink(
  domain: string,
  options: DnslinkOptions,
): Promise<ResolvedDnslink & DnslinkOutcome> {
  return abortable(options?.signal, async () => {
    const resolution = new Resolution(parseTarget(domain));
    const lookUp = {
      ...trustOf(options),
      source: options.source,
      allowUnsigned: options.allowUnsigned,
      signal: options.signal,
    };
    await resolution.followDomains(lookUp);
    await explainAbsence(resolution, lookUp);
    return { ...resolution.result, proof: resolution.proof } as ResolvedDnslink & DnslinkOutcome;
  });
}

/** Picks out whom to trust and when, and refuses a mistake in them before any work is done. */
export function trustOf(options: TrustOptions): TrustOptions {
  if (typeof options !== 'object' || options === null)
    throw usageError('bad-argument', 'the options must be an object');
  const { anchors, at, grace, strictTime } = options;
  toRequest({}, options);
  return { anchors, at, grace, strictTime };
}

/** Updates a proven name's result after its content failed to verify. An error that is no refusal is rethrown. */
export function withFailure<Result extends DnslinkResult>(result: Result, error: unknown): Result {
  if (!(error instanceof DnsproofError) || error.kind !== 'refused') throw error;
  const failed = { ...result, path: null, reason: { code: error.code, message: error.message } };
  if (BOGUS_CONTENT_CODES.includes(error.code))
    return { ...failed, status: 'bogus', validFrom: null, validUntil: null, maxCacheTtl: 0 };
  if (error.code !== 'no-such-path') return { ...failed, status: 'refused' };
  return { ...failed, status: result.status === 'insecure' ? 'insecure' : 'nodata' };
}

const isMeant = (rdatas: readonly Uint8Array[]): boolean => selectEntry(rdatas).status !== 'nodata';

/** Where a DNSLink is absent, looks for a record that its publisher put in the wrong place. None is ever followed. */
export async function explainAbsence(resolution: Resolution, options: DnslinkOptions): Promise<void> {
  const { path, proofs } = resolution;
  if (!resolution.isAbsent || path?.kind !== 'domain') return;
  const search = { name: path.name, proof: proofs.at(-1)!, guesses: misspellingsOf(path.name), isMeant };
  const found = await Promise.all([
    onBareDomain(path, options),
    resolution.isUnsigned ? [] : findMisplaced(search, options),
  ]);
  for (const { message } of found.flat()) resolution.addProblem({ code: 'misplaced-entry', message });
}

/** Looks for a DNSLink on the domain itself, without `_dnslink`, which is where older guides put it. */
async function onBareDomain({ name, root }: DomainPath, options: DnslinkOptions): Promise<{ message: string }[]> {
  const found = await lookUpTxt(name.parent(), options).catch((error) => {
    // This look-up only adds advice to a result that is already known, so its failure is ignored.
    if (!(error instanceof DnsproofError)) throw error;
  });
  if (!isMeant(found?.rdatas ?? [])) return [];
  return [
    { message: `${root} itself has a dnslink= record, which is not followed; its owner should move it to ${name}` },
  ];
}
