/** What holds today but is unwise, or will not hold for long. Names and zones are judged alike. */
import { formatDuration, formatTime } from '../base/time.js';
import { rsaBits, SHA1_DIGEST } from '../crypto/algorithms.js';
import {
  algorithmName,
  type Dnskey,
  NSEC3_OPT_OUT,
  type Nsec3Parameters,
  type Rrsig,
  readDs,
  serialTime,
} from '../dns/dnssec.js';
import { formatQuestion, type Question } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import { TYPE } from '../dns/types.js';
import { dsMatches, usableDs } from '../proof/delegation.js';
import { LIMITS } from '../proof/limits.js';
import { type Draft, draft, type Place } from './findings.js';
import type { Horizon } from './options.js';
import { readable } from './rdata.js';

const DEFAULT_MIN_VALIDITY = 7 * 86_400;
const SHA1_ALGORITHMS = new Set([3, 5, 6, 7]);
const ADVISED_RSA_BITS = 2048;

export function adviseOnKey(name: Name, { algorithm, keyTag, publicKey }: Dnskey, place?: Place): Draft[] {
  const question = { name, type: TYPE.DNSKEY };
  const findings: Draft[] = [];
  if (SHA1_ALGORITHMS.has(algorithm)) {
    const message = `key ${keyTag} of ${name} uses ${algorithmName(algorithm)}, and SHA-1 is not relied on; move to ECDSAP256SHA256`;
    findings.push(draft('sha1-key', question, message, place));
  }
  const bits = rsaBits(algorithm, publicKey) ?? Infinity;
  if (bits < ADVISED_RSA_BITS) {
    const message = `key ${keyTag} of ${name} has ${bits} bits; use ${ADVISED_RSA_BITS} or more, or ECDSAP256SHA256`;
    findings.push(draft('short-key', question, message, place));
  }
  return findings;
}

/** Without `keys`, only the DS records themselves are judged. */
export function adviseOnDs(
  name: Name,
  rdatas: readonly Uint8Array[],
  keys?: readonly Dnskey[],
  place?: Place,
): Draft[] {
  const question = { name, type: TYPE.DS };
  const findings: Draft[] = [];
  for (const ds of readable(rdatas, readDs)) {
    const about = `the DS of ${name} for key ${ds.keyTag}`;
    if (ds.digestType === SHA1_DIGEST || SHA1_ALGORITHMS.has(ds.algorithm)) {
      const remedy =
        ds.digestType === SHA1_DIGEST ? 'publish a SHA-256 digest in its place' : 'move to ECDSAP256SHA256';
      findings.push(draft('sha1-ds', question, `${about} rests on SHA-1; ${remedy}`, place));
    }
    if (keys && usableDs([ds]).length > 0 && !keys.some((key) => dsMatches(ds, name, key))) {
      const message = `${about} matches no key of the zone; remove it, unless a rollover is under way`;
      findings.push(draft('unmatched-ds', question, message, place));
    }
  }
  return findings;
}

/** RFC 9276 section 3.1 */
export function adviseOnNsec3(name: Name, { iterations, salt, flags }: Nsec3Parameters, place?: Place): Draft[] {
  const question = { name, type: TYPE.NSEC3 };
  const findings: Draft[] = [];
  if (iterations > 0) {
    const harm = iterations > LIMITS.nsec3Iterations ? ', so its denials count as unsigned' : '';
    const message = `${name} has an NSEC3 iteration count of ${iterations}${harm}; RFC 9276 requires 0`;
    findings.push(draft('nsec3-iterations', question, message, place));
  }
  if (salt.length > 0) {
    findings.push(draft('nsec3-salt', question, `${name} uses an NSEC3 salt; RFC 9276 advises none`, place));
  }
  if (flags & NSEC3_OPT_OUT) {
    const message = `${name} uses NSEC3 opt-out, so no name in it can be proven absent; RFC 9276 advises that only for very large zones of delegations`;
    findings.push(draft('nsec3-opt-out', question, message, place));
  }
  return findings;
}

/** A set whose signature has too little time left. */
export interface Expiring extends Question {
  readonly expiration: number;
  readonly severity: 'error' | 'warning';
}

export function findExpiring({ name, type }: Question, signature: Rrsig, horizon: Horizon): Expiring | undefined {
  const { now, minValidity } = horizon;
  const expiration = serialTime(signature.expiration, now);
  const left = expiration - now;
  if (left >= (minValidity ?? DEFAULT_MIN_VALIDITY)) return undefined;
  // Online signers never give a signature seven days, so by default only one that is overdue for renewal is an error.
  const isOverdue = 5 * left < expiration - serialTime(signature.inception, now);
  return { name, type, expiration, severity: minValidity !== undefined || isOverdue ? 'error' : 'warning' };
}

/** One finding for them all, since they have one cause. It is about the most urgent. */
export function adviseOnExpiry(
  sets: readonly Expiring[],
  { now, minValidity = DEFAULT_MIN_VALIDITY }: Horizon,
  placeOf?: (set: Question) => Place,
): Draft[] {
  const urgency = ({ severity }: Expiring): number => Number(severity === 'error');
  const [first] = sets.toSorted((a, b) => urgency(b) - urgency(a) || a.expiration - b.expiration);
  if (!first) return [];
  const when = `expires in ${formatDuration(first.expiration - now)}, at ${formatTime(first.expiration)}`;
  const others = sets.length > 1 ? `, as do those on ${sets.length - 1} more ${sets.length > 2 ? 'sets' : 'set'}` : '';
  const message = `the signature on ${formatQuestion(first)} ${when}; it has under ${formatDuration(minValidity)} left${others}`;
  return [{ ...draft('signature-expiring', first, message, placeOf?.(first)), severity: first.severity }];
}
