/** The rules on a zone's DNSKEY records, and `checkApex`, which runs every rule that needs only the apex. */

import { ECDH } from 'node:crypto';
import { ALGORITHMS, rsaBits } from '../../crypto/algorithms.js';
import { algorithmName, type Dnskey, KEY_FLAG } from '../../dns/dnssec.js';
import { TYPE } from '../../dns/types.js';
import type { Draft, FindingCode, Severity } from '../findings.js';
import type { CheckTime } from '../options.js';
import { type Apex, type ParentDs, SHA1_ALGORITHMS } from './apex.js';
import { checkCds } from './cds.js';
import { checkParentDs } from './delegation.js';
import { checkSignerSettings } from './timers.js';

export function checkApex(apex: Apex, parentDs: ParentDs, time: CheckTime, signsOnline = false): Draft[] {
  return [
    ...checkKeys(apex),
    ...checkParentDs(apex, parentDs),
    ...checkCds(apex, parentDs),
    ...checkSignerSettings(apex, time, signsOnline),
  ];
}

const RSASHA512 = 10;
const ADVISED_RSA_BITS = 2048;
/** Since CVE-2023-50387, validators try only a few keys for one signature. Knot allows three. */
const MAX_KEYS_WITH_ONE_TAG = 3;
const CURVES = { 'P-256': 'prime256v1', 'P-384': 'secp384r1' };

type Fault = readonly [code: FindingCode, cause: string, severity?: Severity] | undefined;

/** A bad key that nothing relies on yet is only a warning, because it breaks the zone only once it is used. */
function* checkKeys(apex: Apex): Generator<Draft> {
  const tags = new Map<string, number>();
  for (const key of apex.keys) {
    const id = `${key.algorithm} ${key.keyTag}`;
    tags.set(id, (tags.get(id) ?? 0) + 1);
    yield* checkKey(apex, key, tags.get(id));
  }
}

/** `sharingTag` counts this key and those before it in the set that have its tag and algorithm. */
export function checkKey(apex: Apex, key: Dnskey, sharingTag = 1): Draft[] {
  return [algorithm(key), size(key), form(key), revocation(key, apex), clash(sharingTag)].flatMap((fault) => {
    if (!fault) return [];
    const message = `DNSKEY ${key.keyTag} of ${apex.name} ${fault[1]}`;
    return apex.finding(fault[0], TYPE.DNSKEY, message, { rdata: key.rdata, severity: fault[2] });
  });
}

/** RFC 8624 section 3.1 */
function algorithm({ algorithm }: Dnskey): Fault {
  const uses = (cause: string): string => `uses ${algorithmName(algorithm)}, ${cause}; move to ECDSAP256SHA256`;
  if (SHA1_ALGORITHMS.has(algorithm)) return ['sha1-key', uses('and SHA-1 is not relied on')];
  if (algorithm === RSASHA512) return ['rare-algorithm', uses('which RFC 8624 advises against'), 'notice'];
  return ALGORITHMS.has(algorithm) ? undefined : ['rare-algorithm', uses('which most validators do not know')];
}

function size({ algorithm, publicKey }: Dnskey): Fault {
  const bits = rsaBits(algorithm, publicKey) ?? Infinity;
  if (bits >= ADVISED_RSA_BITS) return undefined;
  return ['short-key', `has ${bits} bits; use ${ADVISED_RSA_BITS} or more, or ECDSAP256SHA256`];
}

/** RFC 4034 section 2.1 */
function form({ flags, protocol, algorithm, publicKey }: Dnskey): Fault {
  const malformed = (cause: string): Fault => ['malformed-key', `${cause}, so no signature by it can hold`];
  if (protocol !== 3) return malformed(`has protocol ${protocol}, not 3`);
  if (!(flags & KEY_FLAG.ZONE)) return malformed('lacks the zone flag');
  if (publicKey.length === 0) return malformed('is empty');
  const key = ALGORITHMS.get(algorithm)?.readKey(publicKey);
  if (key && 'cause' in key) return malformed(key.cause);
  return key?.kind === 'ecdsa' && !isOnCurve(key.point, key.curve)
    ? malformed(`is no point of ${key.curve}`)
    : undefined;
}

function isOnCurve(point: Uint8Array, curve: keyof typeof CURVES): boolean {
  try {
    return Boolean(ECDH.convertKey(Uint8Array.of(4, ...point), CURVES[curve]));
  } catch {
    return false;
  }
}

/** RFC 5011 section 2.1 */
function revocation(key: Dnskey, apex: Apex): Fault {
  if (!(key.flags & KEY_FLAG.REVOKE) || apex.isSignedBy(TYPE.DNSKEY, key)) return undefined;
  return ['revoked-key', 'is revoked but does not sign the DNSKEY set, so validators that trust it go on doing so'];
}

function clash(count: number): Fault {
  if (count !== MAX_KEYS_WITH_ONE_TAG + 1) return undefined;
  return ['key-tag-clash', `shares its tag with ${MAX_KEYS_WITH_ONE_TAG} other keys, and validators try only a few`];
}
