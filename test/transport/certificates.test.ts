import { X509Certificate } from 'node:crypto';
import { expect, test } from 'vitest';
import { readCertificates } from '../../src/transport/certificates.js';
import { TLS } from './peers.js';

const { ca, cert, key } = TLS;

test.each([
  ['PEM', Buffer.from(ca)],
  ['DER', new X509Certificate(ca).raw],
  ['UTF-16 with CRLF', Buffer.from(`\uFEFF${ca.replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['indented PEM', Buffer.from(ca.replace(/^/gm, '    '))],
  ['PEM on one line', Buffer.from(ca.replaceAll('\n', ' '))],
  ['PEM after a Latin-1 comment and a key', Buffer.from(`# Société\n${key}${ca}`, 'latin1')],
])('a CA file may be %s', (_, bytes) => expect(readCertificates(bytes)).toBe(ca));

test('a CA file may hold several certificates', () => expect(readCertificates(Buffer.from(ca + cert))).toBe(ca + cert));

test.each([
  ['', 'it holds no certificate'],
  [key, 'it holds a private key, but no certificate'],
  [ca + cert.slice(0, 200), 'certificate 2 is damaged or cut short'],
  [ca.replace('MII', '!!!'), 'certificate 1 is damaged'],
  [new X509Certificate(ca).raw.subarray(0, 99), 'the DER certificate is damaged'],
])('a bad CA file is refused with its cause (%#)', (content, words) => {
  expect(() => readCertificates(Buffer.from(content))).toThrow(words);
});
