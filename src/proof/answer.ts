/** Answers a question from a proof: records, an alias to follow, or a denial (RFC 4035 section 5, RFC 6672). */

import { attempt, DnsproofError } from '../base/errors.js';
import { lastOf } from '../base/list.js';
import { formatQuestion, type Question } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import { readTarget } from '../dns/record.js';
import { TYPE } from '../dns/types.js';
import type { Chain, Position, Zone } from './chain.js';
import { Denial } from './denial/index.js';
import { LIMITS } from './limits.js';
import { after, bogus, Failure, type Hop, type Link, type Outcome, type Resolution } from './outcome.js';
import type { RRset } from './rrset.js';
import { wildcardParent } from './signature.js';

export class Answerer {
  readonly chain: Chain;
  readonly #denials = new Map<Zone, Denial>();

  constructor(chain: Chain) {
    this.chain = chain;
  }

  /** Follows aliases to the end. Each name on the way is proven from its own anchor. */
  resolve({ name, type }: Question): Resolution {
    const hops: Hop[] = [];
    let links: readonly Link[] = [];
    for (let from = name; ; from = lastOf(hops)!.to) {
      const step = after(links, this.step({ name: from, type }));
      if (step.status !== 'secure') return { ...step, hops };
      const { answers } = step;
      const link = answers[0]!;
      links = step.links;
      if (link.set.type === type && link.set.name.equals(from)) return { status: 'secure', answers, links, hops };

      const to = aliasTarget(from, link.set);
      if (to instanceof Failure) return { ...bogus(to, links), hops };
      hops.push({ from, to, link });
      // The CNAME that a DNAME implies is itself the answer to a question for a CNAME (RFC 6672 section 3.2).
      if (type === TYPE.CNAME) return { status: 'secure', answers: [impliedCname(hops[0]!)], links, hops };
      const passed = hops.map((hop) => hop.from);
      const failure = checkAliasChain(passed, to, link.set);
      if (failure) return { ...bogus(failure, links), hops };
    }
  }

  /**
   * Proves the first of `sets` that holds. With no sets, the denial records may show `question` to be absent.
   * Sets that fail are excused only by a proof that DNSSEC does not cover them.
   */
  proveOrDeny(question: Question, sets: readonly RRset[], { zone, suspect }: Position): Outcome {
    const failures = suspect ? [suspect] : [];
    for (const set of sets) {
      const result = this.#prove(set, zone);
      if (!(result instanceof Failure)) return after(zone.links, result);
      failures.push(result);
    }
    const [failure] = failures;
    const denial = this.#denialIn(zone).deny(question, failures);
    if (denial instanceof Failure) {
      // Below an unsigned cut, nothing lacks a signature: the fault is with the record that should show the cut.
      const excused =
        (failure?.code === 'missing-signature' || failure?.code === 'missing-ds') &&
        denial.code !== 'denial-contradicted' &&
        denial.code !== 'missing-denial';
      return bogus(excused ? denial : (failure ?? denial), zone.links);
    }
    if (denial && (sets.length === 0 || denial.status === 'insecure')) return after(zone.links, denial);
    const message = `the proof holds neither ${formatQuestion(question)} nor a denial of it; is it about something else?`;
    return bogus(failure ?? new Failure('missing-answer', question, message), zone.links);
  }

  /** What the proof shows for one name. A secure answer is the set asked for, a CNAME, or a DNAME above. */
  step(question: Question): Outcome {
    const { name, type } = question;
    const { chain } = this;
    // RFC 4035 section 2.4: a DS set lies on the parent's side of its cut.
    const holder = type === TYPE.DS ? name.parent() : name;

    // The highest DNAME comes first, since it hides all below it (RFC 6672 section 2.4).
    let suspect: Failure | undefined;
    const anchor = chain.pool.has(TYPE.DNAME) ? chain.anchorOf(holder) : undefined;
    for (let depth = anchor?.labelCount ?? Infinity; depth < name.labelCount; depth++) {
      const [dname] = chain.pool.find(name.ancestor(depth), TYPE.DNAME);
      if (!dname) continue;
      const position = chain.locate(dname.name);
      if (!('zone' in position)) return position;
      const link = position.zone.prove(dname);
      if (!(link instanceof Failure))
        return { status: 'secure', answers: [link], links: [...position.zone.links, link] };
      suspect ??= position.suspect ?? link;
    }

    const position = chain.locate(holder);
    if (!('zone' in position)) return position;
    // An NSEC stands beside a CNAME, so a question for one is never redirected (RFC 4035 section 2.5).
    const aliases = type === TYPE.CNAME || type === TYPE.NSEC ? [] : chain.pool.find(name, TYPE.CNAME);
    const sets = [...chain.pool.find(name, type), ...aliases];
    return this.proveOrDeny(question, sets, { zone: position.zone, suspect: suspect ?? position.suspect });
  }

  /** Proves a set and, if a wildcard made it, that no closer name exists. */
  #prove(set: RRset, zone: Zone): Outcome | Failure {
    const link = zone.proveAllowingWildcard(set);
    if (link instanceof Failure) return link;
    const parent = wildcardParent(link);
    if (!parent) return { status: 'secure', answers: [link], links: [link] };
    const denial = this.#denialIn(zone).allowWildcard(set.name, parent);
    if (denial instanceof Failure) return denial;
    if (denial) return after([link], denial.status === 'secure' ? { ...denial, answers: [link] } : denial);
    const message = `${formatQuestion(set)} comes from ${parent.child('*')}, but the proof has no signed NSEC or NSEC3 to show that no closer name exists`;
    return new Failure('missing-denial', set, message);
  }

  #denialIn(zone: Zone): Denial {
    const denial = this.#denials.get(zone) ?? new Denial(zone, this.chain.pool, this.chain.context);
    this.#denials.set(zone, denial);
    return denial;
  }
}

/** Where a CNAME at `name`, or a DNAME above it, leads. */
export function aliasTarget(name: Name, alias: RRset): Name | Failure {
  const fail = (cause: string): Failure =>
    new Failure('bad-alias', alias, `${formatQuestion(alias)} ${cause}; the zone must be fixed`);
  if (alias.rdatas.length > 1) return fail('has more than one target');
  const target = attempt(() => readTarget(alias.rdatas[0]!));
  if (target instanceof DnsproofError) return fail('holds no name');
  return name.rebase(alias.name, target) ?? fail(`turns ${name} into a name of over 255 bytes`);
}

function impliedCname({ from, to, link }: Hop): Link {
  return { ...link, set: { name: from, type: TYPE.CNAME, rdatas: [to.wire], signatures: [] } };
}

/** `names` are those that an answer has passed, and `alias` leads from the last of them to `to`. */
export function checkAliasChain(names: readonly Name[], to: Name, alias: Question): Failure | undefined {
  if (names.some((name) => name.equals(to)))
    return new Failure('alias-loop', alias, `${formatQuestion(alias)} leads back to ${to}; the zone must be fixed`);
  if (names.length <= LIMITS.aliasHops) return undefined;
  return new Failure('limit-exceeded', alias, `the name has more than the limit of ${LIMITS.aliasHops} alias hops`);
}
