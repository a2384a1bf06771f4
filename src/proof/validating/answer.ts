/** An answer as the cache keeps it, which is as bytes, and the reply that each query gets from it. */
import type { BogusCode, InsecureCode } from '../../base/codes.js';
import type { DnsproofError } from '../../base/errors.js';
import { encodeCompressed } from '../../dns/compress.js';
import { EXTENDED_ERROR, type ExtendedError, encodeExtendedError } from '../../dns/extended-error.js';
import { DNSSEC_OK, FLAG, OPCODE_BITS, type Question, RCODE, UDP_PAYLOAD_SIZE } from '../../dns/message.js';
import { HEADER_BYTES, OPT_BYTES, type Query, withoutDnssec } from '../../dns/query.js';
import { ageRecords, setU16 } from '../../dns/rewrite.js';
import { TYPE } from '../../dns/types.js';
import { rcodeOf } from '../build/reply.js';
import { blame } from '../fetched.js';
import { toReason } from '../report.js';
import type { Reason } from '../verdict.js';
import type { Resolved } from './resolve.js';

/** RFC 9520 section 3.2 asks for a second at least. A zone that is mended should not have to wait long. */
const FAILURE_SECONDS = 5;

/** RFC 8914 section 4. Any other reason for a bogus answer is DNSSEC Bogus. */
const REASONS: Partial<Record<BogusCode | InsecureCode, number>> = {
  'no-anchor': EXTENDED_ERROR.DNSSEC_INDETERMINATE,
  'signature-expired': EXTENDED_ERROR.SIGNATURE_EXPIRED,
  'signature-not-yet-valid': EXTENDED_ERROR.SIGNATURE_NOT_YET_VALID,
  'missing-dnskey': EXTENDED_ERROR.DNSKEY_MISSING,
  'ds-mismatch': EXTENDED_ERROR.DNSKEY_MISSING,
  'missing-signature': EXTENDED_ERROR.RRSIGS_MISSING,
  'missing-denial': EXTENDED_ERROR.NSEC_MISSING,
  'alias-loop': EXTENDED_ERROR.OTHER,
  'unsupported-ds': EXTENDED_ERROR.UNSUPPORTED_DNSKEY_ALGORITHM,
  'nsec3-iterations': EXTENDED_ERROR.UNSUPPORTED_NSEC3_ITERATIONS,
};

/** Any other error of a source is a Network Error. The first two come of a reply that was bogus. */
const ERRORS: Readonly<Record<string, number>> = {
  'dnssec-stripped': EXTENDED_ERROR.RRSIGS_MISSING,
  'resolver-filters': EXTENDED_ERROR.DNSSEC_BOGUS,
  'no-proof': EXTENDED_ERROR.NOT_SUPPORTED,
  'txt-only': EXTENDED_ERROR.NOT_SUPPORTED,
  'unprovable-type': EXTENDED_ERROR.NOT_SUPPORTED,
  timeout: EXTENDED_ERROR.NO_REACHABLE_AUTHORITY,
};

export interface Answer {
  readonly rcode: number;
  readonly isSecure: boolean;
  readonly isCompactDenial: boolean;
  /** The message for queries with DO and for those without, with no id, flags or OPT record. A failure has neither. */
  readonly signed: Uint8Array | undefined;
  readonly plain: Uint8Array | undefined;
  /** Why it is bogus or insecure, or why no answer came. */
  readonly reason: Reason | undefined;
  readonly error: DnsproofError | undefined;
  readonly extendedError: ExtendedError | undefined;
  /** The time from which its TTLs count, in milliseconds since the epoch, and for how many seconds it may be kept. */
  readonly since: number;
  readonly ttl: number;
}

export function toAnswer(question: Question, resolved: Resolved, since: number): Answer {
  const { status, rcode, isCompactDenial, answers, authorities, steps, suspect } = resolved;
  const outcome = steps.find((step) => step.outcome.status === status)?.outcome;
  const evaluation = outcome && 'cause' in outcome && blame({ ...outcome, hops: [] }, suspect);
  const reason = evaluation && 'cause' in evaluation ? toReason(evaluation) : undefined;
  const code = reason && (REASONS[reason.code] ?? (status === 'bogus' ? EXTENDED_ERROR.DNSSEC_BOGUS : undefined));
  const extendedError = code === undefined ? undefined : { code, text: reason!.message };
  if (status === 'bogus') return { ...failure(rcode, extendedError), reason };

  const stripped = withoutDnssec(resolved, question.type);
  const signed = encodeCompressed(question, resolved);
  const isUnsigned = stripped.answers.length + stripped.authorities.length === answers.length + authorities.length;
  const isAnswered = answers.some(({ type }) => type === question.type || question.type === TYPE.ANY);
  // RFC 2308 section 5: a denial without an SOA is not kept.
  const mayKeep = isAnswered || authorities.some(({ type }) => type === TYPE.SOA);
  return {
    rcode,
    isSecure: status === 'secure',
    isCompactDenial,
    signed,
    plain: isUnsigned ? signed : encodeCompressed(question, stripped),
    reason,
    error: undefined,
    extendedError,
    since,
    ttl: mayKeep ? answers.concat(authorities).reduce((least, { ttl }) => Math.min(least, ttl), Infinity) : 0,
  };
}

/** The answer where a source brought no reply to validate. */
export function failedAnswer({ type }: Question, error: DnsproofError): Answer {
  // Many resolvers turn these two types down (RFC 8482), which is no failure of theirs.
  const isDeclined = (type === TYPE.ANY || type === TYPE.RRSIG) && rcodeOf(error) === RCODE.NOTIMP;
  const code = isDeclined ? EXTENDED_ERROR.NOT_SUPPORTED : (ERRORS[error.code] ?? EXTENDED_ERROR.NETWORK_ERROR);
  return { ...failure(isDeclined ? RCODE.NOTIMP : RCODE.SERVFAIL, { code, text: error.message }), error };
}

/** An answer with no records. */
export function failure(rcode: number, extendedError: ExtendedError | undefined): Answer {
  return {
    rcode,
    isSecure: false,
    isCompactDenial: false,
    signed: undefined,
    plain: undefined,
    reason: undefined,
    error: undefined,
    extendedError,
    since: Date.now(),
    ttl: FAILURE_SECONDS,
  };
}

/** In whole seconds. */
export function ageOf({ since }: Answer): number {
  return Math.floor((Date.now() - since) / 1000);
}

/** RFC 9824 section 5: NXDOMAIN is restored, but for a client that gets the NSEC and would find the two at odds. */
export function rcodeFor({ edns }: Query, { rcode, isCompactDenial }: Answer): number {
  return isCompactDenial && !edns?.dnssecOk ? RCODE.NXDOMAIN : rcode;
}

/** Encodes the reply to a query. If its records do not all fit in `limit` bytes, it has TC and none of them. */
export function encodeAnswer(
  query: Query,
  answer: Answer,
  limit: number,
  allocate: (length: number) => Uint8Array,
): Uint8Array {
  const { edns } = query;
  const question = query.questions[0];
  const dnssecOk = edns?.dnssecOk === true;
  const room = limit - (edns ? OPT_BYTES : 0);
  const message = dnssecOk ? answer.signed : answer.plain;
  const records = message && message.length <= room ? message : undefined;
  const questionEnd = HEADER_BYTES + (question ? question.name.wire.length + 4 : 0);
  const end = records?.length ?? questionEnd;
  const option = edns && answer.extendedError && encodeExtendedError(answer.extendedError, room - end);
  const reply = allocate(end + (edns ? OPT_BYTES : 0) + (option?.length ?? 0));

  if (records) {
    reply.set(records);
    const age = ageOf(answer);
    if (age > 0) ageRecords(reply, age);
  }
  const rcode = rcodeFor(query, answer);
  // RFC 6840 sections 5.7 and 5.8: AD goes only to a client that shows that it knows the bit.
  const authentic = answer.isSecure && (dnssecOk || query.flags & FLAG.AD) ? FLAG.AD : 0;
  const echoed = query.flags & (OPCODE_BITS | FLAG.RD | FLAG.CD);
  setU16(reply, 0, query.id);
  setU16(reply, 2, FLAG.QR | FLAG.RA | echoed | authentic | (message === records ? 0 : FLAG.TC) | (rcode & 0xf));
  if (question) {
    // The name goes back in the case in which it came.
    setU16(reply, 4, 1);
    reply.set(question.name.wire, HEADER_BYTES);
    setU16(reply, questionEnd - 4, question.type);
    setU16(reply, questionEnd - 2, question.class);
  }
  if (edns) {
    // RFC 6891 section 6.1.2, with DO copied as RFC 3225 section 3 asks.
    setU16(reply, 10, 1);
    setU16(reply, end + 1, TYPE.OPT);
    setU16(reply, end + 3, UDP_PAYLOAD_SIZE);
    reply[end + 5] = rcode >> 4;
    setU16(reply, end + 7, dnssecOk ? DNSSEC_OK : 0);
    setU16(reply, end + 9, option?.length ?? 0);
    if (option) reply.set(option, end + OPT_BYTES);
  }
  return reply;
}
