/** What NSEC records say (RFC 4034 section 4, RFC 4035 section 5.4). */
import { attempt, DnsproofError } from '../../base/errors.js';
import { type Nsec, readNsec } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import type { Budget } from '../budget.js';
import type { RRset } from '../rrset.js';
import {
  addTo,
  type Cover,
  type DenialChain,
  type Encloser,
  hidesDescendants,
  type Inquiry,
  type Match,
} from './claims.js';

type NsecRecord = Nsec & Match & Cover;

const NO_TYPES: Match['types'] = { has: () => false, list: () => [] };

export class NsecChain implements DenialChain {
  readonly #zone: Name;
  readonly #budget: Budget;
  readonly #records: NsecRecord[] = [];
  readonly #byOwner = new Map<string, NsecRecord[]>();

  constructor(zone: Name, sets: readonly RRset[], budget: Budget) {
    this.#budget = budget;
    this.#zone = zone;
    for (const set of sets) {
      const nsec = attempt(() => readNsec(set.rdatas[0]!));
      if (nsec instanceof DnsproofError || !nsec.next.isWithin(zone)) continue;
      const record = { ...nsec, set, optOut: false };
      this.#records.push(record);
      addTo(this.#byOwner, set.name.key, record);
    }
  }

  matches(name: Name): readonly Match[] {
    return this.#byOwner.get(name.key) ?? [];
  }

  emptyMatches(name: Name): readonly Match[] {
    return this.#spanning(name)
      .filter(({ next }) => next.isBelow(name))
      .map(({ set }) => ({ set, types: NO_TYPES }));
  }

  covers(name: Name): readonly NsecRecord[] {
    return this.#spanning(name).filter(({ next }) => !next.isBelow(name));
  }

  /** One record shows it: both ends of its span exist, and so do their ancestors. */
  closestEncloser(name: Name, inquiry: Inquiry): Encloser | undefined {
    const cover = inquiry.proven(this.covers(name));
    if (!cover) return undefined;
    const depth = Math.max(name.commonAncestor(cover.set.name).labelCount, name.commonAncestor(cover.next).labelCount);
    return { name: name.ancestor(depth), optOut: false, links: [cover.link] };
  }

  /** The records whose owner sorts before the name and whose next name after it. The last one wraps to the apex. */
  #spanning(name: Name): NsecRecord[] {
    this.#budget.spend('candidates', 1 + (this.#records.length >> 4), { name, type: TYPE.NSEC });
    return this.#records.filter(
      ({ set: { name: owner }, next, types }) =>
        owner.compare(name) < 0 &&
        (name.compare(next) < 0 || next.equals(this.#zone)) &&
        !(hidesDescendants(types, owner, this.#zone) && name.isBelow(owner)),
    );
  }
}
