import { beforeEach, describe, expect, test } from 'vitest';
import { decodeMessage, encodeMessage } from '../../src/dns/message.js';
import { createDohResolver } from '../../src/transport/browser.js';
import { createHttpClient } from '../../src/transport/http.js';
import { parseHttpUrl, readBody } from '../../src/transport/http-client.js';
import { createResolver } from '../../src/transport/index.js';
import { sleep, useVirtualClock } from '../support/clock.js';
import { answerDoh, closing, httpPeer, query, reply, socksPeer, TLS, textOf } from './peers.js';

beforeEach(useVirtualClock);

const DNS = { 'content-type': 'application/dns-message' };
const names = Array.from({ length: 150 }, (_, i) => `n${i}`);
const askAll = (resolver, list) => Promise.all(list.map((name) => resolver.query(query(name)).then(textOf)));

describe.each([
  ['undici on HTTP/2', 'h2', createResolver],
  ['undici on HTTP/1.1', 'https', createResolver],
  ['fetch', 'http', createDohResolver],
])('DNS over HTTPS with %s', (_, kind, create) => {
  async function open(handle, options) {
    const peer = await httpPeer(kind, handle);
    return closing(create(`${peer.url}/dns-query`, { ca: TLS.ca, ...options }));
  }

  test("sends id 0, and replies under the caller's id", async () => {
    const urls = [];
    const resolver = await open((request, response) => urls.push(request.url) && answerDoh(request, response));
    expect(decodeMessage(await resolver.query(query('a', 'TXT', 77))).id).toBe(77);
    const sent = decodeMessage(query('a'));
    const unbounded = encodeMessage({ ...sent, edns: { ...sent.edns, udpPayloadSize: 65_535 } });
    expect(urls).toEqual([`/dns-query?dns=${Buffer.from(unbounded).toString('base64url')}`]);
  });

  test('posts a long query', async () => {
    const methods = [];
    const resolver = await open((request, response) => methods.push(request.method) && answerDoh(request, response));
    const short = decodeMessage(query('long'));
    const long = encodeMessage({ ...short, edns: { ...short.edns, options: new Uint8Array(2000) } });
    expect(textOf(await resolver.query(long))).toBe('long');
    expect(methods).toEqual(['POST']);
  });

  test.each([
    ['an error page', 'http-status', (response) => response.writeHead(503).end('<h1>Down</h1>')],
    ['a reply with an error status', 'http-status', (response) => response.writeHead(500, DNS).end(reply(query('a')))],
    ['a redirect', 'http-status', (response) => response.writeHead(302, { location: '/login' }).end()],
    ['a login page', 'bad-reply', (response) => response.writeHead(200, { 'content-type': 'text/html' }).end('<p>')],
    ['a page under the right type', 'bad-reply', (response) => response.writeHead(200, DNS).end('<html>Hello</html>')],
    ["another question's reply", 'bad-reply', (response) => response.writeHead(200, DNS).end(reply(query('b')))],
    ['a huge body', 'response-too-large', (response) => response.writeHead(200, DNS).end(Buffer.alloc(1 << 20))],
  ])('does not take %s for a reply', async (_, code, respond) => {
    const resolver = await open((_, response) => respond(response));
    await expect(resolver.query(query('a'))).rejects.toMatchObject({ kind: 'network', code });
  });

  test('gives up on a body that trickles', async () => {
    const trickle = (_, response) => {
      const timer = setInterval(() => response.write('x'), 50);
      response.writeHead(200, DNS).on('close', () => clearInterval(timer));
    };
    await expect((await open(trickle, { timeout: 600 })).query(query('a'))).rejects.toMatchObject({ code: 'timeout' });
  });
});

test.each([
  ['cloudflare', 'https://cloudflare-dns.com/dns-query'],
  ['google', 'https://dns.google/dns-query'],
  ['quad9', 'https://dns.quad9.net/dns-query'],
])('%s names its endpoint', async (provider, endpoint) => {
  const fetch = async (url) => new Response(reply(query('a'), { text: url.origin + url.pathname }), { headers: DNS });
  expect(await askAll(createDohResolver(provider, { fetch }), ['a'])).toEqual([endpoint]);
});

test('a URL with accents is still read once the code is hot', () => {
  const hosts = Array.from({ length: 50_000 }, () => parseHttpUrl('https://bücher.example').host);
  expect(new Set(hosts)).toEqual(new Set(['xn--bcher-kva.example']));
});

describe('HTTP/2', () => {
  const open = (peer, options) => closing(createResolver(peer.url, { ca: TLS.ca, ...options }));

  test('carries overlapping queries on one connection', async () => {
    const held = [];
    const peer = await httpPeer('h2', (request, response) => {
      if (held.push(() => answerDoh(request, response)) === 8) for (const answer of held) answer();
      else if (held.length > 8) held.at(-1)();
    });
    expect(await askAll(open(peer), names)).toEqual(names);
    expect(peer.sockets).toHaveLength(1);
  });

  test.each([
    ['says goodbye', (request) => request.stream.session.goaway()],
    ['drops the session', (request) => request.stream.session.destroy()],
    ['is cut off', (_, proxy) => proxy.sockets[0].resetAndDestroy()],
  ])('asks again when the server %s in mid-flight', async (_, leave) => {
    let count = 0;
    const proxy = await socksPeer();
    const peer = await httpPeer('h2', (request, response) => {
      if (++count === 5) setImmediate(leave, request, proxy);
      else answerDoh(request, response).catch(() => {});
    });
    expect(await askAll(open(peer, { proxy: proxy.url }), names)).toEqual(names);
  });

  test('leaves a connection that has gone silent', async () => {
    const peer = await httpPeer('h2', (request, response) => peer.sockets.length > 1 && answerDoh(request, response));
    expect(await askAll(open(peer, { timeout: 4000 }), ['found'])).toEqual(['found']);
  });
});

describe.each(['http', 'https', 'h2'])('the HTTP client on %s', (kind) => {
  async function open(handle, options) {
    const peer = await httpPeer(kind, handle);
    const client = closing(createHttpClient({ ca: TLS.ca, ...options }));
    return { peer, get: (path, request) => client.request(new URL(path, peer.url), request) };
  }
  const text = async (response) => Buffer.from(await readBody(response, 1 << 24)).toString();

  test('keeps its connection', async () => {
    const { peer, get } = await open((request, response) => response.end(request.url));
    for (const path of ['/a', '/b?c', '/d']) {
      expect(await text(await get(path))).toBe(path);
      await sleep(10);
    }
    expect(peer.sockets).toHaveLength(1);
  });

  test('follows only as many redirects as it is asked to', async () => {
    const { get } = await open(({ url }, response) =>
      url.length < 4 ? response.writeHead(307, { location: `${url}x` }).end() : response.end(url),
    );
    expect((await get('/x')).status).toBe(307);
    expect((await get('/x', { redirects: 1 })).status).toBe(307);
    expect(await text(await get('/x', { redirects: 2 }))).toBe('/xxx');
  });

  test('follows no redirect to a weaker or foreign scheme', async () => {
    const location = `${kind === 'http' ? 'ftp' : 'http'}://127.0.0.1:1/`;
    const { get } = await open((_, response) => response.writeHead(301, { location }).end());
    await expect(get('/', { redirects: 3 })).rejects.toMatchObject({ code: 'bad-redirect' });
  });

  test('times out a stalled body, but not a slow reader', async () => {
    const big = Buffer.alloc(1 << 22);
    const { get } = await open(({ url }, response) => (url === '/stall' ? response.write('x') : response.end(big)), {
      timeout: 1000,
    });
    let length = 0;
    for await (const chunk of (await get('/big')).body) {
      if (length === 0) await sleep(1200);
      length += chunk.length;
    }
    expect(length).toBe(big.length);
    await expect(text(await get('/stall'))).rejects.toMatchObject({ code: 'timeout' });
  });

  test('does not take a body that breaks off for a whole one', async () => {
    const { peer, get } = await open((_, response) => response.write('half'));
    const response = await get('/');
    peer.sockets[0].destroy();
    await expect(text(response)).rejects.toMatchObject({ code: 'connection-closed' });
  });

  test('stops reading when it is cancelled', async () => {
    const { get } = await open((_, response) => response.write('x'));
    const controller = new AbortController();
    const reading = text(await get('/', { signal: controller.signal }));
    controller.abort();
    await expect(reading).rejects.toMatchObject({ code: 'cancelled' });
  });
});
