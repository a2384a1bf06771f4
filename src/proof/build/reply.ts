/** What is kept of a resolver's message, and the messages that are no answer at all. */
import { DnsproofError, networkError } from '../../base/errors.js';
import { isAnswer } from '../../dns/exchange.js';
import { type ExtendedError, extendedErrors, filterOf, formatExtendedError } from '../../dns/extended-error.js';
import { FLAG, formatQuestion, type Message, type Question, RCODE, rcodeName } from '../../dns/message.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { isKeyType, TYPE } from '../../dns/types.js';

/** What a resolver said to one question. */
export interface Reply {
  readonly question: Question;
  readonly rcode: number;
  /** All of it, as it came. */
  readonly message: Message;
  readonly bytes: Uint8Array;
  /** Whether it only shows that the name lies below an unsigned cut, and names that zone's servers. */
  readonly isReferral: boolean;
  /** The answer section, and the records of the authority section that can be part of a proof. */
  readonly records: readonly ResourceRecord[];
  /** Whether it has an SOA, as every denial by a zone must (RFC 2308 section 3). */
  readonly hasSoa: boolean;
  /** Whether it came from a zone's own server, with DO echoed. Filters set AA too, but offer recursion or send no record. */
  readonly firstHand: boolean;
  readonly filter: ExtendedError | undefined;
  /** In milliseconds since the epoch. */
  readonly received: number;
}

const AUTHORITY_TYPES = new Set([TYPE.NSEC, TYPE.NSEC3, TYPE.DS]);
/** More than a proof has room for. It bounds what a hostile resolver can make us hold. */
export const MAX_RECORDS = 4096;

export function toReply(label: string, question: Question, message: Message, bytes: Uint8Array): Reply {
  const { rcode, flags, answers, authorities, edns } = message;
  // Old forwarders know no EDNS, or no DNSSEC types.
  if ((rcode === RCODE.FORMERR && !edns) || (rcode === RCODE.NOTIMP && isKeyType(question.type)))
    throw stripsDnssec(label);
  if (!isAnswer(rcode)) throw new ServerFailure(label, question, message);
  const has = (type: number): boolean => authorities.some((record) => record.type === type);
  // A referral that shows its cut to be unsigned is all that a proof needs. Any other is no answer.
  const isReferral = answers.length === 0 && has(TYPE.NS) && !has(TYPE.SOA) && rcode === RCODE.NOERROR;
  if (isReferral && !has(TYPE.NSEC) && !has(TYPE.NSEC3)) throw referral(label, question);
  const records = [...answers, ...authorities.filter((record) => AUTHORITY_TYPES.has(setTypeOf(record)))];
  if (records.length > MAX_RECORDS) throw tooManyRecords(label);
  const isEmpty = answers.length + authorities.length === 0;
  const firstHand = (flags & (FLAG.AA | FLAG.RA)) === FLAG.AA && edns?.dnssecOk === true && !isEmpty;
  return {
    question,
    rcode,
    message,
    bytes,
    isReferral,
    records,
    hasSoa: has(TYPE.SOA),
    firstHand,
    filter: filterOf(message),
    received: Date.now(),
  };
}

/** For how many seconds records may be kept. A signature's Original TTL bounds that too (RFC 4035 section 5.3.3). */
export function shortestTtl(records: readonly ResourceRecord[]): number {
  const originalTtl = (rdata: Uint8Array): number => rdata.subarray(4, 8).reduce((sum, byte) => (sum << 8) | byte, 0);
  return records.reduce(
    (least, { type, ttl, rdata }) => Math.min(least, ttl | 0, type === TYPE.RRSIG ? originalTtl(rdata) : Infinity),
    Infinity,
  );
}

/** A reply whose rcode says something about the server, and nothing about the name. */
class ServerFailure extends DnsproofError {
  readonly rcode: number;
  /** Whether the resolver's policy is the cause, which no other question about the name would get past. */
  readonly isRefusal: boolean;

  constructor(label: string, question: Question, message: Message) {
    const detail = filterOf(message) ?? extendedErrors(message)[0];
    const why = detail ? ` (${formatExtendedError(detail)})` : '';
    const text = `${label} answered ${rcodeName(message.rcode)} for ${formatQuestion(question)}${why}`;
    super('network', 'server-failure', text, { suspect: label });
    this.rcode = message.rcode;
    this.isRefusal = message.rcode === RCODE.REFUSED || filterOf(message) !== undefined;
  }
}

/** Whether a server failed at this one question, so that another about the name may do better. */
export function gaveUp(error: unknown): boolean {
  if (error instanceof ServerFailure) return !error.isRefusal;
  return error instanceof DnsproofError && error.code === 'server-failure';
}

/** The rcode with which the resolver failed, or with which the first of several did. */
export function rcodeOf(error: unknown): number | undefined {
  if (error instanceof ServerFailure) return error.rcode;
  return error instanceof DnsproofError && Array.isArray(error.cause) ? rcodeOf(error.cause[0]) : undefined;
}

export function referral(label: string, question: Question): DnsproofError {
  return networkError(
    'referral',
    `${label} does not hold ${formatQuestion(question)} and only refers to other servers; use a recursive resolver, or add the zone`,
  );
}

export function tooManyRecords(label: string): DnsproofError {
  return networkError('bad-reply', `${label} sent more than the limit of ${MAX_RECORDS} records for one proof`);
}

export function stripsDnssec(label: string): DnsproofError {
  return networkError(
    'dnssec-stripped',
    `${label} strips DNSSEC records from its answers, as many home routers do. This says nothing about the zone. Use a resolver that keeps them`,
    { suspect: label },
  );
}
