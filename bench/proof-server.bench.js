// The proof server against a bare node:http server, and its memory over many names. Each server has its own process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { BIN, ROOT } from '../test/support/paths.js';
import { ENV, median, report } from './measure.js';

const CONNECTIONS = 32;
const ROUNDS = 7;
const REQUESTS = 20_000;
const NAMES = 100_000;

/** Lets a server report its processor time, and its memory after a collection. */
const PROBE = `process.on('message', async (collect) => {
  for (let i = 0; collect && i < 2; i++) { gc(); await new Promise(setImmediate); }
  const { user, system } = process.cpuUsage();
  process.send({ cpu: user + system, ...process.memoryUsage() });
}).channel.unref()`;

const bareServer = (hex) => `const proof = Buffer.from('${hex}', 'hex');
const headers = { 'content-type': 'application/octet-stream', 'content-length': proof.length };
const server = require('node:http').createServer((_, response) => response.writeHead(200, headers).end(proof));
server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port));`;

async function start(...args) {
  const child = spawn(
    process.execPath,
    ['--expose-gc', '--import', `data:text/javascript,${encodeURIComponent(PROBE)}`, ...args],
    {
      cwd: ROOT,
      env: ENV,
      stdio: ['ignore', 'pipe', 'ignore', 'ipc'],
    },
  );
  process.on('exit', () => child.kill());
  const url = new URL(String(await once(child.stdout, 'data')));
  const probe = async (collect = false) => child.send(collect) && (await once(child, 'message'))[0];
  return { url, probe, stop: () => child.kill() };
}

/** It logs, and checks each client's rate, as it does in service. */
const startOurs = () =>
  start(
    BIN,
    ...'serve proofs --zone examples/zones --anchor examples/root.ds --listen 127.0.0.1:0 --rate 1000000'.split(' '),
  );

const pathFor = (name) => `/dnssecproof?d=${name}.example.test.&t=TXT`;

/** Sends `count` requests on raw sockets, so that the client is not what is measured. Each must get a 200. */
function load({ url }, count, pathOf) {
  let sent = 0;
  const run = (resolve, reject) => {
    const socket = connect({ host: url.hostname, port: url.port, noDelay: true }).on('error', reject);
    const next = () =>
      sent < count ? socket.write(`GET ${pathOf(sent++)} HTTP/1.1\r\nHost: a\r\n\r\n`) : resolve(socket.end());
    let left = 0;
    socket.on('connect', next).on('data', (chunk) => {
      if (left === 0) {
        const head = chunk.latin1Slice(0, chunk.indexOf('\r\n\r\n') + 4);
        if (!head.startsWith('HTTP/1.1 200')) reject(new Error(head));
        left = head.length + Number(/content-length: (\d+)/.exec(head)[1]);
      }
      left -= chunk.length;
      if (left === 0) next();
    });
  };
  return Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise(run)));
}

async function measure(server, count, pathOf) {
  const [before, started] = [await server.probe(), performance.now()];
  await load(server, count, pathOf);
  const rate = (1000 * count) / (performance.now() - started);
  return { rate, cpu: ((await server.probe()).cpu - before.cpu) / count };
}

async function cachedRate() {
  const path = pathFor('alice.user._bitcoin-payment');
  const ours = await startOurs();
  const proof = Buffer.from(await (await fetch(new URL(path, ours.url))).arrayBuffer());
  const bare = await start('-e', bareServer(proof.toString('hex')));
  const rounds = [];
  for (let round = 0; round <= ROUNDS; round++) {
    rounds.push({ ours: await measure(ours, REQUESTS, () => path), bare: await measure(bare, REQUESTS, () => path) });
  }
  // The first round only warms up.
  const typical = (figure) => median(rounds.slice(1).map(figure));
  report(
    `bare node:http, ${proof.length} bytes`,
    typical(({ bare }) => bare.rate),
    'req/s',
  );
  report(
    'serve proofs, cached',
    typical(({ ours }) => ours.rate),
    'req/s',
  );
  report(
    'its rate against the bare server',
    typical(({ ours, bare }) => ours.rate / bare.rate),
    'x',
    { atLeast: 0.5 },
  );
  report(
    'its requests per processor second against the bare server',
    typical(({ ours, bare }) => bare.cpu / ours.cpu),
    'x',
  );
  ours.stop();
  bare.stop();
}

async function memory() {
  const STEPS = 40;
  const step = NAMES / STEPS;
  const server = await startOurs();
  const samples = [];
  for (let i = 0; i < STEPS; i++) {
    const { rate } = await measure(server, step, (n) => pathFor(`n${i * step + n}.any`));
    const { heapUsed, arrayBuffers, rss } = await server.probe(true);
    samples.push({ rate, live: (heapUsed + arrayBuffers) / 1e6, rss: rss / 1e6 });
  }
  server.stop();
  // The cache drops half of itself at a time, so it is the peaks that must not grow.
  const peak = (part, figure) => Math.max(...part.map((sample) => sample[figure]));
  const [early, late] = [samples.slice(0, STEPS / 2), samples.slice(STEPS / 2)];
  report('new names: built from zone files, verified and served', median(samples.map(({ rate }) => rate)), 'req/s');
  for (const [figure, title] of [
    ['live', 'live memory'],
    ['rss', 'resident memory'],
  ]) {
    report(`peak ${title} over ${NAMES} distinct names`, peak(samples, figure), 'MB');
    report('  in the second half against the first', peak(late, figure) / peak(early, figure), 'x', { atMost: 1.15 });
  }
}

await cachedRate();
await memory();
