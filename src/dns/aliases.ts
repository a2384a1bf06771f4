import { attempt, DnsproofError } from '../base/errors.js';
import type { Question } from './message.js';
import type { Name } from './name.js';
import { type ResourceRecord, readTarget } from './record.js';
import { CLASS_IN, TYPE } from './types.js';

export const MAX_ALIAS_HOPS = 16;

/** What some records claim about a question. Nothing in it is proven. */
export interface ClaimedAnswer {
  /** The CNAMEs on the way, in order. */
  readonly aliases: readonly ResourceRecord[];
  /** Where they end. */
  readonly name: Name;
  /** Empty too where an alias is unreadable, has several targets or is one too many. */
  readonly answers: readonly ResourceRecord[];
}

export function recordsAt(records: readonly ResourceRecord[], name: Name, type: number): ResourceRecord[] {
  return records.filter((record) => record.type === type && record.class === CLASS_IN && record.name.equals(name));
}

/** Follows CNAMEs with no regard to signatures. Records beside a CNAME do not count (RFC 1034 section 3.6.2). */
export function followAliases(records: readonly ResourceRecord[], question: Question): ClaimedAnswer {
  const aliases: ResourceRecord[] = [];
  for (let { name } = question; ; ) {
    const found = question.type === TYPE.CNAME ? [] : recordsAt(records, name, TYPE.CNAME);
    if (found.length === 0) return { aliases, name, answers: recordsAt(records, name, question.type) };
    const target = soleTarget(found);
    if (!target || aliases.length === MAX_ALIAS_HOPS) return { aliases, name, answers: [] };
    aliases.push(found[0]!);
    name = target;
  }
}

function soleTarget(set: readonly ResourceRecord[]): Name | undefined {
  const targets = attempt(() => set.map(({ rdata }) => readTarget(rdata)));
  if (targets instanceof DnsproofError) return undefined;
  return targets.every((target) => target.equals(targets[0]!)) ? targets[0] : undefined;
}
