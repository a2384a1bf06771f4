// How much one reply can make the resolver do, for how long it is believed, and for which names.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { judgeWholeReply } from '../../../src/check/live/answers.js';
import { exchange } from '../../../src/dns/exchange.js';
import { decodeMessage, encodeQuery, FLAG, formatQuestion, RCODE } from '../../../src/dns/message.js';
import { Name } from '../../../src/dns/name.js';
import { TYPE } from '../../../src/dns/types.js';
import { createProofBuilder, createValidatingResolver, prove } from '../../../src/index.js';
import { examineFetched } from '../../../src/proof/fetched.js';
import { Resolver } from '../../../src/resolver/index.js';
import { records, signed } from '../../support/signer.js';
import { anchors, honest, madeUp, on, spy, world } from '../resolvers.js';

const DAY = 86_400;
const open = (source) => createValidatingResolver(source, { anchors });
const many = (count, line) => records(Array.from({ length: count }, (_, i) => line(i)).join('\n'));
const countOf = (list, type) => list.filter((record) => record.type === type).length;

async function ask(resolver, name, type = TYPE.TXT) {
  const query = encodeQuery({ name: Name.fromText(name), type }, { dnssec: true });
  query[3] &= ~FLAG.CD;
  return decodeMessage(await resolver.query(query));
}

/** The questions that a source is asked while `work` runs. */
async function askedDuring(source, work) {
  source.rounds.length = 0;
  await work();
  return source.rounds.flat().map(({ questions }) => formatQuestion(questions[0]));
}

function freezeClock() {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  return (seconds) => vi.setSystemTime(Date.now() + 1000 * seconds);
}

const withTtl = (ttl) => (reply) => {
  const changed = (list) => list.map((record) => ({ ...record, ttl }));
  return { ...reply, answers: changed(reply.answers), authorities: changed(reply.authorities) };
};

describe('a hostile unsigned zone', () => {
  const sending = (fields) => open(spy(on(/^v.u.test. (TXT|ANY)/, madeUp(fields))));

  test('cannot multiply its denial records by their signatures', async () => {
    const authorities = [
      ...many(100, (i) => `u.test. NSEC u.test. TYPE${1000 + i}`),
      ...many(100, (i) => `u.test. RRSIG NSEC 13 2 1 1 1 ${i} u.test. AA==`),
    ];
    const reply = await ask(sending({ authorities }), 'v.u.test');
    expect([TYPE.NSEC, TYPE.RRSIG].map((type) => countOf(reply.authorities, type))).toEqual([64, 100]);
  });

  test('has no more than 64 sets judged for ANY', async () => {
    const answers = many(100, (i) => `v.u.test. TYPE${1000 + i} \\# 0`);
    expect((await ask(sending({ answers }), 'v.u.test', TYPE.ANY)).answers).toHaveLength(64);
  });
});

test('an answer to RRSIG lasts no longer than each signature says', async () => {
  freezeClock();
  const key = world.keys['a.test.'];
  const expiration = Math.floor(Date.now() / 1000) + 7;
  const answers = [...signed('t.a.test. 60 TXT a', key), ...signed('t.a.test. MX 1 a.', key, { expiration })];
  const source = spy((reply) => withTtl(DAY)(madeUp({ answers })(reply)));
  expect((await ask(open(source), 't.a.test', TYPE.RRSIG)).answers.map(({ ttl }) => ttl)).toEqual([60, 7]);
});

describe('NOERROR for an alias whose target is proven not to exist', () => {
  const question = { name: Name.fromText('gone.a.test'), type: TYPE.TXT };
  const dangling = spy(
    on(/^gone/, async (reply) => {
      const target = { ...question, name: Name.fromText('nope.a.test') };
      const { authorities } = (await exchange(honest, target, { dnssec: true })).message;
      return madeUp({ answers: signed('gone.a.test. CNAME nope.a.test.', world.keys['a.test.']), authorities })(reply);
    }),
  );

  test('is corrected for a client', async () => {
    const { rcode, flags } = await ask(open(dangling), 'gone.a.test');
    expect([rcode, flags & FLAG.AD]).toEqual([RCODE.NXDOMAIN, FLAG.AD]);
  });

  test('is a fault for a check', async () => {
    const fetched = await createProofBuilder(dangling).fetchProof(question, { anchors, includeReply: {} });
    const { evaluation, request } = await examineFetched(question, fetched, { anchors });
    expect(judgeWholeReply(evaluation, fetched, request).cause.message).toMatch(/is NOERROR, but .* does not exist/);
  });
});

describe('what is kept of a chain of trust', () => {
  test('does not outlast its signed TTL', async () => {
    const pass = freezeClock();
    const source = spy(withTtl(DAY));
    const resolver = open(source);
    await ask(resolver, 'v.u.test');
    pass(299);
    expect(await askedDuring(source, () => ask(resolver, 'x.u.test'))).not.toContain('u.test. DS');
    pass(1);
    expect(await askedDuring(source, () => ask(resolver, 'y.u.test'))).toContain('u.test. DS');
  });

  test('does not last longer for a clock that was ahead', async () => {
    const pass = freezeClock();
    const source = spy();
    const resolver = open(source);
    const lookUps = [() => prove('t.a.test', { source, anchors }), () => ask(resolver, 't.a.test')];
    pass(30 * DAY);
    for (const lookUp of lookUps) await lookUp();
    pass(-20 * DAY);
    for (const lookUp of lookUps) expect(await askedDuring(source, lookUp)).toContain('a.test. DNSKEY');
  });

  test('is dropped once the zone proves to be unsigned', async () => {
    const parent = world.keys['test.'];
    const unsigned = (reply, asked) =>
      asked.endsWith('DS')
        ? madeUp({ authorities: signed('a.test. NSEC b.test. NS RRSIG NSEC', parent) })(reply)
        : madeUp({ answers: records(`${asked} plain`) })(reply);
    let change = (reply) => reply;
    const source = spy((reply, asked) => change(reply, asked));
    const resolver = open(source);
    await ask(resolver, 't.a.test');
    change = on(/^a.test. DS|^[xy].a.test. TXT/, unsigned);
    expect((await ask(resolver, 'x.a.test')).answers).toHaveLength(1);
    expect(await askedDuring(source, () => ask(resolver, 'y.a.test'))).not.toContain('. DNSKEY');
  });
});

describe('resolveWithProof', () => {
  const office = spy((reply) => madeUp({ answers: records(`${reply.questions[0].name} TXT office`) })(reply));
  const stripped = spy(on(/^(far|x.w).* TXT/, (reply) => ({ ...reply, authorities: [] })));

  test.each([
    ['a private zone', { forward: { 'b.test': office } }, 'office'],
    ['a broken zone under a negative trust anchor', { source: stripped, insecure: ['b.test'] }, 'wild'],
  ])('follows an alias into %s as resolve does', async (_, options, text) => {
    const resolver = new Resolver({ source: honest, anchors, ...options });
    const result = await resolver.resolveWithProof('far.a.test', 'TXT');
    expect(result).toEqual({ status: 'insecure', records: [[text]], proof: undefined, verdict: undefined });
    expect(await resolver.resolveWithProof('t.a.test', 'TXT')).toMatchObject({ status: 'secure', records: [['hi']] });
    const strict = new Resolver({ source: honest, anchors, requireSecure: true, ...options });
    expect((await strict.resolveWithProof('far.a.test', 'TXT')).records).toEqual([]);
  });
});
