import { abortable } from '../base/abortable.js';
import { usageError } from '../base/errors.js';
import type { Question } from '../dns/message.js';
import type { Resolver } from '../dns/resolver.js';
import { builderOver, createProofBuilder } from './build/index.js';
import { blame, examineFetched } from './fetched.js';
import { toVerdict } from './report.js';
import { parseQuestion } from './request.js';
import {
  type CombineOptions,
  type FetchedProof,
  type FetchOptions,
  firstThatHolds,
  type ProofSource,
  publicSource,
} from './source.js';
import { brokenStep } from './validating/reply.js';
import type { Verdict, VerifyResult } from './verdict.js';

export interface ProveOptions extends Omit<FetchOptions, 'includeReceived' | 'includeReply'> {
  /** A mnemonic, `TYPE123` or a number. The default is TXT. */
  readonly type?: string | number | undefined;
  /** Where to ask. It is left open. */
  readonly source: ProofSource | Resolver;
}

/** A verdict, and the proof behind it. */
export interface Proven<Result extends Verdict = Verdict> {
  readonly verdict: Result;
  /** The bare RFC 9102 chain. There is none for a `bogus` verdict. */
  readonly proof: Uint8Array | undefined;
  /** For how many seconds this may be cached: `maxCacheTtl`, less the time that the source had already held it. */
  readonly ttl: number;
}

/**
 * Gets a proof of a name's records, of their absence, or that the name is unsigned, and verifies it.
 * It rejects with a `network` error where the source fails.
 *
 * @example
 * const source = createResolver('https://dns.example/dns-query'); // from 'dnsproof/transport'
 * const { verdict, proof } = await prove('example.com', { type: 'TXT', source });
 * await source.close();
 */
export async function prove(name: string, options: ProveOptions): Promise<Proven<VerifyResult>> {
  return proveQuestion(parseQuestion(name, options?.type), options);
}

export type QuestionOptions = Omit<ProveOptions, 'type'> & Pick<FetchOptions, 'includeReply'>;
export type ProvenQuestion = Proven<VerifyResult> & Pick<FetchedProof, 'reply'>;

/** `prove`, for a question that is already parsed. With `includeReply`, it is bogus if any part of the reply is. */
export async function proveQuestion(question: Question, options: QuestionOptions): Promise<ProvenQuestion> {
  return abortable(options?.signal, async () => {
    const source = sharedSource(options?.source);
    const { anchors, at, grace, strictTime, includeUnsigned, includeReply } = options;
    const trust = { anchors, at, grace, strictTime };
    const fetched = await source.fetchProof(question, {
      ...trust,
      includeUnsigned,
      includeReply,
      signal: options.signal,
    });
    const { evaluation, request, proof } = await examineFetched(question, fetched, trust);
    const { reply } = fetched;
    const broken = reply && evaluation.status !== 'bogus' && brokenStep(reply);
    const verdict = toVerdict(broken ? blame({ ...broken.outcome, hops: [] }, fetched.suspect) : evaluation, request);
    const ttl = Math.min(verdict.maxCacheTtl, fetched.ttl ?? Infinity);
    return { verdict, proof: broken ? undefined : proof, ttl, ...(reply && { reply }) };
  });
}

/** One builder for each resolver that callers pass bare, for as long as they hold the resolver. */
const builders = /* @__PURE__ */ new WeakMap<object, ProofSource>();

/** `toProofSource`, where every call with one resolver shares the keys that the others have fetched. */
export function sharedSource(source: ProofSource | Resolver): ProofSource {
  if (!isBareResolver(source)) return toProofSource(source);
  if (!builders.has(source)) builders.set(source, builderOver(source, true));
  return builders.get(source)!;
}

function isBareResolver(source: ProofSource | Resolver): source is Resolver {
  return typeof source === 'object' && source !== null && 'query' in source && !('fetchProof' in source);
}

/** A resolver gets a new builder, which starts with nothing kept. */
export function toProofSource(source: ProofSource | Resolver): ProofSource {
  if (isBareResolver(source)) return createProofBuilder(source);
  if (typeof source === 'object' && source !== null && 'fetchProof' in source) return source;
  throw usageError('bad-argument', '`source` must be a resolver or a proof source');
}

/**
 * A source that answers every question with one saved proof, so that any look-up can run offline.
 *
 * @example
 * const { verdict } = await prove('example.com', { source: savedProof(bytes) });
 */
export function savedProof(proof: Uint8Array): ProofSource {
  if (!(proof instanceof Uint8Array))
    throw usageError('bad-argument', 'a saved proof must be a Uint8Array; see decodeProof');
  return publicSource<ProofSource>({
    label: 'the saved proof',
    fetchProof: async () => ({ proof }),
    close: async () => {},
  });
}

/**
 * Tries each source in turn until one brings a proof that holds. If none does, the result is the most telling of the
 * chains that failed, or with no chain at all, one error that has every source's. Every proof is verified, so asking
 * again costs nothing in safety.
 *
 * @example
 * const source = combineSources([createProofClient(url), resolver]);
 */
export function combineSources(sources: readonly (ProofSource | Resolver)[], options?: CombineOptions): ProofSource {
  if (!Array.isArray(sources))
    throw usageError('bad-argument', '`sources` must be a list of resolvers and proof sources');
  const all = sources.map(sharedSource);
  return all.length === 1 ? all[0]! : publicSource(firstThatHolds(all, options));
}
