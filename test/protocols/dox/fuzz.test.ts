import xml from '@xmpp/xml';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeMessage, isReplyTo } from '../../../src/dns/message.js';
import { withPadding } from '../../../src/protocols/dox/padding.js';
import { readPayload, toPayload } from '../../../src/protocols/dox/payload.js';
import { forward, readQuery } from '../../../src/protocols/dox/responder.js';
import { stanzaFailure } from '../../../src/protocols/dox/xmpp/conditions.js';
import { findEndpoints } from '../../../src/protocols/dox/xmpp/endpoints.js';
import { formatJid, parseJid, readJid } from '../../../src/protocols/dox/xmpp/jid.js';
import { startScram } from '../../../src/protocols/dox/xmpp/sasl.js';
import { createStreamReader } from '../../../src/protocols/dox/xmpp/stream.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../../support/fuzz.js';
import { query, reply } from '../../transport/peers.js';
import { dns, failure, HEADER, PEER, result } from './scripted.js';

const check = (title, property) => test(title, () => fuzz(property), FUZZ_TIMEOUT);
const text = (samples) => mutated(samples).map((bytes) => Buffer.from(bytes).toString());
const ownError = (error) => expect(error.name).toBe('DnsproofError');
const iq = { attrs: { id: 'é>😀', to: PEER } };
const STREAM = `<?xml version='1.0'?>${HEADER} ${result(iq, dns(query('a.test')))}\n${failure(iq, 'gone', '&lt;ü&#x41;')}</stream:stream>`;
const cuts = fc.array(fc.nat(STREAM.length), { maxLength: 30 });

function readInPieces(bytes, places) {
  const read = createStreamReader('test');
  const ends = [...places.toSorted((a, b) => a - b), Infinity];
  return ends.flatMap((end, i) => read(bytes.subarray(ends[i - 1] ?? 0, end)));
}

check(
  'a stream reads the same however it is cut',
  fc.property(cuts, (places) => {
    const stanzas = (at) => readInPieces(Buffer.from(STREAM), at).slice(1).map(String);
    expect(stanzas(places)).toHaveLength(3);
    expect(stanzas(places)).toEqual(stanzas([]));
  }),
);

check(
  'a damaged stream gives stanzas or our own error',
  fc.property(mutated([STREAM]), cuts, (bytes, places) => {
    for (const event of tolerant(() => readInPieces(bytes, places)) ?? []) {
      if (event === 'end') continue;
      readQuery(readPayload(event));
      expect(stanzaFailure('test', event).message).not.toMatch(/\p{Cc}/u);
    }
  }),
);

check(
  'any bytes survive the payload',
  fc.property(fc.uint8Array(), (bytes) => {
    expect(toPayload(bytes).getText()).toMatch(/^[A-Za-z\d+/]*$/);
    expect(readPayload(xml('iq', {}, toPayload(bytes)))).toEqual(bytes);
  }),
);

const HELLO = query('hello.test');
const MESSAGES = [
  HELLO,
  withPadding(HELLO, 64),
  withPadding(reply(HELLO, { flags: 0, edns: decodeMessage(HELLO).edns }), 16),
];

check(
  'padding changes no record',
  fc.property(mutated(MESSAGES), (bytes) => {
    const padded = tolerant(() => withPadding(bytes, 128));
    if (!padded || padded === bytes) return;
    const records = (message) => ({ ...decodeMessage(message), edns: undefined });
    expect(padded.length % 128).toBe(0);
    expect(records(padded)).toEqual(records(bytes));
  }),
);

check(
  'a query that is accepted gets a reply to it',
  fc.asyncProperty(mutated(MESSAGES), mutated([reply(HELLO)]), async (bytes, junk) => {
    const accepted = readQuery(bytes);
    if (typeof accepted === 'string') return;
    const answer = await forward(accepted, { query: async (wire) => reply(wire, { text: 'x' }) });
    expect(isReplyTo(decodeMessage(answer.reply), accepted.message)).toBe(true);
    decodeMessage((await forward(accepted, { query: async () => junk })).reply);
  }),
);

check(
  'a JID that is accepted reads back the same',
  fc.property(
    fc.oneof(text([PEER, 'xmpp:é\\20@bücher.test./a%20b', 'a@[::1]']), fc.string({ unit: 'binary' })),
    (given) => {
      const jid = tolerant(() => parseJid(given));
      if (jid) expect(readJid(formatJid(jid))).toEqual(jid);
    },
  ),
);

check(
  'no damaged SCRAM message passes as the server’s signature',
  fc.asyncProperty(text(['r=nonce1,s=c2FsdA==,i=2,x=y']), text([`v=${btoa('x'.repeat(20))}`]), (first, last) =>
    startScram({ hash: 'sha1', user: 'u', password: 'p', nonce: 'nonce' })
      .answer(first)
      .then((final) => expect(final.isGenuine(last)).toBe(false), ownError)
      .then(() => true),
  ),
);

const { name } = decodeMessage(HELLO).questions[0];
const SRV = reply(HELLO, {
  answers: [{ name, type: 33, class: 1, ttl: 1, rdata: Uint8Array.of(0, 1, 0, 2, 0, 3, ...name.wire) }],
});

check(
  'a damaged SRV reply gives plain host names',
  fc.asyncProperty(mutated([SRV]), async (bytes) => {
    const endpoints = await findEndpoints('xmpp.test', { query: async () => bytes }).catch(ownError);
    for (const { host } of Array.isArray(endpoints) ? endpoints : []) expect(host).toMatch(/^[\w.:-]+$/);
  }),
);
