import { createSocket } from 'node:dgram';
import dns from 'node:dns/promises';
import { isIP } from 'node:net';
import { formatHostPort, type HostPort } from '../base/address.js';
import { DnsproofError } from '../base/errors.js';
import { FLAG } from '../dns/message.js';
import type { Resolver } from '../dns/resolver.js';
import { refuseOnion } from './connect.js';
import { Exchange, randomId } from './exchange.js';
import { cancelled, networkFailure, timedOut } from './failure.js';
import { type NetworkOptions, timeoutOf } from './options.js';
import { createTcpResolver } from './stream.js';

/** The first wait before a query is sent again. Each later one is twice as long. */
const FIRST_RETRY = 500;

/** Plain DNS: UDP, then TCP for a truncated reply. With a proxy it is TCP alone, since UDP would go around it. */
export function createUdpResolver(address: HostPort, options: NetworkOptions = {}): Resolver {
  const tcp = createTcpResolver(address, options);
  if (options.proxy !== undefined) return tcp;
  const label = formatHostPort(address);
  const timeout = timeoutOf(options);
  const underWay = new Set<(outcome: DnsproofError) => void>();
  let closed = false;
  let found: Promise<string> | undefined;

  /** The resolver's own name is looked up once, and again after a failure. */
  function findHost(): Promise<string> {
    found ??= isIP(address.host)
      ? Promise.resolve(address.host)
      : dns.lookup(address.host, { verbatim: false }).then((result) => result.address);
    return found;
  }

  /** Each query has a socket of its own, and so a port that the system picks at random (RFC 5452 section 9.2). */
  function ask(exchange: Exchange): Promise<Uint8Array> {
    return new Promise((resolve, reject) => {
      let release: (() => void) | undefined;
      let stray: DnsproofError | undefined;
      let retry: NodeJS.Timeout | undefined;
      const deadline = setTimeout(() => finish(stray ?? timedOut(label, timeout)), timeout);
      const fail = (error: unknown): void => finish(networkFailure(label, error));
      function finish(outcome: Uint8Array | DnsproofError): void {
        if (!underWay.delete(finish)) return;
        clearTimeout(deadline);
        clearTimeout(retry);
        release?.();
        if (outcome instanceof Uint8Array) resolve(outcome);
        else reject(outcome);
      }
      function open(host: string): void {
        if (!underWay.has(finish)) return;
        const socket = createSocket(isIP(host) === 6 ? 'udp6' : 'udp4').on('error', fail);
        release = () => socket.close();
        const send = (wait: number): void => {
          socket.send(exchange.wire, (error) => error && fail(error));
          retry = setTimeout(send, wait, 2 * wait);
        };
        socket.on('message', (bytes) => {
          const reply = exchange.accept(bytes, label);
          // Anyone can send a datagram, so a wrong one must not end the wait for the right one.
          if (reply instanceof DnsproofError) stray = reply;
          else finish(reply);
        });
        // A connected socket hears only its peer, and learns at once that a port is closed.
        socket
          .once('connect', () => underWay.has(finish) && send(Math.min(FIRST_RETRY, timeout / 3)))
          .connect(address.port, host);
      }
      underWay.add(finish);
      findHost().then(open).catch(fail);
    });
  }

  return {
    label,
    async query(message) {
      if (closed) throw cancelled(label);
      refuseOnion(address.host);
      const reply = await ask(new Exchange(message, randomId())).catch((error) => {
        found = undefined;
        throw error;
      });
      return (reply[2]! << 8) & FLAG.TC ? tcp.query(message) : reply;
    },
    close() {
      closed = true;
      for (const finish of underWay) finish(cancelled(label));
      return tcp.close();
    },
  };
}
