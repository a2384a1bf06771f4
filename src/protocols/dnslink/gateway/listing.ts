/** The page for a directory that has no index.html. */
import { escapeXml } from '../../../base/text.js';
import type { BlockSource } from '../content/block.js';
import { DirectoryWalk } from '../content/directory.js';
import type { DirectoryNode } from '../content/node.js';
import { encodeSegment } from '../gateway-http.js';
import { formatPath } from '../path.js';
import type { Exchange } from './exchange.js';
import { fileDisposition, isolation } from './headers.js';
import { COST } from './visit.js';

const MAX_LISTED = 10_000;
/** A longer name is no file name anywhere, and would only swell the page. */
const LONGEST_LISTED = 255;
/** The page can take 30 MB, so it is made only as fast as the client reads it. */
const NAMES_A_CHUNK = 64;
/** Part of the ETag. Raise it when the page changes. */
const VERSION = 1;

export async function sendListing(
  { request, reply }: Exchange,
  source: BlockSource,
  node: DirectoryNode,
): Promise<void> {
  const etag = `W/"DirIndex-${VERSION}_CID-${node.cid}"`;
  if (reply.sendIfUnchanged(etag)) return;
  const headers = {
    'content-type': 'text/html; charset=utf-8',
    ...fileDisposition(request, undefined),
    ...isolation(request),
    etag,
  };
  if (reply.isHead) return reply.send(headers, []);
  const names: string[] = [];
  for await (const { name } of new DirectoryWalk(source).list(node)) {
    if (name.length <= LONGEST_LISTED && names.push(name) > MAX_LISTED) break;
  }
  await reply.pay(COST.listedName * names.length);
  return reply.send(headers, page(escapeXml(formatPath(request.path)), names));
}

function* page(title: string, names: readonly string[]): Generator<string> {
  yield `<!doctype html>\n<title>${title}</title>\n<h1>${title}</h1>\n<ul>\n`;
  const sorted = names.slice(0, MAX_LISTED).sort();
  for (let at = 0; at < sorted.length; at += NAMES_A_CHUNK)
    yield sorted
      .slice(at, at + NAMES_A_CHUNK)
      .map(item)
      .join('');
  yield `</ul>\n${names.length > MAX_LISTED ? '<p>Only 10,000 entries are shown.\n' : ''}`;
}

function item(name: string): string {
  return `<li><a href="./${escapeXml(encodeSegment(name))}">${escapeXml(name)}</a>\n`;
}
