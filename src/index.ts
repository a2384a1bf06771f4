/** The proof library. It does no I/O of its own, and runs in browsers. */
import './base/text-encoder.js';

export type { BogusCode, ErrorCode, InsecureCode } from './base/codes.js';
export { DnsproofError, type ErrorKind } from './base/errors.js';
export type { RecordFields, SvcParams } from './dns/fields.js';
export type { Resolver } from './dns/resolver.js';
export {
  type InspectedKey,
  type InspectedSet,
  type InspectedSignature,
  type InspectedZone,
  type Inspection,
  inspect,
  inspectName,
} from './inspect/inspect.js';
export { formatSvg } from './inspect/svg.js';
export { parseAnchors } from './proof/anchors.js';
export { createProofBuilder } from './proof/build/index.js';
export { type DecodedProof, decodeProof, encodeProof, type ProofFormat } from './proof/encodings.js';
export type { Anchors, TrustOptions, VerifyOptions } from './proof/options.js';
export { combineSources, type Proven, type ProveOptions, prove, savedProof } from './proof/prove.js';
export type { CombineOptions, FetchedProof, FetchOptions, ProofSource } from './proof/source.js';
export { createValidatingResolver, type ValidatingOptions } from './proof/validating/resolver.js';
export type { Alias, DecodedRecord, ProvenRecord, Reason, Status, Verdict, VerifyResult } from './proof/verdict.js';
export { createVerifier, type Verifier, verify, verifyAsync } from './proof/verify.js';
