/** One question, put to a zone's servers in a staggered race until one of them answers or refers. */
import { type DnsproofError, networkError } from '../../base/errors.js';
import { listFirst } from '../../base/text.js';
import { FLAG, formatQuestion, type Question } from '../../dns/message.js';
import { TYPE } from '../../dns/types.js';
import type { Deadline } from '../deadline.js';
import { type Contender, interleave, raceStaggered } from '../race.js';
import type { ServerReply, WalkCache } from './cache.js';
import {
  ADDRESS_TYPES,
  type Delegation,
  formatTarget,
  isIpv6,
  type NameServer,
  type Target,
  targetsOf,
} from './delegation.js';
import type { ServerPool } from './pool.js';
import { isRefusal, lameError, readIgnoringFlags } from './reply.js';
import { isServerFault, type Resolution } from './resolution.js';

/** The walk's name as a source, as `-r` takes it. */
export const LABEL = 'root';

const MAX_FAULTS_SHOWN = 3;

/** What every query of one walk shares. */
export interface WalkContext {
  readonly pool: ServerPool;
  readonly cache: WalkCache;
  readonly resolution: Resolution;
  readonly deadline: Deadline;
}

/** A zone's servers, and the ways to find more of them. */
export interface ZoneServers extends Delegation {
  /** Looks up a server's addresses of one type. If there are none, it rejects with a sentence that says why. */
  findAddresses(server: Question, signal: AbortSignal): Promise<string[]>;
  /** Asks the parent's other servers for the delegation, and resolves to its servers if any of them are new. */
  findMore?: (() => Promise<readonly NameServer[] | undefined>) | undefined;
}

/** An address to ask, or a look-up of addresses to ask. `id` names it in the cache's penalties. */
interface Candidate {
  readonly id: string;
  readonly isIpv6: boolean;
  readonly ask: Contender<ServerReply>;
}

/**
 * For how many milliseconds a server is asked before the next one is asked too. Most servers answer within 400 ms, but
 * a short timeout must still leave time to try many.
 */
export const headStartFor = (timeout: number): number => Math.min(400, timeout / 16);

export class ZoneQuery {
  readonly #servers: ZoneServers;
  readonly #question: Question;
  readonly #context: WalkContext;
  readonly #asked: Set<string>;
  /** Why each address or look-up failed, as a whole sentence. */
  readonly #faults: DnsproofError[] = [];
  /** The first answer that had neither the AA flag nor a signature. It is used only if no server does better. */
  #lameAnswer: ServerReply | undefined;
  #hasTriedAll = false;

  /** The addresses in `skipped` are not asked. */
  constructor(servers: ZoneServers, question: Question, context: WalkContext, skipped: readonly string[] = []) {
    this.#servers = servers;
    this.#question = question;
    this.#context = context;
    this.#asked = new Set(skipped);
  }

  /** If `signal` aborts with a timeout, the error names the servers that were silent. */
  async run(signal: AbortSignal): Promise<ServerReply> {
    const askMore: Contender<ServerReply> = async (lost) => {
      const more = await this.#servers.findMore?.();
      return more && this.#race(this.#candidates(more), lost);
    };
    const acceptLameAnswer = async (): Promise<ServerReply | undefined> => {
      this.#hasTriedAll = true;
      return this.#lameAnswer;
    };
    const reply = await this.#race(this.#candidates(this.#servers.servers), signal, [acceptLameAnswer, askMore]);
    if (reply) return reply;
    throw signal.aborted && signal.reason?.code !== 'timeout' ? signal.reason : this.#failure(signal);
  }

  /**
   * Glue comes first. Since it may be stale or partial, all servers outside the zone are looked up as well. Address
   * families take turns, and so do the servers' domains, so that one that is broken cannot use up the time.
   */
  #candidates(servers: readonly NameServer[]): Candidate[] {
    const outside = servers.filter(({ name }) => !name.isWithin(this.#servers.zone));
    outside.sort((a, b) => a.addresses.length - b.addresses.length);
    const lookUps = interleave(outside, ({ name }) => name.ancestor(Math.min(2, name.labelCount)).key).flatMap(
      ({ name }) => ADDRESS_TYPES.map((type) => this.#lookUpCandidate({ name, type })),
    );
    const glue = targetsOf(servers).map((target) => this.#addressCandidate(target));
    return interleave([...glue, ...lookUps], ({ isIpv6 }) => isIpv6);
  }

  /** The candidates that started before the winner have failed or were slower, so later queries ask them last. */
  async #race(
    candidates: readonly Candidate[],
    signal: AbortSignal,
    lastResorts: readonly Contender<ServerReply>[] = [],
  ): Promise<ServerReply | undefined> {
    const { pool, cache } = this.#context;
    const { zone } = this.#servers;
    const sorted = candidates.toSorted((a, b) => cache.penalty(zone, a.id) - cache.penalty(zone, b.id));
    const contenders = [...sorted.map(({ ask }) => ask), ...lastResorts].map(
      (ask, place) => async (lost: AbortSignal) => {
        const reply = await ask(lost);
        return reply && { reply, place };
      },
    );
    const winner = await raceStaggered(contenders, headStartFor(pool.timeout), signal);
    for (const { id } of sorted.slice(0, winner?.place ?? 0)) cache.markSlow(zone, id);
    return winner?.reply;
  }

  #addressCandidate(target: Target): Candidate {
    const { pool, resolution } = this.#context;
    const { address } = target;
    const ask: Contender<ServerReply> = async (signal) => {
      if (this.#asked.has(address) || !resolution.selection(this.#servers.zone).mayAsk(address)) return undefined;
      this.#asked.add(address);
      return this.#askAddress(address, signal).catch((error) => {
        if (!isServerFault(error)) throw error;
        if (error.code === 'unreachable') resolution.uncountQuery();
        const words = error === signal.reason ? `gave no answer within ${pool.timeout / 1000} s` : error.message;
        this.#faults.push(networkError(error.code, `${formatTarget(target)} ${words}`));
        return undefined;
      });
    };
    return { id: address, isIpv6: isIpv6(address), ask };
  }

  /** A signed answer is taken whatever its flags say, since the verifier will judge it. */
  async #askAddress(address: string, signal: AbortSignal): Promise<ServerReply> {
    const { pool, resolution, deadline } = this.#context;
    const { zone } = this.#servers;
    const onQueued = (since: number): void => deadline.exclude(since);
    const message = await pool.ask(address, this.#question, { signal, onSend: resolution.countQuery, onQueued });
    const reply = { ...readIgnoringFlags(zone, this.#question, message), from: address };
    const isSigned = [...reply.answers, ...reply.authorities].some(({ type }) => type === TYPE.RRSIG);
    if (reply.referral || message.flags & FLAG.AA || isSigned) return reply;
    // No root server is lame, so such an answer comes from a network that intercepts DNS, and the user should know.
    if (zone.labelCount === 0) throw lameError(message);
    this.#lameAnswer ??= reply;
    if (this.#hasTriedAll) return reply;
    throw lameError(message);
  }

  #lookUpCandidate(server: Question): Candidate {
    const ask: Contender<ServerReply> = async (signal) => {
      const addresses = await this.#servers.findAddresses(server, signal).catch((error) => {
        if (!isServerFault(error)) throw error;
        this.#faults.push(error);
        return [];
      });
      return this.#race(
        addresses.map((address) => this.#addressCandidate({ name: server.name, address })),
        signal,
      );
    };
    return { id: formatQuestion(server), isIpv6: server.type === TYPE.AAAA, ask };
  }

  /**
   * Makes the error for a question that no server answered. Unless the zone is clearly at fault, the error's `suspect`
   * is the walk itself, since this machine's network may be the cause.
   */
  #failure(signal: AbortSignal): DnsproofError {
    const { zone } = this.#servers;
    const faults = this.#faults.toSorted((a, b) => relevance(b) - relevance(a));
    const sentences = [...new Set(faults.map(({ message }) => message))];
    const others = sentences.length > MAX_FAULTS_SHOWN ? ' failed too' : '';
    const unasked = signal.aborted ? 'the time ran out before any was asked' : 'its parent gives no address for any';
    const why = listFirst(sentences, MAX_FAULTS_SHOWN, '; ') + others || unasked;
    const servers = zone.labelCount === 0 ? 'root server' : `server of ${zone}`;
    const [cause] = faults;
    const code = cause?.code ?? (signal.aborted ? 'timeout' : 'no-server-address');
    const isZoneAtFault = zone.labelCount > 0 && ['server-failure', 'no-server-address'].includes(code);
    const message = `no ${servers} answered ${formatQuestion(this.#question)}: ${why}`;
    return networkError(code, message, { suspect: isZoneAtFault ? undefined : LABEL, cause });
  }
}

/** A server's refusal tells the user more than its silence, and its silence more than a missing address or route. */
function relevance(fault: DnsproofError): number {
  if (isRefusal(fault)) return 2;
  return fault.code === 'unreachable' || fault.code === 'no-server-address' ? 0 : 1;
}
