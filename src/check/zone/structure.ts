/** What may stand at one name. It is an error where BIND or Knot refuses the zone for it. */
import { attempt, DnsproofError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { readDnskey, readDs, readNsec, readNsec3, readNsec3Parameters, readRrsig } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import { readable, readTarget } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { isDataType, TYPE, typeName } from '../../dns/types.js';
import { RecordPool } from '../../proof/rrset.js';
import { type Draft, draft, type FindingCode, type Severity } from '../findings.js';
import { readSoa } from '../rules/apex.js';
import { checkDsForm } from '../rules/delegation.js';
import { readZonemd } from '../rules/zonemd.js';
import type { Node } from './node.js';

/** The generic form can give any bytes to a type that the rules read. */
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
  [TYPE.NS, readTarget],
  [TYPE.CNAME, readTarget],
  [TYPE.DNAME, readTarget],
]);
const SINGLETONS = new Set([TYPE.SOA, TYPE.CNAME, TYPE.DNAME]);
const GLUE = new Set([TYPE.A, TYPE.AAAA]);
const APEX_ONLY = new Set([TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY, TYPE.NSEC3PARAM, TYPE.ZONEMD]);
/** RFC 4035 section 2.5 */
const BESIDE_CNAME = new Set([TYPE.CNAME, TYPE.NSEC, TYPE.KEY]);

type Fault = readonly [code: FindingCode, cause: string, severity?: Severity];

export const about = (record: ZoneRecord, ...[code, cause, severity]: Fault): Draft =>
  draft(code, record, `${formatQuestion(record)} ${cause}`, record, severity);

export const checkStray = (record: ZoneRecord): Draft => about(record, 'malformed-record', 'is not of class IN');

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
      ? (findMisplaced(node, type, apex) ?? findConflict(node, type))
      : findHidden(node, type, apex);
    if (fault) yield about(node.first(type)!, ...fault);
  }
}

function findHidden(node: Node, type: number, apex: Node): Fault | undefined {
  if (type === TYPE.SOA || !isDataType(type)) return findMisplaced(node, type, apex);
  if (node.isUnderDname) {
    // RFC 6672 section 2.4. BIND signs and serves a zone that has been moved whole with its old records left in.
    const cause = `lies under the DNAME at ${node.hiddenBy!.name}, so it is never served, and Knot refuses the zone`;
    return ['occluded-record', cause, node.hiddenBy === apex ? 'warning' : 'error'];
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
  // The pool drops repeats, such as the SOA that ends a zone transfer.
  const set = SINGLETONS.has(type) ? node.all(type) : [];
  if (set.length > 1 && new RecordPool(set).groups[0]!.rdatas.length > 1) {
    return [type === TYPE.SOA ? 'misplaced-record' : 'alias-conflict', 'has several records, and only one is allowed'];
  }
  const other = type === TYPE.CNAME ? node.types.find((beside) => !BESIDE_CNAME.has(beside)) : undefined;
  return other === undefined ? undefined : ['alias-conflict', `cannot stand beside ${typeName(other)} records`];
}
