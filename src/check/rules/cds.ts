/** CDS and CDNSKEY records, by which a zone asks its parent for a new DS set (RFC 7344, RFC 8078). */
import { toHex } from '../../base/bytes.js';
import { DIGESTS } from '../../crypto/algorithms.js';
import { algorithmName, type Dnskey, type Ds, readDnskey, readDs } from '../../dns/dnssec.js';
import { readable } from '../../dns/record.js';
import { TYPE, typeName } from '../../dns/types.js';
import { dsMatches } from '../../proof/delegation.js';
import type { Draft, FindingCode, Severity } from '../findings.js';
import { type Apex, isSameKey, listKeys, type ParentDs, rdatasOf } from './apex.js';

/** RFC 8078 section 4, with its erratum 5049. */
const DELETE = new Map([
  [TYPE.CDS, { hex: '0000000000', text: '0 0 0 00' }],
  [TYPE.CDNSKEY, { hex: '0000030000', text: '0 3 0 AA==' }],
]);

/** One CDS or CDNSKEY record, which requests a DS for the key that it `names`. */
interface Request {
  readonly rdata: Uint8Array;
  readonly keyTag: number;
  readonly algorithm: number;
  names(key: Dnskey): boolean;
}

export function* checkCds(apex: Apex, parentDs: ParentDs): Generator<Draft> {
  const [cds, cdnskey] = [readRequests(apex, TYPE.CDS), readRequests(apex, TYPE.CDNSKEY)];
  if (cds.length + cdnskey.length === 0) return;
  const sets = [[TYPE.CDS, cds] as const, [TYPE.CDNSKEY, cdnskey] as const].filter(([, { length }]) => length > 0);
  const findings = sets.flatMap(([type, requests]) => [
    ...(requests.some(isDelete) ? checkDelete(apex, type, requests) : checkContinuity(apex, type, requests)),
    ...checkSigner(apex, type, parentDs),
  ]);
  findings.push(...checkAgreement(apex, cds, cdnskey));
  yield* findings;
  // A parent is right not to follow a faulty request.
  if (findings.every(({ severity }) => severity !== 'error')) yield* checkFollowed(apex, ...sets[0]!, parentDs);
}

const isDelete = ({ algorithm }: Request): boolean => algorithm === 0;

function readRequests(apex: Apex, type: number): Request[] {
  return readable(apex.rdatas(type), (rdata) => {
    if (type === TYPE.CDNSKEY) {
      const wanted = readDnskey(rdata);
      return { ...wanted, names: (key) => isSameKey(key, wanted) };
    }
    const ds = readDs(rdata);
    // If the digest type is unknown, the key tag alone decides.
    const names = (key: Dnskey): boolean =>
      DIGESTS.has(ds.digestType) ? dsMatches(ds, apex.name, key) : key.keyTag === ds.keyTag;
    return { ...ds, rdata, names };
  });
}

/** RFC 8078 section 4. BIND loads no zone that gets this wrong. */
function* checkDelete(apex: Apex, type: number, requests: readonly Request[]): Generator<Draft> {
  const { hex, text } = DELETE.get(type)!;
  const { rdata } = requests.find(isDelete)!;
  const about = `the ${typeName(type)} record of ${apex.name} that asks the parent to delete the DS`;
  const fault = requests.length > 1 ? 'must stand alone' : toHex(rdata) !== hex && `must be exactly "${text}"`;
  if (fault) yield { ...apex.finding('bad-cds', type, `${about} ${fault}`, { rdata }), cause: 'bad-delete-record' };
  else yield apex.finding('cds-delete', type, `${about} will turn DNSSEC off for the zone`);
}

/** RFC 7344 section 4.1: the DS set that is asked for must not break the delegation, for any of its algorithms. */
function* checkContinuity(apex: Apex, type: number, requests: readonly Request[]): Generator<Draft> {
  const keyOf = (request: Request): Dnskey | undefined => apex.keys.find(request.names);
  const sound = requests.filter((request) => apex.keys.some((key) => request.names(key) && apex.isEntryPoint(key)));
  for (const request of requests.filter((one) => !sound.includes(one))) {
    const { rdata, keyTag, algorithm } = request;
    const hasAlgorithm = apex.keys.some((key) => key.algorithm === algorithm);
    const fault = keyOf(request) ? 'names a key that does not sign the DNSKEY set' : 'matches no key of the zone';
    const about = `the ${typeName(type)} of ${apex.name} for key ${keyTag} ${fault}`;
    const report = (code: FindingCode, sequel: string, severity?: Severity): Draft =>
      apex.finding(code, type, about + sequel, { rdata, severity });
    if (sound.length === 0) {
      // If the key is at least published, it may still start signing before the parent acts, so the code is milder.
      yield report(
        requests.some(keyOf) && hasAlgorithm ? 'cds-mismatch' : 'bad-cds',
        ', so a parent that follows it breaks the zone',
        'error',
      );
    } else if (!hasAlgorithm) {
      yield report('bad-cds', `, and BIND refuses it with no ${algorithmName(algorithm)} key`);
    } else {
      const isStandby = keyOf(request) && sound.some((other) => other.algorithm === algorithm);
      yield report('cds-mismatch', '; remove it, unless a rollover is under way', isStandby ? 'notice' : 'warning');
    }
  }
}

/** RFC 7344 section 4.1: a CDS or CDNSKEY set must be signed by a key that the present DS set names. */
function* checkSigner(apex: Apex, type: number, parentDs: ParentDs): Generator<Draft> {
  const entryKeys = apex.entryKeys(parentDs);
  if (entryKeys.length === 0 || entryKeys.some((key) => apex.isSignedBy(type, key))) return;
  const role = parentDs.length > 0 ? 'the key that the DS names' : 'a key-signing key';
  const message = `${apex.name} ${typeName(type)} is not signed by ${role} (${listKeys(entryKeys)}), so the parent ignores it`;
  yield apex.finding('cds-signer', type, message);
}

/** Notes a request that the parent has not followed yet. Only the keys count, since a parent may choose its own digests. */
function* checkFollowed(apex: Apex, type: number, requests: readonly Request[], parentDs: ParentDs): Generator<Draft> {
  const present = readable(rdatasOf(parentDs, TYPE.DS), readDs);
  const isSame = (request: Request, ds: Ds): boolean =>
    request.keyTag === ds.keyTag && request.algorithm === ds.algorithm;
  const isFollowed =
    requests.every((request) => present.some((ds) => isSame(request, ds))) &&
    present.every((ds) => requests.some((request) => isSame(request, ds)));
  if (isFollowed || present.length === 0 || requests.some(isDelete)) return;
  const message = `the ${typeName(type)} of ${apex.name} asks for a DS set with ${listKeys(requests)}, but the parent's still has ${listKeys(present)}`;
  yield apex.finding('cds-not-followed', type, message);
}

/** RFC 7344 section 4: CDS and CDNSKEY should both be published, and then they must match. */
function* checkAgreement(apex: Apex, cds: readonly Request[], cdnskey: readonly Request[]): Generator<Draft> {
  if (cds.length === 0 || cdnskey.length === 0) {
    const [has, lacks] = cds.length > 0 ? [TYPE.CDS, TYPE.CDNSKEY] : [TYPE.CDNSKEY, TYPE.CDS];
    const message = `${apex.name} has ${typeName(has)} but no ${typeName(lacks)} records, and some parents read only those`;
    return yield apex.finding('cds-mismatch', has, message, { severity: 'notice' });
  }
  const agree = (digest: Request, key: Request): boolean =>
    isDelete(digest) ? isDelete(key) : digest.names(readDnskey(key.rdata));
  const lone = [
    ...cds.filter((digest) => !cdnskey.some((key) => agree(digest, key))),
    ...cdnskey.filter((key) => !cds.some((digest) => agree(digest, key))),
  ];
  if (lone.length === 0) return;
  const what = lone.some(isDelete) ? 'whether to delete the DS' : listKeys(lone);
  const message = `the CDS and CDNSKEY records of ${apex.name} disagree on ${what}, so a parent may follow either or neither`;
  yield apex.finding('cds-mismatch', TYPE.CDS, message, { severity: 'error' });
}
