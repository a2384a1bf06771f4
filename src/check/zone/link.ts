/** The rules that depend on the parent's DS. They run after all zones have been read, since the parent may come last. */

import type { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { type Evaluation, evaluate } from '../../proof/evaluate.js';
import type { Anchors } from '../../proof/options.js';
import type { Draft, Severity } from '../findings.js';
import type { CheckOptions, CheckTime } from '../options.js';
import type { Apex, ParentDs } from '../rules/apex.js';
import { describeDsOverUnsigned } from '../rules/delegation.js';
import { checkApex } from '../rules/keys.js';
import type { Examined } from './examine.js';
import { checkChange } from './rollover.js';

/** Returns all of a zone's findings, and whether its keys are `linked` to the anchors by a valid chain. */
export function checkWithParent(
  zone: Examined,
  all: readonly Examined[],
  { anchors }: CheckOptions,
  time: CheckTime,
): { linked: boolean; findings: Draft[]; parentDs: ParentDs } {
  const { apex, unverifiable, lifetimes, change } = zone;
  const chain = new TrustChain(apex, all, anchors, time.now);
  const { parentDs } = chain;
  const linked = chain.isLinked();
  const misanchored = checkAnchorsApply(apex, all, anchors);
  const repeats = (one: Draft): boolean =>
    zone.findings.some(({ code, name, type }) => code === one.code && name === one.name && type === one.type);
  const link = unverifiable ? [explainUnverifiable(unverifiable, zone, chain)] : [...chain.check(linked)];
  const findings = [
    ...misanchored,
    ...link.filter((one) => !repeats(one) && !(misanchored[0] && one.code === 'link-not-checked')),
    ...zone.findings,
    ...checkApex(apex, parentDs, time),
    // If the DS matches no key, the DNSKEY set's expiry is still reported, as if the DS were unknown.
    ...lifetimes.addKeys(apex, apex.entryKeys(parentDs).length > 0 ? parentDs : []),
    ...lifetimes.expiring(),
    ...lifetimes.outlived(),
    ...(change ? checkChange(...change, parentDs) : []),
  ];
  return { linked, findings, parentDs };
}

function explainUnverifiable(unverifiable: Draft, { apex }: Examined, { parentDs, delegated }: TrustChain): Draft {
  if (unverifiable.code !== 'unsigned' || parentDs.length === 0) return unverifiable;
  return { ...unverifiable, message: describeDsOverUnsigned(apex.name, delegated.length > 0) };
}

const signedSet = (records: readonly ResourceRecord[], type: number): ResourceRecord[] =>
  records.filter((record) => setTypeOf(record) === type);

/** The chain of trust down to one zone, as far as the anchors and the other zones of the check show it. */
class TrustChain {
  /** The DS records that its parent holds for it. */
  readonly delegated: readonly ResourceRecord[];
  /** The anchors at the zone's own name. */
  readonly pinned: Anchors;
  readonly #apex: Apex;
  readonly #ancestors: readonly Examined[];
  readonly #anchors: Anchors | undefined;
  readonly #now: number;

  constructor(apex: Apex, all: readonly Examined[], anchors: Anchors | undefined, now: number) {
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
    return this.#anchors !== undefined && this.#validateKeys(this.#anchors).status === 'secure';
  }

  *check(isLinked: boolean): Generator<Draft> {
    const broken = [...this.#checkKeysAgainst(this.delegated, true), ...this.#checkKeysAgainst(this.pinned, false)];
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

  *#checkKeysAgainst(parentDs: Anchors, isParent: boolean): Generator<Draft> {
    const evaluation = parentDs.length > 0 ? this.#validateKeys(parentDs) : undefined;
    if (evaluation?.status !== 'bogus') return;
    const { code, type, message } = evaluation.cause;
    const { name } = this.#apex;
    // The verifier was given the parent's DS set as an anchor, so its messages speak of anchors and are replaced here.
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

  /** Returns the closest zone above this one, if that zone has no DS for this zone or for any name between the two. */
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

  #validateKeys(anchors: Anchors): Evaluation {
    const path = [...this.#ancestors.map(({ apex }) => apex), this.#apex];
    const records = path.flatMap((apex) => [...signedSet(apex.records, TYPE.DNSKEY), ...this.#dsAt(apex.name)]);
    const question = { name: this.#apex.name, type: TYPE.DNSKEY };
    return evaluate(records, { ...question, anchors, now: this.#now, grace: 0, strictTime: false });
  }
}

/** Anchors that cover none of the zones were given by mistake, and would leave every link unchecked. */
function checkAnchorsApply(apex: Apex, all: readonly Examined[], anchors: Anchors | undefined): Draft[] {
  if (!anchors || all.some((zone) => anchors.some(({ name }) => zone.apex.name.isWithin(name)))) return [];
  const names = [...new Set(anchors.map(({ name }) => String(name)))].slice(0, 5).join(', ');
  const message = `the anchors are for ${names}, and cover neither ${apex.name} nor any zone given with it`;
  return [apex.finding('no-anchor', TYPE.DNSKEY, message)];
}
