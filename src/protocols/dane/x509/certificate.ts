/** A certificate, with the parts that a TLSA record can name. OpenSSL, through Node, compares issuers and checks signatures. */
import { createHash, type KeyObject, X509Certificate } from 'node:crypto';
import { equalBytes, toUtf8 } from '../../../base/bytes.js';
import { attempt, DnsproofError, refusedError, usageError } from '../../../base/errors.js';
import { Reader } from '../../../base/reader.js';
import { quote } from '../../../base/text.js';
import { readCertificates } from '../../../transport/certificates.js';

/** Certificates as PEM text, as the bytes of a PEM or DER file, or as Node's objects. The server's own comes first. */
export type CertificateInput = string | Uint8Array | readonly X509Certificate[];

export class Certificate {
  readonly x509: X509Certificate;
  #spki: Uint8Array | undefined;
  readonly #digests = new Map<string, Uint8Array>();

  constructor(x509: X509Certificate) {
    this.x509 = x509;
  }

  get der(): Uint8Array {
    return this.x509.raw;
  }

  /** The SubjectPublicKeyInfo as the certificate holds it. Exporting the key would encode it afresh. */
  get spki(): Uint8Array {
    const spki = this.#spki ?? attempt(() => findSpki(this.der));
    if (spki instanceof DnsproofError) {
      throw refusedError('malformed-certificate', `the certificate ${this.label} is not in DER`);
    }
    this.#spki = spki;
    return spki;
  }

  /** Each digest is made once, since a thousand records can be compared with each of hundreds of certificates. */
  digest(hash: string, part: 'der' | 'spki'): Uint8Array {
    const id = `${hash} ${part}`;
    if (!this.#digests.has(id)) this.#digests.set(id, createHash(hash).update(this[part]).digest());
    return this.#digests.get(id)!;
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

const VERSION_TAG = 0xa0;

/**
 * Finds the key that OpenSSL takes for a certificate's own, and so checks the handshake with. Each field before the key
 * is stepped over by its declared length. A general parser would descend into those fields, where anyone can write
 * lengths that lead it to a copy of another server's key.
 */
function findSpki(der: Uint8Array): Uint8Array {
  const certificate = readElement(new Reader(der, 'the certificate')).content;
  const tbs = readElement(certificate).content;
  // RFC 5280 section 4.1: an optional version, and the serial number, algorithm, issuer, validity and subject.
  const before = tbs.bytes[0] === VERSION_TAG ? 6 : 5;
  for (let field = 0; field < before; field++) readElement(tbs);
  return readElement(tbs).bytes;
}

/** Reads one ASN.1 element with a tag of one byte and a definite length (X.690 section 8.1). */
function readElement(reader: Reader): { bytes: Uint8Array; content: Reader } {
  const start = reader.offset;
  const [tag, first] = [reader.u8(), reader.u8()];
  if ((tag & 0x1f) === 0x1f || first === 0x80) throw reader.malformed('a long tag or an indefinite length', start);
  const length = first < 0x80 ? first : reader.take(first - 0x80).reduce((sum, byte) => 256 * sum + byte, 0);
  const content = new Reader(reader.take(length), 'the certificate');
  return { bytes: reader.bytes.subarray(start, reader.offset), content };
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
