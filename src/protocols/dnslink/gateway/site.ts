/**
 * Answers a request for a path that a site lacks: by a rule of its `_redirects` file (the web `_redirects` file
 * specification), or with its 404 page. This applies only to a site that is served at its own host name.
 */
import type { CID } from 'multiformats/cid';
import { concatBytes } from '../../../base/bytes.js';
import { attempt, DnsproofError, refusedError } from '../../../base/errors.js';
import { decodeText, quote } from '../../../base/text.js';
import { type BlockSource, overLimit } from '../content/block.js';
import { loadNode, readFile } from '../content/unixfs.js';
import { encodeSegment, parseTarget } from '../path.js';
import { type Exchange, follow, ignoreMissing, isMissing, ownPath } from './exchange.js';
import { sendFileAt, sendPage } from './pages.js';
import { COST } from './reply.js';

/** How many folders down from the root an `ipfs-404.html` is looked for. */
const MAX_404_PAGE_DEPTH = 8;

export async function sendSitePage(exchange: Exchange): Promise<void> {
  try {
    await sendPage(exchange);
  } catch (error) {
    if (!isMissing(error) || !(await sendInstead(exchange, error.message))) throw error;
  }
}

/** Answers from the site's `_redirects` or its 404 page. It returns false if neither applies. */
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
      // A network error's message may name the upstream, so it goes to the log and not to the client.
      if (error.kind === 'network') exchange.reply.note(error.message);
      throw badRedirects(error.kind === 'network' ? `it cannot be read (${error.code})` : error.message);
    });
    await exchange.reply.charge(COST.ruleByte * text.length);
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

/** The paths to try for a rule that rewrites to `to`: that file, and then the index.html of that directory. */
function targetsOf(domain: string, to: string): (readonly string[])[] {
  const target = /^\/(?!\/)/.test(to) && attempt(() => parseTarget(domain + decoded(to.replace(/[?#].*/, ''))));
  if (!target || target instanceof DnsproofError)
    throw badRedirects(`only a redirect can lead to ${quote(to)}, outside the site`);
  return [target.segments, [...target.segments, 'index.html']];
}

/** The error pages to try: the nearest `ipfs-404.html`, and then the `/404.html` that site generators write. */
function notFoundPages(segments: readonly string[]): string[][] {
  const folders = segments.slice(0, MAX_404_PAGE_DEPTH).map((_, depth) => segments.slice(0, depth));
  return [...folders.reverse().map((folder) => [...folder, 'ipfs-404.html']), ['404.html']];
}

const MAX_REDIRECTS_BYTES = 64 << 10;
/** The longest URL that a rule may produce. A rule that repeats a placeholder could otherwise make one of 70 MB. */
const MAX_TARGET_LENGTH = 16 << 10;
const REDIRECTS: readonly string[] = ['301', '302', '303', '307', '308'];
const REWRITES: readonly string[] = ['200', '404', '410', '451'];

interface Rule {
  /** The segments of the path to match. Each is a name, or a placeholder that starts with a colon. */
  readonly from: readonly string[];
  /** If the path ends in an asterisk, the text before it in the last segment, such as `img-` in `/img-*`. */
  readonly splat: string | undefined;
  readonly to: string;
  readonly status: number;
}

function badRedirects(cause: string): DnsproofError {
  return refusedError('bad-redirects', `this site's _redirects file cannot be used: ${cause}`);
}

function parseRedirects(text: string): Rule[] {
  return text.split('\n').flatMap((line, at) => {
    const fields = line.trim().split(/[ \t]+/);
    if (fields[0] === '' || fields[0]!.startsWith('#')) return [];
    const fault = syntaxErrorOf(fields);
    if (fault) throw badRedirects(`line ${at + 1} ${fault}`);
    const [source = '', to = '', status = '301'] = fields;
    const from = source.split('/').filter(Boolean);
    const splat = source.endsWith('*') ? decoded(from.pop()!.slice(0, -1)) : undefined;
    return [{ from, splat, to, status: Number(status) }];
  });
}

function syntaxErrorOf([from = '', to, status = '301', extra]: readonly string[]): string | undefined {
  if (to === undefined || extra !== undefined) return 'is not of the form FROM TO [STATUS]';
  if (!from.startsWith('/')) return `starts with ${quote(from)}, which is no path`;
  if (from.slice(0, -1).includes('*')) return 'has an asterisk that is not at the end of its first path';
  const names = [
    ...from.split('/').filter((segment) => /^:./.test(segment)),
    ...(from.endsWith('*') ? [':splat'] : []),
  ];
  if (new Set(names).size < names.length) return 'uses a placeholder twice in its first path';
  if (![...REDIRECTS, ...REWRITES].includes(status)) return `has the status ${quote(status)}, which is not supported`;
  if (/^(\/|(https?|ipfs|ipns):\/\/[^/])/i.test(to)) return undefined;
  return `leads to ${quote(to)}, which is neither a path nor a URL`;
}

/** Finds the first rule that matches, and returns its target with the placeholders filled in and percent-encoded. */
function applyRules(
  rules: readonly Rule[],
  segments: readonly string[],
  endsInSlash: boolean,
): { to: string; status: number } | undefined {
  for (const rule of rules) {
    const values = match(rule, segments, endsInSlash);
    if (!values) continue;
    const to = fill(rule.to.replace(/[^!-~]+/g, encodeSegment), values);
    // Text from the request must not be able to turn a rule's local path into a URL of another host.
    return { to: /^\/(?!\/)/.test(rule.to) ? ownPath(to) : to, status: rule.status };
  }
  return undefined;
}

/** Fills in a target's placeholders. If one name starts with another, as `:id` and `:idx` do, the longer one wins. */
function fill(template: string, values: ReadonlyMap<string, string>): string {
  const lengths = [...new Set([...values.keys()].map(({ length }) => length))].sort((a, b) => b - a);
  let filled = '';
  for (const piece of template.split(/(?=:)/)) {
    const end = lengths.find((length) => length <= piece.length && values.has(piece.slice(0, length)));
    filled += end ? values.get(piece.slice(0, end)) + piece.slice(end) : piece;
    if (filled.length > MAX_TARGET_LENGTH)
      throw refusedError('url-too-long', "this site's _redirects file leads to a URL of more than 16 KiB");
  }
  return filled;
}

function match(
  { from, splat }: Rule,
  segments: readonly string[],
  endsInSlash: boolean,
): Map<string, string> | undefined {
  if (splat === undefined ? segments.length !== from.length : segments.length < from.length) return undefined;
  const values = new Map<string, string>();
  for (const [at, pattern] of from.entries()) {
    if (/^:./.test(pattern)) values.set(pattern, encodeSegment(segments[at]!));
    else if (decoded(pattern) !== segments[at]) return undefined;
  }
  if (splat === undefined) return values;
  if (!(segments[from.length] ?? '').startsWith(splat)) return undefined;
  const rest = segments.slice(from.length).join('/');
  const encoded = rest.slice(splat.length).split('/').map(encodeSegment).join('/');
  return values.set(':splat', encoded + (endsInSlash && rest ? '/' : ''));
}

/**
 * Decodes a name in a rule, which may or may not be percent-encoded. Text that is not valid encoding is left as it is.
 */
function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/**
 * Adds the request's query to a redirect's target. The request's parameters replace the rule's parameters of the same
 * name (the specification's "Query Parameters").
 */
function withQuery(to: string, search: string): string {
  const [, base, own = '', fragment] = /^([^?#]*)(?:\?([^#]*))?(.*)$/s.exec(to)!;
  const given = new URLSearchParams(search);
  const kept = own.split('&').filter((pair) => !given.has([...new URLSearchParams(pair).keys()][0] ?? ''));
  const query = [...kept, search.slice(1)].filter(Boolean).join('&');
  return `${base}${query && `?${query}`}${fragment}`;
}
