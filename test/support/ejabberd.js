// Debian's ejabberd on loopback, with the limits of the configuration that it ships.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { makeCertificates } from './certificates.js';
import { findProgram, scratch } from './paths.js';
import { PASSWORD } from './prosody.js';
import { freePort } from './servers.js';

export const EJABBERD_PROGRAMS = ['ejabberdctl', 'erl'];

/** Debian keeps ejabberd's Erlang applications in the library folder of the machine's architecture. */
function findLibraries() {
  const folders = readdirSync('/usr/lib').filter((name) => name.includes('-linux-'));
  return folders
    .map((name) => `/usr/lib/${name}`)
    .find((path) => readdirSync(path).some((name) => name.startsWith('ejabberd-')));
}

/**
 * Starts ejabberd with these accounts, given as bare JIDs. It has no node name, so Erlang's distribution and epmd
 * stay off, and with no s2s, ACME or STUN it connects to nothing.
 *
 * Resolves to `{ server, ca, caFile, remove() }`.
 */
export async function startEjabberd(accounts) {
  const run = scratch();
  const domains = [...new Set(accounts.map((jid) => jid.split('@')[1]))];
  const certificates = makeCertificates(domains);
  for (const [name, pem] of Object.entries(certificates)) writeFileSync(run.path(`${name}.pem`), pem);
  const port = await freePort();
  writeFileSync(
    run.path('ejabberd.yml'),
    `hosts: [${domains}]
certfiles: [${run.path('cert.pem')}, ${run.path('key.pem')}]
acme: { auto: false }
s2s_access: none
listen:
  - { port: ${port}, ip: 127.0.0.1, module: ejabberd_c2s, max_stanza_size: 262144, shaper: c2s_shaper, starttls_required: true }
auth_password_format: scram
shaper: { normal: { rate: 3000, burst_size: 20000 } }
shaper_rules: { max_user_sessions: 10, c2s_shaper: normal }
modules: { mod_caps: {}, mod_disco: {}, mod_ping: {}, mod_roster: {}, mod_pres_counter: { count: 5, interval: 60 } }
`,
  );
  const register = accounts.map((jid) => {
    const fields = [...jid.split('@'), PASSWORD].map((text) => `<<"${text}">>`);
    return `ok = ejabberd_auth:try_register(${fields})`;
  });
  // It halts when its stdin closes, so it cannot outlive this process however that ends.
  const script = [...register, 'io:format("ready~n")', 'io:get_line("")', 'halt().'].join(', ');
  const erlang = [
    '-noshell',
    '-start_epmd',
    'false',
    '+S',
    '1',
    '+sbwt',
    'none',
    '-mnesia',
    'dir',
    `"${run.path('db')}"`,
  ];
  const child = spawn(findProgram('erl'), [...erlang, '-s', 'ejabberd', '-eval', script], {
    cwd: run.path(),
    env: {
      PATH: process.env.PATH,
      HOME: run.path(),
      ERL_LIBS: findLibraries(),
      EJABBERD_CONFIG_PATH: run.path('ejabberd.yml'),
      EJABBERD_LOG_PATH: run.path('ejabberd.log'),
    },
  });
  const ended = once(child, 'close').finally(run.remove);
  let log = '';
  await new Promise((resolve, reject) => {
    const onOutput = (chunk) => {
      log = log.slice(-20_000) + chunk;
      if (/^ready$/m.test(log)) resolve();
    };
    child.stdout.on('data', onOutput);
    child.stderr.on('data', onOutput);
    ended.then(() => reject(new Error(`ejabberd ended early:\n${log}`)), reject);
  });
  const remove = async () => {
    child.kill('SIGKILL');
    await ended;
  };
  return { server: `127.0.0.1:${port}`, ca: certificates.ca, caFile: run.path('ca.pem'), remove };
}
