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

/** For these query types, a CNAME is not followed. */
const NOT_FOLLOWED = new Set<number>([TYPE.ANY, TYPE.RRSIG, TYPE.NSEC]);
const DENIAL_TYPES = new Set([TYPE.SOA, TYPE.NSEC, TYPE.NSEC3]);

/**
 * Reads a reply from a server of `zone`, and throws unless it is a referral or an authoritative answer. The messages of
 * this file's errors follow the server's name in a sentence.
 */
export function readReply(zone: Name, question: Question, message: Message): Reply {
  const reply = readIgnoringFlags(zone, question, message);
  if (reply.referral || message.flags & FLAG.AA) return reply;
  throw lameError(message);
}

/** Like `readReply`, but an answer or a denial need not have the AA flag. */
export function readIgnoringFlags(zone: Name, question: Question, message: Message): Reply {
  const { rcode, flags } = message;
  if (!isAnswer(rcode)) throw networkError('server-failure', `answered ${rcodeName(rcode)}`);
  // Records outside the server's zone are dropped (RFC 2181 section 5.4.1, RFC 5452 section 6).
  const inBailiwick = ({ name }: ResourceRecord): boolean => name.isWithin(zone);
  const answers = message.answers.filter((record) => inBailiwick(record) && isAbout(record, question.name));
  const authorities = message.authorities.filter(inBailiwick);
  const denials = authorities.filter((record) => DENIAL_TYPES.has(setTypeOf(record)));
  const isEmpty = answers.length === 0 && !denials.some(({ type }) => type === TYPE.SOA);
  const cut = rcode === RCODE.NOERROR && isEmpty ? findCut(authorities, zone, question) : undefined;
  if (cut) {
    const records = [...authorities, ...message.additionals.filter(inBailiwick)];
    return { rcode, answers, authorities: records, referral: { zone: cut, servers: serversIn(records, cut) } };
  }
  if (isEmpty && !(flags & FLAG.AA)) throw lameError(message);
  return { rcode, answers, authorities: denials };
}

export function lameError({ flags }: Message): DnsproofError {
  const how =
    flags & FLAG.RA
      ? 'answers as a resolver, so it is lame or this network intercepts DNS'
      : 'is lame, since it answers without authority';
  return networkError('lame-server', how);
}

/** An answer, and the name to ask for next if it is an alias. */
export function toStep(reply: Reply, question: Question): Step {
  const { name, aliases } = followAliases(reply.answers, question);
  return { ...reply, next: aliases.length === 0 || NOT_FOLLOWED.has(question.type) ? undefined : name };
}

/** Records at an alias's target are dropped and asked for separately, since the target may lie in another zone. */
function isAbout(record: ResourceRecord, name: Name): boolean {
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
