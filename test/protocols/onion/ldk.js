// A real LDK node, with no channels, on loopback sockets.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { connect, createServer } from 'node:net';
import * as ldk from 'lightningdevkit';
import { until } from '../../support/clock.js';

await ldk.initializeWasmFromBinary(
  readFileSync(createRequire(import.meta.url).resolve('lightningdevkit/liblightningjs.wasm')),
);

export { ldk };

/** The bindings free whatever JavaScript collects, even while Rust still points to it. */
const kept = [];
export function keep(value) {
  kept.push(value);
  return value;
}

const NO_ADDRESS = keep(ldk.Option_SocketAddressZ.constructor_none());
const logger = keep(ldk.Logger.new_impl({ log() {} }));
/** It stays empty, so all nodes share it. A dozen of them take the heap past 2 GiB, where the bindings' pointers break. */
const graph = keep(ldk.NetworkGraph.constructor_new(ldk.Network.LDKNetwork_Bitcoin, logger));
const Reply = ldk.Option_C2Tuple_DNSResolverMessageResponseInstructionZZ;
const idOf = (address) => Uint8Array.from(Buffer.from(address.slice(0, 66), 'hex'));

/**
 * `answer(queryBytes)` gives the bytes of a dnssec_proof. `via` is the address of a peer through which its messages
 * go. `at` is the time in seconds at which it checks proofs.
 */
export async function startLdk({ answer, via, at = 0 } = {}) {
  const keys = keep(ldk.KeysManager.constructor_new(randomBytes(32), 42n, 42));
  const [entropy, signer] = keep([keys.as_EntropySource(), keys.as_NodeSigner()]);
  const nodeId = keep(signer.get_node_id(ldk.Recipient.LDKRecipient_Node)).res;
  const ignoring = keep(ldk.IgnoringMessageHandler.constructor_new());
  const names = keep(ldk.OMNameResolver.constructor_new(at, 1));
  const awaited = [];

  const dns = ldk.DNSResolverMessageHandler.new_impl({
    handle_dnssec_query(query, responder) {
      if (!answer) return keep(Reply.constructor_none());
      const asked = keep(ldk.DNSResolverMessage.constructor_dnssecquery(keep(query))).write();
      const proof = keep(ldk.DNSResolverMessage.constructor_read(answer(asked), 65538n)).res;
      const pair = ldk.TwoTuple_DNSResolverMessageResponseInstructionZ.constructor_new(
        proof,
        keep(responder.respond()),
      );
      return keep(Reply.constructor_some(keep(pair)));
    },
    handle_dnssec_proof(proof, context) {
      const uri = keep(names.handle_dnssec_proof_for_uri(keep(proof), keep(context))).some?.get_b();
      awaited.shift()({ uri, proof: proof.get_proof() });
    },
    provided_node_features: () => keep(ldk.NodeFeatures.constructor_empty()),
    release_pending_messages: () => [],
  });
  const router = via
    ? ldk.MessageRouter.new_impl({
        find_path(_sender, _peers, destination) {
          const addresses = keep(ldk.Option_CVec_SocketAddressZZ.constructor_none());
          const path = keep(ldk.OnionMessagePath.constructor_new([idOf(via)], keep(destination), addresses));
          return keep(ldk.Result_OnionMessagePathNoneZ.constructor_ok(path));
        },
      })
    : keep(ldk.DefaultMessageRouter.constructor_new(graph, entropy)).as_MessageRouter();
  const messenger = ldk.OnionMessenger.constructor_new(
    ...keep([
      entropy,
      signer,
      logger,
      keep(ldk.EmptyNodeIdLookUp.constructor_new()).as_NodeIdLookUp(),
      router,
      ignoring.as_OffersMessageHandler(),
      ignoring.as_AsyncPaymentsMessageHandler(),
      dns,
      ignoring.as_CustomOnionMessageHandler(),
    ]),
  );
  const manager = ldk.PeerManager.constructor_new(
    ...keep([
      keep(ldk.ErroringMessageHandler.constructor_new()).as_ChannelMessageHandler(),
      ignoring.as_RoutingMessageHandler(),
      keep(messenger).as_OnionMessageHandler(),
      ignoring.as_CustomMessageHandler(),
      42,
      randomBytes(32),
      logger,
      signer,
    ]),
  );
  keep(manager);

  const sockets = new Set();
  function attach(socket) {
    const id = BigInt(kept.length);
    const descriptor = ldk.SocketDescriptor.new_impl({
      send_data(data) {
        socket.write(Buffer.from(data));
        return data.length;
      },
      disconnect_socket: () => socket.destroy(),
      eq: (other) => keep(other).hash() === id,
      hash: () => id,
    });
    sockets.add(socket);
    socket.on('error', () => {});
    socket.on('close', () => manager.socket_disconnected(descriptor));
    socket.on('data', (data) => {
      if (!manager.read_event(descriptor, data).is_ok()) socket.destroy();
      manager.process_events();
    });
    return keep(descriptor);
  }
  const server = createServer((socket) => manager.new_inbound_connection(attach(socket), NO_ADDRESS));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const peers = () =>
    keep(manager.list_peers()).map((peer) => Buffer.from(peer.get_counterparty_node_id()).toString('hex'));
  const untilPeer = (address) => until(() => peers().includes(address.slice(0, 66)));

  return {
    address: `${Buffer.from(nodeId).toString('hex')}@127.0.0.1:${server.address().port}`,
    peers,
    untilPeer,
    async connect(address) {
      const socket = connect(Number(address.split(':').at(-1)), '127.0.0.1');
      socket.write(manager.new_outbound_connection(idOf(address), attach(socket), NO_ADDRESS).res);
      await untilPeer(address);
    },
    /** Makes LDK ping its peers, and drop those that did not answer the last ping. */
    tick() {
      manager.timer_tick_occurred();
      manager.process_events();
    },
    /** Resolves to the proof that came, and to the `uri` in it if LDK's own verifier accepts it. */
    resolve(hrn, resolver, { replyThrough = [] } = {}) {
      const name = keep(ldk.HumanReadableName.constructor_from_encoded(hrn)).res;
      const pending = keep(names.resolve_name(randomBytes(32), name, entropy)).res;
      const context = keep(ldk.MessageContext.constructor_dnsresolver(keep(pending.get_b())));
      const hops = replyThrough.map((address) =>
        keep(ldk.MessageForwardNode.constructor_new(idOf(address), keep(ldk.Option_u64Z.constructor_none()))),
      );
      const replyPath = keep(ldk.BlindedMessagePath.constructor_new(hops, nodeId, context, entropy)).res;
      const destination = keep(ldk.Destination.constructor_node(idOf(resolver)));
      const sent = messenger.send_onion_message(
        keep(keep(ldk.DNSResolverMessage.constructor_dnssecquery(keep(pending.get_a()))).as_OnionMessageContents()),
        keep(ldk.MessageSendInstructions.constructor_with_specified_reply_path(destination, replyPath)),
      );
      if (!sent.is_ok()) throw new Error(`LDK could not send: ${sent.err.constructor.name}`);
      manager.process_events();
      return new Promise((resolve) => awaited.push(resolve));
    },
    close() {
      for (const socket of sockets) socket.destroy();
      server.close();
    },
  };
}
