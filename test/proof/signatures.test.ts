import { describe, expect, test } from 'vitest';
import { createVerifier, parseAnchors, verify } from '../../src/index.js';
import { keyOf, makeKey, records, rrsig, signed, toProof, toText } from '../support/signer.js';
import { anchors, chain, chainTo, check, key, outcome, renamed, root, rootKeys } from './world.js';

const TXT = records('t.z. TXT hi');
const seconds = (time) => Date.parse(time) / 1000;

describe('algorithms and keys', () => {
  test.each([8, 10, 13, 14, 15, 16, 18])('algorithm %i proves its own records and no others', (algorithm) => {
    const own = makeKey('z.', { algorithm });
    expect(outcome([chainTo(own), signed(TXT, own)], 't.z')).toBe('secure');
    expect(outcome([chainTo(own), records('t.z. TXT ho'), rrsig(TXT, own)], 't.z')).toBe('bogus bad-signature');
    const short = { ...own, sign: (data) => own.sign(data).subarray(1) };
    expect(outcome([chainTo(own), signed(TXT, short)], 't.z')).toBe('bogus bad-signature');
  });

  test.each([
    ['revoked', { flags: 257 | 128 }, 'unusable-key'],
    ['not a zone key', { flags: 0 }, 'unusable-key'],
    ['of protocol 2', { protocol: 2 }, 'unusable-key'],
    ['RSA of 1016 bits', { algorithm: 8, bits: 1016 }, 'weak-key'],
    ['RSASHA1', { algorithm: 5 }, 'unsupported-algorithm'],
  ])('a key that is %s signs nothing', (_, options, code) => {
    const other = makeKey('z.', options);
    expect(outcome([chainTo(key, [key.ds()], [other]), signed(TXT, other)], 't.z')).toBe(`bogus ${code}`);
    expect(outcome([chainTo(other, [other.ds(), key.ds()], [key]), signed(TXT, key)], 't.z')).toBe(`bogus ${code}`);
  });

  const small = makeKey('z.', { algorithm: 8, bits: 512 });
  const rsa = (...parts) => Buffer.concat([Buffer.of(1, 1, 3, 8), ...parts]);
  test.each([
    ['padded with zeros', rsa(Buffer.of(3, 1, 0, 1), Buffer.alloc(64), small.record.rdata.subarray(8)), /has 512 bits/],
    ['with exponent 1', rsa(Buffer.of(1, 1), Buffer.alloc(128, 255)), /even or 1/],
    ['of 4104 bits', rsa(Buffer.of(1, 3), Buffer.alloc(513, 255)), /limit of 4096/],
    ['with a huge exponent', rsa(Buffer.of(0, 1, 0), Buffer.alloc(256 + 256, 255)), /limit of 64 bits/],
    ['that is empty', rsa(), /has 0 bits/],
  ])('an RSA key %s is refused, with the cause', (_, rdata, cause) => {
    expect(check(chainTo(keyOf('z.', rdata, small.sign)), 'z', 'DNSKEY').reason.message).toMatch(cause);
  });

  test('a point that is not on its curve verifies nothing', () => {
    const bad = keyOf('z.', Buffer.concat([Buffer.of(1, 1, 3, 13), Buffer.alloc(64, 1)]), key.sign);
    expect(outcome(chainTo(bad), 'z', 'DNSKEY')).toBe('bogus bad-signature');
  });

  test('a key gives the same results after many uses', () => {
    const verifier = createVerifier({ anchors });
    for (let i = 0; i < 40; i++) {
      const set = i % 2 ? signed(TXT, key) : [records('t.z. TXT ho'), rrsig(TXT, key)];
      expect(verifier.verify(toProof(chain, set), { name: 't.z' }).status).toBe(i % 2 ? 'secure' : 'bogus');
    }
  });
});

describe('DS records and anchors', () => {
  const stranger = makeKey('z.');
  const answer = signed(TXT, key);

  test.each([1, 2, 4])('digest type %i is followed', (digestType) => {
    expect(outcome([chainTo(key, [key.ds(digestType)]), answer], 't.z')).toBe('secure');
  });

  test('SHA-1 does not count beside a stronger digest, but does beside one that is unknown', () => {
    expect(outcome([chainTo(key, [key.ds(1), stranger.ds(2)]), answer], 't.z')).toBe('bogus ds-mismatch');
    expect(outcome([chainTo(key, [key.ds(1), stranger.ds(3)]), answer], 't.z')).toBe('secure');
  });

  test('only unknown digests make a zone insecure, and only if the DS set is proven', () => {
    expect(outcome([chainTo(key, [key.ds(3)]), answer], 't.z')).toBe('insecure unsupported-ds');
    expect(outcome([rootKeys, key.ds(3), answer], 't.z')).toBe('bogus missing-signature');
  });

  test('a parent signs nothing below a cut that the proof shows', () => {
    expect(outcome([chain, signed(TXT, root)], 't.z')).toBe('bogus wrong-signer');
  });

  test('a DS set from a wildcard is no delegation', () => {
    const child = makeKey('c.z.');
    const ds = renamed(signed(renamed([child.ds()], records('*.z. A 192.0.2.1')[0]), key), child.record);
    expect(outcome([chain, ds, signed([child.record], child)], 'c.z', 'DNSKEY')).toBe('bogus wrong-labels');
  });

  test('an unsigned DS on the path harms nothing', () => {
    expect(outcome([chain, answer, makeKey('t.z.').ds()], 't.z')).toBe('secure');
  });

  test('an anchor can be a DNSKEY at any zone, and covers nothing outside it', () => {
    const options = { anchors: parseAnchors(toText([key.record])) };
    expect(outcome([chain[2], answer], 't.z', 'TXT', options)).toBe('secure');
    expect(outcome(chain, 'z', 'DS', options)).toBe('bogus no-anchor');
    expect(outcome([chain, signed('t.z. CNAME y.', key)], 't.z', 'TXT', options)).toBe('bogus no-anchor');
  });

  test('the closest anchor decides, whatever a zone above it signs', () => {
    const options = { anchors: parseAnchors(toText([root.ds(), stranger.ds()])) };
    expect(outcome([chain, answer], 't.z', 'TXT', options)).toBe('bogus ds-mismatch');
    expect(outcome([rootKeys, signed('. DNAME y.', root)], 't.z', 'TXT', options)).toBe('bogus missing-dnskey');
  });

  test('an anchor that cannot be used proves nothing, not even that a zone is unsigned', () => {
    expect(outcome(TXT, 't.z', 'TXT', { anchors: parseAnchors('. DS 1 5 2 ab') })).toBe('bogus no-anchor');
  });

  test('the built-in anchors are the default', () => {
    expect(verify(toProof(chain, answer), { name: 't.z' }).reason.message).toMatch(/key 20326, 38696/);
  });
});

describe('canonical form', () => {
  test('names in the RDATA of the old types are signed in lower case', () => {
    const signature = rrsig(records('t.z. MX 10 mail.z.'), key);
    const verdict = check([chain, records('T.Z. MX 10 MAIL.z.\nt.z. MX 10 mail.Z.'), signature], 't.z', 'MX');
    expect(verdict.records).toEqual([
      {
        name: 't.z.',
        type: 'MX',
        ttl: 3600,
        data: '10 mail.z.',
        rdata: '000a046d61696c017a00',
        fields: { preference: 10, exchange: 'mail.z.' },
      },
    ]);
  });

  test.each(['HTTPS 1 Mail.z.', 'NSEC Mail.z. A'])('the name in %s is signed as it stands', (data) => {
    const [type] = data.split(' ');
    const set = records(`t.z. ${data}`);
    expect(outcome([chain, signed(set, key)], 't.z', type)).toBe('secure');
    expect(check([chain, records(`t.z. ${data.replace('Mail', 'mail')}`), rrsig(set, key)], 't.z', type).status).toBe(
      'bogus',
    );
  });

  test('a record of another class is no part of a set', () => {
    const other = records('t.z. CH TXT evil');
    expect(check([chain, signed(TXT, key), other], 't.z').records).toHaveLength(1);
    expect(outcome([chain, signed(TXT, key), other])).toBe('bogus malformed-record');
  });

  test.each([3, 0])('a signature that counts %i labels is refused', (labels) => {
    expect(outcome([chain, signed(TXT, key, { labels })], 't.z')).toBe('bogus wrong-labels');
  });
});

describe('time', () => {
  const own = { anchors: parseAnchors(toText([key.ds()])) };
  const during = (from, until) => ({ inception: seconds(from), expiration: seconds(until) });
  const keys = signed([key.record], key, during('2030-01-01', '2030-12-01'));
  const at = (time, more) => ({ ...own, at: new Date(time), ...more });
  const march = signed(TXT, key, during('2030-03-01', '2030-04-01'));

  test('the window and the cache lifetime come from the signatures relied on', () => {
    const stale = rrsig(TXT, key, during('2030-01-01', '2030-02-01'));
    expect(check([keys, march, stale], 't.z', 'TXT', at('2030-03-31T23:50:00Z'))).toMatchObject({
      validFrom: '2030-03-01T00:00:00Z',
      validUntil: '2030-04-01T00:00:00Z',
      maxCacheTtl: 600,
    });
    expect(outcome([keys, march, stale], 't.z', 'TXT', at('2030-03-15', { strictTime: true }))).toBe(
      'bogus signature-expired',
    );
  });

  test('a refusal says which signature expired, how long ago, and when the proof held', () => {
    const { reason } = check([keys, march], 't.z', 'TXT', at('2030-04-04'));
    expect(reason).toMatchObject({
      code: 'signature-expired',
      name: 't.z.',
      type: 'TXT',
      validAt: '2030-04-01T00:00:00Z',
    });
    expect(reason.message).toContain(`by key ${key.keyTag} expired 3 days ago`);
  });

  test('a time is found for a long chain whose signatures end one after another', () => {
    const end = seconds('2030-06-01');
    const hops = [...Array(15).keys()].map((i) =>
      signed(`h${i}.z. CNAME h${i + 1}.z.`, key, { inception: end - 1e6, expiration: end - 1000 * i }),
    );
    const proof = [keys, hops, signed('h15.z. TXT hi', key, during('2030-01-01', '2030-12-01'))];
    expect(seconds(check(proof, 'h0.z', 'TXT', at('2031-01-01')).reason.validAt)).toBe(end - 14_000);
  });

  test('no time is suggested for a proof that never held', () => {
    const never = signed(TXT, key, during('2029-01-01', '2029-02-01'));
    expect(check([keys, never], 't.z', 'TXT', at('2031-01-01')).reason.validAt).toBeUndefined();
    expect(
      check([keys, records('t.z. TXT ho'), march[1]], 't.z', 'TXT', at('2031-01-01')).reason.validAt,
    ).toBeUndefined();
  });

  test('grace counts after expiry alone, and for an hour at most', () => {
    const graced = (time) => check([keys, march], 't.z', 'TXT', at(time, { grace: 3600 }));
    expect(graced('2030-04-01T01:00:00Z')).toMatchObject({ status: 'secure', maxCacheTtl: 0 });
    expect(graced('2030-04-01T01:00:01Z').status).toBe('bogus');
    expect(graced('2030-02-28T23:59:59Z').status).toBe('bogus');
    expect(() => check([keys], 't.z', 'TXT', { grace: 3601 })).toThrow(expect.objectContaining({ code: 'bad-grace' }));
  });

  test('times wrap in 2106 as serial numbers', () => {
    const times = during('2106-01-01', '2106-03-01');
    const proof = [signed([key.record], key, times), signed(TXT, key, times)];
    expect(check(proof, 't.z', 'TXT', at('2106-02-20'))).toMatchObject({
      status: 'secure',
      validUntil: '2106-03-01T00:00:00Z',
    });
    expect(outcome(proof, 't.z', 'TXT', at('2106-03-02'))).toBe('bogus signature-expired');
  });

  test('a TTL with its top bit set means zero', () => {
    expect(check([chain, signed('t.z. 2147483648 TXT hi', key)], 't.z')).toMatchObject({
      status: 'secure',
      maxCacheTtl: 0,
    });
  });
});

describe('with no name asked', () => {
  test('every set is listed, or those of one type', () => {
    const proof = [chain, signed(TXT, key)];
    expect(check(proof).records.map(({ name, type }) => `${name} ${type}`)).toEqual([
      '. DNSKEY',
      'z. DS',
      'z. DNSKEY',
      't.z. TXT',
    ]);
    expect(check(proof, undefined, 'TXT').records.map(({ data }) => data)).toEqual(['"hi"']);
    expect(outcome(proof, undefined, 'A')).toBe('bogus missing-answer');
  });

  test('any set that fails makes the proof bogus', () => {
    expect(outcome([chain, TXT])).toBe('bogus missing-signature');
    expect(outcome([chain, rrsig(TXT, key)])).toBe('bogus missing-answer');
  });
});

describe('misuse', () => {
  const proof = toProof(chain);
  test.each([
    ['a string for a proof', () => verify('00'), 'bad-argument'],
    ['a number for a time', () => verify(proof, { at: 1 }), 'bad-argument'],
    ['an invalid date', () => verify(proof, { at: new Date('x') }), 'bad-argument'],
    ['no anchors', () => verify(proof, { anchors: [] }), 'bad-argument'],
    ['text for anchors', () => verify(proof, { anchors: '. DS' }), 'bad-argument'],
    ['a name for options', () => verify(proof, 'z'), 'bad-argument'],
    ['a date for options', () => verify(proof, new Date()), 'bad-argument'],
    ["a name for a verifier's options", () => createVerifier({ anchors }).verify(proof, 'z'), 'bad-argument'],
    [
      "null for a verifier's anchors",
      () => createVerifier({ anchors }).verify(proof, { anchors: null }),
      'bad-argument',
    ],
    ["anchors for a verifier's settings", () => createVerifier(anchors), 'bad-argument'],
    ['null for the options of parseAnchors', () => parseAnchors('. DS 1 8 2 ab', null), 'bad-argument'],
    ['an empty name', () => verify(proof, { name: '' }), 'bad-name'],
    ['a null name', () => verify(proof, { name: null }), 'bad-argument'],
    ['an unknown type', () => verify(proof, { name: 'z', type: 'TEXT' }), 'bad-type'],
    ['type ANY', () => verify(proof, { name: 'z', type: 'ANY' }), 'unprovable-type'],
    ['type RRSIG', () => verify(proof, { name: 'z', type: 'RRSIG' }), 'unprovable-type'],
  ])('%s throws', (_, call, code) => {
    expect(call).toThrow(expect.objectContaining({ name: 'DnsproofError', code }));
  });

  test('bytes that are no proof are a verdict', () => {
    expect(verify(proof.subarray(0, 100), { name: 'z' }).reason.code).toBe('malformed-proof');
    expect(verify(new Uint8Array(), { name: 'z' }).reason.code).toBe('malformed-proof');
  });
});

test.each(['2495 13 2 C16E 00AA\n', '257 3 13 AAAA\n256 3 13 BBBB'])(
  'anchors from dig +short lack their owner',
  (text) => {
    expect(() => parseAnchors(text)).toThrow(/dig \+short, which leaves out the owner/);
  },
);
