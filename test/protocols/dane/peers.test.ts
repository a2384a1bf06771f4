// Real Postfix, Prosody, OpenSSH and GnuPG, at their default settings but for addresses and files.
import { execFile, execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect as connectTcp, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parseAnchors } from '../../../src/index.ts';
import { connect, recordOpenpgpkey, recordSshfp, recordTlsa } from '../../../src/protocols/dane/index.ts';
import { createZoneResolver } from '../../../src/transport/index.ts';
import { dnsproof, NODE } from '../../support/cli.js';
import { describeWith } from '../../support/needs.js';
import { BIN, findProgram, ROOT, scratch } from '../../support/paths.js';
import { startProsody } from '../../support/prosody.js';
import { freePort, startDaemon } from '../../support/servers.js';
import { toText } from '../../support/signer.js';
import { socksPeer } from '../../transport/peers.js';
import { issue, makeKey, pem, tlsa } from './pki.js';
import { signZone } from './world.js';

const isRoot = process.getuid?.() === 0;
const run = (program, ...args) => execFileSync(findProgram(program), args, { encoding: 'utf8', stdio: 'pipe' });
const runAsRoot = (program, ...args) =>
  isRoot ? run(program, ...args) : run('sudo', '-n', findProgram(program), ...args);

function zone(text) {
  const made = signZone(text);
  onTestFinished(made.remove);
  return made;
}

describeWith(['postfix', { name: 'root or sudo', present: isRoot || !!findProgram('sudo') }], 'Postfix', () => {
  const { path } = scratch();
  const ca = issue('Issuer', undefined, { ca: true });
  const [ecdsa, rsa] = ['ec', 'rsa'].map((kind) => issue('mx.dane.test', ca, { key: makeKey(kind) }));
  const ports = {};
  beforeAll(async () => {
    for (const name of ['both', 'screened', 'plain']) ports[name] = await freePort();
    chmodSync(path(), 0o755);
    for (const folder of ['etc', 'queue']) mkdirSync(path(folder));
    writeFileSync(path('chains.pem'), [ecdsa, rsa].map((leaf) => leaf.key + pem(leaf, ca)).join(''));
    // It has no service that delivers mail, and looks no name up.
    const main = `compatibility_level = 3.6
queue_directory = ${path('queue')}
data_directory = ${path('data')}
maillog_file = ${path('log')}
maillog_file_prefixes = ${path()}
myhostname = mx.dane.test
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks =
alias_maps =
local_recipient_maps =
smtpd_peername_lookup = no
smtpd_tls_security_level = may
smtpd_tls_chain_files = ${path('chains.pem')}
postscreen_greet_action = drop
postscreen_greet_wait = 1s
`;
    const master = `127.0.0.1:${ports.both} inet n - n - - smtpd
127.0.0.1:${ports.plain} inet n - n - - smtpd -o smtpd_tls_security_level=none
127.0.0.1:${ports.screened} inet n - n - 1 postscreen
smtpd pass - - n - - smtpd
tlsmgr unix - - n 1000? 1 tlsmgr
anvil unix - - n - 1 anvil
proxymap unix - - n - - proxymap
rewrite unix - - n - - trivial-rewrite
postlog unix-dgram n - n - 1 postlogd
`;
    writeFileSync(path('etc', 'main.cf'), main);
    writeFileSync(path('etc', 'master.cf'), master);
    runAsRoot('postfix', '-c', path('etc'), 'start');
  });
  afterAll(() => {
    runAsRoot('postfix', '-c', path('etc'), 'stop');
    runAsRoot('rm', '-rf', path());
  });
  const mail = (port, records) =>
    zone(`@ MX 10 mx\nmx A 127.0.0.1\n${records.map((one) => `_${port}._tcp.mx TLSA ${one}\n`).join('')}`);
  const check = async (port, ...records) => {
    const { code, json } = await dnsproof([
      'dane',
      'dane.test',
      '--mx',
      '--port',
      `${port}`,
      '--json',
      ...mail(port, records).flags,
    ]);
    const checks = json().hosts[0].checks.map(
      ({ certificate, status, reason }) => `${certificate?.keyType ?? reason.code} ${status}`,
    );
    return [code, ...checks.sort()];
  };

  test('its RSA and its ECDSA certificate both need a record', async () => {
    expect(await check(ports.both, tlsa(ecdsa), tlsa(rsa))).toEqual([0, 'ECDSA secure', 'RSA secure']);
    expect(await check(ports.both, tlsa(ecdsa))).toEqual([1, 'ECDSA secure', 'RSA refused']);
    expect(await check(ports.both, tlsa(rsa))).toEqual([1, 'ECDSA refused', 'RSA secure']);
  });

  test('postscreen’s pause is waited out', async () => {
    expect(await check(ports.screened, tlsa(ca, '211'))).toEqual([0, 'ECDSA secure', 'RSA secure']);
  });

  test('with TLS off it fails, and where nothing listens it is unreachable', async () => {
    expect(await check(ports.plain, tlsa(ca, '211'))).toEqual([1, 'starttls-missing refused']);
    expect(await check(await freePort(), tlsa(ca, '211'))).toEqual([5, 'connection-refused unreachable']);
  });

  test('connect gives a socket on which the session goes on', async () => {
    const { zones, anchor } = mail(ports.both, [tlsa(ca, '211')]);
    const source = createZoneResolver(Object.values(zones).map(toText));
    const socket = await connect('dane.test', { source, anchors: parseAnchors(anchor), mx: true, port: ports.both });
    socket.write('EHLO client.dane.test\r\n');
    expect(await once(createInterface({ input: socket }), 'line')).toEqual(['250-mx.dane.test']);
    socket.destroy();
  });
});

describeWith(['prosody'], 'Prosody', () => {
  test('is checked by SRV, with STARTTLS and with direct TLS', async () => {
    const prosody = await startProsody(['alice@dane.test']);
    onTestFinished(prosody.remove);
    const stale = tlsa(issue('dane.test'));
    const exitOf = async (service, port, record, host = 'xmpp.dane.test.') => {
      const { flags } = zone(
        `_${service}._tcp SRV 0 0 ${port} ${host}\n${host} A 127.0.0.1\n_${port}._tcp.${host} TLSA ${record}`,
      );
      const { code, stdout } = await dnsproof(['dane', 'dane.test', '--srv', service, ...flags]);
      return `${code} ${stdout.split(' ')[0]}`;
    };
    // Prosody does not send its authority's certificate, so the record holds it whole.
    const { value } = recordTlsa('dane.test', [new X509Certificate(prosody.ca)], {
      usage: 2,
      selector: 0,
      matchingType: 0,
    }).records[0];
    expect(await exitOf('xmpp-client', prosody.port, value)).toBe('0 secure');
    expect(await exitOf('xmpp-client', prosody.port, stale)).toBe('1 refused');
    expect(await exitOf('xmpps-client', prosody.directPort, value, 'dane.test.')).toBe('0 secure');
  });
});

describeWith(['sshd', 'ssh', 'ssh-keygen', 'ssh-keyscan'], 'OpenSSH', () => {
  const HOST = 'ssh.dane.test';
  const { path, remove } = scratch();
  const KINDS = ['rsa', 'ecdsa', 'ed25519'];
  const recordsOf = (...names) =>
    names.map((name) => run('ssh-keygen', '-r', `${HOST}.`, '-f', path(`${name}.pub`))).join('');
  const keyOf = (name) =>
    readFileSync(path(`${name}.pub`), 'utf8')
      .split(' ')
      .slice(0, 2)
      .join(' ');
  let port;
  let sshd;
  beforeAll(async () => {
    for (const name of [...KINDS, 'old'])
      run('ssh-keygen', '-q', '-N', '', '-t', name === 'old' ? 'ed25519' : name, '-f', path(name));
    port = await freePort();
    const keys = KINDS.map((kind) => `HostKey ${path(kind)}\n`).join('');
    writeFileSync(path('sshd_config'), `ListenAddress 127.0.0.1:${port}\nPidFile none\nDenyUsers *\n${keys}`);
    if (isRoot) mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
    sshd = await startDaemon('sshd', ['-Def', path('sshd_config')], /listening/);
  });
  afterAll(() => sshd.stop().then(remove));
  const sshfp = (records, ...args) =>
    dnsproof(['sshfp', `${HOST}:${port}`, ...args, ...zone(`ssh A 127.0.0.1\n${records}`).flags]);

  test('records are those of ssh-keygen, from a .pub file or the form of RFC 4716', () => {
    for (const kind of KINDS) {
      const [, expected] = /SSHFP (\d 2 \w+)/.exec(recordsOf(kind));
      for (const text of [readFileSync(path(`${kind}.pub`)), run('ssh-keygen', '-e', '-f', path(`${kind}.pub`))]) {
        expect(recordSshfp(HOST, text).records.map(({ value }) => value)).toEqual([expected]);
      }
    }
    expect(() => recordSshfp(HOST, readFileSync(path('rsa')))).toThrow(/private key/);
  });

  test('every key that sshd offers is checked', async () => {
    const outcome = async (...names) => {
      const { code, json } = await sshfp(recordsOf(...names), '--json');
      return [code, ...json().checks.map(({ reason }) => reason?.code ?? 'secure')];
    };
    expect(await outcome(...KINDS)).toEqual([0, 'secure', 'secure', 'secure']);
    expect(await outcome('ecdsa', 'old')).toEqual([1, 'key-not-listed', 'secure', 'key-changed']);
  });

  test('known_hosts lines are printed for the proven keys only', async () => {
    const { code, stdout } = await sshfp(recordsOf('ecdsa', 'old'), '--known-hosts');
    expect([code, stdout]).toEqual([1, `[${HOST}]:${port} ${keyOf('ecdsa')}\n`]);
  });

  test('ssh-keyscan’s connections go through the proxy', async () => {
    const proxy = await socksPeer();
    expect((await sshfp(recordsOf(...KINDS), '--proxy', proxy.url)).code).toBe(0);
    expect(proxy.requests.map((request) => request.port)).toEqual([port, port, port]);
  });

  test('a key that is offered but could not be fetched is a failure', async () => {
    let connections = 0;
    const flaky = createServer((client) => {
      const server = connectTcp(port, '127.0.0.1').on('error', () => {});
      client.on('error', () => {}).on('close', () => server.destroy());
      if (++connections === 2) client.destroy();
      else client.pipe(server).pipe(client);
    });
    await once(flaky.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => flaky.close());
    const { flags } = zone(`ssh A 127.0.0.1\n${recordsOf(...KINDS)}`);
    const { code, stdout } = await dnsproof(['sshfp', `${HOST}:${flaky.address().port}`, ...flags]);
    expect([code, stdout]).toEqual([5, expect.stringContaining('key, but did not send it')]);
  });

  test('ssh takes proven keys from the KnownHostsCommand line in the docs', async () => {
    const [line] = /^ *KnownHostsCommand .*/m.exec(readFileSync(join(ROOT, 'docs/ssh-openpgp.md'), 'utf8'));
    // The ProxyCommand keeps ssh from asking the system's resolver for the host.
    writeFileSync(
      path('pipe.cjs'),
      `process.stdin.pipe(require('net').connect(${port}, '127.0.0.1')).pipe(process.stdout);`,
    );
    const settings = [
      'BatchMode yes',
      'StrictHostKeyChecking yes',
      'PubkeyAuthentication no',
      'UserKnownHostsFile none',
    ];
    writeFileSync(path('ssh_config'), [line, ...settings, `ProxyCommand "${NODE}" ${path('pipe.cjs')}`].join('\n'));
    const login = (records, ...args) => {
      const script = `#!/bin/sh\nexec "${NODE}" "${BIN}" "$@" ${zone(records).flags.join(' ')}\n`;
      writeFileSync(path('dnsproof'), script, { mode: 0o755 });
      const env = { PATH: path() + delimiter + process.env.PATH };
      return new Promise((resolve) => {
        execFile('ssh', ['-F', path('ssh_config'), ...args, HOST], { env }, (_, __, stderr) => resolve(stderr));
      });
    };
    // A client is told that it is denied only once it has accepted the host's key.
    expect(await login(recordsOf(...KINDS))).toContain('Permission denied');
    expect(await login(recordsOf('rsa'), '-p', '2222', '-o', 'HostKeyAlgorithms=rsa-sha2-512')).toContain(
      'Permission denied',
    );
    expect(await login(recordsOf('old'))).toMatch(/key-changed.*KnownHostsCommand failed/s);
  });
});

describeWith(['gpg'], 'GnuPG', () => {
  test('its own record is ours, and it imports the key that we print', async () => {
    const { path, remove } = scratch();
    onTestFinished(remove);
    const gpg = (...args) => run('gpg', '--homedir', path(), '--batch', '--no-autostart', ...args);
    const file = join(ROOT, 'examples/dane/alice.asc');
    const { records } = recordOpenpgpkey('alice@mail.example', readFileSync(file));
    const flags = ['--zone', 'examples/dane/mail.example.zone', '--anchor', 'examples/dane/mail.example.ds'];
    const { stdout, stderr } = await dnsproof(['openpgpkey', 'Alice@mail.example', ...flags]);
    writeFileSync(path('key.asc'), stdout);
    gpg('--import', path('key.asc'));
    expect(stderr).toContain(/^fpr:+(\w+)/m.exec(gpg('--with-colons', '--list-keys'))[1]);
    const theirs = gpg('--export-options', 'export-dane', '--export');
    expect(theirs).toContain(records[0].host.split('.')[0]);
    expect(theirs.replace(/\s/g, '')).toContain(Buffer.from(records[0].value, 'base64').toString('hex'));
  });
});
