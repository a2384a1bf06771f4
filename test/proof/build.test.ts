import { describe, expect, test, vi } from 'vitest';
import { backend } from '#crypto';
import { decodeMessage, encodeMessage, RCODE } from '../../src/dns/message.js';
import { TYPE, typeName } from '../../src/dns/types.js';
import { createProofBuilder, parseAnchors, prove, savedProof } from '../../src/index.js';
import { readWireProof } from '../../src/proof/wire.js';
import { loadZoneResolver } from '../../src/source/zones.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { makeKey, quickZones, rrsig, toText } from '../support/signer.js';
import { anchors, failure, honest, madeUp, on, spy, without, world } from './resolvers.js';

const contents = (proof) => readWireProof(proof).records.map(({ name, type }) => `${name} ${typeName(type)}`);

test('a proof holds the sets that it needs, from the root down, with one signature each', async () => {
  const { proof } = await prove('t.a.test', { source: honest, anchors });
  const sets = ['. DNSKEY', 'test. DS', 'test. DNSKEY', 'a.test. DS', 'a.test. DNSKEY', 't.a.test. TXT'];
  expect(contents(proof)).toEqual(sets.flatMap((set) => [set, set.replace(/\w+$/, 'RRSIG')]));
});

test.each(['t.a.test', 'far.a.test', 'nope.a.test'])('%s takes two round trips, with DO and CD set', async (name) => {
  const source = spy();
  expect((await prove(name, { source, anchors })).verdict.status).not.toBe('bogus');
  expect(source.rounds).toHaveLength(2);
  expect(source.rounds.flat().every(({ flags, edns }) => flags & 0x10 && edns.dnssecOk)).toBe(true);
});

test('a second name shares the keys of the first', async () => {
  const resolver = spy();
  const source = createProofBuilder(resolver);
  await prove('t.a.test', { source, anchors });
  resolver.rounds.length = 0;
  await prove('nope.a.test', { source, anchors });
  expect(resolver.rounds.flat()).toHaveLength(1);
});

test('keys that were kept are asked for again once they fail', async () => {
  const rolled = quickZones({ 'a.test.': 't TXT new' });
  const both = parseAnchors(toText([world.keys['a.test.'].ds()]) + rolled.anchor);
  let upstream = honest;
  const source = createProofBuilder(spy(undefined, () => upstream));
  await prove('t.a.test', { source, anchors: both });
  upstream = await loadZoneResolver([rolled.folder]);
  rolled.remove();
  expect((await prove('t.a.test', { source, anchors: both })).verdict.records[0].data).toBe('"new"');
});

test("the resolver's order, case and TTLs do not change the bytes, and its TTL bounds the cache", async () => {
  const aged = (list) => list.map((record) => ({ ...record, ttl: 42 })).reverse();
  const source = spy((reply) => ({ ...reply, answers: aged(reply.answers), authorities: aged(reply.authorities) }));
  const [first, second] = [
    await prove('FAR.a.test', { source, anchors }),
    await prove('far.a.test', { source: honest, anchors }),
  ];
  expect(first.proof).toEqual(second.proof);
  expect(first.ttl).toBeGreaterThan(30);
  expect(first.ttl).toBeLessThanOrEqual(42);
});

test('of several good signatures, that of algorithm 8 or 13 is taken', async () => {
  const [p256, ed25519] = [makeKey('z.'), makeKey('z.', { algorithm: 15 })];
  const keys = [p256.record, ed25519.record];
  const answers = [...keys, rrsig(keys, ed25519, { expiration: 2.2e9 }), rrsig(keys, p256)];
  const source = {
    label: 'one',
    query: async (bytes) => encodeMessage({ ...decodeMessage(bytes), flags: 0x8000, answers }),
  };
  const { proof } = await prove('z', {
    type: 'DNSKEY',
    source,
    anchors: parseAnchors(toText([p256.ds(), ed25519.ds()])),
  });
  expect(
    readWireProof(proof)
      .records.filter(({ type }) => type === TYPE.RRSIG)
      .map(({ rdata }) => rdata[2]),
  ).toEqual([13]);
});

test('an unsigned name is proven so, and its records are added only on request', async () => {
  const plain = await prove('out.a.test', { source: honest, anchors });
  const full = await prove('out.a.test', { source: honest, anchors, includeUnsigned: true });
  expect(plain.verdict).toMatchObject({ status: 'insecure', records: [], aliases: [{ target: 't.u.test.' }] });
  expect(full.verdict).toEqual(plain.verdict);
  expect(contents(full.proof)).toEqual([...contents(plain.proof), 't.u.test. CNAME', 'v.u.test. TXT']);
});

test('a server that does not follow aliases is asked again', async () => {
  const source = spy((reply) => ({
    ...reply,
    answers: reply.answers.filter(({ name }) => name.equals(reply.questions[0].name)),
  }));
  expect((await prove('far.a.test', { source, anchors })).verdict.records[0].data).toBe('"wild"');
});

test.each([
  ['t.old.test', 'signature-expired'],
  ['loop.a.test', 'alias-loop'],
])('%s is explained, and gives no proof', async (name, code) => {
  expect(await prove(name, { source: honest, anchors })).toMatchObject({
    proof: undefined,
    verdict: { status: 'bogus', reason: { code } },
  });
});

test('aliases that a server gives up on are followed one step at a time', async () => {
  const gaveUp = (reply, asked) =>
    /^(far|loop)\..* TXT/.test(asked) ? { ...reply, answers: [], authorities: [], rcode: RCODE.SERVFAIL } : reply;
  expect((await prove('far.a.test', { source: spy(gaveUp), anchors })).verdict.records[0].data).toBe('"wild"');
  expect((await prove('loop.a.test', { source: spy(gaveUp), anchors })).verdict.reason.code).toBe('alias-loop');
});

test('a name outside the anchors lacks an anchor', async () => {
  const elsewhere = parseAnchors(toText([world.keys['b.test.'].ds()]));
  expect((await prove('nope.u.test', { source: honest, anchors: elsewhere })).verdict.reason.code).toBe('no-anchor');
});

test('a name may hold any byte', async () => {
  expect((await prove('a\\:\\/\\/b.a.test', { source: honest, anchors })).verdict.status).toBe('nxdomain');
});

test('an international name becomes punycode', async () => {
  expect((await prove('Bücher。a.test', { source: honest, anchors })).verdict.name).toBe('xn--bcher-kva.a.test.');
});

describe('a guess is never waited for', () => {
  const silent = () => spy(on(/^gap\./, () => undefined));

  test.each([
    ['t.kid.gap.b.test', 'secure'],
    ['nope.kid.gap.b.test', 'nxdomain'],
    ['out.kid.gap.b.test', 'insecure'],
    ['t.kid.gap.costly.test', 'secure'],
  ])('%s is %s, and the open queries are given up', async (name, status) => {
    const source = silent();
    expect((await prove(name, { source, anchors })).verdict.status).toBe(status);
    expect(source.rounds.flat().some(({ questions }) => `${questions[0].name}`.startsWith('gap.'))).toBe(true);
    expect([...source.open]).toEqual([]);
  });

  test('nor by a chain that fails', async () => {
    const unsigned = on(/^t\./, without([TYPE.RRSIG]));
    const source = spy((reply, asked) => (asked === 'gap.b.test. DNSKEY' ? undefined : unsigned(reply, asked)));
    expect((await prove('t.kid.gap.b.test', { source, anchors })).verdict.reason.code).toBe('missing-signature');
  });

  test('nor asked again once the keys are kept', async () => {
    const resolver = silent();
    const source = createProofBuilder(resolver);
    await prove('t.kid.gap.b.test', { source, anchors });
    resolver.rounds.length = 0;
    await prove('t.kid.gap.b.test', { source, anchors });
    expect(resolver.rounds.flat()).toHaveLength(1);
  });

  test("and one proof's guess that is another's question stays open", async () => {
    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    const source = createProofBuilder(spy(on(/^gap.* DS/, (reply) => held.then(() => reply))));
    const other = prove('gap.b.test', { type: 'DS', source, anchors });
    await prove('t.kid.gap.b.test', { source, anchors });
    release();
    expect((await other).verdict.status).toBe('nodata');
  });
});

test("a parent's costly NSEC3 does not stand for a child whose DS is late, or lost", async () => {
  useVirtualClock();
  const late = (reply) => sleep(50, reply);
  const lookUp = (change) => prove('t.kid.gap.costly.test', { source: spy(on(/^kid.* DS/, change)), anchors });
  expect((await lookUp(late)).verdict.status).toBe('secure');
  await expect(lookUp(madeUp({ rcode: RCODE.SERVFAIL }))).rejects.toMatchObject(failure('server-failure'));
});

test("nor for an alias's target that has not been asked for", async () => {
  const unfollowed = on(
    /^up/,
    without(({ name }) => `${name}` === 't.costly.test.'),
  );
  expect((await prove('up.kid.gap.costly.test', { source: spy(unfollowed), anchors })).verdict.status).toBe('secure');
});

test.each([
  ['a stranger', makeKey('other.')],
  ['the zone above the cut', { ...world.keys['test.'], sign: makeKey('test.').sign }],
  ['an unknown key above the cut', makeKey('test.')],
  ['the unsigned zone', makeKey('u.test.')],
])('an unsigned cut is found although the answer has a signature by %s', async (_, key) => {
  const sign = (reply) => {
    const unsigned = reply.answers.filter(({ name }) => `${name}`.endsWith('.u.test.'));
    return { ...reply, answers: [...reply.answers, ...unsigned.map((record) => rrsig([record], key))] };
  };
  for (const name of ['v.u.test', 'out.a.test']) {
    const { verdict } = await prove(name, { source: spy(on(/TXT$/, sign)), anchors });
    expect(verdict.reason).toMatchObject({ code: 'unsigned-delegation', name: 'u.test.' });
  }
});

test('a question for keys is sent, though they are kept', async () => {
  const resolver = spy();
  const source = createProofBuilder(resolver);
  for (let i = 0; i < 2; i++) await prove('.', { type: 'DNSKEY', source, anchors });
  expect(resolver.rounds.flat()).toHaveLength(2);
});

test('a zone that sends its replies one by one is not judged anew for each', async () => {
  useVirtualClock();
  const spoiled = (record) =>
    record.type === TYPE.RRSIG ? { ...record, rdata: record.rdata.with(-1, record.rdata.at(-1) ^ 1) } : record;
  let delay = 0;
  const source = spy(async (reply, asked) => {
    if (!asked.startsWith('x.')) return reply;
    delay += 5;
    await sleep(delay);
    // With no denial that holds, every label could be a cut.
    return { ...reply, authorities: reply.authorities.map(spoiled) };
  });
  const hash = vi.spyOn(backend, 'hash');
  const labels = 100;
  const { verdict } = await prove(`${'x.'.repeat(labels)}test`, { source, anchors });
  const judgements = hash.mock.calls.filter(([name]) => name === 'sha1').length / labels;
  hash.mockRestore();
  expect(verdict.status).toBe('bogus');
  expect(judgements).toBeGreaterThan(1);
  expect(judgements).toBeLessThan(25);
});

test('a saved proof answers for its own name alone', async () => {
  const source = savedProof((await prove('t.a.test', { source: honest, anchors })).proof);
  expect((await prove('t.a.test', { source, anchors })).verdict.status).toBe('secure');
  expect((await prove('far.a.test', { source, anchors })).verdict.status).toBe('bogus');
});
