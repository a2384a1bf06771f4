import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { backend } from '#crypto';
import { TYPE } from '../../src/dns/types.js';
import { createVerifier, inspect, parseAnchors, verify } from '../../src/index.js';
import { FUZZ_TIMEOUT, fuzz, mutated } from '../support/fuzz.js';
import { makeKey, records, rrsig, signed, signZone, toProof, toText } from '../support/signer.js';
import { anchors, chain, check, key, renamed, root } from './world.js';

/** @noble checks a signature some thirty times as slowly, so it gets fewer cases. */
const runs = (count) => (process.env.CRYPTO_BACK_END === 'noble' ? count / 10 : count);

const name = fc
  .array(fc.constantFrom('a', 'b', '*'), { minLength: 1, maxLength: 3 })
  .map((labels) => `${labels.join('.')}.z.`);
const zoneModel = fc
  .dictionary(name, fc.constantFrom('TXT', 'A', 'NS'), { maxKeys: 6 })
  .map((model) =>
    Object.fromEntries(Object.entries(model).filter(([owner, type]) => type !== 'NS' || !owner.startsWith('*'))),
  );
const denialKind = fc.constantFrom({}, { nsec3: { salt: 'ab', iterations: 1 } }, { optOut: true });

/** What the zone's own server would say to a question for TXT (RFC 1034 section 4.3.2, RFC 4592). */
function truth(model, asked) {
  const within = (child, parent) => child === parent || child.endsWith(`.${parent}`);
  const exists = (node) => node === 'z.' || Object.keys(model).some((owner) => within(owner, node));
  if (Object.entries(model).some(([cut, type]) => type === 'NS' && within(asked, cut))) return 'insecure';
  let encloser = asked;
  while (!exists(encloser)) encloser = encloser.slice(2);
  const source = encloser === asked ? asked : `*.${encloser}`;
  if (!exists(source)) return 'nxdomain';
  return model[source] === 'TXT' ? `"${source}"` : 'nodata';
}

/** The signed zone, and a copy of every wildcard's records under the name asked for, whether or not it applies. */
function offer(model, kind, asked) {
  const data = { TXT: (owner) => owner, A: () => '192.0.2.1', NS: () => 'ns.invalid.' };
  const text = Object.entries(model).map(([owner, type]) => `${owner} ${type} ${data[type](owner)}`);
  const zone = signZone(records(['z. SOA a. b. 1 1 1 1 1', ...text].join('\n')), key, kind);
  const wildcards = Object.keys(model).filter(
    (owner) => owner.startsWith('*') && owner !== asked && asked.endsWith(owner.slice(1)),
  );
  const copies = wildcards.map((owner) =>
    renamed(
      zone.filter((record) => String(record.name) === owner),
      records(`${asked} TXT x`)[0],
    ),
  );
  return { zone, copies, wildcards };
}

const said = (verdict) => verdict.records[0]?.data ?? verdict.status;

test('a whole zone gives the answer that its server would give', { timeout: FUZZ_TIMEOUT }, () => {
  fuzz(
    fc.property(zoneModel, denialKind, name, (model, kind, asked) => {
      const { zone, copies, wildcards } = offer(model, kind, asked);
      const expected = truth(model, asked);
      const verdict = check([chain, zone, copies[wildcards.indexOf(expected.slice(1, -1))] ?? []], asked);
      if (kind.optOut && verdict.reason?.code === 'opt-out') expect(expected).not.toBe(`"${asked}"`);
      else expect(said(verdict)).toBe(expected);
    }),
    runs(400),
  );
});

test("no choice of a zone's true records proves anything false", { timeout: FUZZ_TIMEOUT }, () => {
  const mask = fc.array(fc.nat(4), { minLength: 40, maxLength: 40 });
  fuzz(
    fc.property(zoneModel, denialKind, name, mask, (model, kind, asked, keep) => {
      const { zone, copies } = offer(model, kind, asked);
      const chosen = [zone, copies.filter((_, i) => keep[39 - i] > 1)].flat(2).filter((_, i) => keep[i % 40] > 0);
      const verdict = check([chain, chosen], asked);
      if (kind.optOut && verdict.reason?.code === 'opt-out')
        expect(model[asked] === 'TXT' && truth(model, asked)).not.toBe(`"${asked}"`);
      else expect(['bogus', truth(model, asked)]).toContain(said(verdict));
    }),
    runs(600),
  );
});

const now = Math.floor(Date.now() / 1000);
const sample = [
  chain,
  renamed(signed('*.z. CNAME t.z.', key, { expiration: now + 5000 }), records('c.z. TXT x')[0]),
  signed('*.z. NSEC t.z. CNAME', key),
  signed('t.z. TXT one\nt.z. TXT two', key, { inception: now - 5000 }),
].flat(Infinity);
const at = new Date(1000 * now);
const question = fc.constantFrom('c.z', 't.z', 'd.z', undefined);
const lessOne = fc.nat(sample.length).map((dropped) => sample.filter((_, i) => i !== dropped));

test('shuffling or repeating records, or changing their case or TTL, never changes a verdict', {
  timeout: FUZZ_TIMEOUT,
}, () => {
  const upper = (record) => ({
    ...record,
    ttl: 7,
    name: records(`${String(record.name).toUpperCase()} TXT x`)[0].name,
  });
  const rearranged = lessOne.chain((list) => {
    const more = fc.subarray(list).map((repeats) => [...list, ...repeats.map(upper)]);
    return fc.tuple(
      fc.constant(list),
      more.chain((all) => fc.shuffledSubarray(all, { minLength: all.length })),
    );
  });
  fuzz(
    fc.property(rearranged, question, ([list, other], asked) => {
      expect(check(other, asked, undefined, { at })).toEqual(check(list, asked, undefined, { at }));
    }),
    runs(300),
  );
});

test('no mutation proves a different record, or throws', { timeout: FUZZ_TIMEOUT }, () => {
  const proven = (bytes, asked) => inspect(bytes, { name: asked, anchors }).verdict;
  const original = proven(toProof(sample), 'c.z');
  const everything = proven(toProof(sample)).records.map(({ rdata }) => rdata);
  expect(original.records).toHaveLength(2);
  fuzz(
    fc.property(mutated([toProof(sample)]), (bytes) => {
      const verdict = proven(bytes, 'c.z');
      if (verdict.status !== 'bogus') expect(verdict.records).toEqual(original.records);
      for (const { rdata } of proven(bytes).records) expect(everything).toContain(rdata);
    }),
    runs(1000),
  );
});

test('a remembering verifier agrees with verify(), across times and with a link removed', {
  timeout: FUZZ_TIMEOUT,
}, () => {
  const verifier = createVerifier({ anchors });
  const whole = toProof(sample);
  const stale = rrsig([key.record], key, { expiration: now - 10 });
  const child = makeKey('t.z.');
  const extras = [stale, child.record, child.ds(), signed([child.ds()], key), signed([child.record], child)];
  const extended = fc.subarray(extras).map((added) => toProof(sample, added));
  const proofs = fc.oneof(lessOne.map(toProof), mutated([whole]), extended, fc.constant(whole));
  const shift = fc.oneof(fc.constant(0), fc.constantFrom(-1e6, -5001, -5000, 5000, 5001, 1e8));
  const others = [[key.ds()], [child.ds()], [root.ds(), makeKey('z.').ds()]].map((list) => ({
    anchors: parseAnchors(toText(list)),
  }));
  const more = fc.oneof(
    fc.constant({}),
    fc.constantFrom({ strictTime: true }, { grace: 60 }, { type: 'DS' }, ...others),
  );
  fuzz(
    fc.property(proofs, question, shift, more, (bytes, asked, seconds, extra) => {
      expect(verifier.verify(whole, { name: 'c.z', at }).status).toBe('secure');
      const options = { name: asked, at: new Date(1000 * (now + seconds)), ...extra };
      const expected = verify(bytes, { anchors, ...options });
      // The first call meets what the whole proof left behind, and the second what this one did.
      expect([verifier.verify(bytes, options), verifier.verify(bytes, options)]).toEqual([expected, expected]);
    }),
    runs(1000),
  );
});

test('what a verifier has seen never completes an incomplete proof', () => {
  const verifier = createVerifier({ anchors });
  expect(verifier.verify(toProof(sample), { name: 'c.z', at }).status).toBe('secure');
  for (const dropped of sample) {
    expect(verifier.verify(toProof(sample.filter((record) => record !== dropped)), { name: 'c.z', at }).status).toBe(
      'bogus',
    );
  }
});

test('a verifier is not fooled when the caller reuses its buffer', () => {
  const verifier = createVerifier({ anchors });
  const bytes = Buffer.from(toProof(sample));
  expect(verifier.verify(bytes, { name: 'c.z', at }).status).toBe('secure');
  const { rdata } = sample.find(({ type }) => type === TYPE.RRSIG);
  bytes[bytes.indexOf(rdata) + rdata.length - 1] ^= 1;
  expect(verifier.verify(bytes, { name: 'c.z', at }).reason.code).toBe('bad-signature');
});

test('a second proof under the same keys costs no digest and no import', () => {
  const verifier = createVerifier({ anchors });
  verifier.verify(toProof(sample), { name: 'c.z', at });
  const spies = [vi.spyOn(backend, 'hash'), vi.spyOn(backend, 'importKey')];
  expect(verifier.verify(toProof(chain, signed('n.z. TXT new', key)), { name: 'n.z', at }).status).toBe('secure');
  expect(spies.map((spy) => spy.mock.calls.length)).toEqual([0, 0]);
  vi.restoreAllMocks();
});

test('a verifier sees anchors that were changed in place', () => {
  const own = [...anchors];
  const verifier = createVerifier({ anchors: own });
  expect(verifier.verify(toProof(sample), { name: 'c.z', at }).status).toBe('secure');
  own[0] = parseAnchors(toText([makeKey('.').ds()]))[0];
  expect(verifier.verify(toProof(sample), { name: 'c.z', at }).reason.code).toBe('ds-mismatch');
});
