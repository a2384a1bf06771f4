import { equalBytes, toHex } from '../../base/bytes.js';
import { type DnsproofError, networkError, usageError } from '../../base/errors.js';
import { TYPE, typeName } from '../../dns/types.js';
import { type ProofSource, publicSource } from '../../proof/source.js';
import type { NetworkOptions } from '../../transport/options.js';
import { PersistentConnection } from '../../transport/persistent-connection.js';
import type { RetryReason } from '../../transport/policy/index.js';
import { Link, type Reply } from './link.js';
import { toDomainName } from './messages.js';
import { formatNodeAddress, parseNode, parseNodeAddress } from './node-address.js';
import { RELAY_GAP } from './relay.js';

/** Nodes drop onion messages without a word. One that hangs up on the handshake, having answered, is restarting. */
const POLICY = { atOnce: 8, resendAfter: 2000, inOrder: true, errors: { 'handshake-refused': 'absent' } } as const;

/** How to reach a resolver. */
export interface OnionSourceOptions extends Pick<NetworkOptions, 'timeout' | 'proxy' | 'addresses'> {
  /** `NODEID@HOST:PORT` of a relay that has the resolver as a peer. Only the relay is dialled. */
  readonly via?: string | undefined;
}

/**
 * A source of TXT proofs that asks a Lightning node over onion messages (bLIP 32). `resolver` is
 * `NODEID@HOST:PORT`; with `via`, `NODEID` is enough. It connects at the first look-up, under a fresh key.
 *
 * @example
 * const source = createOnionSource('02eec7…@resolver.example:9735', { via: '0324653…@relay.example' });
 * const { verdict } = await prove('alice.user._bitcoin-payment.example.com', { source });
 * await source.close();
 */
export function createOnionSource(
  resolver: string,
  { via, timeout, proxy, addresses }: OnionSourceOptions = {},
): ProofSource {
  const { nodeId } = parseNode(resolver);
  const firstHop = parseNodeAddress(via ?? resolver);
  const isRelayed = via !== undefined;
  if (isRelayed && equalBytes(firstHop.nodeId, nodeId)) {
    throw usageError('relay-is-resolver', 'the relay is the resolver itself, which would then learn who asks');
  }
  const label = `ln:${isRelayed ? `${toHex(nodeId)} via ` : ''}${formatNodeAddress(firstHop)}`;
  const route = isRelayed ? [firstHop.nodeId, nodeId] : [nodeId];
  const dial = (signal: AbortSignal): Promise<Link> => Link.dial(firstHop, { timeout, proxy, addresses, signal });
  const connection = new PersistentConnection(label, dial, { ...POLICY, timeout, gap: isRelayed ? RELAY_GAP : 0 });

  function explain(error: DnsproofError): never {
    const link = connection.current;
    if (error.code !== 'timeout' || !link || link.hasEnded) throw error;
    const check = isRelayed ? 'the relay is connected to it, and that it is a resolver' : 'the node is a resolver';
    const lnd = 'LND drops onion messages from peers with no channel, such as dnsproof';
    throw link.peer.explain(networkError('timeout', `${error.message}; check that ${check}; ${lnd}`));
  }

  return publicSource<ProofSource>({
    label,
    async fetchProof(question, options) {
      if (question.type !== TYPE.TXT) {
        throw usageError('txt-only', `bLIP 32 carries proofs of TXT records only, not of ${typeName(question.type)}`);
      }
      const name = toDomainName(question.name);
      const reply = await connection
        .run((link, signal) => link.ask(route, name, signal), { retryReasonOf, signal: options?.signal })
        .catch(explain);
      // The bLIP: "MUST validate the inception and expiration timestamps of all signatures in the proof".
      if ('proof' in reply) return { proof: reply.proof, strictTime: true, suspect: label };
      throw reply.definitelyUnresolvable
        ? networkError('unresolvable', `${label} says that ${name} is absent or unsigned, but gave no proof of that`)
        : networkError('server-failure', `${label} could not get a proof of ${name}`);
    },
    close: () => connection.close(),
  });
}

/** An error that is not definite may pass, as SERVFAIL may. */
function retryReasonOf(reply: Reply): RetryReason | undefined {
  return 'proof' in reply || reply.definitelyUnresolvable ? undefined : { kind: 'failed' };
}
