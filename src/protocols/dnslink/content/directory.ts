/** Directories, read depth first. A few blocks can describe a huge tree, so what a walk holds and yields is bounded. */
import { sha256 } from '@noble/hashes/sha2.js';
import type { CID } from 'multiformats/cid';
import { fromUtf8, toLatin1, toUtf8 } from '../../../base/bytes.js';
import { refusedError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import type { ContentEntry } from '../types.js';
import { type BlockSource, blockKey, CONTENT_LIMITS, overLimit } from './block.js';
import { asShard, type DirectoryNode, isShardLink, notUnixfs } from './node.js';
import { loadNode, readFile } from './unixfs.js';

/** To find duplicates, names up to this length are remembered as they are, and longer ones by their hash. */
const MAX_UNHASHED_NAME_LENGTH = 32;

/** One walk through a directory and all below it. */
export class DirectoryWalk {
  readonly #source: BlockSource;
  /** The total size and number of links of the directories and shards that the walk is inside. */
  readonly #held = { bytes: 0, links: 0 };
  #visited = 0;

  constructor(source: BlockSource) {
    this.#source = source;
  }

  /** The node at `cid` and all below it, parents first. */
  async *entries(cid: CID, path: readonly string[] = []): AsyncGenerator<ContentEntry> {
    const node = await loadNode(this.#source, cid);
    const common = { path, cid: String(cid) };
    if (node.type === 'symlink') {
      const target = fromUtf8(node.target);
      if (target === undefined) throw notUnixfs(cid, 'its target is not UTF-8');
      yield { ...common, type: 'symlink', target };
    } else if (node.type === 'file') {
      const chunks = readFile(this.#source, node);
      // This iterator has no `return`, so if the reader stops early, the loop below still verifies the rest of the
      // file.
      const bytes = { [Symbol.asyncIterator]: () => ({ next: () => chunks.next() }) };
      yield { ...common, type: 'file', size: node.size, executable: node.executable, bytes };
      for await (const _ of chunks);
    } else {
      if (path.length >= CONTENT_LIMITS.directoryDepth) throw overLimit('128 directories within one another');
      yield { ...common, type: 'directory' };
      for await (const { name, cid: child } of this.list(node)) {
        if (/^\.{0,2}$|[/\0]/.test(name)) {
          throw refusedError('unsafe-name', `the content has an entry called ${quote(name)}, which is no file name`);
        }
        yield* this.entries(child, [...path, name]);
      }
    }
  }

  /** A directory's entries, through all of its shards. Of entries that share a name, the first counts. */
  async *list(node: DirectoryNode, seen = new Set<string>(), depth = 0): AsyncGenerator<{ name: string; cid: CID }> {
    const isNew = (key: string): boolean => seen.size < seen.add(key).size;
    this.#hold(node, 1);
    for (const link of node.links) {
      if (++this.#visited > CONTENT_LIMITS.entries) throw overLimit('1,048,576 entries in a directory and below it');
      const name = (link.Name ?? '').slice(node.prefixLength);
      if (!isShardLink(node, link)) {
        if (isNew(nameKey(name))) yield { name, cid: link.Hash };
        else if (name.includes('\uFFFD')) {
          throw refusedError('name-clash', `two names that are not UTF-8 both read as ${quote(name)}`);
        }
      } else if (isNew(`s${blockKey(link.Hash)}`)) {
        const shard = asShard(await loadNode(this.#source, link.Hash), node, depth + 1);
        yield* this.list(shard, seen, depth + 1);
      }
    }
    this.#hold(node, -1);
  }

  #hold({ bytes, links }: DirectoryNode, sign: 1 | -1): void {
    this.#held.bytes += sign * bytes.length;
    this.#held.links += sign * links.length;
    if (this.#held.bytes > CONTENT_LIMITS.pathBytes) throw overLimit('16 MiB of blocks along one path');
    if (this.#held.links > CONTENT_LIMITS.pendingLinks) throw overLimit('262,144 links waiting at once');
  }
}

function nameKey(name: string): string {
  return name.length <= MAX_UNHASHED_NAME_LENGTH ? `n${name}` : `h${toLatin1(sha256(toUtf8(name)))}`;
}
