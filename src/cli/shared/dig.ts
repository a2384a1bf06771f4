/** A reply as dig shows one. Where there is a proof, every line that is no comment comes from the proof. */
import { toHex } from '../../base/bytes.js';
import { decodeFields } from '../../dns/fields.js';
import { FLAG, type Message, type Question, rcodeName } from '../../dns/message.js';
import { canonicalRdata, type ResourceRecord } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import { CLASS_IN, TYPE, typeName } from '../../dns/types.js';
import type { DecodedRecord, ProvenRecord } from '../../proof/verdict.js';
import type { ProvenJudged } from './prove-judged.js';

export interface Answered {
  readonly question: Question;
  readonly message: Message;
  readonly bytes: Uint8Array;
  readonly server: string;
  readonly milliseconds: number;
}

type Row = Omit<ProvenRecord, 'rdata'>;

/** A proof is made of these. The verdict speaks for them. */
const EVIDENCE: readonly number[] = [TYPE.RRSIG, TYPE.NSEC, TYPE.NSEC3];

export function formatDig(answered: Answered, proven: ProvenJudged | undefined): string[] {
  const { question, message, bytes, server, milliseconds } = answered;
  const { edns, answers, authorities, additionals } = message;
  const sure = provenRows(proven);
  const known = new Set(sure.map(rowKey));
  const mark = isOnlyClaimed(proven) ? '' : '; ';
  const unverified = (title: string, records: readonly ResourceRecord[]): string[] => {
    const rows = shown(records, question).filter((row) => !known.has(rowKey(row)));
    return section(`${title} SECTION (unverified)`, rows, mark);
  };
  const counts = `ANSWER: ${answers.length}, AUTHORITY: ${authorities.length}, ADDITIONAL: ${additionals.length + (edns ? 1 : 0)}`;
  const options = edns && `version: ${edns.version}, flags:${edns.dnssecOk ? ' do' : ''}; udp: ${edns.udpPayloadSize}`;
  return [
    `;; ->>HEADER<<- opcode: QUERY, status: ${rcodeName(message.rcode)}`,
    `;; flags: ${flagNames(message).join(' ')}; QUERY: ${message.questions.length}, ${counts}`,
    ...(options ? ['', ';; OPT PSEUDOSECTION:', `; EDNS: ${options}`] : []),
    '',
    ';; QUESTION SECTION:',
    `;${question.name}\t\tIN\t${typeName(question.type)}`,
    ...section('ANSWER SECTION', sure, ''),
    ...unverified('ANSWER', answers),
    ...unverified('AUTHORITY', authorities),
    ...unverified('ADDITIONAL', additionals),
    '',
    `;; DNSSEC: ${proven?.verdict.status ?? 'unverified'}`,
    `;; Query time: ${milliseconds} msec`,
    `;; SERVER: ${server}`,
    `;; MSG SIZE  rcvd: ${bytes.length}`,
  ];
}

/** As `dig +short`. */
export function formatShort({ message, question }: Answered, proven: ProvenJudged | undefined): string[] {
  return (isOnlyClaimed(proven) ? shown(message.answers, question) : provenRows(proven)).map(({ data }) => data);
}

/** The reply as it came, none of which is vouched for. */
export function replyJson({ message, bytes }: Answered): object {
  return {
    rcode: rcodeName(message.rcode),
    flags: flagNames(message),
    answers: message.answers.map(describeRecord),
    authorities: message.authorities.map(describeRecord),
    additionals: message.additionals.map(describeRecord),
    size: bytes.length,
  };
}

/** Whether the resolver's word is all that there can be. */
function isOnlyClaimed(proven: ProvenJudged | undefined): boolean {
  return !proven || proven.verdict.status === 'insecure';
}

export function provenRows(proven: ProvenJudged | undefined): Row[] {
  if (!proven) return [];
  const { verdict, ttl } = proven;
  // A DNAME's step is shown as the CNAME that it stands for.
  const aliases = verdict.aliases.map(({ name, target }) => ({ name, type: 'CNAME', data: target }));
  return [...aliases, ...verdict.records].map((row) => ({ ...row, ttl }));
}

function shown(records: readonly ResourceRecord[], { type: asked }: Question): Row[] {
  return records
    .filter((record) => record.class === CLASS_IN && (record.type === asked || !EVIDENCE.includes(record.type)))
    .map(describeRecord);
}

export function describeRecord({ name, type, ttl, rdata: wire }: ResourceRecord): DecodedRecord {
  const rdata = canonicalRdata(type, wire);
  return {
    name: String(name.canonical()),
    type: typeName(type),
    ttl,
    data: formatRdata(type, rdata),
    rdata: toHex(rdata),
    fields: decodeFields(type, rdata),
  };
}

export function formatRow({ name, ttl, type, data }: Row): string {
  return `${name}\t${ttl}\tIN\t${type}\t${data}`;
}

function rowKey({ name, type, data }: Row): string {
  return `${name} ${type} ${data}`;
}

function section(title: string, rows: readonly Row[], mark: string): string[] {
  const lines = rows.map((row) => mark + formatRow(row));
  return lines.length > 0 ? ['', `;; ${title}:`, ...lines] : [];
}

function flagNames({ flags }: Message): string[] {
  return Object.entries(FLAG).flatMap(([name, bit]) => (flags & bit ? [name.toLowerCase()] : []));
}
