/**
 * What the gateway's responses share: following the request's path, sending a file or a range of it (RFC 9110 section
 * 14), and the headers of the path gateway specification. Text from a client or a name is encoded in every header.
 */

import type { OutgoingHttpHeaders } from 'node:http';
import type { CID } from 'multiformats/cid';
import { DnsproofError } from '../../../base/errors.js';
import { countOf } from '../../../base/text.js';
import type { BlockSource } from '../content/block.js';
import type { FileNode } from '../content/node.js';
import { type ByteRange, followPath, type NodeSource, type ResolvedPath, readFile, spanOf } from '../content/unixfs.js';
import { encodeSegment, formatPath, type IpfsPath, withSuffix } from '../path.js';
import type { BlockSelection, BlockStore } from './block-store.js';
import type { Reply } from './reply.js';
import type { Format, GatewayRequest } from './request.js';

/** A request whose name has been resolved, with what is needed to answer it. */
export interface Exchange {
  readonly request: GatewayRequest;
  readonly reply: Reply;
  readonly blockStore: BlockStore;
  /** The path that the name resolved to. The request's own segments are appended to it. */
  readonly root: IpfsPath;
}

/** Follows `segments` from the root, and calls `use` with the result and a source of the `wanted` blocks. */
export function follow<T>(
  { blockStore, reply, root }: Exchange,
  segments: readonly string[],
  wanted: BlockSelection,
  use: (source: NodeSource, resolved: ResolvedPath) => Promise<T>,
): Promise<T> {
  const path = withSuffix(root, segments);
  return blockStore.withBlocks(path, wanted, reply, async (source) => use(source, await followPath(source, path)));
}

/**
 * Adds X-Ipfs-Path and X-Ipfs-Roots. They describe only the segments in the URL, so the CIDs for a path inside the
 * DNSLink and for an implied `index.html` are left out.
 */
export function addProvenance({ request, reply, root }: Exchange, steps: readonly CID[]): void {
  const own = steps.slice(root.segments.length).slice(0, 1 + request.path.segments.length);
  Object.assign(reply.headers, provenance(request, own));
}

export function isMissing(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && error.code === 'no-such-path';
}

/** A `catch` handler that turns a `no-such-path` error into undefined. */
export function ignoreMissing(error: unknown): undefined {
  if (!isMissing(error)) throw error;
}

interface Representation {
  readonly file: FileNode;
  readonly etag: string;
  /** Makes the response's headers. `start` is the beginning of the file, or undefined if the range starts later. */
  headers(start: Uint8Array | undefined): OutgoingHttpHeaders;
}

/** The request's range, unless its If-Range header names another ETag than the content's. */
export function rangeFor({ range }: GatewayRequest, etag: string): ByteRange | undefined {
  return range && (range.ifEtag ?? etag) === etag ? range : undefined;
}

/**
 * Sends a file or a block, whole or in part. With a `status` other than 200 the file is an error page, so If-None-Match
 * and Range do not apply to it.
 */
export async function sendBytes(
  reply: Reply,
  source: BlockSource,
  { file, etag, headers }: Representation,
  range: ByteRange | undefined,
  status = 200,
): Promise<void> {
  if (status === 200 && reply.sendIfUnchanged(etag)) return;
  const { size } = file;
  // Media players ask for `bytes=0-` even of an empty file. They get the empty file with a 200, and not a 416.
  const span = range && (size > 0 || range.from > 0) ? spanOf(range, size) : undefined;
  const { start = 0, end = size } = span ?? {};
  if (span && start >= end)
    return reply.refuse(416, `the range lies outside the ${countOf(size, 'byte')}`, {
      'content-range': `bytes */${size}`,
    });

  const chunks = readFile(source, file, reply.isHead ? { start: 0, end: 1 } : span);
  const { value: first = new Uint8Array() } = await chunks.next();
  async function* body(): AsyncGenerator<Uint8Array> {
    let left = end - start;
    yield first.subarray(0, left);
    left -= first.length;
    for await (const chunk of chunks) {
      yield chunk.subarray(0, left);
      left -= chunk.length;
    }
  }
  const all = {
    ...headers(start === 0 ? first : undefined),
    ...(status === 200 && { etag, 'accept-ranges': 'bytes' }),
    ...(span && { 'content-range': `bytes ${start}-${end - 1}/${size}` }),
    'content-length': end - start,
  };
  return reply.send(all, body(), span ? 206 : status);
}

/** In path mode all names share this server's origin. This policy gives each page an opaque origin of its own. */
const SANDBOX = 'sandbox allow-scripts allow-forms allow-popups allow-downloads';

export function sandboxHeaders({ isSite }: GatewayRequest): OutgoingHttpHeaders {
  return isSite ? {} : { 'content-security-policy': SANDBOX };
}

/** Makes X-Ipfs-Path and X-Ipfs-Roots. `steps` holds the CIDs of the path's root and of each segment. */
function provenance({ path, pathname }: GatewayRequest, steps: readonly CID[]): OutgoingHttpHeaders {
  const encoded = formatPath(path).split('/').map(encodeSegment).join('/');
  return { 'x-ipfs-path': encoded + (pathname.endsWith('/') ? '/' : ''), 'x-ipfs-roots': steps.join(',') };
}

/** Makes a file's Content-Disposition, which is sent only if the query has `download` or `filename`. */
export function fileDisposition({ query }: GatewayRequest, name: string | undefined): OutgoingHttpHeaders {
  const isDownload = query.get('download') === 'true';
  if (!isDownload && !query.get('filename')) return {};
  return disposition(isDownload ? 'attachment' : 'inline', query.get('filename') || name);
}

/** The headers for a CAR, block or record. These are meant to be verified, so browsers must save and not show them. */
export function attachment({ query }: GatewayRequest, type: string, name: string): OutgoingHttpHeaders {
  return { 'content-type': type, ...disposition('attachment', query.get('filename') || name) };
}

/** Makes a Content-Disposition (RFC 6266). A name that is not plain ASCII is also given in the form of RFC 8187. */
function disposition(kind: 'inline' | 'attachment', name: string | undefined): OutgoingHttpHeaders {
  if (!name) return { 'content-disposition': kind };
  const ascii = name.replace(/[^ -~]|["\\]/gu, '_');
  const exact = encodeSegment(name).replace(/['()*]/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`);
  return {
    'content-disposition': `${kind}; filename="${ascii}"${ascii === name ? '' : `; filename*=UTF-8''${exact}`}`,
  };
}

/** Makes a Content-Location whose URL names the format, so that caches can store each format separately. */
export function formatLocation(
  { isInUrl, pathname, query, selection }: GatewayRequest,
  form: Format,
): OutgoingHttpHeaders {
  if (isInUrl) return {};
  const exact = new URLSearchParams(query);
  exact.set('format', form);
  if (form === 'car' && selection.repeats) exact.set('car-dups', 'y');
  return { 'content-location': `${ownPath(pathname)}?${exact}` };
}

/** Leaves one slash at the start of a path. Browsers would read `//` or `/\` there as the start of another host. */
export function ownPath(path: string): string {
  return path.replace(/^[/\\]+/, '/');
}
