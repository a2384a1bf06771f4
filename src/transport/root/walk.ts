/** From the root down to the zone that holds a name (RFC 1034 section 5.3.3). It believes referrals, and proves nothing. */
import { networkError } from '../../base/errors.js';
import { followAliases } from '../../dns/aliases.js';
import { type Question, RCODE } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import type { Step } from '../respond.js';
import { addressesIn, type Delegation } from './delegation.js';
import type { RootHints } from './hints.js';
import { Inquiry, type Means } from './inquiry.js';
import { nextLabelCount } from './minimise.js';
import { isRefusal, type Reply, toStep } from './reply.js';
import { askAround } from './second-opinion.js';
import { isServersFault } from './trip.js';

/** A referral can name many servers in a victim's zone, each of which costs it queries (the NXNS attack). */
const MAX_FAILED_LOOK_UPS = 12;
const MAX_SERVER_ALIASES = 4;

/** A delegation, and the way to a second opinion on it. */
type Lead = Delegation & Pick<Means, 'findOthers'>;
type Found = Reply & { readonly referral?: Lead | undefined };

/** The walks for one question: to its name, to its aliases' targets, and to the addresses of servers without glue. */
export class Walk {
  readonly #root: Delegation;
  readonly #means: Omit<Means, 'findAddresses'>;
  #failedLookUps = 0;

  constructor(hints: RootHints, means: Omit<Means, 'findAddresses'>) {
    this.#root = { zone: Name.ROOT, servers: hints };
    this.#means = means;
  }

  /** With `mayRecall`, the answer itself may come from the cache, as the way to it always may. */
  async find(question: Question, mayRecall: boolean): Promise<Step> {
    return toStep(await this.#descend(question, mayRecall, []), question);
  }

  /** `needing` are the zones that wait for this walk to find their servers. */
  async #descend(question: Question, mayRecall: boolean, needing: readonly Name[]): Promise<Reply> {
    const total = question.name.labelCount;
    let delegation: Lead = this.#root;
    for (let steps = 0, shown = 0; ; steps++) {
      const { zone } = delegation;
      shown = nextLabelCount(shown, total, steps);
      const reply =
        shown === total
          ? await this.#ask(delegation, question, mayRecall, needing)
          : await this.#probe(delegation, question.name.ancestor(shown), needing);
      if (reply?.referral) {
        delegation = reply.referral;
        shown = delegation.zone.labelCount;
      } else if (reply && (shown === total || isDeniedByRoot(zone, reply))) {
        return reply;
      } else if (!reply || reply.rcode === RCODE.NXDOMAIN) {
        shown = total;
      }
    }
  }

  /** Asks whether a zone starts at `name`. Some servers below the top fail on such questions, and get the whole name. */
  async #probe(delegation: Lead, name: Name, needing: readonly Name[]): Promise<Found | undefined> {
    try {
      return await this.#ask(delegation, { name, type: TYPE.A }, true, needing);
    } catch (error) {
      if (isRefusal(error) && delegation.zone.labelCount > 1) return undefined;
      throw error;
    }
  }

  async #ask(delegation: Lead, question: Question, mayRecall: boolean, needing: readonly Name[]): Promise<Found> {
    const { memory, trip } = this.#means;
    const { zone, findOthers } = delegation;
    const visit = trip.visit(zone);
    const kept = memory.recallReferral(zone, question) ?? (mayRecall ? memory.recallAnswer(zone, question) : undefined);
    const recalled = visit.mayRecall ? kept : undefined;
    const findAddresses = (server: Question): Promise<string[]> => this.#findAddresses(server, zone, needing);
    const means = { ...this.#means, findAddresses };
    const heard = recalled ?? (await new Inquiry(delegation, question, { ...means, findOthers }).run());
    if (!recalled && (mayRecall || heard.reply.referral)) memory.keep(zone, question, heard);
    visit.hear(heard.from, recalled !== undefined);
    const { reply, from } = heard;
    if (!reply.referral) return reply;
    const ask = () => askAround(delegation, question, means, reply.referral!, recalled ? [] : [from]);
    let others: ReturnType<typeof ask> | undefined;
    return { ...reply, referral: { ...reply.referral, findOthers: () => (others ??= ask()) } };
  }

  /** Throws where there are none, in words that follow the question. */
  async #findAddresses(server: Question, zone: Name, needing: readonly Name[]): Promise<string[]> {
    const none = (why: string): Error => {
      this.#failedLookUps++;
      return networkError('no-server-address', why);
    };
    if (needing.some((other) => other.equals(zone))) throw none(`can be found only through ${zone} itself`);
    if (this.#failedLookUps >= MAX_FAILED_LOOK_UPS) throw none('was not looked up, after so many that failed');
    const addresses = await this.#lookUp(server, [...needing, zone]).catch((error) => {
      throw isServersFault(error) ? none(`cannot be found (${error.message.replace(/(?<=.{200}).+/, '…')})`) : error;
    });
    if (addresses.length === 0) throw none('does not exist');
    return addresses;
  }

  /** RFC 2181 section 10.3 forbids a server's name to be an alias, but some are. */
  async #lookUp(server: Question, needing: readonly Name[], hops = 0): Promise<string[]> {
    const { answers } = await this.#descend(server, true, needing);
    const { name } = followAliases(answers, server);
    if (name.equals(server.name) || hops === MAX_SERVER_ALIASES) return addressesIn(answers, name);
    return this.#lookUp({ ...server, name }, needing, hops + 1);
  }
}

/**
 * Nothing lies below a name that does not exist (RFC 8020), and its denial proves that too. So the root never learns
 * the rest of a private name. Other zones get the whole name, since some deny names that only have names below them.
 */
function isDeniedByRoot(zone: Name, { rcode, answers }: Reply): boolean {
  return zone.labelCount === 0 && rcode === RCODE.NXDOMAIN && answers.length === 0;
}
