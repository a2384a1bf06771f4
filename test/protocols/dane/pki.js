// Makes certificates of any shape, sound or not, and their TLSA records. It shares no code with the validator.
import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { der, sequence } from '../../support/certificates.js';

const DAY = 86_400_000;
export const daysFromNow = (days) => new Date(Date.now() + days * DAY);

function oid(text) {
  const [a, b, ...rest] = text.split('.').map(Number);
  const base128 = (n, top = 0) => [...(n >= 128 ? base128(n >> 7, 0x80) : []), (n & 0x7f) | top];
  return der(
    6,
    [40 * a + b, ...rest].flatMap((n) => base128(n)),
  );
}

const KINDS = {
  ec: ['ec', { namedCurve: 'P-256' }],
  ec192: ['ec', { namedCurve: 'prime192v1' }],
  explicit: ['ec', { namedCurve: 'P-256', paramEncoding: 'explicit' }],
  ed25519: ['ed25519', {}],
  rsa: ['rsa', { modulusLength: 2048 }],
  rsa1024: ['rsa', { modulusLength: 1024 }],
};

/** Exporting a key object that was just generated can deadlock Node 20's garbage collector, so it comes as PEM. */
export function makeKey(kind = 'ec') {
  const [type, options] = KINDS[kind];
  return generateKeyPairSync(type, { ...options, privateKeyEncoding: { type: 'pkcs8', format: 'pem' } }).privateKey;
}

const algorithmOf = (type, hash) =>
  ({
    ec: { sha1: sequence(oid('1.2.840.10045.4.1')), sha256: sequence(oid('1.2.840.10045.4.3.2')) },
    rsa: {
      sha1: sequence(oid('1.2.840.113549.1.1.5'), der(5)),
      sha256: sequence(oid('1.2.840.113549.1.1.11'), der(5)),
    },
  })[type]?.[hash] ?? sequence(oid('1.3.101.112'));

const ATTRIBUTES = { CN: '2.5.4.3', O: '2.5.4.10', email: '1.2.840.113549.1.9.1' };

/** `'O=Org/CN=Name'`, a bare common name, or the bytes of a whole name. */
function distinguishedName(text, tag = 0x0c) {
  if (typeof text !== 'string') return text;
  const parts = (text.includes('=') ? text : `CN=${text}`).split('/').map((part) => part.split('='));
  return sequence(
    ...parts.map(([type, value]) =>
      der(0x31, sequence(oid(ATTRIBUTES[type]), der(type === 'email' ? 0x16 : tag, value))),
    ),
  );
}

/** `'dns:…'`, `'email:…'`, `'uri:…'`, `'dir:…'`, `'id:OID'`, or `'ip:'` and the bytes with dots between. A bare name is DNS. */
function generalName(text) {
  const [, form = 'dns', value] = /^(?:(dns|email|uri|dir|ip|id):)?(.*)$/s.exec(text);
  if (form === 'dir') return der(0xa4, distinguishedName(value));
  if (form === 'id') return der(0x88, oid(value).subarray(2));
  return form === 'ip'
    ? der(0x87, value.split('.').map(Number))
    : der({ email: 0x81, dns: 0x82, uri: 0x86 }[form], value);
}

const time = (date) => {
  if (typeof date === 'string') return der(date.length > 13 ? 0x18 : 0x17, date);
  const digits = `${date.toISOString().replace(/\D/g, '').slice(0, 14)}Z`;
  return date.getUTCFullYear() < 2050 ? der(0x17, digits.slice(2)) : der(0x18, digits);
};
const TRUE = der(1, [0xff]);
export const extension = (id, value, critical) => sequence(oid(id), ...(critical ? [TRUE] : []), der(4, value));

const policyId = (name) => oid(name === 'any' ? '2.5.29.32.0' : `1.3.6.1.4.1.32473.${name}`);
const skipCerts = (tag, count) => (count === undefined ? [] : [der(tag, [count])]);

/** The extensions on certificate policies. A policy is a number or `'any'`, and `mappings` are pairs of them. */
export function policyExtensions({ policies, mappings, requireExplicit, inhibitMapping, inhibitAny }) {
  const constraints = [...skipCerts(0x80, requireExplicit), ...skipCerts(0x81, inhibitMapping)];
  return [
    policies && extension('2.5.29.32', sequence(...policies.map((name) => sequence(policyId(name))))),
    mappings && extension('2.5.29.33', sequence(...mappings.map((pair) => sequence(...pair.map(policyId)))), true),
    constraints.length > 0 && extension('2.5.29.36', sequence(...constraints), true),
    inhibitAny !== undefined && extension('2.5.29.54', der(2, [inhibitAny]), true),
  ].filter(Boolean);
}

export const KEY_USAGE = { digitalSignature: 0x80, keyCertSign: 0x04, cRLSign: 0x02 };
export const PURPOSE = { server: '1.3.6.1.5.5.7.3.1', client: '1.3.6.1.5.5.7.3.2', any: '2.5.29.37.0' };

export const toPem = (bytes) =>
  `-----BEGIN CERTIFICATE-----\n${Buffer.from(bytes)
    .toString('base64')
    .replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`;

let serial = 0;

/**
 * Issues a certificate, self-signed if there is no `issuer`. `ca` is true, false, or null for no basic constraints.
 * `signer` is another key to sign with. Returns `{ subject, key, pem, der, spki, keyId }`.
 */
export function issue(subject, issuer, options = {}) {
  const { ca = false, pathLength, names = ca === false ? [subject] : [], keyUsage, purposes, extra = [] } = options;
  const { key = makeKey(), hash = 'sha256', from = daysFromNow(-10), until = daysFromNow(30) } = options;
  const { permitted, excluded, version1, issuerName = issuer?.subject ?? subject, issuerTag, keyIds = true } = options;
  const spki = createPublicKey(key).export({ type: 'spki', format: 'der' });
  const keyId = createHash('sha1').update(spki).digest();
  const subtrees = (tag, list) => (list ? [der(tag, ...list.map((name) => sequence(generalName(name))))] : []);
  const limit = pathLength === undefined ? [] : [der(2, [pathLength])];
  const extensions = [
    ca !== null && extension('2.5.29.19', sequence(...(ca ? [TRUE] : []), ...limit), true),
    keyIds && extension('2.5.29.14', der(4, keyId)),
    keyIds && extension('2.5.29.35', sequence(der(0x80, issuer?.keyId ?? keyId))),
    names.length > 0 && extension('2.5.29.17', sequence(...names.map(generalName))),
    keyUsage !== undefined && extension('2.5.29.15', der(3, [0, keyUsage]), true),
    purposes && extension('2.5.29.37', sequence(...purposes.map(oid))),
    (permitted || excluded) &&
      extension('2.5.29.30', sequence(...subtrees(0xa0, permitted), ...subtrees(0xa1, excluded)), true),
    ...extra,
  ].filter(Boolean);
  const signer = createPrivateKey(options.signer ?? issuer?.key ?? key);
  const algorithm = algorithmOf(signer.asymmetricKeyType, hash);
  const signed = sequence(
    ...(version1 ? [] : [der(0xa0, der(2, [2]))]),
    der(2, [1, ++serial >> 8, serial & 0xff]),
    algorithm,
    distinguishedName(issuerName, issuerTag),
    sequence(time(from), time(until)),
    distinguishedName(subject),
    spki,
    ...(version1 || extensions.length === 0 ? [] : [der(0xa3, sequence(...extensions))]),
  );
  const signature = sign(signer.asymmetricKeyType === 'ed25519' ? null : hash, signed, signer);
  const bytes = sequence(signed, algorithm, der(3, [0], signature));
  return { subject, key, pem: toPem(bytes), der: bytes, spki, keyId };
}

/** The bytes of a distinguished name whose common name is this ASN.1 element. */
export const nameWith = (element) => sequence(der(0x31, sequence(oid(ATTRIBUTES.CN), element)));

export const pem = (...chain) => chain.map((certificate) => certificate.pem).join('');

/** A record's text. `form` is its three numbers, as in `'311'`. */
export function tlsa(certificate, form = '311') {
  const selected = form[1] === '0' ? certificate.der : certificate.spki;
  const data =
    form[2] === '0'
      ? selected
      : createHash(form[2] === '1' ? 'sha256' : 'sha512')
          .update(selected)
          .digest();
  return `${[...form].join(' ')} ${data.toString('hex')}`;
}
