import { Hash } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { recordTlsa, verifyChain } from '../../../src/protocols/dane/index.ts';
import { readChain } from '../../../src/protocols/dane/x509/certificate.ts';
import { fieldsOf } from '../../../src/protocols/dane/x509/fields.ts';
import { der, sequence } from '../../support/certificates.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../../support/fuzz.js';
import {
  daysFromNow,
  extension,
  issue,
  KEY_USAGE,
  makeKey,
  nameWith,
  PURPOSE,
  pem,
  policyExtensions,
  tlsa,
  toPem,
} from './pki.js';

const HOST = 'www.dane.test';
const root = issue('Root', undefined, { ca: true });
const issuer = issue('Issuer', root, { ca: true });
const leaf = issue(HOST, issuer);
const verdictOf = (chain, records, options) => verifyChain(pem(...chain), records, { names: [HOST], ...options });
const codeOf = (...args) => verdictOf(...args).reason?.code ?? 'secure';

/** The verdict on a chain of three under a record for its root, with options for each certificate. */
function below(ofRoot, ofIssuer, ofLeaf, subject = HOST) {
  const top = issue('Root', undefined, { ca: true, ...ofRoot });
  const middle = issue('Issuer', top, { ca: true, ...ofIssuer });
  return codeOf([issue(subject, middle, ofLeaf), middle, top], [tlsa(top, '211')]);
}

describe('usages', () => {
  test('every usage, selector and matching type authenticates the right certificate and no other', () => {
    const other = issue(HOST, issue('Issuer', root, { ca: true }));
    for (const usage of [0, 1, 2, 3]) {
      for (const form of ['00', '01', '02', '10', '11', '12']) {
        const record = tlsa(usage % 2 ? leaf : issuer, usage + form);
        const { match } = verdictOf([leaf, issuer], [record], { ca: root.pem });
        expect(match).toEqual({ record, depth: usage % 2 ? 0 : 1, subject: usage % 2 ? `CN=${HOST}` : 'CN=Issuer' });
        expect(verdictOf([other, issuer], [record], { ca: root.pem }).status).toBe('refused');
      }
    }
  });

  test('DANE-EE ignores names, dates and the issuer', () => {
    const odd = issue('other.test', issuer, { until: daysFromNow(-1), signer: makeKey() });
    expect(codeOf([odd], [tlsa(odd)])).toBe('secure');
  });

  test('PKIX usages need a trusted root, and are unusable for SMTP', () => {
    for (const record of [tlsa(leaf, '111'), tlsa(issuer, '011')]) {
      expect(codeOf([leaf, issuer, root], [record])).toBe('untrusted-root');
      expect(codeOf([leaf, issuer], [record], { ca: issuer.pem })).toBe('untrusted-root');
      expect(verdictOf([leaf, issuer], [record], { ca: root.pem, smtp: true }).status).toBe('nodata');
    }
    expect(codeOf([leaf, issuer], [tlsa(root, '011')], { ca: root.pem })).toBe('secure');
  });

  test('a path goes on past a trusted intermediate', () => {
    const lower = issue('Lower', issuer, { ca: true });
    const chain = [issue(HOST, lower), lower, issuer];
    expect(codeOf(chain, [tlsa(root, '011')], { ca: pem(lower, root) })).toBe('secure');
    expect(codeOf([...chain, root], [tlsa(root, '011')], { ca: lower.pem })).toBe('untrusted-root');
  });

  test('a record that holds a whole anchor spares the server from sending it', () => {
    expect(verdictOf([leaf, issuer], [tlsa(root, '200')]).match).toMatchObject({ depth: 2, subject: 'CN=Root' });
    expect(verdictOf([leaf, issuer], [tlsa(root, '210')]).match).toMatchObject({ depth: 2, subject: null });
    const crossSigned = issue('Root', issue('Older root', undefined, { ca: true }), { ca: true, key: root.key });
    expect(codeOf([leaf, issuer, crossSigned], [tlsa(root, '200')])).toBe('secure');
  });

  test('only the strongest digest of a usage and selector counts', () => {
    const stale = issue(HOST, issuer);
    expect(codeOf([leaf], [tlsa(leaf, '311'), tlsa(stale, '312')])).toBe('stale-digest');
    expect(codeOf([leaf], [tlsa(leaf, '311'), tlsa(stale, '302')])).toBe('secure');
    expect(codeOf([leaf], [tlsa(leaf, '310'), tlsa(stale, '312')])).toBe('secure');
    expect(codeOf([leaf], [tlsa(leaf, '311'), tlsa(stale, '312').slice(0, -2)])).toBe('secure');
  });

  test('unusable records are ignored', () => {
    const hash = tlsa(leaf).slice(6);
    const unusable = [
      `4 1 1 ${hash}`,
      `3 2 1 ${hash}`,
      `3 1 3 ${hash}`,
      `3 1 2 ${hash}`,
      `3 1 0 ${hash}`,
      '3 0 0 3000',
    ];
    expect(verdictOf([leaf], unusable)).toMatchObject({ status: 'nodata', fix: tlsa(leaf) });
    expect(codeOf([leaf], [...unusable, tlsa(leaf)])).toBe('secure');
  });

  test('a certificate that quotes another in PEM is not taken for it', () => {
    const quoting = issue(HOST, undefined, { extra: [extension('1.3.6.1.4.1.32473.1', der(0x0c, `\n${leaf.pem}`))] });
    for (const form of [quoting.der, quoting.pem]) {
      expect(verifyChain(form, [tlsa(leaf)], { names: [HOST] })).toMatchObject({
        status: 'refused',
        fix: tlsa(quoting),
      });
    }
  });

  test('one good record is enough, whatever the others are', () => {
    const records = [tlsa(root, '211'), tlsa(issue('Other', undefined, { ca: true }), '011')];
    expect(codeOf([leaf, issuer, root], records, { ca: root.pem })).toBe('secure');
  });
});

describe('certificate policies', () => {
  const [one, two, any] = [1, 2, 'any'].map((policy) => ({ policies: [policy] }));
  const required = { ...one, requireExplicit: 0 };
  const mapping = { ...one, mappings: [[1, 2]] };
  // Each path runs from below the anchor down to the server's certificate.
  test.each([
    ['policies that differ where none is required', 'secure', [one, two]],
    ['the required policy', 'secure', [required, one]],
    ['another policy', 'policy-constraint', [required, two]],
    ['no policy', 'policy-constraint', [required, {}]],
    ['a gap above the requirement', 'policy-constraint', [{}, required, one]],
    ['a requirement that reaches the server', 'policy-constraint', [{ requireExplicit: 2 }, {}, {}]],
    ['a requirement that starts below the server', 'secure', [{ requireExplicit: 3 }, {}, {}]],
    ['a self-issued CA, which is not counted', 'secure', [{ requireExplicit: 2 }, { subject: 'CA 0' }, {}]],
    ['the server’s own requirement', 'policy-constraint', [two, required]],
    ['anyPolicy above', 'secure', [{ ...required, ...any }, two]],
    ['anyPolicy below', 'secure', [required, any, one]],
    ['anyPolicy where it is inhibited', 'policy-constraint', [{ ...required, inhibitAny: 1 }, any, any]],
    ['anyPolicy before it is inhibited', 'secure', [{ ...required, inhibitAny: 1 }, any, one]],
    ['a mapped policy', 'secure', [required, mapping, two]],
    ['a policy that was mapped away', 'policy-constraint', [required, mapping, one]],
    ['an inhibited mapping', 'policy-constraint', [{ ...required, inhibitMapping: 0 }, mapping, two]],
    ['a mapping of anyPolicy', 'policy-constraint', [{ ...any, mappings: [['any', 1]] }, one]],
    ['a negative count', 'malformed-certificate', [{ ...one, requireExplicit: 0xff }, one]],
  ])('%s gives %s', (_, code, path) => {
    const chain = [root];
    for (const [at, own] of path.entries()) {
      const ca = at < path.length - 1;
      chain.unshift(issue(ca ? (own.subject ?? `CA ${at}`) : HOST, chain[0], { ca, extra: policyExtensions(own) }));
    }
    expect(codeOf(chain, [tlsa(root, '211')])).toBe(code);
  });

  test('the anchor’s own do not count', () => {
    expect(below({ extra: policyExtensions(required) }, {}, {})).toBe('secure');
  });
});

describe('the path to a DANE-TA anchor', () => {
  const unknown = (critical) => ({ extra: [extension('1.3.6.1.4.1.32473.1', der(5), critical)] });
  const expired = { until: daysFromNow(-1) };
  test.each([
    ['a plain chain', 'secure', {}, {}, {}],
    ['a forged leaf', 'bad-certificate-signature', {}, {}, { signer: makeKey() }],
    ['a forged intermediate', 'bad-certificate-signature', {}, { signer: makeKey() }, {}],
    ['an expired leaf', 'certificate-expired', {}, {}, expired],
    ['an expired intermediate', 'certificate-expired', {}, expired, {}],
    ['an expired root', 'certificate-expired', expired, {}, {}],
    ['a leaf from the future', 'certificate-not-yet-valid', {}, {}, { from: daysFromNow(1) }],
    ['a leaf that never expires', 'secure', {}, {}, { until: '99991231235959Z' }],
    ['a start that is no date', 'malformed-certificate', {}, {}, { from: '000000000000Z' }],
    ['an end that is no date', 'malformed-certificate', {}, { until: '20991399000000Z' }, {}],
    ['an issuer that is no CA', 'not-a-ca', {}, { ca: false }, {}],
    ['an issuer with no basic constraints', 'not-a-ca', {}, { ca: null, keyUsage: KEY_USAGE.keyCertSign }, {}],
    ['an issuer of version 1', 'not-a-ca', {}, { version1: true }, {}],
    ['a root of version 1', 'secure', { version1: true }, {}, {}],
    ['an issuer that may not sign certificates', 'not-a-ca', {}, { keyUsage: KEY_USAGE.cRLSign }, {}],
    ['a path that is too long', 'path-too-long', { pathLength: 0 }, {}, {}],
    ['a path that just fits', 'secure', { pathLength: 1 }, { pathLength: 0 }, {}],
    ['an unknown critical extension', 'unknown-critical-extension', {}, unknown(true), {}],
    ['an unknown extension', 'secure', {}, unknown(false), {}],
    ['a leaf for clients', 'wrong-purpose', {}, {}, { purposes: [PURPOSE.client] }],
    ['an issuer for clients', 'wrong-purpose', {}, { purposes: [PURPOSE.client] }, {}],
    ['a leaf whose key may not serve TLS', 'wrong-purpose', {}, {}, { keyUsage: KEY_USAGE.cRLSign }],
    ['a SHA-1 signature', 'weak-certificate', {}, {}, { hash: 'sha1' }],
    ['a SHA-1 signature of the anchor on itself', 'secure', { hash: 'sha1' }, {}, {}],
    ['a short RSA key', 'weak-certificate', {}, { key: makeKey('rsa1024') }, {}],
    ['a curve with no name', 'weak-certificate', {}, { key: makeKey('explicit') }, {}],
    ['another name beside the right common name', 'name-mismatch', {}, {}, { names: ['other.test'] }],
    ['a common name alone', 'secure', {}, {}, { names: [] }],
    ['a wildcard', 'secure', {}, {}, { names: ['*.dane.test'] }],
    ['a partial wildcard', 'name-mismatch', {}, {}, { names: ['w*.dane.test'] }],
    ['a name with a zero byte', 'name-mismatch', {}, {}, { names: [`${HOST}\0.other.test`] }],
  ])('%s gives %s', (_, code, ...options) => expect(below(...options)).toBe(code));

  test.each([
    ['secure', { permitted: ['Dane.Test'] }, [HOST]],
    ['name-constraint', { permitted: ['ane.test'] }, [HOST]],
    ['name-constraint', { permitted: [`.${HOST}`] }, [HOST]],
    ['name-constraint', { permitted: ['dane.test'] }, [HOST, 'other.test']],
    ['name-constraint', { permitted: ['other.test'] }, []],
    ['name-constraint', { excluded: ['dane.test'] }, [HOST]],
    ['name-constraint', { excluded: [HOST] }, ['*.dane.test']],
    ['name-constraint', { excluded: [''] }, [HOST]],
    ['secure', { permitted: ['ip:192.0.2.0.255.255.255.0'] }, [HOST, 'ip:192.0.2.9']],
    ['name-constraint', { permitted: ['ip:192.0.2.0.255.255.255.0'] }, [HOST, 'ip:192.0.3.9']],
    ['malformed-certificate', { permitted: ['ip:192.0.2.0.255.0.255.0'] }, [HOST, 'ip:192.0.3.9']],
    [
      'secure',
      { permitted: ['email:dane.test', 'uri:.dane.test'] },
      [HOST, 'email:a@dane.test', 'uri:x://a.dane.test/'],
    ],
    ['name-constraint', { permitted: ['email:dane.test'] }, [HOST, 'email:a@www.dane.test']],
    ['name-constraint', { permitted: ['uri:dane.test'] }, [HOST, 'uri:x://dane.test@other.test/']],
    ['name-constraint', { permitted: ['dir:O=Good'] }, [HOST]],
    ['name-constraint', { excluded: ['id:1.2.3'] }, [HOST, 'id:1.2.4']],
  ])('name constraints give %s: %j on %j', (code, constraints, names) => {
    expect([below(constraints, {}, { names }), below({}, constraints, { names })]).toEqual([code, code]);
  });

  test('a wildcard in the common name cannot escape name constraints', () => {
    expect(below({}, { permitted: ['other.test'] }, { names: [] }, '*.dane.test')).toBe('name-constraint');
  });

  test('the work on name constraints is bounded', () => {
    const many = (count) => Array.from({ length: count }, (_, i) => `n${i}.test`);
    expect(below({}, { excluded: many(300).map((name) => `x${name}`) }, { names: [HOST, ...many(200)] })).toBe(
      'secure',
    );
    expect(below({}, { excluded: many(300).map((name) => `x${name}`) }, { names: [HOST, ...many(300)] })).toBe(
      'name-constraint',
    );
  });

  test('an extension that appears twice spoils a certificate', () => {
    const twice = issue(HOST, root, { extra: [extension('2.5.29.17', sequence(der(0x82, 'other.test')))] });
    expect(codeOf([twice], [tlsa(root, '210')])).toBe('malformed-certificate');
  });

  test('an anchor that is appended to an unrelated chain authenticates nothing', () => {
    expect(codeOf([issue(HOST), issuer], [tlsa(issuer, '211')])).toBe('anchor-not-in-path');
  });

  test('the certificate below a bare key must be a CA', () => {
    const loose = issue('Issuer', root, { ca: null, keyUsage: KEY_USAGE.keyCertSign });
    expect(codeOf([issue(HOST, loose), loose], [tlsa(root, '210')])).toBe('not-a-ca');
  });

  test('a chain may come in any order, and an issuer that is in date is preferred', () => {
    const old = issue('Issuer', root, { ca: true, key: issuer.key, until: daysFromNow(-1) });
    expect(codeOf([leaf, root, old, issuer], [tlsa(root, '211')])).toBe('secure');
  });

  test('dates are judged at the given time', () => {
    expect(codeOf([leaf, issuer], [tlsa(issuer, '211')], { at: daysFromNow(40) })).toBe('certificate-expired');
  });

  test('a certificate with thousands of names is read', () => {
    const names = [...Array.from({ length: 3000 }, (_, i) => `n${i}.dane.test`), HOST];
    const large = issue(HOST, issuer, { names });
    expect([tlsa(large), tlsa(issuer, '211')].map((one) => codeOf([large, issuer], [one]))).toEqual([
      'secure',
      'secure',
    ]);
  });

  test(
    'no change to a certificate passes, or makes the check throw another error',
    () =>
      fuzz(
        fc.property(mutated([leaf.der]), (bytes) => {
          const records = [tlsa(issuer, '211'), tlsa(issuer, '210')];
          if (tolerant(() => verifyChain(toPem(bytes) + issuer.pem, records, { names: [HOST] }))?.status !== 'secure')
            return;
          // Only the wrapping of the signed part can change.
          expect(Buffer.from(bytes).includes(leaf.der.subarray(4, -90))).toBe(true);
        }),
      ),
    FUZZ_TIMEOUT,
  );
});

describe('a certificate is read as OpenSSL reads it', () => {
  /**
   * Issues a certificate whose last extension holds `decoy`. Its subject holds an element that runs past the end of the
   * name and up to the decoy, so that a lax parser reads the decoy as the fields that follow the subject.
   */
  function withDecoy(decoy, { key = makeKey(), purposes } = {}) {
    const overrun = (length) => Buffer.from([4, 0x82, length >> 8, length & 0xff]);
    const options = { key, purposes, names: [HOST], extra: [extension('1.3.6.1.4.1.32473.1', decoy)] };
    const make = (length) => issue(nameWith(sequence(overrun(length))), issuer, options);
    const draft = make(0).der;
    return make(draft.lastIndexOf(decoy) - draft.indexOf(overrun(0)) - 4);
  }

  test('a copy of another key does not match a record for that key', () => {
    const crafted = withDecoy(leaf.spki);
    for (const form of ['310', '311', '312']) expect(codeOf([crafted], [tlsa(leaf, form)])).toBe('key-changed');
    expect(codeOf([crafted], [tlsa(crafted)])).toBe('secure');
    expect(codeOf([issue(HOST, crafted, { keyIds: false }), crafted], [tlsa(leaf, '211')])).toBe('issuer-changed');
  });

  test('a copy of other extensions does not stand for those that the CA signed', () => {
    const key = makeKey();
    const others = der(0xa3, sequence(extension('2.5.29.17', sequence(der(0x82, HOST)))));
    const decoy = Buffer.concat([issue(HOST, issuer, { key }).spki, others]);
    const crafted = withDecoy(decoy, { key, purposes: [PURPOSE.client] });
    expect(codeOf([crafted, issuer], [tlsa(issuer, '211')])).toBe('malformed-certificate');
  });

  test('no key is looked for behind an indefinite length', () => {
    const open = issue(Buffer.from([0x30, 0x80, 0, 0]), issuer, { names: [HOST] });
    expect(() => codeOf([open], [tlsa(open)])).toThrow(expect.objectContaining({ code: 'malformed-certificate' }));
  });

  test('DANE-EE needs no field but the key', () => {
    const odd = issue(nameWith(sequence(der(0x18, 'no time'))), issuer, { names: [HOST] });
    expect(codeOf([odd], [tlsa(odd)])).toBe('secure');
  });

  test('a wildcard in a PrintableString, which DER forbids and CAs have issued, is accepted', () => {
    expect(below({}, {}, { names: [] }, nameWith(der(0x13, '*.dane.test')))).toBe('secure');
  });

  test('every root that Node trusts is read, and has the key that OpenSSL gives', () => {
    for (const certificate of readChain(rootCertificates.join('\n'))) {
      expect(fieldsOf(certificate), certificate.subject).toBeDefined();
      expect(certificate.key.export({ type: 'spki', format: 'der' }).equals(certificate.spki)).toBe(true);
    }
  });
});

describe('work grows with the sum of the inputs, and not with their product', () => {
  function countCalls(object, method, work) {
    const spy = vi.spyOn(object, method);
    onTestFinished(() => spy.mockRestore());
    work();
    return spy.mock.calls.length;
  }

  test('for records and certificates', () => {
    const chain = [leaf, ...Array(30).fill(root)];
    const records = Array.from({ length: 100 }, (_, i) => `2 0 1 ${String(i).padStart(64, '0')}`);
    const check = () => expect(codeOf(chain, records, { ca: root.pem })).toBe('issuer-changed');
    expect(countCalls(Hash.prototype, 'digest', check)).toBeLessThan(4 * chain.length);
  });

  test.each([
    ['distinguished name', 'dir:O=b', Array(100).fill('O=A').join('/'), [HOST]],
    ['DNS name', 'other.test', HOST, [HOST, 'A'.repeat(100)]],
  ])('for name constraints and a long %s', (_, base, subject, names) => {
    const check = () => expect(below({}, { excluded: Array(100).fill(base) }, { names }, subject)).toBe('secure');
    expect(countCalls(String.prototype, 'toLowerCase', check)).toBeLessThan(2000);
  });
});

describe('the usual outages are named, with a record that fixes them', () => {
  const next = issue('Next issuer', root, { ca: true });
  const renewed = issue(HOST, next);
  const EMPTY = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';
  test.each([
    ['certificate-changed', [issue(HOST, issuer, { key: leaf.key })], tlsa(leaf, '301'), tlsa(leaf)],
    ['key-changed', [renewed, next], tlsa(leaf), tlsa(renewed)],
    ['issuer-changed', [renewed, next], tlsa(issuer, '211'), tlsa(next, '211')],
    ['root-not-sent', [leaf, issuer], tlsa(root, '211'), tlsa(issuer, '211')],
    ['wrong-selector', [leaf], tlsa(leaf, '301').replace('3 0', '3 1'), tlsa(leaf)],
    ['wrong-usage', [leaf, issuer], tlsa(issuer), tlsa(leaf)],
    ['empty-hash', [leaf], `3 1 1 ${EMPTY}`, tlsa(leaf)],
    ['key-changed', [leaf], tlsa(renewed, '312'), tlsa(leaf, '312')],
  ])('%s', (code, chain, record, fix) => {
    expect(verdictOf(chain, [record], { ca: root.pem })).toMatchObject({ status: 'refused', reason: { code }, fix });
    expect(codeOf(chain, [record, fix])).toBe('secure');
  });
});

describe('recordTlsa', () => {
  test('makes 3 1 1 by default, and names the issuer for usage 2', () => {
    const lineOf = (...args) => recordTlsa(...args).records[0].line;
    expect(lineOf(HOST, leaf.der)).toBe(`_443._tcp.${HOST}. 300 IN TLSA ${tlsa(leaf)}`);
    const options = { usage: 'dane-ta', selector: 0, matchingType: '2' };
    for (const chain of [pem(leaf, root, issuer), issuer.pem]) {
      expect(lineOf(`${HOST}:25`, chain, options)).toBe(`_25._tcp.${HOST}. 300 IN TLSA ${tlsa(issuer, '202')}`);
    }
    expect(() => recordTlsa(HOST, leaf.pem, { usage: 2 })).toThrow(/issuer of "CN=www.dane.test" is not in the chain/);
    expect(() => recordTlsa(HOST, leaf.pem, { usage: 4 })).toThrow(/usage must be one of/);
  });

  test('warns of records that will not serve', () => {
    const codes = (...args) => recordTlsa(...args).warnings.map(({ code }) => code);
    expect(codes(HOST, pem(leaf, issuer))).toEqual([]);
    expect(codes(`${HOST}:25`, leaf.pem, { usage: 1 })).toEqual(['unusable-record']);
    expect(codes(HOST, leaf.pem, { selector: 0, matchingType: 0 })).toEqual(['breaks-at-renewal', 'large-record']);
    expect(codes(HOST, pem(issuer, leaf))).toEqual(['chain-order']);
  });
});

test('misuse is a usage error', () => {
  const calls = [
    () => verifyChain(leaf.pem, [tlsa(leaf)], {}),
    () => verifyChain(leaf.pem, [tlsa(leaf)], { names: ['.dane.test'] }),
    () => verifyChain(leaf.pem, ['3 1 1'], { names: [HOST] }),
    () => verifyChain([], [tlsa(leaf)], { names: [HOST] }),
  ];
  for (const call of calls) expect(call).toThrow(expect.objectContaining({ kind: 'usage' }));
});
