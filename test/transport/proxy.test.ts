import dns from 'node:dns';
import { once } from 'node:events';
import { createServer, isIP } from 'node:net';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { connectTcp } from '../../src/transport/connect.js';
import { createResolver } from '../../src/transport/index.js';
import { parseProxy } from '../../src/transport/proxy.js';
import { createSystemResolver, usableServers } from '../../src/transport/system.js';
import { useVirtualClock } from '../support/clock.js';
import { freePort } from '../support/servers.js';
import {
  answerAll,
  answerDoh,
  closing,
  connectPeer,
  httpPeer,
  listening,
  query,
  reply,
  socksPeer,
  TLS,
  tcpPeer,
  textOf,
  udpPeer,
} from './peers.js';

beforeEach(useVirtualClock);

const TARGET = { host: 'dns.example', port: 53 };
let lookedUp = [];

beforeEach(() => {
  lookedUp = [];
  const { lookup } = dns;
  vi.spyOn(dns, 'lookup').mockImplementation((host, ...rest) => {
    if (isIP(host)) return lookup(host, ...rest);
    lookedUp.push(host);
    return rest.at(-1)(new Error('a test must look nothing up'));
  });
});

afterEach(() => {
  vi.restoreAllMocks();
  expect(lookedUp).toEqual([]);
});

describe('SOCKS5', () => {
  test('carries plain DNS on TCP, and sends no datagram', async () => {
    const [proxy, port] = [await socksPeer(), await freePort()];
    const udp = await udpPeer(() => {}, port);
    await tcpPeer(answerAll, port);
    const resolver = closing(createResolver(`udp://127.0.0.1:${port}`, { proxy: proxy.url }));
    expect(textOf(await resolver.query(query('a')))).toBe('a');
    expect(proxy.requests).toEqual([{ type: 1, host: '7f000001', port }]);
    expect(udp.seen).toEqual([]);
  });

  test.each(['h2', 'https', 'http'])('leaves the look-up to the proxy on %s', async (kind) => {
    const [proxy, { url, port }] = [await socksPeer(), await httpPeer(kind, answerDoh)];
    const resolver = closing(createResolver(url.replace('127.0.0.1', 'dns.example'), { proxy: proxy.url, ca: TLS.ca }));
    expect(textOf(await resolver.query(query('a')))).toBe('a');
    expect(proxy.requests).toEqual([{ type: 3, host: 'dns.example', port }]);
  });

  test("checks the certificate against the target's name, not the proxy's", async () => {
    const [proxy, { port }] = [await socksPeer(), await httpPeer('h2', answerDoh)];
    const resolver = closing(createResolver(`tls://other.example:${port}`, { proxy: proxy.url, ca: TLS.ca }));
    await expect(resolver.query(query('a'))).rejects.toMatchObject({ code: expect.stringMatching(/^tls-/) });
    const https = closing(createResolver(`https://other.example:${port}`, { proxy: proxy.url, ca: TLS.ca }));
    await expect(https.query(query('a'))).rejects.toMatchObject({ code: 'tls-certificate' });
  });

  test('sends an IPv6 address as one, and keeps what the target says first', async () => {
    const proxy = await socksPeer({ greeting: 'hello' });
    const socket = await connectTcp({ host: '2001:db8::192.0.2.1', port: 53 }, { proxy: proxy.address });
    expect(String(await once(socket, 'data'))).toBe('hello');
    expect(proxy.requests).toEqual([{ type: 4, host: '20010db80000000000000000c0000201', port: 53 }]);
  });

  test('logs in, and never shows the password', async () => {
    const { address } = await socksPeer({ login: 'me:p@ss', greeting: 'in' });
    expect(String(await once(await connectTcp(TARGET, { proxy: `socks5h://me:p%40ss@${address}` }), 'data'))).toBe(
      'in',
    );
    for (const [proxy, code] of [
      [`socks5://me:secret@${address}`, 'proxy-authentication'],
      [`socks5://${address}`, 'proxy-authentication'],
      [`socks4://me:secret@${address}`, 'bad-proxy'],
      ['', 'bad-proxy'],
    ]) {
      const message = expect.not.stringContaining('secret');
      await expect(connectTcp(TARGET, { proxy })).rejects.toMatchObject({ code, message });
    }
  });

  test('says why the proxy failed', async () => {
    const saying = async (words) => (await listening(createServer((socket) => words && socket.end(words)))).address;
    for (const [proxy, code, words] of [
      [(await socksPeer({ status: 4 })).url, 'proxy-refused', 'dns.example:53: the host is unreachable'],
      [await saying('HTTP/1.1 400 Bad Request\r\n'), 'proxy-protocol', 'does not speak SOCKS5'],
      [await saying('\x05'), 'proxy-protocol', 'closed the connection'],
      [await saying('\x05\x00'), 'proxy-protocol', 'closed the connection'],
      [await saying(''), 'timeout', 'through the proxy'],
      [`127.0.0.1:${await freePort()}`, 'connection-refused', 'the proxy 127.0.0.1'],
    ]) {
      const message = expect.stringContaining(words);
      await expect(connectTcp(TARGET, { proxy, timeout: 1000 })).rejects.toMatchObject({ code, message });
    }
  });

  test('is needed for an onion service', async () => {
    vi.spyOn(dns.promises, 'lookup').mockRejectedValue(new Error('a test must look nothing up'));
    for (const scheme of ['udp', 'tcp', 'tls', 'https']) {
      await expect(closing(createResolver(`${scheme}://a.onion`)).query(query('a'))).rejects.toMatchObject({
        code: 'needs-proxy',
      });
    }
  });
});

describe('an HTTP proxy', () => {
  test.each([
    ['http', 'h2'],
    ['http', 'http'],
    ['https', 'h2'],
    ['https', 'https'],
  ])('on %s gets the login, and looks up a server on %s', async (scheme, kind) => {
    const [{ address, requests }, { url, port }] = [await connectPeer(scheme), await httpPeer(kind, answerDoh)];
    const proxy = `${scheme}://me:p%40ss@${address}`;
    const resolver = closing(createResolver(url.replace('127.0.0.1', 'dns.example'), { proxy, ca: TLS.ca }));
    expect(textOf(await resolver.query(query('a')))).toBe('a');
    expect(requests).toEqual([{ target: `dns.example:${port}`, login: `Basic ${btoa('me:p@ss')}` }]);
  });

  const saying = async (words) =>
    `http://${(await listening(createServer((socket) => socket.once('data', (asked) => socket.end(words ?? `HTTP/1.0 200 OK\n\n${asked}`))))).address}`;

  test('keeps what the target says first, and is sent a host as one word', async () => {
    const socket = await connectTcp({ host: 'a b\r\nc', port: 53 }, { proxy: await saying() });
    expect(String(await once(socket, 'data'))).toMatch(/^CONNECT a%20b%0D%0Ac:53 HTTP\/1.1\r\n/);
  });

  test.each([
    [
      'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 403 No\r\n\r\n',
      'proxy-refused',
      'dns.example:53: it answered with HTTP status 403',
    ],
    ['HTTP/1.1 407 Who?\r\n\r\n', 'proxy-authentication', 'wants a login'],
    ['HTTP/1.1 200 OK\r\n', 'proxy-protocol', 'closed the connection'],
    ['\x05\xff', 'proxy-protocol', 'does not speak HTTP'],
  ])('that says %j has failed', async (words, code, cause) => {
    const message = expect.stringContaining(cause);
    await expect(connectTcp(TARGET, { proxy: await saying(words) })).rejects.toMatchObject({ code, message });
  });

  test.each([
    ['http://proxy.example:80/', 80],
    ['HTTP://proxy.example', 1080],
    ['https://proxy.example', 443],
  ])('%s is on port %i', (url, port) => expect(parseProxy(url).port).toBe(port));
});

describe("the system's resolvers", () => {
  const hosts = (listed, resolvConf = '') => usableServers(listed, () => resolvConf).map(({ host }) => host);

  test('are asked in turn', async () => {
    const peer = await udpPeer((bytes, send) => send(reply(bytes)));
    vi.spyOn(dns, 'getServers').mockReturnValue([`127.0.0.1:${await freePort()}`, peer.address]);
    expect(textOf(await closing(createSystemResolver()).query(query('a')))).toBe('a');
  });

  test("in a server let no client's dead names hold up another's", async () => {
    const live = query('a');
    const peer = await udpPeer((bytes, send) => bytes.length === live.length && send(reply(bytes)));
    vi.spyOn(dns, 'getServers').mockReturnValue([peer.address]);
    const resolver = closing(createSystemResolver({ shared: true, timeout: 600_000 }));
    for (let i = 0; i < 20; i++) resolver.query(query(`dead${i}`)).catch(() => {});
    expect(textOf(await resolver.query(live))).toBe('a');
  });

  test('are never used with a proxy, and may be missing', () => {
    vi.spyOn(dns, 'getServers').mockReturnValue([]);
    const failure = (code) => expect.objectContaining({ code });
    expect(() => createSystemResolver({ proxy: '127.0.0.1:1' })).toThrow(failure('proxy-needs-resolver'));
    expect(() => createSystemResolver()).toThrow(failure('no-system-resolver'));
  });

  test('on Linux may have ports', () => {
    expect(usableServers(['127.0.0.53', '[::1]:5353'], () => '')).toEqual([
      { host: '127.0.0.53', port: 53 },
      { host: '::1', port: 5353 },
    ]);
  });

  test('on macOS get back the interface of a link-local address', () => {
    const resolvConf = '# generated\nnameserver fe80::1%en0\nnameserver 192.0.2.1\n';
    expect(hosts(['fe80::1', '192.0.2.1'], resolvConf)).toEqual(['fe80::1%en0', '192.0.2.1']);
  });

  test('on Windows lose the placeholders and repeats', () => {
    const listed = ['fec0:0:0:ffff::1', 'fe80::1', '192.0.2.1', 'fec0:0:0:ffff::2', '192.0.2.1'];
    expect(hosts(listed)).toEqual(['192.0.2.1', 'fe80::1']);
  });
});
