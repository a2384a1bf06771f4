/** Puts the names of one DNS reply to the verifier, one at a time. */
import { ALGORITHMS } from '../../crypto/algorithms.js';
import { type Dnskey, readDs } from '../../dns/dnssec.js';
import { type Question, questionKey } from '../../dns/message.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { isDenialType, isKeyType, TYPE } from '../../dns/types.js';
import { Answerer } from '../answer.js';
import { Budget } from '../budget.js';
import { Chain, type KnownZones } from '../chain.js';
import { dsMatches, readKeys, usableDs } from '../delegation.js';
import { ImportedKeys, type SignatureChecker } from '../memory.js';
import type { Anchors } from '../options.js';
import { bogus, Failure, insecure, type Outcome } from '../outcome.js';
import { RecordPool, type RRset } from '../rrset.js';
import type { Clock } from '../signature.js';

export interface Trust extends Clock {
  readonly anchors: Anchors;
  /** Zones whose keys an earlier reply has proven, under these anchors and for this time. */
  readonly known?: KnownZones | undefined;
  readonly memory?: SignatureChecker | undefined;
}

/** The verifier over one reply's records, within one budget. */
export class StepVerifier {
  readonly #answerer: Answerer;
  readonly #withCuts: () => Answerer | undefined;

  /**
   * Of `support`, the DS and DNSKEY sets complete the chain of trust. Its NSEC and NSEC3 records can show a zone to be
   * unsigned, but never make up for a denial that the reply lacks.
   */
  constructor(own: readonly ResourceRecord[], support: readonly ResourceRecord[], trust: Trust) {
    const { anchors, now, grace, known, memory = new ImportedKeys() } = trust;
    const context = { now, grace, memory, budget: new Budget() };
    const over = (records: readonly ResourceRecord[]): Answerer =>
      new Answerer(new Chain(new RecordPool(records), anchors, context, known));
    // Two versions of a set would make one that nobody signed.
    const setOf = (record: ResourceRecord): string => questionKey({ name: record.name, type: setTypeOf(record) });
    const ownSets = new Set(support.length > 0 ? own.map(setOf) : []);
    const records = own.concat(support.filter((record) => isKeyType(setTypeOf(record)) && !ownSets.has(setOf(record))));
    const cuts = support.filter((record) => isDenialType(setTypeOf(record)));
    let withCuts: Answerer | undefined;
    this.#answerer = over(records);
    this.#withCuts = () => {
      withCuts ??= cuts.length > 0 ? over(records.concat(cuts)) : undefined;
      return withCuts;
    };
  }

  get pool(): RecordPool {
    return this.#answerer.chain.pool;
  }

  /** What the reply shows for one name. A secure answer is the set asked for, a CNAME, or a DNAME above. */
  step(question: Question): Outcome {
    return withinBudget(() => {
      const own = this.#answerer.step(question);
      if (own.status !== 'bogus') return own;
      const wider = this.#withCuts()?.step(question);
      const outcome = wider?.status === 'insecure' || wider?.status === 'bogus' ? wider : own;
      return asWeakZone(outcome, this.#answerer.chain) ?? outcome;
    });
  }

  /** Proves a set that `zone` must have signed under the set's own name. */
  prove(set: RRset, zone: Question['name']): Outcome {
    return withinBudget(() => {
      const position = this.#answerer.chain.locate(zone);
      if (!('zone' in position)) return position;
      const { links } = position.zone;
      const link = position.zone.prove(set);
      return link instanceof Failure
        ? bogus(link, links)
        : { status: 'secure', answers: [link], links: [...links, link] };
    });
  }
}

function withinBudget(judge: () => Outcome): Outcome {
  try {
    return judge();
  } catch (error) {
    if (error instanceof Failure) return bogus(error);
    throw error;
  }
}

/**
 * A zone whose proven DS set names only keys that are too weak to rely on counts as unsigned, as one with an unknown
 * algorithm does (RFC 4035 section 5.2). A weak zone-signing key is not enough: the strong key that proved the DNSKEY set
 * may sign the whole zone, whatever its flags, and stripping its signatures must gain nothing.
 */
function asWeakZone(outcome: Outcome, chain: Chain): Outcome | undefined {
  const set = outcome.links[outcome.links.length - 1]?.set;
  if (outcome.status !== 'bogus' || outcome.cause.code !== 'weak-key' || set?.type !== TYPE.DS) return undefined;
  const message = `${set.name} rests on a key that is too weak to rely on, so it counts as unsigned; it needs a stronger key`;
  return vouchesOnlyForWeakKeys(set, chain) ? insecure('unsupported-ds', set, message, outcome.links) : undefined;
}

/** The DNSKEY set is not proven here, so a DS that matches none of its keys may be for a strong key that was removed. */
function vouchesOnlyForWeakKeys({ name, rdatas }: RRset, { pool, context }: Chain): boolean {
  const weakKeys = readKeys(pool.find(name, TYPE.DNSKEY)[0]?.rdatas ?? []).filter(isWeak);
  return usableDs(rdatas.map(readDs)).every((ds) => weakKeys.some((key) => dsMatches(ds, name, key, context)));
}

function isWeak({ algorithm, publicKey }: Dnskey): boolean {
  return ALGORITHMS.get(algorithm)?.readKey(publicKey).kind === 'weak';
}
