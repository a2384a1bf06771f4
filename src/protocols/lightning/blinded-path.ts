import { loadSecp256k1 } from '#lazy/secp256k1';
import type { Reader } from '../../base/reader.js';
import type { Writer } from '../../base/writer.js';

/** BOLT 4's `blinded_path_hop`. */
interface BlindedHop {
  readonly blindedNodeId: Uint8Array;
  readonly encryptedRecipientData: Uint8Array;
}

/** BOLT 4's `blinded_path`. */
export interface BlindedPath {
  /** A 33-byte point, or 9 bytes: a direction (0 or 1) and a short channel id. */
  readonly firstNodeId: Uint8Array;
  readonly firstPathKey: Uint8Array;
  /** Never empty. */
  readonly hops: readonly BlindedHop[];
}

/** Reads a compressed secp256k1 point, which must lie on the curve. */
export function readPoint(reader: Reader): Uint8Array {
  const start = reader.offset;
  const point = reader.take(33);
  if (!loadSecp256k1().utils.isValidPublicKey(point, true))
    throw reader.malformed('a public key is not on secp256k1', start);
  return point;
}

export function readBlindedPath(reader: Reader): BlindedPath {
  const first = reader.bytes[reader.offset];
  const firstNodeId = first === 0 || first === 1 ? reader.take(9) : readPoint(reader);
  const firstPathKey = readPoint(reader);
  const count = reader.u8();
  if (count === 0) throw reader.malformed('a blinded path has no hops', reader.offset - 1);
  const hops = Array.from({ length: count }, () => ({
    blindedNodeId: readPoint(reader),
    encryptedRecipientData: reader.take(reader.u16()),
  }));
  return { firstNodeId, firstPathKey, hops };
}

export function writeBlindedPath(writer: Writer, path: BlindedPath): Writer {
  writer.bytes(path.firstNodeId).bytes(path.firstPathKey).u8(path.hops.length);
  for (const { blindedNodeId, encryptedRecipientData } of path.hops) {
    writer.bytes(blindedNodeId).u16(encryptedRecipientData.length).bytes(encryptedRecipientData);
  }
  return writer;
}
