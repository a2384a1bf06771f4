/**
 * The state that all the walks for one name share: those for its answer, its keys and its servers' addresses. Where
 * the chain fails to verify, one stale server may be the cause, so the proof is built again from the zone's others.
 */
import type { BogusCode } from '../../base/codes.js';
import { DnsproofError, networkError } from '../../base/errors.js';
import { type Question, zoneSearchStart } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { closestAnchor } from '../../proof/chain.js';
import { ROOT_ANCHORS } from '../../proof/request.js';
import { type FetchedProof, type FetchOptions, faultOf } from '../../proof/source.js';
import type { WalkCache } from './cache.js';

/** The most queries for one name, as in BIND. A proof of a name three zones deep takes about ten. */
const MAX_QUERIES = 200;
/** How often the servers are changed in the zone where the chain fails, and in each zone above that may be at fault. */
const MAX_CHANGES = 8;
const MAX_CHANGES_ABOVE = 3;

/** No other server could change these verdicts. */
const FINAL_CODES: ReadonlySet<BogusCode> = new Set(['no-anchor', 'alias-loop', 'limit-exceeded']);

/** An attempt that brought no proof that holds. */
interface Failure {
  readonly result: FetchedProof | DnsproofError;
  readonly validLinks: number;
  /** The zones that may be at fault, the deepest first. */
  readonly suspects: readonly ServerSelection[];
}

/** Whether an error concerns only one server or one zone. Any other error ends the whole resolution. */
export function isServerFault(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && !['cancelled', 'too-many-queries', 'local-shortage'].includes(error.code);
}

export class Resolution {
  readonly #question: Question;
  readonly #selections = new Map<string, ServerSelection>();
  #queries = 0;
  #unsent = 0;

  constructor(question: Question) {
    this.#question = question;
  }

  selection(zone: Name): ServerSelection {
    const selection = this.#selections.get(zone.key) ?? new ServerSelection(zone);
    this.#selections.set(zone.key, selection);
    return selection;
  }

  /** Counts a query that is about to be sent, and throws if it is one too many. */
  readonly countQuery = (): void => {
    if (this.#queries - Math.min(this.#unsent, MAX_QUERIES) >= MAX_QUERIES) {
      const message = `the walk from the root to ${this.#question.name} is over the limit of ${MAX_QUERIES} queries`;
      throw networkError('too-many-queries', message);
    }
    this.#queries++;
  };

  /** Takes back the count of a query that could not leave this machine, as where it has no route for IPv6. */
  uncountQuery(): void {
    this.#unsent++;
  }

  /** Calls `build` with other servers until its proof holds. If none does, returns the chain that came furthest. */
  async prove(build: () => Promise<FetchedProof>, options: FetchOptions, cache: WalkCache): Promise<FetchedProof> {
    const first = await this.#attempt(build, options);
    if (first instanceof DnsproofError) throw first;
    if ('proof' in first) return first;
    let [best, latest] = [first, first];
    for (let changed = changeServers(first); changed; changed = changeServers(latest)) {
      const outcome = await this.#attempt(build, options);
      if ('proof' in outcome) {
        for (const { zone, excluded } of this.#selections.values())
          for (const one of excluded) cache.markBogus(zone, one);
        return outcome;
      }
      if (outcome instanceof DnsproofError) {
        if (outcome.code === 'cancelled' || outcome.code === 'local-shortage') throw outcome;
        changed.stopChanging();
      } else {
        latest = outcome;
        if (latest.validLinks >= best.validLinks) best = latest;
      }
    }
    if (best.result instanceof DnsproofError) throw best.result;
    return best.result;
  }

  async #attempt(
    build: () => Promise<FetchedProof>,
    options: FetchOptions,
  ): Promise<FetchedProof | Failure | DnsproofError> {
    try {
      const result = await build();
      const fault = await faultOf(this.#question, result, options);
      if (!fault || FINAL_CODES.has(fault.cause.code)) return result;
      const { cause, links } = fault;
      const proven = links.filter(({ set }) => set.type === TYPE.DNSKEY && zoneSearchStart(cause).isWithin(set.name));
      const top = proven.at(-1)?.set.name ?? closestAnchor(options.anchors ?? ROOT_ANCHORS, cause.name) ?? Name.ROOT;
      return { result, validLinks: links.length, suspects: this.#zonesBetween(top, zoneSearchStart(cause)) };
    } catch (error) {
      if (!(error instanceof DnsproofError) || error.kind !== 'network') throw error;
      if (error.code !== 'dnssec-stripped') return error;
      return { result: error, validLinks: -1, suspects: [this.selection(Name.ROOT)] };
    }
  }

  /** The zones that were asked on the way to `name`, from the deepest up to the one whose servers answered for `top`. */
  #zonesBetween(top: Name, name: Name): ServerSelection[] {
    const path = [...this.#selections.values()].filter(({ zone }) => name.isWithin(zone));
    path.sort((a, b) => b.zone.labelCount - a.zone.labelCount);
    return path.slice(0, path.findIndex(({ zone }) => top.isWithin(zone)) + 1);
  }
}

/** Makes the next attempt differ, and returns the zone in which it will, or undefined if nothing is left to try. */
function changeServers({ suspects }: Failure): ServerSelection | undefined {
  const [refreshed] = suspects.filter((selection) => selection.bypassCache());
  if (refreshed) return refreshed;
  const next = suspects.find(({ changes }, i) => changes < (i === 0 ? MAX_CHANGES : MAX_CHANGES_ABOVE));
  next?.change();
  return next;
}

/** Which of one zone's addresses were used in the current attempt, and which the next attempt may ask. */
class ServerSelection {
  readonly zone: Name;
  readonly excluded = new Set<string>();
  changes = 0;
  mayUseCache = true;
  readonly #used = new Set<string>();
  #only: string | undefined;
  #hasUsedCache = false;

  constructor(zone: Name) {
    this.zone = zone;
  }

  mayAsk(address: string): boolean {
    return this.#only === undefined ? !this.excluded.has(address) : address === this.#only;
  }

  noteUse(address: string, isCached: boolean): void {
    this.#used.add(address);
    this.#hasUsedCache ||= isCached;
  }

  /** Stops using cached replies of this zone. Returns false if that would make no difference. */
  bypassCache(): boolean {
    if (!this.#hasUsedCache || !this.mayUseCache) return false;
    this.mayUseCache = false;
    this.#used.clear();
    return true;
  }

  /** Excludes the address that was used. If several were, the first is tried alone instead, since it may be sound. */
  change(): void {
    const [first, second] = this.#used;
    this.#only = second === undefined ? undefined : first;
    if (first !== undefined && second === undefined) this.excluded.add(first);
    this.#used.clear();
    this.mayUseCache = false;
    this.changes++;
  }

  /** Allows every address again. This is for when the addresses that were left gave no answer at all. */
  stopChanging(): void {
    this.#only = undefined;
    this.excluded.clear();
    this.changes = Infinity;
  }
}
