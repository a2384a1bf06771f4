import { toLatin1 } from '../../base/bytes.js';
import { encodeRecords, type ResourceRecord } from '../../dns/record.js';
import { LIMITS } from '../../proof/limits.js';
import type { Verdict } from '../../proof/verdict.js';
import { readWireProof } from '../../proof/wire.js';
import { type DnslinkProblem, selectEntry } from './entries.js';
import { lookUpTxt, type TxtSet } from './look-up.js';
import { type ContentPath, formatPath, withSuffix } from './path.js';
import type { DnslinkOptions, DnslinkResult, DnslinkStep } from './result.js';

/** Names followed for one path, domains and IPNS keys together. Kubo has the same limit. */
const MAX_LINKS = 32;

type Life = Pick<Verdict, 'validFrom' | 'validUntil' | 'maxCacheTtl'>;

/** The way from a domain towards content, one proven link at a time. */
export class Trail {
  readonly start: ContentPath | undefined;
  /** Where the links so far lead. */
  path: ContentPath | undefined;
  /** For how many seconds the links may be cached, less the time that the source had already held them. */
  ttl = Infinity;
  readonly proofs: Uint8Array[] = [];
  readonly #links: DnslinkStep[] = [];
  readonly #problems: DnslinkProblem[] = [];
  readonly #lives: Life[] = [];
  #unsigned: Verdict['reason'];
  #end: Pick<DnslinkResult, 'status' | 'reason'> | undefined;

  constructor(start: ContentPath | undefined) {
    this.start = this.path = start;
  }

  /** Whether a link has failed. */
  get isBroken(): boolean {
    return this.#end !== undefined;
  }

  /** Whether it went on through a name that DNSSEC does not cover, as `allowUnsigned` lets it. */
  get isUnsigned(): boolean {
    return this.#unsigned !== undefined;
  }

  /** Whether it ended at a name that has no DNSLink, proven or not. */
  get isAbsent(): boolean {
    return this.#end?.status === 'nxdomain' || this.#end?.status === 'nodata';
  }

  /** Whether another name may be followed. At the limit, it breaks the trail. */
  mayGoOn(): boolean {
    if (!this.#end && this.#links.length >= MAX_LINKS) {
      this.#refuse('too-many-links', `${this.start?.root} leads through more than the limit of ${MAX_LINKS} names`);
    }
    return !this.#end;
  }

  fail(status: DnslinkResult['status'], { code, message }: { code: string; message: string }): void {
    this.#end = { status, reason: { code, message } };
  }

  async followDomains(options: DnslinkOptions): Promise<void> {
    while (this.path?.kind === 'domain' && this.mayGoOn()) this.addTxt(await lookUpTxt(this.path.name, options));
  }

  /** Takes the TXT set of the domain that `path` is at. */
  addTxt({ parts, rdatas }: TxtSet): void {
    for (const { verdict, proof, ttl } of parts) {
      if (proof) this.proofs.push(proof);
      this.#addLife(verdict, ttl);
    }
    const [first, last] = [parts[0]!.verdict, parts.at(-1)!.verdict];
    if (first.status === 'insecure' && (rdatas || parts.length > 1)) this.#unsigned ??= first.reason;
    this.#step(rdatas ? this.#select(rdatas, first) : this.#stopAt(last), { verdict: first });
  }

  /** Notes something that changes no outcome. */
  addProblem(problem: DnslinkProblem): void {
    this.#problems.push(problem);
  }

  /** Takes the verified record of the IPNS key that `path` is at. */
  addRecord({ value, validUntil, ttl }: { value: ContentPath; validUntil: string; ttl: number }): void {
    this.#addLife({ validFrom: null, validUntil, maxCacheTtl: ttl }, ttl);
    this.#step(value, {});
  }

  get result(): DnslinkResult {
    const { status: found = 'secure', reason = this.#unsigned } = this.#end ?? {};
    // Past an unsigned link nothing is proven: neither a path, nor that there is none.
    const status = this.isUnsigned && (found === 'secure' || this.isAbsent) ? 'insecure' : found;
    const lives = status === 'bogus' ? [] : this.#lives;
    const times = (key: 'validFrom' | 'validUntil'): string[] => lives.flatMap((life) => life[key] ?? []).sort();
    return {
      status,
      domain: this.start?.root ?? null,
      path: this.#end || !this.path ? null : formatPath(this.path),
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
    if (this.#end?.status === 'bogus' || this.proofs.length === 0) return undefined;
    const records = new Map<string, ResourceRecord>();
    for (const record of this.proofs.flatMap((proof) => readWireProof(proof).records)) {
      records.set(`${record.name.key} ${record.type} ${toLatin1(record.rdata)}`, record);
    }
    const proof = encodeRecords(records.values());
    return proof.length <= LIMITS.proofBytes ? proof : undefined;
  }

  #select(rdatas: readonly Uint8Array[], { name }: Verdict): ContentPath | undefined {
    const { status, link, problems } = selectEntry(rdatas);
    for (const { code, message } of problems) this.addProblem({ code, message: `${name}: ${message}` });
    if (!link) this.fail(status, this.#problems.at(-1)!);
    return link;
  }

  #stopAt({ status, reason, name }: Verdict): undefined {
    if (reason) this.#end = { status, reason };
    else {
      const message = `${name} ${status === 'nxdomain' ? 'does not exist' : 'has no TXT record'}`;
      this.addProblem({ code: 'no-dnslink', message });
      // A proven absence has no `reason`, as in a verdict.
      this.#end = this.isUnsigned ? { status, reason: this.#problems.at(-1)! } : { status };
    }
  }

  #addLife(life: Life, ttl: number): void {
    this.#lives.push(life);
    this.ttl = Math.min(this.ttl, ttl);
  }

  #step(link: ContentPath | undefined, evidence: Pick<DnslinkStep, 'verdict'>): void {
    const { root, segments } = this.path!;
    this.#links.push({ from: `/ipns/${root}`, to: link ? formatPath(link) : null, ...evidence });
    if (!link) return;
    this.path = withSuffix(link, segments);
    if (link.kind !== 'ipfs' && this.#links.some(({ from }) => from === `/ipns/${link.root}`)) {
      this.#refuse('dnslink-loop', `the links of ${this.start?.root} lead back to ${link.root}`);
    }
  }

  #refuse(code: DnslinkProblem['code'], message: string): void {
    this.addProblem({ code, message });
    this.fail('refused', { code, message });
  }
}
