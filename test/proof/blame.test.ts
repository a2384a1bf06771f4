import { describe, expect, test } from 'vitest';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../src/dns/message.js';
import { setTypeOf } from '../../src/dns/record.js';
import { TYPE } from '../../src/dns/types.js';
import { parseAnchors, prove } from '../../src/index.js';
import { readWireProof } from '../../src/proof/wire.js';
import { sharedCases } from '../support/cases.js';
import { useVirtualClock } from '../support/clock.js';
import { describeWith } from '../support/needs.js';
import { records, toText } from '../support/signer.js';
import { anchors, failure, honest, madeUp, on, spy, without, world } from './resolvers.js';

const lookUp = (question, source, options) => {
  const [name, type] = question.split(' ');
  return prove(name, { type, source, anchors, ...options });
};
const soa = records('a.test. SOA ns.lan. admin.lan. 1 1 1 1 1');
const extended = (code, text, fields) => (reply) => {
  const options = Buffer.concat([Buffer.of(0, 10, 0, 1, 7, 0, 15, 0, 2 + text.length, 0, code), Buffer.from(text)]);
  return madeUp({ ...fields, edns: { ...reply.edns, options } })(reply);
};
const signatureOn = (type) => (record) => record.type === TYPE.RRSIG && setTypeOf(record) === type;

describe('a resolver at fault is not taken for a zone at fault', () => {
  const DNSSEC = [TYPE.RRSIG, TYPE.NSEC, TYPE.NSEC3];
  const own = parseAnchors(toText([world.keys['a.test.'].ds()]));

  test.each([
    ['strips signatures', without(DNSSEC), anchors],
    ['strips keys too', without([...DNSSEC, TYPE.DNSKEY, TYPE.DS]), anchors],
    ['strips signatures under a private anchor', without(DNSSEC), own],
    ['knows no EDNS', (reply) => ({ id: reply.id, flags: reply.flags, rcode: RCODE.FORMERR }), anchors],
    [
      'strips signatures and fails on keys',
      (reply, asked) => (/DNSKEY|DS/.test(asked) ? { ...reply, rcode: RCODE.NOTIMP } : without(DNSSEC)(reply)),
      anchors,
    ],
  ])('one that %s', async (_, change, trusted) => {
    for (const name of ['t.a.test', 'nope.a.test']) {
      await expect(prove(name, { source: spy(change), anchors: trusted })).rejects.toMatchObject(
        failure('dnssec-stripped', /Use a resolver that keeps them/),
      );
    }
  });

  test('one that fails a needed query, though not one that fails a guess', async () => {
    const failing = (on) =>
      spy((reply, asked) => (asked === on ? { ...reply, answers: [], rcode: RCODE.SERVFAIL } : reply));
    await expect(prove('t.a.test', { source: failing('test. DS'), anchors })).rejects.toMatchObject(
      failure('server-failure', /SERVFAIL for test\. DS/),
    );
    expect((await prove('t.kid.gap.b.test', { source: failing('gap.b.test. DS'), anchors })).verdict.status).toBe(
      'secure',
    );
  });

  test('one that floods its replies', async () => {
    const junk = Array.from({ length: 1500 }, (_, i) => records(`. TYPE${1000 + i} \\# 0`)[0]);
    const source = spy((reply) => ({ ...reply, answers: [...reply.answers, ...junk] }));
    await expect(prove('t.a.test', { source, anchors })).rejects.toMatchObject(
      failure('bad-reply', /limit of 4096 records/),
    );
  });

  test('one that answers another question', async () => {
    const source = spy((reply) => ({ ...reply, questions: [{ ...reply.questions[0], type: TYPE.A }] }));
    await expect(prove('t.a.test', { source, anchors })).rejects.toMatchObject(failure('bad-reply'));
  });
});

describe('a resolver that is shown to be at fault is a network failure', () => {
  const nxdomain = madeUp({ rcode: RCODE.NXDOMAIN });
  const address = (text) => madeUp({ answers: records(`h.a.test. ${text}`) });

  test.each([
    ['the null address', 'h.a.test A', on(/^h.* A$/, address('A 0.0.0.0')), /null address/],
    ['the null IPv6 address', 'h.a.test AAAA', on(/AAAA$/, address('AAAA ::')), /null address/],
    ['NXDOMAIN for a name', 't.a.test', on(/^t\./, nxdomain), /does not exist, with no SOA/],
    ['NXDOMAIN for a zone', 't.a.test', on(/a\.test\. /, nxdomain), /a\.test\. DS: it says that the name/],
    [
      "NXDOMAIN for an alias's target",
      'far.a.test',
      (reply, asked) =>
        /^x\./.test(asked) ? nxdomain(reply) : without(({ name }) => `${name}`.endsWith('w.deep.b.test.'))(reply),
      /x\.w\.deep/,
    ],
    ['NODATA', 't.a.test', on(/TXT$/, madeUp()), /no such records, with no SOA/],
    ['NODATA with an SOA of its own', 't.a.test', on(/^t.*TXT$/, madeUp({ authorities: soa })), /signed otherwise/],
    [
      'an extended error',
      'h.a.test A',
      on(/^h/, extended(15, 'ads\x1b', { answers: records('h.a.test. A 192.0.2.9') })),
      /says so \(Blocked: "ads\\u\{1b\}"\)/,
    ],
    [
      'rebind protection that leaves the signature',
      'h.a.test A',
      without([TYPE.A]),
      /signature of h\.a\.test\. A without/,
    ],
    ['no DS sets', 't.a.test', without((record) => setTypeOf(record) === TYPE.DS), /test\. DS/],
    ['no NSEC3 records', 'nope.test', without([TYPE.NSEC3]), /NSEC3 without the records/],
  ])('%s', async (_, question, change, message) => {
    const error = { ...failure('resolver-filters', message), suspect: 'the spy' };
    await expect(lookUp(question, spy(change))).rejects.toMatchObject(error);
  });

  test('a filter that clears RA, over all of a zone with its own anchor', async () => {
    const source = spy((reply) => ({ ...nxdomain(reply), flags: FLAG.QR | FLAG.AA }));
    const own = parseAnchors(toText([world.keys['a.test.'].ds()]));
    await expect(lookUp('t.a.test', source, { anchors: own })).rejects.toMatchObject({
      kind: 'network',
      suspect: 'the spy',
    });
  });

  test('SERVFAIL for the DS of a cut that is really unsigned', async () => {
    const source = spy((reply, asked) => {
      if (asked === 'u.test. DS') return madeUp({ rcode: RCODE.SERVFAIL })(reply);
      return reply;
    });
    await expect(lookUp('v.u.test', source)).rejects.toMatchObject(failure('server-failure', /u\.test\. DS/));
  });

  test('REFUSED, with its reason', async () => {
    const source = spy(on(/^t\./, extended(17, '', { rcode: RCODE.REFUSED })));
    await expect(lookUp('t.a.test', source)).rejects.toMatchObject({
      ...failure('server-failure', /the spy answered REFUSED for t\.a\.test\. TXT \(Filtered\)/),
      suspect: 'the spy',
    });
    expect(source.rounds).toHaveLength(1);
  });

  const unsignedDenials = (reply) => ({ ...reply, authorities: without([TYPE.RRSIG])(reply).authorities });
  test.each([
    ["denials' signatures", 'nope.a.test', unsignedDenials],
    ["the signature on an unsigned cut's denial", 'v.u.test', unsignedDenials],
    ['denials', 'nope.a.test', without((record) => setTypeOf(record) === TYPE.NSEC)],
    ['all signatures but those on keys', 't.a.test', on(/(TXT|SOA)$/, without([TYPE.RRSIG]))],
    ['keys', 't.a.test', on(/(DS|DNSKEY)$/, madeUp())],
    ["keys' signatures", 't.a.test', without(signatureOn(TYPE.DNSKEY))],
  ])('stripping of %s', async (_, question, change) => {
    await expect(lookUp(question, spy(change))).rejects.toMatchObject(failure('dnssec-stripped'));
  });
});

describe('what a broken zone would send too is bogus, and names the resolver', () => {
  const inside = (reply, asked) =>
    madeUp(asked.endsWith(' A') ? { answers: records('h.a.test. A 10.0.0.9') } : { authorities: soa })(reply);
  const CASES = [
    ['a local override', 'h.a.test A', on(/ A$/, inside), 'missing-signature'],
    ['split horizon', 'h.a.test A', on(/a\.test\. /, inside), 'missing-signature'],
    [
      'one address of two',
      'h.a.test A',
      without(({ type, rdata }) => type === TYPE.A && rdata[0] === 10),
      'bad-signature',
    ],
    ['no signature on a DS', 't.a.test', on(/^a\./, without(signatureOn(TYPE.DS))), 'missing-signature'],
    [
      'a DS over an unsigned zone',
      't.a.test',
      on(/^(t\.a|a.*KEY)/, (reply) => ({ ...without([TYPE.RRSIG, TYPE.DNSKEY, TYPE.NSEC])(reply), authorities: soa })),
      'missing-dnskey',
    ],
    [
      'no denial',
      'nope.a.test',
      on(
        /^nope/,
        without((record) => setTypeOf(record) === TYPE.NSEC),
      ),
      'missing-answer',
    ],
  ];

  test.each(CASES)('%s', async (_, question, change, code) => {
    const { verdict, proof } = await lookUp(question, spy(change));
    expect([verdict.status, proof]).toEqual(['bogus', undefined]);
    expect(verdict.reason).toMatchObject({
      code,
      suspect: 'the spy',
      message: expect.stringContaining('may be the spy'),
    });
  });

  test.each(CASES)("%s, from the zones' own servers, names none", async (_, question, change, code) => {
    const authoritative = spy((reply, asked) => ({ ...change(reply, asked), flags: FLAG.QR | FLAG.AA }));
    for (const source of [authoritative, { ...spy(change), firstHand: true }]) {
      const { reason } = (await lookUp(question, source)).verdict;
      expect([reason.code, reason.suspect]).toEqual([code, undefined]);
    }
  });

  test('even where the resolver says nothing about the root', async () => {
    useVirtualClock();
    const unsigned = on(/^t\..*TXT/, without([TYPE.RRSIG]));
    const source = spy((reply, asked) => (/^\. (SOA|TXT)/.test(asked) ? undefined : unsigned(reply, asked)));
    expect((await lookUp('t.a.test', source)).verdict.reason.suspect).toBe('the spy');
    expect([...source.open]).toEqual([]);
  });
});

test('a signed null address is an answer, and an expired zone is its own fault', async () => {
  expect((await lookUp('null.a.test A', spy())).verdict.status).toBe('secure');
  const { reason } = (await lookUp('t.old.test', spy())).verdict;
  expect(reason.message).toMatch(/have the zone signed again/);
  expect(reason.message).not.toMatch(/spy|clock/);
});

test.each([-400, 400])("a clock that is %d days off is named at the root's signature", async (days) => {
  const { reason } = (await lookUp('t.a.test', honest, { at: new Date(Date.now() + days * 864e5) })).verdict;
  expect(reason).toMatchObject({ name: '.', message: expect.stringContaining('check the clock') });
  expect(reason.message).not.toContain('signed again');
});

describeWith(['shared'], "under IANA's root", () => {
  test("a made-up top-level name is the resolver's own", async () => {
    const { bytes, at } = sharedCases().find(({ id }) => id === 'bip353-simple');
    const known = [...readWireProof(bytes).records, ...records('nas.lan. A 192.168.1.9')];
    const router = {
      async query(message) {
        const query = decodeMessage(message);
        const [{ name, type }] = query.questions;
        const answers = known.filter((record) => record.name.equals(name) && setTypeOf(record) === type);
        return encodeMessage({ ...query, flags: FLAG.QR, answers, authorities: name.labelCount > 0 ? soa : [] });
      },
    };
    const source = spy(undefined, () => router);
    await expect(prove('nas.lan', { type: 'A', source, at: new Date(at) })).rejects.toMatchObject(
      failure('resolver-filters', /lan\. DS: its answer is unsigned/),
    );
  });
});
