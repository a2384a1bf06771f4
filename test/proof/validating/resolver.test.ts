import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { reverseName } from '../../../src/dns/address.js';
import { extendedErrors } from '../../../src/dns/extended-error.js';
import { decodeMessage, encodeMessage, FLAG, formatQuestion, RCODE, rcodeName } from '../../../src/dns/message.js';
import { Name } from '../../../src/dns/name.js';
import { formatRdata } from '../../../src/dns/text/format.js';
import { findType, TYPE, typeName } from '../../../src/dns/types.js';
import { combineSources, createProofBuilder, createValidatingResolver, DnsproofError } from '../../../src/index.js';
import { records } from '../../support/signer.js';
import { anchors, honest, madeUp, on, spy, without } from '../resolvers.js';

const open = (source = honest, options = {}) => createValidatingResolver(source, { anchors, ...options });
const asked = (source) => source.rounds.flat().map(({ questions }) => formatQuestion(questions[0]));

/** `flags` may hold DO, CD and AD. The summary is the rcode, AD, any extended error, and the data of the answer. */
async function ask(resolver, text, flags = 'DO', fields = {}) {
  const [name, type = 'TXT'] = text.split(' ');
  const bytes = await resolver.query(
    encodeMessage({
      id: 7,
      flags: FLAG.RD | (flags.includes('CD') ? FLAG.CD : 0) | (flags.includes('AD') ? FLAG.AD : 0),
      questions: [{ name: Name.fromText(name), type: findType(type), class: 1 }],
      edns: { udpPayloadSize: 1232, version: 0, dnssecOk: flags.includes('DO'), options: new Uint8Array() },
      ...fields,
    }),
  );
  const reply = decodeMessage(bytes);
  const [error] = extendedErrors(reply);
  const data = reply.answers.filter((one) => one.type !== TYPE.RRSIG).map((one) => formatRdata(one.type, one.rdata));
  const summary = [rcodeName(reply.rcode), reply.flags & FLAG.AD && 'AD', error && `EDE${error.code}`, ...data];
  const types = [...reply.answers, ...reply.authorities].map((one) => typeName(one.type)).join(' ');
  return { ...reply, bytes, error, types, summary: summary.filter(Boolean).join(' ') };
}
const summary = async (...rest) => (await ask(...rest)).summary;

const forge = (owner, text) => (reply) => ({
  ...reply,
  answers: reply.answers.map((one) => (String(one.name) === owner && one.type === TYPE.TXT ? records(text)[0] : one)),
});

function freezeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  return (seconds) => vi.setSystemTime(Date.now() + 1000 * seconds);
}

test.each([
  ['t.a.test', 'NOERROR AD "hi"'],
  ['far.a.test', 'NOERROR AD x.w.deep.b.test. "wild"'],
  ['nope.a.test', 'NXDOMAIN AD'],
  ['t.a.test MX', 'NOERROR AD'],
  ['u.test DS', 'NOERROR AD'],
  ['h.a.test ANY', /^NOERROR AD 10.0.0.1 192.0.2.1/],
  ['out.a.test', 'NOERROR t.u.test. v.u.test. "unproven"'],
  ['nope.u.test', 'NXDOMAIN'],
  ['v.u.test MX', 'NOERROR'],
  ['nope.costly.test', 'NXDOMAIN EDE27'],
  ['t.kid.gap.costly.test', 'NOERROR AD "hi"'],
  ['t.old.test', 'SERVFAIL EDE7'],
  ['loop.a.test', 'SERVFAIL EDE0'],
  ['a.test AXFR', 'REFUSED EDE21'],
  ['a.test NXNAME', 'FORMERR EDE21'],
])('%s is %s', async (question, expected) => {
  expect(await summary(open(), question)).toMatch(
    typeof expected === 'string' ? new RegExp(`^${expected}$`) : expected,
  );
});

test('one answer serves every kind of client, with the DNSSEC records and the AD that each asks for', async () => {
  const source = spy();
  const resolver = open(source);
  expect(await ask(resolver, 'NoPe.a.test', '', { edns: undefined })).toMatchObject({
    summary: 'NXDOMAIN',
    types: 'SOA',
  });
  expect(await ask(resolver, 'nope.a.test', 'AD')).toMatchObject({ summary: 'NXDOMAIN AD', types: 'SOA' });
  const full = await ask(resolver, 'NOPE.a.test', 'DO CD');
  expect(full.types).toMatch(/^(NSEC RRSIG )+SOA RRSIG$/);
  expect(full).toMatchObject({ id: 7, flags: FLAG.QR | FLAG.RD | FLAG.RA | FLAG.AD | FLAG.CD });
  expect(String(full.questions[0].name)).toBe('NOPE.a.test.');
  expect(full.bytes.length).toBeLessThan(encodeMessage(full).length);
  expect(asked(source).filter((one) => one.startsWith('nope'))).toHaveLength(1);
});

test("the upstream's AD is never believed", async () => {
  const source = spy((reply) => ({ ...reply, flags: reply.flags | FLAG.AD }));
  expect(await summary(open(source), 'v.u.test')).toBe('NOERROR "unproven"');
});

test('bogus data goes to the client that sets CD, and to no other', async () => {
  const resolver = open(spy(forge('t.a.test.', 't.a.test. TXT forged')));
  expect(await summary(resolver, 't.a.test', 'DO CD')).toBe('NOERROR "forged"');
  expect(await ask(resolver, 't.a.test')).toMatchObject({
    summary: 'SERVFAIL EDE6',
    error: { text: /does not match/ },
  });
  expect(await ask(resolver, 't.a.test', 'DO CD')).toMatchObject({ summary: 'NOERROR "forged"', types: 'TXT RRSIG' });
});

test('an alias that the upstream leaves open is followed, even round a loop', async () => {
  const oneStep = (reply) => ({
    ...reply,
    answers: reply.answers.filter(({ name }) => name.equals(reply.questions[0].name)),
  });
  const resolver = open(spy(oneStep));
  expect(await summary(resolver, 'out.a.test')).toBe('NOERROR t.u.test. v.u.test. "unproven"');
  const round = (reply, question) =>
    madeUp({ answers: records(`${question.split(' ')[0]} CNAME ${question[0] === 'x' ? 'y' : 'x'}.u.test.`) })(reply);
  expect(await summary(open(spy(on(/^[xy].u.test. TXT/, round))), 'x.u.test')).toBe('SERVFAIL EDE0');
});

test('a source whose denial has a bad SOA is passed over for one that does better', async () => {
  const stripped = () =>
    spy(
      on(
        /^nope/,
        without((one) => one.type === TYPE.RRSIG && one.rdata[1] === TYPE.SOA),
      ),
    );
  expect(await summary(open(stripped()), 'nope.a.test')).toBe('SERVFAIL EDE10');
  const both = combineSources([stripped(), honest].map((one) => createProofBuilder(one)));
  expect(await summary(open(both), 'nope.a.test')).toBe('NXDOMAIN AD');
});

test("an upstream's failure is SERVFAIL with the cause, and its NOTIMP for ANY stays that", async () => {
  const resolver = open(spy(madeUp({ rcode: RCODE.NOTIMP })));
  expect(await ask(resolver, 't.a.test')).toMatchObject({ summary: 'SERVFAIL EDE23', error: { text: /the spy/ } });
  expect(await summary(resolver, 't.a.test ANY')).toBe('NOTIMP EDE21');
});

describe('the cache', () => {
  test('counts TTLs down, and asks again when they end or the clock goes back', async () => {
    const pass = freezeClock();
    const source = spy();
    const resolver = open(source);
    const next = async (seconds) => {
      pass(seconds);
      const { answers } = await ask(resolver, 't.a.test');
      return [...answers.map(({ ttl }) => ttl), asked(source).filter((one) => one === 't.a.test. TXT').length];
    };
    expect([await next(0), await next(3599), await next(1), await next(-10)]).toEqual([
      [3600, 3600, 1],
      [1, 1, 1],
      [3600, 3600, 2],
      [3600, 3600, 3],
    ]);
  });

  test("keeps a zone's keys for their TTL, however often they are used", async () => {
    const pass = freezeClock();
    const source = spy();
    const resolver = open(source);
    const queriesFor = async (name) => {
      source.rounds.length = 0;
      expect(await summary(resolver, name)).toMatch(/ AD/);
      return asked(source);
    };
    await queriesFor('t.a.test');
    pass(3000);
    expect(await queriesFor('nope.a.test')).toEqual(['nope.a.test. TXT']);
    await queriesFor('nope.b.test');
    pass(601);
    expect(await queriesFor('other.b.test')).toContain('test. DNSKEY');
  });

  test('keeps a failure for a few seconds', async () => {
    const pass = freezeClock();
    let change = forge('t.a.test.', 't.a.test. TXT forged');
    const resolver = open(spy((reply) => change(reply)));
    await ask(resolver, 't.a.test');
    change = (reply) => reply;
    expect(await summary(resolver, 't.a.test')).toBe('SERVFAIL EDE6');
    pass(5);
    expect(await summary(resolver, 't.a.test')).toBe('NOERROR AD "hi"');
  });

  test('lets equal questions share a look-up, which one caller cannot end for the others', async () => {
    const source = spy();
    const resolver = open(source);
    const controller = new AbortController();
    const leaving = { query: (bytes) => resolver.query(bytes, { signal: controller.signal }) };
    const all = Promise.allSettled([leaving, resolver, resolver].map((one) => summary(one, 't.a.test')));
    controller.abort('gone');
    expect((await all).map((one) => one.reason ?? one.value)).toEqual(['gone', 'NOERROR AD "hi"', 'NOERROR AD "hi"']);
    expect(asked(source).filter((one) => one.endsWith('TXT'))).toHaveLength(1);
  });
});

describe('routes', () => {
  const office = () => spy((reply) => madeUp({ answers: records(`${reply.questions[0].name} TXT office`) })(reply));

  test.each([
    ['app.localhost A', 'NOERROR 127.0.0.1'],
    ['localhost AAAA', 'NOERROR ::1'],
    ['localhost DS', 'NOERROR'],
    [`${reverseName('::1')} PTR`, 'NOERROR localhost.'],
    [`${reverseName('172.31.0.1')} PTR`, 'NXDOMAIN'],
    [`${reverseName('fd00::1')} PTR`, 'NXDOMAIN'],
    ['x.invalid A', 'NXDOMAIN'],
    ['secret.onion A', 'NXDOMAIN'],
  ])('%s is answered locally', async (question, expected) => {
    const source = spy();
    expect(await summary(open(source), question)).toBe(expected);
    expect(asked(source)).toEqual([]);
  });

  test('a forwarded zone goes to its own source alone, even by way of an alias, and gets no AD', async () => {
    const [source, other] = [spy(), office()];
    const resolver = open(source, { forward: { '.corp': other, 'u.test': other, '168.192.in-addr.arpa': other } });
    expect(await summary(resolver, 'x.corp')).toBe('NOERROR "office"');
    expect(await summary(resolver, reverseName('192.168.0.1'))).toBe('NOERROR "office"');
    expect(asked(source)).toEqual([]);
    expect(await summary(resolver, 'out.a.test')).toBe('NOERROR t.u.test. "office"');
  });

  test('a forwarded zone with an anchor of its own is validated', async () => {
    const own = [...anchors, { ...anchors[0], name: Name.fromText('corp') }];
    expect(await summary(open(honest, { anchors: own, forward: { corp: office() } }), 'x.corp')).toMatch(/^SERVFAIL/);
  });

  test('a negative trust anchor gets a wrong clock to its time server, and no further', async () => {
    const resolver = open(honest, { at: new Date(0), insecure: ['a.test'] });
    expect(await summary(resolver, 't.a.test')).toBe('NOERROR "hi"');
    expect(await summary(resolver, 'nope.a.test')).toBe('NXDOMAIN');
    expect(await summary(resolver, 'far.a.test')).toBe('SERVFAIL EDE8');
  });
});

describe('a source that carries only proofs', () => {
  const builder = createProofBuilder(honest);
  const proofs = {
    label: 'the proof server',
    close: async () => {},
    fetchProof: async (question, { includeReply, ...options }) => ({
      proof: (await builder.fetchProof(question, options)).proof,
      ttl: 60,
    }),
  };

  test.each([
    ['t.a.test', 'NOERROR AD "hi"'],
    ['far.a.test', 'NOERROR AD x.w.deep.b.test. "wild"'],
    ['nope.a.test', 'NXDOMAIN AD'],
    ['out.a.test', 'NOERROR t.u.test. v.u.test. "unproven"'],
    ['nope.u.test', 'SERVFAIL EDE21'],
    ['v.u.test MX', 'SERVFAIL EDE21'],
    ['t.a.test ANY', 'SERVFAIL EDE21'],
    ['t.old.test', 'SERVFAIL EDE7'],
  ])('gives %s %s', async (question, expected) => {
    expect(await summary(open(proofs), question)).toBe(expected);
  });

  test("gives a denial its proven SOA, and keeps to the source's TTL", async () => {
    const { types, authorities } = await ask(open(proofs), 't.a.test MX');
    expect(types).toBe('NSEC RRSIG SOA RRSIG');
    expect(Math.max(...authorities.map(({ ttl }) => ttl))).toBeLessThanOrEqual(60);
  });

  test('leaves to the next source what it cannot answer', async () => {
    expect(await summary(open(combineSources([proofs, builder])), 'nope.u.test')).toBe('NXDOMAIN');
    const txtOnly = { ...proofs, fetchProof: () => Promise.reject(new DnsproofError('usage', 'txt-only', 'only TXT')) };
    expect(await summary(open(combineSources([txtOnly, builder])), 'null.a.test A')).toBe('NOERROR AD 0.0.0.0');
  });
});
