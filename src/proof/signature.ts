/** Whether a key's signature proves a set (RFC 4035 section 5.3). */

import { scratchBytes } from '../base/bytes.js';
import type { BogusCode } from '../base/codes.js';
import { countOf } from '../base/text.js';
import { formatDuration, formatTime } from '../base/time.js';
import { Writer } from '../base/writer.js';
import { ALGORITHMS, isWellFormed } from '../crypto/algorithms.js';
import { algorithmName, type Dnskey, KEY_FLAG, type Rrsig, serialTime } from '../dns/dnssec.js';
import { formatQuestion, type Question } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import { CLASS_IN, TYPE } from '../dns/types.js';
import type { Budget } from './budget.js';
import type { SignatureChecker } from './memory.js';
import { Failure, type Link } from './outcome.js';
import type { RRset } from './rrset.js';

export interface Clock {
  /** Unix seconds. */
  readonly now: number;
  /** The seconds for which an expired signature still counts. */
  readonly grace: number;
}

export interface CheckContext extends Clock {
  readonly budget: Budget;
  readonly memory: SignatureChecker;
}

/** A zone's name and the keys that may sign for it. */
export interface Signer {
  readonly name: Name;
  readonly keys: readonly Dnskey[];
}

/** From the least telling to the most. Of several signatures that fail, the one that came furthest is reported. */
const STAGES: readonly BogusCode[] = [
  'wrong-signer',
  'missing-ds',
  'unsupported-algorithm',
  'wrong-labels',
  'unknown-key',
  'unusable-key',
  'weak-key',
  'signature-not-yet-valid',
  'signature-expired',
  'bad-signature',
];

/** Whether a signature in the zone's own name was tried and failed. The stages before are about other signers. */
export function isOwnSignatureFault({ code }: Failure): boolean {
  return STAGES.indexOf(code) > STAGES.indexOf('missing-ds');
}

/** The types that many proofs share, and whose signatures are therefore worth remembering. */
const SHARED_TYPES = new Set([TYPE.DNSKEY, TYPE.DS, TYPE.NSEC, TYPE.NSEC3, TYPE.SOA, TYPE.CNAME, TYPE.DNAME]);

/** One good signature proves a set (RFC 6840 section 5.4). The link may be a wildcard's: see `wildcardParent`. */
export function authenticate(set: RRset, signer: Signer, context: CheckContext): Link | Failure {
  let furthest: Failure | undefined;
  for (const signature of set.signatures) {
    context.budget.spend('candidates', 1, set);
    const result = checkSignature(set, signature, signer, context);
    if (!(result instanceof Failure)) return result;
    if (!furthest || STAGES.indexOf(result.code) > STAGES.indexOf(furthest.code)) furthest = result;
  }
  return (
    furthest ??
    new Failure('missing-signature', set, `${formatQuestion(set)} has no signature; the proof needs its RRSIG`)
  );
}

/** RFC 4035 section 5.3.1 */
export function checkSignature(set: RRset, signature: Rrsig, signer: Signer, context: CheckContext): Link | Failure {
  const fail = (code: BogusCode, cause: string): Failure =>
    new Failure(code, set, `${describe(set, signature)} ${cause}`);

  if (!signature.signer.equals(signer.name) || !set.name.isWithin(signer.name)) {
    const claimed = signature.signer;
    const couldSign = set.type === TYPE.DS ? set.name.isBelow(claimed) : set.name.isWithin(claimed);
    if (couldSign && claimed.isBelow(signer.name)) return missingDs(claimed);
    return fail('wrong-signer', `is from ${claimed}, but only ${signer.name} may sign that set`);
  }
  const algorithm = ALGORITHMS.get(signature.algorithm);
  if (!algorithm) {
    return fail('unsupported-algorithm', `uses ${algorithmName(signature.algorithm)}, which is never relied on`);
  }
  if (signature.labels > set.name.labelCount || signature.labels < signer.name.labelCount) {
    return fail(
      'wrong-labels',
      `counts ${countOf(signature.labels, 'label')}, which fits neither the name nor a wildcard in its zone`,
    );
  }

  let failure: Failure | undefined;
  // Keys may share a tag, so each that matches is tried.
  for (const key of signer.keys) {
    if (key.keyTag !== signature.keyTag || key.algorithm !== signature.algorithm) continue;
    context.budget.spend('candidates', 1, set);
    const publicKey = mayNotSign(key) ?? algorithm.readKey(key.publicKey);
    if ('cause' in publicKey) {
      failure ??= fail(`${publicKey.kind}-key`, `does not count: the key ${publicKey.cause}`);
      continue;
    }
    const untimely = checkTime(set, signature, context);
    if (untimely) return untimely;
    context.budget.spend('signatureWork', algorithm.cost, set);
    const holds =
      isWellFormed(publicKey, signature.signature) &&
      context.memory.check(key, publicKey, signedData(set, signature), signature.signature, SHARED_TYPES.has(set.type));
    if (holds) return { set, signature, key };
    context.budget.spend('failedChecks', 1, set);
    failure = fail('bad-signature', 'does not match: a record was changed, added or dropped after signing');
  }
  return failure ?? fail('unknown-key', `is by no trusted key of ${signer.name}`);
}

/** RFC 4034 section 2.1, RFC 5011 section 2.1 */
function mayNotSign({ flags, protocol }: Dnskey): { kind: 'unusable'; cause: string } | undefined {
  if (!(flags & KEY_FLAG.ZONE)) return { kind: 'unusable', cause: 'is not a zone key' };
  if (flags & KEY_FLAG.REVOKE) return { kind: 'unusable', cause: 'is revoked' };
  return protocol === 3 ? undefined : { kind: 'unusable', cause: `has protocol ${protocol}, not 3` };
}

/** Both ends of the window count. */
export function checkTime(set: Question, signature: Rrsig, { now, grace }: Clock): Failure | undefined {
  const inception = serialTime(signature.inception, now);
  const expiration = serialTime(signature.expiration, now);
  if (now > expiration + grace) {
    const when = `expired ${formatDuration(now - expiration)} ago, at ${formatTime(expiration)}`;
    // Nobody lets the root's signatures run out.
    const remedy =
      signature.signer.labelCount === 0
        ? 'the root is always freshly signed, so check the clock, or get a fresh proof'
        : 'get a fresh proof, or have the zone signed again';
    return new Failure('signature-expired', set, `${describe(set, signature)} ${when}; ${remedy}`, expiration);
  }
  if (now < inception) {
    const when = `is not valid for another ${formatDuration(inception - now)}, until ${formatTime(inception)}`;
    return new Failure(
      'signature-not-yet-valid',
      set,
      `${describe(set, signature)} ${when}; check the clock`,
      inception,
    );
  }
  return undefined;
}

/** If the set was made from a wildcard, the name that the wildcard stands under (RFC 4035 section 5.3.4). */
export function wildcardParent({ set: { name }, signature }: Omit<Link, 'key'>): Name | undefined {
  return signature.labels < name.labelCount - (name.isWildcard ? 1 : 0) ? name.ancestor(signature.labels) : undefined;
}

/** RFC 4035 section 5.3.2 */
export function signedData(set: RRset, signature: Rrsig): Uint8Array {
  const owner = (wildcardParent({ set, signature })?.child('*') ?? set.name).wire;
  const head = signature.rdata.subarray(0, signature.rdata.length - signature.signature.length);
  const writer = new Writer(
    scratchBytes(set.rdatas.reduce((sum, rdata) => sum + owner.length + 10 + rdata.length, head.length)),
  );
  writer.bytes(head);
  for (const rdata of set.rdatas) {
    writer.bytes(owner).u16(set.type).u16(CLASS_IN).u32(signature.originalTtl).u16(rdata.length).bytes(rdata);
  }
  return writer.finish();
}

export function missingDs(name: Name): Failure {
  const message = `the proof has no DS set for ${name}, so nothing ties that zone's keys to its parent; get a complete proof`;
  return new Failure('missing-ds', { name, type: TYPE.DS }, message);
}

function describe(set: Question, signature: Rrsig): string {
  return `the signature on ${formatQuestion(set)} by key ${signature.keyTag}`;
}
