/**
 * Certificate policies (RFC 5280 section 6.1), for a client that accepts any policy. Such a client needs to know only
 * whether the policy tree ends up empty, so this keeps the tree's lowest row alone, and no path can make it grow large.
 */
import * as asn1 from '@peculiar/asn1-x509';
import { type Fields, readExtension } from './fields.js';
import { isSelfIssued } from './path.js';

const ANY_POLICY = asn1.id_ce_certificatePolicies_anyPolicy;

/** `path` runs down to the server's certificate, and leaves the trust anchor out. It throws for a malformed extension. */
export function meetsPolicyConstraints(path: readonly Fields[]): boolean {
  const limiting: readonly string[] = [asn1.id_ce_policyConstraints, asn1.id_ce_policyMappings];
  if (!path.some(({ extensions }) => extensions.some(({ extnID }) => limiting.includes(extnID)))) return true;

  // Section 6.1.2. Each number says how many more certificates may pass before its limit takes effect.
  let [explicitPolicy, policyMapping, inhibitAnyPolicy] = [Infinity, Infinity, Infinity];
  let expected: ReadonlySet<string> = new Set([ANY_POLICY]);
  for (const [at, fields] of path.entries()) {
    const isLast = at === path.length - 1;
    const counts = isLast || !isSelfIssued(fields);
    const valid = validPolicies(fields, expected, inhibitAnyPolicy > 0 || !counts);
    const mapped = isLast ? valid : mapPolicies(fields, valid, policyMapping > 0);
    if (!mapped) return false;
    expected = mapped;

    // Sections 6.1.4 (h) to (j), and 6.1.5 (a) and (b).
    const constraints = readExtension(fields, asn1.id_ce_policyConstraints, asn1.PolicyConstraints);
    const inhibit = readExtension(fields, asn1.id_ce_inhibitAnyPolicy, asn1.InhibitAnyPolicy);
    const step = counts ? 1 : 0;
    explicitPolicy = Math.min(explicitPolicy - step, readSkipCerts(constraints?.requireExplicitPolicy));
    policyMapping = Math.min(policyMapping - step, readSkipCerts(constraints?.inhibitPolicyMapping));
    inhibitAnyPolicy = Math.min(inhibitAnyPolicy - step, readSkipCerts(inhibit?.value));
  }
  return explicitPolicy > 0 || expected.size > 0;
}

/** Section 6.1.3 (d) and (e): those of a certificate's policies that the certificates above it allow. */
function validPolicies(fields: Fields, expected: ReadonlySet<string>, allowsAny: boolean): Set<string> {
  const listed = readExtension(fields, asn1.id_ce_certificatePolicies, asn1.CertificatePolicies) ?? [];
  const own = Array.from(listed, ({ policyIdentifier }) => policyIdentifier);
  const named = own.filter((policy) => policy !== ANY_POLICY && (expected.has(policy) || expected.has(ANY_POLICY)));
  return new Set(allowsAny && own.includes(ANY_POLICY) ? [...named, ...expected] : named);
}

/** Section 6.1.4 (a) and (b): the policies that a CA allows below it. Undefined if it maps anyPolicy, as none may. */
function mapPolicies(fields: Fields, valid: ReadonlySet<string>, allowsMapping: boolean): Set<string> | undefined {
  const mappings = Array.from(readExtension(fields, asn1.id_ce_policyMappings, asn1.PolicyMappings) ?? []);
  const mapped = new Set(valid);
  for (const { issuerDomainPolicy, subjectDomainPolicy } of mappings) {
    if (issuerDomainPolicy === ANY_POLICY || subjectDomainPolicy === ANY_POLICY) return undefined;
    mapped.delete(issuerDomainPolicy);
  }
  for (const { issuerDomainPolicy, subjectDomainPolicy } of mappings) {
    if (allowsMapping && valid.has(issuerDomainPolicy)) mapped.add(subjectDomainPolicy);
  }
  return mapped;
}

/** A count of certificates (section 4.2.1.11). One that is absent sets no limit. */
function readSkipCerts(integer: ArrayBuffer | undefined): number {
  if (!integer) return Infinity;
  const bytes = new Uint8Array(integer);
  if (bytes.length === 0 || bytes[0]! >= 0x80) throw new TypeError('not a count');
  return bytes.reduce((sum, byte) => 256 * sum + byte, 0);
}
