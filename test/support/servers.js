// Real BIND and Unbound on loopback, and zones signed by BIND. The benchmarks use this too, so it needs no vitest.
import { execFileSync, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { makeCertificates } from './certificates.js';
import { findProgram, scratch } from './paths.js';

/** What to give `describeWith` for `startServers`, and for `signZones`. */
export const SERVER_PROGRAMS = ['named', 'unbound'];
export const SIGNER_PROGRAMS = ['dnssec-keygen', 'dnssec-signzone', 'dnssec-dsfromkey'];

/** These ports lie below the range from which systems pick port 0 and the ports of outgoing connections. */
const PORTS = { first: 16_384, blocks: 256, blockSize: 64 };
const reserved = [];

/** Claims a block of ports for this process, by listening on the block's first port until the process ends. */
async function reserveBlock() {
  const first = PORTS.first + PORTS.blockSize * randomInt(PORTS.blocks);
  const lock = createServer().listen(first, '127.0.0.1').unref();
  if (!(await once(lock, 'listening').catch(() => false))) return;
  for (let port = first + 1; port < first + PORTS.blockSize; port++) reserved.push(port);
}

/** A loopback port that is free for both TCP and UDP, and that no test running beside this one will take. */
export async function freePort() {
  while (reserved.length === 0) await reserveBlock();
  const port = reserved.shift();
  const sockets = [createServer().listen(port, '127.0.0.1'), createSocket('udp4').bind(port, '127.0.0.1')];
  const bound = await Promise.allSettled(sockets.map((socket) => once(socket, 'listening')));
  await Promise.all(sockets.map((socket) => new Promise((resolve) => socket.close(resolve))));
  return bound.every(({ status }) => status === 'fulfilled') ? port : freePort();
}

/**
 * Serves a folder of NAME.zone files (root.zone is the root) from BIND, with Unbound resolving in front of it.
 * Unbound validates if there is an `anchor` file, which by default is the folder's root.ds.
 * `stubs` maps more zones to the loopback ports of their servers; `unboundOptions` are lines for `server:`, and
 * `bindOptions` for `options`.
 *
 * Resolves to `{ bind, unbound, ca, caFile, stop() }`. Each server has `port`, the `-r` values `udp`, `tcp`, `tls`
 * and `https`, and `stop()`, `start()` and `restart()`, which keep its ports.
 */
export async function startServers(folder, { anchor, stubs = {}, unboundOptions = [], bindOptions = [] } = {}) {
  const run = scratch();
  const certificates = makeCertificates();
  for (const [name, pem] of Object.entries(certificates)) writeFileSync(run.path(`${name}.pem`), pem);
  const files = readdirSync(folder);
  const zones = files
    .filter((file) => file.endsWith('.zone'))
    .map((file) => ({ name: file === 'root.zone' ? '.' : file.slice(0, -4), file: resolve(folder, file) }));
  anchor ??= files.includes('root.ds') ? resolve(folder, 'root.ds') : undefined;

  const started = [];
  const stop = async () => {
    await Promise.all(started.map((server) => server.stop()));
    run.remove();
  };
  try {
    const bind = await launch(run, 'named', ['-g', '-4', '-n1'], /\d running\n/, (ports) =>
      bindConf(run, ports, zones, bindOptions),
    );
    started.push(bind);
    // With a stub for the root, Unbound never turns to the real root servers.
    const all = { '.': bind.port, ...Object.fromEntries(zones.map(({ name }) => [name, bind.port])), ...stubs };
    const extra = [...(anchor ? [`trust-anchor-file: "${anchor}"`] : []), ...unboundOptions];
    started.push(
      await launch(run, 'unbound', ['-d'], /start of service/, (ports) => unboundConf(run, ports, all, extra)),
    );
    return { bind, unbound: started[1], ca: certificates.ca, caFile: run.path('ca.pem'), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

/** Unbound alone. `stubs` maps zones, the root among them, to their servers as `ADDRESS@PORT` on loopback. */
export async function startUnbound(stubs, options = []) {
  const run = scratch();
  for (const [name, pem] of Object.entries(makeCertificates())) writeFileSync(run.path(`${name}.pem`), pem);
  const unbound = await launch(run, 'unbound', ['-d'], /start of service/, (ports) =>
    unboundConf(run, ports, stubs, options),
  );
  return { ...unbound, stop: () => unbound.stop().then(run.remove) };
}

async function launch(run, program, args, ready, configure) {
  const [port, tlsPort, httpsPort] = [await freePort(), await freePort(), await freePort()];
  const file = run.path(`${program}.conf`);
  writeFileSync(file, configure({ port, tlsPort, httpsPort }));
  const daemon = await startDaemon(program, [...args, '-c', file], ready);
  return {
    port,
    udp: `127.0.0.1:${port}`,
    tcp: `tcp://127.0.0.1:${port}`,
    tls: `tls://127.0.0.1:${tlsPort}`,
    https: `https://127.0.0.1:${httpsPort}/dns-query`,
    ...daemon,
  };
}

/** Runs a program until its output matches `ready`. Resolves to `{ stop(), start(), restart(), log() }`. */
export async function startDaemon(program, args, ready) {
  let child;
  let ended;
  let log;
  const kill = () => child.kill('SIGKILL');
  const start = () => {
    child = spawn(findProgram(program), args, { stdio: ['ignore', 'pipe', 'pipe'] });
    process.once('exit', kill);
    ended = once(child, 'close').finally(() => process.off('exit', kill));
    log = '';
    return new Promise((resolve, reject) => {
      const hear = (chunk) => {
        log = log.slice(-20_000) + chunk;
        if (!ready.test(log)) return;
        if (log.includes('not loaded due to errors')) reject(new Error(`${program} refused a zone:\n${log}`));
        else resolve();
      };
      for (const stream of [child.stdout, child.stderr]) stream.on('data', hear);
      ended.then(() => reject(new Error(`${program} ended early:\n${log}`)), reject);
    });
  };
  const stop = async () => {
    kill();
    await ended;
  };
  await start().catch((error) => stop().then(() => Promise.reject(error)));
  return { start, stop, restart: () => stop().then(start), log: () => log };
}

const bindConf = (run, { port, tlsPort, httpsPort }, zones, extra) => `
tls local { key-file "${run.path('key.pem')}"; cert-file "${run.path('cert.pem')}"; };
options {
  directory "${run.path()}";
  listen-on port ${port} { 127.0.0.1; };
  listen-on port ${tlsPort} tls local { 127.0.0.1; };
  listen-on port ${httpsPort} tls local http default { 127.0.0.1; };
  listen-on-v6 { none; };
  pid-file none;
  session-keyfile none;
  recursion no;
  notify no;
  dnssec-validation no;
  check-names primary ignore;
  check-integrity no;
  ${extra.join('\n  ')}
};
controls { };
${zones.map(({ name, file }) => `zone "${name}" { type primary; file "${file}"; };`).join('\n')}
`;

// All of IPv4 but 127/8, so that Unbound stays on loopback whatever addresses a zone's glue gives.
const NOT_LOOPBACK = ['0/2', '64/3', '96/4', '112/5', '120/6', '124/7', '126/8', '128/1'].map((block) =>
  block.replace('/', '.0.0.0/'),
);

const unboundConf = (run, { port, tlsPort, httpsPort }, stubs, extra) => `
server:
  interface: 127.0.0.1@${port}
  interface: 127.0.0.1@${tlsPort}
  interface: 127.0.0.1@${httpsPort}
  tls-port: ${tlsPort}
  https-port: ${httpsPort}
  tls-service-key: "${run.path('key.pem')}"
  tls-service-pem: "${run.path('cert.pem')}"
  outgoing-interface: 127.0.0.1
  do-ip6: no
  do-not-query-localhost: no
  ${NOT_LOOPBACK.map((block) => `do-not-query-address: ${block}`).join('\n  ')}
  so-reuseport: no
  username: ""
  chroot: ""
  pidfile: ""
  directory: "${run.path()}"
  use-syslog: no
  trust-anchor-signaling: no
  qname-minimisation: no
  aggressive-nsec: no
  incoming-num-tcp: 200
  local-zone: "test." nodefault
  ${extra.join('\n  ')}
${Object.entries(stubs)
  .map(([name, at]) => `stub-zone:\n  name: "${name}"\n  stub-addr: ${typeof at === 'number' ? `127.0.0.1@${at}` : at}`)
  .join('\n')}
`;

/**
 * Signs a hierarchy with BIND. `zones` maps each origin (`'.'`, `'test.'`) to its records as zone text, or to
 * `{ text, algorithm, nsec3, optOut, unsigned, signArgs }`. Each zone gets its SOA and NS, and its parent gets the
 * delegation and the DS. Returns `{ folder, anchorFile, anchor, remove() }`; the anchor is the topmost zone's DS.
 */
export function signZones(zones) {
  const run = scratch();
  const folder = run.path('zones');
  mkdirSync(folder);
  const tool = (program, ...args) =>
    execFileSync(findProgram(program), args, { cwd: run.path(), encoding: 'utf8', stdio: 'pipe' });
  const origins = Object.keys(zones).sort((a, b) => b.length - a.length);
  const delegations = Object.fromEntries(origins.map((origin) => [origin, '']));
  let anchor = '';
  for (const origin of origins) {
    const zone = typeof zones[origin] === 'string' ? { text: zones[origin] } : zones[origin];
    const { text = '', algorithm = 'ECDSAP256SHA256', nsec3, optOut, unsigned, signArgs = [] } = zone;
    const file = join(folder, origin === '.' ? 'root.zone' : `${origin}zone`);
    const head = `$ORIGIN ${origin}\n$TTL 3600\n@ SOA ns.invalid. admin.invalid. 1 7200 3600 1209600 300\n@ NS ns.invalid.`;
    // BIND loads no zone whose name server lies inside it and has no address.
    const glue = origin === '.' ? 'ns.invalid. A 127.0.0.1\n' : '';
    writeFileSync(file, `${head}\n${glue}${delegations[origin]}${text}\n`);
    anchor = '';
    if (!unsigned) {
      const ksk = tool('dnssec-keygen', '-q', '-a', algorithm, '-f', 'KSK', origin).trim();
      tool('dnssec-keygen', '-q', '-a', algorithm, origin);
      const denial = nsec3 || optOut ? ['-3', 'c0ffee', ...(optOut ? ['-A'] : [])] : [];
      tool('dnssec-signzone', '-q', '-S', '-o', origin, '-f', 'signed', ...denial, ...signArgs, file);
      writeFileSync(file, readFileSync(run.path('signed')));
      anchor = tool('dnssec-dsfromkey', '-2', `${ksk}.key`);
    }
    const parent = origins.find((other) => other !== origin && (other === '.' || origin.endsWith(`.${other}`)));
    if (parent) delegations[parent] += `${origin} NS ns.invalid.\n${anchor}`;
  }
  const anchorFile = join(folder, 'root.ds');
  writeFileSync(anchorFile, anchor);
  return { folder, anchorFile, anchor, remove: run.remove };
}
