/** What a zone's server may be believed about: its own zone, and in it only the name that was asked. */
import { DnsproofError, networkError } from '../../base/errors.js';
import { followAliases } from '../../dns/aliases.js';
import { isAnswer } from '../../dns/exchange.js';
import { FLAG, type Message, type Question, RCODE, rcodeName, zoneSearchStart } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Step } from '../respond.js';
import { type Delegation, serversIn } from './delegation.js';

/** An answer, or a referral, whose `authorities` are the records that it rests on. */
export interface Reply extends Pick<Message, 'rcode' | 'answers' | 'authorities'> {
  readonly referral?: Delegation;
}

/** The questions that an alias answers by itself. */
const AT_ALIASES = new Set<number>([TYPE.ANY, TYPE.RRSIG, TYPE.NSEC]);
const DENIAL_TYPES = new Set([TYPE.SOA, TYPE.NSEC, TYPE.NSEC3]);

/** Throws where a server of `zone` does not serve it. The message follows the server's name. */
export function readReply(zone: Name, question: Question, message: Message): Reply {
  const { rcode, flags } = message;
  if (!isAnswer(rcode)) throw networkError('server-failure', `answered ${rcodeName(rcode)}`);
  // RFC 2181 section 5.4.1, RFC 5452 section 6
  const inBailiwick = ({ name }: ResourceRecord): boolean => name.isWithin(zone);
  const answers = message.answers.filter((record) => inBailiwick(record) && bearsOn(record, question.name));
  const authorities = message.authorities.filter(inBailiwick);
  const denials = authorities.filter((record) => DENIAL_TYPES.has(setTypeOf(record)));
  const mayRefer = rcode === RCODE.NOERROR && answers.length === 0 && !denials.some(({ type }) => type === TYPE.SOA);
  const cut = mayRefer ? findCut(authorities, zone, question) : undefined;
  if (cut) {
    const records = [...authorities, ...message.additionals.filter(inBailiwick)];
    return { rcode, answers, authorities: records, referral: { zone: cut, servers: serversIn(records, cut) } };
  }
  if (flags & FLAG.AA) return { rcode, answers, authorities: denials };
  const how =
    flags & FLAG.RA
      ? 'answers as a resolver: it is lame, or this network intercepts DNS'
      : 'is lame: it answers without authority';
  throw networkError('lame-server', how);
}

/** An answer, and the name to ask for next if it is an alias. */
export function toStep(reply: Reply, question: Question): Step {
  const { name, aliases } = followAliases(reply.answers, question);
  return { ...reply, next: aliases.length === 0 || AT_ALIASES.has(question.type) ? undefined : name };
}

/** An alias's target may lie beyond a cut, so it is always asked for apart. */
function bearsOn(record: ResourceRecord, name: Name): boolean {
  return record.name.equals(name) || (setTypeOf(record) === TYPE.DNAME && name.isBelow(record.name));
}

/** A referral must lead down and towards the name. A DS set is the parent's own (RFC 4035 section 3.1.4.1). */
function findCut(authorities: readonly ResourceRecord[], zone: Name, question: Question): Name | undefined {
  const home = zoneSearchStart(question);
  return authorities.find(({ name, type }) => type === TYPE.NS && name.isBelow(zone) && home.isWithin(name))?.name;
}

/** Whether a server replied, and the reply was of no use. */
export function isRefusal(error: unknown): boolean {
  return error instanceof DnsproofError && (error.code === 'server-failure' || error.code === 'lame-server');
}
