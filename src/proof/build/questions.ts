/** What to ask next: guesses that save a round trip, and the questions on which a verdict still hangs. */

import { attempt, DnsproofError } from '../../base/errors.js';
import { lastOf } from '../../base/list.js';
import { readRrsig } from '../../dns/dnssec.js';
import { type Question, zoneSearchStart } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { closestAnchor } from '../chain.js';
import type { Evaluation } from '../evaluate.js';
import type { Anchors } from '../options.js';

/** The zones that claim to have signed something. */
export function signersOf(records: readonly ResourceRecord[]): Name[] {
  const signers = new Map<string, Name>();
  for (const { name, type, rdata } of records) {
    const signature = type === TYPE.RRSIG ? attempt(() => readRrsig(rdata)) : undefined;
    if (!signature || signature instanceof DnsproofError || !name.isWithin(signature.signer)) continue;
    signers.set(signature.signer.key, signature.signer);
  }
  return [...signers.values()];
}

/**
 * DS and DNSKEY at every name from the anchor down to each signer. Asking them all at once beats finding the cuts
 * first. Where nothing is signed, the unsigned cut is looked for at once.
 */
export function guesses(question: Question, signers: readonly Name[], anchors: Anchors): Question[] {
  return (signers.length > 0 ? signers : [zoneSearchStart(question)]).flatMap((name) => {
    const anchor = closestAnchor(anchors, name);
    if (!anchor) return [];
    const cuts = cutsBetween(anchor, name);
    const keys = signers.length > 0 ? cuts.map((cut) => cut.name) : [];
    return [...[anchor, ...keys].map((zone) => ({ name: zone, type: TYPE.DNSKEY })), ...cuts];
  });
}

/** What could still change a verdict, from the top down. */
export interface Needs {
  /** What the signatures at hand call for. These nearly always complete the proof. */
  readonly keys: readonly Question[];
  /** Failing that: each place where an unsigned cut could be, and the answer itself. */
  readonly search: readonly Question[];
}

const NOTHING: Needs = { keys: [], search: [] };

export function needsOf(evaluation: Evaluation, question: Question, signers: readonly Name[]): Needs {
  if (!('cause' in evaluation)) return NOTHING;
  const { cause, hops, links } = evaluation;
  if (cause.code === 'missing-dnskey') return { keys: [cause], search: [] };
  const current = { name: lastOf(hops)?.to ?? question.name, type: question.type };
  const holder = zoneSearchStart(current);
  const dsBelow = (zone: Name): Question[] =>
    cutsBetween(zone, holder).filter(({ name }) => signers.some((signer) => signer.equals(name)));
  // Such an NSEC3 stands for any name in its zone, even for an alias's target or a child's DS that has not come yet.
  if (cause.code === 'nsec3-iterations') return { keys: [...dsBelow(cause.name.parent()), current], search: [] };
  // A chain that ends anywhere but in a zone's proven keys is broken for good.
  const last = lastOf(links)?.set;
  if (evaluation.status !== 'bogus' || last?.type !== TYPE.DNSKEY || !holder.isWithin(last.name)) return NOTHING;
  // Below an unsigned cut no signature counts, whoever it claims to be from (RFC 4035 section 4.3).
  return { keys: dsBelow(last.name), search: [...cutsBetween(last.name, holder), current] };
}

function cutsBetween(zone: Name, name: Name): Question[] {
  const length = name.labelCount - zone.labelCount;
  return Array.from({ length }, (_, i) => ({ name: name.ancestor(zone.labelCount + 1 + i), type: TYPE.DS }));
}
