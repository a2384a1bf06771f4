/** What NSEC records say (RFC 4034 section 4, RFC 4035 section 5.4). */
import { attempt, DnsproofError } from '../../base/errors.js';
import { type Nsec, readNsec } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import type { RRset } from '../rrset.js';
import { addTo, type Cover, type DenialChain, hidesDescendants, type Match } from './claims.js';

type NsecRecord = Nsec & Match;

const NO_TYPES: Match['types'] = { has: () => false };

export class NsecChain implements DenialChain {
  readonly #zone: Name;
  readonly #records: NsecRecord[] = [];
  readonly #byOwner = new Map<string, NsecRecord[]>();

  constructor(zone: Name, sets: readonly RRset[]) {
    this.#zone = zone;
    for (const set of sets) {
      const nsec = attempt(() => readNsec(set.rdatas[0]!));
      if (nsec instanceof DnsproofError || !nsec.next.isWithin(zone)) continue;
      // At a cut, the SOA bit tells the child's record from the parent's (RFC 6840 section 4.4).
      if (nsec.types.has(TYPE.SOA) !== set.name.equals(zone)) continue;
      const record = { ...nsec, set };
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

  covers(name: Name): readonly Cover[] {
    return this.#spanning(name)
      .filter(({ next }) => !next.isBelow(name))
      .map(({ set }) => ({ set, optOut: false }));
  }

  /** The deepest existing ancestor of a covered name. Both ends of the span exist, and so do their ancestors. */
  closestEncloser(name: Name, cover: RRset): Name {
    const ends = [cover.name, readNsec(cover.rdatas[0]!).next];
    return name.ancestor(Math.max(...ends.map((end) => name.commonAncestor(end).labelCount)));
  }

  /** The records whose owner sorts before the name and whose next name after it. The last one wraps to the apex. */
  #spanning(name: Name): NsecRecord[] {
    return this.#records.filter(
      ({ set: { name: owner }, next, types }) =>
        owner.compare(name) < 0 &&
        (name.compare(next) < 0 || next.equals(this.#zone)) &&
        !(hidesDescendants(types) && name.isBelow(owner)),
    );
  }
}
