/** Walks the DAG below a path, selects the blocks that a request asks for, and writes them as a CAR. */

import * as dagCbor from '@ipld/dag-cbor';
import * as dagJson from '@ipld/dag-json';
import * as dagPb from '@ipld/dag-pb';
import { CID } from 'multiformats/cid';
import { DnsproofError, messageOf, refusedError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { CODEC } from '../path.js';
import { type Block, blockKey, CONTENT_LIMITS, isInline, loadBlock, overLimit, showCid } from './block.js';
import { carV1Header, sectionHead } from './car.js';
import { decodeNode, isShardLink } from './node.js';
import { type ByteRange, type NodeSource, partsWithin, type ResolvedPath, type Span, spanOf } from './unixfs.js';

/** The trustless gateway's `dag-scope`: the last block, one file or listing, or everything below. */
export type Scope = 'block' | 'entity' | 'all';

export interface Selection {
  readonly scope: Scope;
  /** Whether a block comes again each time that it is linked to. */
  readonly repeats: boolean;
  /** Narrows the `entity` scope of a file to the blocks that prove these bytes. */
  readonly range?: ByteRange | undefined;
}

const WHOLE_DAG: Selection = { scope: 'all', repeats: false };

/** A CARv1 of the blocks along a path and below its end, depth first. Each is checked before it is written. */
export async function* writeCar(
  source: NodeSource,
  resolved: ResolvedPath,
  selection = WHOLE_DAG,
): AsyncGenerator<Uint8Array> {
  const blocks = selectBlocks(source, resolved, selection, (cid) => loadBlock(source, cid));
  let header: Uint8Array | undefined = carV1Header(resolved.root);
  for await (const { cid, bytes } of blocks) {
    if (header) yield header;
    header = undefined;
    yield sectionHead(cid, bytes.length);
    yield bytes;
  }
  if (header) yield header;
}

/** Makes sure that every block is there, and counts what `writeCar` would write of the whole DAG. */
export async function measureCar(
  source: NodeSource,
  resolved: ResolvedPath,
): Promise<{ blocks: number; bytes: number }> {
  const measure = async (cid: CID): Promise<Block & { size?: number }> =>
    cid.code === CODEC.RAW && source.sizeOf && !isInline(cid)
      ? { cid, bytes: new Uint8Array(), size: await source.sizeOf(cid) }
      : loadBlock(source, cid);
  const total = { blocks: 0, bytes: carV1Header(resolved.root).length };
  for await (const block of selectBlocks(source, resolved, WHOLE_DAG, measure)) {
    const size = ('size' in block ? block.size : undefined) ?? block.bytes.length;
    total.blocks++;
    total.bytes += sectionHead(block.cid, size).length + size;
  }
  return total;
}

/**
 * A link to follow. If only some of the bytes below it are wanted, `span` says which. At the top of a file, whose size
 * is not yet known, that is still a `ByteRange`.
 */
interface Link<Cid = CID> {
  readonly cid: Cid;
  readonly span?: Span | ByteRange | undefined;
}

async function* selectBlocks<Loaded extends Block>(
  source: NodeSource,
  resolved: ResolvedPath,
  { scope, repeats, range }: Selection,
  load: (cid: CID) => Promise<Loaded>,
): AsyncGenerator<Loaded | Block> {
  yield* resolved.blocks.filter(({ cid }) => !isInline(cid));
  /** Maps each block that has been sent to whether everything below it has been sent too. */
  const sent = new Map<string, boolean>();
  const pending: Link<Uint8Array>[] = [{ cid: resolved.end.bytes, span: range }];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const cid = CID.decode(next.cid);
    const key = blockKey(cid);
    const wasWhole = sent.get(key);
    if (wasWhole) continue;
    // The limit is checked before the block is added, since one more entry would double the map's memory.
    if (sent.size === CONTENT_LIMITS.blocks) throw overLimit('2,097,152 blocks in a CAR');
    if (!repeats) sent.set(key, !next.span);
    const block = await load(cid);
    if (!isInline(cid) && wasWhole === undefined) yield block;
    // Each CID is copied, since a view would keep its whole block in memory.
    for (const link of (await linksWithin(source, block, scope, next.span)).toReversed())
      pending.push({ cid: new Uint8Array(link.cid.bytes), span: link.span });
    if (pending.length > CONTENT_LIMITS.pendingLinks) throw overLimit('262,144 links waiting at once');
  }
}

/** The links of a block that lie within a scope. The `entity` scope covers a file's parts or a directory's shards. */
async function linksWithin(
  source: NodeSource,
  block: Block,
  scope: Scope,
  span: Link['span'],
): Promise<readonly Link[]> {
  if (scope === 'block') return [];
  if (scope === 'all') {
    const cids = linksOf(block);
    await source.onLinks?.(cids.length);
    return cids.map((cid) => ({ cid }));
  }
  const node = await (source.decode ?? decodeNode)(block).catch((error) => {
    if (!(error instanceof DnsproofError) || error.code !== 'not-unixfs') throw error;
  });
  if (node?.type === 'file') return partsWithin(node, span && 'from' in span ? spanOf(span, node.size) : span);
  if (node?.type !== 'directory') return [];
  return node.links.filter((link) => isShardLink(node, link)).map(({ Hash }) => ({ cid: Hash }));
}

/** Functions that read a block's links, by codec. The last three are raw bytes, CBOR and JSON, which have no links. */
const READERS = new Map<number, (bytes: Uint8Array) => CID[]>([
  [dagPb.code, (bytes) => dagPb.decode(bytes).Links.map(({ Hash }) => Hash)],
  [dagCbor.code, (bytes) => [...linksIn(dagCbor.decode(bytes))]],
  [dagJson.code, (bytes) => [...linksIn(dagJson.decode(bytes))]],
  [CODEC.RAW, () => []],
  [0x51, () => []],
  [0x0200, () => []],
]);

/** Returns the links of a block of any supported codec, in the block's own order. */
function linksOf({ cid, bytes }: Block): CID[] {
  const read = READERS.get(cid.code);
  if (!read) {
    throw refusedError(
      'unsupported-codec',
      `the links of the block ${showCid(cid)} cannot be read: its codec is 0x${cid.code.toString(16)}`,
    );
  }
  try {
    return read(bytes);
  } catch (error) {
    throw refusedError(
      'malformed-block',
      `the block ${showCid(cid)} does not fit its codec: ${quote(messageOf(error))}`,
    );
  }
}

function* linksIn(value: unknown): Generator<CID> {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return;
  // CIDs are told from maps by their prototype. A map with an `asCID` or `/` key must not pass for a link, and
  // `instanceof` fails if the decoder has its own copy of the CID class.
  const isData = Array.isArray(value) || [null, Object.prototype].includes(Object.getPrototypeOf(value));
  if (!isData) yield CID.decode((value as CID).bytes);
  else for (const item of Object.values(value)) yield* linksIn(item);
}
