import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { networkError } from '../../../src/base/errors.ts';
import { createProofBuilder, parseAnchors, savedProof } from '../../../src/index.ts';
import { checkDane, connect, verifyDane } from '../../../src/protocols/dane/index.ts';
import { conclude, outcomeOfFailure, skipLackingFamilies } from '../../../src/protocols/dane/status.ts';
import { Certificate } from '../../../src/protocols/dane/x509/certificate.ts';
import { networkFailure } from '../../../src/transport/failure.ts';
import { createZoneResolver } from '../../../src/transport/index.ts';
import { dnsproof } from '../../support/cli.js';
import { toText } from '../../support/signer.js';
import { socksPeer } from '../../transport/peers.js';
import { issue, makeKey, pem, tlsa } from './pki.js';
import { imap, pop3, signZone, smtp, startServer, xmpp } from './world.js';

const ca = issue('Issuer', undefined, { ca: true });
const good = issue('mx.dane.test', ca);
const stale = issue('mx.dane.test', ca);
const rsa = issue('mx.dane.test', ca, { key: makeKey('rsa') });

async function serve(chains, options) {
  const server = await startServer(chains, options);
  onTestFinished(server.close);
  return server;
}

/** `edit` changes the zone's text after it is signed. `asked` lists the questions that the source gets. */
function world(text, { unsigned, edit = (signed) => signed } = {}) {
  const made = signZone(text, unsigned);
  onTestFinished(made.remove);
  const builder = createProofBuilder(createZoneResolver(Object.values(made.zones).map(toText).map(edit)));
  const asked = [];
  const fetchProof = (question, options) => {
    asked.push(String(question.name));
    return builder.fetchProof(question, options);
  };
  return { ...made, asked, options: { source: { ...builder, fetchProof }, anchors: parseAnchors(made.anchor) } };
}

const host = (name, port, records, addresses = ['127.0.0.1']) =>
  [
    ...addresses.map((one) => `${name} A ${one}`),
    ...records.map((one) => `_${port}._tcp.${name} TLSA ${one}`),
    '',
  ].join('\n');
const checksOf = ({ hosts }) =>
  hosts.flatMap(({ checks }) => checks.map((one) => `${one.address} ${one.certificate?.keyType} ${one.status}`));
const gist = ({ status, reason }) => `${status} ${reason?.code ?? ''}`.trim();

describe('servers', () => {
  test('every address of every MX host is checked, and the worst outcome wins', async () => {
    const { port } = await serve([[good]], { talk: smtp() });
    await serve([[stale]], { talk: smtp(), address: '127.0.0.2', port });
    const { options } = world(
      `@ MX 20 backup\n@ MX 10 mx\n@ MX 30 bare\n@ MX 40 mx.plain\n${host('mx', port, [tlsa(good)])}` +
        `${host('backup', port, [tlsa(good)], ['127.0.0.1', '127.0.0.2', '127.0.0.3'])}${host('bare', port, [])}`,
    );
    const result = await checkDane('dane.test', { ...options, mx: true, port });
    expect(result.hosts.map(gist)).toEqual([
      'secure',
      'refused key-changed',
      'nodata no-tlsa',
      'insecure unsigned-delegation',
    ]);
    expect(checksOf(result).slice(1)).toEqual([
      '127.0.0.1 ECDSA secure',
      '127.0.0.2 ECDSA refused',
      '127.0.0.3 undefined unreachable',
    ]);
    expect(gist(result)).toBe('refused key-changed');
  });

  test('all addresses are asked at once', async () => {
    const addresses = Array.from({ length: 8 }, (_, i) => `127.0.0.${i + 1}`);
    let waiting = addresses.length;
    let release;
    const allCame = new Promise((resolve) => {
      release = resolve;
    });
    const talk = (socket) => {
      if (--waiting === 0) release();
      return allCame.then(() => smtp()(socket));
    };
    let port = 0;
    for (const address of addresses) ({ port } = await serve([[good]], { talk, address, port }));
    const { options } = world(host('mx', port, [tlsa(good)], addresses));
    expect(gist(await checkDane(`mx.dane.test:${port}`, { ...options, starttls: 'smtp' }))).toBe('secure');
  });

  test.each(['TLSv1.2', 'TLSv1.3'])('each type of certificate is checked, in %s', async (maxVersion) => {
    const edwards = issue('mx.dane.test', ca, { key: makeKey('ed25519') });
    const verdicts = async (chains) => {
      const { port } = await serve(chains, { maxVersion });
      const { options } = world(host('mx', port, [tlsa(good)]));
      return checksOf(await checkDane(`mx.dane.test:${port}`, options))
        .map((line) => line.slice(10))
        .sort();
    };
    expect(await verdicts([[rsa], [good], [edwards]])).toEqual(['ECDSA secure', 'EdDSA refused', 'RSA refused']);
    expect(await verdicts([[good]])).toEqual(['ECDSA secure']);
    expect(await verdicts([[rsa]])).toEqual(['RSA refused']);
  });

  test('a certificate of an unknown type hides none of the known types', async () => {
    const { port } = await serve([[rsa], [good], [issue('mx.dane.test', ca, { key: makeKey('ed25519') })]]);
    const { options } = world(host('mx', port, [tlsa(good)]));
    // Node 20 has no ML-DSA, so the first chain stands in for one: its key is made to look unknown.
    let first;
    const spy = vi.spyOn(Certificate.prototype, 'key', 'get').mockImplementation(function () {
      first ??= this;
      return this === first ? undefined : this.x509.publicKey;
    });
    onTestFinished(() => spy.mockRestore());
    const { hosts } = await checkDane(`mx.dane.test:${port}`, options);
    expect(hosts[0].checks.map((one) => one.certificate.keyType).sort()).toEqual(['ECDSA', 'EdDSA', 'RSA', 'other']);
  });

  test('a proxy is given the proven address, and never a name to look up', async () => {
    const [{ port }, proxy] = [await serve([[good]], { talk: smtp() }), await socksPeer()];
    const { options } = world(host('mx', port, [tlsa(good)], ['127.0.0.9']));
    const result = await checkDane('mx.dane.test', { ...options, mx: true, port, proxy: proxy.url });
    expect([gist(result), proxy.requests[0]]).toEqual(['secure', { type: 1, host: '7f000009', port }]);
  });

  test('the chain is taken as it was sent', async () => {
    const middle = issue('Middle', ca, { ca: true });
    const { port } = await serve([[issue('mx.dane.test', middle), stale, ca, middle]]);
    const { hosts } = await checkDane(`mx.dane.test:${port}`, world(host('mx', port, [tlsa(ca, '211')])).options);
    expect(hosts[0].checks).toMatchObject([{ status: 'secure', match: { depth: 2, subject: 'CN=Issuer' } }]);
  });

  test('an address family that this machine lacks is a notice, unless nothing else was checked', () => {
    const failed = (address, code) => ({ address, ...outcomeOfFailure(networkFailure(address, { code })) });
    const after = (...checks) => checks.map(skipLackingFamilies(checks));
    const fine = (address) => ({ address, status: 'secure' });
    expect(after(fine('127.0.0.1'), failed('::1', 'ENETUNREACH')).map(gist)).toEqual([
      'secure',
      'skipped family-unreachable',
    ]);
    expect(conclude(after(fine('127.0.0.1'), failed('::1', 'EADDRNOTAVAIL'))).status).toBe('secure');
    expect(conclude(after(fine('::2'), failed('::1', 'ENETUNREACH'))).status).toBe('unreachable');
    expect(conclude(after(fine('127.0.0.1'), failed('::1', 'EHOSTUNREACH'))).status).toBe('unreachable');
    expect(conclude(after(failed('::1', 'ENETUNREACH'))).status).toBe('unreachable');
  });
});

describe('STARTTLS', () => {
  const flood = `220-${'x'.repeat(1000)}\r\n`.repeat(70);
  test.each([
    ['smtp', 'secure', smtp({ greeting: '220-mx\r\n220-220 here\r\n220\r\n', ehlo: '250-mx\n250 starttls\n' })],
    ['smtp', 'refused starttls-missing', smtp({ ehlo: '250-STARTTLS greets you\r\n250 XSTARTTLS\r\n' })],
    ['smtp', 'refused starttls-missing', smtp({ ehlo: '502 What?\r\n' })],
    ['smtp', 'refused starttls-refused', smtp({ starttls: '454 Not now\r\n' })],
    ['smtp', 'unreachable server-busy', smtp({ greeting: '421 Later\r\n' })],
    ['smtp', 'unreachable server-busy', smtp({ starttls: '421 Later\r\n' })],
    ['smtp', 'unreachable server-refused', smtp({ greeting: '554 Go away\r\n' })],
    ['smtp', 'unreachable bad-greeting', smtp({ greeting: flood })],
    ['smtp', 'unreachable bad-greeting', smtp({ greeting: 'SSH-2.0-OpenSSH\r\n' })],
    ['imap', 'secure', imap()],
    ['imap', 'refused starttls-missing', imap({ capability: 'IMAP4rev1' })],
    ['imap', 'refused starttls-missing', imap({ greeting: '* PREAUTH Hello\r\n' })],
    ['imap', 'refused starttls-refused', imap({ starttls: 'NO' })],
    ['imap', 'unreachable server-busy', imap({ greeting: '* BYE Later\r\n' })],
    ['pop3', 'secure', pop3()],
    ['pop3', 'refused starttls-refused', pop3({ stls: '-ERR' })],
    ['xmpp', 'secure', xmpp()],
    ['xmpp', 'refused starttls-missing', xmpp({ features: "<starttls xmlns='other'/>" })],
    ['xmpp-server', 'refused starttls-refused', xmpp({ reply: 'failure' })],
    ['xmpp-server', 'unreachable bad-greeting', xmpp({ features: '</wrong>' })],
  ])('%s: %s', async (starttls, expected, talk) => {
    const { port } = await serve([[good]], { talk });
    const { options } = world(host('mx', port, [tlsa(good)]));
    expect(gist(await checkDane(`mx.dane.test:${port}`, { ...options, starttls }))).toBe(expected);
  });

  test('a greeting that never ends is cut off', async () => {
    const talk = (socket) => {
      const timer = setInterval(() => socket.write('220-more\r\n'), 10);
      return new Promise(() => socket.on('close', () => clearInterval(timer)));
    };
    const { port } = await serve([[good]], { talk });
    const { options } = world(host('mx', port, [tlsa(good)]));
    expect(gist(await checkDane(`mx.dane.test:${port}`, { ...options, starttls: 'smtp', timeout: 200 }))).toBe(
      'unreachable timeout',
    );
  });

  test('unusable records still demand STARTTLS, and no records demand nothing', async () => {
    const verdict = async (records, talk) => {
      const server = await serve([[good]], { talk });
      const { options } = world(host('mx', server.port, records));
      return [
        gist(await checkDane('mx.dane.test', { ...options, mx: true, port: server.port })),
        server.connections > 0,
      ];
    };
    const stripped = smtp({ ehlo: '250 mx\r\n' });
    expect(await verdict([tlsa(good, '111')], smtp())).toEqual(['nodata no-usable-record', true]);
    expect(await verdict([tlsa(good, '111')], stripped)).toEqual(['refused starttls-missing', true]);
    expect(await verdict([], stripped)).toEqual(['nodata no-tlsa', false]);
  });
});

describe('DNS', () => {
  const offline = (target, made, more) => checkDane(target, { ...made.options, cert: pem(good, ca), ...more });

  test('a domain with no MX is its own host, and one with a null MX has none', async () => {
    const made = world(`${host('mx', 25, [tlsa(good)])}null MX 0 .\n${host('null', 25, [tlsa(good)])}`);
    const results = await Promise.all(
      ['mx', 'null', 'none', 'plain'].map((name) => offline(`${name}.dane.test`, made, { mx: true })),
    );
    expect(results.map(gist)).toEqual([
      'secure',
      'nodata null-mx',
      'nxdomain no-such-name',
      'insecure unsigned-delegation',
    ]);
  });

  test('the TLSA records of an unsigned host are never asked for', async () => {
    const made = world(`www CNAME www.plain\n_443._tcp.www TLSA ${tlsa(good)}`, { unsigned: 'www A 127.0.0.1' });
    expect((await offline('www.dane.test', made)).status).toBe('insecure');
    expect(made.asked).toEqual(['www.dane.test.', 'www.dane.test.']);
  });

  test('an address that is not proven is never connected to', async () => {
    const server = await serve([[good]], { address: '127.0.0.2' });
    const edit = (text) => text.replace('127.0.0.1', '127.0.0.2');
    const { options } = world(host('mx', server.port, [tlsa(good)]), { edit });
    expect(await checkDane(`mx.dane.test:${server.port}`, options)).toMatchObject({
      status: 'bogus',
      proof: undefined,
    });
    expect(server.connections).toBe(0);
  });

  test('an alias of the host changes the TLSA name and the SNI, and an alias of the record changes neither', async () => {
    const server = await serve([[good, ca]]);
    const at = `_${server.port}._tcp`;
    const { options } = world(
      `${host('mx', server.port, [tlsa(ca, '211')])}alias CNAME mx\n${at}.alias TLSA ${tlsa(stale)}\n` +
        `bare A 127.0.0.1\nown CNAME bare\n${at}.own TLSA ${tlsa(good)}\nshared A 127.0.0.1\n${at}.shared CNAME ${at}.mx`,
    );
    const outcome = async (name) => {
      const result = await checkDane(`${name}.dane.test:${server.port}`, options);
      return [gist(result), result.hosts[0].tlsaName, server.names.at(-1)];
    };
    expect(await outcome('alias')).toEqual(['secure', `${at}.mx.dane.test.`, 'mx.dane.test']);
    expect(await outcome('own')).toEqual(['secure', `${at}.own.dane.test.`, 'own.dane.test']);
    expect(await outcome('shared')).toEqual(['refused name-mismatch', `${at}.mx.dane.test.`, 'shared.dane.test']);
  });

  test('a certificate may be for the mail domain or the SRV domain in place of the host', async () => {
    const record = [tlsa(ca, '211')];
    const made = world(
      `mx MX 0 a\n_imap._tcp.mx SRV 0 0 993 a\nother MX 0 a\n${host('a', 25, record)}${host('a', 993, record, [])}`,
    );
    expect(gist(await offline('mx.dane.test', made, { mx: true }))).toBe('secure');
    expect(await offline('mx.dane.test', made, { srv: 'imap' })).toMatchObject({
      status: 'secure',
      starttls: 'imap',
      hosts: [{ port: 993 }],
    });
    expect(gist(await offline('other.dane.test', made, { mx: true }))).toBe('refused name-mismatch');
    expect(gist(await offline('other.dane.test', made, { srv: 'imap' }))).toBe('nxdomain no-srv');
  });

  test('one saved proof holds every set that a run relied on', async () => {
    const made = world(
      `@ MX 1 mx\n@ MX 2 alias\n@ MX 3 bare\nalias CNAME mx\nbare A 127.0.0.1\n${host('mx', 25, [tlsa(good)])}`,
    );
    const first = await offline('dane.test', made, { mx: true });
    const { anchors } = made.options;
    expect(first.hosts.map(gist)).toEqual(['secure', 'secure', 'nodata no-tlsa']);
    expect((await verifyDane(first.proof, 'dane.test', { anchors, mx: true, cert: good.pem })).hosts).toEqual(
      first.hosts,
    );
    expect((await verifyDane(first.proof, 'dane.test', { anchors, mx: true, cert: stale.pem })).status).toBe('refused');
    const source = savedProof(first.proof);
    expect((await checkDane('mx.dane.test:443', { anchors, source, cert: good.pem })).status).not.toBe('secure');
  });

  test('answers that are too large for one proof still give a verdict', async () => {
    const large = Array.from({ length: 600 }, (_, i) => `3 0 1 ${String(i).padStart(64, '0')}`);
    const records = [tlsa(good), ...large];
    const made = world(`@ MX 1 a\n@ MX 2 b\n${host('a', 25, records)}${host('b', 25, records)}`);
    const result = await offline('dane.test', made, { mx: true });
    expect(result).toMatchObject({ status: 'secure', proof: undefined, warnings: [{ code: 'proof-not-joined' }] });
  });

  test('a failed look-up at one host hides no mismatch at another', async () => {
    const made = world(`@ MX 1 a\n@ MX 2 mx\n${host('mx', 25, [tlsa(stale)])}`);
    const { source } = made.options;
    const fetchProof = (question, options) =>
      String(question.name) === 'a.dane.test.'
        ? Promise.reject(networkError('timeout', 'slow'))
        : source.fetchProof(question, options);
    const result = await offline('dane.test', made, { mx: true, source: { ...source, fetchProof } });
    expect([result, ...result.hosts].map(gist)).toEqual([
      'refused key-changed',
      'unreachable timeout',
      'refused key-changed',
    ]);
  });

  test('a zone cannot name servers without limit', async () => {
    const many = (line) => Array.from({ length: 65 }, (_, i) => line(i)).join('\n');
    const made = world(`${many((i) => `@ MX 1 h${i}`)}\n${many((i) => `mx A 127.0.0.${i}`)}`);
    expect(gist(await offline('dane.test', made, { mx: true }))).toBe('refused limit-exceeded');
    expect(gist(await offline('mx.dane.test', made))).toBe('refused limit-exceeded');
  });

  test.each([
    ['127.0.0.1', {}],
    ['[::1]:443', {}],
    ['mx.dane.test:0', {}],
    ['mx.dane.test:25', { port: 26 }],
    ['dane.test', { mx: true, srv: 'imap' }],
    ['dane.test', { mx: true, starttls: 'imap' }],
    ['dane.test:143', { srv: 'imap' }],
    ['dane.test', { srv: 'a.b' }],
  ])('%s with %j is refused before anything is asked', async (target, more) => {
    const made = world('');
    await expect(offline(target, made, more)).rejects.toMatchObject({ kind: 'usage' });
    expect(made.asked).toEqual([]);
  });
});

describe('connect', () => {
  test('passes over servers that are not authenticated', async () => {
    const bad = await serve([[stale]]);
    const { port } = await serve([[good]]);
    const { options } = world(
      `_x._tcp SRV 1 0 ${bad.port} a\n_x._tcp SRV 2 0 ${port} b\n${host('a', bad.port, [tlsa(good)])}${host('b', port, [tlsa(good)])}`,
    );
    const socket = await connect('dane.test', { ...options, srv: 'x' });
    expect([bad.connections, socket.remotePort, socket.authorized]).toEqual([1, port, true]);
    expect(String(await once(socket, 'data'))).toBe('secret');
    socket.destroy();
  });

  test('rejects where no record authenticates the server', async () => {
    const { port } = await serve([[stale]]);
    const { options } = world(
      `${host('mx', port, [tlsa(good)])}${host('bare', port, [])}${host('down', port, [tlsa(good)], ['127.0.0.2'])}`,
    );
    const failure = (name) =>
      connect(`${name}.dane.test:${port}`, options).catch(({ kind, code }) => `${kind} ${code}`);
    expect(await Promise.all(['mx', 'bare', 'plain', 'down'].map(failure))).toEqual([
      'refused key-changed',
      'refused no-tlsa',
      'refused unsigned-delegation',
      'network connection-refused',
    ]);
  });

  test('bytes that came before the handshake are never read after it', async () => {
    const { port } = await serve([[good]], { talk: smtp({ starttls: '220 Go on\r\n250 injected\r\n' }) });
    const socket = await connect(`mx.dane.test:${port}`, {
      ...world(host('mx', port, [tlsa(good)])).options,
      starttls: 'smtp',
    });
    expect(String(await once(socket, 'data'))).toBe('secret');
    socket.destroy();
  });

  test.each([connect, checkDane])('a signal ends the wait with its own reason', async (call) => {
    const controller = new AbortController();
    const reason = new Error('enough');
    const { port } = await serve([[good]], { talk: () => new Promise(() => controller.abort(reason)) });
    const { options } = world(host('mx', port, [tlsa(good)]));
    await expect(call(`mx.dane.test:${port}`, { ...options, signal: controller.signal })).rejects.toBe(reason);
  });
});

describe('the command', () => {
  test('prints a line for each certificate, and the record that fixes a mismatch', async () => {
    const { port } = await serve([[good], [rsa]], { talk: smtp() });
    const { flags } = world(`@ MX 1 mx\n${host('mx', port, [tlsa(good)])}`);
    const { code, stdout, stderr } = await dnsproof(['dane', 'dane.test', '--mx', '--port', `${port}`, ...flags]);
    expect(code).toBe(1);
    expect(stdout).toContain(
      `secure mx.dane.test:${port} 127.0.0.1 ECDSA: ${tlsa(good).slice(0, 22)}… matches the server’s`,
    );
    expect(stdout).toMatch(/^refused mx.dane.test:\d+ 127.0.0.1 RSA: .*\[key-changed\]$/m);
    expect(stderr).toContain(`_${port}._tcp.mx.dane.test. IN TLSA ${tlsa(rsa)}`);
  });

  test('checks a file against a saved proof, and has an exit code for each outcome', async () => {
    const { flags, folder, anchorFile } = world(
      `${host('mx', 443, [tlsa(good)], ['127.0.0.9'])}${host('bare', 443, [])}`,
    );
    const [cert, proof] = [join(folder, 'cert.der'), join(folder, 'saved')];
    writeFileSync(cert, good.der);
    const exitOf = async (name, ...args) => (await dnsproof(['dane', `${name}.dane.test`, ...args])).code;
    expect(await exitOf('mx', '--cert', cert, '--save-proof', proof, ...flags)).toBe(0);
    const saved = await dnsproof([
      'dane',
      'mx.dane.test',
      '--cert',
      cert,
      '--proof',
      proof,
      '--anchor',
      anchorFile,
      '--json',
    ]);
    expect(saved.json()).toMatchObject({ status: 'secure', proof: readFileSync(proof, 'utf8').trim() });
    const others = [['mx', '--cert', proof], ['bare'], ['plain']].map((args) => exitOf(...args, ...flags));
    expect(await Promise.all(others)).toEqual([2, 3, 4]);
  });
});
