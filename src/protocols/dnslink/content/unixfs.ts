/**
 * Follows UnixFS paths and reads files or ranges of them depth first, which is the order in which gateways send blocks.
 * ipfs-unixfs-exporter is not used because it reads ahead without bound, skips empty blocks, and lets a path continue
 * through a file.
 */
import { murmur364 } from '@multiformats/murmur3';
import { CID } from 'multiformats/cid';
import { toHex, toUtf8 } from '../../../base/bytes.js';
import { refusedError } from '../../../base/errors.js';
import { countOf, quote } from '../../../base/text.js';
import { CODEC, type IpfsPath } from '../path.js';
import { type Block, type BlockSource, blockKey, CONTENT_LIMITS, loadBlock, overLimit } from './block.js';
import {
  asShard,
  type DirectoryNode,
  decodeNode,
  type FileNode,
  isShardLink,
  notUnixfs,
  type UnixfsNode,
} from './node.js';

const HASH_BITS = 64;

/** Where a path ends, and the blocks that prove it. */
export interface ResolvedPath {
  readonly root: CID;
  readonly blocks: readonly Block[];
  /** The CID of the root, and then the CID that each segment leads to. */
  readonly steps: readonly CID[];
  readonly end: CID;
}

export interface NodeSource extends BlockSource {
  /** Decodes a block, for a source that caches decoded blocks. */
  decode?(block: Block): Promise<UnixfsNode>;
  /** Called with the number of links that were decoded without `decode`, for a source that charges for work. */
  onLinks?(count: number): Promise<void>;
}

export async function loadNode(source: NodeSource, cid: CID): Promise<UnixfsNode> {
  return (source.decode ?? decodeNode)(await loadBlock(source, cid));
}

export async function followPath(
  source: NodeSource,
  { cid: root, segments }: Pick<IpfsPath, 'cid' | 'segments'>,
): Promise<ResolvedPath> {
  const blocks: Block[] = [];
  let held = 0;
  const load = async (cid: CID): Promise<UnixfsNode> => {
    const block = await loadBlock(source, cid);
    held += block.bytes.length;
    if (held > CONTENT_LIMITS.pathBytes) throw overLimit('16 MiB of blocks along one path');
    blocks.push(block);
    return (source.decode ?? decodeNode)(block);
  };
  const steps = [root];
  let end = root;
  for (const [at, name] of segments.entries()) {
    const node = end.code === CODEC.RAW ? ({ type: 'file' } as const) : await load(end);
    const next = node.type === 'directory' ? await findChild(node, name, load) : undefined;
    if (!next) {
      const cause = node.type === 'directory' ? '' : `: what comes before it is a ${node.type}`;
      throw refusedError(
        'no-such-path',
        `the content has no ${quote(segments.slice(0, at + 1).join('/'), 200)}${cause}`,
      );
    }
    end = next;
    steps.push(end);
  }
  return { root, blocks, steps, end };
}

async function findChild(
  node: DirectoryNode,
  name: string,
  load: (cid: CID) => Promise<UnixfsNode>,
): Promise<CID | undefined> {
  if (node.prefixLength === 0) return node.links.find(({ Name }) => Name === name)?.Hash;
  // UnixFS, "HAMTDirectory": the name's hash picks one slot in each shard, from its highest bits down.
  const hash = BigInt(`0x${toHex(await murmur364.encode(toUtf8(name)))}`);
  for (let shard = node, depth = 1; ; depth++) {
    const bitsLeft = HASH_BITS - depth * Math.log2(node.fanout);
    if (bitsLeft < 0) throw notUnixfs(shard.cid, 'it is deeper than a hash can lead');
    const slot = (hash >> BigInt(bitsLeft)) % BigInt(node.fanout);
    const prefix = slot.toString(16).toUpperCase().padStart(node.prefixLength, '0');
    const link = shard.links.find(({ Name }) => Name === prefix || Name === prefix + name);
    if (!link || !isShardLink(shard, link)) return link?.Hash;
    shard = asShard(await load(link.Hash), node, depth);
  }
}

/**
 * A file's bytes. Each part must have the size that its parent gives it. With a span, it reads only the blocks that
 * hold some of that, and starts at its start, but the last chunk may run past its end.
 */
export async function* readFile(source: BlockSource, file: FileNode, span?: Span): AsyncGenerator<Uint8Array> {
  const pending: { cid: Uint8Array; size: number; span: Span | undefined }[] = [];
  /** The empty parts that have been read. Repeats are skipped, since they could run for ever and yield nothing. */
  const empty = new Set<string>();
  function* open(node: FileNode, within: Span | undefined): Generator<Uint8Array> {
    const data = node.data.subarray(within?.start);
    if (data.length > 0) yield data;
    // Each CID is copied, since a view would keep its whole block in memory.
    for (const { cid, size, span } of partsWithin(node, within).toReversed())
      pending.push({ cid: new Uint8Array(cid.bytes), size, span });
    if (pending.length + empty.size > CONTENT_LIMITS.pendingLinks) throw overLimit('262,144 links waiting at once');
  }
  yield* open(file, span);
  for (let part = pending.pop(); part; part = pending.pop()) {
    const cid = CID.decode(part.cid);
    if (part.size === 0 && empty.size === empty.add(blockKey(cid)).size) continue;
    const node = await loadNode(source, cid);
    if (node.type !== 'file' || node.size !== part.size)
      throw notUnixfs(cid, `it is no file part of ${countOf(part.size, 'byte')}`);
    yield* open(node, part.span);
  }
}

/** As in `entity-bytes`: both ends are included, a negative one counts from the file's end, and `to` may be open. */
export interface ByteRange {
  readonly from: number;
  readonly to: number | undefined;
}

/** Offsets in one file or part. `end` is the first that is left out. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export function formatRange({ from, to }: ByteRange): string {
  return `${from}:${to ?? '*'}`;
}

/** The offsets that a range covers in a file of `size` bytes. If it covers none, `start` is at or past `end`. */
export function spanOf({ from, to = -1 }: ByteRange, size: number): Span {
  return { start: from < 0 ? Math.max(0, size + from) : from, end: Math.min(size, 1 + (to < 0 ? size + to : to)) };
}

export interface Part {
  readonly cid: CID;
  readonly size: number;
  /** The wanted bytes, counted from the start of this part. It is undefined if the whole part is wanted. */
  readonly span?: Span | undefined;
}

/** The parts that overlap a span, or with no span all of them. */
export function partsWithin({ data, parts }: FileNode, span: Span | undefined): readonly Part[] {
  if (!span) return parts;
  const found: Part[] = [];
  let offset = data.length;
  for (const { cid, size } of parts) {
    const [start, end] = [Math.max(0, span.start - offset), Math.min(size, span.end - offset)];
    if (start < end) found.push({ cid, size, span: end - start < size ? { start, end } : undefined });
    offset += size;
  }
  return found;
}
