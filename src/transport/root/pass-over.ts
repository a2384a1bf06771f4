/** Where a chain fails, one stale or stripping server may be the cause. This asks the zone's others. */
import { DnsproofError } from '../../base/errors.js';
import { type Question, zoneSearchStart } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { closestAnchor } from '../../proof/chain.js';
import { examineFetched } from '../../proof/fetched.js';
import type { FetchedProof, FetchOptions } from '../../proof/source.js';
import type { BogusCode } from '../../proof/verdict.js';
import type { Memory } from './memory.js';
import type { Trip } from './trip.js';
import type { Visit } from './visit.js';

/** How many servers are passed over in the zone where the chain fails, and in each zone above that may be to blame. */
const MAX_PASSED = 8;
const MAX_PASSED_ABOVE = 3;

/** No other server could change these. */
const FINAL_CODES: ReadonlySet<BogusCode> = new Set(['no-anchor', 'alias-loop', 'limit-exceeded']);

/** A try that brought no proof that holds. */
interface Failed {
  readonly result: FetchedProof | DnsproofError;
  /** How many links held. */
  readonly reach: number;
  /** The zones that may be to blame, the deepest first. */
  readonly suspects: readonly Visit[];
}

export interface Tries {
  readonly trip: Trip;
  readonly memory: Memory;
  /** Builds a proof afresh, from the servers that the trip does not shun. */
  build(): Promise<FetchedProof>;
}

/** The first proof that holds, or else the chain that came furthest. */
export async function passOver(question: Question, options: FetchOptions, tries: Tries): Promise<FetchedProof> {
  const first = await tryOnce(question, options, tries);
  if (first instanceof DnsproofError) throw first;
  if ('proof' in first) return first;
  let [best, latest] = [first, first];
  for (let changed = change(first.suspects); changed; changed = change(latest.suspects)) {
    const outcome = await tryOnce(question, options, tries);
    if ('proof' in outcome) {
      for (const { zone, shunned } of tries.trip.visits) for (const one of shunned) tries.memory.discredit(zone, one);
      return outcome;
    }
    if (outcome instanceof DnsproofError) {
      if (outcome.code === 'cancelled') throw outcome;
      changed.exhaust();
    } else {
      latest = outcome;
      if (latest.reach >= best.reach) best = latest;
    }
  }
  if (best.result instanceof DnsproofError) throw best.result;
  return best.result;
}

async function tryOnce(
  question: Question,
  options: FetchOptions,
  { trip, build }: Tries,
): Promise<FetchedProof | Failed | DnsproofError> {
  try {
    const result = await build();
    const { evaluation, request } = await examineFetched(question, result, options);
    if (evaluation.status !== 'bogus' || FINAL_CODES.has(evaluation.cause.code)) return result;
    const { cause, links } = evaluation;
    const proven = links.filter(({ set }) => set.type === TYPE.DNSKEY && zoneSearchStart(cause).isWithin(set.name));
    const top = proven.at(-1)?.set.name ?? closestAnchor(request.anchors, cause.name) ?? Name.ROOT;
    return { result, reach: links.length, suspects: zonesBetween(trip, top, zoneSearchStart(cause)) };
  } catch (error) {
    if (!(error instanceof DnsproofError) || error.kind !== 'network') throw error;
    if (error.code !== 'dnssec-stripped') return error;
    return { result: error, reach: -1, suspects: [trip.visit(Name.ROOT)] };
  }
}

/** The zones on the way to `name`, up to the one whose servers spoke for `top`. */
function zonesBetween({ visits }: Trip, top: Name, name: Name): Visit[] {
  const path = visits.filter(({ zone }) => name.isWithin(zone)).sort((a, b) => b.zone.labelCount - a.zone.labelCount);
  return path.slice(0, path.findIndex(({ zone }) => top.isWithin(zone)) + 1);
}

/** Makes the next try differ, and returns the zone in which it will. Undefined if nothing is left to try. */
function change(suspects: readonly Visit[]): Visit | undefined {
  const [refreshed] = suspects.filter((visit) => visit.refresh());
  if (refreshed) return refreshed;
  const next = suspects.find(({ turns }, i) => turns < (i === 0 ? MAX_PASSED : MAX_PASSED_ABOVE));
  next?.turn();
  return next;
}
