import { describe, expect, test } from 'vitest';
import { RCODE } from '../../../src/dns/message.js';
import { TYPE, typeName } from '../../../src/dns/types.js';
import { parseQuestion, toRequest } from '../../../src/proof/request.js';
import { brokenStep, validateReply } from '../../../src/proof/validating/reply.js';
import { makeKey, records, rrsig, signed } from '../../support/signer.js';
import { anchors, chain, chainTo, key } from '../world.js';

const { NOERROR, NXDOMAIN, SERVFAIL, YXDOMAIN } = RCODE;
const SOA = 'z. 900 SOA ns.z. admin.z. 1 2 3 4 300';
const soa = signed(SOA, key);
const txt = signed('t.z. TXT hi', key);
const apexNsec = signed('z. 900 NSEC t.z. SOA NS RRSIG NSEC DNSKEY', key);
const txtNsec = signed('t.z. NSEC u.z. TXT RRSIG NSEC', key);
const cut = signed('u.z. NSEC z. NS RRSIG NSEC', key);

function validate(asked, { rcode = NOERROR, answers = [], authorities = [], support = [chain, cut], ...options }) {
  const [name, type] = asked.split(' ');
  const question = { name: parseQuestion(name).name, type: TYPE[type] };
  const claims = { rcode, answers: answers.flat(), authorities: authorities.flat() };
  const trust = toRequest(question, { anchors });
  const reply = validateReply(question, claims, support.flat(2), { ...trust, ...options });
  const show = (list) => list.map((record) => `${record.name} ${typeName(record.type)}`);
  const code = brokenStep(reply)?.outcome.cause.code;
  return { ...reply, code, answer: show(reply.answers), authority: show(reply.authorities) };
}
const ttls = (list) => [...new Set(list.map(({ ttl }) => ttl))];
const withTtl = (list, ttl) => list.map((record) => ({ ...record, ttl }));

describe('an answer', () => {
  test('keeps its signature, and loses the records that do not belong', () => {
    const junk = records('other.z. TXT junk\nt.z. A 192.0.2.1\nz. DS 1 13 2 00\nz. NS evil.');
    const reply = validate('t.z. TXT', { answers: [txt, junk, txt], authorities: [junk, soa] });
    expect(reply).toMatchObject({
      status: 'secure',
      rcode: NOERROR,
      answer: ['t.z. TXT', 't.z. RRSIG'],
      authority: [],
    });
  });

  test('is bogus with a record added, or under an rcode that denies it', () => {
    const added = validate('t.z. TXT', { answers: [txt, records('t.z. TXT more')] });
    expect(added).toMatchObject({ status: 'bogus', rcode: SERVFAIL, code: 'bad-signature', answer: [] });
    expect(validate('t.z. TXT', { answers: [txt], rcode: NXDOMAIN }).code).toBe('denial-contradicted');
  });

  test.each([
    [100, 100],
    [80_000, 3600],
    [2 ** 31, 0],
  ])('sent with a TTL of %d and signed for an hour has %d', (sent, ttl) => {
    expect(ttls(validate('t.z. TXT', { answers: [withTtl(txt, sent)] }).answers)).toEqual([ttl]);
  });

  test('lasts no longer than its signature', () => {
    const now = Math.floor(Date.now() / 1000);
    const answers = [signed('t.z. TXT hi', key, { expiration: now + 7 })];
    expect(ttls(validate('t.z. TXT', { answers, now }).answers)).toEqual([7]);
  });

  test('to ANY holds only if every set does, and no name with data can deny it', () => {
    const mx = signed('t.z. MX 1 z.', key);
    expect(validate('t.z. ANY', { answers: [txt, mx] })).toMatchObject({ status: 'secure', answers: { length: 4 } });
    expect(validate('t.z. ANY', { answers: [txt, mx.slice(0, 1)] }).code).toBe('missing-signature');
    expect(validate('t.z. ANY', { authorities: [soa, txtNsec] }).code).toBe('denial-contradicted');
  });

  test('to RRSIG is passed on unproven, and its denial is validated', () => {
    expect(validate('t.z. RRSIG', { answers: [txt] })).toMatchObject({ status: 'insecure', answer: ['t.z. RRSIG'] });
    expect(validate('t.z. RRSIG', { rcode: NXDOMAIN, authorities: [soa] }).status).toBe('bogus');
  });
});

describe('a denial', () => {
  test("keeps its SOA and its NSEC, for the SOA's last field", () => {
    const reply = validate('a.z. TXT', { rcode: NXDOMAIN, authorities: [soa, apexNsec, txtNsec] });
    expect(reply).toMatchObject({ status: 'secure', rcode: NXDOMAIN });
    expect(reply.authority).toEqual(['z. NSEC', 'z. RRSIG', 'z. SOA', 'z. RRSIG']);
    expect(ttls(reply.authorities)).toEqual([300]);
  });

  test('is bogus where its SOA is, or its rcode, or where only another reply has its NSEC', () => {
    const denial = { rcode: NXDOMAIN, authorities: [soa, apexNsec] };
    expect(validate('a.z. TXT', { ...denial, authorities: [records(SOA), apexNsec] }).code).toBe('missing-signature');
    expect(validate('a.z. TXT', { ...denial, rcode: NOERROR }).code).toBe('denial-contradicted');
    expect(validate('a.z. TXT', { ...denial, authorities: [soa], support: [chain, apexNsec] }).status).toBe('bogus');
  });

  test('of a type never becomes one of the name', () => {
    const reply = validate('t.z. MX', { rcode: NXDOMAIN, authorities: [soa, txtNsec] });
    expect(reply).toMatchObject({ status: 'secure', rcode: NOERROR });
  });

  test('that is compact is told apart', () => {
    const authorities = [soa, signed('a.z. NSEC \\000.a.z. RRSIG NSEC TYPE128', key)];
    expect(validate('a.z. TXT', { authorities })).toMatchObject({ rcode: NOERROR, isCompactDenial: true });
  });

  test.each([NOERROR, NXDOMAIN])('in an unsigned zone keeps the rcode %d and the SOA', (rcode) => {
    const reply = validate('a.u.z. TXT', { rcode, authorities: [records(`u.${SOA}`)] });
    expect(reply).toMatchObject({ status: 'insecure', rcode, authority: ['u.z. SOA'] });
  });

  test("in an unsigned zone cannot pass off a signed zone's SOA or NSEC", () => {
    const forged = [records(SOA), records('t.z. NSEC z. A'), txtNsec.slice(1)];
    expect(validate('a.u.z. TXT', { rcode: NXDOMAIN, authorities: forged }).authority).toEqual([]);
  });
});

describe('aliases', () => {
  const back = records('back.u.z. CNAME t.z.');

  test('are judged after an unsigned one too', () => {
    expect(validate('back.u.z. TXT', { answers: [back, txt] })).toMatchObject({
      status: 'insecure',
      answer: ['back.u.z. CNAME', 't.z. TXT', 't.z. RRSIG'],
    });
    expect(validate('back.u.z. TXT', { answers: [back, records('t.z. TXT planted')] }).code).toBe('missing-signature');
    expect(validate('back.u.z. TXT', { answers: [back], authorities: [soa], rcode: NXDOMAIN }).status).toBe('bogus');
  });

  test('leave the question open where the reply, or its scope, ends', () => {
    expect(String(validate('back.u.z. TXT', { answers: [back] }).next.name)).toBe('t.z.');
    const reply = validate('back.u.z. TXT', { answers: [back, txt], isInScope: () => false });
    expect(reply).toMatchObject({ answer: ['back.u.z. CNAME'], next: { type: TYPE.TXT } });
  });

  test('from an exempt name are validated again where they leave it', () => {
    const answers = [records('e.z. CNAME t.z.\nt.z. TXT planted')];
    const reply = validate('e.z. TXT', { answers, isExempt: (name) => String(name) === 'e.z.' });
    expect(String(brokenStep(reply).question.name)).toBe('t.z.');
  });

  test('from a DNAME are made afresh, and YXDOMAIN where too long', () => {
    const answers = [signed('d.z. DNAME z.', key), records('t.d.z. CNAME evil.'), txt];
    const reply = validate('t.d.z. TXT', { answers });
    expect(reply.answer).toEqual(['d.z. DNAME', 'd.z. RRSIG', 't.d.z. CNAME', 't.z. TXT', 't.z. RRSIG']);
    expect(reply.answers[2].rdata).toEqual(txt[0].name.wire);
    const long = `${'a'.repeat(63)}.`.repeat(2);
    const tooLong = validate(`${long}d.z. TXT`, { answers: [signed(`d.z. DNAME ${long}z.`, key)] });
    expect(tooLong).toMatchObject({ status: 'secure', rcode: YXDOMAIN });
  });

  test("do not follow an unsigned DNAME in a signed zone's name", () => {
    const reply = validate('t.u.z. TXT', { answers: [records('z. DNAME evil.\nt.u.z. TXT own')] });
    expect(reply.answer).toEqual(['t.u.z. TXT']);
  });

  test('that loop are bogus, signed or not', () => {
    const answers = [records('a.u.z. CNAME b.u.z.\nb.u.z. CNAME a.u.z.')];
    expect(validate('a.u.z. TXT', { answers }).code).toBe('alias-loop');
  });
});

describe('a small RSA key', () => {
  const rsa = (bits, flags) => makeKey('z.', { algorithm: 8, bits, flags });
  const [weakKsk, weakZsk, strongKsk, strongZsk] = [rsa(768, 257), rsa(768, 256), rsa(1024, 257), rsa(1024, 256)];
  const set = records('t.z. TXT hi');
  const statusOf = (support, ...signers) =>
    validate('t.z. TXT', { support: [support], answers: [set, signers.map((one) => rrsig(set, one))] }).status;

  test('makes a zone insecure where it leaves no choice', () => {
    expect(statusOf(chainTo(weakKsk), weakKsk)).toBe('insecure');
  });

  test('does not where the DS set names a strong key too, even one that was stripped', () => {
    const ds = [weakKsk.ds(), key.ds()];
    expect(statusOf(chainTo(weakKsk, ds, [key]), weakKsk)).toBe('bogus');
    expect(statusOf(chainTo(weakKsk, ds), weakKsk)).toBe('bogus');
  });

  test("does not where a strong key's signature may have been stripped", () => {
    const support = chainTo(strongKsk, undefined, [weakZsk]);
    expect(statusOf(support, weakZsk, strongKsk)).toBe('secure');
    expect(statusOf(support, weakZsk)).toBe('bogus');
  });

  test('does not where a strong key should have signed too', () => {
    const both = chainTo(strongKsk, undefined, [weakZsk, strongZsk]);
    expect(statusOf(both, weakZsk, strongZsk)).toBe('secure');
    expect(statusOf(both, weakZsk)).toBe('bogus');
    expect(statusOf(chainTo(key, undefined, [weakZsk]), weakZsk)).toBe('bogus');
  });
});
