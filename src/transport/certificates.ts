import { X509Certificate } from 'node:crypto';
import { fromBase64, toLatin1 } from '../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../base/errors.js';
import { decodeText } from '../base/text.js';

const DER_SEQUENCE = 0x30;
const BLOCK = /-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----([^-]*)(-----END)?/g;

/**
 * Reads certificates as people save them, PEM or DER, and returns clean PEM. Node would pass over what it cannot
 * read, and then blame the server's certificate.
 */
export function readCertificates(bytes: Uint8Array): string {
  // DER's second byte starts a long length, which no text has after a "0".
  if (bytes[0] === DER_SEQUENCE && (bytes[1]! & 0xfc) === 0x80) return toPem(bytes, 'the DER certificate');
  // Only the blocks matter, so comments around them may be in any code page.
  const decoded = attempt(() => decodeText(bytes));
  const text = decoded instanceof DnsproofError ? toLatin1(bytes) : decoded;
  const blocks = [...text.matchAll(BLOCK)].map(([, body = '', end], index) =>
    toPem(end ? fromBase64(body.replace(/\s/g, '')) : undefined, `certificate ${index + 1}`),
  );
  if (blocks.length > 0) return blocks.join('');
  const found = text.includes('PRIVATE KEY-----') ? 'a private key, but ' : '';
  throw inputError('no-certificate', `it holds ${found}no certificate in PEM or DER`);
}

function toPem(der: Uint8Array | undefined, what: string): string {
  try {
    return new X509Certificate(der ?? '').toString();
  } catch (cause) {
    throw inputError('bad-certificate', `${what} is damaged or cut short`, { cause });
  }
}
