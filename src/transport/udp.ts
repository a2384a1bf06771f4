import { createSocket } from 'node:dgram';
import { formatHostPort, type HostPort } from '../base/address.js';
import { DnsproofError, networkError } from '../base/errors.js';
import { FLAG } from '../dns/message.js';
import type { Resolver } from '../dns/resolver.js';
import { refuseOnion } from './connect.js';
import { findAddresses } from './dial.js';
import { Exchange, randomId } from './exchange.js';
import { networkFailure } from './failure.js';
import type { NetworkOptions } from './options.js';
import { type Channel, type ResolverPolicy, resolverOver } from './policy/adapters.js';
import type { Attempt } from './policy/index.js';
import { createTcpResolver, tcpChannel } from './stream.js';

const RESEND_AFTER = 500;
/**
 * TCP is tried as well once this many datagrams of a query have gone unanswered. A single one is ordinary loss, or a
 * slow look-up.
 */
const SILENCES_BEFORE_TCP = 2;
/** For how many milliseconds TCP comes first, once it has worked where UDP did not. */
const PREFER_TCP_MS = 300_000;

export interface UdpOptions extends NetworkOptions, Pick<ResolverPolicy, 'tries'> {
  /** If false, TCP is used only after a truncated reply, and not when UDP gets no reply. */
  readonly tcpOnSilence?: boolean | undefined;
}

/** Plain DNS: UDP, and TCP where that fails. With a proxy it is TCP alone, since UDP would go around it. */
export function createUdpResolver(address: HostPort, options: UdpOptions = {}): Resolver {
  if (options.proxy !== undefined) return createTcpResolver(address, options);
  return resolverOver(new PlainChannel(address, options), { ...options, resendAfter: RESEND_AFTER });
}

/** Sends each query on UDP, and turns to TCP where replies are truncated or UDP is blocked. */
class PlainChannel implements Channel {
  readonly label: string;
  readonly #address: HostPort;
  readonly #addresses: UdpOptions['addresses'];
  readonly #tcp: ReturnType<typeof tcpChannel>;
  readonly #tcpOnSilence: boolean;
  /** For each query, the error for the last datagram that came and was no reply to it. */
  readonly #strays = new WeakMap<Uint8Array, DnsproofError>();
  #host: Promise<string> | undefined;
  #tcpFirstUntil = 0;

  constructor(address: HostPort, options: UdpOptions) {
    this.label = formatHostPort(address);
    this.#address = address;
    this.#addresses = options.addresses;
    this.#tcp = tcpChannel(address, options);
    this.#tcpOnSilence = options.tcpOnSilence ?? true;
  }

  async send(message: Uint8Array, attempt: Attempt): Promise<Uint8Array | DnsproofError> {
    refuseOnion(this.#address.host);
    const isTcpFirst = this.#tcpOnSilence && performance.now() < this.#tcpFirstUntil;
    if (isTcpFirst && attempt.silences === 0) {
      return this.#tcp.send(message, attempt).catch(() => {
        attempt.signal.throwIfAborted();
        this.#tcpFirstUntil = 0;
        return this.#udpFirst(message, attempt);
      });
    }
    const udp = this.#udpFirst(message, attempt);
    if (!this.#tcpOnSilence || (!isTcpFirst && attempt.silences < SILENCES_BEFORE_TCP)) return udp;
    return Promise.race([udp, this.#tcpInstead(message, attempt).catch(() => udp)]);
  }

  explainSilence(message: Uint8Array): DnsproofError | undefined {
    return this.#strays.get(message);
  }

  close(): void {
    this.#tcp.close();
  }

  async #udpFirst(message: Uint8Array, attempt: Attempt): Promise<Uint8Array | DnsproofError> {
    const host = await this.#findHost();
    const onStray = (error: DnsproofError): void => void this.#strays.set(message, error);
    const options = { label: this.label, signal: attempt.signal, onStray };
    try {
      const reply = await askByDatagram({ ...this.#address, host }, message, options);
      return reply instanceof Uint8Array ? reply : this.#retryOverTcp(message, attempt, reply);
    } catch (error) {
      if (attempt.signal.aborted || !(error instanceof DnsproofError) || error.kind !== 'network') throw error;
      this.#host = undefined;
      if (!this.#tcpOnSilence) throw error;
      // A firewall may reject UDP alone.
      return this.#tcpInstead(message, attempt).catch(() => Promise.reject(error));
    }
  }

  /**
   * Fetches a truncated reply again over TCP. A refused connection is not retried, since a server that has just
   * answered over UDP is not restarting.
   */
  #retryOverTcp(message: Uint8Array, attempt: Attempt, truncation: Truncation): Promise<Uint8Array | DnsproofError> {
    const whole = truncation === 'cut' ? this.#tcpInstead(message, attempt) : this.#tcp.send(message, attempt);
    return whole.catch((cause: DnsproofError) => {
      if (cause.code !== 'connection-refused') throw cause;
      return networkError(cause.code, `the reply of ${this.label} was ${truncation}, and ${cause.message}`, { cause });
    });
  }

  /** Asks on TCP because UDP seems broken. If that works, later queries start on TCP. */
  async #tcpInstead(message: Uint8Array, attempt: Attempt): Promise<Uint8Array> {
    const reply = await this.#tcp.send(message, attempt);
    this.#tcpFirstUntil = performance.now() + PREFER_TCP_MS;
    return reply;
  }

  /** The resolver's own name is looked up once, and again after a failure. IPv4 is the likelier to work. */
  #findHost(): Promise<string> {
    this.#host ??= findAddresses(this.#address.host, this.#addresses).then(
      (hosts) => hosts.find((host) => !host.includes(':')) ?? hosts[0]!,
      (error) => {
        this.#host = undefined;
        throw error;
      },
    );
    return this.#host;
  }
}

interface DatagramOptions {
  readonly label: string;
  readonly signal: AbortSignal;
  /** Hears of each datagram that is no reply to the query. */
  onStray(error: DnsproofError): void;
}

/** Why a reply is not whole: the server said so, or something on the way cut it short. */
type Truncation = 'truncated' | 'cut';

/**
 * Sends a query once, to an IP address. It has a socket of its own, and so a port that the system picks at random
 * (RFC 5452 section 9.2).
 */
function askByDatagram(
  { host, port }: HostPort,
  message: Uint8Array,
  { label, signal, onStray }: DatagramOptions,
): Promise<Uint8Array | Truncation> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const exchange = new Exchange(message, randomId());
    const family = host.includes(':') ? 6 : 4;
    // The host is an address already, and Node's own look-up would put off both the bind and the connect by a tick.
    const socket = createSocket({ type: `udp${family}`, lookup: (address, _, found) => found(null, address, family) });
    let isOpen = true;
    const finish = (outcome: Uint8Array | Truncation | DnsproofError): void => {
      if (!isOpen) return;
      isOpen = false;
      signal.removeEventListener('abort', abandon);
      socket.close();
      if (outcome instanceof DnsproofError) reject(outcome);
      else resolve(outcome);
    };
    const fail = (error: unknown): void => finish(networkFailure(label, error));
    const abandon = (): void => fail(signal.reason);
    signal.addEventListener('abort', abandon);
    socket.on('error', fail).on('message', (bytes) => {
      const reply = exchange.accept(bytes, label);
      if (reply instanceof Uint8Array) finish((reply[2]! << 8) & FLAG.TC ? 'truncated' : reply);
      else if (exchange.isCutReply(bytes)) finish('cut');
      // Anyone can send a datagram, so a wrong one must not end the wait for the right one.
      else onStray(reply);
    });
    // A connected socket hears only its peer, and learns at once that a port is closed.
    socket.once('connect', () => isOpen && socket.send(exchange.wire, (error) => error && fail(error)));
    socket.connect(port, host);
  });
}
