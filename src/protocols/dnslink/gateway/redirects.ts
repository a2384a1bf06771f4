/** A site's `_redirects` file (the web `_redirects` file specification). */
import { type DnsproofError, refusedError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { encodeSegment } from '../gateway-http.js';
import { ownPath } from './headers.js';

export const MAX_REDIRECTS_BYTES = 64 << 10;
/** Twice what a request may take. A rule that repeats a placeholder could otherwise make a URL of 70 MB. */
const LONGEST_TARGET = 16 << 10;
const REDIRECTS: readonly string[] = ['301', '302', '303', '307', '308'];
const REWRITES: readonly string[] = ['200', '404', '410', '451'];

export interface Rule {
  /** Names, and placeholders with their colons. */
  readonly from: readonly string[];
  /** Where `from` ends in an asterisk, what stands before that in its segment. */
  readonly splat: string | undefined;
  readonly to: string;
  readonly status: number;
}

export function badRedirects(cause: string): DnsproofError {
  return refusedError('bad-redirects', `this site's _redirects file cannot be used: ${cause}`);
}

export function parseRedirects(text: string): Rule[] {
  return text.split('\n').flatMap((line, at) => {
    const fields = line.trim().split(/[ \t]+/);
    if (fields[0] === '' || fields[0]!.startsWith('#')) return [];
    const fault = faultOf(fields);
    if (fault) throw badRedirects(`line ${at + 1} ${fault}`);
    const [source = '', to = '', status = '301'] = fields;
    const from = source.split('/').filter(Boolean);
    const splat = source.endsWith('*') ? decoded(from.pop()!.slice(0, -1)) : undefined;
    return [{ from, splat, to, status: Number(status) }];
  });
}

function faultOf([from = '', to, status = '301', extra]: readonly string[]): string | undefined {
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

/** Where the first rule that matches leads, with its placeholders filled in and percent-encoded. */
export function applyRules(
  rules: readonly Rule[],
  segments: readonly string[],
  endsInSlash: boolean,
): { to: string; status: number } | undefined {
  for (const rule of rules) {
    const values = match(rule, segments, endsInSlash);
    if (!values) continue;
    const to = fill(rule.to.replace(/[^!-~]+/g, encodeSegment), values);
    // What a visitor wrote must not turn a path into another host's URL.
    return { to: /^\/(?!\/)/.test(rule.to) ? ownPath(to) : to, status: rule.status };
  }
  return undefined;
}

/** Where one placeholder's name starts with another's, the longer counts. */
function fill(template: string, values: ReadonlyMap<string, string>): string {
  const lengths = [...new Set([...values.keys()].map(({ length }) => length))].sort((a, b) => b - a);
  let filled = '';
  for (const piece of template.split(/(?=:)/)) {
    const end = lengths.find((length) => length <= piece.length && values.has(piece.slice(0, length)));
    filled += end ? values.get(piece.slice(0, end)) + piece.slice(end) : piece;
    if (filled.length > LONGEST_TARGET)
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

/** A rule may write a name either way. A percent sign that starts no escape stands for itself. */
export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

/** "Query Parameters": the visitor's are kept as they were written, and replace the rule's of the same name. */
export function withQuery(to: string, search: string): string {
  const [, base, own = '', fragment] = /^([^?#]*)(?:\?([^#]*))?(.*)$/s.exec(to)!;
  const given = new URLSearchParams(search);
  const kept = own.split('&').filter((pair) => !given.has([...new URLSearchParams(pair).keys()][0] ?? ''));
  const query = [...kept, search.slice(1)].filter(Boolean).join('&');
  return `${base}${query && `?${query}`}${fragment}`;
}
