/** How a connection to a Lightning node starts: BOLT 8's handshake, then `init` both ways. */
import type { Socket } from 'node:net';
import { formatHostPort } from '../../base/address.js';
import { concatBytes, toHex } from '../../base/bytes.js';
import { DnsproofError, networkError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { type ConnectOptions, connectTcp } from '../../transport/connect.js';
import { withDeadline } from '../../transport/deadline.js';
import { networkFailure } from '../../transport/failure.js';
import { timeoutOf } from '../../transport/options.js';
import { encodeInit, type OnionPolicy, readInit } from './control.js';
import type { KeyPair } from './curve.js';
import type { NodeAddress } from './node-address.js';
import { initiate, respond, type Session, type Wire } from './noise.js';

export interface Greeted {
  readonly socket: Socket;
  readonly label: string;
  readonly session: Session;
  readonly takesOnionMessagesFrom: OnionPolicy;
}

export async function connect(address: NodeAddress, local: KeyPair, options: ConnectOptions): Promise<Greeted> {
  const socket = await connectTcp(address, options);
  const label = `the Lightning node at ${formatHostPort(address)}`;
  return greet(socket, label, options, () =>
    initiate(toWire(socket, label), local, address.nodeId).catch((error) => {
      if (error.code !== 'connection-closed') throw error;
      // A node that cannot read act one says nothing.
      const hint = `check that its node id is ${toHex(address.nodeId)}, and that it takes more peers`;
      throw networkError('handshake-refused', `${label} hung up on the handshake; ${hint}`, { cause: error });
    }),
  );
}

export function accept(socket: Socket, local: KeyPair, options: ConnectOptions): Promise<Greeted> {
  return greet(socket, 'the peer', options, () => respond(toWire(socket, 'the peer'), local));
}

async function greet(
  socket: Socket,
  label: string,
  options: ConnectOptions,
  shakeHands: () => Promise<Session>,
): Promise<Greeted> {
  try {
    return await withDeadline(label, { timeout: timeoutOf(options), signal: options.signal }, async () => {
      const session = await shakeHands();
      session.send(encodeInit());
      const takesOnionMessagesFrom = readInit(new Reader(await session.receive(), 'its first message'));
      return { socket, label, session, takesOnionMessagesFrom };
    });
  } catch (error) {
    socket.destroy();
    throw blame(label, error);
  }
}

/** Bytes from a peer that do not parse are a failure of the network, not of the user's input. */
export function blame(label: string, error: unknown): DnsproofError {
  if (!(error instanceof DnsproofError)) throw error;
  if (error.kind === 'network') return error;
  const code = error.code === 'unknown-feature' ? error.code : 'protocol-violation';
  return networkError(code, `cannot talk to ${label}: ${error.message}`, { cause: error });
}

/** A socket as a stream of exact reads. It takes bytes from the network only as they are asked for. */
export function toWire(socket: Socket, label: string): Wire {
  const chunks: AsyncIterator<Uint8Array> = socket[Symbol.asyncIterator]();
  let held: Uint8Array = new Uint8Array(0);
  return {
    write: (bytes) => void socket.write(bytes),
    async read(length) {
      const parts = [held];
      for (let size = held.length; size < length; ) {
        const { done, value } = await chunks.next().catch((error) => Promise.reject(networkFailure(label, error)));
        if (done) {
          const where = size > 0 ? ' in the middle of a message' : '';
          throw networkError('connection-closed', `${label} closed the connection${where}`);
        }
        parts.push(value);
        size += value.length;
      }
      const all = parts.length === 1 ? held : concatBytes(parts);
      held = all.subarray(length);
      return all.subarray(0, length);
    },
  };
}
