/** A parent's stale server may name only servers that have gone. Its others then know better. */
import type { Question } from '../../dns/message.js';
import { type Delegation, MAX_SERVERS, type NameServer } from './delegation.js';
import { headStartFor, Inquiry, type Means } from './inquiry.js';
import { isServersFault } from './trip.js';

const MAX_ASKED = 3;
/** In head starts. A zone whose servers refuse must not wait out the timeout for a dead server of its parent. */
const PATIENCE = 6;

/**
 * Puts the question that brought the referral `doubted` to the parent's servers but those `asked`. Resolves to the
 * servers of both referrals if one names any that are new. Later walks then start from those.
 */
export async function askAround(
  parent: Delegation,
  question: Question,
  means: Means,
  doubted: Delegation,
  asked: readonly string[],
): Promise<NameServer[] | undefined> {
  const patience = AbortSignal.timeout(Math.ceil(PATIENCE * headStartFor(means.contacts.timeout)));
  const brief = { ...means, signal: AbortSignal.any([means.signal, patience]) };
  const leftOut = [...asked];
  for (let left = MAX_ASKED; left > 0; left--) {
    const heard = await new Inquiry(parent, question, brief, leftOut)
      .run()
      .catch((error) => (isServersFault(error) ? undefined : Promise.reject(error)));
    if (!heard) break;
    leftOut.push(heard.from);
    const { referral } = heard.reply;
    const news = referral?.zone.equals(doubted.zone) ? referral.servers.filter((one) => isNew(one, doubted)) : [];
    if (news.length === 0) continue;
    const servers = [...news, ...doubted.servers].slice(0, MAX_SERVERS);
    means.memory.keep(parent.zone, question, {
      ...heard,
      reply: { ...heard.reply, referral: { ...referral!, servers } },
    });
    return servers;
  }
  return undefined;
}

function isNew({ name, addresses }: NameServer, { servers }: Delegation): boolean {
  return !servers.some((known) => known.name.equals(name) && addresses.every((one) => known.addresses.includes(one)));
}
