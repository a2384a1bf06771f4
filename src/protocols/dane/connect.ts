/** A TLS client whose only authority is a proven TLSA record. */
import type { TLSSocket } from 'node:tls';
import { formatHostPort } from '../../base/address.js';
import { DnsproofError } from '../../base/errors.js';
import { createJudge, type DaneOptions, noUsableRecord } from './check.js';
import { discover, type Host, parseService } from './discover.js';
import { startTls } from './handshake.js';
import { Lookups } from './lookups.js';
import { conclude, type Outcome, outcome, outcomeOfFailure } from './status.js';
import { whyUnusable } from './tlsa.js';

export interface DaneConnectOptions extends DaneOptions {
  /** The ALPN protocols to offer. */
  readonly alpn?: readonly string[] | undefined;
}

/**
 * Connects to the first server of a service that a proven TLSA record authenticates, and resolves only then. After
 * STARTTLS, the socket stands where the protocol starts afresh, as with SMTP's second EHLO.
 *
 * It never falls back to a connection without DANE. It rejects with a `network` error if the worst that happened is a
 * server or source that could not be reached, and else with a `refused` error whose code is the worst fault's.
 *
 * @example
 * const socket = await connect('www.example.com:443', { source });
 * socket.end('GET / HTTP/1.0\r\nHost: www.example.com\r\n\r\n');
 */
export async function connect(target: string, options: DaneConnectOptions): Promise<TLSSocket> {
  const lookups = new Lookups(options);
  const service = parseService(target, options);
  const judge = await createJudge(service, options);
  const { fault, hosts } = await discover(service, lookups, true);
  const failures: Outcome[] = fault ? [fault] : [];
  for (const host of inOrderOfUse(hosts)) {
    if (host.fault || host.records.every((record) => whyUnusable(record, service.starttls === 'smtp'))) {
      failures.push(host.fault ?? noUsableRecord(host));
      continue;
    }
    for (const address of host.addresses) {
      let socket: TLSSocket | undefined;
      try {
        const handshake = await startTls({ service, host, address }, options);
        socket = handshake.socket;
        const { status, reason } = judge(handshake.chain, host);
        if (status === 'secure') return Object.assign(socket, { authorized: true, authorizationError: null });
        const peer = formatHostPort({ host: address, port: host.port });
        failures.push(outcome(status, reason!.code, `${peer} is not authenticated: ${reason!.message}`));
        socket.destroy();
      } catch (error) {
        socket?.destroy();
        failures.push(outcomeOfFailure(error, options.signal));
      }
    }
  }
  const { status, reason } = conclude(failures);
  throw new DnsproofError(status === 'unreachable' ? 'network' : 'refused', reason!.code, reason!.message);
}

/** RFC 2782 and RFC 5321 section 5.1: by priority, and within one, at random in proportion to the weights. */
function inOrderOfUse(hosts: readonly Host[]): Host[] {
  return hosts
    .map((host) => ({ host, draw: -Math.log(1 - Math.random()) / (host.weight || 0.01) }))
    .sort((a, b) => a.host.priority - b.host.priority || a.draw - b.draw)
    .map(({ host }) => host);
}
