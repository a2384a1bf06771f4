/** The rules on which records may stand at a name. A fault is an error if BIND or Knot refuses the zone for it. */
import { attempt, DnsproofError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { readDnskey, readDs, readNsec, readNsec3, readNsec3Parameters, readRrsig } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { readable, readTarget, setTypeOf } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { isDataType, TYPE, typeName } from '../../dns/types.js';
import { RecordPool } from '../../proof/rrset.js';
import { type Draft, draft, type FindingCode, type Severity } from '../findings.js';
import { readSoa } from '../rules/apex.js';
import { checkDsForm, checkServerAddress, type Host } from '../rules/delegation.js';
import type { SetResult } from '../rules/signatures.js';
import { readZonemd } from '../rules/zonemd.js';
import type { Node, ZoneTree } from './tree.js';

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

const about = (record: ZoneRecord, ...[code, cause, severity]: Fault): Draft =>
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
      ? (findMisplaced(node, type, apex) ?? findConflict(node, type))
      : findOccluded(node, type, apex);
    if (fault) yield about(node.first(type)!, ...fault);
  }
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

/** Checks that each name server that a node's NS records name has an address, if the server lies within the zone. */
export function* checkNameServers(node: Node, zone: ZoneTree): Generator<Draft> {
  if (node.role === 'occluded' || node.role === 'outside') return;
  for (const record of node.all(TYPE.NS)) {
    const [server] = readable([record.rdata], readTarget);
    if (!server?.isWithin(zone.apex.name)) continue;
    const host = findHost(server, node, zone);
    if (host) yield* checkServerAddress(record, zone.apex.name, server, host);
  }
}

/** Returns undefined for a server under another delegation, since that child zone gives its address. */
function findHost(server: Name, referrer: Node, zone: ZoneTree): Host | undefined {
  let source = zone.find(server);
  let closest = source;
  for (let above = server; !closest; closest = zone.find(above)) {
    above = above.parent();
    source ??= zone.find(above.child('*'));
  }
  const cut = closest.occludedBy ?? closest;
  if (cut.role === 'delegation' && cut.id !== referrer.id) return undefined;
  if (source?.first(TYPE.CNAME) || (cut.first(TYPE.DNAME) && server.isBelow(cut.name))) return 'alias';
  return source?.first(TYPE.A) || source?.first(TYPE.AAAA) ? 'address' : 'nothing';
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
