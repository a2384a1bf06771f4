import { MAX_ALIAS_HOPS } from '../dns/aliases.js';

/** What one proof may hold and cost. */
export const LIMITS = {
  /** RFC 9102 gives the chain a 16-bit length. */
  proofBytes: 65_535,
  proofTextBytes: 1 << 20,
  aliasHops: MAX_ALIAS_HOPS,
  /** Above this a denial counts as unsigned (RFC 9276 section 3.2). */
  nsec3Iterations: 150,
  /** BIP 353 allows an hour after expiry. */
  graceSeconds: 3600,
  /** In the units of `Algorithm.cost`: 256 checks of P-256 or RSA, where 17 names in three zones each need 102. */
  signatureWork: 256,
  /** Honest proofs fail a check only where key tags collide. */
  failedChecks: 16,
  /** Signatures, keys and denial records that are looked at, whether or not it comes to a check. */
  candidates: 4096,
  dsDigests: 256,
  /** In SHA-1 calls: about 128 names at the most iterations allowed. */
  nsec3Hashes: 20_000,
} as const;
