import { setMaxListeners } from 'node:events';
import { abortableOpen, onAbort } from '../../base/abortable.js';
import { equalBytes, toHex } from '../../base/bytes.js';
import type { WithDispose } from '../../base/dispose.js';
import { messageOf, networkError, usageError } from '../../base/errors.js';
import type { Resolver } from '../../dns/resolver.js';
import type { TrustOptions } from '../../proof/options.js';
import type { ProofSource } from '../../proof/source.js';
import { CLOSING_GRACE } from '../../server/listen.js';
import { limitsOf, type ReloadableServer, type ServerOptions } from '../../server/options.js';
import { RateLimiter } from '../../server/rate.js';
import { ProofStore } from '../../server/store.js';
import { startTcpServer } from '../../server/tcp.js';
import { Backoff, pause } from '../../transport/backoff.js';
import { type NetworkOptions, timeoutOf } from '../../transport/options.js';
import { accept, connect } from './greeting.js';
import { Messenger } from './messenger.js';
import { formatNodeAddress, type NodeAddress, parseNodeAddress } from './node-address.js';
import { toKeyPair } from './node-key.js';
import type { OnionMessage } from './onion-message.js';
import { Peer } from './peer.js';
import { PeerLimiter } from './peer-limiter.js';

/** Lower than other servers', since each message costs several multiplications on the curve. */
const DEFAULT_RATE = 10;
/** Milliseconds between attempts to reach a named peer. */
const REDIAL = { first: 500, longest: 60_000 } as const;

/** Who the node is, whom it talks to, and the limits that it keeps. `rate` counts onion messages; its default is 10. */
export interface OnionServerOptions
  extends ServerOptions,
    Pick<TrustOptions, 'anchors' | 'at'>,
    Pick<NetworkOptions, 'timeout' | 'proxy'> {
  /** The node's secret key, as 32 bytes or as the text of a key file. */
  readonly key: string | Uint8Array;
  /** Nodes to keep a connection to, each as `NODEID@HOST:PORT`. */
  readonly peers?: readonly string[] | undefined;
  /** What `createNodeAnnouncement` made, to be sent to each peer. */
  readonly announcement?: Uint8Array | undefined;
}

/**
 * Runs a Lightning node with no channels, which answers bLIP 32 queries from `source` and relays onion messages
 * between its peers. It resolves once each named peer has been tried. Its `address` is `NODEID@HOST:PORT`.
 * Closing the server leaves the source open.
 *
 * @example
 * const key = readFileSync('node.key', 'utf8');
 * const server = await startOnionServer(createResolver('tcp://127.0.0.1'), { key, listen: '0.0.0.0:9735' });
 * console.log(server.address);
 */
export function startOnionServer(
  source: ProofSource | Resolver,
  options: OnionServerOptions,
): Promise<WithDispose<ReloadableServer<ProofSource | Resolver>>> {
  return abortableOpen(options?.signal, () => start(source, options));
}

async function start(
  source: ProofSource | Resolver,
  options: OnionServerOptions,
): Promise<ReloadableServer<ProofSource | Resolver>> {
  const key = toKeyPair(options?.key);
  const { announcement, proxy, log = () => {} } = options;
  if (!Array.isArray(options.peers ?? [])) throw usageError('bad-argument', '`peers` must be an array');
  if (announcement !== undefined && !(announcement instanceof Uint8Array && announcement.length <= 0xffff)) {
    throw usageError('bad-argument', '`announcement` must be what createNodeAnnouncement returns');
  }
  const named = (options.peers ?? []).map(parseNodeAddress);
  if (named.some(({ nodeId }) => equalBytes(nodeId, key.publicKey))) {
    throw usageError('peer-is-self', "one of the named peers has this node's own id");
  }
  const limits = limitsOf(options, { rate: DEFAULT_RATE });
  const closing = new AbortController();
  const { signal } = closing;
  setMaxListeners(0, signal);
  const timeout = timeoutOf(options);

  const peers = new Map<string, Peer>();
  const store = new ProofStore(source, options, limits);
  const messenger = new Messenger({ key, peers, store });
  const limiter = new RateLimiter(limits.rate);
  const underWay = new Set<Promise<void>>();

  /** Serves a peer until it goes. `client` is whom its messages count against: node ids are free, addresses are not. */
  async function serve(peer: Peer, client: string): Promise<void> {
    const isNamed = named.some(({ nodeId }) => equalBytes(nodeId, peer.nodeId));
    const note = (line: string): void => log(`${client} ${peer.id} ${line}`);
    const peerLimiter = new PeerLimiter(peer, {
      account: isNamed ? peer.id : client,
      isNamed,
      rate: limits.rate,
      limiter,
      note,
    });
    // BOLT 1 allows one connection a peer. The older is the likelier to be dead.
    peers.get(peer.id)?.close(networkError('connection-closed', 'the peer connected again'));
    peers.set(peer.id, peer);
    note('connected');
    if (announcement) peer.send(announcement);

    function onOnionMessage(message: OnionMessage): void {
      const wait = signal.aborted ? undefined : peerLimiter.admit();
      if (wait === undefined) return;
      const work = (async () => {
        if (wait > 0) await pause(wait);
        note(await messenger.handle(message, peerLimiter));
      })().finally(() => underWay.delete(work));
      underWay.add(work);
    }

    const admit = (): boolean => peerLimiter.admit(0) !== undefined;
    const onComplaint = (text: string): void => note(`says ${text}`);
    try {
      const reason = await peer.listen({ idleTimeout: limits.idleTimeout, admit, onOnionMessage, onComplaint });
      note(`disconnected: ${reason.message}`);
    } finally {
      if (peers.get(peer.id) === peer) peers.delete(peer.id);
    }
  }

  async function keepConnected(address: NodeAddress, onTried: () => void): Promise<void> {
    const backoff = new Backoff(REDIAL.first, REDIAL.longest);
    do {
      try {
        // The peer may have dialled us.
        if (!peers.has(toHex(address.nodeId))) {
          const served = serve(new Peer(await connect(address, key, { timeout, proxy, signal })), address.host);
          onTried();
          await backoff.resetIfStable(served);
        }
      } catch (error) {
        if (!signal.aborted) log(`cannot reach ${formatNodeAddress(address)}: ${messageOf(error)}`);
      }
      onTried();
    } while (await pause(backoff.next(), signal));
  }

  const greeting = { timeout: Math.min(timeout, limits.idleTimeout), signal };
  const listener = await startTcpServer(
    async (socket, client) => {
      // The handshake and then the peer have timers of their own, which a trickle of bytes does not reset.
      socket.setTimeout(0);
      await serve(new Peer(await accept(socket, key, greeting)), client);
    },
    { ...options, ...limits },
  );
  const stopListening = onAbort(options.signal, () => closing.abort());
  await Promise.all(named.map((address) => new Promise<void>((tried) => keepConnected(address, tried))));
  stopListening();

  return {
    address: formatNodeAddress({ nodeId: key.publicKey, host: listener.host, port: listener.port }),
    reload: (...fresh) => store.reload(...fresh),
    settled: () => store.settled(),
    async close() {
      closing.abort();
      const settled = new AbortController();
      void Promise.allSettled(underWay).then(() => settled.abort());
      await pause(CLOSING_GRACE, settled.signal);
      await listener.close();
      for (const peer of peers.values()) peer.close(networkError('cancelled', 'the server is stopping'));
    },
  };
}
