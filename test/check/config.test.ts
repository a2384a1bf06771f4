import { expect, test } from 'vitest';
import { parseCheckConfig, parseNameList } from '../../dist/check/index.js';

// Every release must read this text to this value.
const VERSION_1 = `// comment
{ "version": 1, "minValidity": "2d", "strict": true, "ignore": ["nsec3-salt"], "network": "signet",
  "names": [
    "a.test", /* comment */
    { "name": "b.test", "type": "A", "records": ["192.0.2.1"], "wallet": ["a:b:c"], "dnslink": "/ipns/k" },
    { "name": "c.test", "absent": true },
    { "name": "é@d.test", "bip353": "bitcoin:x" },
  ],
}`;

test.each([
  ['a string', VERSION_1],
  ['UTF-8 with a BOM and CRLF', Buffer.from(`\uFEFF${VERSION_1.replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\uFEFF${VERSION_1}`, 'utf16le')],
  ['text with no version', VERSION_1.replace('"version": 1,', '')],
])('version 1 is read from %s', (_, input) => {
  expect(parseCheckConfig(input)).toEqual({
    minValidity: 172_800,
    strict: true,
    ignore: ['nsec3-salt'],
    network: 'signet',
    names: [
      { name: 'a.test', line: 4 },
      { name: 'b.test', type: 'A', records: ['192.0.2.1'], wallet: ['a:b:c'], dnslink: '/ipns/k', line: 5 },
      { name: 'c.test', absent: true, line: 6 },
      { name: 'é@d.test', bip353: 'bitcoin:x', line: 7 },
    ],
  });
});

const entry = (text) => `{ "names": [{ "name": "a.test",\n${text} }] }`;

test.each(
  [
    ['\n', 'not JSON: value expected at the end'],
    ['{ "names": ["a"\n"b"] }', 'not JSON: comma expected'],
    ['{\n“names”: [] }', 'not JSON'],
    ['\n[]', 'the config: it must be an object'],
    ['\n{}', 'the config: it needs a list of "names"'],
    ['{\n"names": [] }', 'names: it must be a list of one or more'],
    [`{\n"names": [${'"a",'.repeat(10_001)}] }`, 'names: it is over the limit of 10000 names'],
    ['{\n"version": 2, "future": 1 }', 'version: this release reads version 1; upgrade'],
    ['{ "names": ["a"],\n"stricter": true }', 'stricter: there is no such key'],
    ['{ "names": ["a"],\n"__proto__": {} }', '__proto__: there is no such key'],
    ['{ "names": ["a"],\n"names": ["b"] }', 'the key "names" is given twice'],
    ['{ "names": ["a"],\n"minValidity": "a week" }', 'minValidity: "a week" is not a duration'],
    ['{ "names": ["a"],\n"ignore": ["unsigned"] }', 'ignore[0]: "unsigned" is not a warning'],
    ['{ "names": ["a"],\n"network": "main" }', 'network: it must be one of mainnet'],
    ['{ "names": ["a",\n"https://b/"] }', 'names[1]: "https://b/" is not a domain name'],
    ['{ "names": [\n{ "type": "A" }] }', 'names[0]: it needs a "name"'],
    [`\n${'['.repeat(100_000)}`, 'nested over 16 deep'],
    [entry('"record": []'), 'names[0].record: there is no such key'],
    [entry('"type": "AAA"'), 'names[0].type: "AAA" is not a record type'],
    [entry('"records": ["a"]'), 'names[0].records: it needs a "type"'],
    [entry('"type": "A", "records": "192.0.2.1"'), 'names[0].records: it must be a list of strings'],
    [entry('"type": "A", "records": ["192.0.2"]'), 'names[0].records[0]: "192.0.2" is not an IPv4 address'],
    [entry('"type": "A", "records": ["192.0.2.1\\n192.0.2.2"]'), 'names[0].records[0]: it holds several lines'],
    [entry('"absent": "yes"'), 'names[0].absent: it must be true or false'],
    [entry('"absent": true, "wallet": []'), 'names[0].wallet: it cannot go with "absent"'],
    [entry('"bip353": "bitcoin:x"'), 'names[0].bip353: it needs a name of the form user@domain'],
    [entry('"wallet": ["caip10:a:b:c"]'), 'names[0].wallet[0]: "caip10:a:b:c" is not namespace'],
    [entry('"minValidity": "soon"'), 'names[0].minValidity: "soon" is not a duration'],
    [entry('"ignore": ["bad-signature"]'), 'names[0].ignore[0]: "bad-signature" is not a warning'],
    [entry('"unsigned": true, "absent": true'), 'names[0].absent: it cannot go with "unsigned"'],
    ['{ "names": [{ "name": "a@b.test",\n"unsigned": true }] }', 'names[0].unsigned: BIP 353 requires DNSSEC'],
    ['{ "names": [{ "name": "a@b.test",\n"bip353": "lno1" }] }', 'or be one offer or address'],
    [entry('"dnslink": null'), 'names[0].dnslink: it must be a string'],
  ].map(([text, cause]) => [cause, text]),
)('a mistake names its line: %s', (cause, text) => {
  const error = { kind: 'input', code: 'bad-config', file: 'c', line: 2, message: expect.stringContaining(cause) };
  expect(() => parseCheckConfig(text, { file: 'c' })).toThrow(expect.objectContaining(error));
});

const LIST = '# the fleet\n\n  a.test.  # ours\nb.test\tMX\né@d.test';

test.each([
  ['a string', LIST],
  ['UTF-8 with a BOM and CRLF', Buffer.from(`\uFEFF${LIST.replaceAll('\n', '\r\n')}`)],
  ['UTF-16 with CR', Buffer.from(`\uFEFF${LIST.replaceAll('\n', '\r')}`, 'utf16le')],
])('a list of names is read from %s', (_, input) => {
  expect(parseNameList(input)).toEqual([
    { name: 'a.test.', line: 3 },
    { name: 'b.test', type: 'MX', line: 4 },
    { name: 'é@d.test', line: 5 },
  ]);
});

test.each([
  ['c:1: the list holds no names', '# nothing\n'],
  ['c:2: "https://b/" is not a domain name', 'a\nhttps://b/'],
  ['c:1: "b.test" is not a record type', 'a.test b.test'],
  ['c:1: a line must hold one name', 'a.test,b.test'],
  ['c:1: this is JSON', '{ "names": [] }'],
  ['c:10001: the list is over the limit', 'a\n'.repeat(10_001)],
])('a list of names is refused: %s', (message, text) => {
  expect(() => parseNameList(text, { file: 'c' })).toThrow(message);
});
