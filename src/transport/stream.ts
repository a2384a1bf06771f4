import type { Socket } from 'node:net';
import { formatHostPort, type HostPort } from '../base/address.js';
import { DnsproofError, networkError } from '../base/errors.js';
import { createDeframer, frame } from '../dns/framing.js';
import type { Resolver } from '../dns/resolver.js';
import { connectTcp, connectTls } from './connect.js';
import { Exchange, randomId } from './exchange.js';
import { cancelled, networkFailure, timedOut } from './failure.js';
import { type NetworkOptions, timeoutOf } from './options.js';

/** How many queries may be on the wire at once. */
const WINDOW = 256;
/** Half the ids, so that a free one is always quick to find. */
const MOST_PENDING = 0x8000;
/** How many connections in a row may close without a reply. */
const MOST_FRUITLESS = 3;

/** DNS over TCP (RFC 7766). */
export function createTcpResolver(address: HostPort, options: NetworkOptions = {}): Resolver {
  const connect = (signal: AbortSignal): Promise<Socket> => connectTcp(address, { ...options, signal });
  return new StreamResolver(`tcp://${formatHostPort(address)}`, connect, timeoutOf(options));
}

/** DNS over TLS (RFC 7858). */
export function createTlsResolver(address: HostPort, options: NetworkOptions = {}): Resolver {
  const connect = (signal: AbortSignal): Promise<Socket> => connectTls(address, { ...options, signal, alpn: ['dot'] });
  return new StreamResolver(`tls://${formatHostPort(address)}`, connect, timeoutOf(options));
}

interface Pending {
  readonly exchange: Exchange;
  readonly settle: (outcome: Uint8Array | DnsproofError) => void;
}

/** Pipelines queries on one connection, and asks again on a new one for whatever a closed one left unanswered. */
class StreamResolver implements Resolver {
  readonly label: string;
  readonly #connect: (signal: AbortSignal) => Promise<Socket>;
  readonly #timeout: number;
  readonly #closing = new AbortController();
  /** By id. Those in `#unsent` are not on the present connection yet. */
  readonly #pending = new Map<number, Pending>();
  #unsent = new Set<number>();
  #socket: Socket | undefined;
  #connecting = false;
  #window = WINDOW;
  #fruitless = 0;
  #lastHeard = 0;

  constructor(label: string, connect: (signal: AbortSignal) => Promise<Socket>, timeout: number) {
    this.label = label;
    this.#connect = connect;
    this.#timeout = timeout;
  }

  async query(message: Uint8Array): Promise<Uint8Array> {
    if (this.#closing.signal.aborted) throw cancelled(this.label);
    if (this.#pending.size >= MOST_PENDING) throw networkError('busy', `too many queries wait for ${this.label}`);
    let id = randomId();
    while (this.#pending.has(id)) id = randomId();
    const exchange = new Exchange(message, id);
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        settle(timedOut(this.label, this.#timeout));
        // A connection that has long been silent may be dead without having closed.
        if (performance.now() - this.#lastHeard > this.#timeout / 2) this.#drop();
        this.#flush();
      }, this.#timeout);
      const settle: Pending['settle'] = (outcome) => {
        clearTimeout(timer);
        this.#pending.delete(id);
        this.#unsent.delete(id);
        if (outcome instanceof DnsproofError) reject(outcome);
        else resolve(outcome);
      };
      this.#pending.set(id, { exchange, settle });
      this.#unsent.add(id);
      // Queries made together leave in one segment.
      if (this.#unsent.size === 1) process.nextTick(() => this.#flush());
    });
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#failAll(cancelled(this.label));
    this.#drop();
  }

  #flush(): void {
    if (this.#unsent.size === 0 || this.#connecting) return;
    const socket = this.#socket;
    if (!socket) return void this.#open();
    socket.cork();
    for (const id of this.#unsent) {
      if (this.#pending.size - this.#unsent.size >= this.#window) break;
      this.#unsent.delete(id);
      socket.write(frame(this.#pending.get(id)!.exchange.wire));
    }
    socket.uncork();
  }

  async #open(): Promise<void> {
    this.#connecting = true;
    try {
      this.#adopt(await this.#connect(this.#closing.signal));
    } catch (error) {
      this.#failAll(networkFailure(this.label, error));
    }
    this.#connecting = false;
    this.#flush();
  }

  #adopt(socket: Socket): void {
    if (this.#closing.signal.aborted) return void socket.destroy();
    // The queries' timers keep the process alive; an idle connection does not.
    this.#socket = socket.unref();
    this.#lastHeard = performance.now();
    const deframe = createDeframer();
    let replies = 0;
    socket.on('data', (chunk: Uint8Array) => {
      for (const bytes of deframe(chunk)) {
        const id = (bytes[0]! << 8) | bytes[1]!;
        const pending = this.#pending.get(id);
        if (!pending || this.#unsent.has(id)) continue;
        pending.settle(pending.exchange.accept(bytes, this.label));
        this.#lastHeard = performance.now();
        this.#fruitless = 0;
        if (++replies > 1) this.#window = WINDOW;
      }
      this.#flush();
    });
    socket.on('close', () => {
      if (this.#socket !== socket) return;
      this.#drop();
      if (replies === 0 && this.#pending.size > 0) {
        // Some servers drop a client that pipelines, so the next connection starts with one query at a time.
        this.#window = 1;
        if (++this.#fruitless >= MOST_FRUITLESS) {
          this.#failAll(networkError('connection-closed', `${this.label} closed the connection without a reply`));
        }
      }
      this.#flush();
    });
  }

  #drop(): void {
    this.#socket?.destroy();
    this.#socket = undefined;
    this.#unsent = new Set(this.#pending.keys());
  }

  #failAll(error: DnsproofError): void {
    this.#fruitless = 0;
    for (const { settle } of this.#pending.values()) settle(error);
  }
}
