// Debian's Prosody on loopback, with its own authority. The benchmarks use this too, so it needs no vitest.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { makeCertificates } from './certificates.js';
import { findProgram, scratch } from './paths.js';
import { freePort } from './servers.js';

/** Every account's password, until `setPassword` changes it. */
export const PASSWORD = 'correct horse, =battery';

/**
 * Starts Prosody with these accounts, given as bare JIDs, and a host for each of their domains. `settings` are more
 * lines of configuration. With `tls: false` it offers no STARTTLS and takes logins in the clear.
 *
 * Resolves to `{ port, directPort, server, ca, caFile, setPassword(), stop(), start(), remove() }`.
 */
export async function startProsody(accounts, { settings = [], tls = true } = {}) {
  const run = scratch();
  const domains = [...new Set(accounts.map((jid) => jid.split('@')[1]))];
  const certificates = makeCertificates(domains);
  for (const [name, pem] of Object.entries(certificates)) writeFileSync(run.path(`${name}.pem`), pem);
  const [port, directPort] = [await freePort(), await freePort()];
  const files = `{ key = "${run.path('key.pem')}", certificate = "${run.path('cert.pem')}" }`;
  mkdirSync(run.path('certs'));
  writeFileSync(
    run.path('prosody.cfg.lua'),
    `run_as_root = true
data_path = "${run.path('data')}"
log = { info = "*console" }
interfaces = { "127.0.0.1" }
c2s_ports = { ${port} }
c2s_direct_tls_ports = { ${directPort} }
modules_enabled = { "saslauth", "roster", "disco", "ping"${tls ? ', "tls"' : ''} }
-- Without these it never looks a name up, and never connects out.
modules_disabled = { "s2s", "s2s_auth_certs" }
c2s_require_encryption = ${tls}
allow_unencrypted_plain_auth = ${!tls}
authentication = "internal_hashed"
ssl = ${files}
c2s_direct_tls_ssl = ${files}
${settings.join('\n')}
${domains.map((domain) => `VirtualHost "${domain}"`).join('\n')}
`,
  );

  // Prosody hashes a stored password when it is first used.
  const setPassword = (jid, password) => {
    const [user, domain] = jid.split('@').map((part) => part.replaceAll('.', '%2e'));
    mkdirSync(run.path('data', domain, 'accounts'), { recursive: true });
    writeFileSync(run.path('data', domain, 'accounts', `${user}.dat`), `return { password = [[${password}]] };\n`);
  };
  for (const jid of accounts) setPassword(jid, PASSWORD);

  let child;
  let ended;
  const kill = () => child.kill('SIGKILL');
  const start = () => {
    child = spawn(findProgram('prosody'), ['-F', '--config', run.path('prosody.cfg.lua')], { cwd: run.path() });
    process.once('exit', kill);
    ended = once(child, 'close').finally(() => process.off('exit', kill));
    let log = '';
    return new Promise((resolve, reject) => {
      const onOutput = (chunk) => {
        log = log.slice(-20_000) + chunk;
        if (log.includes("Activated service 'c2s'") && log.includes("Activated service 'c2s_direct_tls'")) resolve();
      };
      child.stdout.on('data', onOutput);
      child.stderr.on('data', onOutput);
      ended.then(() => reject(new Error(`prosody ended early:\n${log}`)), reject);
    });
  };
  const stop = async (signal = 'SIGKILL') => {
    child.kill(signal);
    await ended;
  };
  await start();
  return {
    port,
    directPort,
    server: `127.0.0.1:${port}`,
    ca: certificates.ca,
    caFile: run.path('ca.pem'),
    setPassword,
    start,
    stop,
    remove: () => stop().then(run.remove),
  };
}
