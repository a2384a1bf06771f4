// The whole `dane --mx` command on eight addresses against one, where every server pauses before its greeting.
import { issue, tlsa } from '../test/protocols/dane/pki.js';
import { signZone, smtp, startServer } from '../test/protocols/dane/world.js';
import { dnsproof } from '../test/support/cli.js';
import { race, report } from './measure.js';

const GREETING_MS = 500;

const certificate = issue('mx.dane.test');
const servers = [];
for (let i = 1; i <= 8; i++) {
  const options = { address: `127.0.0.${i}`, port: servers[0]?.port, talk: smtp({ pause: GREETING_MS }) };
  servers.push(await startServer([[certificate]], options));
}
const { port } = servers[0];
const host = (i) =>
  `mx${i} A 127.0.0.${2 * i - 1}\nmx${i} A 127.0.0.${2 * i}\n_${port}._tcp.mx${i} TLSA ${tlsa(certificate)}`;
const zone = signZone(
  [
    `one MX 10 mx\nmx A 127.0.0.1\n_${port}._tcp.mx TLSA ${tlsa(certificate)}`,
    ...[1, 2, 3, 4].map((i) => `eight MX ${i} mx${i}\n${host(i)}`),
  ].join('\n'),
);

const check = (domain, lines) => async () => {
  const { code, stdout } = await dnsproof(['dane', `${domain}.dane.test`, '--mx', '--port', `${port}`, ...zone.flags]);
  if (code !== 0 || stdout.match(/^secure/gm).length !== lines) throw new Error(`dane exited ${code}: ${stdout}`);
};
const times = await race({ one: check('one', 1), eight: check('eight', 8) }, { rounds: 5 });
await Promise.all(servers.map((server) => server.close()));
zone.remove();

report(`dane --mx on one address that greets after ${GREETING_MS} ms`, times.one, 'ms');
report('on eight such addresses, at four hosts', times.eight, 'ms');
report('eight over one', times.eight / times.one, 'times', { atMost: 1.5 });
