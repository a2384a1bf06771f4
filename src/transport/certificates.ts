import { X509Certificate } from 'node:crypto';
import { fromBase64, toBase64 } from '../base/bytes.js';
import { inputError } from '../base/errors.js';
import { decodeAnyText } from '../base/text.js';

const DER_SEQUENCE = 0x30;
const BLOCK = /-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----([^-]*)(-----END)?/g;

/**
 * Reads certificates as people save them, PEM or DER, and returns clean PEM. Node would pass over what it cannot
 * read, and then blame the server's certificate.
 */
export function readCertificates(bytes: Uint8Array): string {
  // A DER certificate starts with the byte of the character "0". The long-form length after it is not valid in text,
  // which tells the two apart.
  if (bytes[0] === DER_SEQUENCE && (bytes[1]! & 0xfc) === 0x80) return toPem(bytes, 'the DER certificate');
  const text = decodeAnyText(bytes);
  const blocks = [...text.matchAll(BLOCK)].map(([, body = '', end], index) =>
    toPem(end ? fromBase64(body.replace(/\s/g, '')) : undefined, `certificate ${index + 1}`),
  );
  if (blocks.length > 0) return blocks.join('');
  const found = text.includes('PRIVATE KEY-----') ? 'a private key, but ' : '';
  throw inputError('no-certificate', `it holds ${found}no certificate in PEM or DER`);
}

/**
 * Reads one certificate in DER, and throws if it cannot. Node looks for PEM in any bytes first, and so would return
 * another certificate that this one quotes in an extension.
 */
export function parseDer(der: Uint8Array): X509Certificate {
  const lines = toBase64(der).replace(/.{1,64}/g, '$&\n');
  return new X509Certificate(`-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`);
}

function toPem(der: Uint8Array | undefined, what: string): string {
  try {
    return parseDer(der ?? new Uint8Array()).toString();
  } catch (cause) {
    throw inputError('bad-certificate', `${what} is damaged or cut short`, { cause });
  }
}
