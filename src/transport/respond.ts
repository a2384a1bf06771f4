/** The part of a recursive resolver that faces its client, for sources that find each name's records themselves. */
import { MAX_ALIAS_HOPS } from '../dns/aliases.js';
import {
  decodeMessage,
  encodeMessage,
  FLAG,
  type Message,
  OPCODE_BITS,
  type Question,
  RCODE,
  UDP_PAYLOAD_SIZE,
} from '../dns/message.js';
import type { Name } from '../dns/name.js';
import { withoutDnssec } from '../dns/query.js';
import { CLASS_IN, isDataType, TYPE } from '../dns/types.js';

type Outcome = Pick<Message, 'rcode'> & Partial<Pick<Message, 'answers' | 'authorities'>>;

/** What one zone says of one name. `next` is the target of its alias. */
export type Step = Partial<Outcome> & { readonly next?: Name | undefined };

/** Looks up one name. It gives undefined for an alias's target that it does not cover. `hops` is how many aliases led to the name. */
export type Find = (question: Question, hops: number) => Step | undefined | Promise<Step | undefined>;

/** The reply to a query, as from a resolver that validates nothing. `flags` are added to it. */
export async function respond(message: Uint8Array, find: Find, flags = 0): Promise<Uint8Array> {
  const query = decodeMessage(message);
  return encodeMessage({
    ...(await outcomeOf(query, find)),
    id: query.id,
    flags: flags | FLAG.QR | FLAG.RA | (query.flags & (OPCODE_BITS | FLAG.RD | FLAG.CD)),
    questions: query.questions,
    edns: query.edns && { ...query.edns, udpPayloadSize: UDP_PAYLOAD_SIZE, version: 0, options: new Uint8Array() },
  });
}

async function outcomeOf({ flags, questions, edns }: Message, find: Find): Promise<Outcome> {
  const [question] = questions;
  if (flags & OPCODE_BITS) return { rcode: RCODE.NOTIMP };
  if (!question || questions.length > 1 || flags & FLAG.QR) return { rcode: RCODE.FORMERR };
  if (edns && edns.version > 0) return { rcode: RCODE.BADVERS };
  if (question.class !== CLASS_IN) return { rcode: RCODE.REFUSED };
  if (!isDataType(question.type) && question.type !== TYPE.ANY) return { rcode: RCODE.NOTIMP };
  const outcome = await follow(question, find);
  return edns?.dnssecOk ? outcome : { rcode: outcome.rcode, ...withoutDnssec(outcome, question.type) };
}

/** Follows aliases from zone to zone, until they end or loop. */
async function follow({ name: first, type }: Question, find: Find): Promise<Outcome> {
  const steps: Step[] = [];
  const seen = new Set<string>();
  for (let name: Name | undefined = first; name && !seen.has(name.key) && seen.size <= MAX_ALIAS_HOPS; ) {
    seen.add(name.key);
    const step: Step | undefined = await find({ name, type }, steps.length);
    if (step) steps.push(step);
    name = step?.next;
  }
  return {
    rcode: steps.at(-1)?.rcode ?? RCODE.NOERROR,
    answers: [...new Set(steps.flatMap((step) => step.answers ?? []))],
    authorities: [...new Set(steps.flatMap((step) => step.authorities ?? []))],
  };
}
