import type { TypeBitmap } from '../../dns/dnssec.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import type { Budget } from '../budget.js';
import type { Zone } from '../chain.js';
import { Failure, type Link } from '../outcome.js';
import type { RRset } from '../rrset.js';

/** What a denial record says, if its signature holds. */
export interface Claim {
  readonly set: RRset;
}

/** A name exists, with these types. */
export interface Match extends Claim {
  readonly types: Pick<TypeBitmap, 'has' | 'list'>;
}

/** A name does not exist, and neither does any below it. */
export interface Cover extends Claim {
  /** An unsigned delegation may stand there all the same (RFC 5155 section 6). */
  readonly optOut: boolean;
}

/** The deepest existing ancestor of a name that does not exist, with the links that prove both. */
export interface Encloser {
  readonly name: Name;
  readonly optOut: boolean;
  readonly links: readonly Link[];
}

/** One attempt at a denial. It turns claims into facts, and notes what stood in the way. */
export class Inquiry {
  readonly zone: Zone;
  readonly obstacles: Failure[] = [];
  readonly #budget: Budget;

  constructor(zone: Zone, budget: Budget) {
    this.zone = zone;
    this.#budget = budget;
  }

  /** The first claim whose signature holds. */
  proven<T extends Claim>(claims: readonly T[]): (T & { readonly link: Link }) | undefined {
    for (const claim of claims) {
      this.#budget.spend('candidates', 1, claim.set);
      const link = this.zone.prove(claim.set);
      if (!(link instanceof Failure)) return { ...claim, link };
      this.obstacles.push(link);
    }
    return undefined;
  }
}

/** A zone's NSEC records, or its NSEC3 records of one salt and iteration count. None has been authenticated. */
export interface DenialChain {
  /** Records that stand at the name. */
  matches(name: Name): readonly Match[];
  /** Records that show the name to be an empty non-terminal without standing at it. */
  emptyMatches(name: Name): readonly Match[];
  covers(name: Name): readonly Cover[];
  closestEncloser(name: Name, inquiry: Inquiry): Encloser | undefined;
}

/** Whether a record that `zone` signed lists name servers that are not its own. */
function mayBeCut(types: Match['types'], owner: Name, zone: Name): boolean {
  return types.has(TYPE.NS) && !owner.equals(zone);
}

/** With the SOA bit, a record shows no unsigned cut (RFC 6840 section 4.4). A DS stands at nothing but a cut. */
export function isDelegation(types: Match['types'], owner: Name, zone: Name): boolean {
  return mayBeCut(types, owner, zone) && (!types.has(TYPE.SOA) || types.has(TYPE.DS));
}

/** Below a cut or a DNAME, a zone's records say nothing (RFC 6840 section 4.1, RFC 5155 section 8.3). */
export function hidesDescendants(types: Match['types'], owner: Name, zone: Name): boolean {
  return mayBeCut(types, owner, zone) || types.has(TYPE.DNAME);
}

export function addTo<T>(lists: Map<string, T[]>, key: string, item: T): void {
  if (!lists.get(key)?.push(item)) lists.set(key, [item]);
}
