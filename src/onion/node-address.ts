import { formatHostPort, type HostPort, parseHostPort } from '../base/address.js';
import { fromHex, toHex } from '../base/bytes.js';
import { usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { isPoint, POINT_BYTES } from './curve.js';

export const DEFAULT_PORT = 9735;

export interface NodeAddress extends HostPort {
  readonly nodeId: Uint8Array;
}

/** Reads `NODEID`, `NODEID@HOST` or `NODEID@HOST:PORT`, with or without `ln:` in front. */
export function parseNode(text: string): { nodeId: Uint8Array; at: HostPort | undefined } {
  if (typeof text !== 'string') throw usageError('bad-argument', 'a node must be a string: NODEID@HOST:PORT');
  const [, id = '', place] = /^(?:ln:(?:\/\/)?)?([^@]*)(?:@(.*))?$/is.exec(text.trim()) ?? [];
  const nodeId = fromHex(id);
  if (nodeId?.length !== POINT_BYTES) {
    throw usageError(
      'bad-node-id',
      `${quote(id)} is not a node id; write NODEID@HOST:PORT, with an id of 66 hex digits`,
    );
  }
  if (!isPoint(nodeId)) throw usageError('bad-node-id', `${quote(id)} is not a node id: it is no point on secp256k1`);
  return { nodeId, at: place === undefined ? undefined : parseHostPort(place, DEFAULT_PORT) };
}

/** Reads a node that is to be dialled. */
export function parseNodeAddress(text: string): NodeAddress {
  const { nodeId, at } = parseNode(text);
  if (!at) throw usageError('bad-address', `${quote(text)} does not say where the node is; write NODEID@HOST:PORT`);
  return { nodeId, ...at };
}

export function formatNodeAddress(address: NodeAddress): string {
  return `${toHex(address.nodeId)}@${formatHostPort(address)}`;
}
