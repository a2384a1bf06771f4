import { attempt, DnsproofError, usageError } from '../base/errors.js';
import type { Question } from '../dns/message.js';
import { Name } from '../dns/name.js';
import { TYPE } from '../dns/types.js';
import { type Evaluation, evaluate, type Request } from './evaluate.js';
import { SignatureMemory } from './memory.js';
import type { Anchors, VerifyOptions } from './options.js';
import { bogus, Failure } from './outcome.js';
import { toVerdict } from './report.js';
import { parseProvableType, parseQuestion, toRequest } from './request.js';
import type { Verdict } from './verdict.js';
import { readWireProof } from './wire.js';

/**
 * Verifies a binary RFC 9102 proof offline. It keeps no state. A proof that does not hold, or does not parse, is a
 * `bogus` verdict; only bad options throw. For a proof in a text form, call `decodeProof` first.
 *
 * @example
 * const verdict = verify(bytes, { name: 'example.com', type: 'TXT' });
 * if (verdict.status === 'secure') console.log(verdict.records);
 */
export function verify(proof: Uint8Array, options: VerifyOptions = {}): Verdict {
  const { evaluation, request } = examine(proof, options);
  return toVerdict(evaluation, request);
}

export interface Verifier {
  /** Gives the verdict that `verify` would give. */
  verify(proof: Uint8Array, options?: VerifyOptions): Verdict;
}

/**
 * A verifier for many proofs. It skips the signature checks that it has done before, in bounded memory.
 *
 * @example
 * const verifier = createVerifier();
 * for (const { name, proof } of proofs) console.log(verifier.verify(proof, { name }).status);
 */
export function createVerifier({ anchors }: { readonly anchors?: Anchors | undefined } = {}): Verifier {
  const memory = new SignatureMemory();
  return {
    verify(proof, options = {}) {
      const { evaluation, request } = examine(proof, { ...options, anchors: options.anchors ?? anchors }, memory);
      return toVerdict(evaluation, request);
    },
  };
}

/** What lies behind a verdict: the links relied on, as bytes. */
export function examine(
  proof: Uint8Array,
  options: VerifyOptions,
  memory?: SignatureMemory,
): { evaluation: Evaluation; request: Request } {
  if (!(proof instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a proof must be a Uint8Array; decodeProof reads hex, base64 and zone text');
  }
  if (typeof options !== 'object' || options === null)
    throw usageError('bad-argument', 'the options must be an object');
  const wire = attempt(() => readWireProof(proof));
  const request = toRequest(subject(options, wire instanceof DnsproofError ? undefined : wire.name), options);
  if (!(wire instanceof DnsproofError)) return { evaluation: evaluate(wire.records, request, memory), request };

  const code = wire.code === 'proof-too-large' ? 'limit-exceeded' : 'malformed-proof';
  const failure = new Failure(code, { name: request.name ?? Name.ROOT, type: request.type ?? TYPE.ANY }, wire.message);
  return { evaluation: { ...bogus(failure), hops: [] }, request };
}

/** The caller's question comes before the one that a BIP 353 proof names for itself. */
function subject({ name, type }: VerifyOptions, ownName: Name | undefined): Question | { type?: number | undefined } {
  if (name !== undefined) return parseQuestion(name, type);
  const code = type === undefined ? undefined : parseProvableType(type);
  return ownName ? { name: ownName, type: code ?? TYPE.TXT } : { type: code };
}
