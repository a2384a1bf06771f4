/** Matches a certificate chain against TLSA records (RFC 6698 section 2.1, RFC 7671 sections 5 and 9). It does no I/O. */
import { createPublicKey, type KeyObject } from 'node:crypto';
import { equalBytes } from '../../base/bytes.js';
import { MATCHING, SELECTOR, TLSA_DIGESTS, type Tlsa, USAGE, whyTlsaUnusable } from '../../dns/fingerprints.js';
import { parseDer } from '../../transport/certificates.js';
import { Certificate } from './x509/certificate.js';
import { buildPath, isSelfSigned } from './x509/path.js';
import { checkKeySize, type PathFault, type PathOptions, validatePath } from './x509/validate.js';

export interface MatchOptions extends Pick<PathOptions, 'names' | 'now'> {
  /** The roots for usages 0 and 1. They are loaded only where they are needed. */
  readonly roots: () => readonly Certificate[];
}

/** A record that matches a certificate. It authenticates the server unless there is a `fault`. */
export interface Match {
  readonly record: Tlsa;
  /** The certificate's place in the path, from 0 for the server's own. */
  readonly depth: number;
  /** Undefined where the record is a bare key that has signed the path's last certificate. */
  readonly certificate: Certificate | undefined;
  readonly fault: PathFault | { readonly code: 'untrusted-root'; readonly message: string } | undefined;
}

/** The data that a record of this form would hold for a certificate. */
export function associationData(certificate: Certificate, form: Pick<Tlsa, 'selector' | 'matchingType'>): Uint8Array {
  const part = form.selector === SELECTOR.CERT ? 'der' : 'spki';
  const digest = TLSA_DIGESTS[form.matchingType];
  return digest ? certificate.digest(digest.hash, part) : certificate[part];
}

export function matches(record: Tlsa, certificate: Certificate): boolean {
  return equalBytes(record.data, associationData(certificate, record));
}

/** Why clients ignore a record, if they do. */
export function whyUnusable(record: Tlsa, isSmtp: boolean): string | undefined {
  const fault = whyTlsaUnusable(record, isSmtp)?.message;
  if (fault || record.matchingType !== MATCHING.FULL || heldCertificate(record) || heldKey(record)) return fault;
  return `it does not hold a ${record.selector === SELECTOR.CERT ? 'certificate' : 'public key'}, as its selector says`;
}

/** The whole certificate in a record of the form `x 0 0`. */
function heldCertificate({ selector, matchingType, data }: Tlsa): Certificate | undefined {
  if (selector !== SELECTOR.CERT || matchingType !== MATCHING.FULL) return undefined;
  try {
    return new Certificate(parseDer(data));
  } catch {
    return undefined;
  }
}

/** The whole public key in a record of the form `x 1 0`. */
function heldKey({ selector, matchingType, data }: Tlsa): KeyObject | undefined {
  if (selector !== SELECTOR.SPKI || matchingType !== MATCHING.FULL) return undefined;
  try {
    return createPublicKey({ key: Buffer.from(data), format: 'der', type: 'spki' });
  } catch {
    return undefined;
  }
}

/** RFC 7671 section 9: of the digests for one usage and selector, only the strongest counts. */
export function isOverridden(record: Tlsa, usable: readonly Tlsa[]): boolean {
  const { usage, selector, matchingType } = record;
  if (matchingType !== MATCHING.SHA256) return false;
  return usable.some((one) => one.usage === usage && one.selector === selector && one.matchingType === MATCHING.SHA512);
}

/**
 * Finds the record that authenticates a chain, among records that are all usable. Failing that, it gives a record that
 * matches although its path has a fault, or undefined if none matches at all.
 */
export function findMatch(
  chain: readonly Certificate[],
  usable: readonly Tlsa[],
  options: MatchOptions,
): Match | undefined {
  const records = usable.filter((record) => !isOverridden(record, usable));
  let faulty: Match | undefined;
  for (const tryUsage of [matchDaneEe, matchDaneTa, matchPkix]) {
    const match = tryUsage(chain, records, options);
    if (match && !match.fault) return match;
    faulty ??= match;
  }
  return faulty;
}

type Matcher = (chain: readonly Certificate[], records: readonly Tlsa[], options: MatchOptions) => Match | undefined;

/** Section 5.1: the names, the dates and the issuer of the certificate do not count. */
const matchDaneEe: Matcher = ([leaf], records) => {
  const record = records.find((one) => one.usage === USAGE.DANE_EE && matches(one, leaf!));
  return record && { record, depth: 0, certificate: leaf, fault: checkKeySize(leaf!.key, leaf!.label) };
};

/** Section 5.2: a valid path must lead to the anchor, which the server sends unless the record holds it in full. */
const matchDaneTa: Matcher = (chain, all, options) => {
  const records = all.filter(({ usage }) => usage === USAGE.DANE_TA);
  if (records.length === 0) return undefined;
  const path = buildPath(chain[0]!, withHeldCertificates(chain, records), [], options.now);
  const match = matchIssuer(path, records);
  if (match) return { ...match, fault: validatePath(path.slice(0, match.depth + 1), options) };
  // Section 5.2.3: a whole key can be the anchor with no certificate of its own.
  for (const record of records) {
    const key = heldKey(record);
    if (!key || !path.at(-1)!.x509.verify(key)) continue;
    const fault = checkKeySize(key, 'the record') ?? validatePath(path, { ...options, isAnchorAbove: true });
    return { record, depth: path.length, certificate: undefined, fault };
  }
  return undefined;
};

/** Sections 5.3 and 5.4: a valid path must lead to a trusted root, and the record must match a certificate on it. */
const matchPkix: Matcher = (chain, all, options) => {
  const [leaf] = chain as [Certificate];
  const issuers = all.filter(({ usage }) => usage === USAGE.PKIX_TA);
  const own = all.find((record) => record.usage === USAGE.PKIX_EE && matches(record, leaf));
  if (!own && issuers.length === 0) return undefined;
  const roots = options.roots();
  const path = buildPath(leaf, withHeldCertificates(chain, issuers), roots, options.now);
  const match = own ? { record: own, depth: 0, certificate: leaf } : matchIssuer(path, issuers);
  if (!match) return undefined;
  const top = path.at(-1)!;
  const isTrusted = isSelfSigned(top) && roots.some((root) => root.equals(top));
  if (isTrusted) return { ...match, fault: validatePath(path, options) };
  const message = `usage ${match.record.usage} needs a chain to a trusted root, and ${top.issuerLabel} is not one`;
  return { ...match, fault: { code: 'untrusted-root', message } };
};

/**
 * Section 5.2.2: a record that holds an issuer's whole certificate spares the server from sending it. Such a certificate
 * comes first, so that it is preferred to a cross-signed copy that the server sends.
 */
function withHeldCertificates(chain: readonly Certificate[], records: readonly Tlsa[]): Certificate[] {
  return [...records.flatMap((record) => heldCertificate(record) ?? []), ...chain];
}

/** The lowest issuer that a record matches. The server's own certificate is never a trust anchor. */
function matchIssuer(path: readonly Certificate[], records: readonly Tlsa[]): Omit<Match, 'fault'> | undefined {
  for (const [depth, certificate] of path.entries()) {
    const record = depth > 0 && records.find((one) => matches(one, certificate));
    if (record) return { record, depth, certificate };
  }
  return undefined;
}
