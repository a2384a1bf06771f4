/** How long a zone's signatures last, and the timers that must not outlast them (RFC 6781 section 4.4). */
import { formatDuration, formatTime } from '../../base/time.js';
import { type Rrsig, serialTime } from '../../dns/dnssec.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import { TYPE } from '../../dns/types.js';
import type { Link } from '../../proof/outcome.js';
import { type Draft, draft, type Place } from '../findings.js';
import type { CheckTime } from '../options.js';
import { type Apex, isSameKey, listKeys, type ParentDs } from './apex.js';

const DEFAULT_MIN_VALIDITY = 7 * 86_400;
/** Signatures that last longer than this get a notice, as they do from Zonemaster. */
const MAX_ADVISED_LIFE = 180 * 86_400;
/** A validator's clock may be this many seconds slow. DNSViz allows the same. */
const CLOCK_SKEW = 300;

export type Timing = Pick<Rrsig, 'inception' | 'expiration' | 'originalTtl'>;

export function longestLived(links: readonly Link[], now: number): Rrsig | undefined {
  const end = ({ signature }: Link): number => serialTime(signature.expiration, now);
  return links.length === 0 ? undefined : links.reduce((best, link) => (end(link) > end(best) ? link : best)).signature;
}

/** Counts the sets that share a fault and keeps the most urgent, so that together they get one finding. */
class Tally {
  count = 0;
  worst: { set: Question & Place; timing: Timing; left: number; isError: boolean; rank: number } | undefined;

  add(next: NonNullable<Tally['worst']>): void {
    this.count++;
    const { worst } = this;
    const order =
      worst && (Number(worst.isError) - Number(next.isError) || next.left - worst.left || next.rank - worst.rank);
    if (order === undefined || order < 0) this.worst = next;
  }

  get others(): string {
    return `${this.count - 1} more ${this.count > 2 ? 'sets' : 'set'}`;
  }
}

/** Finds the signatures that expire soon, or before their TTL runs out, among sets that are added one at a time. */
export class Lifetimes {
  /** When the first signature expires, in Unix seconds. */
  validUntil = Infinity;
  readonly #time: CheckTime;
  readonly #expiring = new Tally();
  readonly #outlived = new Tally();

  constructor(time: CheckTime) {
    this.#time = time;
  }

  /** `timing` is that of the set's longest-lived signature that validators can use. The lowest `rank` settles a tie. */
  add(set: Question & Place, timing: Timing, rank = Number.MAX_VALUE): void {
    const { now, minValidity } = this.#time;
    const left = serialTime(timing.expiration, now) - now;
    this.validUntil = Math.min(this.validUntil, now + left);
    if (timing.originalTtl > left) this.#outlived.add({ set, timing, left, isError: false, rank });
    if (left >= (minValidity ?? DEFAULT_MIN_VALIDITY)) return;
    // Online signers never give a signature seven days, so by default only one that is overdue for renewal is an error.
    const isOverdue = 5 * left < now + left - serialTime(timing.inception, now);
    this.#expiring.add({ set, timing, left, isError: minValidity !== undefined || isOverdue, rank });
  }

  /** Only the signature that a DS leads to counts for the DNSKEY set (RFC 4035 section 5.2). */
  *addKeys(apex: Apex, parentDs: ParentDs): Generator<Draft> {
    const { now } = this.#time;
    const entryKeys = apex.entryKeys(parentDs);
    const links = apex.links(TYPE.DNSKEY).filter(({ key }) => entryKeys.some((entry) => isSameKey(entry, key)));
    const longest = longestLived(links, now);
    if (!longest) return;
    const set = apex.records.find(({ type }) => type === TYPE.DNSKEY)!;
    this.add(set, longest);
    if (parentDs.length > 0) return;
    // With no DS to go by, any of these keys may be the one that it names.
    for (const key of entryKeys) {
      const timing = longestLived(
        links.filter((link) => isSameKey(link.key, key)),
        now,
      );
      if (!timing || timing.expiration === longest.expiration) continue;
      const alone = new Lifetimes(this.#time);
      alone.add(set, timing);
      this.validUntil = Math.min(this.validUntil, alone.validUntil);
      for (const { message, ...finding } of alone.expiring()) {
        const doubt = `if the DS names only ${listKeys([key])}, ${message}`;
        yield { ...finding, message: doubt, severity: 'warning', cause: 'unknown-ds' };
      }
    }
  }

  *expiring(): Generator<Draft> {
    const { now, minValidity = DEFAULT_MIN_VALIDITY } = this.#time;
    const { worst, count, others } = this.#expiring;
    if (!worst) return;
    const { set, left, isError } = worst;
    const when = `expires in ${formatDuration(left)}, at ${formatTime(now + left)}`;
    const message = `the signature on ${formatQuestion(set)} ${when}; it has under ${formatDuration(minValidity)} left${count > 1 ? `, as do those on ${others}` : ''}`;
    yield draft('signature-expiring', set, message, set, isError ? 'error' : 'warning');
  }

  /** RFC 6781 section 4.4.1 */
  *outlived(): Generator<Draft> {
    const { worst, count, others } = this.#outlived;
    if (!worst) return;
    const { set, timing, left } = worst;
    const message = `${formatQuestion(set)} has a TTL of ${formatDuration(timing.originalTtl)}, but its signature expires in ${formatDuration(left)}, so a cache that does not validate can serve it expired${count > 1 ? `; the same holds for ${others}` : ''}`;
    yield draft('ttl-outlives-signature', set, message, set);
  }
}

/** Checks the signer's validity period and backdating, taking the signature on the SOA as a sample of them all. */
export function* checkSignerSettings(apex: Apex, { now }: CheckTime, signsOnline: boolean): Generator<Draft> {
  const signature = longestLived(apex.links(TYPE.SOA), now);
  if (!signature || !apex.soa) return;
  const [age, left] = [now - serialTime(signature.inception, now), serialTime(signature.expiration, now) - now];
  const { expire } = apex.soa;
  // RFC 6781 section 4.4.1. Where each server signs for itself, none is left with old signatures.
  if (expire > left && !signsOnline) {
    const isAlways = expire > age + left;
    const lasts = isAlways ? `last ${formatDuration(age + left)}` : `have ${formatDuration(left)} left`;
    const message = `the SOA expire of ${apex.name} is ${formatDuration(expire)}, but its signatures ${lasts}, so a secondary that is cut off goes on to serve expired ones`;
    yield apex.finding('soa-expire', TYPE.SOA, message, { severity: isAlways ? 'warning' : 'notice' });
  }
  const about = `the signature on ${apex.name} SOA`;
  if (age + left > MAX_ADVISED_LIFE) {
    const message = `${about} lasts ${formatDuration(age + left)}, and old records can be replayed for as long`;
    yield apex.finding('signature-window', TYPE.SOA, message);
  }
  if (age < CLOCK_SKEW) {
    const message = `${about} has held for under five minutes, so a validator with a slow clock rejects it; have the signer backdate`;
    yield apex.finding('signature-window', TYPE.SOA, message);
  }
}
