/** What the rules hand to one another. `report.ts` turns it into a verdict. */
import type { BogusCode, InsecureCode } from '../base/codes.js';
import type { Dnskey, Rrsig } from '../dns/dnssec.js';
import type { Question } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import type { RRset } from './rrset.js';

/** A set, proven by one signature. */
export interface Link {
  readonly set: RRset;
  readonly signature: Rrsig;
  readonly key: Dnskey;
}

/** The place where a chain breaks or ends. */
export interface Cause<Code> extends Question {
  readonly code: Code;
  readonly message: string;
}

export class Failure implements Cause<BogusCode> {
  readonly code: BogusCode;
  readonly name: Name;
  readonly type: number;
  readonly message: string;
  /** For a signature outside its time, the nearest time at which it is inside. */
  readonly nearestTime: number | undefined;

  constructor(code: BogusCode, { name, type }: Question, message: string, nearestTime?: number) {
    this.code = code;
    this.name = name;
    this.type = type;
    this.message = message;
    this.nearestTime = nearestTime;
  }
}

/** `links` are the sets relied on, from the anchor down. For `bogus`, they are those that held before the break. */
export type Outcome = { readonly links: readonly Link[] } & (
  | { readonly status: 'secure'; readonly answers: readonly Link[] }
  | { readonly status: 'nxdomain' | 'nodata' }
  | { readonly status: 'insecure'; readonly cause: Cause<InsecureCode> }
  | { readonly status: 'bogus'; readonly cause: Failure }
);

export function bogus(cause: Failure, links: readonly Link[] = []): Outcome {
  return { status: 'bogus', cause, links };
}

export function insecure(
  code: InsecureCode,
  { name, type }: Question,
  message: string,
  links: readonly Link[],
): Outcome {
  return { status: 'insecure', cause: { code, name, type, message }, links };
}

/** The same outcome, resting on `earlier` links too. */
export function after(earlier: readonly Link[], outcome: Outcome): Outcome {
  if (earlier.length === 0) return outcome;
  const links = earlier.concat(outcome.links);
  // Spreading is slow enough to show in the common case.
  return outcome.status === 'secure' ? { status: 'secure', answers: outcome.answers, links } : { ...outcome, links };
}

/** One step along a CNAME or a DNAME. */
export interface Hop {
  readonly from: Name;
  readonly to: Name;
  readonly link: Link;
}

/** An outcome, and the aliases that led to it. */
export type Resolution = Outcome & { readonly hops: readonly Hop[] };
