import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseAnchors, verify, verifyAsync } from '../../src/index.js';
import { describeWith } from '../support/needs.js';
import { shared } from '../support/paths.js';
import { keyOf, makeKey, records, signed, toProof } from '../support/signer.js';
import { chainTo, check, key, outcome, root, rootKeys } from './world.js';

const quantumSafe = makeKey('z.', { algorithm: 18 });

test('a proof that ends at a DS for ML-DSA-44 is incomplete, and says to prove the name again', () => {
  const { status, reason } = check([rootKeys, signed([quantumSafe.ds()], root)], 't.z');
  expect([status, reason.code]).toEqual(['bogus', 'missing-dnskey']);
  expect(reason.message).toContain('prove the name again');
});

test('in a zone of two algorithms, a signature by either proves a set', () => {
  for (const [one, other] of [
    [key, quantumSafe],
    [quantumSafe, key],
  ]) {
    expect(outcome([chainTo(one, [one.ds(), other.ds()], [other]), signed('t.z. TXT hi', one)], 't.z')).toBe('secure');
  }
});

test('a key of the wrong size signs nothing', () => {
  const short = keyOf('z.', quantumSafe.record.rdata.subarray(0, -1), quantumSafe.sign);
  const { code, message } = check(chainTo(short), 'z', 'DNSKEY').reason;
  expect([code, message]).toEqual(['unusable-key', expect.stringContaining('1311 bytes where ML-DSA-44 takes 1312')]);
});

test('a signature with a malformed hint is a wrong signature', () => {
  const odd = { ...quantumSafe, sign: (data) => quantumSafe.sign(data).fill(0xff, -84) };
  expect(outcome([chainTo(quantumSafe), signed('t.z. TXT hi', odd)], 't.z')).toBe('bogus bad-signature');
});

describeWith(['shared'], 'zones that OpenSSL signed with ML-DSA-44', () => {
  const read = (file) => readFileSync(shared('cases/mldsa', file), 'utf8');

  test.each([
    ['pq.test', 'secure'],
    ['two.test', 'secure'],
    ['wrong.test', 'bogus'],
  ])('txt.%s is %s', async (zone, status) => {
    const proof = toProof(records(read('zones/test.zone')), records(read(`zones/${zone}.zone`)));
    const options = { name: `txt.${zone}`, anchors: parseAnchors(read('test.ds')), at: new Date('2027-01-01') };
    expect(verify(proof, options).status).toBe(status);
    expect(await verifyAsync(proof, options)).toEqual(verify(proof, options));
  });
});
