/** A proof laid out for people: its sets by zone, with what the verifier made of each. It decides nothing. */

import { abortable } from '../base/abortable.js';
import { equalBytes } from '../base/bytes.js';
import type { BogusCode } from '../base/codes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import { rsaBits } from '../crypto/algorithms.js';
import { algorithmName, KEY_FLAG, type Rrsig, readDnskey, serialTime } from '../dns/dnssec.js';
import { formatQuestion, type Question, questionKey } from '../dns/message.js';
import { Name } from '../dns/name.js';
import { formatRdata } from '../dns/text/format.js';
import { TYPE, typeName } from '../dns/types.js';
import type { Evaluation, Request } from '../proof/evaluate.js';
import { examineFetched } from '../proof/fetched.js';
import type { VerifyOptions } from '../proof/options.js';
import { Failure, type Link } from '../proof/outcome.js';
import { type ProveOptions, sharedSource } from '../proof/prove.js';
import { toVerdict } from '../proof/report.js';
import { parseQuestion } from '../proof/request.js';
import { RecordPool, type RRset } from '../proof/rrset.js';
import type { Judgement, Verdict } from '../proof/verdict.js';
import { examine } from '../proof/verify.js';
import { readWireProof } from '../proof/wire.js';

export interface InspectedKey {
  readonly keyTag: number;
  readonly role: 'KSK' | 'ZSK' | 'revoked' | 'not a zone key';
  readonly algorithm: string;
  /** For RSA. */
  readonly bits?: number | undefined;
}

export interface InspectedSignature {
  readonly keyTag: number;
  readonly algorithm: string;
  readonly signer: string;
  readonly validFrom: string;
  readonly validUntil: string;
  /** Whether this is the one that proves the set. */
  readonly relied: boolean;
}

export interface InspectedSet {
  readonly name: string;
  readonly type: string;
  /** An `unchecked` set has no bearing on the question, or lies beyond the break. Nothing vouches for it. */
  readonly state: 'proven' | 'broken' | 'missing' | 'unchecked';
  /** RDATA as zone-file text. */
  readonly records: readonly string[];
  /** For a DNSKEY set. */
  readonly keys: readonly InspectedKey[];
  readonly signatures: readonly InspectedSignature[];
}

export interface InspectedZone {
  readonly name: string;
  readonly anchored: boolean;
  readonly sets: readonly InspectedSet[];
  readonly children: readonly InspectedZone[];
}

export interface Inspection<Result extends Judgement = Verdict> {
  readonly verdict: Result;
  /** The time at which the proof was checked. */
  readonly at: string;
  readonly zones: readonly InspectedZone[];
}

interface Draft extends InspectedZone {
  readonly sets: InspectedSet[];
  readonly children: Draft[];
}

/**
 * Verifies a proof as `verify` does, and lays out its chain as a tree of zones. Only the `verdict` is proven.
 *
 * @example
 * const inspection = inspect(proof, { name: 'example.com' });
 * console.log(inspection.verdict.status, inspection.zones);
 */
export function inspect(proof: Uint8Array, options: VerifyOptions = {}): Inspection {
  const { evaluation, request } = examine(proof, options);
  return layOut(proof, evaluation, request);
}

/**
 * Asks a source about a name as `prove` does, and lays out the chain that it gives. A broken chain is laid out too,
 * with the link at which it breaks marked. It rejects with a `network` error where the source fails.
 *
 * @example
 * const inspection = await inspectName('example.com', { type: 'A', source });
 * await writeFile('chain.svg', formatSvg(inspection));
 */
export async function inspectName(name: string, options: Omit<ProveOptions, 'includeUnsigned'>): Promise<Inspection> {
  return abortable(options?.signal, async () => {
    const question = parseQuestion(name, options?.type);
    const { source, type: _, ...trust } = options ?? {};
    const fetched = await sharedSource(source).fetchProof(question, trust);
    const { evaluation, request } = await examineFetched(question, fetched, trust);
    return layOut(fetched.proof, explainGap(evaluation), request);
  });
}

/**
 * Where a piece of the chain is missing, the verifier advises getting a complete proof. After a look-up, the piece is
 * missing because it was not served, so the message says that instead.
 */
function explainGap(evaluation: Evaluation): Evaluation {
  if (evaluation.status !== 'bogus') return evaluation;
  const { cause } = evaluation;
  const gaps: Partial<Record<BogusCode, string>> = {
    'missing-dnskey': `a DS or an anchor says that ${cause.name} is signed, but no DNSKEY set was served for it; sign the zone, or have the DS removed`,
    'missing-signature': `${formatQuestion(cause)} was served with no signature, though its zone is signed`,
    'missing-ds': `${cause.name} signs as a zone of its own, but its parent gave neither a DS set for it nor proof of an unsigned delegation`,
  };
  const message = gaps[cause.code];
  return message ? { ...evaluation, cause: new Failure(cause.code, cause, message) } : evaluation;
}

function layOut(proof: Uint8Array, evaluation: Evaluation, request: Request): Inspection {
  const wire = attempt(() => readWireProof(proof));
  const sets = new RecordPool(wire instanceof DnsproofError ? [] : wire.records).sets();
  const broken = evaluation.status === 'bogus' ? evaluation.cause : undefined;
  if (broken && sets.length > 0 && !sets.some((set) => same(set, broken))) {
    sets.push({ name: broken.name, type: broken.type, rdatas: [], signatures: [] });
  }

  const apexes = new Map(sets.flatMap(apexesNamedBy).map((apex) => [apex.key, apex]));
  const anchored = new Set(request.anchors.map(({ name }) => name.key));
  const roots: Draft[] = [];
  const drafts = new Map<string, Draft>();
  const nearestApex = (name: Name): Name | undefined =>
    apexes.get(name.key) ?? (name.labelCount > 0 ? nearestApex(name.parent()) : undefined);
  const draftOf = (apex: Name): Draft => {
    const known = drafts.get(apex.key);
    if (known) return known;
    const draft = { name: String(apex), anchored: anchored.has(apex.key), sets: [], children: [] };
    const parent = apex.labelCount > 0 ? nearestApex(apex.parent()) : undefined;
    (parent ? draftOf(parent).children : roots).push(draft);
    drafts.set(apex.key, draft);
    return draft;
  };

  for (const set of sets.sort((a, b) => rank(a) - rank(b))) {
    const link = linkOf(set, evaluation);
    const holder = link?.signature.signer ?? signerOf(set) ?? (set.type === TYPE.DS ? set.name.parent() : set.name);
    const isBroken = broken !== undefined && same(set, broken);
    draftOf(nearestApex(holder) ?? Name.ROOT).sets.push({
      name: String(set.name),
      type: typeName(set.type),
      state: set.rdatas.length === 0 ? 'missing' : isBroken ? 'broken' : link ? 'proven' : 'unchecked',
      records: set.rdatas.map((rdata) => formatRdata(set.type, rdata)),
      keys: set.type === TYPE.DNSKEY ? set.rdatas.filter((rdata) => rdata.length >= 4).map(describeKey) : [],
      signatures: set.signatures.map((signature) => describeSignature(signature, link, request.now)),
    });
  }
  return { verdict: toVerdict(evaluation, request), at: formatTime(request.now), zones: roots };
}

const same = (a: Question, b: Question): boolean => questionKey(a) === questionKey(b);

/** Keys first and delegations last, so that a zone reads in the order in which trust flows through it. */
function rank({ type }: RRset): number {
  return type === TYPE.DNSKEY ? 0 : type === TYPE.DS ? 3 : type === TYPE.NSEC || type === TYPE.NSEC3 ? 2 : 1;
}

function signerOf(set: RRset): Name | undefined {
  return set.signatures.find(({ signer }) =>
    set.type === TYPE.DS ? set.name.isBelow(signer) : set.name.isWithin(signer),
  )?.signer;
}

function apexesNamedBy(set: RRset): Name[] {
  const signer = signerOf(set);
  return set.type === TYPE.DNSKEY ? [set.name] : signer ? [signer] : [];
}

function linkOf(set: RRset, { links }: Evaluation): Link | undefined {
  return links.find(
    (link) => same(link.set, set) && equalBytes(link.set.rdatas[0]!, set.rdatas[0] ?? new Uint8Array()),
  );
}

function describeKey(rdata: Uint8Array): InspectedKey {
  const { keyTag, flags, algorithm, publicKey } = readDnskey(rdata);
  const role = !(flags & KEY_FLAG.ZONE)
    ? 'not a zone key'
    : flags & KEY_FLAG.REVOKE
      ? 'revoked'
      : flags & KEY_FLAG.SEP
        ? 'KSK'
        : 'ZSK';
  return {
    keyTag,
    role,
    algorithm: algorithmName(algorithm),
    bits: rsaBits(algorithm, publicKey),
  };
}

function describeSignature(signature: Rrsig, link: Link | undefined, now: number): InspectedSignature {
  return {
    keyTag: signature.keyTag,
    algorithm: algorithmName(signature.algorithm),
    signer: String(signature.signer),
    validFrom: formatTime(serialTime(signature.inception, now)),
    validUntil: formatTime(serialTime(signature.expiration, now)),
    relied: link !== undefined && equalBytes(link.signature.rdata, signature.rdata),
  };
}
