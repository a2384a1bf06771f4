/** What path validation reads of a certificate, since Node shows neither its path length nor its name constraints. */
import { AsnConvert, AsnParser } from '@peculiar/asn1-schema';
import * as asn1 from '@peculiar/asn1-x509';
import { type AsnType, BitString, fromBER } from 'asn1js';
import { equalBytes, toHex } from '../../../base/bytes.js';
import { toSeconds } from '../../../base/time.js';
import type { Certificate } from './certificate.js';

export const NETSCAPE_CERT_TYPE = '2.16.840.1.113730.1.1';

/** RFC 5280 section 4.1. An extension that the certificate lacks is undefined. */
export interface Fields {
  readonly isVersion1: boolean;
  readonly subject: asn1.Name;
  readonly issuer: asn1.Name;
  /** In Unix seconds. */
  readonly notBefore: number;
  readonly notAfter: number;
  readonly signatureAlgorithm: asn1.AlgorithmIdentifier;
  readonly keyAlgorithm: asn1.AlgorithmIdentifier;
  readonly extensions: readonly asn1.Extension[];
  readonly basicConstraints: asn1.BasicConstraints | undefined;
  /** A sum of `KeyUsageFlags`. */
  readonly keyUsage: number | undefined;
  readonly extendedKeyUsage: readonly string[] | undefined;
  readonly netscapeCertType: number | undefined;
  readonly altNames: readonly asn1.GeneralName[];
  readonly nameConstraints: asn1.NameConstraints | undefined;
  readonly subjectKeyId: string | undefined;
  readonly authorityKeyId: string | undefined;
}

const parsed = new WeakMap<Certificate, Fields | null>();

/** Undefined where the certificate is malformed. DANE-EE needs no field, and so accepts such a certificate. */
export function fieldsOf(certificate: Certificate): Fields | undefined {
  if (!parsed.has(certificate)) parsed.set(certificate, readFields(certificate));
  return parsed.get(certificate) ?? undefined;
}

function readFields({ der, x509 }: Certificate): Fields | null {
  // RFC 5280 section 4.1.2.5. The parser would take a 13th month for a date, which OpenSSL does not.
  if (![x509.validFrom, x509.validTo].every((time) => time?.endsWith(' GMT'))) return null;
  try {
    const { tbsCertificate: tbs, signatureAlgorithm } = AsnParser.fromASN(decode(der), asn1.Certificate);
    const extensions = [...(tbs.extensions ?? [])];
    // RFC 5280 section 4.2: no extension appears twice.
    if (new Set(extensions.map(({ extnID }) => extnID)).size < extensions.length) return null;
    const bytesOf = (id: string) => extensions.find(({ extnID }) => extnID === id)?.extnValue.buffer;
    const read = <T>(id: string, type: new () => T) => readExtension({ extensions }, id, type);
    const hex = (id: { buffer: ArrayBuffer } | undefined) => id && toHex(new Uint8Array(id.buffer));
    const fields: Fields = {
      isVersion1: tbs.version === asn1.Version.v1,
      subject: tbs.subject,
      issuer: tbs.issuer,
      notBefore: toSeconds(tbs.validity.notBefore.getTime()),
      notAfter: toSeconds(tbs.validity.notAfter.getTime()),
      signatureAlgorithm,
      keyAlgorithm: tbs.subjectPublicKeyInfo.algorithm,
      extensions,
      basicConstraints: read(asn1.id_ce_basicConstraints, asn1.BasicConstraints),
      keyUsage: readFlags(bytesOf(asn1.id_ce_keyUsage)),
      extendedKeyUsage: read(asn1.id_ce_extKeyUsage, asn1.ExtendedKeyUsage),
      netscapeCertType: readFlags(bytesOf(NETSCAPE_CERT_TYPE)),
      altNames: Array.from(read(asn1.id_ce_subjectAltName, asn1.SubjectAlternativeName) ?? []),
      nameConstraints: read(asn1.id_ce_nameConstraints, asn1.NameConstraints),
      subjectKeyId: hex(read(asn1.id_ce_subjectKeyIdentifier, asn1.SubjectKeyIdentifier)),
      authorityKeyId: hex(read(asn1.id_ce_authorityKeyIdentifier, asn1.AuthorityKeyIdentifier)?.keyIdentifier),
    };
    return isUnchanged(fields.nameConstraints, bytesOf(asn1.id_ce_nameConstraints)) ? fields : null;
  } catch {
    return null;
  }
}

/** Undefined where the certificate lacks the extension. It throws if the extension is malformed. */
export function readExtension<T>(
  { extensions }: Pick<Fields, 'extensions'>,
  id: string,
  type: new () => T,
): T | undefined {
  const bytes = extensions.find(({ extnID }) => extnID === id)?.extnValue.buffer;
  return bytes && AsnParser.fromASN(decode(bytes), type);
}

/**
 * Decodes ASN.1, and throws unless the result encodes to the same bytes. asn1js lets an element run past the end of its
 * parent, so a crafted name could make it read other extensions than those that the CA signed. Its strict mode would
 * refuse that too, but also sound certificates, such as one with a wildcard in a PrintableString.
 */
function decode(input: Uint8Array | ArrayBuffer): AsnType {
  const bytes = new Uint8Array(input);
  const { offset, result } = fromBER(bytes);
  if (offset >= 0 && equalBytes(new Uint8Array(result.toBER()), bytes)) return result;
  throw new TypeError('not well-formed ASN.1');
}

/** The first eight named bits of a BIT STRING, with bit 0 as the value 1. */
function readFlags(bytes: ArrayBuffer | undefined): number | undefined {
  if (!bytes) return undefined;
  const result = decode(bytes);
  if (!(result instanceof BitString)) throw new TypeError('not a BIT STRING');
  const { valueHexView, unusedBits } = result.valueBlock;
  const byte = (valueHexView[0] ?? 0) & (valueHexView.length === 1 ? 0xff << unusedBits : 0xff);
  return [0, 1, 2, 3, 4, 5, 6, 7].reduce((flags, bit) => flags | (((byte >> (7 - bit)) & 1) << bit), 0);
}

/** The parser turns an address mask into a prefix length. A constraint that it has changed must not be applied. */
function isUnchanged(constraints: asn1.NameConstraints | undefined, bytes: ArrayBuffer | undefined): boolean {
  return !constraints || equalBytes(new Uint8Array(AsnConvert.serialize(constraints)), new Uint8Array(bytes!));
}
