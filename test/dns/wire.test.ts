import packet from 'dns-packet';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatIpv6, parseIpv6 } from '../../src/dns/address.js';
import { fromBase32hex, toBase32hex } from '../../src/dns/base32hex.js';
import { parseName } from '../../src/dns/idna.js';
import { decodeMessage, encodeMessage, encodeQuery } from '../../src/dns/message.js';
import { Name } from '../../src/dns/name.js';
import { canonicalRdata } from '../../src/dns/record.js';
import { formatRecord } from '../../src/dns/text/format.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../support/fuzz.js';

const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');

describe('names', () => {
  test('sort as in RFC 4034 section 6.1', () => {
    const sorted = [
      'example.',
      'a.example.',
      'yljkjljk.a.example.',
      'Z.a.example.',
      'zABC.a.EXAMPLE.',
      'z.example.',
      '\\001.z.example.',
      '*.z.example.',
      '\\200.z.example.',
    ];
    const names = sorted.toReversed().map((text) => Name.fromText(text));
    expect(names.sort((a, b) => a.compare(b)).map(String)).toEqual(sorted);
    expect(Name.fromText('b.a').compare(Name.fromText('a\\000'))).toBeLessThan(0);
  });

  test('in Latin-1 still convert once the code is optimised', () => {
    const results = new Set(Array.from({ length: 30_000 }, () => String(parseName('über.öl.test'))));
    expect([...results]).toEqual(['xn--ber-goa.xn--l-0ga.test.']);
  });

  test('that are bad are quoted as they were typed', () => {
    expect(() => Name.fromText(Buffer.from('bü..x').toString('latin1'))).toThrow('"bü..x" is not a domain name');
  });

  test('descend by labels, never by text or bytes', () => {
    const zone = Name.fromText('a.test');
    const within = ['x.A.test', 'a.test', 'xa.test', 'x\\.a.test', 'x\\001a.test', 'test'].map((text) =>
      Name.fromText(text).isWithin(zone),
    );
    expect(within).toEqual([true, true, false, false, false, false]);
  });

  test(
    'of any bytes read back from their text, which is printable',
    () => {
      fuzz(
        fc.property(fc.array(fc.uint8Array({ minLength: 1, maxLength: 63 }), { maxLength: 3 }), (labels) => {
          const name = labels.reduce((parent, label) => parent.child(label), Name.ROOT);
          expect(String(name)).toMatch(/^[!-~]+$/);
          expect(Name.fromText(String(name)).wire).toEqual(name.wire);
          expect(parseName(String(name)).equals(name)).toBe(true);
        }),
      );
    },
    FUZZ_TIMEOUT,
  );

  test.each([
    [' Example.COM ', 'example.com.'],
    ['_dnslink.Bücher.de', '_dnslink.xn--bcher-kva.de.'],
    ['a://b.test.', 'a://b.test.'],
    ['faß.de', 'xn--fa-hia.de.'],
    ['例え。テスト', 'xn--r8jz45g.xn--zckzah.'],
    ['１２.test', '12.test.'],
  ])('%s is typed for %s', (typed, name) => {
    expect(String(parseName(typed))).toBe(name);
  });

  test.each([
    '',
    'a..b',
    '.a',
    'a b',
    'a@b',
    'https://a.b',
    'a\\',
    'a\\256',
    'a'.repeat(64),
    'a.'.repeat(128),
    'ü/x.de',
    '\u200b.de',
  ])('%j is refused', (typed) => {
    expect(() => parseName(typed)).toThrow(expect.objectContaining({ code: 'bad-name' }));
  });
});

describe('messages', () => {
  // An answer for "a.b".Test MX, whose label holds a dot, with pointers in its owner and its RDATA.
  const reply = hex(`1234 8180 0001 0001 0000 0000  03612e62 0454657374 00 000f 0001
    c00c 000f 0001 0000003c 0006 000a 01ff c010`);

  test('are decompressed without loss', () => {
    expect(decodeMessage(reply).answers.map(formatRecord)).toEqual(['a\\.b.Test. 60 IN MX 10 \\255.Test.']);
  });

  test('with a long chain of pointers are refused', () => {
    const pointers = Array.from({ length: 200 }, (_, i) => (0xc000 + (i ? 21 + 2 * i : 12)).toString(16)).join('');
    const bytes = hex(
      `0000 0000 0000 0002 0000 0000 00 000a 0001 00000000 0190 ${pointers} ${(0xc000 + 421).toString(16)} 000a 0001 00000000 0000`,
    );
    expect(() => decodeMessage(bytes)).toThrow(/more compression pointers/);
  });

  test('agree with dns-packet', () => {
    const query = packet.decode(
      Buffer.from(encodeQuery({ name: Name.fromText('a.test'), type: 16 }, { dnssec: true })),
    );
    expect(query).toMatchObject({
      flag_rd: true,
      flag_cd: true,
      questions: [{ name: 'a.test', type: 'TXT' }],
      additionals: [{ flag_do: true }],
    });
    const theirs = packet.encode({
      type: 'response',
      id: 7,
      answers: [{ name: 'a.test', type: 'SRV', ttl: 5, data: { port: 1, target: 'b.test' } }],
    });
    expect(decodeMessage(theirs).answers.map(formatRecord)).toEqual(['a.test. 5 IN SRV 0 0 1 b.test.']);
  });

  test.each(['c00c', '0161c00c', 'c00e00'])('with the looping or forward name %s are refused', (name) => {
    expect(() => decodeMessage(hex(`0000 0000 0001 0000 0000 0000 ${name} 0001 0001`))).toThrow(/backwards/);
  });

  test(
    'that are damaged raise only our own error, and what decodes encodes again',
    () => {
      const query = encodeQuery({ name: Name.fromText('a.test'), type: 16 }, { dnssec: true });
      fuzz(
        fc.property(mutated([reply, query]), (bytes) => {
          const message = tolerant(() => decodeMessage(bytes));
          if (message) expect(encodeMessage(decodeMessage(encodeMessage(message)))).toEqual(encodeMessage(message));
        }),
        3000,
      );
    },
    FUZZ_TIMEOUT,
  );

  test(
    'canonical RDATA changes only the case of letters, and only once',
    () => {
      fuzz(
        fc.property(
          fc.nat(70),
          mutated([hex('000a 0141 0142 00'), hex('0141 00 0142 00 4141414141')]),
          (type, rdata) => {
            const canonical = canonicalRdata(type, rdata);
            expect([...canonical].map((byte) => byte | 0x20)).toEqual([...rdata].map((byte) => byte | 0x20));
            expect(canonicalRdata(type, canonical)).toEqual(canonical);
          },
        ),
      );
    },
    FUZZ_TIMEOUT,
  );
});

test('base32hex matches RFC 4648 section 10, and refuses stray bits', () => {
  expect(['f', 'foo', 'foobar'].map((text) => toBase32hex(Buffer.from(text)))).toEqual(['co', 'cpnmu', 'cpnmuoj1e8']);
  expect(['CPNMU', 'cp', 'w0'].map(fromBase32hex)).toEqual([Uint8Array.of(102, 111, 111), undefined, undefined]);
});

test.each([
  '::',
  '::1',
  '1::',
  '2001:db8::1:0:0:1',
  '2001:db8:0:1:1:1:1:1',
  '2001:0:0:1::1',
  '::ffff:192.0.2.1',
  '10::10',
])('%s is written as RFC 5952 asks', (text) => {
  expect(formatIpv6(parseIpv6(text))).toBe(text);
});
