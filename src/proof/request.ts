/** Checks a caller's options. The time and the anchors always have a safe default. */
import { fromHex } from '../base/bytes.js';
import { usageError } from '../base/errors.js';
import { toSeconds } from '../base/time.js';
import { parseOwner } from '../dns/address.js';
import type { Question } from '../dns/message.js';
import { Name } from '../dns/name.js';
import { CLASS_IN, isDataType, parseType, TYPE, typeName } from '../dns/types.js';
import type { Request } from './evaluate.js';
import { LIMITS } from './limits.js';
import type { Anchors, TrustOptions } from './options.js';

/** The DS records of the root's keys 20326 and 38696, as IANA publishes them. */
export const ROOT_ANCHORS: Anchors = [
  '4f660802e06d44b80b8f1d39a95c0b0d7c65d08458e880409bbc683457104237c7f8ec8d',
  '97280802683d2d0acb8c9b712a1948b27f741219298d0a450d612c483af444a4c0fb2b16',
].map((hex) => ({ name: Name.ROOT, type: TYPE.DS, class: CLASS_IN, ttl: 0, rdata: fromHex(hex)! }));

/** A name, a time or anchors in the place of the options would otherwise be passed over in silence. */
export function checkOptions<T extends object>(options: T): T {
  if (Object.prototype.toString.call(options) === '[object Object]') return options;
  throw usageError('bad-argument', 'the options must be an object, such as { name, anchors }');
}

/** Reads a name and a type as people give them. */
export function parseQuestion(name: string, type: string | number = TYPE.TXT): Question {
  const code = parseProvableType(type);
  return { name: parseOwner(name, code), type: code };
}

export function parseProvableType(type: string | number): number {
  const code = parseType(type);
  if (isDataType(code) && code !== TYPE.RRSIG) return code;
  throw usageError(
    'unprovable-type',
    `${typeName(code)} is not a set of records that a zone signs, so it has no proof`,
  );
}

export function toRequest(about: Question | { readonly type?: number | undefined }, options: TrustOptions): Request {
  const { anchors = ROOT_ANCHORS, at = new Date(), strictTime = false, grace = 0 } = options;
  if (!(at instanceof Date) || !(Math.abs(at.getUTCFullYear()) <= 9999)) {
    throw usageError('bad-argument', '`at` must be a valid Date');
  }
  if (!Array.isArray(anchors) || anchors.length === 0 || !anchors.every((anchor) => anchor?.name instanceof Name)) {
    throw usageError('bad-argument', '`anchors` must be what parseAnchors returns');
  }
  if (typeof grace !== 'number' || !(grace >= 0 && grace <= LIMITS.graceSeconds)) {
    throw usageError('bad-grace', `the grace must be between 0 and ${LIMITS.graceSeconds} seconds`);
  }
  const now = toSeconds(at);
  return 'name' in about
    ? { name: about.name.canonical(), type: about.type, anchors, now, strictTime, grace }
    : { type: about.type, anchors, now, strictTime, grace };
}
