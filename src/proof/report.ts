/** Turns an evaluation into the verdict that callers see. */
import { toHex } from '../base/bytes.js';
import { listFirst } from '../base/text.js';
import { formatTime } from '../base/time.js';
import { serialTime } from '../dns/dnssec.js';
import { decodeFields } from '../dns/fields.js';
import { formatRdata } from '../dns/text/format.js';
import { TYPE, typeName } from '../dns/types.js';
import type { Evaluation, Request } from './evaluate.js';
import type { Hop, Link } from './outcome.js';
import type { Alias, DecodedRecord, Reason, VerifyResult } from './verdict.js';

const MAX_TYPES_LISTED = 8;

export function toVerdict(evaluation: Evaluation, { name, type, now }: Request): VerifyResult {
  const relied = evaluation.status === 'bogus' ? [] : evaluation.links;
  let validFrom = -Infinity;
  let validUntil = Infinity;
  let ttl = Infinity;
  for (const link of relied) {
    validFrom = Math.max(validFrom, serialTime(link.signature.inception, now));
    validUntil = Math.min(validUntil, serialTime(link.signature.expiration, now));
    ttl = Math.min(ttl, signedTtl(link));
  }
  const timed = relied.length > 0;
  const verdict = {
    status: evaluation.status,
    name: name ? name.toString() : null,
    type: type === undefined ? null : typeName(type),
    records: evaluation.status === 'secure' ? toRecords(evaluation.answers) : [],
    aliases: timed ? evaluation.hops.map(toAlias) : [],
    validFrom: timed ? formatTime(validFrom) : null,
    validUntil: timed ? formatTime(validUntil) : null,
    // RFC 4035 section 5.3.3
    maxCacheTtl: timed ? Math.max(0, Math.min(ttl, validUntil - now)) : 0,
  };
  return ('cause' in evaluation ? { ...verdict, reason: toReason(evaluation) } : verdict) as VerifyResult;
}

/** A TTL with its top bit set means zero (RFC 2181 section 8). */
function signedTtl({ signature }: Link): number {
  return Math.max(signature.originalTtl | 0, 0);
}

function toRecords(answers: readonly Link[]): DecodedRecord[] {
  const records: DecodedRecord[] = [];
  for (const link of answers) {
    const { name, type, rdatas } = link.set;
    for (const rdata of rdatas) {
      records.push({
        name: name.toString(),
        type: typeName(type),
        ttl: signedTtl(link),
        data: formatRdata(type, rdata),
        rdata: toHex(rdata),
        fields: decodeFields(type, rdata),
      });
    }
  }
  return records;
}

function toAlias({ from, to, link }: Hop): Alias {
  return { name: from.toString(), type: link.set.type === TYPE.DNAME ? 'DNAME' : 'CNAME', target: to.toString() };
}

export function toReason({
  cause,
  validAt,
  suspect,
  heldTypes,
}: Evaluation & { status: 'bogus' | 'insecure' }): Reason {
  const reason = { code: cause.code, name: cause.name.toString(), type: typeName(cause.type), message: cause.message };
  if (suspect !== undefined) return { ...reason, message: withSuspect(cause.message, suspect), suspect };
  if (heldTypes) {
    const names = heldTypes.map(typeName);
    return {
      ...reason,
      message: withSentence(cause.message, `The proof does hold ${listFirst(names, MAX_TYPES_LISTED)} there`),
      heldTypes: names,
    };
  }
  if (validAt === undefined) return reason;
  const time = formatTime(validAt);
  return {
    ...reason,
    message: `${cause.message}. The proof is sound in its own time, as at ${time}`,
    validAt: time,
  };
}

/** Adds to a failure's message that a source may be behind it. */
export function withSuspect(message: string, suspect: string): string {
  return withSentence(
    message,
    `The cause may be ${suspect} and not the zone, if it filters, overrides or drops records`,
  );
}

function withSentence(message: string, sentence: string): string {
  return `${message}${message.endsWith('?') ? '' : '.'} ${sentence}`;
}
