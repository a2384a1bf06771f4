import { toLatin1 } from '../../base/bytes.js';
import { Reader } from '../../base/reader.js';
import { type Nsec3Parameters, readNsec3Parameters } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { nsec3Hash } from '../../proof/denial/nsec3.js';
import { type Node, signedSet, type Zone } from './zone.js';

/** Picks the records with which a zone shows what it does not hold. `encloser` is the closest encloser. */
export interface Denial {
  /** `name` exists, without the type asked for. */
  noData(name: Name): ResourceRecord[];
  /** `name` does not exist, and the wildcard either does not or lacks the type. */
  noName(name: Name, encloser: Name): ResourceRecord[];
  /** `name` does not exist, so a wildcard may answer for it. */
  noCloserName(name: Name, encloser: Name): ResourceRecord[];
}

/**
 * Prepares a zone's denials. It sorts the NSEC or NSEC3 chain, so call it once for each zone. For an unsigned zone,
 * every denial is an empty list.
 */
export function createDenial(zone: Zone): Denial {
  const nsec = [...zone.nodes.values()].filter((node) => node.some(({ type }) => type === TYPE.NSEC));
  const nsec3 = [...zone.hashedNodes.values()].flatMap((node) => node.filter(({ type }) => type === TYPE.NSEC3));
  // A zone that is changing its kind of denial holds both, and NSEC3PARAM says which is whole (RFC 5155 section 10).
  const chosen = zone.apex.find(({ type }) => type === TYPE.NSEC3PARAM) ?? (nsec.length > 0 ? undefined : nsec3[0]);
  if (!chosen || nsec3.length === 0) return nsecDenial(nsec);
  const chain = nsec3.filter((record) => chainOf(record) === chainOf(chosen));
  return nsec3Denial(zone, chain, readNsec3Parameters(new Reader(chosen.rdata, 'an NSEC3 record')));
}

/** RFC 4035 section 3.1.3 */
function nsecDenial(chain: Node[]): Denial {
  chain.sort((a, b) => a[0]!.name.compare(b[0]!.name));
  const near = (name: Name): ResourceRecord[] =>
    signedSet(
      lastUpTo(chain, (node) => node[0]!.name.compare(name) <= 0),
      TYPE.NSEC,
    );
  return {
    noData: near,
    noName: (name, encloser) => [...near(name), ...near(encloser.child('*'))],
    noCloserName: near,
  };
}

/** RFC 5155 section 7.2 */
function nsec3Denial(zone: Zone, chain: readonly ResourceRecord[], parameters: Nsec3Parameters): Denial {
  // The owners differ only in a first label of base32hex, which sorts as the hashes do.
  const owners = chain.map(({ name }) => name.key).sort();
  const ownerFor = (name: Name): string => zone.origin.child(nsec3Hash(name, parameters)).key;
  const near = (name: Name): ResourceRecord[] => {
    const wanted = ownerFor(name);
    return signedSet(zone.hashedNodes.get(lastUpTo(owners, (owner) => owner <= wanted) ?? ''), TYPE.NSEC3);
  };
  /** The closest ancestor of a name that has an NSEC3 record. Opt-out leaves some existing names out of the chain. */
  const provable = (name: Name): Name =>
    name.equals(zone.origin) || zone.hashedNodes.has(ownerFor(name)) ? name : provable(name.parent());
  const noCloserName = (name: Name, encloser: Name): ResourceRecord[] => near(name.ancestor(encloser.labelCount + 1));
  return {
    noData(name) {
      const encloser = provable(name);
      return encloser === name ? near(name) : [...near(encloser), ...noCloserName(name, encloser)];
    },
    noName(name, closest) {
      const encloser = provable(closest);
      return [...near(encloser), ...noCloserName(name, encloser), ...near(encloser.child('*'))];
    },
    noCloserName,
  };
}

/**
 * A key that is equal for all records of one NSEC3 chain. It has the algorithm, iterations and salt, but not the flags.
 */
function chainOf({ rdata }: ResourceRecord): string {
  return rdata[0] + toLatin1(rdata.subarray(2, 5 + rdata[4]!));
}

/**
 * Finds the last item of a sorted chain for which `isNotPast` holds. If there is none, the chain wraps around to its
 * last item.
 */
function lastUpTo<T>(chain: readonly T[], isNotPast: (link: T) => boolean): T | undefined {
  let low = 0;
  for (let high = chain.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (isNotPast(chain[middle]!)) low = middle + 1;
    else high = middle;
  }
  return chain.at(low - 1);
}
