// Real BIND and Knot that sign zones and roll their keys by their own policies, on timers of seconds. A second Knot
// serves the root, which holds the zones' DS records, and Unbound resolves in front of them all.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { findProgram, scratch } from '../../support/paths.js';
import { freePort, startDaemon, startUnbound } from '../../support/servers.js';
import { makeKey, records, signZone, toText } from '../../support/signer.js';

export const PROGRAMS = ['named', 'rndc', 'knotd', 'knotc', 'unbound'];
/** The TTL of every record, in seconds, unless a zone says otherwise. */
export const TTL = 2;
/** What the signers add to each wait, in seconds. It covers a busy machine's delay in publishing a change. */
const MARGIN = 3;
export const ADDRESSES = { named: '127.0.0.1', root: '127.0.0.2', knotd: '127.0.0.3' };

const run = (program, ...args) => promisify(execFile)(findProgram(program), args).then(({ stdout }) => stdout);

/** BIND replaces a ZSK's signatures only as they come up for renewal, so a short rollover needs short signatures. */
const bindZone = ({ origin, algorithm, wwwTtl }) => `
dnssec-policy "${origin}" {
  keys { ksk lifetime unlimited algorithm ${algorithm}; zsk lifetime unlimited algorithm ${algorithm}; };
  dnskey-ttl ${TTL}; max-zone-ttl ${wwwTtl}; parent-ds-ttl ${TTL};
  zone-propagation-delay ${MARGIN}; parent-propagation-delay 0; publish-safety 0; retire-safety 0;
  signatures-validity ${wwwTtl === TTL ? 40 : '1d'}; signatures-validity-dnskey 1d; signatures-refresh 35; signatures-jitter 0;
};
zone "${origin}" { type primary; file "${origin}zone"; dnssec-policy "${origin}"; inline-signing yes; };`;

const bindConf = ({ folder, port, controlPort }, zones) => `
include "${folder}/rndc.key";
controls { inet 127.0.0.1 port ${controlPort} allow { 127.0.0.1; } keys { control; }; };
options {
  directory "${folder}"; listen-on port ${port} { 127.0.0.1; }; listen-on-v6 { none; };
  pid-file none; session-keyfile none; recursion no; notify no; dnssec-validation no;
};
${zones.map(bindZone).join('\n')}`;

const knotHead = (folder, address, port) => `
server:
  rundir: "${folder}"
  listen: ${address}@${port}
  udp-workers: 1
  tcp-workers: 1
database:
  storage: "${folder}"
log:
  - target: stderr
    any: info
template:
  - id: default
    storage: "${folder}"
    zonefile-sync: -1
`;

const knotConf = ({ folder, port }, zones) => `${knotHead(folder, ADDRESSES.knotd, port)}
policy:${zones
  .map(
    ({ origin, algorithm }) => `
  - id: ${origin}
    algorithm: ${algorithm}
    zsk-lifetime: 0
    dnskey-ttl: ${TTL}
    propagation-delay: ${MARGIN}`,
  )
  .join('')}
zone:${zones
  .map(
    ({ origin }) => `
  - domain: ${origin}
    file: ${origin}zone
    zonefile-load: difference-no-serial
    journal-content: all
    dnssec-signing: on
    dnssec-policy: ${origin}`,
  )
  .join('')}
`;

/**
 * Each of `zones` is `{ origin, program, algorithm, wwwTtl, dsTtl, ds }`, where `ds` lists RDATA as text. Change them,
 * and then call `reload(zone)` or `publishDs()`.
 */
export async function startSigners(zones) {
  const { path, remove } = scratch();
  const [port, controlPort] = [await freePort(), await freePort()];
  const rootKey = makeKey('.');
  let serial = 0;
  const head = (address) => `$TTL ${TTL}\n@ SOA ns admin ${++serial} 60 60 604800 ${TTL}\n@ NS ns\nns A ${address}\n`;
  const control = {
    named: (...args) => run('rndc', '-s', '127.0.0.1', '-p', `${controlPort}`, '-k', path('named/rndc.key'), ...args),
    knotd: (...args) => run('knotc', '-b', '-s', path('knotd/knot.sock'), ...args),
  };

  function writeSigner(program, changed = zones) {
    const isOwn = (zone) => zone.program === program;
    for (const { origin, wwwTtl } of changed.filter(isOwn)) {
      writeFileSync(path(`${program}/${origin}zone`), `${head(ADDRESSES[program])}www ${wwwTtl} A 192.0.2.1\n`);
    }
    const configure = program === 'named' ? bindConf : knotConf;
    writeFileSync(
      path(`${program}/conf`),
      configure({ folder: path(program), port, controlPort }, zones.filter(isOwn)),
    );
  }

  function writeRoot() {
    const delegations = zones.flatMap(({ origin, program, ds, dsTtl }) => [
      `${origin} NS ns.${origin}\nns.${origin} A ${ADDRESSES[program]}`,
      ...ds.map((rdata) => `${origin} ${dsTtl} DS ${rdata}`),
    ]);
    const signed = signZone(records(head(ADDRESSES.root) + delegations.join('\n')), rootKey);
    writeFileSync(path('root/root.zone'), toText(signed));
  }

  for (const folder of Object.keys(ADDRESSES)) mkdirSync(path(folder));
  writeFileSync(
    path('named/rndc.key'),
    `key control { algorithm hmac-sha256; secret "${randomBytes(32).toString('base64')}"; };`,
  );
  writeFileSync(
    path('root/conf'),
    `${knotHead(path('root'), ADDRESSES.root, port)}zone:\n  - domain: .\n    file: root.zone\n`,
  );
  writeFileSync(path('anchor'), toText([rootKey.ds()]));
  writeFileSync(path('hints'), `. NS ns.\nns. A ${ADDRESSES.root}\n`);
  writeSigner('named');
  writeSigner('knotd');
  writeRoot();

  const daemons = [];
  const stop = () => Promise.all(daemons.map((daemon) => daemon.stop())).then(remove);
  try {
    daemons.push(await startDaemon('named', ['-g', '-4', '-n1', '-c', path('named/conf')], /\d running\n/));
    for (const folder of ['knotd', 'root'])
      daemons.push(await startDaemon('knotd', ['-c', path(`${folder}/conf`)], /server started/));
    const stubs = Object.fromEntries(zones.map(({ origin, program }) => [origin, `${ADDRESSES[program]}@${port}`]));
    daemons.push(
      await startUnbound({ '.': `${ADDRESSES.root}@${port}`, ...stubs }, [`trust-anchor-file: "${path('anchor')}"`]),
    );
  } catch (error) {
    await stop();
    throw error;
  }

  return {
    port,
    path,
    stop,
    unbound: daemons[3].udp,
    logs: () => daemons.map((daemon) => daemon.log()).join('\n'),
    flags: ['--anchor', path('anchor'), '--root-hints', path('hints'), '--root-port', `${port}`],
    control: (zone, ...args) => control[zone.program](...args),
    async reload(zone) {
      writeSigner(zone.program, [zone]);
      await control[zone.program](zone.program === 'named' ? 'reconfig' : 'reload');
      await control[zone.program](zone.program === 'named' ? 'reload' : 'zone-reload', zone.origin);
    },
    async publishDs() {
      writeRoot();
      await run('knotc', '-b', '-s', path('root/knot.sock'), 'zone-reload', '.');
    },
  };
}
