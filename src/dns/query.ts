/** What every DNS server here does with a query before it looks for the answer. */
import { attempt, DnsproofError } from '../base/errors.js';
import { Reader } from '../base/reader.js';
import { decodeMessage, FLAG, type Message, OPCODE_BITS, RCODE, UDP_PAYLOAD_SIZE } from './message.js';
import type { ResourceRecord } from './record.js';
import { CLASS_IN, isDenialType, TYPE } from './types.js';

export const HEADER_BYTES = 12;
/** An OPT record with no options. */
export const OPT_BYTES = 11;
/** No honest query comes near this. */
export const MAX_QUERY_BYTES = 4096;
export const MAX_MESSAGE_BYTES = 0xffff;
/** RFC 1035 section 4.2.1 */
export const PLAIN_UDP_BYTES = 512;
/** An OPT record, a signature and the SOA of an IXFR. */
const MAX_QUERY_RECORDS = 3;

/** What of a query its reply repeats. */
export type Query = Pick<Message, 'id' | 'flags' | 'questions' | 'edns'>;

/** Undefined for bytes that must get no reply. A query that is malformed past its header comes back with no question. */
export function readQuery(bytes: Uint8Array): Query | undefined {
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

/** The rcode for anything but a plain question in class IN, and why. */
export function refusalOf({ flags, questions, edns }: Query): { rcode: number; cause: string } | undefined {
  const question = questions[0];
  if (flags & OPCODE_BITS) return { rcode: RCODE.NOTIMP, cause: 'only queries are answered' };
  if (edns && edns.version > 0) return { rcode: RCODE.BADVERS, cause: 'only EDNS version 0 is known' };
  if (!question) return { rcode: RCODE.FORMERR, cause: 'it is malformed, or has no single question' };
  if (question.type === TYPE.AXFR || question.type === TYPE.IXFR)
    return { rcode: RCODE.REFUSED, cause: 'there are no zone transfers' };
  return question.class === CLASS_IN ? undefined : { rcode: RCODE.REFUSED, cause: 'only class IN is served' };
}

/** The largest reply that a query's sender can take in a datagram (RFC 6891 section 6.2.5). */
export function datagramLimit({ edns }: Query): number {
  return Math.min(Math.max(edns?.udpPayloadSize ?? 0, PLAIN_UDP_BYTES), UDP_PAYLOAD_SIZE);
}

/** The sections for a query without DO, which gets DNSSEC records only by asking for them (RFC 4035 section 3.2.1). */
export function withoutDnssec(
  { answers = [], authorities = [] }: Partial<Pick<Message, 'answers' | 'authorities'>>,
  asked: number,
): Pick<Message, 'answers' | 'authorities'> {
  const isPlain = ({ type }: ResourceRecord): boolean => type !== TYPE.RRSIG && type !== TYPE.DS && !isDenialType(type);
  return {
    answers: answers.filter((record) => record.type === asked || isPlain(record)),
    authorities: authorities.filter(isPlain),
  };
}
