// prove --batch over a network that fails, and through real servers that limit their clients' rate.
import { strict as assert } from 'node:assert';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { decodeMessage, encodeMessage, FLAG, RCODE } from '../dist/dns/message.js';
import { makeCertificates } from '../test/support/certificates.js';
import { dnsproof } from '../test/support/cli.js';
import { startDnsdist } from '../test/support/forwarders.js';
import { askOnce, startLossyPath } from '../test/support/lossy.js';
import { scratch } from '../test/support/paths.js';
import { freePort, startServers } from '../test/support/servers.js';
import { makeKey, records, signZone, toText } from '../test/support/signer.js';
import { report } from './measure.js';

// Each server that is started adds a listener for this process's exit.
process.setMaxListeners(0);

const COUNT = 500;
/** The queries a second that each rate limit allows. */
const RATE = 50;
/** Loss, delay, SERVFAIL and resets each meet a quarter of the failing tenth. UDP has no resets, so a third there. */
const SHARE = { connection: 0.1 / 4, datagram: 0.1 / 3 };

const ADDRESSES = { '.': '127.0.0.2', 'test.': '127.0.0.3', 'example.test.': '127.0.0.4' };
const origins = Object.keys(ADDRESSES);
const keys = origins.map((origin) => makeKey(origin));
const serverOf = (origin) =>
  `${origin} NS ns.${origin.replace(/^\./, 'root.')}\nns.${origin.replace(/^\./, 'root.')} A ${ADDRESSES[origin]}`;
/** Each zone delegates to the next, and the last has a wildcard. */
const zones = Object.fromEntries(
  origins.map((origin, i) => {
    const content = origins[i + 1] ? `${serverOf(origins[i + 1])}\n${toText([keys[i + 1].ds()])}` : '*.wild TXT any';
    const text = `@ SOA ns.invalid. admin.invalid. 1 7200 3600 1209600 300\n${serverOf(origin)}\n${content}`;
    return [origin, toText(signZone(records(text, origin), keys[i]))];
  }),
);
const names = Array.from({ length: COUNT }, (_, i) => `n${i}.wild.example.test`).join('\n');
const files = scratch();
const cleanups = [files.remove];
const tls = makeCertificates();

function write(name, text, folder = files) {
  writeFileSync(folder.path(name), text);
  return folder.path(name);
}

async function kept(starting) {
  const peer = await starting;
  cleanups.push(peer.stop ?? peer.close);
  return peer;
}

/** BIND with the zones named, and Unbound in front of it. */
function serveZones(served, options) {
  const folder = scratch();
  cleanups.push(folder.remove);
  for (const origin of served) write(origin === '.' ? 'root.zone' : `${origin}zone`, zones[origin], folder);
  return kept(startServers(folder.path(), options));
}

/** Answers `quota` queries in each `period` milliseconds and refuses the rest, as Pi-hole does for each minute. */
async function startQuota(upstream, quota, period) {
  let [used, endsAt] = [0, 0];
  const socket = createSocket('udp4').on('message', (bytes, { port, address }) => {
    if (performance.now() > endsAt) [used, endsAt] = [0, performance.now() + period];
    const send = (reply) => socket.send(reply, port, address);
    if (++used <= quota) askOnce(upstream, bytes).then(send, () => {});
    else send(encodeMessage({ ...decodeMessage(bytes), flags: FLAG.QR, rcode: RCODE.REFUSED }));
  });
  await once(socket.bind(await freePort(), '127.0.0.1'), 'listening');
  return { address: `127.0.0.1:${socket.address().port}`, close: () => socket.close() };
}

async function measure(label, ...flags) {
  const start = performance.now();
  const { stdout } = await dnsproof(['prove', '--batch', '-', '--anchor', anchor, ...flags], { input: names });
  const statuses = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line).status);
  assert(statuses.length === COUNT && !statuses.includes('bogus'));
  const proven = statuses.filter((status) => status === 'secure').length;
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  report(`${label}, in ${seconds} s`, proven, `of ${COUNT}`, { atLeast: 0.99 * COUNT });
}

const anchor = write('anchor', toText([keys[0].ds()]));
try {
  const { unbound } = await serveZones(origins);
  const lossy = (upstream, share, options) => kept(startLossyPath(upstream, { seed: 1, share, tls, ...options }));
  const udp = await lossy(unbound.port, SHARE.datagram);
  const [tcp, https] = [await lossy(unbound.port, SHARE.connection), await lossy(unbound.port, SHARE.connection)];
  const port = await freePort();
  const walked = [];
  for (const [origin, host] of Object.entries(ADDRESSES)) {
    walked.push(await lossy((await serveZones([origin])).bind.port, SHARE.datagram, { host, port }));
  }
  const walk = ['--root-hints', write('hints', serverOf('.')), '--root-port', String(port)];
  await Promise.all([
    measure('a tenth of all traffic failing: UDP', '-r', udp.address),
    measure('a tenth of all traffic failing: TCP', '-r', `tcp://${tcp.address}`),
    measure('a tenth of all traffic failing: HTTPS', '-r', https.url, '--ca', write('ca', tls.ca)),
    measure('a tenth of all traffic failing: the walk', '-r', 'root', ...walk),
  ]);
  for (const { counts } of [udp, tcp, https, walked.at(-1)]) {
    assert(Object.values(counts).reduce((sum, count) => sum + count) > 0.07 * COUNT, 'too little traffic failed');
  }

  const dnsdist = (action) => kept(startDnsdist(unbound.port, `addAction(MaxQPSIPRule(${RATE}), ${action})`));
  const bind = async (limit) =>
    (await serveZones(origins, { bindOptions: [`rate-limit { ${limit} ${RATE}; };`] })).bind;
  const overTls = await dnsdist('DropAction()');
  const limited = {
    'dnsdist drops': [(await dnsdist('DropAction()')).udp],
    'dnsdist drops, on TLS': [`tls://${overTls.address}#dns.example`, '--ca', write('dnsdist-ca', overTls.ca)],
    'dnsdist refuses': [(await dnsdist('RCodeAction(DNSRCode.REFUSED)')).udp],
    "BIND's responses-per-second": [(await bind('responses-per-second')).udp],
    "BIND's all-per-second": [(await bind('all-per-second')).udp],
    "Unbound's ip-ratelimit": [(await serveZones(origins, { unboundOptions: [`ip-ratelimit: ${RATE}`] })).unbound.udp],
  };
  const quota = await kept(startQuota(unbound.port, 400, 20_000));
  await Promise.all([
    ...Object.entries(limited).map(([label, flags]) => measure(`${RATE} queries a second: ${label}`, '-r', ...flags)),
    measure('400 queries in each 20 s, then REFUSED', '-r', quota.address),
  ]);
} finally {
  for (const cleanup of cleanups.reverse()) await cleanup();
}
