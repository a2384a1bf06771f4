// Makes TLS certificates with Node alone, so that tests of TLS need no other program.
import { generateKeyPairSync, randomBytes, sign, X509Certificate } from 'node:crypto';
import { isIPv4 } from 'node:net';

export function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

export const sequence = (...parts) => der(0x30, ...parts);
const oid = (hex) => der(6, Buffer.from(hex, 'hex'));
const commonName = (text) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, text))));
const utcTime = (time) => der(0x17, `${new Date(time).toISOString().replace(/\D/g, '').slice(2, 14)}Z`);
const ECDSA_SHA256 = sequence(oid('2a8648ce3d040302'));
const DAY = 86_400_000;

function issue(subject, extension, issuer) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signed = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1], randomBytes(8)),
    ECDSA_SHA256,
    commonName(issuer?.subject ?? subject),
    sequence(utcTime(Date.now() - DAY), utcTime(Date.now() + 30 * DAY)),
    commonName(subject),
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(3, [0], sign('sha256', signed, issuer?.privateKey ?? privateKey));
  return { subject, privateKey, pem: new X509Certificate(sequence(signed, ECDSA_SHA256, signature)).toString() };
}

/** A new authority, and a certificate from it for these names and IPv4 addresses: `{ ca, cert, key }` in PEM. */
export function makeCertificates(hosts = ['localhost', '127.0.0.1']) {
  const isAuthority = sequence(oid('551d13'), der(1, [0xff]), der(4, sequence(der(1, [0xff]))));
  const names = hosts.map((host) => (isIPv4(host) ? der(0x87, host.split('.').map(Number)) : der(0x82, host)));
  const authority = issue(`Test authority ${randomBytes(4).toString('hex')}`, isAuthority);
  const leaf = issue(hosts[0], sequence(oid('551d11'), der(4, sequence(...names))), authority);
  return { ca: authority.pem, cert: leaf.pem, key: leaf.privateKey.export({ type: 'pkcs8', format: 'pem' }) };
}
