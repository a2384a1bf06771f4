/**
 * A short cut for many proofs from few zones. Which zones a proof establishes depends only on its DS and DNSKEY
 * records, the anchors and the time. Where all three are exactly those of an earlier proof, so are the zones, and only
 * the rest of the proof is judged. Nothing is ever added to a proof: it must hold those very records itself.
 */

import { equalBytes } from '../base/bytes.js';
import { Cache } from '../base/cache.js';
import { type ResourceRecord, setTypeOf } from '../dns/record.js';
import { isKeyType } from '../dns/types.js';
import { Budget } from './budget.js';
import { Chain, type ProvenKeys } from './chain.js';
import { type Evaluation, evaluate, findUntimely, judge, type Request } from './evaluate.js';
import { copyOf, SignatureMemory, slotOf } from './memory.js';
import type { Anchors } from './options.js';
import { Failure } from './outcome.js';
import { RecordPool } from './rrset.js';

interface Known {
  /** The DS and DNSKEY records with their signatures, and the anchors, as copies. */
  readonly records: readonly ResourceRecord[];
  readonly anchors: Anchors;
  readonly request: Pick<Request, 'now' | 'grace' | 'strictTime'>;
  /** By name. Undefined unless every one of the sets is a sound link. */
  readonly zones: ReadonlyMap<string, ProvenKeys> | undefined;
  /** What proving all the zones took, which is no less than any one proof would spend on them. */
  readonly budget: Budget;
}

const MAX_BYTES = 4 << 20;
const RECORD_OVERHEAD = 1500;

export class KnownChains {
  readonly #memory: SignatureMemory;
  readonly #known = new Cache<number, Known>(MAX_BYTES);

  constructor(memory = new SignatureMemory()) {
    this.#memory = memory;
  }

  /** Gives what `evaluate` gives. Whatever the short cut does not prove takes the long way, to be explained there. */
  evaluate(records: readonly ResourceRecord[], request: Request): Evaluation {
    const memory = this.#memory;
    if (!request.name || isKeyType(request.type)) return evaluate(records, request, memory);
    const keys: ResourceRecord[] = [];
    const rest: ResourceRecord[] = [];
    let slot = 0;
    for (const record of records) {
      const isKey = isKeyType(setTypeOf(record));
      (isKey ? keys : rest).push(record);
      if (isKey) slot ^= slotOf(record.rdata);
    }

    const known = this.#known.get(slot);
    const isSame = known !== undefined && matches(known, keys, request);
    if (isSame && known.zones) {
      const context = { now: request.now, grace: request.grace, budget: known.budget.copy(), memory };
      const resolution = judge(new Chain(new RecordPool(rest), request.anchors, context, known.zones), request);
      if (resolution.status !== 'bogus') return resolution;
    }
    const evaluation = evaluate(records, request, memory);
    if (!isSame && evaluation.status !== 'bogus') {
      const size = [...keys, ...request.anchors].reduce((sum, { rdata }) => sum + RECORD_OVERHEAD + rdata.length, 0);
      this.#known.set(slot, this.#learn(keys, request), { size });
    }
    return evaluation;
  }

  #learn(keys: readonly ResourceRecord[], { anchors, now, grace, strictTime }: Request): Known {
    const records = copyOf(keys);
    const budget = new Budget();
    const chain = new Chain(new RecordPool(records), anchors, { now, grace, budget, memory: this.#memory });
    const zones = strictTime && findUntimely(chain) ? undefined : proveAllZones(chain);
    return { records, anchors: copyOf(anchors), request: { now, grace, strictTime }, zones, budget };
  }
}

function proveAllZones(chain: Chain): Map<string, ProvenKeys> | undefined {
  const zones = new Map<string, ProvenKeys>();
  try {
    for (const { name } of chain.pool.groups) {
      const position = chain.locate(name);
      if (!('zone' in position) || !position.zone.name.equals(name)) return undefined;
      const { keys, links } = position.zone;
      zones.set(name.key, { keys, links });
    }
  } catch (error) {
    if (error instanceof Failure) return undefined;
    throw error;
  }
  return zones;
}

function matches(known: Known, keys: readonly ResourceRecord[], { now, grace, strictTime, anchors }: Request): boolean {
  const { request } = known;
  if (request.now !== now || request.grace !== grace || request.strictTime !== strictTime) return false;
  return sameRecords(known.records, keys) && sameRecords(known.anchors, anchors);
}

/** TTLs do not count, here or in any rule. */
function sameRecords(ours: readonly ResourceRecord[], theirs: readonly ResourceRecord[]): boolean {
  return (
    ours.length === theirs.length &&
    ours.every(({ name, type, class: recordClass, rdata }, i) => {
      const other = theirs[i]!;
      return (
        type === other.type && recordClass === other.class && name.equals(other.name) && equalBytes(rdata, other.rdata)
      );
    })
  );
}
