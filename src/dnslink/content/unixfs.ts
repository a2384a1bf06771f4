/** Paths, files and directories, read depth first, which is the order in which gateways send their blocks. */
import { walkPath } from 'ipfs-unixfs-exporter';
import { CID } from 'multiformats/cid';
import { fromUtf8 } from '../../base/bytes.js';
import { DnsproofError, messageOf, refusedError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { ContentEntry } from '../download.js';
import { CODEC, type IpfsPath } from '../path.js';
import { type Block, type BlockSource, blockKey, CONTENT_LIMITS, loadBlock, overLimit } from './block.js';
import {
  type DirectoryNode,
  decodeNode,
  type FileNode,
  isShardLink,
  notUnixfs,
  storageOf,
  type UnixfsNode,
} from './node.js';

/** A name's hash has 64 bits, and the smallest fanout takes three a level. */
const DEEPEST_SHARD = 22;

/** Where a path ends, and the blocks that prove it. */
export interface Trace {
  readonly root: CID;
  readonly blocks: readonly Block[];
  readonly end: CID;
}

export async function loadNode(source: BlockSource, cid: CID): Promise<UnixfsNode> {
  return decodeNode(await loadBlock(source, cid));
}

export async function followPath(
  source: BlockSource,
  { cid: root, segments }: Pick<IpfsPath, 'cid' | 'segments'>,
): Promise<Trace> {
  const blocks: Block[] = [];
  let held = 0;
  const load = async (cid: CID): Promise<Block> => {
    const block = await loadBlock(source, cid);
    held += block.bytes.length;
    if (held > CONTENT_LIMITS.pathBytes) throw overLimit('16 MiB of blocks along one path');
    blocks.push(block);
    return block;
  };
  let end = root;
  for (const [at, name] of segments.entries()) {
    const node = end.code === CODEC.RAW ? ({ type: 'file' } as const) : await decodeNode(await load(end));
    const next = node.type === 'directory' ? await findChild(node, name, load) : undefined;
    if (!next) {
      const cause = node.type === 'directory' ? '' : `: what comes before it is a ${node.type}`;
      throw refusedError(
        'no-such-path',
        `the content has no ${quote(segments.slice(0, at + 1).join('/'), 200)}${cause}`,
      );
    }
    end = next;
  }
  return { root, blocks, end };
}

async function findChild(
  node: DirectoryNode,
  name: string,
  load: (cid: CID) => Promise<Block>,
): Promise<CID | undefined> {
  if (node.prefixLength === 0) return node.links.find(({ Name }) => Name === name)?.Hash;
  const storage = storageOf(async (cid) => (cid.equals(node.cid) ? node : await load(cid)).bytes);
  try {
    let found: CID | undefined;
    for await (const { cid } of walkPath(`${node.cid}/${name}`, storage)) found = cid;
    return found;
  } catch (error) {
    if (error instanceof DnsproofError) throw error;
    if ((error as Error).name === 'NotFoundError') return undefined;
    throw notUnixfs(node.cid, quote(messageOf(error)));
  }
}

/** A file's bytes. Each part must have the size that its parent gives it. */
export async function* readFile(source: BlockSource, file: FileNode): AsyncGenerator<Uint8Array> {
  const pending: { cid: Uint8Array; size: number }[] = [];
  /** Empty parts that repeat could take for ever and yield nothing. */
  const empty = new Set<string>();
  for (let node: UnixfsNode | undefined = file; ; node = undefined) {
    while (!node) {
      const part = pending.pop();
      if (!part) return;
      const cid = CID.decode(part.cid);
      if (part.size === 0 && empty.size === empty.add(blockKey(cid)).size) continue;
      node = await loadNode(source, cid);
      if (node.type !== 'file' || node.size !== part.size)
        throw notUnixfs(cid, `it is no file part of ${part.size} bytes`);
    }
    const { data, parts } = node as FileNode;
    if (data.length > 0) yield data;
    // A copy of each CID, since a view would keep its whole block in memory.
    for (const { cid, size } of parts.toReversed()) pending.push({ cid: new Uint8Array(cid.bytes), size });
    if (pending.length + empty.size > CONTENT_LIMITS.pendingLinks) throw overLimit('262,144 links waiting at once');
  }
}

/** A directory's entries, through all of its shards. Of entries that share a name, the first counts. */
export async function* listDirectory(
  source: BlockSource,
  directory: DirectoryNode,
): AsyncGenerator<{ name: string; cid: CID }> {
  const seen = new Set<string>();
  const isNew = (key: string): boolean => {
    if (seen.size >= CONTENT_LIMITS.blocks) throw overLimit('2,097,152 entries in a directory');
    return seen.size < seen.add(key).size;
  };
  async function* list(node: DirectoryNode, depth: number): AsyncGenerator<{ name: string; cid: CID }> {
    for (const link of node.links) {
      const name = (link.Name ?? '').slice(node.prefixLength);
      if (!isShardLink(node, link)) {
        if (isNew(`name ${name}`)) yield { name, cid: link.Hash };
      } else if (isNew(`shard ${blockKey(link.Hash)}`)) {
        const shard = await loadNode(source, link.Hash);
        if (shard.type !== 'directory' || shard.prefixLength !== node.prefixLength || depth === DEEPEST_SHARD) {
          throw notUnixfs(link.Hash, 'it is no shard of its directory');
        }
        yield* list(shard, depth + 1);
      }
    }
  }
  yield* list(directory, 0);
}

/** The node at `cid` and all below it, parents first. */
export async function* walkEntries(
  source: BlockSource,
  cid: CID,
  path: readonly string[] = [],
): AsyncGenerator<ContentEntry> {
  const node = await loadNode(source, cid);
  const common = { path, cid: String(cid) };
  if (node.type === 'symlink') {
    const target = fromUtf8(node.target);
    if (target === undefined) throw notUnixfs(cid, 'its target is not UTF-8');
    yield { ...common, type: 'symlink', target };
  } else if (node.type === 'file') {
    const chunks = readFile(source, node);
    // With no `return`, a reader that stops early leaves the rest to be checked here.
    const bytes = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
    yield { ...common, type: 'file', size: node.size, executable: node.executable, bytes };
    for await (const _ of chunks);
  } else {
    if (path.length >= CONTENT_LIMITS.directoryDepth) throw overLimit('128 directories within one another');
    yield { ...common, type: 'directory' };
    for await (const { name, cid: child } of listDirectory(source, node)) {
      if (/^\.{0,2}$|[/\0]/.test(name)) {
        throw refusedError('unsafe-name', `the content has an entry called ${quote(name)}, which is no file name`);
      }
      yield* walkEntries(source, child, [...path, name]);
    }
  }
}
