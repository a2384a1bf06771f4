/** What may stand where in a zone, and what must be signed (RFC 4035 section 2). */

import { attempt, DnsproofError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { readDnskey, readDs, readNsec, readNsec3, readNsec3Parameters, readRrsig } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import { readTarget, setTypeOf } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { isDataType, TYPE, typeName } from '../../dns/types.js';
import { RecordPool } from '../../proof/rrset.js';
import { type Draft, draft, type FindingCode } from '../findings.js';
import type { LoadedZone, Signatures } from './load.js';
import type { Node } from './tree.js';

/** The generic form can give any bytes to a type that the rules read. */
const READERS = new Map<number, (rdata: Uint8Array) => unknown>([
  [TYPE.DNSKEY, readDnskey],
  [TYPE.DS, readDs],
  [TYPE.RRSIG, readRrsig],
  [TYPE.NSEC, readNsec],
  [TYPE.NSEC3, readNsec3],
  [TYPE.NSEC3PARAM, (rdata) => readNsec3Parameters(new Reader(rdata, 'an NSEC3PARAM record'))],
  [TYPE.CNAME, readTarget],
  [TYPE.DNAME, readTarget],
]);
const SINGLETONS = new Set([TYPE.SOA, TYPE.CNAME, TYPE.DNAME]);
const GLUE = new Set([TYPE.A, TYPE.AAAA]);
/** RFC 4035 section 2.5 */
const BESIDE_CNAME = new Set([TYPE.CNAME, TYPE.NSEC, TYPE.KEY]);

const about = (code: FindingCode, record: ZoneRecord, cause: string): Draft =>
  draft(code, record, `${formatQuestion(record)} ${cause}`, record);

export function* checkStructure({ apex, nodes, strays }: LoadedZone): Generator<Draft> {
  for (const record of strays) yield about('malformed-record', record, 'is not of class IN');
  if (!apex.first(TYPE.NS)) yield about('missing-ns', apex.first(TYPE.SOA)!, 'has no NS records beside it');
  for (const node of nodes.values()) {
    if (node.role === 'outside') {
      yield about(
        'out-of-zone',
        node.records[0]!,
        `is outside ${apex.name}, so a server ignores it or refuses the zone`,
      );
      continue;
    }
    for (const record of node.records) {
      const error = record.isGeneric && attempt(() => READERS.get(record.type)?.(record.rdata));
      if (error instanceof DnsproofError) yield about('malformed-record', record, `cannot be read: ${error.message}`);
    }
    for (const type of node.types()) {
      const fault = findFault(node, type, apex);
      if (fault) yield about(fault[0], node.first(type)!, fault[1]);
    }
  }
}

function findFault(node: Node, type: number, apex: Node): [FindingCode, string] | undefined {
  if (!isDataType(type)) return ['malformed-record', 'is of a type that cannot stand in a zone'];
  if (type === TYPE.SOA && node !== apex) return ['misplaced-record', `is not at the apex, ${apex.name}`];
  if (!node.isAuthoritative(type)) {
    const isUsed = GLUE.has(type) || (type === TYPE.NS && node.role === 'delegation');
    return isUsed ? undefined : ['occluded-record', 'is hidden by a delegation or a DNAME, so it is never served'];
  }
  if (type === TYPE.DS && node.role !== 'delegation') {
    return ['misplaced-record', 'is not at a delegation; a DS belongs in the parent, beside the NS records'];
  }
  // The pool drops repeats, such as the SOA that ends a zone transfer.
  const set = SINGLETONS.has(type) ? node.all(type) : [];
  if (set.length > 1 && new RecordPool(set).groups[0]!.rdatas.length > 1) {
    return [type === TYPE.SOA ? 'misplaced-record' : 'alias-conflict', 'has several records, and only one is allowed'];
  }
  const other = type === TYPE.CNAME ? node.types().find((beside) => !BESIDE_CNAME.has(beside)) : undefined;
  return other === undefined ? undefined : ['alias-conflict', `cannot stand beside ${typeName(other)} records`];
}

/** Every set of the zone's own has a signature that holds, and nothing else has one. */
export function* checkCoverage({ nodes }: LoadedZone, resultsAt: Signatures): Generator<Draft> {
  for (const node of nodes.values()) {
    if (node.role === 'outside') continue;
    const types = node.types();
    const results = resultsAt(node);
    for (const type of types) {
      const result = results.find((one) => one.type === type);
      const record = node.first(type)!;
      if (node.isAuthoritative(type)) {
        yield* result?.findings ?? [about('missing-signature', record, 'has no signature; sign the zone again')];
      } else if (result) {
        yield about('signed-glue', record, 'is signed, but delegations and what lies below them must not be');
      }
    }
    for (const record of node.records) {
      if (record.type !== TYPE.RRSIG || types.includes(setTypeOf(record))) continue;
      yield about('orphan-signature', record, `covers ${typeName(setTypeOf(record))} records that are not there`);
    }
  }
}
