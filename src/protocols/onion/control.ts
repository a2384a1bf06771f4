/** BOLT 1's messages, and BOLT 9's feature bits. */
import { toLatin1, toUtf8 } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import type { Reader } from '../../base/reader.js';
import { Writer } from '../../base/writer.js';
import { FEATURE, featureBits, findUnknownFeature } from '../lightning/features.js';
import { readTlvStream } from '../lightning/tlv.js';

export const MESSAGE = { WARNING: 1, INIT: 16, ERROR: 17, PING: 18, PONG: 19, NODE: 257, ONION: 513 } as const;

const ONION_MESSAGES = FEATURE.option_onion_messages.bit;
const ONLY_CHANNELS = FEATURE.option_onion_messages_only_channels.bit;

/**
 * A node with no channels keeps every rule about channels and their gossip. It must also say so: a peer that requires
 * a feature hangs up on one that does not offer it.
 */
const SUPPORTED = [...featureBits(({ concerns }) => concerns === 'channels' || concerns === 'gossip'), ONION_MESSAGES];

const CHANNEL_ID_BYTES = 32;
const MAX_PONG_BYTES = 65_531;

const start = (type: number): Writer => new Writer().u16(type);

const QUERY_SHORT_CHANNEL_IDS = 261;
const REPLY_SHORT_CHANNEL_IDS_END = 262;
const QUERY_CHANNEL_RANGE = 263;
const REPLY_CHANNEL_RANGE = 264;
const CHAIN_HASH_BYTES = 32;
const UNCOMPRESSED = 0;

/** The BOLT 7 messages that a node with no map of the network reads or ignores. Any other even type is an error. */
export const GOSSIP: readonly number[] = [
  256,
  258,
  QUERY_SHORT_CHANNEL_IDS,
  REPLY_SHORT_CHANNEL_IDS_END,
  QUERY_CHANNEL_RANGE,
  REPLY_CHANNEL_RANGE,
];

/** Writes a field's length in two bytes, and then the field. */
export function writeSized(writer: Writer, bytes: Uint8Array): Writer {
  return writer.u16(bytes.length).bytes(bytes);
}

export function encodeFeatures(bits: readonly number[]): Uint8Array {
  const bytes = new Uint8Array((Math.max(...bits) >> 3) + 1);
  for (const bit of bits) bytes[bytes.length - 1 - (bit >> 3)]! |= 1 << (bit & 7);
  return bytes;
}

const hasBit = (bytes: Uint8Array, bit: number): boolean =>
  ((bytes[bytes.length - 1 - (bit >> 3)] ?? 0) & (1 << (bit & 7))) !== 0;

export function encodeInit(): Uint8Array {
  return writeSized(start(MESSAGE.INIT).u16(0), encodeFeatures(SUPPORTED.map((bit) => bit + 1))).finish();
}

/** From whom a node takes onion messages. */
export type OnionPolicy = 'anyone' | 'channel peers' | 'nobody';

/** Reads a peer's first message. It throws if the peer requires a feature that we lack. */
export function readInit(reader: Reader): OnionPolicy {
  const type = reader.u16();
  if (type !== MESSAGE.INIT) throw reader.malformed(`it has the type ${type}, and the first must be init`, 0);
  const fields = [reader.take(reader.u16()), reader.take(reader.u16())];
  readTlvStream(reader, []);
  for (const field of fields) {
    const bit = findUnknownFeature(field, [...SUPPORTED, ONLY_CHANNELS]);
    if (bit === undefined) continue;
    throw inputError('unknown-feature', `its init requires feature bit ${bit}, which dnsproof does not support`);
  }
  const has = (bit: number): boolean => fields.some((field) => hasBit(field, bit) || hasBit(field, bit + 1));
  return has(ONLY_CHANNELS) ? 'channel peers' : has(ONION_MESSAGES) ? 'anyone' : 'nobody';
}

export function encodePing(): Uint8Array {
  return start(MESSAGE.PING).u16(0).u16(0).finish();
}

/** Reads the body of a `ping`, and returns the `pong` for it, if it wants one. */
export function answerPing(reader: Reader): Uint8Array | undefined {
  const length = reader.u16();
  reader.skip(reader.u16());
  return length > MAX_PONG_BYTES ? undefined : writeSized(start(MESSAGE.PONG), new Uint8Array(length)).finish();
}

export function encodeWarning(text: string): Uint8Array {
  return writeSized(start(MESSAGE.WARNING).bytes(new Uint8Array(CHANNEL_ID_BYTES)), toUtf8(text)).finish();
}

/** The text of an `error` or a `warning`. One about a particular channel has none, since we have no channels. */
export function readComplaint(reader: Reader): string | undefined {
  const channelId = reader.take(CHANNEL_ID_BYTES);
  const text = toLatin1(reader.take(reader.u16()));
  return channelId.some(Boolean) ? undefined : text;
}

/** The reply to a query, which a node that offers `gossip_queries` owes even when it knows no channel. */
export function answerGossip(type: number, reader: Reader): Uint8Array | undefined {
  if (type === QUERY_SHORT_CHANNEL_IDS) {
    // With `full_information` unset, the peer asks elsewhere.
    return new Writer().u16(REPLY_SHORT_CHANNEL_IDS_END).bytes(reader.take(CHAIN_HASH_BYTES)).u8(0).finish();
  }
  if (type !== QUERY_CHANNEL_RANGE) return undefined;
  const chainAndBlocks = reader.take(CHAIN_HASH_BYTES + 8);
  // `sync_complete`, then a list that holds only its encoding.
  return new Writer().u16(REPLY_CHANNEL_RANGE).bytes(chainAndBlocks).u8(1).u16(1).u8(UNCOMPRESSED).finish();
}
