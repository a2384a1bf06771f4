import { expect, test } from 'vitest';
import { decodeFields } from '../../src/dns/fields.js';
import { chain, check, key } from '../proof/world.js';
import { records, signed } from '../support/signer.js';

const fields = (text) => {
  const [{ type, rdata }] = records(`t.z. ${text}`);
  return decodeFields(type, rdata);
};

test.each([
  ['A 192.0.2.1', { address: '192.0.2.1' }],
  ['AAAA 2001:db8:0:0::1', { address: '2001:db8::1' }],
  ['MX 10 mail.z.', { preference: 10, exchange: 'mail.z.' }],
  ['SRV 1 2 5222 chat.z.', { priority: 1, weight: 2, port: 5222, target: 'chat.z.' }],
  ['CAA 128 issue "ca.example; a=b"', { flags: 128, tag: 'issue', value: 'ca.example; a=b' }],
  ['TLSA 3 1 1 ABCD', { usage: 3, selector: 1, matchingType: 1, data: 'abcd' }],
  ['SSHFP 4 2 ABCD', { algorithm: 4, fingerprintType: 2, fingerprint: 'abcd' }],
  ['DS 7 13 99 ABCD', { keyTag: 7, algorithm: 13, digestType: 99, digest: 'abcd' }],
  ['DNSKEY 257 3 15 q80=', { flags: 257, protocol: 3, algorithm: 15, publicKey: 'q80=' }],
  [
    'SOA ns.z. a\\.b.z. 4294967295 1h 2 3 4',
    { mname: 'ns.z.', rname: 'a\\.b.z.', serial: 4294967295, refresh: 3600, retry: 2, expire: 3, minimum: 4 },
  ],
  ...['NS', 'CNAME', 'DNAME', 'PTR'].map((type) => [`${type} to.z.`, { target: 'to.z.' }]),
  ['TXT "v=spf1 " "-all"', { text: 'v=spf1 -all' }],
  ['TXT "say \\"caf\\195" "\\169\\""', { text: 'say "café"' }],
  ['TXT "\\255\\000"', { text: '\xff\0' }],
  ['SVCB 0 to.z.', { priority: 0, target: 'to.z.', params: {} }],
  [
    'HTTPS 1 . mandatory=port alpn=h2,h3 no-default-alpn port=8443 ipv4hint=192.0.2.1 ech=q80= ipv6hint=::1 key999=ab',
    {
      priority: 1,
      target: '.',
      params: {
        mandatory: ['port'],
        alpn: ['h2', 'h3'],
        'no-default-alpn': true,
        port: 8443,
        ipv4hint: ['192.0.2.1'],
        ech: 'q80=',
        ipv6hint: ['::1'],
        key999: '6162',
      },
    },
  ],
  ['TYPE999 \\# 1 00', {}],
])('%s', (text, expected) => {
  expect(fields(text)).toEqual(expected);
});

test.each([
  ['a short address', 1, '010203'],
  ['a long address', 1, '0102030405'],
  ['a string that runs past the end', 16, '05ab'],
  ['a repeated parameter', 65, '000100000300020001000300020002'],
  ['a port of three bytes', 65, '00010000030003000102'],
])('%s gives no fields', (_, type, hex) => {
  expect(decodeFields(type, Buffer.from(hex, 'hex'))).toEqual({});
});

test('a verdict’s records have their fields', () => {
  const { records: proven } = check([chain, signed('t.z. MX 5 mail.z.', key)], 't.z', 'MX');
  expect(proven.map((record) => record.fields)).toEqual([{ preference: 5, exchange: 'mail.z.' }]);
});
