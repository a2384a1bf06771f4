/** The link from a parent, or from an anchor, to a zone's keys. */
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { type Evaluation, evaluate } from '../../proof/evaluate.js';
import type { Anchors } from '../../proof/options.js';
import type { Draft, Severity } from '../findings.js';
import type { Apex } from '../rules/apex.js';
import type { RecordStore } from './store.js';

/** What a zone gives to chains of trust. */
export interface ChainPart {
  readonly apex: Apex;
  /** The DS sets of its delegations, with their signatures. */
  readonly cuts: RecordStore;
}

const signedSet = (records: readonly ResourceRecord[], type: number): ResourceRecord[] =>
  records.filter((record) => setTypeOf(record) === type);

/** A zone's place among the anchors and the other zones that are checked with it. */
export class Lineage {
  /** The DS records that its parent holds for it. */
  readonly delegated: readonly ResourceRecord[];
  readonly pinned: Anchors;
  readonly #apex: Apex;
  readonly #ancestors: readonly ChainPart[];
  readonly #anchors: Anchors | undefined;
  readonly #now: number;

  constructor(apex: Apex, all: readonly ChainPart[], anchors: Anchors | undefined, now: number) {
    this.#apex = apex;
    this.#ancestors = all.filter((other) => apex.name.isBelow(other.apex.name));
    this.#anchors = anchors;
    this.#now = now;
    this.delegated = this.#dsAt(apex.name).filter(({ type }) => type === TYPE.DS);
    this.pinned = anchors?.filter(({ name }) => name.equals(apex.name)) ?? [];
  }

  get parentDs(): readonly ResourceRecord[] {
    return this.delegated.length > 0 ? this.delegated : this.pinned;
  }

  /** Whether a whole chain holds from the anchors. */
  isLinked(): boolean {
    return this.#anchors !== undefined && this.#enter(this.#anchors).status === 'secure';
  }

  *check(isLinked: boolean): Generator<Draft> {
    const broken = [...this.#checkEntry(this.delegated, true), ...this.#checkEntry(this.pinned, false)];
    if (broken[0]) return yield broken[0];
    if (isLinked || (this.delegated.length > 0 && !this.#anchors)) return;
    const parent = this.#parentWithNoDs();
    const { name } = this.#apex;
    const unchecked = (cause: string, severity?: Severity): Draft => {
      const message = `the link from ${name} to its parent's DS was not checked: ${cause}`;
      return this.#apex.finding('link-not-checked', TYPE.DNSKEY, message, { severity });
    };
    if (parent) {
      const message = `${parent} has no DS that leads to ${name}, so validators take that zone for unsigned`;
      yield this.#apex.finding('no-ds', TYPE.DNSKEY, message);
    } else if (!this.#anchors) {
      yield unchecked('no anchors were given');
    } else {
      // Whoever gives anchors expects the link to be checked.
      const hasDs = this.parentDs.length > 0;
      yield unchecked(hasDs ? 'no chain from the anchors holds above it' : 'the anchors hold no DS for it', 'warning');
    }
  }

  *#checkEntry(parentDs: Anchors, isParent: boolean): Generator<Draft> {
    const evaluation = parentDs.length > 0 ? this.#enter(parentDs) : undefined;
    if (evaluation?.status !== 'bogus') return;
    const { code, type, message } = evaluation.cause;
    const { name } = this.#apex;
    // The verifier took the parent's DS set for an anchor, and its advice is for one.
    if (isParent && code === 'no-anchor') {
      const cause = `the DS set of ${name} names only algorithms or digests that are not relied on, so the zone counts as unsigned`;
      yield this.#apex.finding('unsigned', TYPE.DS, cause);
    } else if (isParent && code === 'ds-mismatch') {
      const tags = new Set(parentDs.map(({ rdata }) => (rdata[0]! << 8) | rdata[1]!));
      const cause = `no key of ${name} matches its DS set (key ${[...tags].slice(0, 8).join(', ')}); the zone and its parent must be brought to agree`;
      yield this.#apex.finding(code, type, cause);
    } else {
      yield this.#apex.finding(code, type, message);
    }
  }

  /** The closest zone above, if it has no DS at this zone or on the way to it. */
  #parentWithNoDs(): Name | undefined {
    const { name } = this.#apex;
    const [closest] = this.#ancestors.toSorted((a, b) => b.apex.name.labelCount - a.apex.name.labelCount);
    for (let cut = name; closest && cut.isBelow(closest.apex.name); cut = cut.parent()) {
      if (closest.cuts.at(cut).length > 0) return undefined;
    }
    return closest?.apex.name;
  }

  #dsAt(cut: Name): ResourceRecord[] {
    return this.#ancestors.flatMap(({ cuts }) => cuts.at(cut));
  }

  #enter(anchors: Anchors): Evaluation {
    const path = [...this.#ancestors.map(({ apex }) => apex), this.#apex];
    const records = path.flatMap((apex) => [...signedSet(apex.records, TYPE.DNSKEY), ...this.#dsAt(apex.name)]);
    const question = { name: this.#apex.name, type: TYPE.DNSKEY };
    return evaluate(records, { ...question, anchors, now: this.#now, grace: 0, strictTime: false });
  }
}

/** Such anchors are a slip, and would leave every link unchecked. */
export function checkAnchorsApply(apex: Apex, all: readonly ChainPart[], anchors: Anchors | undefined): Draft[] {
  if (!anchors || all.some((zone) => anchors.some(({ name }) => zone.apex.name.isWithin(name)))) return [];
  const names = [...new Set(anchors.map(({ name }) => String(name)))].slice(0, 5).join(', ');
  const message = `the anchors are for ${names}, and cover neither ${apex.name} nor any zone given with it`;
  return [apex.finding('no-anchor', TYPE.DNSKEY, message)];
}
