/** Decides what a query gets, as an authoritative server must. It does no I/O. */
import { FLAG, formatQuestion, RCODE, rcodeName } from '../../../dns/message.js';
import {
  datagramLimit,
  MAX_MESSAGE_BYTES,
  PLAIN_UDP_BYTES,
  type Query,
  readQuery,
  refusalOf,
} from '../../../dns/query.js';
import { TYPE } from '../../../dns/types.js';
import type { Channel } from '../../../server/dns.js';
import { readConditions } from '../conditions.js';
import type { Directory } from './directory.js';
import { type Content, encodeReply, SMALLEST_RECORD } from './reply.js';
import type { Zone } from './zone.js';

export class Responder {
  directory: Directory;
  readonly #zone: Zone;
  readonly #log: ((line: string) => void) | undefined;

  constructor(zone: Zone, directory: Directory, log?: (line: string) => void) {
    this.#zone = zone;
    this.directory = directory;
    this.#log = log;
  }

  /** The reply, or undefined for bytes that are no query. */
  respond(bytes: Uint8Array, channel: Channel, client: string): Uint8Array | undefined {
    const query = readQuery(bytes);
    if (!query) return undefined;
    if (channel === 'slip') return encodeReply(query, { rcode: RCODE.NOERROR, flags: FLAG.TC }, PLAIN_UDP_BYTES, true);
    const limit = channel === 'tcp' ? MAX_MESSAGE_BYTES : datagramLimit(query);
    const content = this.#decide(query, limit);
    const reply = encodeReply(query, content, limit, channel === 'udp');
    this.#log?.(`${client} ${channel} ${describe(query, content, reply)}`);
    return reply;
  }

  #decide(query: Query, limit: number): Content {
    const zone = this.#zone;
    const refusal = refusalOf(query);
    if (refusal) return refusal;
    const question = query.questions[0]!;
    const { name } = question;
    if (!name.isWithin(zone.root)) return { rcode: RCODE.REFUSED, cause: `only ${zone.root} is served` };

    // One set of records is answer enough for ANY (RFC 8482 section 4.1).
    const type = question.type === TYPE.ANY ? TYPE.A : question.type;
    let answers = zone.select({ name, type });
    if (!answers) {
      const conditions = readConditions(name, zone.root);
      // A sample that is too large need only be drawn far enough to overflow.
      const most = Math.ceil(limit / SMALLEST_RECORD);
      if (conditions?.realm === zone.realm) answers = this.directory.select(type, conditions, most);
    }
    if (answers?.places.length) return { rcode: RCODE.NOERROR, flags: FLAG.AA, answers };
    // Never NXDOMAIN, which denies all names below too (RFC 8020): a label further left can overrule this one.
    return { rcode: RCODE.NOERROR, flags: FLAG.AA, soa: zone.soa };
  }
}

function describe({ questions: [question] }: Query, { rcode, cause }: Content, reply: Uint8Array): string {
  const outcome = (reply[2]! << 8) & FLAG.TC ? 'truncated' : (reply[6]! << 8) | reply[7]!;
  return `${question ? formatQuestion(question) : '- -'} ${rcodeName(rcode)} ${outcome}${cause ? `: ${cause}` : ''}`;
}
