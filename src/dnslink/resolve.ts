/** From a domain to its proven content path. */
import { fromHex, toLatin1 } from '../base/bytes.js';
import { encodeRecords, type ResourceRecord } from '../dns/record.js';
import { TYPE } from '../dns/types.js';
import { LIMITS } from '../proof/limits.js';
import { type ProveOptions, proveQuestion } from '../proof/prove.js';
import type { Reason, Status, Verdict } from '../proof/verdict.js';
import { readWireProof } from '../proof/wire.js';
import { type DnslinkProblem, selectEntry } from './entries.js';
import { type ContentPath, type DomainPath, formatPath, parseTarget, withSuffix } from './path.js';

/** Names followed for one path, domains and IPNS keys together. Kubo has the same limit. */
export const MOST_LINKS = 32;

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
  readonly domain: string;
  /** `/ipfs/CID…` or `/ipns/KEY…`, with every suffix. Null unless the status is `secure`. */
  readonly path: string | null;
  readonly links: readonly DnslinkStep[];
  readonly problems: readonly DnslinkProblem[];
  /** When all that was relied on holds. */
  readonly validFrom: string | null;
  readonly validUntil: string | null;
  readonly maxCacheTtl: number;
  /** Why the status is `bogus`, `insecure` or `refused`, or why a proven set counts as `nodata`. */
  readonly reason?: Reason | DnslinkProblem;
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
  await trail.followDomains(options);
  return { ...trail.result, proof: trail.proof };
}

/** The way from a domain towards content, one proven link at a time. */
export class Trail {
  readonly start: DomainPath;
  /** Where the links so far lead. */
  path: ContentPath;
  /** For how many seconds the links may be cached, less the time that the source had already held them. */
  ttl = Infinity;
  readonly proofs: Uint8Array[] = [];
  readonly #links: DnslinkStep[] = [];
  readonly #problems: DnslinkProblem[] = [];
  readonly #lives: Pick<Verdict, 'validFrom' | 'validUntil' | 'maxCacheTtl'>[] = [];
  #end: Pick<DnslinkResult, 'status' | 'reason'> | undefined;

  constructor(start: DomainPath) {
    this.start = this.path = start;
  }

  /** Whether a link has failed. */
  get isBroken(): boolean {
    return this.#end !== undefined;
  }

  async followDomains(options: DnslinkOptions): Promise<void> {
    while (!this.#end && this.path.kind === 'domain') {
      const { verdict, proof, ttl } = await proveQuestion({ name: this.path.name, type: TYPE.TXT }, options);
      if (proof) this.proofs.push(proof);
      this.addVerdict(verdict, ttl);
    }
  }

  /** Takes the verdict on the domain that `path` is at. */
  addVerdict(verdict: Verdict, ttl = verdict.maxCacheTtl): void {
    const { status, reason, records } = verdict;
    const entry = status === 'secure' ? selectEntry(records.map(({ rdata }) => fromHex(rdata)!)) : undefined;
    for (const { code, message } of entry?.problems ?? []) {
      this.#problems.push({ code, message: `${verdict.name}: ${message}` });
    }
    if (!entry) this.#end = reason ? { status, reason } : { status };
    else if (!entry.link) this.#end = { status: entry.status, reason: this.#problems.at(-1)! };
    this.#step(entry?.link, verdict, ttl, { verdict });
  }

  /** Takes the verified record of the IPNS key that `path` is at. */
  addRecord({ value, validUntil, ttl }: { value: ContentPath; validUntil: string; ttl: number }): void {
    this.#step(value, { validFrom: null, validUntil, maxCacheTtl: ttl }, ttl, {});
  }

  get result(): DnslinkResult {
    const { status = 'secure', reason } = this.#end ?? {};
    const lives = status === 'bogus' ? [] : this.#lives;
    const times = (key: 'validFrom' | 'validUntil'): string[] => lives.flatMap((life) => life[key] ?? []).sort();
    return {
      status,
      domain: this.start.root,
      path: this.#end ? null : formatPath(this.path),
      links: [...this.#links],
      problems: [...this.#problems],
      validFrom: times('validFrom').at(-1) ?? null,
      validUntil: times('validUntil')[0] ?? null,
      maxCacheTtl: lives.length > 0 ? Math.min(...lives.map(({ maxCacheTtl }) => maxCacheTtl)) : 0,
      ...(reason && { reason }),
    };
  }

  /** The links' proofs as one. They share the zones near the root. */
  get proof(): Uint8Array | undefined {
    if (this.#end?.status === 'bogus') return undefined;
    const records = new Map<string, ResourceRecord>();
    for (const record of this.proofs.flatMap((proof) => readWireProof(proof).records)) {
      records.set(`${record.name.key} ${record.type} ${toLatin1(record.rdata)}`, record);
    }
    const proof = encodeRecords(records.values());
    return proof.length <= LIMITS.proofBytes ? proof : undefined;
  }

  #step(
    link: ContentPath | undefined,
    life: Pick<Verdict, 'validFrom' | 'validUntil' | 'maxCacheTtl'>,
    ttl: number,
    evidence: Pick<DnslinkStep, 'verdict'>,
  ): void {
    this.#links.push({ from: `/ipns/${this.path.root}`, to: link ? formatPath(link) : null, ...evidence });
    this.#lives.push(life);
    this.ttl = Math.min(this.ttl, ttl);
    if (!link) return;
    this.path = withSuffix(link, this.path.segments);
    if (link.kind === 'ipfs') return;
    if (this.#links.some(({ from }) => from === `/ipns/${link.root}`)) {
      this.#refuse('dnslink-loop', `the links of ${this.start.root} lead back to ${link.root}`);
    } else if (this.#links.length >= MOST_LINKS) {
      this.#refuse('too-many-links', `${this.start.root} leads through more than the limit of ${MOST_LINKS} names`);
    }
  }

  #refuse(code: DnslinkProblem['code'], message: string): void {
    this.#problems.push({ code, message });
    this.#end = { status: 'refused', reason: { code, message } };
  }
}
