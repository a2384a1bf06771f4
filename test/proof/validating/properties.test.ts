import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toHex } from '../../../src/base/bytes.js';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../../../src/dns/message.js';
import { canonicalRdata } from '../../../src/dns/record.js';
import { TYPE } from '../../../src/dns/types.js';
import { createValidatingResolver, parseAnchors, savedProof, verify } from '../../../src/index.js';
import { parseQuestion } from '../../../src/proof/request.js';
import { allSharedCases } from '../../support/cases.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../../support/fuzz.js';
import { describeWith } from '../../support/needs.js';
import { anchors, honest } from '../resolvers.js';

const queryFor = (question, flags = 0) =>
  encodeMessage({
    flags,
    questions: [{ ...question, class: 1 }],
    edns: { udpPayloadSize: 1232, version: 0, dnssecOk: true, options: new Uint8Array() },
  });

async function resolve(source, question, options) {
  const { rcode, flags, answers } = decodeMessage(
    await createValidatingResolver(source, options).query(queryFor(question)),
  );
  const data = (type) =>
    answers
      .filter((record) => record.type === type)
      .map(({ rdata }) => toHex(canonicalRdata(type, rdata)))
      .sort();
  return { rcode, isAuthentic: (flags & FLAG.AD) !== 0, rdata: data(question.type), aliases: data(TYPE.CNAME) };
}

const SIGNED = ['t.a.test', 'far.a.test', 'nope.a.test', 'nope.test', 'h.a.test', 't.kid.gap.b.test', 'gap.b.test'];
const questions = SIGNED.map((name) => parseQuestion(name));
const truths = await Promise.all(questions.map((question) => resolve(honest, question, { anchors })));
const replies = await Promise.all(questions.map((question) => honest.query(queryFor(question))));
const everyRecord = replies.map(decodeMessage).flatMap(({ answers, authorities }) => [...answers, ...authorities]);

/** A resolver that changes its reply to the first query. The later ones, for keys and aliases, are honest. */
function changing(question, change) {
  const query = async (bytes) => {
    const [asked] = decodeMessage(bytes).questions;
    const reply = await honest.query(bytes);
    return asked.name.equals(question.name) && asked.type === question.type ? change(decodeMessage(reply)) : reply;
  };
  return { label: 'the changer', query, close: async () => {} };
}

async function expectTruthOrFailure(i, change) {
  const result = await resolve(changing(questions[i], change), questions[i], { anchors });
  expect([truths[i], { rcode: RCODE.SERVFAIL, isAuthentic: false, rdata: [], aliases: [] }]).toContainEqual(result);
}

test(
  'a reply for a signed name gives the true answer or SERVFAIL, whichever records are dropped or added, under any rcode',
  () => {
    const edit = fc.record({
      drop: fc.array(fc.nat(7), { maxLength: 2 }),
      add: fc.subarray(everyRecord, { maxLength: 6 }),
    });
    const edited = (records, { drop, add }) => [...records.filter((_, at) => !drop.includes(at)), ...add];
    const rcodes = fc.constantFrom(undefined, RCODE.NOERROR, RCODE.NXDOMAIN, RCODE.YXDOMAIN);
    return fuzz(
      fc.asyncProperty(fc.nat(questions.length - 1), edit, edit, rcodes, (i, first, second, rcode) =>
        expectTruthOrFailure(i, (reply) =>
          encodeMessage({
            ...reply,
            rcode: rcode ?? reply.rcode,
            answers: edited(reply.answers, first),
            authorities: edited(reply.authorities, second),
          }),
        ),
      ),
      300,
    );
  },
  FUZZ_TIMEOUT,
);

test(
  'and whichever of its bytes are changed',
  () => {
    const cases = fc.nat(questions.length - 1).chain((i) => fc.tuple(fc.constant(i), mutated([replies[i]])));
    return fuzz(
      fc.asyncProperty(cases, ([i, bytes]) => expectTruthOrFailure(i, () => bytes)),
      300,
    );
  },
  FUZZ_TIMEOUT,
);

test(
  'any bytes as a query get a well-formed reply, or are refused as no query',
  () => {
    const resolver = createValidatingResolver(honest, { anchors });
    return fuzz(
      fc.asyncProperty(mutated(questions.map((question) => queryFor(question))), async (bytes) => {
        const reply = await resolver.query(bytes).catch((error) =>
          tolerant(() => {
            throw error;
          }),
        );
        if (reply) expect(decodeMessage(reply).id).toBe((bytes[0] << 8) | bytes[1]);
      }),
      300,
    );
  },
  FUZZ_TIMEOUT,
);

describeWith(['shared'], 'from each shared proof', () => {
  test('a reply has AD exactly where the verdict is proven, and a bogus one has no answer', async () => {
    for (const { id, bytes, name, type, at, anchorText } of allSharedCases().filter(
      (one) => one.name && one.bytes.length,
    )) {
      const trust = { at: new Date(at), anchors: anchorText && parseAnchors(anchorText) };
      const { status, records, reason, aliases } = verify(bytes, { name, type, ...trust });
      const result = await resolve(savedProof(bytes), parseQuestion(name, type), trust);
      // An alias into a local zone is answered locally.
      const isProven = status !== 'bogus' && status !== 'insecure' && !aliases.at(-1)?.target.endsWith('.invalid.');
      expect.soft(result.isAuthentic, id).toBe(isProven);
      // A DNAME on the way would be taken for one that was asked for.
      if (isProven && type !== 'DNAME') expect.soft(result.rdata, id).toEqual(records.map(({ rdata }) => rdata).sort());
      if (status === 'bogus' && reason.code !== 'weak-key') expect.soft(result.rdata, id).toEqual([]);
    }
  });
});
