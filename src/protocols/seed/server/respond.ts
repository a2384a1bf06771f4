/** Decides what a query gets, as an authoritative server must. It does no I/O. */
import { attempt, DnsproofError } from '../../../base/errors.js';
import { Reader } from '../../../base/reader.js';
import {
  decodeMessage,
  FLAG,
  formatQuestion,
  OPCODE_BITS,
  RCODE,
  rcodeName,
  UDP_PAYLOAD_SIZE,
} from '../../../dns/message.js';
import { CLASS_IN, TYPE } from '../../../dns/types.js';
import { readConditions } from '../conditions.js';
import type { Directory } from './directory.js';
import { type Content, encodeReply, HEADER_BYTES, type Query, SMALLEST_RECORD } from './reply.js';
import type { Zone } from './zone.js';

/** No honest query comes near this. */
export const MAX_QUERY_BYTES = 4096;
/** RFC 1035 section 4.2.1. */
const PLAIN_UDP_BYTES = 512;
const STREAM_BYTES = 0xffff;
/** An OPT record, a signature and the SOA of an IXFR. */
const MAX_QUERY_RECORDS = 3;

/** `slip` is UDP from a client over its rate, which is only told to come back over TCP. */
type Channel = 'udp' | 'tcp' | 'slip';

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
    // RFC 6891 section 6.2.5
    const offered = Math.max(query.edns?.udpPayloadSize ?? 0, PLAIN_UDP_BYTES);
    const limit = channel === 'tcp' ? STREAM_BYTES : Math.min(offered, UDP_PAYLOAD_SIZE);
    const content = this.#decide(query, limit);
    const reply = encodeReply(query, content, limit, channel === 'udp');
    this.#log?.(`${client} ${channel} ${describe(query, content, reply)}`);
    return reply;
  }

  #decide({ flags, questions: [question], edns }: Query, limit: number): Content {
    const zone = this.#zone;
    if (flags & OPCODE_BITS) return { rcode: RCODE.NOTIMP, cause: 'only queries are answered' };
    if (edns && edns.version > 0) return { rcode: RCODE.BADVERS, cause: 'only EDNS version 0 is known' };
    if (!question) return { rcode: RCODE.FORMERR, cause: 'it is malformed, or has no single question' };
    const { name } = question;
    const isTransfer = question.type === TYPE.AXFR || question.type === TYPE.IXFR;
    if (isTransfer) return { rcode: RCODE.REFUSED, cause: 'there are no zone transfers' };
    if (question.class !== CLASS_IN || !name.isWithin(zone.root)) {
      return { rcode: RCODE.REFUSED, cause: `only ${zone.root} in class IN is served` };
    }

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

/** A query that is malformed past its header comes back with no question. */
function readQuery(bytes: Uint8Array): Query | undefined {
  if (bytes.length < HEADER_BYTES || bytes.length > MAX_QUERY_BYTES) return undefined;
  const header = new Reader(bytes, 'the query');
  const id = header.u16();
  const flags = header.u16();
  // Answering replies would let two servers be set to answer each other for ever.
  if (flags & FLAG.QR) return undefined;
  const isPlausible = header.u16() <= 1 && header.u16() + header.u16() + header.u16() <= MAX_QUERY_RECORDS;
  const query = isPlausible && attempt(() => decodeMessage(header.bytes));
  return query && !(query instanceof DnsproofError) ? query : { id, flags, questions: [], edns: undefined };
}

function describe({ questions: [question] }: Query, { rcode, cause }: Content, reply: Uint8Array): string {
  const outcome = (reply[2]! << 8) & FLAG.TC ? 'truncated' : (reply[6]! << 8) | reply[7]!;
  return `${question ? formatQuestion(question) : '- -'} ${rcodeName(rcode)} ${outcome}${cause ? `: ${cause}` : ''}`;
}
