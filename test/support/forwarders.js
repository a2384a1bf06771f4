// Real forwarders and a real proxy, each with its defaults but for what keeps it on loopback.
import { writeFileSync } from 'node:fs';
import { makeCertificates } from './certificates.js';
import { scratch } from './paths.js';
import { freePort, startDaemon } from './servers.js';

/** `prepare(port, write)` gives the arguments. Resolves to `{ address, stop(), log() }`. */
async function start(program, ready, prepare) {
  const run = scratch();
  const write = (name, text) => {
    writeFileSync(run.path(name), text);
    return run.path(name);
  };
  const port = await freePort();
  try {
    const { stop, log } = await startDaemon(program, prepare(port, write, run.path()), ready);
    return { address: `127.0.0.1:${port}`, log, stop: () => stop().finally(run.remove) };
  } catch (error) {
    run.remove();
    throw error;
  }
}

/** `upstream` is a resolver's port on loopback. */
export const startDnsmasq = (upstream, ...options) =>
  start('dnsmasq', /using nameserver/, (port) => [
    ...[
      '--keep-in-foreground',
      '--log-facility=-',
      '--conf-file=/dev/null',
      '--pid-file=',
      '--no-resolv',
      '--no-hosts',
    ],
    ...['--bind-interfaces', '--listen-address=127.0.0.1', `--port=${port}`, `--server=127.0.0.1#${upstream}`],
    ...options,
  ]);

/** It validates what it forwards, from `anchorFile`. */
export const startKnotResolver = (upstream, anchorFile) =>
  start('kresd', /configured/, (port, write, folder) => {
    const conf = `
      for _, name in ipairs({ 'priming', 'detect_time_skew', 'ta_signal_query' }) do modules.unload(name) end
      net.ipv6 = false
      net.outgoing_v4('127.0.0.1')
      net.listen('127.0.0.1', ${port})
      modules.load('hints')
      hints.root({ ['ns.test.'] = '127.0.0.1' })
      trust_anchors.remove('.')
      trust_anchors.add_file('${anchorFile}', true)
      policy.add(policy.all(policy.FORWARD('127.0.0.1@${upstream}')))
      io.stderr:write('configured\\n')`;
    return ['--noninteractive', '--config', write('kresd.conf', conf), folder];
  });

/**
 * DNS over TLS, with a certificate for `dns.example` alone, from the authority `ca`, and plain DNS at `udp`. `rules` are
 * more lines of its configuration.
 */
export async function startDnsdist(upstream, ...rules) {
  const { ca, cert, key } = makeCertificates(['dns.example']);
  const plain = await freePort();
  const peer = await start('dnsdist', /Marking downstream .* as 'up'/, (port, write) => {
    const conf = `
      setSecurityPollSuffix('')
      setLocal('127.0.0.1:${plain}')
      addTLSLocal('127.0.0.1:${port}', '${write('cert.pem', cert)}', '${write('key.pem', key)}')
      newServer({ address = '127.0.0.1:${upstream}' })
      ${rules.join('\n')}`;
    return ['--supervised', '--disable-syslog', '--config', write('dnsdist.conf', conf)];
  });
  return { ...peer, ca, udp: `127.0.0.1:${plain}` };
}

/** It connects to 127.0.0.1 and refuses all else. `lines` are more of its configuration. */
export const startTinyproxy = (...lines) =>
  start('tinyproxy', /Accepting connections/, (port, write) => {
    const filter = [`Filter "${write('filter', '^127\\.0\\.0\\.1$\n')}"`, 'FilterDefaultDeny Yes'];
    const conf = [`Port ${port}`, 'Listen 127.0.0.1', 'Bind 127.0.0.1', 'Timeout 600', ...filter, ...lines];
    return ['-d', '-c', write('tinyproxy.conf', `${conf.join('\n')}\n`)];
  });
