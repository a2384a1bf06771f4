import { writeFileSync } from 'node:fs';
import { afterAll, describe, expect, test } from 'vitest';
import { environmentProxies } from '../../src/source/proxies.js';
import { createZoneResolver } from '../../src/transport/index.js';
import { dnsproof } from '../support/cli.js';
import { scratch } from '../support/paths.js';
import { quickZones, toText } from '../support/signer.js';
import { connectPeer, httpPeer, TLS } from '../transport/peers.js';

const proxyFor = (url, environment) => environmentProxies(environment)?.(new URL(url));

test.each([
  ['https', { HTTPS_PROXY: 'http://a:1', https_proxy: 'http://b:1' }, 'http://b:1'],
  ['https', { https_proxy: '', HTTPS_PROXY: 'a:1', ALL_PROXY: 'b:1' }, 'http://a:1'],
  ['https', { https_proxy: 'http://a:1/path/' }, 'http://a:1'],
  ['https', { http_proxy: 'a:1' }, undefined],
  ['http', { https_proxy: 'a:1', ALL_PROXY: 'socks5h://b' }, 'socks5h://b'],
  ['http', { HTTP_PROXY: 'a:1' }, 'http://a:1'],
  ['http', { HTTP_PROXY: 'a:1', REQUEST_METHOD: 'GET' }, undefined],
])('the proxy for %s with %j is %s', (scheme, environment, proxy) => {
  expect(proxyFor(`${scheme}://dns.example`, environment)).toBe(proxy);
});

test.each([
  ['', ['localhost', 'a.LOCALHOST.', '127.9.9.9', '[::1]', '[::ffff:127.0.0.1]'], ['localhost.example', '128.0.0.1']],
  ['*', ['dns.example', '192.0.2.1'], []],
  ['other.test,*', ['other.test'], ['dns.example']],
  ['::/0', ['[2001:db8::1]'], ['192.0.2.1']],
  ['other.test, .DNS.example.', ['dns.example', 'a.dns.example:8443'], ['mydns.example', 'example']],
  ['192.0.2.0/25,2.1,198.51.100.0/x,198.51.100.0/33', ['192.0.2.127'], ['192.0.2.128', '10.0.2.1', '198.51.100.0']],
  ['2001:db8::/48 [2001:db8:1::1]', ['[2001:db8::5]', '[2001:db8:1::1]'], ['[2001:db8:1::2]', '192.0.2.1']],
])('NO_PROXY=%s leaves out %j, and not %j', (NO_PROXY, direct, proxied) => {
  const isProxied = (host) => proxyFor(`https://${host}`, { ALL_PROXY: 'a:1', NO_PROXY });
  expect([...direct, ...proxied].filter(isProxied)).toEqual(proxied);
});

test('a proxy that cannot be read is named by its variable, and only where it would be used', () => {
  const environment = { ALL_PROXY: 'socks4://me:secret@a' };
  expect(proxyFor('https://localhost', environment)).toBeUndefined();
  expect(() => proxyFor('https://dns.example', environment)).toThrow(/^ALL_PROXY: (?!.*secret)/);
});

describe('the command line', () => {
  const world = quickZones({ 'test.': 't TXT hi' });
  const { path, remove } = scratch();
  afterAll(() => [world.remove(), remove()]);
  writeFileSync(path('ca.pem'), TLS.ca);
  const zone = createZoneResolver([toText(world.zones['test.'])]);
  const server = (kind) =>
    httpPeer(kind, async ({ url }, response) => {
      const reply = await zone.query(Buffer.from(url.split('dns=')[1], 'base64url'));
      response.writeHead(200, { 'content-type': 'application/dns-message' }).end(reply);
    });
  const prove = (env, ...args) => dnsproof(['prove', 't.test', '--anchor', world.anchorFile, ...args], { env });

  test('goes through HTTPS_PROXY, but not to loopback, and --proxy comes first', async () => {
    const [{ url, port }, ambient, named] = [await server('h2'), await connectPeer(), await connectPeer()];
    const env = { HTTPS_PROXY: ambient.url, SSL_CERT_FILE: path('ca.pem') };
    const remote = `https://dns.example:${port}`;
    const runs = [
      await prove(env, '-r', remote),
      await prove(env, '-r', url),
      await prove({ ...env, NO_PROXY: '*' }, '-r', url, '--proxy', named.url),
    ];
    expect(runs.map(({ code }) => code)).toEqual([0, 0, 0]);
    expect(new Set(ambient.requests.map(({ target }) => target))).toEqual(new Set([`dns.example:${port}`]));
    expect(named.requests[0].target).toBe(`127.0.0.1:${port}`);
  });

  test('needs SSL_CERT_FILE only for TLS with no --ca', async () => {
    const [plain, secure] = [await server('http'), await server('h2')];
    const env = { SSL_CERT_FILE: path('gone.pem') };
    expect((await prove(env, '-r', plain.url)).code).toBe(0);
    expect((await prove(env, '-r', secure.url, '--ca', path('ca.pem'))).code).toBe(0);
    expect(await prove(env, '-r', secure.url)).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/gone.pem.*SSL_CERT_FILE/),
    });
  });
});
