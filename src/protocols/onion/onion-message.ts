/** BOLT 4, "Onion Messages". */
import { inputError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { Writer } from '../../base/writer.js';
import { type BlindedPath, readBlindedPath, readPoint, writeBlindedPath } from '../lightning/blinded-path.js';
import { POINT_BYTES } from '../lightning/node-id.js';
import { encodeTlvStream, readTlvStream, type TlvRecord, type TlvStream } from '../lightning/tlv.js';
import { DATA, unblind } from './blinding.js';
import { MESSAGE, writeSized } from './control.js';
import { DNSSEC_ERROR, DNSSEC_PROOF, DNSSEC_QUERY } from './messages.js';
import { peelOnion, wrapOnion } from './sphinx.js';

const REPLY_PATH = 2n;
const ENCRYPTED_RECIPIENT_DATA = 4n;
const FIRST_CONTENT_TYPE = 64n;
const KNOWN_FIELDS = [REPLY_PATH, ENCRYPTED_RECIPIENT_DATA, DNSSEC_QUERY, DNSSEC_PROOF, DNSSEC_ERROR];

/** Each hop of a reply costs a multiplication on the curve. LDK's paths have at most ten dummy hops. */
const MAX_REPLY_HOPS = 16;

export interface OnionMessage {
  readonly pathKey: Uint8Array;
  readonly packet: Uint8Array;
}

/** What a message brings to its final node. */
export interface Content {
  readonly type: number;
  readonly value: Uint8Array;
}

export interface Forward {
  readonly nextNodeId: Uint8Array;
  /** Makes the message for that node. */
  next(): OnionMessage;
}

export interface Delivery {
  readonly content: Content | undefined;
  readonly pathId: Uint8Array | undefined;
  readonly replyPath: BlindedPath | undefined;
}

export function encodeOnionMessage({ pathKey, packet }: OnionMessage): Uint8Array {
  return writeSized(new Writer().u16(MESSAGE.ONION).bytes(pathKey), packet).finish();
}

/** Reads the body of an `onion_message`. */
export function readOnionMessage(reader: Reader): OnionMessage {
  return { pathKey: reader.take(POINT_BYTES), packet: reader.take(reader.u16()) };
}

/** A message for the last node of `path`, to be handed to its first. */
export function createOnionMessage(
  path: BlindedPath,
  content: Content,
  { replyPath, sessionKey }: { replyPath?: BlindedPath; sessionKey?: Uint8Array } = {},
): OnionMessage {
  const finalFields: TlvRecord[] = [
    [REPLY_PATH, replyPath && writeBlindedPath(new Writer(), replyPath).finish()],
    [content.type, content.value],
  ];
  const layers = path.hops.map((hop, i) => ({
    nodeId: hop.blindedNodeId,
    payload: encodeTlvStream([
      [ENCRYPTED_RECIPIENT_DATA, hop.encryptedRecipientData],
      ...(i === path.hops.length - 1 ? finalFields : []),
    ]),
  }));
  return { pathKey: path.firstPathKey, packet: wrapOnion(layers, sessionKey) };
}

/** Takes off this node's layer. It throws wherever BOLT 4 says to ignore the message. */
export function openOnionMessage({ pathKey, packet }: OnionMessage, secretKey: Uint8Array): Forward | Delivery {
  const keys = unblind(toPoint(pathKey, 'the path key'), secretKey);
  const { payload, next } = peelOnion(packet, keys.secretKey);
  const fields = readTlvStream(new Reader(payload, "the onion's payload"), KNOWN_FIELDS);
  const encrypted = fields.get(ENCRYPTED_RECIPIENT_DATA) ?? ignore('it has no encrypted_recipient_data');
  const data = readTlvStream(new Reader(keys.decrypt(encrypted), 'encrypted_recipient_data'), Object.values(DATA));
  // No feature is defined for blinded paths, so every bit is unknown.
  if (data.get(DATA.ALLOWED_FEATURES)?.some(Boolean)) ignore('its path allows an unknown feature');
  if (!next) return toDelivery(fields, data.get(DATA.PATH_ID));

  if (fields.size > 1 || data.has(DATA.PATH_ID)) ignore('it gives a relay fields that are for the final node');
  const nextNodeId = data.get(DATA.NEXT_NODE_ID) ?? ignore('it names no next node, and this node has no channels');
  const override = data.get(DATA.NEXT_PATH_KEY_OVERRIDE);
  const nextPathKey = override && toPoint(override, 'next_path_key_override');
  return {
    nextNodeId: toPoint(nextNodeId, 'next_node_id'),
    next: () => ({ pathKey: nextPathKey ?? keys.nextPathKey(), packet: next() }),
  };
}

function toDelivery(fields: TlvStream, pathId: Uint8Array | undefined): Delivery {
  const [content, another] = [...fields].filter(([type]) => type >= FIRST_CONTENT_TYPE);
  if (another) ignore('it has more than one payload field');
  const encodedPath = fields.get(REPLY_PATH);
  const replyPath = encodedPath && readWhole(encodedPath, 'the reply path', readBlindedPath);
  if (replyPath && replyPath.hops.length > MAX_REPLY_HOPS) ignore(`its reply path has over ${MAX_REPLY_HOPS} hops`);
  return { content: content && { type: Number(content[0]), value: content[1] }, pathId, replyPath };
}

function readWhole<T>(bytes: Uint8Array, what: string, read: (reader: Reader) => T): T {
  const reader = new Reader(bytes, what);
  const value = read(reader);
  reader.end();
  return value;
}

const toPoint = (bytes: Uint8Array, what: string): Uint8Array => readWhole(bytes, what, readPoint);

function ignore(cause: string): never {
  throw inputError('bad-onion-message', cause);
}
