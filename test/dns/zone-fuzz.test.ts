import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toHex } from '../../src/base/bytes.ts';
import { Name } from '../../src/dns/name.ts';
import { canonicalRdata } from '../../src/dns/record.ts';
import { formatRecord } from '../../src/dns/text/format.ts';
import { parseZone } from '../../src/dns/text/zone.ts';
import { TYPE } from '../../src/dns/types.ts';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../support/fuzz.js';
import { ALL_RECORDS } from '../support/record-samples.js';

const TEXTS = [
  ...ALL_RECORDS.map((record) => `a 1 ${record}\n`),
  '$ORIGIN b.\n$TTL 1h\n@ IN SOA a b ( 1 2 ; c\n 3 4 5 )\n NSEC3 1 1 0 C0FFEE 0123456789ABCDEF A RRSIG\n',
  'a 1 RRSIG A 13 1 1 20360101000000 20260101000000 1 a. AAAA\n',
  '$GENERATE 1-3 a$\u007b1,2,n} 1 MX "$ b$"\n$INCLUDE x a\n',
];
const options = { origin: Name.ROOT, include: (file) => ({ file, content: '@ 1 TXT a' }) };
const RECORDS = TEXTS.flatMap((text) => [...parseZone(text, options)]);

function expectRoundTrip(record) {
  const text = formatRecord(record);
  const [again] = parseZone(text);
  expect(text).toMatch(/^[ -~]+$/);
  expect([again.name.key, again.type, toHex(again.rdata)]).toEqual([record.name.key, record.type, toHex(record.rdata)]);
  expect(canonicalRdata(record.type, record.rdata)).toHaveLength(record.rdata.length);
}

test('damaged text is refused, or gives records that read back', { timeout: FUZZ_TIMEOUT }, () => {
  const property = fc.property(mutated(TEXTS), (bytes) => {
    for (const record of tolerant(() => [...parseZone(bytes, options)]) ?? []) expectRoundTrip(record);
  });
  fuzz(property, 3000);
});

test('any bytes of any type are shown as text that reads back', { timeout: FUZZ_TIMEOUT }, () => {
  const damaged = RECORDS.filter(({ rdata }) => rdata.length > 0).map(({ type, rdata }) =>
    fc.tuple(fc.constant(type), mutated([rdata])),
  );
  const random = fc.tuple(fc.constantFrom(...Object.values(TYPE)), fc.uint8Array({ maxLength: 24 }));
  const property = fc.property(fc.oneof(fc.oneof(...damaged), random), ([type, rdata]) =>
    expectRoundTrip({ name: Name.ROOT, type, class: 1, ttl: 0, rdata }),
  );
  fuzz(property, 5000);
});
