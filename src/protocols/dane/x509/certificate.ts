/** A certificate, with the parts that a TLSA record can name. OpenSSL, through Node, compares issuers and checks signatures. */
import { type KeyObject, X509Certificate } from 'node:crypto';
import { fromBER, type Sequence } from 'asn1js';
import { equalBytes, toUtf8 } from '../../../base/bytes.js';
import { refusedError, usageError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { readCertificates } from '../../../transport/certificates.js';

/** Certificates as PEM text, as the bytes of a PEM or DER file, or as Node's objects. The server's own comes first. */
export type CertificateInput = string | Uint8Array | readonly X509Certificate[];

export class Certificate {
  readonly x509: X509Certificate;
  #spki: Uint8Array | undefined;

  constructor(x509: X509Certificate) {
    this.x509 = x509;
  }

  get der(): Uint8Array {
    return this.x509.raw;
  }

  /** The SubjectPublicKeyInfo as the certificate holds it. Exporting the key would encode it afresh. */
  get spki(): Uint8Array {
    if (this.#spki) return this.#spki;
    const { offset, result } = fromBER(this.der);
    if (offset < 0) throw refusedError('malformed-certificate', `the certificate ${this.label} cannot be read`);
    const parts = ((result as Sequence).valueBlock.value[0] as Sequence).valueBlock.value;
    // The version is optional, and is the only part before the key that has a context-specific tag.
    this.#spki = parts[parts[0]!.idBlock.tagClass === 1 ? 5 : 6]!.valueBeforeDecodeView;
    return this.#spki;
  }

  /** Undefined for a kind of key that this Node does not know. */
  get key(): KeyObject | undefined {
    try {
      return this.x509.publicKey;
    } catch {
      return undefined;
    }
  }

  /** The subject on one line. */
  get subject(): string {
    return (this.x509.subject ?? '').split('\n').join(', ');
  }

  /** The issuer in quotes, safe to show. */
  get issuerLabel(): string {
    return quote((this.x509.issuer ?? '').split('\n').join(', '));
  }

  /** The subject in quotes, safe to show. */
  get label(): string {
    return quote(this.subject || (this.x509.subjectAltName ?? ''));
  }

  equals(other: Certificate): boolean {
    return equalBytes(this.der, other.der);
  }
}

/** Reads one or more certificates. It throws an `input` error if there is none, or one is damaged. */
export function readChain(input: CertificateInput): Certificate[] {
  if (typeof input === 'string' || input instanceof Uint8Array) {
    const pem = readCertificates(typeof input === 'string' ? toUtf8(input) : input);
    return pem.split(/(?=-----BEGIN)/).map((block) => new Certificate(new X509Certificate(block)));
  }
  if (Array.isArray(input) && input.length > 0 && input.every((one) => one instanceof X509Certificate)) {
    return input.map((x509) => new Certificate(x509));
  }
  throw usageError('bad-argument', 'certificates must be PEM text, the bytes of a file, or a list of X509Certificate');
}
