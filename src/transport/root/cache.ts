/** What walks learn for later ones: replies, for their TTL, and which servers to ask last. */
import { Cache } from '../../base/cache.js';
import { type Question, questionKey } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Reply } from './reply.js';

const MAX_CACHED_BYTES = 8 << 20;
const MAX_CACHED_SECONDS = 3600;
const MAX_PENALTIES = 10_000;
const PENALTY_MS = 300_000;
/** The penalty of a server whose answers fail to verify. Any other penalty is the time of the server's last failure. */
const BOGUS_PENALTY = Number.MAX_SAFE_INTEGER;

/** A reply, and the address that gave it. */
export interface ServerReply extends Reply {
  readonly from: string;
}

export class WalkCache {
  readonly #replies = new Cache<string, { readonly reply: ServerReply; readonly received: number }>(MAX_CACHED_BYTES);
  readonly #penalties = new Cache<string, number>(MAX_PENALTIES);

  /** Stores what a server of `zone` said. A referral is stored by name alone, since it holds for every type but DS. */
  store(zone: Name, question: Question, reply: ServerReply): void {
    const records = [...reply.answers, ...reply.authorities];
    if (records.length === 0) return;
    const seconds = records.reduce((least, { ttl }) => Math.min(least, ttl | 0), MAX_CACHED_SECONDS);
    const size = records.reduce((sum, { rdata }) => sum + rdata.length + 300, 0);
    const received = Date.now();
    const key = zone.key + (reply.referral ? question.name.key : questionKey(question));
    this.#replies.set(key, { reply, received }, { size, expires: received + 1000 * seconds });
  }

  referral(zone: Name, { name, type }: Question): ServerReply | undefined {
    return type === TYPE.DS ? undefined : this.#replies.get(zone.key + name.key)?.reply;
  }

  /** Returns a stored answer, with its TTLs reduced by its age. */
  answer(zone: Name, question: Question): ServerReply | undefined {
    const entry = this.#replies.get(zone.key + questionKey(question));
    if (!entry) return undefined;
    const { reply, received } = entry;
    const age = Math.floor((Date.now() - received) / 1000);
    const aged = (record: ResourceRecord): ResourceRecord => ({ ...record, ttl: record.ttl - age });
    return { ...reply, answers: reply.answers.map(aged), authorities: reply.authorities.map(aged) };
  }

  /** Notes that a server failed or was slower than another. `server` names an address, or the look-up of one. */
  markSlow(zone: Name, server: string): void {
    if (this.penalty(zone, server) === BOGUS_PENALTY) return;
    this.#penalties.set(zone.key + server, Date.now(), { expires: Date.now() + PENALTY_MS });
  }

  /** Notes that an address's answers failed to verify where another's held. It is asked after those that are slow. */
  markBogus(zone: Name, address: string): void {
    this.#penalties.set(zone.key + address, BOGUS_PENALTY, { expires: Date.now() + PENALTY_MS });
  }

  /** A zone's servers are asked in rising order of this number. */
  penalty(zone: Name, server: string): number {
    return this.#penalties.get(zone.key + server) ?? 0;
  }
}
