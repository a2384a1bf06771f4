import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { decodeProof, encodeProof, parseAnchors, verify } from '../../src/index.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../support/fuzz.js';
import { records, signed, toProof, toText } from '../support/signer.js';
import { anchors, chain, key, root } from './world.js';

const NAME = 'al.user._bitcoin-payment.z.';
const list = [chain, signed(`${NAME} TXT "a;b" "\\255\\"("`, key)].flat(Infinity);
const proof = Buffer.from(toProof(list));
const hex = proof.toString('hex');
const base64 = proof.toString('base64');
const text = toText(list);
const utf16 = (string) => Buffer.from(string, 'utf16le');
const named = Buffer.concat([Buffer.from('\x04al@z'), proof]);

const FORMS = Object.entries({
  binary: proof,
  hex,
  'upper-case hex with 0x': `0x${hex.toUpperCase()}\n`,
  'hex with colons': hex.replace(/..\B/g, '$&:'),
  'hex as a C array': hex.replace(/../g, '0x$&, '),
  'wrapped hex with spaces and CRLF': hex.replace(/../g, '$& ').replace(/.{48}/g, '$&\r\n'),
  'quoted hex': `"${hex}"\r\n`,
  'hex in curly quotes': `“${hex}”`,
  'hex with a BOM': `\uFEFF${hex}`,
  'hex in UTF-16': utf16(`\uFEFF${hex}\r\n`),
  'hex in UTF-16 with no BOM': utf16(hex),
  'hex in big-endian UTF-16': utf16(`\uFEFF${hex}`).swap16(),
  base64,
  'wrapped base64': base64.replace(/.{64}/g, '$&\n'),
  'unpadded base64url': `'${proof.toString('base64url')}'`,
  'zone text': text,
  'indented zone text in UTF-16': utf16(`\uFEFF${text.replace(/^/gm, '  ').replaceAll('\n', '\r\n')}`),
  'dig output': `\n; <<>> DiG 9.18 <<>> +dnssec z\n;; QUESTION SECTION:\n;z.\t\tIN\tTXT\n\n;; ANSWER SECTION:\n${text}\n;; MSG SIZE  rcvd: 9\n`,
  'a lifetime in front': Buffer.concat([Buffer.of(0, 24), proof]),
  'a zero lifetime in front, in hex': `0000${hex}`,
  'a lifetime and a length in front': Buffer.concat([Buffer.of(0, 24, proof.length >> 8, proof.length), proof]),
  'zone text with no-break spaces': text.replaceAll(' IN ', '\u00a0IN\u00a0'),
  'a name in front': named,
  'a name in front, in base64': named.toString('base64'),
  JSON: JSON.stringify({ status: 'secure', proof: hex }, null, 2),
});

describe('proofs', () => {
  test.each(FORMS)('%s', (_, input) => {
    expect(Buffer.from(decodeProof(Buffer.from(input)).proof)).toEqual(proof);
  });

  test('every lifetime is told from the start of a chain', () => {
    const short = toProof(list.slice(-2));
    for (let lifetime = 0; lifetime <= 0xffff; lifetime += lifetime < 600 ? 1 : 97) {
      // These two turn the root's key into one of `z.`, which is a sound reading as well.
      if (lifetime === 0x15a || lifetime === 0x17a) continue;
      expect(decodeProof(encodeProof(proof, 'tls', { lifetime })).lifetime).toBe(lifetime);
      expect(decodeProof(encodeProof(short, 'tls', { lifetime })).lifetime).toBe(lifetime);
    }
  });

  test('a first label of one byte is not taken for a lifetime', () => {
    const bytes = toProof(signed('a.z. TXT hi', key), signed('z. TXT hi', key));
    expect(decodeProof(bytes)).toMatchObject({ proof: bytes, lifetime: undefined });
  });

  test('no first record changes a verdict by looking like a prefix', () => {
    const [answer, stray] = [signed('z. TXT hi', key), records('a.z. TXT junk')];
    expect(verify(toProof(stray, chain, answer), { name: 'z', anchors }).status).toBe('secure');
    expect(verify(decodeProof(toText([stray, chain, answer].flat(2))).proof, { name: 'z', anchors }).status).toBe(
      'secure',
    );
    expect(verify(toProof(signed('a\\@b.z. TXT hi', key), chain), { name: 'a\\@b.z', anchors }).status).toBe('secure');
  });

  test('a name in front is the question, unless the caller has one', () => {
    expect(decodeProof(named)).toMatchObject({ hrn: 'al@z', name: NAME, type: 'TXT' });
    expect(verify(named, { anchors })).toMatchObject({ status: 'secure', name: NAME });
    expect(verify(named, { anchors, name: 'bo.user._bitcoin-payment.z' }).status).toBe('bogus');
  });

  test.each(['hex', 'base64', 'binary', 'text', 'tls'])(
    '%s is written so that it reads back, alone or joined',
    (format) => {
      const encoded = encodeProof(proof, format);
      expect(Buffer.from(decodeProof(encoded).proof)).toEqual(proof);
      if (format !== 'tls') expect(decodeProof(Buffer.concat([encoded, encoded])).proof).toHaveLength(2 * proof.length);
    },
  );

  test.each([
    ['nothing', '', 'empty-input', /empty/],
    ['blanks', ' \r\n', 'empty-input', /empty/],
    ['only comments', ';; connection timed out\n', 'empty-input', /no DNS records/],
    ['cut binary', proof.subarray(0, 200), 'truncated', /cut short at offset \d+/],
    ['cut hex', hex.slice(0, 400), 'truncated', /cut short at offset \d+/],
    ['odd hex', hex.slice(0, 401), 'truncated', /middle of a byte, at offset 401/],
    ['a stray letter in hex', `${hex.slice(0, 50)}g${hex.slice(51)}`, 'not-a-proof', /not hex: "g" at offset 50/],
    ['prose', 'Hello, world!', 'not-a-proof', /"," at offset 5/],
    ['a page', '<html><body>502 Bad Gateway.</body></html>', 'not-a-proof', /not hex, base64 or zone text: line 1/],
    ['a picture', Buffer.from('89504e470d0a1a0a0000000d49484452', 'hex'), 'not-a-proof', /offset 0/],
    ['zeros', Buffer.alloc(110), 'not-a-proof', /offset 0/],
    ['binary saved as UTF-16', utf16(`\uFEFF${proof.toString('latin1')}`), 'not-a-proof', /saved as UTF-16/],
    [
      'a compressed name',
      Buffer.concat([proof, Buffer.from('c00000100001000000000000', 'hex')]),
      'malformed',
      /compressed/,
    ],
    ['bad zone text', `${text}z. 1 IN DS 1`, 'not-a-proof', /line 9: the record ends/],
    ['JSON with no proof', '{"status":"bogus"}', 'not-a-proof', /no "proof"/],
    ['over 1 MiB', ' '.repeat(2 ** 20 + 1), 'input-too-large', /1 MiB/],
    ['text that expands without end', `z. 1 ${' WKS 192.0.2.1 6 65535\n'.repeat(40_000)}`, 'proof-too-large', /65,535/],
    ['a flood of padded base64', 'zz=='.repeat(250_000), 'proof-too-large', /65,535/],
    ['over 65,535 bytes', hex.repeat(100), 'proof-too-large', /65,535/],
  ])('%s is refused with its cause', (_, input, code, message) => {
    expect(() => decodeProof(Buffer.from(input))).toThrow(
      expect.objectContaining({ kind: 'input', code, message: expect.stringMatching(message) }),
    );
  });

  test('damaged input raises only our own error, and what reads survives every form', { timeout: FUZZ_TIMEOUT }, () => {
    fuzz(
      fc.property(fc.oneof(mutated(FORMS.map(([, input]) => input)), mutated([proof]), fc.uint8Array()), (input) => {
        const decoded = tolerant(() => decodeProof(input));
        if (decoded)
          expect(decodeProof(encodeProof(decoded.proof, 'text')).proof).toEqual(new Uint8Array(decoded.proof));
      }),
      1500,
    );
  });
});

describe('anchors', () => {
  const [, tag, digest] = /DS (\d+) 13 2 (\w+)/.exec(toText([root.ds()]));
  const publicKey = root.record.rdata.subarray(4).toString('base64');
  const entry = (times, hash = digest) =>
    `<KeyDigest id="K" ${times}><KeyTag>${tag}</KeyTag><Algorithm>13</Algorithm><DigestType>2</DigestType><Digest>\n${hash}\n</Digest></KeyDigest>`;
  const xml = (...entries) =>
    `<?xml version="1.0" encoding="UTF-8"?>\n<TrustAnchor id="a" source="b">\n<Zone>.</Zone>\n${entries.join('\n')}</TrustAnchor>`;
  const FILES = Object.entries({
    DS: `. IN DS ${tag} 13 2 ${digest}`,
    'DS in UTF-16': utf16(
      `\uFEFF; the root\r\n. 172800 IN DS ${tag} 13 2 ${digest.slice(0, 56)} ${digest.slice(56)}\r\n`,
    ),
    'DNSKEY, as Unbound keeps it': `; autotrust trust anchor file\n.\t86400\tIN\tDNSKEY\t257 3 13 ${publicKey} ;{id = ${tag} (ksk)} ;;state=2 [  VALID  ]`,
    'trust-anchors with a DS': `# the root\ntrust-anchors {\n  /* now */ "." initial-ds ${tag} 13 2 "${digest}"; // it\n};`,
    'trust-anchors with a key': `trust-anchors { . static-key 257 3 13 "${publicKey.slice(0, 40)}\n   ${publicKey.slice(40)}"; };`,
    'trusted-keys': `trusted-keys { "." 257 3 13 "${publicKey}"; };`,
    'root-anchors.xml': xml(entry('validFrom="2017-02-02T00:00:00+00:00"')),
  });

  test.each(FILES)('%s', (_, file) => {
    expect(verify(proof, { name: NAME, anchors: parseAnchors(Buffer.from(file)) }).status).toBe('secure');
  });

  test('XML entries count only in their time, and not in comments', () => {
    const file = xml(
      entry('validFrom="2010-07-15T00:00:00+00:00" validUntil="2019-01-11T00:00:00+00:00"'),
      `<!-- ${entry('')} -->`,
      entry('validFrom="2020-01-01T00:00:00Z"', 'ab'),
    );
    const digests = (day) => parseAnchors(file, { at: new Date(day) }).map(({ rdata }) => rdata.length - 4);
    expect([digests('2015-01-01'), digests('2025-01-01')]).toEqual([[32], [1]]);
  });

  test.each([
    ['', /no DS or DNSKEY/],
    [`. DNSKEY 257 3 13 ${publicKey} ;;state=1 [ ADDPEND ]`, /no DS or DNSKEY/],
    ['z. IN A 192.0.2.1', /no DS or DNSKEY/],
    ['. IN DS 1 13 2 xyz', /line 1: "xyz" is not hex/],
    ['trust-anchors { . initial-ds 1 13 2 "ab"', /cut short/],
    ['trust-anchors { . static 1 13 2 "ab"; };', /should be initial-key/],
    [xml(entry('')).slice(0, -20), /cut short/],
  ])('%j is refused with its cause', (file, message) => {
    expect(() => parseAnchors(file)).toThrow(message);
  });

  test('damaged anchors raise only our own error', { timeout: FUZZ_TIMEOUT }, () => {
    fuzz(
      fc.property(mutated(FILES.map(([, file]) => file)), (file) => {
        const read = tolerant(() => parseAnchors(file));
        if (read)
          expect(['secure', 'bogus', 'insecure']).toContain(verify(proof, { name: NAME, anchors: read }).status);
      }),
      300,
    );
  });
});
