/** Verifies what sources bring. The builder, a fail-over and `prove` each look at a proof, and check it once in all. */

import { backend } from '#crypto';
import type { BogusCode } from '../base/codes.js';
import { attempt, DnsproofError } from '../base/errors.js';
import type { Question } from '../dns/message.js';
import type { ResourceRecord } from '../dns/record.js';
import { type Evaluation, evaluate, type Request } from './evaluate.js';
import { KnownChains } from './known-chains.js';
import { AsyncSignatureMemory, SignatureMemory } from './memory.js';
import type { TrustOptions, VerifyOptions } from './options.js';
import { evaluateAsync } from './replay.js';
import { toRequest } from './request.js';
import { readInput, unreadable } from './verify.js';
import { readWireProof, type WireProof } from './wire.js';

/** A proof as a source hands it over. */
export interface Delivery {
  /** An RFC 9102 chain that nobody has vouched for. */
  readonly proof: Uint8Array;
  /** Set where the source's protocol requires every signature in the proof to be in date. */
  readonly strictTime?: boolean | undefined;
  /** The label of whoever stood between us and the zones' servers, and may be why the proof fails. */
  readonly suspect?: string | undefined;
}

/** The faults that lie in what a zone signed, or in the clock or the anchors. Any other can arise on the way. */
const NOT_THE_SOURCE: ReadonlySet<BogusCode> = new Set([
  'no-anchor',
  'weak-key',
  'unusable-key',
  'signature-expired',
  'signature-not-yet-valid',
  'bad-alias',
  'alias-loop',
  'limit-exceeded',
]);

/** All are bounded, and none changes a verdict. */
const memory = /* @__PURE__ */ new SignatureMemory({ keepsAll: true });
const chains = /* @__PURE__ */ new KnownChains(memory);
const asyncMemory = /* @__PURE__ */ new AsyncSignatureMemory();

/** For records that are not a proof yet, and so are not worth learning as a chain. */
export async function evaluateGathered(records: readonly ResourceRecord[], request: Request): Promise<Evaluation> {
  return backend.isNative ? evaluate(records, request, memory) : evaluateAsync(records, request, asyncMemory);
}

async function evaluateWire(wire: WireProof | DnsproofError, request: Request): Promise<Evaluation> {
  if (wire instanceof DnsproofError) return unreadable(wire, request);
  return backend.isNative ? chains.evaluate(wire.records, request) : evaluateGathered(wire.records, request);
}

/** `examine`, for asynchronous callers. In a browser it leaves the checks to WebCrypto. */
export async function examineAsync(proof: Uint8Array, options: VerifyOptions): Promise<Omit<Examined, 'proof'>> {
  const { wire, request } = readInput(proof, options);
  return { evaluation: await evaluateWire(wire, request), request };
}

export interface Examined {
  readonly evaluation: Evaluation;
  readonly request: Request;
  /** The bare chain, unless it is `bogus`. */
  readonly proof?: Uint8Array | undefined;
}

/** Verifies a source's proof, under the source's own rule on time. Where it fails, the source may be named. */
export async function examineFetched(question: Question, fetched: Delivery, trust: TrustOptions): Promise<Examined> {
  const request = toRequest(question, { ...trust, strictTime: trust.strictTime || fetched.strictTime });
  // A source that found no record at all lacks the first link, which says more than that the proof is empty.
  const wire = attempt(() =>
    fetched.proof.length === 0 ? { proof: fetched.proof, records: [] } : readWireProof(fetched.proof),
  );
  const evaluation = blame(await evaluateWire(wire, request), fetched.suspect);
  const proof = evaluation.status === 'bogus' || wire instanceof DnsproofError ? undefined : wire.proof;
  return { evaluation, request, proof };
}

/** Names the source in an evaluation that is bogus, if the fault could have arisen there. */
export function blame(evaluation: Evaluation, suspect: string | undefined): Evaluation {
  if (evaluation.status !== 'bogus' || NOT_THE_SOURCE.has(evaluation.cause.code)) return evaluation;
  // Keys that do not match the anchor itself point at the anchor.
  return evaluation.cause.code === 'ds-mismatch' && evaluation.links.length === 0
    ? evaluation
    : { ...evaluation, suspect };
}
