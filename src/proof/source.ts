import { Failover } from '../base/failover.js';
import type { Question } from '../dns/message.js';
import type { TrustOptions } from './options.js';

export interface FetchOptions extends TrustOptions {
  /** Where the name proves to be unsigned, asks for its unproven answer records to be added to the proof. */
  readonly includeUnsigned?: boolean | undefined;
}

export interface FetchedProof {
  /** An RFC 9102 chain that nobody has vouched for. */
  readonly proof: Uint8Array;
  /** The seconds left of the shortest TTL in it, if the source knows. */
  readonly ttl?: number | undefined;
  /** Set where the source's protocol requires every signature in the proof to be in date. */
  readonly strictTime?: boolean | undefined;
}

/** Anything that finds proofs. Nothing that it returns is trusted until it is verified. */
export interface ProofSource {
  /** Names the source in messages, as `-r` would. */
  readonly label: string;
  /** Calls may overlap. It rejects with a `network` error where it can get no proof, good or bad. */
  fetchProof(question: Question, options: FetchOptions): Promise<FetchedProof>;
  /** Releases its connections. */
  close(): Promise<void>;
}

/** Tries each source in turn until one brings a proof. A proof that then fails is final. */
export function combineSources(sources: readonly ProofSource[]): ProofSource {
  if (sources.length === 1) return sources[0]!;
  const failover = new Failover(sources);
  return {
    label: failover.label,
    fetchProof: (question, options) => failover.first((source) => source.fetchProof(question, options)),
    close: () => failover.close(),
  };
}
