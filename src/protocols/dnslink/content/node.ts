/** What a block means in UnixFS. */
import { decode, type PBLink } from '@ipld/dag-pb';
import { UnixFS } from 'ipfs-unixfs';
import { varint } from 'multiformats';
import type { CID } from 'multiformats/cid';
import { type DnsproofError, messageOf, refusedError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { CODEC } from '../path.js';
import { type Block, showCid } from './block.js';

/** A name's hash has 64 bits, and the smallest fanout uses three of them at each level of a HAMT. */
const MAX_SHARD_DEPTH = 22;
const NOTHING = new Uint8Array();

export interface FileNode extends Block {
  readonly type: 'file';
  /** The bytes in this block itself, which come before those of the linked parts. */
  readonly data: Uint8Array;
  readonly parts: readonly { readonly cid: CID; readonly size: number }[];
  readonly size: number;
  readonly executable: boolean;
}

export interface DirectoryNode extends Block {
  readonly type: 'directory';
  readonly links: readonly PBLink[];
  /** In a HAMT shard, how many hex digits stand before each name. Otherwise 0. */
  readonly prefixLength: number;
  /** How many slots a shard has. Otherwise 0. */
  readonly fanout: number;
}

export type UnixfsNode = FileNode | DirectoryNode | (Block & { readonly type: 'symlink'; readonly target: Uint8Array });

export function notUnixfs(cid: CID, cause: string): DnsproofError {
  return refusedError('not-unixfs', `the block ${showCid(cid)} is no valid UnixFS file or directory: ${cause}`);
}

/** Presents a block's own bytes as a file. */
export function rawFile(block: Block): FileNode {
  return { ...block, type: 'file', data: block.bytes, parts: [], size: block.bytes.length, executable: false };
}

export async function decodeNode(block: Block): Promise<UnixfsNode> {
  const { cid, bytes } = block;
  if (cid.code === CODEC.RAW) return rawFile(block);
  if (cid.code !== CODEC.DAG_PB) throw notUnixfs(cid, `its codec is 0x${cid.code.toString(16)}`);
  const { unixfs, links } = unwrap(block);
  const { type, data = NOTHING, blockSizes, mode = 0 } = unixfs;
  if (type === 'directory') return { ...block, type, links: withWholeNames(bytes, links), prefixLength: 0, fanout: 0 };
  if (type === 'symlink' && links.length === 0) return { ...block, type, target: data };
  if (type === 'hamt-sharded-directory') {
    const fanout = Number(unixfs.fanout);
    if (!(fanout >= 8 && fanout <= 1024) || fanout & (fanout - 1)) throw notUnixfs(cid, `its fanout is ${fanout}`);
    return { ...block, type: 'directory', links, prefixLength: (fanout - 1).toString(16).length, fanout };
  }
  if (type !== 'file' && type !== 'raw') throw notUnixfs(cid, `it is a ${type} node`);
  if (links.length !== blockSizes.length) throw notUnixfs(cid, 'its links and its block sizes differ in number');
  if (links.some(({ Name }) => Name)) throw notUnixfs(cid, 'a part of the file has a name');
  const size = Number(unixfs.fileSize());
  if (!Number.isSafeInteger(size)) throw notUnixfs(cid, 'its size is out of range');
  const parts = links.map(({ Hash }, at) => ({ cid: Hash, size: Number(blockSizes[at]) }));
  return { ...block, type: 'file', data, parts, size, executable: (mode & 0o100) !== 0 };
}

function unwrap({ cid, bytes }: Block): { unixfs: UnixFS; links: PBLink[] } {
  try {
    const { Data, Links } = decode(bytes);
    if (Data) return { unixfs: UnixFS.unmarshal(Data), links: Links };
  } catch (error) {
    throw notUnixfs(cid, quote(messageOf(error)));
  }
  throw notUnixfs(cid, 'it has no Data field');
}

export function linkCount(node: UnixfsNode): number {
  if (node.type === 'symlink') return 0;
  return (node.type === 'file' ? node.parts : node.links).length;
}

/** Restores byte order marks at the start of names. The dag-pb decoder drops them, which could make two names equal. */
function withWholeNames(bytes: Uint8Array, links: readonly PBLink[]): readonly PBLink[] {
  if (!hasByteOrderMark(bytes)) return links;
  const decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  return secondFields(bytes).map((link, at) => ({ ...links[at]!, Name: decoder.decode(secondFields(link)[0]) }));
}

function hasByteOrderMark(bytes: Uint8Array): boolean {
  for (let at = bytes.indexOf(0xef); at >= 0; at = bytes.indexOf(0xef, at + 1)) {
    if (bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) return true;
  }
  return false;
}

/** Returns each field 2 of a valid protobuf message. In dag-pb those are a node's links, or a link's name. */
function secondFields(message: Uint8Array): Uint8Array[] {
  const found: Uint8Array[] = [];
  for (let at = 0; at < message.length; ) {
    const [tag, tagSize] = varint.decode(message, at);
    const [value, valueSize] = varint.decode(message, at + tagSize);
    const start = at + tagSize + valueSize;
    at = start + (tag & 7 ? value : 0);
    if (tag >> 3 === 2) found.push(message.subarray(start, at));
  }
  return found;
}

/** In a HAMT, a link with nothing after its prefix leads to another shard of the same directory. */
export function isShardLink({ prefixLength }: DirectoryNode, { Name }: PBLink): boolean {
  return prefixLength > 0 && Name?.length === prefixLength;
}

/**
 * Returns `node` if it is a valid shard at this depth of the directory that `parent` belongs to, and throws otherwise.
 */
export function asShard(node: UnixfsNode, parent: DirectoryNode, depth: number): DirectoryNode {
  if (node.type === 'directory' && node.fanout === parent.fanout && depth <= MAX_SHARD_DEPTH) return node;
  throw notUnixfs(node.cid, 'it is no shard of its directory');
}
