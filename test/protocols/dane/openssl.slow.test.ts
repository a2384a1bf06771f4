// Generated chains and records, judged by `openssl s_client` and by dnsproof. DNSPROOF_FUZZ_SECONDS makes a longer run.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:tls';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { verifyChain } from '../../../src/protocols/dane/index.ts';
import { der } from '../../support/certificates.js';
import { FUZZ_TIMEOUT, fuzz } from '../../support/fuzz.js';
import { describeWith } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';
import { daysFromNow, extension, issue, KEY_USAGE, makeKey, PURPOSE, pem, tlsa } from './pki.js';

const HOST = 'www.dane.test';
const slowKeys = {};
/** RSA keys take long to make, so each place in a chain keeps its own. */
const keyFor = (kind, place) => {
  slowKeys[kind + place] ??= makeKey(kind);
  return slowKeys[kind + place];
};

/** Ways in which any certificate can differ from a plain one. */
const COMMON = [
  { until: daysFromNow(-1) },
  { from: daysFromNow(1) },
  { until: new Date('2051-01-01') },
  { forged: true },
  { hash: 'sha1' },
  { kind: 'rsa' },
  { kind: 'rsa1024' },
  { kind: 'ed25519' },
  { keyIds: false },
  { issuerTag: 0x13 },
  { shouted: true },
  { purposes: [PURPOSE.client] },
  { purposes: [PURPOSE.client, PURPOSE.server] },
  { purposes: [PURPOSE.any] },
  { extra: [extension('1.3.6.1.4.1.32473.1', der(5), true)] },
  { extra: [extension('1.3.6.1.4.1.32473.1', der(5), false)] },
  { keyUsage: KEY_USAGE.digitalSignature },
  { keyUsage: KEY_USAGE.keyCertSign | KEY_USAGE.cRLSign },
];
const OF_LEAF = [
  { names: [] },
  { names: ['*.dane.test'] },
  { names: ['*.test'] },
  { names: ['other.test'] },
  { names: ['WWW.Dane.Test', 'other.test'] },
  { names: [HOST, 'ip:192.0.2.1'] },
  { names: [HOST, 'email:a@other.test'] },
  { names: [HOST, 'uri:https://www.dane.test/a'] },
  { names: ['email:a@dane.test'] },
  { subject: `O=Good/CN=${HOST}` },
  { subject: `O=Bad/CN=${HOST}/email=a@dane.test` },
  { ca: true },
  { ca: null },
  { extra: [extension('2.16.840.1.113730.1.1', der(3, [7, 0x80]))] },
];
const OF_CA = [
  { ca: false, names: [] },
  { ca: null },
  { ca: null, keyUsage: KEY_USAGE.keyCertSign },
  { version1: true, keyIds: false },
  { pathLength: 0 },
  { pathLength: 1 },
  { kind: 'explicit' },
  { kind: 'ec192' },
  { selfIssued: true },
  { permitted: ['dane.test'] },
  { permitted: ['.dane.test', 'ip:192.0.2.0.255.255.255.0'] },
  { permitted: ['ane.test'] },
  { permitted: ['ip:10.0.0.0.255.0.0.0'] },
  { permitted: ['email:dane.test'] },
  { permitted: ['uri:.dane.test'] },
  { permitted: ['dir:O=good'] },
  { excluded: ['other.test'] },
  { excluded: ['dane.test'] },
  { excluded: ['dir:O=Bad'] },
  { excluded: ['ip:0.0.0.0.0.0.0.0', 'email:.test'] },
];

const oddities = (own) =>
  fc.oneof(
    { weight: 5, arbitrary: fc.constant([]) },
    { weight: 4, arbitrary: fc.array(fc.constantFrom(...COMMON, ...own), { minLength: 1, maxLength: 2 }) },
  );
const record = (usages) =>
  fc.record({
    usage: fc.constantFrom(...usages),
    selector: fc.constantFrom(0, 1),
    matchingType: fc.constantFrom(0, 1, 1, 2),
    aim: fc.constantFrom('right', 'right', 'right', 'right', 'right', 'right', 'any', 'stranger', 'cut'),
    place: fc.nat(11),
  });
// OpenSSL builds one path for all usages, and may miss a DANE-TA record beside PKIX ones, so a set has one or the other.
const scenario = fc.noBias(
  fc.record({
    leaf: oddities(OF_LEAF),
    authorities: fc.array(oddities(OF_CA), { minLength: 0, maxLength: 3, size: 'max' }),
    sending: fc.constantFrom('all', 'all', 'all', 'no root', 'no root', 'reversed', 'gap', 'stranger', 'cross-signed'),
    isTrusted: fc.constantFrom(true, true, true, false),
    records: fc.oneof(
      ...[[2], [2], [2, 2, 3], [0, 1]].map((usages) => fc.array(record(usages), { minLength: 1, maxLength: 3 })),
    ),
  }),
);

const stranger = issue('Stranger', undefined, { ca: true });

function build({ leaf, authorities, sending, isTrusted, records }) {
  const path = [];
  for (const [place, list] of [...authorities, leaf].entries()) {
    const [issuer] = path;
    const isLeaf = place === authorities.length;
    const { subject, kind, forged, shouted, selfIssued, ...options } = Object.assign({}, ...list);
    const name = subject ?? (isLeaf ? HOST : selfIssued && issuer ? issuer.subject : `O=Good/CN=CA ${place}`);
    const defaults = {
      ...(isLeaf ? { names: [HOST] } : { ca: true }),
      ...(kind && { key: keyFor(kind, place) }),
      ...(forged && { signer: makeKey() }),
      ...(shouted && issuer && { issuerName: issuer.subject.replace('Good', ' GOOD') }),
    };
    path.unshift({ ...issue(name, issuer, { ...defaults, ...options }), options });
  }
  const [own, ...above] = path;
  const root = path.at(-1);
  const others = {
    all: above,
    'no root': above.slice(0, -1),
    reversed: above.toReversed(),
    gap: above.slice(1),
    stranger: [stranger, ...above],
    'cross-signed': [...above.slice(0, -1), issue(root.subject, stranger, { ca: true, key: root.key })],
  }[sending];
  const texts = records.map(({ usage, selector, matchingType, aim, place }) => {
    const right = usage % 2 === 1 ? own : (above[place % above.length] ?? own);
    const named = { any: path[place % path.length], stranger }[aim] ?? right;
    return tlsa(named, `${usage}${selector}${matchingType}`).slice(0, aim === 'cut' ? -2 : undefined);
  });
  return { path, chain: [own, ...others], records: texts, ca: isTrusted ? root.pem : stranger.pem };
}

describeWith(['openssl'], 'beside openssl s_client', () => {
  const { path: file, remove } = scratch();
  afterAll(remove);

  async function askOpenssl({ chain, records, ca }) {
    const options = { key: chain[0].key, cert: pem(...chain), ca: [], ciphers: 'DEFAULT:@SECLEVEL=0' };
    const server = createServer(options, (socket) => socket.on('error', () => {}).end());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    writeFileSync(file('ca.pem'), ca);
    const args = [
      ...['s_client', '-connect', `127.0.0.1:${server.address().port}`, '-auth_level', '2', '-dane_ee_no_namechecks'],
      ...['-CAfile', file('ca.pem'), '-no-CApath', '-no-CAstore', '-dane_tlsa_domain', HOST],
      ...records.flatMap((text) => ['-dane_tlsa_rrdata', text]),
    ];
    const output = await new Promise((resolve) => {
      execFile('openssl', args, (_, stdout, stderr) => resolve(stdout + stderr)).stdin.end();
    });
    server.close();
    if (output.includes('Failed to import any TLSA')) return { status: 'nodata' };
    expect(output).toContain('BEGIN CERTIFICATE');
    const [, depth] = /^Verification: OK\n(?:.*\n)?DANE TLSA .* at depth (\d+)/m.exec(output) ?? [];
    return { status: depth ? 'secure' : 'refused', output: output.match(/^(verify error|DANE TLSA).*/gm) };
  }

  test(
    'generated chains and records get the same verdict',
    async () => {
      const seen = new Set();
      const property = fc.asyncProperty(scenario, async (choices) => {
        const made = build(choices);
        const ours = verifyChain(pem(...made.chain), made.records, { names: [HOST], ca: made.ca });
        const theirs = await askOpenssl(made);
        seen.add(ours.reason?.code ?? `usage ${ours.match.record[0]}`);
        // Below a bare key, OpenSSL takes the top certificate for the anchor, and RFC 5280 takes it for an intermediate.
        const isBelowBareKey = /signed the peer|public key verified/.test(theirs.output?.join());
        if (isBelowBareKey && ['not-a-ca', 'weak-certificate'].includes(ours.reason?.code)) return;
        expect(ours.status, JSON.stringify([ours.reason, theirs.output])).toBe(theirs.status);
      });
      await fuzz(property, 300);
      const wanted = ['usage 0', 'usage 1', 'usage 2', 'usage 3', 'no-usable-record', 'untrusted-root', 'not-a-ca'];
      wanted.push('bad-certificate-signature', 'certificate-expired', 'name-constraint', 'weak-certificate');
      wanted.push('wrong-purpose', 'unknown-critical-extension', 'name-mismatch', 'path-too-long');
      expect([...seen]).toEqual(expect.arrayContaining(wanted));
    },
    FUZZ_TIMEOUT,
  );
});
