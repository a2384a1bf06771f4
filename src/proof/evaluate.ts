/** Runs the rules over a proof's records, within one budget. */
import type { Name } from '../dns/name.js';
import type { ResourceRecord } from '../dns/record.js';
import { Answerer } from './answer.js';
import { Budget } from './budget.js';
import { Chain } from './chain.js';
import { ImportedKeys, type SignatureChecker } from './memory.js';
import type { Anchors } from './options.js';
import { bogus, Failure, type Resolution } from './outcome.js';
import { compareSets, RecordPool } from './rrset.js';
import { type CheckContext, type Clock, checkTime } from './signature.js';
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
};

/** Each try moves the clock into one more signature's window. A real chain has about six. */
const MOST_TIMES_TRIED = 12;

export function evaluate(
  records: Iterable<ResourceRecord>,
  request: Request,
  memory: SignatureChecker = new ImportedKeys(),
): Evaluation {
  const pool = new RecordPool(records);
  const budget = new Budget();
  const resolution = judge(pool, request, { now: request.now, grace: request.grace, budget, memory });

  // The time to suggest is found by verifying at it, so no rule has a mode in which time does not count.
  const tried = new Set<number>();
  for (let last = resolution; last.status === 'bogus' && tried.size < MOST_TIMES_TRIED; ) {
    const now = last.cause.nearestTime;
    if (now === undefined || tried.has(now)) break;
    tried.add(now);
    last = judge(pool, request, { now, grace: 0, budget, memory });
    if (last.status !== 'bogus') return { ...resolution, validAt: now };
  }
  return resolution;
}

function judge(pool: RecordPool, request: Request, context: CheckContext): Resolution {
  const answerer = new Answerer(new Chain(pool, request.anchors, context));
  try {
    const resolution = request.name ? answerer.resolve(request) : { ...survey(answerer, request.type), hops: [] };
    const untimely = request.strictTime && resolution.status !== 'bogus' && findUntimely(pool, context);
    return untimely ? { ...bogus(untimely, resolution.links), hops: resolution.hops } : resolution;
  } catch (error) {
    if (error instanceof Failure) return { ...bogus(error), hops: [] };
    throw error;
  }
}

function findUntimely(pool: RecordPool, clock: Clock): Failure | undefined {
  for (const group of pool.groups.toSorted(compareSets)) {
    for (const signature of group.signatures) {
      const failure = checkTime(group, signature, clock);
      if (failure) return failure;
    }
  }
  return undefined;
}
