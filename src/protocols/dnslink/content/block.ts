/** Blocks, and the one place where they are checked against their CIDs. */

import { blake2b } from '@noble/hashes/blake2.js';
import { blake3 } from '@noble/hashes/blake3.js';
import { sha3_256, sha3_512 } from '@noble/hashes/sha3.js';
import type { CID } from 'multiformats/cid';
import { backend } from '#crypto';
import { equalBytes, toLatin1 } from '../../../base/bytes.js';
import { type DnsproofError, refusedError } from '../../../base/errors.js';
import { countOf } from '../../../base/text.js';
import { HASH } from '../path.js';

export const CONTENT_LIMITS = {
  /** The trustless gateway specification, "Block Limits". */
  blockBytes: 2 << 20,
  /** UnixFS, "Identity CID Size Limit". */
  identityBytes: 128,
  /** Distinct blocks in one CAR, each of which must be remembered. */
  blocks: 1 << 21,
  /** The links that have been seen and not yet followed. */
  pendingLinks: 1 << 18,
  /** The blocks along one path. */
  pathBytes: 16 << 20,
  directoryDepth: 128,
  /** The entries of a directory and of all below it. */
  entries: 1 << 20,
  /** The bytes of blocks that a CAR may bring before anything has linked to them. */
  earlyBytes: 4 * 2 ** 30,
} as const;

export interface Block {
  readonly cid: CID;
  readonly bytes: Uint8Array;
}

/** Returns blocks that have been verified against their CIDs. Calls must not overlap. */
export interface BlockSource {
  get(cid: CID): Promise<Uint8Array>;
  /** Returns a block's size, if the source can find that more cheaply than its bytes. */
  sizeOf?(cid: CID): Promise<number>;
  /** Verifies the rest of the source, if it must be valid to its end. */
  finish?(): Promise<void>;
  close(): Promise<void>;
}

/** The supported hashes, by multihash code. Only full-length digests are accepted, since a short one can be forged. */
const HASHES = new Map<number, { size: number; digest(bytes: Uint8Array): Uint8Array }>([
  [HASH.SHA2_256, { size: 32, digest: (bytes) => backend.hash('sha256', bytes) }],
  [0x13, { size: 64, digest: (bytes) => backend.hash('sha512', bytes) }],
  [0x14, { size: 64, digest: sha3_512 }],
  [0x16, { size: 32, digest: sha3_256 }],
  [0x1e, { size: 32, digest: (bytes) => blake3(bytes) }],
  [0xb220, { size: 32, digest: (bytes) => blake2b(bytes, { dkLen: 32 }) }],
]);

export function checkBlock({ cid, bytes }: Block): void {
  const { code, digest } = cid.multihash;
  const hash = HASHES.get(code);
  if (code !== HASH.IDENTITY && hash?.size !== digest.length) {
    const which = `0x${code.toString(16)} of ${countOf(digest.length, 'byte')}`;
    throw refusedError('unsupported-hash', `the block ${showCid(cid)} uses the hash ${which}, which is not relied on`);
  }
  if (!equalBytes(hash ? hash.digest(bytes) : bytes, digest)) {
    throw refusedError('bad-block', `the block ${showCid(cid)} does not match its hash`);
  }
}

/** Whether a CID is an identity CID. It contains its block, which therefore appears in no CAR. */
export function isInline(cid: CID): boolean {
  return cid.multihash.code === HASH.IDENTITY;
}

export async function loadBlock(source: BlockSource, cid: CID): Promise<Block> {
  if (!isInline(cid)) return { cid, bytes: await source.get(cid) };
  if (cid.multihash.size > CONTENT_LIMITS.identityBytes) throw overLimit('128 bytes in an identity CID');
  return { cid, bytes: cid.multihash.digest };
}

/** A map key for a block, which is the same for versions 0 and 1 of its CID. */
export function blockKey(cid: CID): string {
  return toLatin1(cid.toV1().bytes);
}

/** Formats a CID for a message. An untrusted CID can be of any length, so a very long one is only described. */
export function showCid(cid: CID): string {
  return cid.bytes.length > 200 ? `with a CID of ${cid.bytes.length} bytes` : String(cid);
}

export function missingBlock(cid: CID): DnsproofError {
  return refusedError('missing-block', `the content is not complete: the block ${showCid(cid)} is missing`);
}

export function overLimit(limit: string): DnsproofError {
  return refusedError('content-limit', `the content is over the limit of ${limit}`);
}
