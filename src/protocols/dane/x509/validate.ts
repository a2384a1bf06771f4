/**
 * Validates a certification path for a TLS server (RFC 5280 section 6.1), one rule a function. Where the RFC leaves a
 * choice, as it does on what is asked of the trust anchor, the choice is OpenSSL's at its security level 2.
 */
import * as asn1 from '@peculiar/asn1-x509';
import { toHex } from '../../../base/bytes.js';
import { listFirst, printable } from '../../../base/text.js';
import { formatTime } from '../../../base/time.js';
import type { Certificate } from './certificate.js';
import { type Fields, fieldsOf, NETSCAPE_CERT_TYPE } from './fields.js';
import { findViolation, namesOf } from './name-constraints.js';
import { isSelfIssued, isSelfSigned, maySignCertificates } from './path.js';
import { meetsPolicyConstraints } from './policies.js';

/** Why a certificate cannot be relied on, although a record may match it. */
export interface PathFault {
  readonly code:
    | 'malformed-certificate'
    | 'unknown-critical-extension'
    | 'bad-certificate-signature'
    | 'weak-certificate'
    | 'not-a-ca'
    | 'path-too-long'
    | 'wrong-purpose'
    | 'certificate-expired'
    | 'certificate-not-yet-valid'
    | 'name-mismatch'
    | 'name-constraint'
    | 'policy-constraint';
  readonly message: string;
}

export interface PathOptions {
  /** The reference identifiers. The server's certificate must be for one of them. */
  readonly names: readonly string[];
  /** In Unix seconds. */
  readonly now: number;
  /** Set where the trust anchor is a bare key that is known to have signed the path's last certificate. */
  readonly isAnchorAbove?: boolean;
}

/** One certificate in its place in the path. The server's own has depth 0. */
interface Step {
  readonly certificate: Certificate;
  readonly fields: Fields;
  readonly label: string;
  readonly depth: number;
  readonly isAnchor: boolean;
}

type Rule = (step: Step, path: readonly Step[], options: PathOptions) => PathFault | undefined;

/** `path` runs from the server's certificate to the trust anchor. The result is its first fault, if it has one. */
export function validatePath(path: readonly Certificate[], options: PathOptions): PathFault | undefined {
  const steps: Step[] = [];
  for (const [depth, certificate] of path.entries()) {
    const [fields, label] = [fieldsOf(certificate), certificate.label];
    if (!fields) return { code: 'malformed-certificate', message: `the certificate ${label} is malformed` };
    steps.push({ certificate, fields, label, depth, isAnchor: depth === path.length - 1 && !options.isAnchorAbove });
  }
  const rules = [
    extensions,
    authority,
    signature,
    strength,
    pathLength,
    purpose,
    dates,
    hostName,
    nameConstraints,
    policies,
  ];
  for (const rule of rules) {
    for (const step of steps) {
      const fault = rule(step, steps, options);
      if (fault) return fault;
    }
  }
  return undefined;
}

/** Revocation lists are known, but like OpenSSL by default, this validator does not ask for them. */
const KNOWN_EXTENSIONS: ReadonlySet<string> = new Set([
  asn1.id_ce_basicConstraints,
  asn1.id_ce_keyUsage,
  asn1.id_ce_extKeyUsage,
  asn1.id_ce_subjectAltName,
  asn1.id_ce_nameConstraints,
  asn1.id_ce_certificatePolicies,
  asn1.id_ce_policyMappings,
  asn1.id_ce_policyConstraints,
  asn1.id_ce_inhibitAnyPolicy,
  asn1.id_ce_cRLDistributionPoints,
  NETSCAPE_CERT_TYPE,
]);
/** A proxy certificate (RFC 3820) is no server's, whether or not it marks this as critical. */
const PROXY_CERT_INFO = '1.3.6.1.5.5.7.1.14';

/** Sections 6.1.4 (o) and 6.1.5 (f). */
const extensions: Rule = ({ fields, label }) => {
  const unknown = fields.extensions.find(
    ({ extnID, critical }) => (critical && !KNOWN_EXTENSIONS.has(extnID)) || extnID === PROXY_CERT_INFO,
  );
  if (!unknown) return undefined;
  const message = `${label} has the extension ${unknown.extnID}, which clients must understand and do not`;
  return { code: 'unknown-critical-extension', message };
};

/** Section 6.1.4 (k) and (n). Only an anchor may lack basic constraints: an old root, or one with a key usage. */
const authority: Rule = ({ certificate, fields, label, depth, isAnchor }) => {
  if (depth === 0) return undefined;
  if (!maySignCertificates(fields)) {
    return { code: 'not-a-ca', message: `${label} has issued a certificate, but its key usage lacks keyCertSign` };
  }
  const isOldRoot = fields.isVersion1 && isSelfSigned(certificate);
  const isCa = fields.basicConstraints?.cA ?? (isAnchor && (isOldRoot || fields.keyUsage !== undefined));
  return isCa ? undefined : { code: 'not-a-ca', message: `${label} has issued a certificate, but is not a CA` };
};

/** Section 6.1.3 (a)(1) and (4). The anchor's own signature says nothing, and is not checked. */
const signature: Rule = ({ certificate: { x509 }, label, depth }, path) => {
  const issuer = path[depth + 1]?.certificate;
  if (!issuer || (issuer.key && x509.checkIssued(issuer.x509) && x509.verify(issuer.key))) return undefined;
  return { code: 'bad-certificate-signature', message: `the signature on ${label} was not made by ${issuer.label}` };
};

/** RSA and ECDSA with SHA-2, EdDSA, and NIST's arc, which has SHA-3 and ML-DSA. */
const STRONG_SIGNATURE =
  /^(?:1\.2\.840\.113549\.1\.1\.1[1-6]|1\.2\.840\.10045\.4\.3\.[1-4]|1\.3\.101\.11[23]|2\.16\.840\.1\.101\.3\.4\.3\.\d+)$/;
const RSA_PSS = '1.2.840.113549.1.1.10';
/** RSASSA-PSS parameters that open with a hash from NIST's arc. With none named, the hash is SHA-1 (RFC 4055). */
const STRONG_PSS = /^30..a0..30..06096086480165030402/;

/** MD5 and SHA-1 have collisions, with which a CA can be made to sign what it never saw. */
const strength: Rule = ({ certificate, fields, label, isAnchor }) => {
  const { algorithm, parameters } = fields.signatureAlgorithm;
  const isStrong =
    algorithm === RSA_PSS
      ? STRONG_PSS.test(toHex(new Uint8Array(parameters ?? new ArrayBuffer(0))))
      : STRONG_SIGNATURE.test(algorithm);
  if (!isStrong && !isAnchor) {
    return { code: 'weak-certificate', message: `${label} is signed with a weak or unknown algorithm, ${algorithm}` };
  }
  // RFC 5480 section 2.1.1: a curve is named by its identifier, and never spelt out as a sequence.
  const [tag] = new Uint8Array(fields.keyAlgorithm.parameters ?? new ArrayBuffer(0));
  if (certificate.key?.asymmetricKeyType === 'ec' && tag === 0x30) {
    return { code: 'weak-certificate', message: `the key of ${label} is on a curve that it does not name` };
  }
  return checkKeySize(certificate.key, label);
};

/** The sizes that give 112 bits of security. */
const MIN_MODULUS_BITS = 2048;
const MIN_CURVE_BITS = 224;

/** A key with neither a modulus nor a named curve, such as Ed25519 or ML-DSA, comes in no weak size. */
export function checkKeySize(key: Certificate['key'], label: string): PathFault | undefined {
  const { modulusLength, namedCurve = '' } = key?.asymmetricKeyDetails ?? {};
  // A curve's name gives its size, as in prime256v1 and secp384r1.
  const bits = modulusLength ?? Number(/\d{3}/.exec(namedCurve)?.[0] ?? Infinity);
  const min = modulusLength === undefined ? MIN_CURVE_BITS : MIN_MODULUS_BITS;
  if (bits >= min) return undefined;
  return {
    code: 'weak-certificate',
    message: `the key of ${label} has ${bits} bits, and clients want at least ${min}`,
  };
}

/** Section 6.1.4 (l) and (m). */
const pathLength: Rule = ({ fields, label, depth }, path) => {
  const max = Number(fields.basicConstraints?.pathLenConstraint ?? Infinity);
  const below = path.slice(1, depth).filter((step) => !isSelfIssued(step.fields)).length;
  if (below <= max) return undefined;
  return { code: 'path-too-long', message: `${label} allows ${max} CAs below it, and the chain has ${below}` };
};

const TLS_KEY_USAGE =
  asn1.KeyUsageFlags.digitalSignature | asn1.KeyUsageFlags.keyEncipherment | asn1.KeyUsageFlags.keyAgreement;
const NETSCAPE_SSL_SERVER = 2;

/** Sections 4.2.1.3 and 4.2.1.12. As in OpenSSL, a CA's extended key usage limits the certificates below it. */
const purpose: Rule = ({ fields, label, depth }) => {
  const { extendedKeyUsage, keyUsage = TLS_KEY_USAGE, netscapeCertType = NETSCAPE_SSL_SERVER } = fields;
  const fault = (field: string): PathFault => ({
    code: 'wrong-purpose',
    message: `the ${field} of ${label} does not allow a TLS server`,
  });
  if (extendedKeyUsage?.includes(asn1.id_kp_serverAuth) === false) return fault('extended key usage');
  if (depth > 0) return undefined;
  if (!(keyUsage & TLS_KEY_USAGE)) return fault('key usage');
  return netscapeCertType & NETSCAPE_SSL_SERVER ? undefined : fault('Netscape certificate type');
};

/** Section 6.1.3 (a)(2). As in OpenSSL, an anchor's dates count only if it is a root. */
const dates: Rule = ({ certificate, fields: { notBefore, notAfter }, label, isAnchor }, _, { now }) => {
  if ((notBefore <= now && now <= notAfter) || (isAnchor && !isSelfSigned(certificate))) return undefined;
  return now < notBefore
    ? { code: 'certificate-not-yet-valid', message: `${label} is not valid until ${formatTime(notBefore)}` }
    : { code: 'certificate-expired', message: `${label} expired at ${formatTime(notAfter)}` };
};

/** RFC 7672 section 3.2.3: the common name counts only with no DNS name, and a wildcard is a whole first label. */
function acceptedNames({ certificate }: Step, { names }: PathOptions): string[] {
  return names.filter((name) => certificate.x509.checkHost(name, { subject: 'default', partialWildcards: false }));
}

/** RFC 7671 section 10.2. */
const hostName: Rule = (step, _, options) => {
  if (step.depth > 0 || acceptedNames(step, options).length > 0) return undefined;
  const held = step.fields.altNames.flatMap(({ dNSName }) => dNSName ?? []).map(printable);
  const message = `the certificate is for ${listFirst(held, 4) || step.label}, and not for ${options.names.join(' or ')}`;
  return { code: 'name-mismatch', message };
};

/** Names times subtrees, over a whole path. Both are the server's to choose. */
const MAX_NAME_CHECKS = 1 << 16;

/** Section 6.1.3 (b) and (c). The anchor's constraints apply too (RFC 5937 section 2). */
const nameConstraints: Rule = ({ fields: { nameConstraints: constraints }, label, depth }, path, options) => {
  if (!constraints) return undefined;
  const [host] = acceptedNames(path[0]!, options);
  const names = path.slice(0, depth).flatMap(({ fields }, at) => {
    if (at === 0) return namesOf(fields, host);
    return isSelfIssued(fields) ? [] : namesOf(fields);
  });
  const subtrees = path
    .flatMap(({ fields }) => [fields.nameConstraints?.permittedSubtrees, fields.nameConstraints?.excludedSubtrees])
    .reduce((sum, list) => sum + (list?.length ?? 0), 0);
  const violation =
    names.length * subtrees > MAX_NAME_CHECKS
      ? 'there are too many names to check against'
      : findViolation(names, constraints);
  return violation ? { code: 'name-constraint', message: `${violation} the name constraints of ${label}` } : undefined;
};

/** Sections 6.1.3 (d) to (f) and 6.1.5 (g). The rule is for the path as a whole, and so runs once. */
const policies: Rule = ({ label, depth }, path) => {
  if (depth > 0) return undefined;
  const belowAnchor = path.filter(({ isAnchor }) => !isAnchor).map(({ fields }) => fields);
  try {
    if (meetsPolicyConstraints(belowAnchor.reverse())) return undefined;
    return { code: 'policy-constraint', message: `the path to ${label} breaks a constraint on certificate policies` };
  } catch {
    return { code: 'malformed-certificate', message: `the path to ${label} has a malformed policy extension` };
  }
};
