/** IPNS records (the IPNS record specification, "Record Verification"), and links that lead through them. */
import type { CID } from 'multiformats/cid';
import { concatBytes, toUtf8 } from '../../base/bytes.js';
import { DnsproofError, messageOf, refusedError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { formatTime, toSeconds } from '../../base/time.js';
import { type ContentPath, formatKey, parseContentPath } from './path.js';
import type { Resolution } from './resolution.js';
import type { DnslinkOptions } from './types.js';

export const MAX_IPNS_RECORD_BYTES = 10 << 10;

/**
 * The legacy fields `value` and `signatureV1`, empty and encoded as protobuf. If one is put before a record that has
 * its own such field, the record's wins.
 */
const EMPTY_V1_FIELDS = [Uint8Array.of(0x0a, 0), Uint8Array.of(0x12, 0)];

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;

interface IpnsLink {
  readonly value: ContentPath;
  readonly validUntil: string;
  /** How many seconds the link may be cached, which never reaches past `validUntil`. */
  readonly ttl: number;
}

/** The IPNS library is large, and most names do not need it, so it loads on first use. */
export function importIpns(): Promise<[typeof import('ipns'), typeof import('ipns/validator')]> {
  return Promise.all([import('ipns'), import('ipns/validator')]);
}

export async function verifyIpnsRecord(key: CID, bytes: Uint8Array, at = new Date()): Promise<IpnsLink> {
  const [{ unmarshalIPNSRecord }, { ipnsValidator }] = await importIpns();
  const about = `the IPNS record of ${formatKey(key)}`;
  let link: { value: ContentPath; expiry: number; ttl: number };
  try {
    await ipnsValidator(concatBytes([toUtf8('/ipns/'), key.multihash.bytes]), bytes).catch((error: Error) => {
      // The library checks expiry last, and only against the present. Expiry is checked against `at` below instead.
      if (error.name !== 'RecordExpiredError') throw error;
    });
    // Step 7 of the specification compares the legacy fields with the signed data if either field is present. The
    // library does so only if both are, so each is supplied in turn.
    for (const field of EMPTY_V1_FIELDS) unmarshalIPNSRecord(concatBytes([field, bytes]));
    const { value, validity, ttl = 0n } = unmarshalIPNSRecord(bytes);
    const expiry = RFC_3339.test(validity) ? Date.parse(validity) : Number.NaN;
    link = { value: parseContentPath(value), expiry, ttl: Math.max(0, Number(BigInt(ttl) / 10n ** 9n)) };
  } catch (error) {
    throw refusedError('bad-ipns-record', `${about} is not valid: ${quote(messageOf(error), 200)}`, { cause: error });
  }
  if (Number.isNaN(link.expiry)) throw refusedError('bad-ipns-record', `${about} has no valid expiry time`);
  const validUntil = formatTime(toSeconds(new Date(link.expiry)));
  const left = link.expiry - at.getTime();
  if (left <= 0) throw refusedError('ipns-record-expired', `${about} expired at ${validUntil}`);
  return { value: link.value, validUntil, ttl: Math.min(link.ttl, Math.floor(left / 1000)) };
}

/** Follows domains and IPNS keys until the resolution reaches a CID or fails. */
export async function followLinks(
  resolution: Resolution,
  options: DnslinkOptions,
  getRecord: (key: CID) => Promise<Uint8Array>,
): Promise<void> {
  await resolution.followDomains(options);
  while (resolution.path?.kind === 'key' && resolution.mayContinue()) {
    const { key } = resolution.path;
    try {
      resolution.addRecord(await verifyIpnsRecord(key, await getRecord(key), options.at));
    } catch (error) {
      if (!(error instanceof DnsproofError) || error.kind !== 'refused') throw error;
      resolution.fail('bogus', error);
    }
    await resolution.followDomains(options);
  }
}
