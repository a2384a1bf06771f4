import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { inputError, networkError } from '../../src/base/errors.js';
import { startHttpServer } from '../../src/server/http.js';
import { clientKey, RateLimiter } from '../../src/server/rate.js';
import { startTcpServer } from '../../src/server/tcp.js';
import { sleep, until, useVirtualClock } from '../support/clock.js';
import { closing } from '../transport/peers.js';

const hello = (_, response) => void response.end('hello');
const start = async (handle, options) => closing(await startHttpServer({ handle }, options));
const statusOf = async (url, init) => (await fetch(url, init)).status;

/** A raw connection, and a promise of all that it hears before it closes. */
async function dial({ address }) {
  const socket = connect(Number(address.split(':').at(-1)), '127.0.0.1').on('error', () => {});
  onTestFinished(() => socket.destroy());
  let text = '';
  socket.on('data', (chunk) => {
    text += chunk;
  });
  const heard = new Promise((resolve) => socket.on('close', () => resolve(text)));
  await once(socket, 'connect');
  return { socket, heard };
}

describe('the rate limiter', () => {
  test('allows a burst, then the rate, to each client', () => {
    const now = vi.spyOn(performance, 'now').mockReturnValue(0);
    onTestFinished(() => now.mockRestore());
    const limiter = new RateLimiter(2);
    const allowed = (client) => Array.from({ length: 100 }).filter(() => limiter.allow(client)).length;
    expect([allowed('a'), allowed('a'), allowed('b')]).toEqual([8, 0, 8]);
    now.mockReturnValue(1500);
    expect(allowed('a')).toBe(3);
    now.mockReturnValue(1e9);
    expect(allowed('a')).toBe(8);
  });

  test('forgets idle clients, and not a busy one', () => {
    const limiter = new RateLimiter(1e-9);
    for (const client of ['idle', 'busy']) limiter.allow(client);
    for (let i = 0; i < 100_000; i++) limiter.allow(i % 1000 ? `client ${i}` : 'busy');
    expect([limiter.allow('idle'), limiter.allow('busy')]).toEqual([true, false]);
  });

  test('counts an IPv6 /64 as one client, and a mapped address as IPv4', () => {
    expect(clientKey('2001:db8::1')).toBe(clientKey('2001:DB8:0:0:ffff::2'));
    expect(clientKey('2001:db8::1')).not.toBe(clientKey('2001:db8:0:1::1'));
    expect(clientKey('::ffff:192.0.2.1')).toBe('192.0.2.1');
  });
});

describe('the HTTP server', () => {
  test('binds to loopback, and logs a line a request', async () => {
    const lines = [];
    const { address } = await start(hello, { log: (line) => lines.push(line) });
    expect(address).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(await (await fetch(`${address}/a?b`)).text()).toBe('hello');
    expect(lines).toEqual([expect.stringMatching(/^127\.0\.0\.1 GET \/a\?b 200 \d+ms$/)]);
  });

  test('says why it cannot start', async () => {
    const listen = (await start(hello)).address.slice('http://'.length);
    await expect(start(hello, { listen })).rejects.toThrow(`cannot listen on ${listen}: the port is in use`);
    await expect(start(hello, { listen: 'localhost' })).rejects.toMatchObject({ code: 'bad-address' });
    await expect(start(hello, { concurrency: 0 })).rejects.toMatchObject({ code: 'bad-limit' });
  });

  test.each([
    [inputError('bad-name', 'no good'), 400, 'no good'],
    [networkError('busy', 'secret'), 503, 'the server is busy'],
    [networkError('timeout', 'secret'), 504, 'the upstream did not answer in time'],
    [networkError('connection-refused', 'secret'), 502, 'the upstream failed: connection-refused'],
    [new TypeError('secret'), 500, 'internal error'],
  ])('answers %s with %i', async (error, status, text) => {
    const response = await fetch((await start(() => Promise.reject(error))).address);
    expect([response.status, await response.text()]).toEqual([status, `${text}\n`]);
    expect(response.headers.get('cache-control')).toBe('no-store');
  });

  test('cuts a response that fails after it began', async () => {
    useVirtualClock();
    const { address } = await start(async (_, response) => {
      response.write('half');
      await sleep(20);
      throw networkError('timeout', 'stalled');
    });
    await expect(fetch(address).then((response) => response.text())).rejects.toThrow();
  });

  test('refuses other methods, bodies and long requests', async () => {
    const server = await start(hello);
    expect(await statusOf(server.address, { method: 'DELETE' })).toBe(405);
    expect(await statusOf(`${server.address}/${'x'.repeat(9000)}`)).toBe(431);
    const { socket, heard } = await dial(server);
    socket.write('GET / HTTP/1.1\r\nHost: a\r\nContent-Length: 999999999\r\n\r\n');
    expect(await heard).toMatch(/^HTTP\/1.1 413/);
  });

  test('limits the rate, whatever X-Forwarded-For claims, and spares the health route', async () => {
    const { address } = await start(hello, { rate: 0.01 });
    expect(await statusOf(address)).toBe(200);
    const refused = await fetch(address, { headers: { 'x-forwarded-for': '192.0.2.1' } });
    expect([refused.status, refused.headers.get('retry-after')]).toEqual([429, '100']);
    expect(await statusOf(`${address}/health`)).toBe(200);
  });

  test('behind a proxy, counts only what the proxy added', async () => {
    const { address } = await start(hello, { rate: 0.01, trustedProxies: 1 });
    const statuses = [];
    for (const hops of ['192.0.2.1', '192.0.2.2', '192.0.2.3, 192.0.2.1', '192.0.2.2:4711']) {
      statuses.push(await statusOf(address, { headers: { 'x-forwarded-for': hops } }));
    }
    expect(statuses).toEqual([200, 200, 429, 429]);
  });

  test('closes silent and trickling connections', async () => {
    // Node times a request's headers on the real clock.
    const server = await start(hello, { idleTimeout: 300 });
    const [silent, trickling] = [await dial(server), await dial(server)];
    trickling.socket.write('GET /');
    const timer = setInterval(() => trickling.socket.write('x'), 50);
    const heard = await Promise.all([silent.heard, trickling.heard]);
    clearInterval(timer);
    expect(heard.join('')).not.toContain('hello');
  });

  test('waits for its own slow work for longer than the idle timeout', async () => {
    useVirtualClock();
    const server = await start((_, response) => sleep(90_000).then(() => hello(_, response)), { idleTimeout: 30_000 });
    expect(await statusOf(server.address)).toBe(200);
  });

  test('bounds connections, and requests pipelined on one', async () => {
    useVirtualClock();
    const server = await start((_, response) => sleep(300).then(() => hello(_, response)), { maxConnections: 2 });
    const [first] = [await dial(server), await dial(server)];
    expect(await (await dial(server)).heard).toBe('');
    const request = 'GET / HTTP/1.1\r\nHost: a\r\n';
    first.socket.write(`${request}\r\n${request}\r\n${request}Connection: close\r\n\r\n`);
    expect((await first.heard).match(/(?<=HTTP\/1.1 )\d+/g)).toEqual(['200', '200', '503']);
  });

  test('logs the cause of what it refuses or drops by itself', async () => {
    useVirtualClock();
    const lines = [];
    const server = await start(hello, { rate: 0.01, idleTimeout: 1000, log: (line) => lines.push(line) });
    for (const init of [{}, {}, { method: 'DELETE' }]) await statusOf(server.address, init);
    await statusOf(`${server.address}/${'x'.repeat(9000)}`);
    const { socket, heard } = await dial(server);
    socket.write('nonsense\r\n\r\n');
    await heard;
    await until(() => lines.length >= 5);
    expect(lines.slice(1).join('\n')).toMatch(
      /429 \d+ms too many .*\n.*405 \d+ms only .*\n.* dropped: .*overflow\n.* dropped: .*method/,
    );
  });

  test("bounds one client's share of the requests that wait for an answer", async () => {
    useVirtualClock();
    const server = await start((_, response) => sleep(300).then(() => hello(_, response)), { maxConnections: 64 });
    const { socket, heard } = await dial(server);
    const request = 'GET / HTTP/1.1\r\nHost: a\r\n';
    socket.write(`${`${request}\r\n`.repeat(16)}${request}Connection: close\r\n\r\n`);
    expect((await heard).match(/(?<=HTTP\/1.1 )\d+/g)).toEqual([...Array(16).fill('200'), '503']);
  });

  test('finishes what is under way when it closes', async () => {
    useVirtualClock();
    let closed = Promise.resolve();
    const server = await start(async (_, response) => {
      closed = server.close();
      await sleep(100);
      hello(_, response);
    });
    expect(await (await fetch(server.address)).text()).toBe('hello');
    await closed;
    await expect(fetch(server.address)).rejects.toThrow();
  });
});

describe('the TCP server', () => {
  const greet = (socket) => void socket.write('hi');

  test("bounds one client's share of the connections, and frees it again", async () => {
    useVirtualClock();
    const server = closing(await startTcpServer(greet, { maxConnections: 64, idleTimeout: 1000 }));
    const clients = [];
    for (let i = 0; i < 17; i++) clients.push(await dial(server));
    expect(await Promise.all(clients.map(({ heard }) => heard))).toEqual([...Array(16).fill('hi'), '']);
    expect(await (await dial(server)).heard).toBe('hi');
  });

  test('bounds connections and idle time', async () => {
    useVirtualClock();
    const server = closing(await startTcpServer(greet, { maxConnections: 1, idleTimeout: 500 }));
    const [first, second] = [await dial(server), await dial(server)];
    expect([await second.heard, await first.heard]).toEqual(['', 'hi']);
  });

  test("bounds a client's rate of connections, and drops the rest when it closes", async () => {
    const server = await startTcpServer(greet, { rate: 0.01 });
    const [first, second] = [await dial(server), await dial(server)];
    expect(await second.heard).toBe('');
    await server.close();
    expect(await first.heard).toBe('hi');
  });

  test('drops only the connection whose handler fails', async () => {
    const lines = [];
    const server = closing(
      await startTcpServer(() => Promise.reject(new Error('bad')), { log: (line) => lines.push(line) }),
    );
    await (await dial(server)).heard;
    await (await dial(server)).heard;
    expect(lines).toEqual(['127.0.0.1 dropped: bad', '127.0.0.1 dropped: bad']);
  });
});
