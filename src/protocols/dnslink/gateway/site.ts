/** What a site at its own origin answers for a path that it lacks: a rule of its `_redirects`, or its 404 page. */
import type { CID } from 'multiformats/cid';
import { concatBytes } from '../../../base/bytes.js';
import { attempt, DnsproofError, refusedError } from '../../../base/errors.js';
import { decodeText, quote } from '../../../base/text.js';
import { type BlockSource, overLimit } from '../content/block.js';
import { loadNode, readFile } from '../content/unixfs.js';
import { parseTarget } from '../path.js';
import { type Exchange, follow, ignoreMissing, isMissing } from './exchange.js';
import { sendFileAt, sendPage } from './pages.js';
import {
  applyRules,
  badRedirects,
  decoded,
  MAX_REDIRECTS_BYTES,
  parseRedirects,
  type Rule,
  withQuery,
} from './redirects.js';
import { COST } from './visit.js';

/** How many folders down from the root an `ipfs-404.html` is looked for. */
const DEEPEST_PAGE = 8;

export async function sendSitePage(exchange: Exchange): Promise<void> {
  try {
    await sendPage(exchange);
  } catch (error) {
    if (!isMissing(error) || !(await sendInstead(exchange, error.message))) throw error;
  }
}

/** False if the site has nothing for it. */
async function sendInstead(exchange: Exchange, cause: string): Promise<boolean> {
  const { request, reply } = exchange;
  const { segments } = request.path;
  const rule = applyRules((await readRules(exchange)) ?? [], segments, request.pathname.endsWith('/'));
  if (rule && rule.status >= 300 && rule.status < 400) {
    await reply.redirect(rule.status, withQuery(rule.to, request.search));
    return true;
  }
  const status = rule?.status ?? 404;
  for (const page of rule ? targetsOf(request.path.root, rule.to) : notFoundPages(segments)) {
    if (!(await sendFileAt(exchange, page, status))) continue;
    if (status !== 200) reply.note(cause);
    return true;
  }
  if (status === 410 || status === 451) reply.refuse(status, cause);
  return reply.hasStarted;
}

function readRules(exchange: Exchange): Promise<Rule[] | undefined> {
  return follow(exchange, ['_redirects'], { scope: 'entity', access: 'repeats' }, async (source, { end }) => {
    const text = await readText(source, end).catch((error) => {
      if (!(error instanceof DnsproofError) || error.code === 'not-cached') throw error;
      // A network error's message may name the upstream.
      if (error.kind === 'network') exchange.reply.note(error.message);
      throw badRedirects(error.kind === 'network' ? `it cannot be read (${error.code})` : error.message);
    });
    await exchange.reply.pay(COST.ruleByte * text.length);
    return parseRedirects(text);
  }).catch(ignoreMissing);
}

async function readText(source: BlockSource, cid: CID): Promise<string> {
  const node = await loadNode(source, cid);
  if (node.type !== 'file') throw refusedError('not-unixfs', `it is a ${node.type}`);
  if (node.size > MAX_REDIRECTS_BYTES) throw overLimit('64 KiB');
  const chunks: Uint8Array[] = [];
  for await (const chunk of readFile(source, node)) chunks.push(chunk);
  return decodeText(concatBytes(chunks));
}

/** A rewrite's file, or its directory's index. */
function targetsOf(domain: string, to: string): (readonly string[])[] {
  const target = /^\/(?!\/)/.test(to) && attempt(() => parseTarget(domain + decoded(to.replace(/[?#].*/, ''))));
  if (!target || target instanceof DnsproofError)
    throw badRedirects(`only a redirect can lead to ${quote(to)}, outside the site`);
  return [target.segments, [...target.segments, 'index.html']];
}

/** The nearest `ipfs-404.html`, as IPFS sites have it, and then the `404.html` that site generators write. */
function notFoundPages(segments: readonly string[]): string[][] {
  const folders = segments.slice(0, DEEPEST_PAGE).map((_, depth) => segments.slice(0, depth));
  return [...folders.reverse().map((folder) => [...folder, 'ipfs-404.html']), ['404.html']];
}
