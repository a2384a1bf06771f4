// `serve dns` beside a one-thread Unbound, under dnsperf. Both validate, and forward over UDP to the same upstream, which
// is a name server in this process. A figure is a server's own processor time, read from /proc, so it needs Linux.
// With the argument `memory`, it asks for a million distinct names instead, which takes some minutes.
import { execFile, spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { decodeMessage, encodeMessage, FLAG, questionKey } from '../dist/dns/message.js';
import { TYPE } from '../dist/dns/types.js';
import { BIN, findProgram, scratch } from '../test/support/paths.js';
import { freePort, startDaemon } from '../test/support/servers.js';
import { makeKey, records, signed, toText } from '../test/support/signer.js';
import { ENV, median, report } from './measure.js';

const IS_MEMORY_RUN = process.argv[2] === 'memory';
const ROUNDS = 7;
const WARM_UP_ROUNDS = 2;
const CACHED_QUERIES = 40_000;
const DISTINCT_QUERIES = 3000;
const MEMORY_STEPS = 10;
const MEMORY_QUERIES = 100_000;

const [root, tld, zone] = ['.', 'test.', 'p256.test.'].map((name) => makeKey(name));
const keySets = [
  signed([root.record], root),
  signed([tld.ds()], root),
  signed([tld.record], tld),
  signed([zone.ds()], tld),
  signed([zone.record], zone),
];
const [address] = records('p256.test. A 192.0.2.1');

/** Every name in the zone has an address with a signature of its own, so no check can be skipped. */
async function startUpstream() {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 1 << 20 });
  socket.on('message', (bytes, peer) => {
    const { id, questions, edns } = decodeMessage(bytes);
    const [question] = questions;
    const answers =
      question.type === TYPE.A
        ? signed([{ ...address, name: question.name }], zone)
        : keySets.find(([first]) => questionKey(first) === questionKey(question));
    const reply = { id, flags: FLAG.QR | FLAG.RD | FLAG.RA, rcode: answers ? 0 : 5, questions, answers, edns };
    socket.send(encodeMessage(reply), peer.port, peer.address);
  });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  return socket;
}

const files = scratch();
const anchor = files.path('root.ds');
writeFileSync(anchor, toText([root.ds()]));
const upstream = await startUpstream();

async function startOurs() {
  const flags = ['--listen', '127.0.0.1:0', '-r', `127.0.0.1:${upstream.address().port}`, '--anchor', anchor, '-q'];
  const child = spawn(process.execPath, [BIN, 'serve', 'dns', ...flags], {
    env: ENV,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.once('exit', () => child.kill('SIGKILL'));
  const [line] = await once(child.stdout, 'data');
  return { pid: child.pid, port: Number(String(line).split(':')[1]), stop: () => child.kill('SIGKILL') };
}

async function startUnbound() {
  const port = await freePort();
  const settings = `server:
    interface: 127.0.0.1@${port} outgoing-interface: 127.0.0.1 do-ip6: no do-not-query-localhost: no num-threads: 1
    username: "" chroot: "" pidfile: "${files.path('pid')}" directory: "${files.path()}" use-syslog: no
    local-zone: "test." nodefault trust-anchor-file: "${anchor}" trust-anchor-signaling: no
    forward-zone: name: "." forward-addr: 127.0.0.1@${upstream.address().port}\n`;
  writeFileSync(files.path('unbound.conf'), settings);
  const { stop } = await startDaemon('unbound', ['-d', '-c', files.path('unbound.conf')], /start of service/);
  return { pid: Number(readFileSync(files.path('pid'), 'utf8')), port, stop };
}

/** In microseconds, over all of a process's threads, so that Node's garbage collector and compiler count too. */
const cpuTime = ({ pid }) =>
  readdirSync(`/proc/${pid}/task`).reduce(
    (sum, task) => sum + Number.parseInt(readFileSync(`/proc/${pid}/task/${task}/schedstat`, 'utf8'), 10) / 1000,
    0,
  );

const megabytes = ({ pid }) => (/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] * 1024) / 1e6;

let named = 0;
const freshNames = (count) => Array.from({ length: count }, () => `host${named++}.p256.test A\n`).join('');

/** Sends the names `times` over, with DO, and gives the microseconds of processor time for each answer. */
async function load(server, names, times = 1) {
  writeFileSync(files.path('queries'), names);
  const flags = ['-s', '127.0.0.1', '-p', server.port, '-d', files.path('queries'), '-n', times, '-D'];
  const before = cpuTime(server);
  const { stdout } = await promisify(execFile)(findProgram('dnsperf'), flags.map(String));
  const [, answers] = /Response codes:\s*NOERROR (\d+) \(100.00%\)/.exec(stdout) ?? [];
  if (!answers) throw new Error(`not every answer was NOERROR:\n${stdout}`);
  return (cpuTime(server) - before) / answers;
}

async function compare(label, atMost, namesFor, times) {
  const rounds = [];
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    const names = namesFor();
    const figures = { theirs: await load(unbound, names, times), ours: await load(ours, names, times) };
    if (round >= 0) rounds.push(figures);
  }
  report(`Processor time an answer, ${label}`, median(rounds.map((one) => one.ours)), 'µs');
  report("  Unbound's", median(rounds.map((one) => one.theirs)), 'µs');
  report("  against Unbound's", median(rounds.map((one) => one.ours / one.theirs)), 'times', { atMost });
}

const [ours, unbound] = [await startOurs(), await startUnbound()];
if (IS_MEMORY_RUN) {
  const sizes = [];
  while (sizes.length < MEMORY_STEPS) {
    await load(ours, freshNames(MEMORY_QUERIES));
    sizes.push(megabytes(ours));
    report(`Memory after ${(sizes.length * MEMORY_QUERIES).toLocaleString('en')} distinct names`, sizes.at(-1), 'MB');
  }
  // The cache is full within the first step, and the heap's size swings with its collections.
  const [early, late] = [sizes.slice(1, 4), sizes.slice(-3)].map((some) => Math.max(...some));
  report('  the most in the last three steps, against steps two to four', late / early, 'times', { atMost: 1.15 });
} else {
  const popular = freshNames(100);
  await compare('cached', 2, () => popular, CACHED_QUERIES / 100);
  await compare('distinct P-256 names', 2.5, () => freshNames(DISTINCT_QUERIES));
}

await Promise.all([ours.stop(), unbound.stop()]);
upstream.close();
files.remove();
