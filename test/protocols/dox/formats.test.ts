import { readFileSync } from 'node:fs';
import { Parser } from '@xmpp/xml';
import dnsPacket from 'dns-packet';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { decodeMessage, encodeMessage, isReplyTo } from '../../../src/dns/message.js';
import { formatRecord } from '../../../src/dns/text/format.js';
import { offersDox } from '../../../src/protocols/dox/discovery.js';
import { withPadding } from '../../../src/protocols/dox/padding.js';
import { readPayload, toPayload } from '../../../src/protocols/dox/payload.js';
import { readQuery } from '../../../src/protocols/dox/responder.js';
import { stanzaFailure } from '../../../src/protocols/dox/xmpp/conditions.js';
import { formatJid, parseJid } from '../../../src/protocols/dox/xmpp/jid.js';
import { createStreamReader } from '../../../src/protocols/dox/xmpp/stream.js';
import { describeWith } from '../../support/needs.js';
import { shared } from '../../support/paths.js';
import { query, reply } from '../../transport/peers.js';
import { HEADER } from './scripted.js';

const stanzas = (text) => createStreamReader('test')(Buffer.from(HEADER + text)).slice(1);

describeWith(['shared'], 'XEP-0418', () => {
  test('the example stanzas decode, and encode back to the same text', async () => {
    const source = readFileSync(shared('specs', 'xep-0418.txt'), 'utf8').replace(/^\|+\r?\n/gm, '');
    const [asked, answered, refused, , features] = stanzas(source.match(/<iq .*?<\/iq>/gs).join(''));
    const { message } = readQuery(readPayload(asked));
    const response = decodeMessage(readPayload(answered));
    expect([message.id, String(message.questions[0].name)]).toEqual([0xbce2, 'example.org.']);
    expect(isReplyTo(response, message)).toBe(true);
    expect(response.answers.map(formatRecord)).toEqual(['example.org. 2147 IN A 93.184.216.34']);
    for (const iq of [asked, answered]) expect(toPayload(readPayload(iq)).getText()).toBe(iq.getChildText('dns'));
    expect(stanzaFailure('juliet', refused).code).toBe('xmpp-service-unavailable');
    expect(await offersDox(undefined, async () => features)).toBe(true);
  });
});

test.each([
  ['AQI', [1, 2]],
  ['AQI=', [1, 2]],
  ['\n  AQ\n  I\n', [1, 2]],
  ['-_8', undefined],
  ['A', undefined],
  ['AQ<b/>I', undefined],
])('reads the payload %j as %j', (text, bytes) => {
  const [iq] = stanzas(`<iq><d:dns xmlns:d='urn:xmpp:dox:0'>${text}</d:dns></iq>`);
  expect(readPayload(iq)).toEqual(bytes && Uint8Array.from(bytes));
});

describe('padding', () => {
  const opt = { type: 'OPT', name: '.', options: [{ code: 10, data: Buffer.from('a cookie') }] };

  test('keeps every byte of the records, their compression, and other options', () => {
    // Its label holds a dot and a high byte, which dns-packet would change.
    const head = query('a\\.b\\200.test').subarray(0, -11);
    const record = [0xc0, 12, 0, 16, 0, 1, 0, 0, 0, 9, 0, 2, 1, 0xff];
    const bytes = Uint8Array.of(...head, ...record, ...dnsPacket.encode({ additionals: [opt] }).subarray(12));
    bytes[7] = 1;
    const padded = withPadding(bytes, 468);
    expect(padded).toHaveLength(468);
    expect(padded.subarray(0, head.length + record.length)).toEqual(bytes.subarray(0, head.length + record.length));
    expect(dnsPacket.decode(Buffer.from(padded)).additionals[0].options.map(({ code }) => code)).toEqual([10, 12]);
    expect(withPadding(withPadding(padded, 128))).toEqual(bytes);
  });

  test('works where OPT is not the last record', () => {
    const bytes = dnsPacket.encode({ additionals: [opt, { type: 'A', name: 'a.test', data: '192.0.2.1' }] });
    const padded = withPadding(bytes, 128);
    expect([padded.length, ...decodeMessage(padded).additionals.map(formatRecord)]).toEqual([
      128,
      'a.test. 0 IN A 192.0.2.1',
    ]);
  });

  test('stops at 65,535 bytes, and leaves a message with TSIG or without EDNS alone', () => {
    const message = decodeMessage(query('a.test'));
    const large = (size) => reply(query('a.test'), { text: 'x'.repeat(size), edns: message.edns });
    expect(withPadding(large(65_470), 468)).toHaveLength(65_535);
    const tsig = { ...message.questions[0], type: 250, ttl: 0, rdata: Uint8Array.of(1) };
    const signed = encodeMessage({ ...message, additionals: [tsig] });
    for (const bytes of [large(65_481), signed, reply(query('a.test'))]) expect(withPadding(bytes, 468)).toBe(bytes);
  });
});

describe('JIDs', () => {
  test.each([
    [' Alice@Example.ORG./Home ', 'alice@example.org/Home', 'example.org'],
    ['xmpp:dns@example.org/a%20b@c/d', 'dns@example.org/a b@c/d', 'example.org'],
    ['jose\u0301@Bücher.example', 'josé@bücher.example', 'xn--bcher-kva.example'],
    ['a@[::1]', 'a@[::1]', '::1'],
    ['dns.example.org', 'dns.example.org', 'dns.example.org'],
  ])('reads %j', (text, shown, host) => {
    expect([formatJid(parseJid(text)), parseJid(text).host]).toEqual([shown, host]);
  });

  test.each([
    '',
    '@a.test',
    'a@',
    'a@b@c',
    'a b@c',
    'a@b/',
    'a@b:5222',
    'a<@b',
    'a@b..c',
    'a@b/\n1',
    'xmpp:%',
    'xmpp://a@b/c',
  ])('refuses %j', (text) => expect(() => parseJid(text)).toThrow(expect.objectContaining({ code: 'bad-jid' })));

  test.each(['alice:hunter2@a.test', 'xmpp:alice:hunter2@a.test'])('does not repeat the password in %s', (text) => {
    expect(() => parseJid(text)).toThrow(/alice:…@a\.test/);
  });
});

test('a stream can carry more than the limit for one stanza', () => {
  const read = createStreamReader('test');
  const [header] = read(Buffer.from(`<?xml version='1.0'?>\n${HEADER}`));
  for (let i = 0; i < 100; i++) expect(read(Buffer.from(`${' '.repeat(60_000)}<a/>`))).toHaveLength(1);
  expect(header.children).toEqual([]);
});

test.each([
  ['text', '<a>', '</a>', (element) => element.getText()],
  ['value', "<a b='", "'/>", (element) => element.attrs.b],
  ['CDATA section', '<a><![CDATA[', ']]></a>', (element) => element.getText()],
])('a long %s reaches the parser in short pieces, and comes out whole', (_, start, end, contentOf) => {
  const write = vi.spyOn(Parser.prototype, 'write');
  onTestFinished(() => write.mockRestore());
  for (let length = 8170; length < 8200; length++) {
    const content = `${'x'.repeat(length)}>`;
    const read = createStreamReader('test');
    read(Buffer.from(HEADER));
    expect(read(Buffer.from(start + content + end)).map(contentOf)).toEqual([content]);
  }
  expect(Math.max(...write.mock.calls.map(([piece]) => piece.length))).toBeLessThan(4100);
});

test('a stanza may not hold more tags than memory does', () => {
  expect(stanzas(`<a>${'<b/>'.repeat(200_000)}</a>`)).toHaveLength(1);
  expect(() => stanzas('<a>'.repeat(250_001))).toThrow(/250,000 tags/);
});
