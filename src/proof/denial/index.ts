/** Denial of existence, once for NSEC and NSEC3 (RFC 4035 section 5.4, RFC 5155 section 8, RFC 6840, RFC 9824). */
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { TYPE, typeName } from '../../dns/types.js';
import type { Budget } from '../budget.js';
import type { Zone } from '../chain.js';
import { LIMITS } from '../limits.js';
import { after, Failure, insecure, type Link, type Outcome } from '../outcome.js';
import type { RecordPool } from '../rrset.js';
import { type CheckContext, isOwnSignatureFault, missingDs } from '../signature.js';
import { type Claim, type DenialChain, Inquiry, isDelegation, type Match } from './claims.js';
import { NsecChain } from './nsec.js';
import { readNsec3Chains } from './nsec3.js';

/** An outcome with only the denial's own links, or why there is none. Undefined means that no record bears on it. */
type Finding = Outcome | Failure | undefined;

/** What one zone's denial records prove. */
export class Denial {
  readonly #zone: Zone;
  readonly #budget: Budget;
  readonly #chains: readonly DenialChain[];
  readonly #costly: readonly (Claim & { readonly iterations: number })[];

  constructor(zone: Zone, pool: RecordPool, context: CheckContext) {
    const { budget } = context;
    const { chains, costly } = readNsec3Chains(zone.name, pool.signedBy(zone.name, TYPE.NSEC3), context);
    this.#zone = zone;
    this.#budget = budget;
    this.#chains = [new NsecChain(zone.name, pool.signedBy(zone.name, TYPE.NSEC), budget), ...chains];
    this.#costly = costly;
  }

  /** Proves that a question has no signed answer. `failures` say why the answers that the proof has do not hold. */
  deny(question: Question, failures: readonly Failure[]): Finding {
    return this.#inAnyChain(
      (chain, inquiry) =>
        unsignedDelegation(chain, inquiry, question) ??
        noData(chain, inquiry, question) ??
        noName(chain, inquiry, question),
      failures,
    );
  }

  /** Proves that the wildcard under `parent` applies to a name (RFC 4035 section 5.3.4, RFC 5155 section 8.8). */
  allowWildcard(name: Name, parent: Name): Finding {
    const nextCloser = name.ancestor(parent.labelCount + 1);
    return this.#inAnyChain((chain, inquiry) => {
      const cover = inquiry.proven(chain.covers(nextCloser));
      if (!cover) return undefined;
      return cover.optOut ? optOut(nextCloser, [cover.link]) : { status: 'secure', answers: [], links: [cover.link] };
    });
  }

  #inAnyChain(
    rule: (chain: DenialChain, inquiry: Inquiry) => Outcome | undefined,
    failures: readonly Failure[] = [],
  ): Finding {
    const inquiry = new Inquiry(this.#zone, this.#budget);
    for (const chain of this.#chains) {
      const outcome = rule(chain, inquiry);
      if (outcome) return outcome;
    }
    const obstacles = [...inquiry.obstacles];
    // The record must be authentic first, or anyone could downgrade a zone (RFC 9276 section 3.2).
    const costly = inquiry.proven(this.#costly);
    if (!costly) return inquiry.obstacles[0];
    // An unread record may stand for an unsigned cut. It cannot explain why the zone's own signature fails.
    const broken = [...failures, ...obstacles].find(isOwnSignatureFault);
    if (broken) return broken;
    const message = `${this.#zone.name} uses ${costly.iterations} NSEC3 iterations, over the limit of ${LIMITS.nsec3Iterations}, so its denials count as unsigned; the zone should use 0`;
    return insecure('nsec3-iterations', costly.set, message, [costly.link]);
  }
}

/** RFC 4035 section 5.2, RFC 6840 section 4.4. A DS set belongs to the parent, so its own cut is no obstacle. */
function unsignedDelegation(chain: DenialChain, inquiry: Inquiry, { name, type }: Question): Outcome | undefined {
  const deepest = name.labelCount - (type === TYPE.DS ? 1 : 0);
  for (let depth = inquiry.zone.name.labelCount + 1; depth <= deepest; depth++) {
    const cut = name.ancestor(depth);
    const match = inquiry.proven(chain.matches(cut).filter(({ types }) => isDelegation(types, cut, inquiry.zone.name)));
    if (!match) continue;
    if (match.types.has(TYPE.DS)) {
      inquiry.obstacles.push(missingDs(cut));
      return undefined;
    }
    const message = `${cut} is delegated with no DS record, so DNSSEC does not cover it; its owner must sign the zone and publish a DS`;
    return insecure('unsigned-delegation', { name: cut, type: TYPE.DS }, message, [match.link]);
  }
  return undefined;
}

/** The name exists without the type, or is marked as absent by compact denial. */
function noData(chain: DenialChain, inquiry: Inquiry, question: Question): Outcome | undefined {
  const matches = [...chain.matches(question.name), ...chain.emptyMatches(question.name)];
  const zone = inquiry.zone.name;
  const match = inquiry.proven(matches.filter((candidate) => contradiction(candidate, question, zone) === undefined));
  if (match) return { status: match.types.has(TYPE.NXNAME) ? 'nxdomain' : 'nodata', links: [match.link] };
  const witness = inquiry.proven(matches);
  if (witness) {
    const present = `${question.name} has ${typeName(contradiction(witness, question, zone)!)} records`;
    const message = `${formatQuestion(witness.set)} shows that ${present}, but the proof leaves them out`;
    inquiry.obstacles.push(new Failure('denial-contradicted', question, message));
  }
  return undefined;
}

/** The type at a name that keeps its record from denying the question, if there is one. */
function contradiction({ set, types }: Match, { name, type }: Question, zone: Name): number | undefined {
  // Any data answers a question for ANY. The types of an empty name's own NSEC are no data (RFC 9824 section 3.2).
  if (type === TYPE.ANY) return types.list().find((one) => ![TYPE.NSEC, TYPE.RRSIG, TYPE.NXNAME].includes(one));
  // An NSEC proves its own existence, whatever its bitmap says (RFC 4035 section 5.4).
  if (types.has(type) || (type === TYPE.NSEC && set.type === TYPE.NSEC && set.name.equals(name))) return type;
  // RFC 6840 section 4.3
  if (types.has(TYPE.CNAME)) return TYPE.CNAME;
  // At a cut, the parent speaks only for DS. The child is never asked about that.
  return type !== TYPE.DS && isDelegation(types, name, zone) ? TYPE.NS : undefined;
}

/** The name does not exist, and the wildcard that would stand in for it has no answer or does not exist either. */
function noName(chain: DenialChain, inquiry: Inquiry, { name, type }: Question): Outcome | undefined {
  const encloser = chain.closestEncloser(name, inquiry);
  if (!encloser) return undefined;
  if (encloser.optOut) return optOut(name.ancestor(encloser.name.labelCount + 1), encloser.links);
  const wildcard = { name: encloser.name.child('*'), type };
  const cover = inquiry.proven(chain.covers(wildcard.name));
  const outcome: Outcome | undefined = cover
    ? { status: 'nxdomain', links: [cover.link] }
    : noData(chain, inquiry, wildcard);
  if (outcome) return after(encloser.links, outcome);
  const message = `the proof shows that ${name} does not exist, but not that ${wildcard.name} does not answer for it`;
  inquiry.obstacles.push(new Failure('missing-denial', wildcard, message));
  return undefined;
}

/** RFC 5155 section 9.2 */
function optOut(nextCloser: Name, links: readonly Link[]): Outcome {
  const message = `${nextCloser} lies in an NSEC3 opt-out span: it is unsigned or absent, and DNSSEC cannot say which`;
  return insecure('opt-out', { name: nextCloser, type: TYPE.DS }, message, links);
}
