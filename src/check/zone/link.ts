/** The rules that depend on the parent's DS. They run after all zones have been read, since the parent may come last. */

import { toHex } from '../../base/bytes.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, readable, readTarget, setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { type Evaluation, evaluate } from '../../proof/evaluate.js';
import type { Anchors } from '../../proof/options.js';
import type { Draft, Severity } from '../findings.js';
import type { CheckOptions, CheckTime } from '../options.js';
import { type Apex, type ParentDs, rdatasOf } from '../rules/apex.js';
import { describeDsOverUnsigned } from '../rules/delegation.js';
import { checkApex } from '../rules/keys.js';
import type { Examined } from './examine.js';
import { checkCachedDs, checkChange, type Version } from './rollover.js';

/** Returns all of a zone's findings, and whether its keys are `linked` to the anchors by a valid chain. */
export function checkWithParent(
  zone: Examined,
  all: readonly Examined[],
  previous: readonly Version[],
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
  const undelegated = [...chain.checkDelegation()];
  const link = unverifiable
    ? [explainUnverifiable(unverifiable, zone, chain)]
    : undelegated[0]
      ? []
      : [...chain.check(linked)];
  const cachedDs = previous.flatMap(({ cuts }) => cuts.at(apex.name));
  const isDsNew = cachedDs.length === 0 && previous.some((version) => apex.name.isBelow(version.apex.name));
  const findings = [
    ...misanchored,
    ...undelegated,
    ...checkServersInOtherZones(apex, all),
    ...link.filter((one) => !repeats(one) && !(misanchored[0] && one.code === 'link-not-checked')),
    ...zone.findings,
    ...checkApex(apex, parentDs, time),
    // If the DS matches no key, the DNSKEY set's expiry is still reported, as if the DS were unknown.
    ...lifetimes.addKeys(apex, apex.entryKeys(parentDs).length > 0 ? parentDs : []),
    ...lifetimes.expiring(),
    ...lifetimes.outlived(),
    ...(change ? checkChange(...change, parentDs, isDsNew) : []),
    // If the parent's DS set has not changed, the check of the link has covered it.
    ...(isSameSet(cachedDs, chain.delegated)
      ? []
      : checkCachedDs({ apex, isSigned: unverifiable?.code !== 'unsigned' }, cachedDs)),
  ];
  return { linked, findings, parentDs };
}

function isSameSet(a: ParentDs, b: ParentDs): boolean {
  const [one, other] = [a, b].map((records) => rdatasOf(records, TYPE.DS).map(toHex).sort().join());
  return one === other;
}

/** Of the zones that hold `name`, the one with the longest origin. */
function closestZone(name: Name, zones: readonly Examined[]): Examined | undefined {
  const holders = zones.filter(({ apex }) => name.isWithin(apex.name));
  return holders.sort((a, b) => b.apex.name.labelCount - a.apex.name.labelCount)[0];
}

/** The names from `name` up to a zone's apex, without the apex. */
function namesBelow({ apex }: Examined, name: Name): Name[] {
  return Array.from({ length: name.labelCount - apex.name.labelCount }, (_, i) => name.ancestor(name.labelCount - i));
}

/** Resolvers follow no alias to a name server's address (RFC 2181 section 10.3), in whichever zone the name lies. */
function* checkServersInOtherZones(apex: Apex, all: readonly Examined[]): Generator<Draft> {
  for (const rdata of apex.rdatas(TYPE.NS)) {
    const [server] = readable([rdata], readTarget);
    const zone = server && closestZone(server, all);
    if (!zone || zone.apex === apex || !zone.has(server, TYPE.CNAME)) continue;
    const message = `${server} is a name server of ${apex.name}, but it is an alias in ${zone.apex.name}, which RFC 2181 forbids`;
    yield apex.finding('no-ns-address', TYPE.NS, message, { rdata });
  }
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

  /** A parent with no NS records for the zone, or for a name between the two, denies that the zone is there. */
  *checkDelegation(): Generator<Draft> {
    const { name } = this.#apex;
    const parent = closestZone(name, this.#ancestors);
    if (!parent || namesBelow(parent, name).some((cut) => parent.has(cut, TYPE.NS))) return;
    const message = `${parent.apex.name} has no NS records for ${name}, so validators reject the zone's answers even where one server has both; add the delegation to the parent`;
    yield this.#apex.finding('missing-delegation', TYPE.NS, message);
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
    const parent = closestZone(name, this.#ancestors);
    return parent && namesBelow(parent, name).every((cut) => parent.cuts.at(cut).length === 0)
      ? parent.apex.name
      : undefined;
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
