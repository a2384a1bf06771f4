import { describe, expect, test } from 'vitest';
import { fromHex, toHex } from '../../src/base/bytes.ts';
import { Name } from '../../src/dns/name.ts';
import { canonicalRdata } from '../../src/dns/record.ts';
import { formatRdata, formatRecord } from '../../src/dns/text/format.ts';
import { parseZone } from '../../src/dns/text/zone.ts';
import { TYPE } from '../../src/dns/types.ts';
import { ALL_RECORDS } from '../support/record-samples.js';

const lines = (text, options) => [...parseZone(text, options)].map(formatRecord);
const one = (record) => [...parseZone(`a. 1 ${record}`)][0];
const failure = (text, options) => {
  try {
    return lines(text, options);
  } catch (error) {
    return error;
  }
};

describe('records', () => {
  test.each(ALL_RECORDS)('%s reads back from its own text', (record) => {
    const { type, rdata } = one(record);
    expect(toHex(one(`TYPE${type} ${formatRdata(type, rdata)}`).rdata)).toBe(toHex(rdata));
  });

  test.each([
    ['LOC 42 21 54 N 71 06 18 W -24m 30m', '42 21 54.000 N 71 6 18.000 W -24.00m 30m 10000m 10m'],
    ['APL !1:192.168.38.0/28', '!1:192.168.38.0/28'],
    ['EUI48 0-0-5E-0-53-2A', '00-00-5e-00-53-2a'],
    ['NID 1 14:4fff:ff20:ee64', '1 0014:4fff:ff20:ee64'],
    ['IPSECKEY 10 1 0 192.0.2.1', '10 1 0 192.0.2.1'],
    ['DSYNC CDS 1 53 a.', 'CDS NOTIFY 53 a.'],
    ['RRSIG A 13 1 1 20361231235958 86401 1 a. AA==', 'A 13 1 1 20361231235958 19700102000001 1 a. AA=='],
    ['IPN 18446744073709551615', '18446744073709551615'],
    ['NSEC b. nsap-ptr TYPE263 dlv', 'b. NSAP-PTR CLA DLV'],
  ])('%s is shown as %s', (record, text) => {
    const { type, rdata } = one(record);
    expect(formatRdata(type, rdata)).toBe(text);
  });

  test.each([
    ['a LOC of another version', TYPE.LOC, '01121613800000008000000000989680'],
    ['an APL with a trailing zero', TYPE.APL, '00011802C000'],
    ['a bitmap with a trailing zero', TYPE.NSEC, '0000024000'],
    ['mandatory keys out of order', TYPE.SVCB, '0001000000000400030001'],
    ['an empty ALPN id', TYPE.SVCB, '0001000001000100'],
    ['an address that is too long', TYPE.A, '0102030405'],
  ])('%s gets the generic form', (_, type, hex) => {
    expect(formatRdata(type, fromHex(hex))).toBe(`\\# ${hex.length / 2} ${hex}`);
  });

  test.each([
    ['A6 64 ::1 B.', '400000000000000001016200'],
    ['A6 128 B.', '80016200'],
    ['A6 0 ::141:4200', '0000000000000000000000000001414200'],
    ['LP 1 B.', '0001014200'],
    ['NSEC B. A', '014200000140'],
  ])('%s is signed as %s', (record, hex) => {
    const { type, rdata } = one(record);
    expect(toHex(canonicalRdata(type, rdata))).toBe(hex);
  });
});

describe('files', () => {
  const ZONE = '$ORIGIN a.\n$TTL 1h\n@ TXT ( "café" ; x\n two )\n\n  60 IN A 192.0.2.1\nb in 1m30s mx 1 @\n';
  const RECORDS = ['a. 3600 IN TXT "caf\\195\\169" "two"', 'a. 60 IN A 192.0.2.1', 'b.a. 90 IN MX 1 a.'];

  test.each([
    ['a string', ZONE],
    ['UTF-8', Buffer.from(ZONE)],
    ['UTF-8 with a BOM and CRLF', Buffer.from(`\uFEFF${ZONE.replaceAll('\n', '\r\n')}`)],
    ['UTF-16LE', Buffer.from(`\uFEFF${ZONE}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(ZONE, 'utf16le').swap16()],
    ['a Latin-1 comment', Buffer.concat([Buffer.from('; caf\xe9\n', 'latin1'), Buffer.from(ZONE)])],
  ])('%s gives the same records', (_, input) => {
    expect(lines(input)).toEqual(RECORDS);
  });

  test('a legacy code page in a record is read byte for byte, as a signer reads it', () => {
    expect(lines(Buffer.from('a. 1 TXT caf\xe9', 'latin1'))).toEqual(['a. 1 IN TXT "caf\\233"']);
  });

  test('a record has the line that it starts on', () => {
    expect([...parseZone(ZONE)].map(({ line }) => line)).toEqual([3, 6, 7]);
  });

  test('the first SOA gives the origin and, failing $TTL, the TTL', () => {
    expect(lines('a. SOA ns admin 1 2 3 4 5\nb 9 NS c\nd NS c').slice(1)).toEqual([
      'b.a. 9 IN NS c.a.',
      'd.a. 5 IN NS c.a.',
    ]);
  });

  test('a relative name follows each new origin', () => {
    expect(lines('b 1 NS b\n$ORIGIN c\nb NS b', { origin: Name.fromText('a') })).toEqual([
      'b.a. 1 IN NS b.a.',
      'b.c.a. 1 IN NS b.c.a.',
    ]);
  });

  test('a record of endless text is refused before it is parsed', () => {
    expect(failure(`a. 1 TXT ( ${'a '.repeat(2 << 20)})`).message).toContain('too long');
  });

  test('records keep their bytes while many more are read', () => {
    const texts = Array.from({ length: 2000 }, (_, i) => `a. 1 IN TXT "${String(i).repeat(i % 60)}"`);
    expect(lines(texts.join('\n'))).toEqual(texts);
  });

  test.each([
    ['a. 1 A 192.0.2', '"192.0.2" is not an IPv4 address'],
    ['a. 1 TXT "open', 'not closed on its line'],
    ['a. 1 TXT ( a\nb', 'never closed'],
    ['a. 1 TXT a )', 'has no "("'],
    ['a. 1 TXT a\\', 'ends in a backslash'],
    ['a. 1 TXT \\256', 'bad escape'],
    ['a. 1 MX 65536 b.', 'not a number up to 65535'],
    ['a. 1 MX 1', 'ends where a name should be'],
    ['a. 1 NS b. c.', 'one field too many'],
    ['a. 1 IN IN A 192.0.2.1', '"IN" is not a record type'],
    ['a. 1 Bië', '"Bië" is not a record type'],
    ['a. 1 IN\u00a0A 192.0.2.1', 'no-break space'],
    ['a. 1 IN', 'has no type'],
    ['a 1 NS b.', 'no $ORIGIN'],
    ['a. NS b.', 'has no TTL'],
    ['a. 1 A \\# 4 0102', 'has 4 bytes, but has 2'],
    ['a. 1 LOC 90 1 N 0 E 0', 'over 90 degrees'],
    ['a. 1 SVCB 1 . alpn=a,,b', 'malformed'],
    ['a. 1 RRSIG A 13 1 1 20260230000000 1 1 a. AA==', 'is not a time'],
    [`a. 1 TXT ${'x'.repeat(256)}`, 'over 255'],
    ['$INCLUDE other', 'not allowed here'],
    ['$GENERATE 1-9 a$. 1 A 192.0.2.$', 'not allowed here'],
    ['$ORIGN a.', 'not a directive'],
  ])('%s is refused with its line', (text, cause) => {
    const error = failure(`; first\n${text}`, { file: 'f' });
    expect(error).toMatchObject({ code: 'bad-zone', file: 'f', line: 2, message: expect.stringMatching(/^f:2: /) });
    expect(error.message).toContain(cause);
  });
});

describe('$INCLUDE and $GENERATE', () => {
  const options = (files) => ({ file: 'main', ttl: 1, include: (file) => ({ file, content: files[file] }) });

  test('an included record has its own file and line', () => {
    const records = [...parseZone('$INCLUDE part b.\nc. TXT z', options({ part: '\n\n@ TXT y' }))];
    expect(records.map(({ name, file, line }) => `${name} ${file}:${line}`)).toEqual(['b. part:3', 'c. main:2']);
  });

  test('a mistake names the included file', () => {
    expect(failure('$INCLUDE part', options({ part: '\na. A x' })).message).toBe('part:2: "x" is not an IPv4 address');
  });

  test('a file that includes itself is refused', () => {
    expect(failure('$INCLUDE loop', options({ loop: '$INCLUDE loop' })).message).toContain('over 16 deep');
  });

  test('files that multiply one another are refused', () => {
    const files = Array.from({ length: 9 }, (_, i) => (i < 8 ? `$INCLUDE ${i + 1}\n`.repeat(20) : ''));
    expect(failure('$INCLUDE 0', options(files)).message).toContain('10,000 files');
  });

  test('the limit on $GENERATE is for the whole zone', () => {
    const text = '$GENERATE 1-2 a$. TXT a\n$GENERATE 1-262143 b$. TXT a';
    expect(failure(text, options({}))).toMatchObject({ line: 2, message: expect.stringContaining('262,144') });
  });

  test.each(['9-1 a$. A 192.0.2.$', '1-9/0 a$. A 192.0.2.$', '1-9 a$.', '1-2 a$\u007bx}. TXT a'])(
    '$GENERATE %s is refused',
    (rest) => expect(failure(`$GENERATE ${rest}`, options({}))).toMatchObject({ code: 'bad-zone', line: 1 }),
  );
});

test('a Windows DNS export is read without its ages and WINS settings', () => {
  const text = `@ IN SOA dc hostmaster ( 1 900 600 86400 3600 ) ; default TTL\r
@ 0 WINS LOCAL L2 C900 ( 192.0.2.100 )\r
\t[AGE:3730000]\t600\tA\t192.0.2.1\r
desk [AGE:3730001] 1200 A 192.0.2.7\r
@ 0 WINSR L2 C900 ( corp.test. )\r
wins A 192.0.2.8\r
`;
  expect([...parseZone(text, { origin: Name.fromText('z.test.') })].slice(1).map(formatRecord)).toEqual([
    'z.test. 600 IN A 192.0.2.1',
    'desk.z.test. 1200 IN A 192.0.2.7',
    'wins.z.test. 3600 IN A 192.0.2.8',
  ]);
});

test.each([
  ['tls-supported-groups=29,23', '00090004001d0017'],
  ['mandatory=tls-supported-groups tls-supported-groups=29', '00000002000900090002001d'],
  ['docpath', '000a0000'],
  ['docpath=n,s', '000a0004016e0173'],
  ['pvd', '000b0000'],
  ['oots="do53:100,dot:10"', '000c000b04646f35336403646f740a'],
])('the service parameter %s is read, and written so that it reads back', (text, hex) => {
  const [record] = parseZone(`a. 1 SVCB 1 . ${text}`);
  expect(Buffer.from(record.rdata).toString('hex')).toBe(`000100${hex}`);
  expect([...parseZone(formatRecord(record))][0].rdata).toEqual(record.rdata);
});

test.each(['tls-supported-groups=x25519', 'tls-supported-groups', 'oots=dot', 'oots=dot:101'])(
  '%s is refused',
  (text) => {
    expect(() => [...parseZone(`a. 1 SVCB 1 . ${text}`)]).toThrow('unknown, malformed or repeated');
  },
);
