/** The walk from the root to the zone that holds a name (RFC 1034 section 5.3.3). It trusts referrals and proves nothing. */
import { DnsproofError, networkError } from '../../base/errors.js';
import { followAliases } from '../../dns/aliases.js';
import { type Question, questionKey, RCODE } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { Deadline } from '../deadline.js';
import { raceStaggered } from '../race.js';
import type { ServerReply } from './cache.js';
import { addressesIn, type Delegation, MAX_SERVERS, type NameServer } from './delegation.js';
import type { RootHints } from './hints.js';
import type { Reply } from './reply.js';
import { isServerFault } from './resolution.js';
import { headStartFor, LABEL, type WalkContext, ZoneQuery, type ZoneServers } from './zone-query.js';

/** These two limit the queries that QNAME minimisation takes for a long name (RFC 9156 section 2.3). */
const MAX_MINIMISE_COUNT = 10;
const MINIMISE_ONE_LAB = 4;
/** A referral can name many servers in a victim's zone, each of which costs the victim queries (the NXNS attack). */
const MAX_FAILED_LOOK_UPS = 12;
/** Look-ups that go round a cycle of cached referrals send no query, so only this limit bounds their work. */
const MAX_LOOK_UPS = 400;
const MAX_SERVER_ALIASES = 4;
/** How many of a parent's other servers are asked for a delegation, and for how many head starts in all. */
const MAX_PARENTS_ASKED = 3;
const MAX_PARENT_HEAD_STARTS = 6;

/** A reply, the question that it answers, and whether it came from the cache. */
interface Exchange {
  readonly question: Question;
  readonly reply: ServerReply;
  readonly isCached: boolean;
}

/** The walks for one question: to its name, to its aliases' targets, and to the addresses of servers without glue. */
export class Walk {
  readonly #hints: RootHints;
  readonly #context: WalkContext;
  /** The keys of the servers' names for which an address has been found. */
  readonly #found = new Set<string>();
  /** The look-ups that have failed since an address was last found. Until another is, they would fail again. */
  readonly #failed = new Map<string, DnsproofError>();
  /** The keys of the zones whose parents have been asked again. That is done once, or a cycle would use up the queries. */
  readonly #askedAgain = new Set<string>();
  #lookUps = 0;
  #failedLookUps = 0;

  constructor(hints: RootHints, context: WalkContext) {
    this.#hints = hints;
    this.#context = context;
  }

  /**
   * Referrals may always come from the cache, and with `mayCache` so may the answer. `dependents` are the zones that
   * wait for this walk to find the address of one of their servers.
   */
  async resolve(
    question: Question,
    mayCache: boolean,
    signal: AbortSignal,
    dependents: readonly Name[] = [],
  ): Promise<Reply> {
    const serversOf = (delegation: Delegation): ZoneServers => ({
      ...delegation,
      findAddresses: (server, lost) => this.#findAddresses(server, delegation.zone, lost, dependents),
    });
    const total = question.name.labelCount;
    let servers = serversOf({ zone: Name.ROOT, servers: this.#hints });
    for (let steps = 0, labels = 0; ; steps++) {
      labels = nextLabelCount(labels, total, steps);
      const exchange = await (labels === total
        ? this.#ask(servers, question, mayCache, signal)
        : this.#askMinimised(servers, question, labels, mayCache, signal));
      const { reply } = exchange;
      if (reply.referral) {
        const parent = servers;
        let more: Promise<NameServer[] | undefined> | undefined;
        servers = {
          ...serversOf(reply.referral),
          findMore: () => (more ??= this.#askParentAgain(parent, exchange, signal)),
        };
        labels = servers.zone.labelCount;
      } else if (exchange.question === question) {
        return reply;
      } else if (reply.rcode === RCODE.NXDOMAIN) {
        // The root's denial covers all names below (RFC 8020), so it never learns the rest of a private name. Other
        // zones are asked for the whole name, since some wrongly deny a name that only has names below it.
        if (servers.zone.labelCount === 0 && reply.answers.length === 0) return reply;
        labels = total;
      }
    }
  }

  /**
   * Asks for the last `labels` labels of the name only (RFC 9156). Some servers refuse, garble or drop such queries,
   * so the whole question follows if that one fails or takes a quarter of the timeout. The root never gets it.
   */
  async #askMinimised(
    servers: ZoneServers,
    whole: Question,
    labels: number,
    mayCache: boolean,
    signal: AbortSignal,
  ): Promise<Exchange> {
    const minimised = { name: whole.name.ancestor(labels), type: TYPE.A };
    const cached = this.#fromCache(servers.zone, minimised, true);
    if (cached || servers.zone.labelCount === 0 || signal.aborted)
      return cached ?? this.#ask(servers, minimised, true, signal);
    let failure: DnsproofError | undefined;
    const contenders = [minimised, whole].map(
      (question) => (lost: AbortSignal) =>
        this.#ask(servers, question, question === minimised || mayCache, lost).catch((error) => {
          if (!isServerFault(error) || error.code === 'no-server-address') throw error;
          failure = error;
          return undefined;
        }),
    );
    return (await raceStaggered(contenders, this.#context.pool.timeout / 4, signal)) ?? Promise.reject(failure);
  }

  async #ask(servers: ZoneServers, question: Question, mayCache: boolean, signal: AbortSignal): Promise<Exchange> {
    const { cache, resolution } = this.#context;
    const cached = this.#fromCache(servers.zone, question, mayCache);
    if (cached) return cached;
    const reply = await new ZoneQuery(servers, question, this.#context).run(signal);
    if (mayCache || reply.referral) cache.store(servers.zone, question, reply);
    resolution.selection(servers.zone).noteUse(reply.from, false);
    return { question, reply, isCached: false };
  }

  #fromCache(zone: Name, question: Question, mayBeAnswer: boolean): Exchange | undefined {
    const { cache, resolution } = this.#context;
    const selection = resolution.selection(zone);
    const reply = cache.referral(zone, question) ?? (mayBeAnswer ? cache.answer(zone, question) : undefined);
    if (!reply || !selection.mayUseCache) return undefined;
    selection.noteUse(reply.from, true);
    return { question, reply, isCached: true };
  }

  /**
   * A stale server of the parent may refer only to servers that have gone, so this repeats the question at the parent's
   * others. If one names a new server, the servers of both referrals are returned, and cached for later walks. The
   * time is limited so that a zone whose servers all refuse does not wait for a dead server of its parent.
   */
  async #askParentAgain(parent: ZoneServers, first: Exchange, signal: AbortSignal): Promise<NameServer[] | undefined> {
    const { pool, cache } = this.#context;
    const { zone, servers: known } = first.reply.referral!;
    if (this.#askedAgain.has(zone.key)) return undefined;
    this.#askedAgain.add(zone.key);
    const isNew = ({ name, addresses }: NameServer): boolean =>
      !known.some((old) => old.name.equals(name) && addresses.every((one) => old.addresses.includes(one)));
    const limit = new Deadline(LABEL, MAX_PARENT_HEAD_STARTS * headStartFor(pool.timeout), signal);
    const asked = first.isCached ? [] : [first.reply.from];
    try {
      for (let left = MAX_PARENTS_ASKED; left > 0; left--) {
        const query = new ZoneQuery({ ...parent, findMore: undefined }, first.question, this.#context, asked);
        const reply = await query.run(limit.signal);
        asked.push(reply.from);
        const added = reply.referral?.zone.equals(zone) ? reply.referral.servers.filter(isNew) : [];
        if (added.length === 0) continue;
        const servers = [...added, ...known].slice(0, MAX_SERVERS);
        cache.store(parent.zone, first.question, { ...reply, referral: { zone, servers } });
        return servers;
      }
    } catch (error) {
      if (!isServerFault(error) && !signal.aborted) throw error;
    } finally {
      limit.stop();
    }
    return undefined;
  }

  /** Finds the addresses of a server of `zone`. If there are none, it throws a sentence that says why. */
  async #findAddresses(
    server: Question,
    zone: Name,
    signal: AbortSignal,
    dependents: readonly Name[],
  ): Promise<string[]> {
    const { name, type } = server;
    const none = (why: string, cause?: unknown): DnsproofError =>
      networkError(signal.aborted ? 'timeout' : 'no-server-address', `${name} ${why}`, { cause });
    if (dependents.some((other) => other.equals(zone)))
      throw none(`can be looked up only through ${zone}, which it serves`);
    const earlier = this.#failed.get(questionKey(server)) ?? this.#failed.get(name.key);
    if (earlier) throw earlier;
    if (this.#failedLookUps >= MAX_FAILED_LOOK_UPS || ++this.#lookUps > MAX_LOOK_UPS) {
      throw none('was not looked up, since too many look-ups of servers have failed');
    }
    const fail = (key: string, error: DnsproofError, wasAsked: boolean): never => {
      if (!signal.aborted) this.#failed.set(key, error);
      if (wasAsked && !this.#found.has(name.key)) this.#failedLookUps++;
      throw error;
    };
    const { rcode, addresses } = await this.#lookUp(server, signal, [...dependents, zone]).catch((error) => {
      if (!isServerFault(error)) throw error;
      const failure = none(`could not be looked up, since ${rootCause(error).message}`, error);
      return fail(questionKey(server), failure, error.code !== 'no-server-address');
    });
    if (addresses.length === 0 && rcode === RCODE.NXDOMAIN) fail(name.key, none('does not exist'), true);
    if (addresses.length === 0) fail(questionKey(server), none(`has no IPv${type === TYPE.A ? 4 : 6} address`), true);
    if (!this.#found.has(name.key)) this.#failed.clear();
    this.#found.add(name.key);
    return addresses;
  }

  /** RFC 2181 section 10.3 forbids a server's name to be an alias, but some are, so aliases are followed. */
  async #lookUp(
    server: Question,
    signal: AbortSignal,
    dependents: readonly Name[],
    hops = 0,
  ): Promise<{ rcode: number; addresses: string[] }> {
    const { rcode, answers } = await this.resolve(server, true, signal, dependents);
    const { name } = followAliases(answers, server);
    if (name.equals(server.name) || hops === MAX_SERVER_ALIASES)
      return { rcode, addresses: addressesIn(answers, name) };
    return this.#lookUp({ ...server, name }, signal, dependents, hops + 1);
  }
}

/** How many of a name's `total` labels the next query shows, after `steps` queries of which the last showed `labels`. */
function nextLabelCount(labels: number, total: number, steps: number): number {
  const added = steps < MINIMISE_ONE_LAB ? 1 : Math.floor((total - labels) / Math.max(1, MAX_MINIMISE_COUNT - steps));
  return Math.min(total, labels + Math.max(1, added));
}

function rootCause(error: DnsproofError): DnsproofError {
  return error.cause instanceof DnsproofError ? rootCause(error.cause) : error;
}
