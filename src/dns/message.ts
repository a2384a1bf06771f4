import { Reader } from '../base/reader.js';
import { Writer } from '../base/writer.js';
import { Name } from './name.js';
import { type ResourceRecord, readRecord, writeRecord } from './record.js';
import { CLASS_IN, TYPE, typeName } from './types.js';

/** Header bits (RFC 1035 section 4.1.1, RFC 4035 section 3.2). */
export const FLAG = { QR: 0x8000, AA: 0x0400, TC: 0x0200, RD: 0x0100, RA: 0x0080, AD: 0x0020, CD: 0x0010 } as const;
/** The bits of `flags` that hold the opcode. All are zero for a query. */
export const OPCODE_BITS = 0x7800;
export const RCODE = {
  NOERROR: 0,
  FORMERR: 1,
  SERVFAIL: 2,
  NXDOMAIN: 3,
  NOTIMP: 4,
  REFUSED: 5,
  YXDOMAIN: 6,
  BADVERS: 16,
} as const;

/** The largest UDP payload that needs no fragments on an IPv6 path. */
export const UDP_PAYLOAD_SIZE = 1232;
export const DNSSEC_OK = 0x8000;

export interface Question {
  readonly name: Name;
  readonly type: number;
}

/** The OPT pseudo-record (RFC 6891). */
export interface Edns {
  readonly udpPayloadSize: number;
  readonly version: number;
  readonly dnssecOk: boolean;
  readonly options: Uint8Array;
}

export interface Message {
  readonly id: number;
  /** The header's second word, with the opcode and without the rcode. */
  readonly flags: number;
  /** All twelve bits, EDNS's included. */
  readonly rcode: number;
  readonly questions: readonly (Question & { readonly class: number })[];
  readonly answers: readonly ResourceRecord[];
  readonly authorities: readonly ResourceRecord[];
  readonly additionals: readonly ResourceRecord[];
  readonly edns: Edns | undefined;
}

/** Decodes a message without loss. Of a truncated one it keeps the records that are whole. */
export function decodeMessage(bytes: Uint8Array): Message {
  const reader = new Reader(bytes, 'the DNS message');
  const id = reader.u16();
  const flags = reader.u16();
  const counts = [reader.u16(), reader.u16(), reader.u16(), reader.u16()] as const;
  const questions: (Question & { class: number })[] = [];
  while (questions.length < counts[0]) {
    questions.push({ name: Name.read(reader, true), type: reader.u16(), class: reader.u16() });
  }
  const section = (count: number): ResourceRecord[] => {
    const records: ResourceRecord[] = [];
    try {
      while (records.length < count) records.push(readRecord(reader, true));
    } catch (error) {
      if (!(flags & FLAG.TC)) throw error;
      reader.offset = bytes.length;
    }
    return records;
  };
  const answers = section(counts[1]);
  const authorities = section(counts[2]);
  const extras = section(counts[3]);
  const [opt, second] = extras.filter(({ type }) => type === TYPE.OPT);
  if (second) throw reader.malformed('it has two OPT records');
  return {
    id,
    flags: flags & 0xfff0,
    rcode: (((opt?.ttl ?? 0) >>> 24) << 4) | (flags & 0xf),
    questions,
    answers,
    authorities,
    additionals: extras.filter((record) => record !== opt),
    edns: opt && {
      udpPayloadSize: opt.class,
      version: (opt.ttl >>> 16) & 0xff,
      dnssecOk: (opt.ttl & DNSSEC_OK) !== 0,
      options: opt.rdata,
    },
  };
}

/** Encodes a message, with no compression. Parts left out are empty. */
export function encodeMessage(message: Partial<Message>): Uint8Array {
  const {
    id = 0,
    flags = 0,
    rcode = 0,
    questions = [],
    answers = [],
    authorities = [],
    additionals = [],
    edns,
  } = message;
  const writer = new Writer().u16(id).u16(flags | (rcode & 0xf));
  writer.u16(questions.length).u16(answers.length).u16(authorities.length);
  writer.u16(additionals.length + (edns ? 1 : 0));
  for (const question of questions) writer.bytes(question.name.wire).u16(question.type).u16(question.class);
  for (const section of [answers, authorities, additionals]) for (const record of section) writeRecord(writer, record);
  if (edns) {
    const ttl = (rcode >> 4) * 0x1000000 + (edns.version << 16) + (edns.dnssecOk ? DNSSEC_OK : 0);
    writeRecord(writer, { name: Name.ROOT, type: TYPE.OPT, class: edns.udpPayloadSize, ttl, rdata: edns.options });
  }
  return writer.finish();
}

/** A recursive query with id 0. `dnssec` sets DO, and CD so that a broken zone's records come back too. */
export function encodeQuery({ name, type }: Question, { dnssec }: { dnssec: boolean }): Uint8Array {
  return encodeMessage({
    flags: FLAG.RD | (dnssec ? FLAG.CD : 0),
    questions: [{ name, type, class: CLASS_IN }],
    edns: { udpPayloadSize: UDP_PAYLOAD_SIZE, version: 0, dnssecOk: dnssec, options: new Uint8Array() },
  });
}

/** Whether `reply` answers `query`: the same id and question (RFC 5452 section 9.1). An error may omit the question. */
export function isReplyTo(reply: Message, query: Message): boolean {
  if (!(reply.flags & FLAG.QR) || reply.id !== query.id) return false;
  if (reply.questions.length === 0 && reply.rcode !== RCODE.NOERROR && reply.rcode !== RCODE.NXDOMAIN) return true;
  return (
    reply.questions.length === query.questions.length &&
    query.questions.every((asked, i) => {
      const echoed = reply.questions[i]!;
      return echoed.name.equals(asked.name) && echoed.type === asked.type && echoed.class === asked.class;
    })
  );
}

const RCODE_NAMES = new Map<number, string>(Object.entries(RCODE).map(([name, code]) => [code, name]));

export function rcodeName(rcode: number): string {
  return RCODE_NAMES.get(rcode) ?? `RCODE${rcode}`;
}

/** `example.com. TXT` */
export function formatQuestion({ name, type }: Question): string {
  return `${name} ${typeName(type)}`;
}

/** Equal for equal questions, to serve as a map key. */
export function questionKey({ name, type }: Question): string {
  return name.key + String.fromCharCode(type);
}

/**
 * The name at which the search for the zone that answers a question starts, going upwards. That is the name asked for,
 * except for a DS set, which lies in the parent zone (RFC 4035 section 2.4).
 */
export function zoneSearchStart({ name, type }: Question): Name {
  return type === TYPE.DS ? name.parent() : name;
}
