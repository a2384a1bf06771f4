/** The rules on which records may stand at a name. A fault is an error if BIND or Knot refuses the zone for it. */
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { readDnskey, readDs, readNsec, readNsec3, readNsec3Parameters, readRrsig } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import { readable, readTarget, setTypeOf } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { isDataType, TYPE, typeName } from '../../dns/types.js';
import { RecordPool } from '../../proof/rrset.js';
import { type Draft, draft, type FindingCode, type Severity } from '../findings.js';
import { readSoa } from '../rules/apex.js';
import { checkDsForm } from '../rules/delegation.js';
import type { SetResult } from '../rules/signatures.js';
import { readZonemd } from '../rules/zonemd.js';
import type { Node } from './tree.js';

/** The generic form of RFC 3597 can give a record any bytes, so it is parsed here if the rules read its type. */
const READERS = new Map<number, (rdata: Uint8Array) => unknown>([
  [TYPE.SOA, readSoa],
  [TYPE.DNSKEY, readDnskey],
  [TYPE.CDNSKEY, readDnskey],
  [TYPE.DS, readDs],
  [TYPE.CDS, readDs],
  [TYPE.RRSIG, readRrsig],
  [TYPE.NSEC, readNsec],
  [TYPE.NSEC3, readNsec3],
  [TYPE.NSEC3PARAM, (rdata) => readNsec3Parameters(new Reader(rdata, 'an NSEC3PARAM record'))],
  [TYPE.ZONEMD, readZonemd],
  [TYPE.A, (rdata) => readAddress(rdata, 4)],
  [TYPE.AAAA, (rdata) => readAddress(rdata, 16)],
  [TYPE.NS, readTarget],
  [TYPE.CNAME, readTarget],
  [TYPE.DNAME, readTarget],
]);
/** The bytes that a message has for one answer, after its header and the longest question. */
const MAX_ANSWER_BYTES = 65_535 - 12 - 259;
const SINGLETONS = new Set([TYPE.SOA, TYPE.CNAME, TYPE.DNAME]);
const GLUE = new Set([TYPE.A, TYPE.AAAA]);
const APEX_ONLY = new Set([TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY, TYPE.NSEC3PARAM, TYPE.ZONEMD]);
/** RFC 4035 section 2.5 */
const BESIDE_CNAME = new Set([TYPE.CNAME, TYPE.NSEC, TYPE.KEY]);

type Fault = readonly [code: FindingCode, cause: string, severity?: Severity];

export const about = (record: ZoneRecord, ...[code, cause, severity]: Fault): Draft =>
  draft(code, record, `${formatQuestion(record)} ${cause}`, record, severity);

export const wrongClass = (record: ZoneRecord): Draft => about(record, 'malformed-record', 'is not of class IN');

export function* checkStructure(node: Node, apex: Node): Generator<Draft> {
  if (node.role === 'outside') {
    const cause = `is outside ${apex.name}, so a server ignores it or refuses the zone`;
    return yield about(node.first(node.types[0] ?? TYPE.RRSIG)!, 'out-of-zone', cause);
  }
  if (node === apex && !apex.first(TYPE.NS)) {
    yield about(apex.first(TYPE.SOA)!, 'missing-ns', 'has no NS records beside it');
  }
  for (const record of node.records) {
    const error = record.isGeneric && attempt(() => READERS.get(record.type)?.(record.rdata));
    if (error instanceof DnsproofError) yield about(record, 'malformed-record', `cannot be read: ${error.message}`);
    if (record.type !== TYPE.DS && record.type !== TYPE.CDS) continue;
    const [ds] = readable([record.rdata], readDs);
    // A CDS of algorithm 0 asks for deletion, and has no digest.
    if (ds && (record.type === TYPE.DS || ds.algorithm > 0)) yield* checkDsForm(node.name, record.type, ds, record);
  }
  for (const type of node.types) {
    const fault = node.isAuthoritative(type)
      ? (findMisplaced(node, type, apex) ?? findConflict(node, type) ?? findOversized(node, type))
      : findOccluded(node, type, apex);
    if (fault) yield about(node.first(type)!, ...fault);
  }
}

function readAddress(rdata: Uint8Array, length: number): void {
  if (rdata.length !== length) throw inputError('bad-record', `it has ${rdata.length} bytes, not ${length}`);
}

/** A set that fits in no message cannot be served. Each record takes 12 bytes beside its RDATA. */
function findOversized({ records }: Node, type: number): Fault | undefined {
  let bytes = 0;
  for (const record of records) if (record.type === type) bytes += 12 + record.rdata.length;
  if (bytes <= MAX_ANSWER_BYTES) return undefined;
  return ['limit-exceeded', `takes ${bytes} bytes, and does not fit in a DNS message`];
}

function findOccluded(node: Node, type: number, apex: Node): Fault | undefined {
  if (type === TYPE.SOA || !isDataType(type)) return findMisplaced(node, type, apex);
  if (node.isUnderDname) {
    // RFC 6672 section 2.4. BIND signs and serves a zone that has been moved whole with its old records left in.
    const cause = `lies under the DNAME at ${node.occludedBy!.name}, so it is never served, and Knot refuses the zone`;
    return ['occluded-record', cause, node.occludedBy === apex ? 'warning' : 'error'];
  }
  if (node.role === 'delegation' && type === TYPE.NS) {
    return node.name.isWildcard ? ['misplaced-record', 'is a wildcard, which BIND refuses'] : undefined;
  }
  // RFC 6672 section 2.3, RFC 1034 section 3.6.2
  if (node.role === 'delegation' && (type === TYPE.DNAME || type === TYPE.CNAME)) {
    return ['alias-conflict', 'cannot stand beside NS records'];
  }
  return GLUE.has(type) ? undefined : ['occluded-record', 'is hidden by a delegation, so it is never served'];
}

function findMisplaced(node: Node, type: number, apex: Node): Fault | undefined {
  if (!isDataType(type)) return ['malformed-record', 'is of a type that cannot stand in a zone'];
  if (type === TYPE.DS && node.role !== 'delegation') {
    const cause = 'is not at a delegation; a DS belongs in the parent, beside the NS records';
    return ['misplaced-record', cause, node === apex ? 'error' : 'warning'];
  }
  if (node === apex) return undefined;
  if (type === TYPE.SOA) return ['misplaced-record', `is not at the apex, ${apex.name}`];
  // RFC 9615 has an operator publish its customers' CDS records under this label.
  if (!APEX_ONLY.has(type) || node.name.key.startsWith('\x07_dsboot')) return undefined;
  return ['misplaced-record', `means nothing away from the apex, ${apex.name}`, 'warning'];
}

function findConflict(node: Node, type: number): Fault | undefined {
  // RecordPool drops duplicates, such as the SOA that ends a zone transfer.
  const set = SINGLETONS.has(type) ? node.all(type) : [];
  if (set.length > 1 && new RecordPool(set).groups[0]!.rdatas.length > 1) {
    return [type === TYPE.SOA ? 'misplaced-record' : 'alias-conflict', 'has several records, and only one is allowed'];
  }
  const other = type === TYPE.CNAME ? node.types.find((beside) => !BESIDE_CNAME.has(beside)) : undefined;
  return other === undefined ? undefined : ['alias-conflict', `cannot stand beside ${typeName(other)} records`];
}

/** Every authoritative set must have a valid signature, and no other set may be signed (RFC 4035 section 2.2). */
export function* checkCoverage(node: Node, results: readonly SetResult[]): Generator<Draft> {
  if (node.role === 'outside') return;
  const { types } = node;
  for (const type of types) {
    const result = results.find((one) => one.type === type);
    const record = node.first(type)!;
    if (node.isAuthoritative(type)) {
      yield* result?.findings ?? [about(record, 'missing-signature', 'has no signature; sign the zone again')];
    } else if (result && !node.isUnderDname) {
      yield about(record, 'signed-glue', 'is signed, but delegations and what lies below them must not be');
    }
  }
  for (const record of node.records) {
    if (record.type !== TYPE.RRSIG || types.includes(setTypeOf(record))) continue;
    yield about(record, 'orphan-signature', `covers ${typeName(setTypeOf(record))} records that are not there`);
  }
}
