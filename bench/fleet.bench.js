// A live check of 200 zones on BIND and Knot: its time and its queries, and what a silent server adds.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { LOOPBACK_ADDRESSES, startNameServers } from '../test/support/name-servers.js';
import { BIN, scratch } from '../test/support/paths.js';
import { makeKey, records, signZone, toText } from '../test/support/signer.js';
import { ENV, report } from './measure.js';

const ZONES = 200;
const TIMEOUT_SECONDS = 5;
const [ROOT, BIND, KNOT] = ['127.0.0.2', '127.0.0.3', '127.0.0.4'];
const SOA = '@ SOA ns1. admin. 1 7200 3600 1209600 300\n';
const NS = '@ NS ns1.\n@ NS ns2.\n';
const HINTS = `. NS a.root.\na.root. A ${ROOT}\n`;

if (!LOOPBACK_ADDRESSES[0].present) throw new Error('this benchmark needs the addresses of 127.0.0.0/8');

const rootKey = makeKey('.');
const keys = Array.from({ length: ZONES }, (_, i) => makeKey(`zone${i}.`));
const cuts = keys.flatMap((key) => [...records(NS, key.zone), key.ds()]);
const root = signZone([...records(`${SOA}${HINTS}ns1. A ${BIND}\nns2. A ${KNOT}`), ...cuts], rootKey);
const body = `${SOA}${NS}@ A 192.0.2.1\n@ MX 10 mail\nmail A 192.0.2.2\nwww A 192.0.2.1`;
const zones = Object.fromEntries(
  keys.map((key, i) => [key.zone, signZone(records(body, key.zone), key, i % 2 ? { nsec3: {} } : {})]),
);
const { path, remove } = scratch();
writeFileSync(path('hints'), HINTS);
writeFileSync(path('anchor'), toText([rootKey.ds()]));

/** Runs the command against these servers. It must not block, since this process relays and counts the queries. */
async function measure(servers, flags, expectedExit) {
  const { port, asked, stop } = await startNameServers({ [ROOT]: { zones: { '.': root } }, ...servers });
  const source = ['-r', 'root', '--root-hints', path('hints'), '--root-port', port, '--anchor', path('anchor')];
  const args = [BIN, 'check', ...Object.keys(zones), ...source, '--timeout', `${TIMEOUT_SECONDS}s`, ...flags];
  const start = performance.now();
  const [exit, output] = await new Promise((resolve) =>
    execFile(process.execPath, args, { env: ENV }, (error, ...texts) => resolve([error?.code ?? 0, texts.join('')])),
  );
  const seconds = (performance.now() - start) / 1000;
  await stop();
  if (exit !== expectedExit) throw new Error(`check exited ${exit}: ${output.slice(-2000)}`);
  return { seconds, queries: asked.length, errors: output.match(/error: /g)?.length ?? 0 };
}

try {
  const sound = { [BIND]: { zones }, [KNOT]: { zones, program: 'knotd' } };
  const walk = await measure(sound, [], 0);
  report(`check, ${ZONES} zones, by the walk from the root`, walk.seconds, 's');
  report('queries over UDP for each zone', walk.queries / ZONES, 'queries', { atMost: 25 });
  const each = await measure(sound, ['--each-server'], 0);
  report('with --each-server, at two servers', each.seconds, 's');
  report('queries over UDP for each zone', each.queries / ZONES, 'queries', { atMost: 85 });
  // A closed port fails at once, so that run does the same work with no wait.
  const closed = await measure({ ...sound, [BIND]: { udp: false, tcp: false } }, ['--each-server'], 1);
  const silent = await measure({ ...sound, [BIND]: {} }, ['--each-server'], 1);
  report('with one of the two silent', silent.seconds, 's');
  report('time that its silence costs', (silent.seconds - closed.seconds) / TIMEOUT_SECONDS, 'timeouts', { atMost: 2 });
  report('errors in the text report', silent.errors, 'errors', { atMost: 1 });
} finally {
  remove();
}
