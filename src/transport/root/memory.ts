/** What walks learn for later ones: replies, for their TTL, and which servers to ask last. */
import { Cache } from '../../base/cache.js';
import { type Question, questionKey } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Reply } from './reply.js';

const MAX_KEPT_BYTES = 8 << 20;
const LONGEST_KEPT_SECONDS = 3600;
const MAX_DEMOTED = 10_000;
const DEMOTED_MS = 300_000;
const DISCREDITED = Number.MAX_SAFE_INTEGER;

/** A reply, and the address that gave it. */
export interface Heard {
  readonly reply: Reply;
  readonly from: string;
}

export class Memory {
  readonly #replies = new Cache<string, Heard & { readonly received: number }>(MAX_KEPT_BYTES);
  readonly #demoted = new Cache<string, number>(MAX_DEMOTED);

  /** A referral serves every question about its name but the one for the DS set. */
  keep(zone: Name, question: Question, heard: Heard): void {
    const { answers, authorities, referral } = heard.reply;
    const records = [...answers, ...authorities];
    if (records.length === 0) return;
    const seconds = records.reduce((least, { ttl }) => Math.min(least, ttl | 0), LONGEST_KEPT_SECONDS);
    const size = records.reduce((sum, { rdata }) => sum + rdata.length + 300, 0);
    const received = Date.now();
    const key = zone.key + (referral ? question.name.key : questionKey(question));
    this.#replies.set(key, { ...heard, received }, { size, expires: received + 1000 * seconds });
  }

  recallReferral(zone: Name, { name, type }: Question): Heard | undefined {
    return type === TYPE.DS ? undefined : this.#replies.get(zone.key + name.key);
  }

  /** Its TTLs are what is left of them. */
  recallAnswer(zone: Name, question: Question): Heard | undefined {
    const kept = this.#replies.get(zone.key + questionKey(question));
    if (!kept) return undefined;
    const { reply, from, received } = kept;
    const age = Math.floor((Date.now() - received) / 1000);
    const aged = (record: ResourceRecord): ResourceRecord => ({ ...record, ttl: record.ttl - age });
    return { from, reply: { ...reply, answers: reply.answers.map(aged), authorities: reply.authorities.map(aged) } };
  }

  /** `server` is an address, or the look-up of one. */
  demote(zone: Name, server: string): void {
    if (this.rank(zone, server) === DISCREDITED) return;
    this.#demoted.set(zone.key + server, Date.now(), { expires: Date.now() + DEMOTED_MS });
  }

  /** For an address whose answers failed where another's held. It stays behind those that are only slow or lossy. */
  discredit(zone: Name, address: string): void {
    this.#demoted.set(zone.key + address, DISCREDITED, { expires: Date.now() + DEMOTED_MS });
  }

  /** Sorting by this puts the likeliest first, and of the demoted the one that failed longest ago. */
  rank(zone: Name, server: string): number {
    return this.#demoted.get(zone.key + server) ?? 0;
  }
}
