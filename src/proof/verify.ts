import { type Abortable, abortable } from '../base/abortable.js';
import { attempt, DnsproofError, usageError } from '../base/errors.js';
import type { Question } from '../dns/message.js';
import { Name } from '../dns/name.js';
import { TYPE } from '../dns/types.js';
import { type Evaluation, evaluate, type Request } from './evaluate.js';
import { KnownChains } from './known-chains.js';
import type { Anchors, VerifyOptions } from './options.js';
import { bogus, Failure } from './outcome.js';
import { evaluateAsync } from './replay.js';
import { toVerdict } from './report.js';
import { checkOptions, parseProvableType, parseQuestion, toRequest } from './request.js';
import type { Verdict, VerifyResult } from './verdict.js';
import { readWireProof, type WireProof } from './wire.js';

/**
 * Verifies a binary RFC 9102 proof offline. It keeps no state. A proof that does not hold, or does not parse, is a
 * `bogus` verdict; only bad options throw. For a proof in a text form, call `decodeProof` first.
 *
 * @example
 * const verdict = verify(bytes, { name: 'example.com', type: 'TXT' });
 * if (verdict.status === 'secure') console.log(verdict.records);
 */
export function verify(proof: Uint8Array, options: VerifyOptions = {}): VerifyResult {
  const { evaluation, request } = examine(proof, options);
  return toVerdict(evaluation, request);
}

/**
 * Gives the verdict that `verify` gives, with signatures checked by WebCrypto. In a browser that is many times as fast.
 *
 * @example
 * const verdict = await verifyAsync(bytes, { name: 'example.com', type: 'TXT' });
 */
export async function verifyAsync(proof: Uint8Array, options: VerifyOptions & Abortable = {}): Promise<VerifyResult> {
  return abortable(options?.signal, async () => {
    const { wire, request } = readInput(proof, options);
    if (wire instanceof DnsproofError) return toVerdict(unreadable(wire, request), request);
    return toVerdict(await evaluateAsync(wire.records, request), request);
  });
}

/** What `createVerifier` makes. */
export interface Verifier<Result extends Verdict = Verdict> {
  /** Gives the verdict that `verify` would give. */
  verify(proof: Uint8Array, options?: VerifyOptions): Result;
}

/**
 * A verifier for many proofs. It skips the work that it has done before on the same keys, in bounded memory.
 *
 * @example
 * const verifier = createVerifier();
 * for (const { name, proof } of proofs) console.log(verifier.verify(proof, { name }).status);
 */
export function createVerifier(settings: { readonly anchors?: Anchors | undefined } = {}): Verifier<VerifyResult> {
  const { anchors: own } = checkOptions(settings);
  const chains = new KnownChains();
  return {
    verify(proof, options = {}) {
      const { name, type, at, grace, strictTime, anchors = own } = checkOptions(options);
      const { evaluation, request } = examine(proof, { name, type, at, grace, strictTime, anchors }, chains);
      return toVerdict(evaluation, request);
    },
  };
}

/** What lies behind a verdict: the links relied on, as bytes. */
export function examine(
  proof: Uint8Array,
  options: VerifyOptions,
  chains?: KnownChains,
): { evaluation: Evaluation; request: Request } {
  const { wire, request } = readInput(proof, options);
  if (wire instanceof DnsproofError) return { evaluation: unreadable(wire, request), request };
  return { evaluation: chains?.evaluate(wire.records, request) ?? evaluate(wire.records, request), request };
}

/** Reads a caller's proof and options. Only the options can make it throw. */
export function readInput(
  proof: Uint8Array,
  options: VerifyOptions,
): { wire: WireProof | DnsproofError; request: Request } {
  if (!(proof instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a proof must be a Uint8Array; decodeProof reads hex, base64 and zone text');
  }
  checkOptions(options);
  const wire = attempt(() => readWireProof(proof));
  return { wire, request: toRequest(subject(options, wire instanceof DnsproofError ? undefined : wire.name), options) };
}

/** Bytes that did not parse are a proof that does not hold. */
export function unreadable(error: DnsproofError, request: Request): Evaluation {
  const code = error.code === 'proof-too-large' ? 'limit-exceeded' : 'malformed-proof';
  const question = { name: request.name ?? Name.ROOT, type: request.type ?? TYPE.ANY };
  return { ...bogus(new Failure(code, question, error.message)), hops: [] };
}

/** The caller's question comes before the one that a BIP 353 proof names for itself. */
function subject({ name, type }: VerifyOptions, ownName: Name | undefined): Question | { type?: number | undefined } {
  if (name !== undefined) return parseQuestion(name, type);
  const code = type === undefined ? undefined : parseProvableType(type);
  return ownName ? { name: ownName, type: code ?? TYPE.TXT } : { type: code };
}
