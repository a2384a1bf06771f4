/** IPNS records (the IPNS record specification, "Record Verification"), and links that lead through them. */
import type { CID } from 'multiformats/cid';
import { concatBytes, toUtf8 } from '../../base/bytes.js';
import { DnsproofError, messageOf, refusedError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { formatTime, toSeconds } from '../../base/time.js';
import { type ContentPath, formatKey, parseContentPath } from './path.js';
import type { DnslinkOptions } from './result.js';
import type { Trail } from './trail.js';

export const MAX_IPNS_RECORD_BYTES = 10 << 10;

/** An empty `value` and an empty `signatureV1`, in protobuf. A record's own field, coming later, replaces either. */
const EMPTY_V1_FIELDS = [Uint8Array.of(0x0a, 0), Uint8Array.of(0x12, 0)];

const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;

interface IpnsLink {
  readonly value: ContentPath;
  readonly validUntil: string;
  /** In seconds, and never beyond `validUntil`. */
  readonly ttl: number;
}

export async function verifyIpnsRecord(key: CID, bytes: Uint8Array, at = new Date()): Promise<IpnsLink> {
  const [{ unmarshalIPNSRecord }, { ipnsValidator }] = await Promise.all([import('ipns'), import('ipns/validator')]);
  const about = `the IPNS record of ${formatKey(key)}`;
  let link: { value: ContentPath; expiry: number; ttl: number };
  try {
    await ipnsValidator(concatBytes([toUtf8('/ipns/'), key.multihash.bytes]), bytes).catch((error: Error) => {
      // The library checks the time last, and only against the present.
      if (error.name !== 'RecordExpiredError') throw error;
    });
    // Step 7 compares the legacy fields if either of these is there, but the library does so only if both are.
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

/** Follows domains and IPNS keys alike, until the trail reaches a CID or breaks. */
export async function followLinks(
  trail: Trail,
  options: DnslinkOptions,
  getRecord: (key: CID) => Promise<Uint8Array>,
): Promise<void> {
  await trail.followDomains(options);
  while (trail.path?.kind === 'key' && trail.mayGoOn()) {
    const { key } = trail.path;
    try {
      trail.addRecord(await verifyIpnsRecord(key, await getRecord(key), options.at));
    } catch (error) {
      if (!(error instanceof DnsproofError) || error.kind !== 'refused') throw error;
      trail.fail('bogus', error);
    }
    await trail.followDomains(options);
  }
}
