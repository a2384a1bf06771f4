import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { afterAll, expect, test, vi } from 'vitest';
import { formatHostPort, parseHostPort } from '../../src/base/address.js';
import { DnsproofError } from '../../src/base/errors.js';
import { createDeframer, frame } from '../../src/dns/framing.js';
import { parseAnchors, prove } from '../../src/index.js';
import { parseProofRequest } from '../../src/protocols/proof-server/server.js';
import { readCertificates } from '../../src/transport/certificates.js';
import { createProofClient, createResolver, createZoneResolver } from '../../src/transport/index.js';
import { openHttpTunnel, openSocksTunnel, parseProxy } from '../../src/transport/proxy.js';
import { FUZZ_TIMEOUT, fuzz, mutated, tolerant } from '../support/fuzz.js';
import { makeKey, quickZones, records, signZone, toText } from '../support/signer.js';
import { query, TLS } from './peers.js';

vi.setConfig({ testTimeout: FUZZ_TIMEOUT });

const mutatedText = (samples) => mutated(samples).map((bytes) => Buffer.from(bytes).toString('latin1'));
const ownErrorOnly = (promise) => promise.catch((error) => expect(error).toBeInstanceOf(DnsproofError));

test('sources, proxies, addresses and requests are read or refused', () => {
  const samples = [
    '192.0.2.1:53',
    '[fe80::1%en0]:53',
    'tls://dns.example',
    'tls://::1@853#dns.example',
    'https://dns.example/q{?dns}',
    'socks5://a:b%40@[::1]:9050',
    '?d=a%5C046.b.&t=TXT&absence=1',
  ];
  return fuzz(
    fc.property(mutatedText(samples), (text) => {
      // None of these connects to anything.
      for (const parse of [createResolver, createProofClient, parseProxy, parseProofRequest])
        tolerant(() => parse(text));
      const address = tolerant(() => parseHostPort(text, 53));
      if (address) expect(parseHostPort(formatHostPort(address))).toEqual(address);
    }),
  );
});

test('a CA file is read or refused', () =>
  fuzz(
    fc.property(mutated([TLS.ca + TLS.cert]), (bytes) => void tolerant(() => readCertificates(bytes))),
    200,
  ));

test('messages come out of a stream whole, wherever it is cut', () =>
  fuzz(
    fc.property(
      fc.array(fc.uint8Array({ maxLength: 300 })),
      fc.array(fc.nat(40), { minLength: 1 }),
      (messages, sizes) => {
        const stream = new Uint8Array(Buffer.concat(messages.map(frame)));
        const deframe = createDeframer();
        const found = [];
        for (let at = 0, i = 0; at < stream.length; i++) {
          const end = at + 1 + sizes[i % sizes.length];
          found.push(...deframe(stream.subarray(at, end)));
          at = end;
        }
        expect(found).toEqual(messages);
      },
    ),
  ));

test.each([openSocksTunnel, openHttpTunnel])("a proxy's replies are read or refused by %o", (openTunnel) => {
  const replies = mutated([
    'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 200 OK\r\nVia: a\r\n\r\n',
    Uint8Array.of(5, 2, 1, 0, 5, 0, 0, 3, 1, 97, 0, 53),
    Uint8Array.of(5, 0, 5, 0, 0, 1, 0, 0, 0, 0, 0, 0),
  ]);
  return fuzz(
    fc.asyncProperty(replies, async (bytes) => {
      const socket = new Duplex({ allowHalfOpen: false, read() {}, write: (_chunk, _encoding, done) => done() });
      socket.on('error', () => {}).push(bytes);
      socket.push(null);
      await ownErrorOnly(openTunnel(socket, parseProxy('a:b@localhost'), { host: 'dns.example', port: 53 }));
    }),
  );
});

const made = quickZones({ 'test.': { text: 'a TXT x\n*.b CNAME a\nc DNAME test.\nd NS a', nsec3: { salt: 'ab' } } });
afterAll(made.remove);

test('a damaged zone answers a damaged query, or is refused', () => {
  const queries = ['a.test', 'x.b.test', 'x.c.test', 'x.d.test', 'x.test'].map((name) => query(name));
  const text = toText(made.zones['test.']);
  const zones = fc.oneof(
    mutated([text]),
    // RFC 3597's form lets a known type have any bytes.
    fc
      .tuple(
        fc.constantFrom('test.', 'x.test.', 'c.test.'),
        fc.constantFrom(2, 5, 6, 39, 46, 47, 50, 51),
        fc.uint8Array({ maxLength: 8 }),
      )
      .map(
        ([name, type, rdata]) =>
          `${name} 1 TYPE${type} \\# ${rdata.length} ${Buffer.from(rdata).toString('hex')}\n${text}`,
      ),
  );
  return fuzz(
    fc.asyncProperty(zones, mutated(queries), async (zone, damaged) => {
      const resolver = tolerant(() => createZoneResolver([zone]));
      if (resolver) for (const message of [damaged, ...queries]) await ownErrorOnly(resolver.query(message));
    }),
    300,
  );
});

test('any name in any zone gets the verdict that RFC 4592 gives it', () => {
  const key = makeKey('test.');
  const anchors = parseAnchors(toText([key.ds()]));
  const name = fc
    .array(fc.constantFrom('a', 'b', '*'), { minLength: 1, maxLength: 3 })
    .map((labels) => `${labels.join('.')}.test.`);
  const property = async (owners, nsec3, asked) => {
    const list = records(`test. SOA . . 1 2 3 4 5\ntest. NS .\n${owners.map((owner) => `${owner} TXT x`).join('\n')}`);
    const source = createZoneResolver([toText(signZone(list, key, { nsec3 }))]);
    const exists = (one) => one === 'test.' || owners.some((owner) => owner === one || owner.endsWith(`.${one}`));
    let match = asked;
    for (let above = asked; !exists(above); match = `*.${above}`) above = above.slice(above.indexOf('.') + 1);
    const expected = owners.includes(match) ? 'secure' : exists(match) ? 'nodata' : 'nxdomain';
    expect((await prove(asked, { source, anchors })).verdict.status).toBe(expected);
  };
  return fuzz(
    fc.asyncProperty(fc.uniqueArray(name, { maxLength: 6 }), fc.constantFrom(undefined, {}), name, property),
    200,
  );
});
