/** Runs the rules over a proof's records, within one budget. */
import type { BogusCode } from '../base/codes.js';
import { serialTime } from '../dns/dnssec.js';
import type { Question } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import type { ResourceRecord } from '../dns/record.js';
import { isKeyType, TYPE } from '../dns/types.js';
import { Answerer } from './answer.js';
import { Budget } from './budget.js';
import { Chain } from './chain.js';
import { ImportedKeys, type SignatureChecker } from './memory.js';
import type { Anchors } from './options.js';
import { bogus, Failure, type Resolution } from './outcome.js';
import { compareSets, RecordPool } from './rrset.js';
import { type Clock, checkTime } from './signature.js';
import { survey } from './survey.js';

/** A caller's options, checked and with their defaults filled in. */
export type Request = Clock & {
  readonly anchors: Anchors;
  readonly strictTime: boolean;
} & (
    | { readonly name: Name; readonly type: number }
    | { readonly name?: undefined; readonly type?: number | undefined }
  );

export type Evaluation = Resolution & {
  /** For a proof that fails only for its time: a time at which it was seen to hold. */
  readonly validAt?: number | undefined;
  /** For a proof that fails as it came from a source: that source, if it could be the cause. */
  readonly suspect?: string | undefined;
  /** For a proof that lacks the type asked for: the types that it holds at that name. */
  readonly heldTypes?: readonly number[] | undefined;
};

/** The first try nearly always holds. Each later one moves the clock into one more signature's window. */
const MAX_TIMES_TRIED = 6;

/** The ways in which a proof of one type fails when it is asked about another. */
const UNANSWERED: readonly BogusCode[] = ['missing-answer', 'missing-denial', 'denial-contradicted'];

export function evaluate(
  records: Iterable<ResourceRecord>,
  request: Request,
  memory: SignatureChecker = new ImportedKeys(),
  budget: Budget = new Budget(),
): Evaluation {
  const pool = new RecordPool(records);
  const judgeAt = (now: number, grace: number): Resolution =>
    judge(new Chain(pool, request.anchors, { now, grace, budget, memory }), request);
  const resolution = judgeAt(request.now, request.grace);
  if (resolution.status !== 'bogus') return resolution;
  if (request.name && UNANSWERED.includes(resolution.cause.code)) {
    const name = resolution.hops[resolution.hops.length - 1]?.to ?? request.name;
    return { ...resolution, heldTypes: otherTypesAt(pool, { name, type: request.type }) };
  }
  if (resolution.cause.nearestTime === undefined) return resolution;

  // The time to suggest is found by verifying at it, so no rule has a mode in which time does not count.
  const tried = new Set<number>();
  let now: number | undefined = likeliestTime(pool, request);
  while (now !== undefined && !tried.has(now) && tried.size < MAX_TIMES_TRIED) {
    tried.add(now);
    const retried = judgeAt(now, 0);
    if (retried.status !== 'bogus') return { ...resolution, validAt: now };
    now = retried.cause.nearestTime;
  }
  return resolution;
}

/** The types that the proof may have been made for. Those that a chain is built from count only where no other is held. */
function otherTypesAt({ groups }: RecordPool, { name, type }: Question): number[] | undefined {
  const held = groups.filter((group) => group.rdatas.length > 0 && group.name.equals(name)).map((group) => group.type);
  if (held.includes(type)) return undefined;
  const sets = held.filter((one) => one !== TYPE.NSEC && one !== TYPE.NSEC3).sort((a, b) => a - b);
  const keySets = [TYPE.DNSKEY, TYPE.DS].filter((one) => sets.includes(one));
  return [sets.filter((one) => !isKeyType(one)), keySets].find(({ length }) => length > 0);
}

/** The time nearest to now at which every signed set could hold. */
function likeliestTime({ groups }: RecordPool, { now }: Clock): number {
  let [from, until] = [-Infinity, Infinity];
  for (const { signatures } of groups.filter((group) => group.signatures.length > 0)) {
    from = Math.max(from, Math.min(...signatures.map(({ inception }) => serialTime(inception, now))));
    until = Math.min(until, Math.max(...signatures.map(({ expiration }) => serialTime(expiration, now))));
  }
  return Math.max(from, Math.min(now, until));
}

export function judge(chain: Chain, request: Request): Resolution {
  const answerer = new Answerer(chain);
  try {
    const resolution = request.name ? answerer.resolve(request) : { ...survey(answerer, request.type), hops: [] };
    const untimely = request.strictTime && resolution.status !== 'bogus' && findUntimely(chain);
    return untimely ? { ...bogus(untimely, resolution.links), hops: resolution.hops } : resolution;
  } catch (error) {
    if (error instanceof Failure) return { ...bogus(error), hops: [] };
    throw error;
  }
}

export function findUntimely({ pool, context: clock }: Chain): Failure | undefined {
  for (const group of [...pool.groups].sort(compareSets)) {
    for (const signature of group.signatures) {
      const failure = checkTime(group, signature, clock);
      if (failure) return failure;
    }
  }
  return undefined;
}
