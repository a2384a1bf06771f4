/**
 * Builds a certification path from a server's certificate upwards. RFC 5280 leaves the method open, and this is
 * OpenSSL's: it takes the best issuer at each step and never goes back, so that a chain that mail servers would refuse
 * is not passed here. Nothing is trusted yet: validate.ts checks the path.
 */
import { KeyUsageFlags } from '@peculiar/asn1-x509';
import type { Certificate } from './certificate.js';
import { type Fields, fieldsOf } from './fields.js';
import { isSameName } from './name-constraints.js';

/** OpenSSL's default depth. */
const MAX_PATH_LENGTH = 100;

export function maySignCertificates({ keyUsage }: Fields): boolean {
  return keyUsage === undefined || (keyUsage & KeyUsageFlags.keyCertSign) !== 0;
}

/** Whether the names and key identifiers of two certificates fit. No signature is checked. */
function seemsIssuedBy(subject: Certificate, issuer: Certificate): boolean {
  if (subject.x509.checkIssued(issuer.x509)) return true;
  // `checkIssued` also refuses an issuer for its key usage. That one joins the path, so that validation names the fault.
  if (subject.x509.issuer !== issuer.x509.subject) return false;
  const [own, other] = [fieldsOf(subject), fieldsOf(issuer)];
  if (!own || !other || maySignCertificates(other)) return false;
  return !own.authorityKeyId || !other.subjectKeyId || own.authorityKeyId === other.subjectKeyId;
}

export function isSelfSigned(certificate: Certificate): boolean {
  return seemsIssuedBy(certificate, certificate);
}

/** RFC 5280 section 6.1: the subject is also the issuer, though perhaps with another key. */
export function isSelfIssued({ subject, issuer }: Fields): boolean {
  return isSameName(subject, issuer);
}

/** The first issuer that is in date, or else the one that expires last. */
function findIssuer(path: readonly Certificate[], pool: readonly Certificate[], now: number): Certificate | undefined {
  const candidates = pool.filter((one) => seemsIssuedBy(path.at(-1)!, one) && !path.some((used) => used.equals(one)));
  const expiry = (one: Certificate): number => fieldsOf(one)?.notAfter ?? Number.MIN_SAFE_INTEGER;
  const isInDate = (one: Certificate): boolean => now <= expiry(one) && fieldsOf(one)!.notBefore <= now;
  return candidates.find(isInDate) ?? candidates.sort((a, b) => expiry(b) - expiry(a))[0];
}

/**
 * The path from `leaf` through the certificates in `untrusted`, as far as it goes. An issuer among `roots` is preferred.
 * The path goes on past one that is not self-signed (RFC 7671 section 5.4).
 */
export function buildPath(
  leaf: Certificate,
  untrusted: readonly Certificate[],
  roots: readonly Certificate[],
  now: number,
): Certificate[] {
  const path = [leaf];
  while (path.length <= MAX_PATH_LENGTH && !isSelfSigned(path.at(-1)!)) {
    const issuer = findIssuer(path, roots, now) ?? findIssuer(path, untrusted, now);
    if (!issuer) break;
    path.push(issuer);
  }
  return path;
}
