/** Serves files and directory listings to browsers and other clients that verify nothing themselves. */

import { escapeXml } from '../../../base/text.js';
import type { BlockSource } from '../content/block.js';
import { DirectoryWalk } from '../content/directory.js';
import { type DirectoryNode, type FileNode, rawFile } from '../content/node.js';
import { formatRange, loadNode, type NodeSource, type ResolvedPath } from '../content/unixfs.js';
import { encodeSegment, formatPath } from '../path.js';
import { contentTypeOf } from './content-type.js';
import {
  addProvenance,
  type Exchange,
  fileDisposition,
  follow,
  ignoreMissing,
  rangeFor,
  sandboxHeaders,
  sendBytes,
} from './exchange.js';
import { COST } from './reply.js';
import { CODEC_TYPES } from './request.js';
import { sendCodecBlock } from './verifiable.js';

const INDEX = 'index.html';

/** Sends a file, a symbolic link's target, or a directory's index.html or listing. */
export async function sendPage(exchange: Exchange): Promise<void> {
  const { request, reply, root } = exchange;
  const { path, pathname, search } = request;
  const endsInSlash = pathname.endsWith('/');
  // Asking for index.html by name reads only the HAMT shards that lead to it, and not the whole directory.
  if (endsInSlash && (await sendFileAt(exchange, [...path.segments, INDEX]))) return;
  await followToFile(exchange, path.segments, async (current, source, resolved) => {
    const codec = Object.values(CODEC_TYPES).find(({ code }) => code === resolved.end.code);
    if (codec) return sendCodecBlock(current, source, resolved, codec.type);
    const node = await loadNode(source, resolved.end);
    addProvenance(current, resolved.steps);
    const name = path.segments.at(-1) ?? root.segments.at(-1);
    if (node.type === 'file') return sendFile(current, source, node, name);
    if (node.type === 'symlink') {
      const headers = () => ({ 'content-type': 'inode/symlink', ...fileDisposition(request, name) });
      const file = rawFile({ cid: node.cid, bytes: node.target });
      return sendBytes(reply, source, { file, etag: `"${node.cid}"`, headers }, current.request.range);
    }
    // A directory's URL must end in a slash for its page's relative links to work. The redirect is relative, so that it
    // stays correct behind a proxy.
    if (!endsInSlash) return reply.redirect(301, `./${pathname.split('/').at(-1)!.replaceAll('\\', '%5C')}/${search}`);
    return sendListing(current, source, node);
  });
}

/** Sends the file at `segments` in place of the requested path. It returns false if there is no file there. */
export async function sendFileAt(exchange: Exchange, segments: readonly string[], status = 200): Promise<boolean> {
  const plain = status === 200 ? exchange : withoutRange(exchange);
  await followToFile(plain, segments, async (current, source, { end, steps }) => {
    const node = await loadNode(source, end);
    if (node.type !== 'file') return;
    addProvenance(current, steps);
    await sendFile(current, source, node, segments.at(-1), status);
  }).catch(ignoreMissing);
  return exchange.reply.hasStarted;
}

/**
 * Follows a path, fetching only the part of the file that the request needs. If the ETag in If-Range turns out to be
 * stale, the whole file is needed after all, and it starts again.
 */
async function followToFile(
  exchange: Exchange,
  segments: readonly string[],
  use: (exchange: Exchange, source: NodeSource, resolved: ResolvedPath) => Promise<void>,
): Promise<void> {
  const { request, reply } = exchange;
  const entityBytes = reply.isHead ? '0:0' : request.range && formatRange(request.range);
  const wanted = { scope: 'entity', access: 'repeats', entityBytes } as const;
  const isStale = await follow(exchange, segments, wanted, async (source, resolved) => {
    if (request.range && !rangeFor(request, `"${resolved.end}"`)) return true;
    await use(exchange, source, resolved);
    return false;
  });
  if (isStale) await followToFile(withoutRange(exchange), segments, use);
}

function withoutRange(exchange: Exchange): Exchange {
  return { ...exchange, request: { ...exchange.request, range: undefined } };
}

function sendFile(
  { request, reply }: Exchange,
  source: BlockSource,
  file: FileNode,
  name: string | undefined,
  status?: number,
): Promise<void> {
  // `?filename=` does not set the type at a site's own origin, or a crafted link could run any file as a page there.
  const typedBy = (!request.isSite && request.query.get('filename')) || name;
  const headers = (start: Uint8Array | undefined) => ({
    'content-type': contentTypeOf(typedBy, start),
    ...fileDisposition(request, name),
    ...sandboxHeaders(request),
  });
  return sendBytes(reply, source, { file, etag: `"${file.cid}"`, headers }, request.range, status);
}

const MAX_LISTED = 10_000;
/** Longer names are left out of listings. No file system allows them, and they would only inflate the page. */
const MAX_LISTED_NAME_LENGTH = 255;
/** A listing can reach 30 MB, so it is made in chunks, and only as fast as the client reads them. */
const NAMES_PER_CHUNK = 64;
/** The version of the listing's HTML, which is part of its ETag. Raise it when the HTML changes. */
const VERSION = 1;

async function sendListing({ request, reply }: Exchange, source: BlockSource, node: DirectoryNode): Promise<void> {
  const etag = `W/"DirIndex-${VERSION}_CID-${node.cid}"`;
  if (reply.sendIfUnchanged(etag)) return;
  const headers = {
    'content-type': 'text/html; charset=utf-8',
    ...fileDisposition(request, undefined),
    ...sandboxHeaders(request),
    etag,
  };
  if (reply.isHead) return reply.send(headers, []);
  const names: string[] = [];
  for await (const { name } of new DirectoryWalk(source).list(node)) {
    if (name.length <= MAX_LISTED_NAME_LENGTH && names.push(name) > MAX_LISTED) break;
  }
  await reply.charge(COST.listedName * names.length);
  return reply.send(headers, page(escapeXml(formatPath(request.path)), names));
}

function* page(title: string, names: readonly string[]): Generator<string> {
  yield `<!doctype html>\n<title>${title}</title>\n<h1>${title}</h1>\n<ul>\n`;
  const sorted = names.slice(0, MAX_LISTED).sort();
  for (let at = 0; at < sorted.length; at += NAMES_PER_CHUNK)
    yield sorted
      .slice(at, at + NAMES_PER_CHUNK)
      .map(item)
      .join('');
  yield `</ul>\n${names.length > MAX_LISTED ? '<p>Only 10,000 entries are shown.\n' : ''}`;
}

function item(name: string): string {
  return `<li><a href="./${escapeXml(encodeSegment(name))}">${escapeXml(name)}</a>\n`;
}
