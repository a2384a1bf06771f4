import { expect, test } from 'vitest';
import { records, signed } from '../support/signer.js';
import { chain, check, key, outcome, renamed } from './world.js';

const sets = (...texts) => [chain, texts.map((text) => signed(text, key))];
const hops = (count) => [...Array(count).keys()].map((i) => `h${i}.z. CNAME h${i + 1}.z.`);

test('aliases are listed in order, and the records stand at their end', () => {
  const verdict = check(sets('a.z. CNAME x.old.z.', 'old.z. DNAME new.z.', 'x.new.z. TXT hi'), 'a.z');
  expect(verdict.aliases).toEqual([
    { name: 'a.z.', type: 'CNAME', target: 'x.old.z.' },
    { name: 'x.old.z.', type: 'DNAME', target: 'x.new.z.' },
  ]);
  expect(verdict).toMatchObject({ name: 'a.z.', records: [{ name: 'x.new.z.', data: '"hi"' }] });
});

test('16 hops are followed, and 17 are not', () => {
  expect(outcome(sets(...hops(16), 'h16.z. TXT hi'), 'h0.z')).toBe('secure');
  expect(check(sets(...hops(17), 'h17.z. TXT hi'), 'h0.z').reason.message).toMatch(/limit of 16 alias hops/);
});

test('a DNAME hides what is below it, and not its own name', () => {
  const proof = sets('d.z. DNAME e.z.', 'd.z. TXT own', 'x.d.z. TXT hidden', 'x.e.z. TXT moved');
  expect(check(proof, 'x.d.z').records[0].data).toBe('"moved"');
  expect(check(proof, 'd.z').records[0].data).toBe('"own"');
});

test('a question for a DNAME below a DNAME is redirected', () => {
  expect(check(sets('d.z. DNAME e.z.', 'x.e.z. DNAME f.z.'), 'x.d.z', 'DNAME').records[0].data).toBe('f.z.');
});

test('a question for a CNAME is answered by it, or by the one that a DNAME implies', () => {
  expect(check(sets('a.z. CNAME b.z.'), 'a.z', 'CNAME')).toMatchObject({ aliases: [], records: [{ data: 'b.z.' }] });
  expect(check(sets('d.z. DNAME e.z.'), 'x.d.z', 'CNAME').records).toMatchObject([
    { name: 'x.d.z.', type: 'CNAME', data: 'x.e.z.' },
  ]);
});

test('a question for an NSEC is not redirected by the CNAME beside it', () => {
  expect(outcome(sets('a.z. CNAME b.z.', 'b.z. NSEC c.z. A'), 'a.z', 'NSEC')).toBe('bogus missing-answer');
});

test('the unsigned CNAME beside a DNAME is never followed, and is tolerated only if it agrees', () => {
  const proof = sets('d.z. DNAME e.z.', 'x.e.z. TXT good', 'evil.z. TXT bad');
  expect(check([proof, records('x.d.z. CNAME evil.z.')], 'x.d.z').records[0].data).toBe('"good"');
  expect(outcome([proof, records('x.d.z. CNAME evil.z.')])).toBe('bogus missing-signature');
  expect(outcome([proof, records('x.d.z. CNAME x.e.z.')])).toBe('secure');
});

test('a DNAME from a wildcard redirects nothing', () => {
  const dname = renamed(signed('*.z. DNAME e.z.', key), records('d.z. A 192.0.2.1')[0]);
  expect(outcome([sets('x.e.z. TXT hi'), dname], 'x.d.z')).toBe('bogus wrong-labels');
});

test.each([
  ['two targets', 'x.a.z. CNAME b.z.\nx.a.z. CNAME c.z.', 'bad-alias'],
  ['no name in it', 'x.a.z. CNAME \\# 1 05', 'bad-alias'],
  ['a result over 255 bytes', `a.z. DNAME ${`${'a'.repeat(62)}.`.repeat(4)}z.`, 'bad-alias'],
  ['a loop', 'x.a.z. CNAME x.a.z.', 'alias-loop'],
  ['endless growth', 'a.z. DNAME b.a.z.', 'limit-exceeded'],
])('an alias with %s is bogus', (_, text, code) => {
  expect(outcome(sets(text), 'x.a.z')).toBe(`bogus ${code}`);
});
