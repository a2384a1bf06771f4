/** Follows DNSLink entries and IPNS records from a domain to a CID, and collects the evidence for each link. */

import { fromHex, toLatin1 } from '../../base/bytes.js';
import type { OpenCode } from '../../base/codes.js';
import { followAliases, MAX_ALIAS_HOPS } from '../../dns/aliases.js';
import { Name } from '../../dns/name.js';
import { encodeRecords, type ResourceRecord, readTarget } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { LIMITS } from '../../proof/limits.js';
import { type Proven, proveQuestion } from '../../proof/prove.js';
import type { Verdict } from '../../proof/verdict.js';
import { readWireProof } from '../../proof/wire.js';
import { selectEntry } from './entries.js';
import { type ContentPath, formatPath, withSuffix } from './path.js';
import type { DnslinkOptions, DnslinkProblem, DnslinkResult, DnslinkStep } from './types.js';

/** The most names that are followed for one path, counting domains and IPNS keys together. Kubo has the same limit. */
const MAX_LINKS = 32;

type Validity = Pick<Verdict, 'validFrom' | 'validUntil' | 'maxCacheTtl'>;

/** The state of resolving one name: the links that have been followed so far, their proofs, and any failure. */
export class Resolution {
  readonly start: ContentPath | undefined;
  /** The path that the links so far lead to. */
  path: ContentPath | undefined;
  /** For how many seconds the links may be cached, less the time that the source had already held them. */
  ttl = Infinity;
  readonly proofs: Uint8Array[] = [];
  readonly #links: DnslinkStep[] = [];
  readonly #problems: DnslinkProblem[] = [];
  readonly #validities: Validity[] = [];
  #unsigned: Verdict['reason'];
  #end: Pick<DnslinkResult, 'status' | 'reason'> | undefined;

  constructor(start: ContentPath | undefined) {
    this.start = this.path = start;
  }

  /** Whether a link has failed. */
  get hasFailed(): boolean {
    return this.#end !== undefined;
  }

  /** Whether a link came from a name that DNSSEC does not cover, which only `allowUnsigned` permits. */
  get isUnsigned(): boolean {
    return this.#unsigned !== undefined;
  }

  /** Whether the resolution ended at a name that has no DNSLink, whether or not that absence is proven. */
  get isAbsent(): boolean {
    return this.#end?.status === 'nxdomain' || this.#end?.status === 'nodata';
  }

  /** Whether another name may be followed. If the limit on links has been reached, this fails the resolution. */
  mayContinue(): boolean {
    if (!this.#end && this.#links.length >= MAX_LINKS) {
      this.#refuse('too-many-links', `${this.start?.root} leads through more than the limit of ${MAX_LINKS} names`);
    }
    return !this.#end;
  }

  fail(status: DnslinkResult['status'], { code, message }: { code: OpenCode; message: string }): void {
    this.#end = { status, reason: { code, message } };
  }

  async followDomains(options: DnslinkOptions): Promise<void> {
    while (this.path?.kind === 'domain' && this.mayContinue()) this.addTxt(await lookUpTxt(this.path.name, options));
  }

  /** Follows one link, given the TXT set of the domain in `path`. */
  addTxt({ parts, rdatas }: TxtSet): void {
    for (const { verdict, proof, ttl } of parts) {
      if (proof) this.proofs.push(proof);
      this.#addValidity(verdict, ttl);
    }
    const [first, last] = [parts[0]!.verdict, parts.at(-1)!.verdict];
    if (first.status === 'insecure' && (rdatas || parts.length > 1)) this.#unsigned ??= first.reason;
    this.#step(rdatas ? this.#select(rdatas, first) : this.#stopAt(last), { verdict: first });
  }

  /** Records a problem that does not change the outcome. */
  addProblem(problem: DnslinkProblem): void {
    this.#problems.push(problem);
  }

  /** Follows one link, given the verified IPNS record of the key in `path`. */
  addRecord({ value, validUntil, ttl }: { value: ContentPath; validUntil: string; ttl: number }): void {
    this.#addValidity({ validFrom: null, validUntil, maxCacheTtl: ttl }, ttl);
    this.#step(value, {});
  }

  get result(): DnslinkResult {
    const { status: found = 'secure', reason = this.#unsigned } = this.#end ?? {};
    // Once an unsigned link has been followed, neither the path nor the absence of one is proven.
    const status = this.isUnsigned && (found === 'secure' || this.isAbsent) ? 'insecure' : found;
    const validities = status === 'bogus' ? [] : this.#validities;
    const times = (key: 'validFrom' | 'validUntil'): string[] =>
      validities.flatMap((validity) => validity[key] ?? []).sort();
    return {
      status,
      domain: this.start?.root ?? null,
      path: this.#end || !this.path ? null : formatPath(this.path),
      links: [...this.#links],
      problems: [...this.#problems],
      validFrom: times('validFrom').at(-1) ?? null,
      validUntil: times('validUntil')[0] ?? null,
      maxCacheTtl: validities.length > 0 ? Math.min(...validities.map(({ maxCacheTtl }) => maxCacheTtl)) : 0,
      ...(reason && { reason }),
    };
  }

  /** All the links' proofs merged into one, without the records near the root that they have in common. */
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

  #addValidity(validity: Validity, ttl: number): void {
    this.#validities.push(validity);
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

interface TxtSet {
  /** The name's own proof, and then one for the target of each unsigned alias. */
  readonly parts: readonly Proven[];
  /** The RDATA of the TXT records. It is undefined if the last verdict gives no records that may be used. */
  readonly rdatas: readonly Uint8Array[] | undefined;
}

/** Proves a name's TXT set. With `allowUnsigned`, a set that is proven to be unsigned is returned as it came. */
export async function lookUpTxt(name: Name, { allowUnsigned, ...options }: DnslinkOptions): Promise<TxtSet> {
  const includeUnsigned = allowUnsigned === true;
  const parts: Proven[] = [];
  for (let owner = name; parts.length <= MAX_ALIAS_HOPS; ) {
    const part = await proveQuestion({ name: owner, type: TYPE.TXT }, { ...options, includeUnsigned });
    const { verdict, proof } = part;
    if (verdict.status !== 'insecure' || !includeUnsigned)
      return { parts: [...parts, part], rdatas: rdatasOf(verdict) };

    // Unsigned records are read only from the name at which the proven aliases end. Any for earlier names are forged.
    const unsigned = verdict.aliases.length > 0 ? Name.fromText(verdict.aliases.at(-1)!.target) : owner;
    const { aliases, answers } = followAliases(readWireProof(proof!).records, { name: unsigned, type: TYPE.TXT });
    const [alias] = aliases;
    parts.push(
      withinTtl(
        part,
        (alias ? [alias] : answers).map(({ ttl }) => Math.max(ttl | 0, 0)),
      ),
    );
    if (!alias) return { parts, rdatas: answers.map(({ rdata }) => rdata) };
    // The alias may lead back into a signed zone, whose signatures must then hold (RFC 4035 section 4.3).
    owner = readTarget(alias.rdata);
  }
  return { parts, rdatas: [] };
}

export function rdatasOf({ status, records }: Verdict): Uint8Array[] | undefined {
  return status === 'secure' ? records.map(({ rdata }) => fromHex(rdata)!) : undefined;
}

/** Caps a proof's lifetime at the TTLs of unsigned records, which its verdict does not take into account. */
function withinTtl({ verdict, proof, ttl }: Proven, ttls: readonly number[]): Proven {
  const maxCacheTtl = Math.min(verdict.maxCacheTtl, ...ttls);
  return { verdict: { ...verdict, maxCacheTtl }, proof, ttl: Math.min(ttl, maxCacheTtl) };
}
