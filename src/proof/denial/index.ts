/** Denial of existence, once for NSEC and NSEC3 (RFC 4035 section 5.4, RFC 5155 section 8, RFC 6840, RFC 9824). */
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { TYPE, typeName } from '../../dns/types.js';
import type { Budget } from '../budget.js';
import type { Zone } from '../chain.js';
import { LIMITS } from '../limits.js';
import { Failure, insecure, type Link, type Outcome } from '../outcome.js';
import type { RecordPool, RRset } from '../rrset.js';
import { missingDs } from '../signature.js';
import { type Claim, type DenialChain, hidesDescendants, isDelegation, type Match } from './claims.js';
import { NsecChain } from './nsec.js';
import { readNsec3Chains } from './nsec3.js';

type Proven<T> = T & { readonly link: Link };

/** What one zone's denial records prove. Its outcomes hold only the denial's own links. */
export class Denial {
  readonly #zone: Zone;
  readonly #chains: readonly DenialChain[];
  readonly #costly: readonly (Claim & { readonly iterations: number })[];
  /** The first reason why a record that would have served did not. */
  #failure: Failure | undefined;

  constructor(zone: Zone, pool: RecordPool, budget: Budget) {
    const signedHere = (type: number): RRset[] =>
      pool
        .sets(type)
        .filter((set) => set.name.isWithin(zone.name) && set.signatures.some(({ signer }) => signer.equals(zone.name)));
    const { chains, costly } = readNsec3Chains(zone.name, signedHere(TYPE.NSEC3), budget);
    this.#zone = zone;
    this.#chains = [new NsecChain(zone.name, signedHere(TYPE.NSEC)), ...chains];
    this.#costly = costly;
  }

  /** Proves that a question has no signed answer. Undefined means that no record bears on it. */
  deny(question: Question): Outcome | Failure | undefined {
    return this.#inAnyChain(
      (chain) =>
        this.#unsignedDelegation(chain, question) ??
        this.#noData(chain, question.name, question.type) ??
        this.#noName(chain, question),
    );
  }

  /** Proves that the wildcard under `parent` applies to a name (RFC 4035 section 5.3.4, RFC 5155 section 8.8). */
  allowWildcard(question: Question, parent: Name): Outcome | Failure | undefined {
    const nextCloser = question.name.ancestor(parent.labelCount + 1);
    return this.#inAnyChain((chain) => {
      const cover = this.#proven(chain.covers(nextCloser));
      if (!cover) return undefined;
      return cover.optOut ? optOut(nextCloser, [cover.link]) : { status: 'secure', answers: [], links: [cover.link] };
    });
  }

  /** The proven record that stands at the zone's apex, if the proof has it. */
  apexRecord(): Link | undefined {
    return this.#proven(this.#chains.flatMap((chain) => chain.matches(this.#zone.name)))?.link;
  }

  #inAnyChain(rule: (chain: DenialChain) => Outcome | undefined): Outcome | Failure | undefined {
    this.#failure = undefined;
    for (const chain of this.#chains) {
      const outcome = rule(chain);
      if (outcome) return outcome;
    }
    // The record must be authentic first, or anyone could downgrade a zone (RFC 9276 section 3.2).
    const costly = this.#proven(this.#costly);
    if (!costly) return this.#failure;
    const message = `${this.#zone.name} uses ${costly.iterations} NSEC3 iterations, over the limit of ${LIMITS.nsec3Iterations}, so its denials count as unsigned; the zone should use 0`;
    return insecure('nsec3-iterations', costly.set, message, [costly.link]);
  }

  /** RFC 4035 section 5.2, RFC 6840 section 4.4. A DS set belongs to the parent, so its own cut is no obstacle. */
  #unsignedDelegation(chain: DenialChain, { name, type }: Question): Outcome | undefined {
    const deepest = name.labelCount - (type === TYPE.DS ? 1 : 0);
    for (let depth = this.#zone.name.labelCount + 1; depth <= deepest; depth++) {
      const cut = name.ancestor(depth);
      const match = this.#proven(chain.matches(cut).filter(({ types }) => isDelegation(types)));
      if (!match) continue;
      if (match.types.has(TYPE.DS)) return this.#fail(missingDs(cut));
      const message = `${cut} is delegated with no DS record, so DNSSEC does not cover it; its owner must sign the zone and publish a DS`;
      return insecure('unsigned-delegation', { name: cut, type: TYPE.DS }, message, [match.link]);
    }
    return undefined;
  }

  /** The name exists without the type, or is marked as absent by compact denial. */
  #noData(chain: DenialChain, name: Name, type: number): Outcome | undefined {
    const matches = [...chain.matches(name), ...chain.emptyMatches(name)];
    const match = this.#proven(matches.filter((candidate) => contradiction(candidate, name, type) === undefined));
    if (match) return { status: match.types.has(TYPE.NXNAME) ? 'nxdomain' : 'nodata', links: [match.link] };
    if (!matches[0]) return undefined;
    const present = contradiction(matches[0], name, type) ?? type;
    const message = `${formatQuestion(matches[0].set)} shows that ${name} has ${typeName(present)} records, but the proof leaves them out`;
    return this.#fail(new Failure('denial-contradicted', { name, type }, message));
  }

  /** The name does not exist, and the wildcard that would stand in for it has no answer or does not exist either. */
  #noName(chain: DenialChain, { name, type }: Question): Outcome | undefined {
    const proof = this.#closestEncloser(chain, name);
    if (!proof) return undefined;
    const { closestEncloser, links } = proof;
    if (proof.optOut) return optOut(name.ancestor(closestEncloser.labelCount + 1), links);
    const wildcard = closestEncloser.child('*');
    const cover = this.#proven(chain.covers(wildcard));
    const outcome = cover
      ? ({ status: 'nxdomain', links: [cover.link] } as const)
      : this.#noData(chain, wildcard, type);
    if (outcome) return { ...outcome, links: [...links, ...outcome.links] };
    const message = `the proof shows that ${name} does not exist, but not that ${wildcard} does not answer for it`;
    return this.#fail(new Failure('missing-denial', { name: wildcard, type }, message));
  }

  /** One NSEC shows it. NSEC3 takes a match for it and a cover for the next closer name (RFC 5155 section 8.3). */
  #closestEncloser(
    chain: DenialChain,
    name: Name,
  ): { closestEncloser: Name; optOut: boolean; links: Link[] } | undefined {
    if (chain instanceof NsecChain) {
      const cover = this.#proven(chain.covers(name));
      return cover && { closestEncloser: chain.closestEncloser(name, cover.set), optOut: false, links: [cover.link] };
    }
    for (let nextCloser = name; nextCloser.isBelow(this.#zone.name); nextCloser = nextCloser.parent()) {
      const match = this.#proven(chain.matches(nextCloser.parent()));
      if (!match) continue;
      const cover = hidesDescendants(match.types) ? undefined : this.#proven(chain.covers(nextCloser));
      return cover && { closestEncloser: nextCloser.parent(), optOut: cover.optOut, links: [match.link, cover.link] };
    }
    return undefined;
  }

  /** The first claim whose signature holds. */
  #proven<T extends Claim>(claims: readonly T[]): Proven<T> | undefined {
    for (const claim of claims) {
      const link = this.#zone.prove(claim.set);
      if (!(link instanceof Failure)) return { ...claim, link };
      this.#fail(link);
    }
    return undefined;
  }

  #fail(failure: Failure): undefined {
    this.#failure ??= failure;
  }
}

/** The type at a name that keeps its record from denying `type`, if there is one. */
function contradiction({ set, types }: Match, name: Name, type: number): number | undefined {
  // An NSEC proves its own existence, whatever its bitmap says (RFC 4035 section 5.4).
  if (types.has(type) || (type === TYPE.NSEC && set.type === TYPE.NSEC && set.name.equals(name))) return type;
  // RFC 6840 section 4.3
  if (types.has(TYPE.CNAME)) return TYPE.CNAME;
  // At a cut, the parent speaks only for DS, and the child for all but DS. The root has no parent.
  if (type !== TYPE.DS) return isDelegation(types) ? TYPE.NS : undefined;
  return types.has(TYPE.SOA) && name.labelCount > 0 ? TYPE.SOA : undefined;
}

/** RFC 5155 section 9.2 */
function optOut(nextCloser: Name, links: readonly Link[]): Outcome {
  const message = `${nextCloser} lies in an NSEC3 opt-out span: it is unsigned or absent, and DNSSEC cannot say which`;
  return insecure('opt-out', { name: nextCloser, type: TYPE.DS }, message, links);
}
