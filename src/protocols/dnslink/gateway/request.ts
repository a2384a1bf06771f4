/** Parses a request to the gateway: its content path, the formats that the client accepts, and its byte range. */

import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { isLocalhost } from '../../../base/address.js';
import { inputError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import type { Selection } from '../content/dag.js';
import type { ByteRange } from '../content/unixfs.js';
import { type ContentPath, parseContentPath, parseKey, parseTarget } from '../path.js';
import { MEDIA_TYPES, parseMediaType } from '../trustless.js';

export interface GatewayRequest extends Negotiation {
  readonly path: ContentPath;
  /** Whether the path's domain is the request's host, so that the content has an origin of its own. */
  readonly isSite: boolean;
  /** The URL's path, and in `search` its query with the `?`, both exactly as the client sent them. */
  readonly pathname: string;
  readonly search: string;
  readonly query: URLSearchParams;
  /** The range in the Range header, with the ETag from If-Range if there is one. */
  readonly range: (ByteRange & { readonly ifEtag: string | undefined }) | undefined;
}

/** Matches a request's target: an optional scheme and host, then the path, then the query. */
const TARGET = /^(?:https?:\/\/([^/?]*))?(\/[^?]*)(.*)$/is;

/**
 * The domain that a request is addressed to. It is undefined for an IP address, a name with no dot and a name under
 * `localhost`, all of which address the gateway itself.
 */
export function siteOf({ url = '', headers }: IncomingMessage): string | undefined {
  // A host in the target overrules the Host header (RFC 9112 section 3.2.2). A cache in front of the gateway follows
  // that rule too, so ignoring it would let one site's content be cached as another's.
  const host = TARGET.exec(url)?.[1] ?? headers.host ?? '';
  const domain = /^((?:[\w-]+\.)+[a-z][\w-]*)\.?(?::\d*)?$/i.exec(host)?.[1];
  return domain && !isLocalhost(domain) ? domain : undefined;
}

/** Parses a request. If `site` is given, the URL's whole path is a path within that domain's content. */
export function parseRequest(incoming: IncomingMessage, site?: string): GatewayRequest {
  const { url = '', method, headers } = incoming;
  const isSite = site !== undefined;
  // Two Host headers are refused (RFC 9112 section 3.2), since a proxy in front may have used the other one.
  if (isSite && incoming.headersDistinct.host?.[1] !== undefined)
    throw badRequest('there is more than one Host header');
  const [, , pathname, search = ''] = TARGET.exec(url) ?? [];
  if (pathname === undefined) throw badRequest('the path must start with a slash');
  const query = new URLSearchParams(search);
  const path = isSite ? parseTarget(site + decodePath(pathname)) : parsePath(decodePath(pathname));
  if (headers['service-worker'] === 'script' && !isSite && !isBelowRoot(path, pathname))
    throw badRequest('a service worker must lie below its content root');
  const range = method === 'GET' ? readRange(headers) : undefined;
  return { ...negotiate(headers.accept, query, isSite), path, isSite, pathname, search, query, range };
}

/**
 * A service worker controls every URL that shares its own up to the last slash. That scope must not reach beyond one
 * CID or name (the path gateway specification, "Service-Worker").
 */
function isBelowRoot({ segments }: ContentPath, pathname: string): boolean {
  return (segments.length > 0 || pathname.endsWith('/')) && !/%2f/i.test(pathname);
}

function decodePath(encoded: string): string {
  try {
    return decodeURIComponent(encoded);
  } catch {
    throw badRequest('the path is not percent-encoded UTF-8');
  }
}

function parsePath(path: string): ContentPath {
  const [, namespace, root = ''] = /^\/(ipfs|ipns)\/([^/]*)/.exec(path) ?? [];
  if (namespace === 'ipfs' || (namespace && parseKey(root))) return parseContentPath(path);
  return parseTarget(namespace ? path : path.slice(1));
}

/**
 * Reads a Range header (RFC 9110 section 14.2). It ignores several ranges, another unit or a malformed header, so that
 * the client gets the whole file.
 */
function readRange(headers: IncomingHttpHeaders): GatewayRequest['range'] {
  const [, first = '', last = ''] = /^bytes=\s*(\d*)-(\d*)$/i.exec(headers.range ?? '') ?? [];
  const ifEtag = headers['if-range']?.toString();
  const to = last ? toOffset(last) : undefined;
  if (first) return to !== undefined && to < toOffset(first) ? undefined : { from: toOffset(first), to, ifEtag };
  // `bytes=-0` asks for no bytes. It becomes a range past the end of any file, which is answered with 416.
  return to === undefined ? undefined : { from: -to || Number.MAX_SAFE_INTEGER, to: undefined, ifEtag };
}

/** The codecs other than UnixFS whose blocks the gateway serves. It never converts one to another. */
export const CODEC_TYPES = {
  'dag-cbor': { code: 0x71, type: 'application/vnd.ipld.dag-cbor' },
  'dag-json': { code: 0x0129, type: 'application/vnd.ipld.dag-json' },
  cbor: { code: 0x51, type: 'application/cbor' },
  json: { code: 0x0200, type: 'application/json' },
} as const;

export type Format = keyof typeof MEDIA_TYPES | keyof typeof CODEC_TYPES | 'file';

/**
 * The formats by media type. Where Accept gives two the same weight, the earlier one wins, because it proves more.
 * Plain JSON and CBOR are left out, since a client that accepts those may well mean a file.
 */
const BY_TYPE = new Map<string, Format>([
  ...Object.entries(MEDIA_TYPES).map(([form, type]) => [type, form as Format] as const),
  ...(['dag-cbor', 'dag-json'] as const).map((form) => [CODEC_TYPES[form].type, form] as const),
]);
const FORMATS: readonly Format[] = [...BY_TYPE.values(), 'file'];

/** The values of each CAR parameter that this gateway supports. The first is the default. */
const CAR_PARAMETERS = { version: ['1'], order: ['unk', 'dfs'], dups: ['n', 'y'] } as const;

interface Negotiation {
  /** The formats that the client accepts, best first. */
  readonly forms: readonly Format[];
  /** The blocks that the response holds, if it is a CAR. */
  readonly selection: Selection;
  /** Whether the URL alone determines the format, so that the response needs no Content-Location. */
  readonly isInUrl: boolean;
}

/**
 * Chooses the formats from the Accept header and the query. At a site's own origin an unknown `format` is ignored,
 * because it may be meant for the site, as in `photo.jpg?format=webp`.
 */
function negotiate(accept: string | undefined, query: URLSearchParams, isSite: boolean): Negotiation {
  const offers = readAccept(accept?.trim() || '*/*', query);
  const formats = [...Object.keys(MEDIA_TYPES), ...Object.keys(CODEC_TYPES)] as Format[];
  const format = isSite ? formats.find((one) => one === query.get('format')) : oneOf(query, 'format', formats);
  const forms = format ? [format] : [...new Set(offers.map(({ form }) => form))];
  for (const [name, values] of Object.entries(CAR_PARAMETERS)) oneOf(query, `car-${name}`, values);
  const repeats = (query.get('car-dups') || offers.find(({ form }) => form === 'car')?.parameters.get('dups')) === 'y';
  const range = forms.includes('car') ? readEntityBytes(query.get('entity-bytes')) : undefined;
  const scope = oneOf(query, 'dag-scope', ['block', 'entity', 'all'] as const) ?? 'all';
  return {
    forms,
    selection: { scope: range ? 'entity' : scope, repeats, range },
    isInUrl:
      format !== undefined &&
      offers.every(({ form, parameters }) => form === 'file' || (form === format && !parameters.has('dups'))),
  };
}

/** Reads an Accept header (RFC 9110 section 12.5.1). A wildcard or an unknown type stands for the file itself. */
function readAccept(accept: string, query: URLSearchParams): { form: Format; parameters: Map<string, string> }[] {
  const canMeet = (parameters: Map<string, string>): boolean =>
    Object.entries(CAR_PARAMETERS).every(([name, values]: [string, readonly string[]]) =>
      values.includes(query.get(`car-${name}`) || parameters.get(name) || values[0]!),
    );
  return accept
    .split(',')
    .map(parseMediaType)
    .map(({ type, parameters }) => ({
      form: BY_TYPE.get(type) ?? 'file',
      parameters,
      q: Number(parameters.get('q') ?? 1),
    }))
    .filter(({ form, parameters, q }) => q > 0 && (form === 'file' || canMeet(parameters)))
    .sort((a, b) => b.q - a.q || FORMATS.indexOf(a.form) - FORMATS.indexOf(b.form));
}

function oneOf<T extends string>(query: URLSearchParams, name: string, values: readonly T[]): T | undefined {
  const value = query.get(name) || undefined;
  if (value === undefined || values.includes(value as T)) return value as T | undefined;
  throw badRequest(`there is no ${name} ${quote(value)} here, only ${values.join(', ')}`);
}

function readEntityBytes(text: string | null): ByteRange | undefined {
  if (text === null) return undefined;
  const [, from, to] = /^(-?\d+):(?:\*|(-?\d+))$/.exec(text) ?? [];
  if (from === undefined) throw badRequest(`entity-bytes takes FROM:TO, such as 0:99 or -100:*, not ${quote(text)}`);
  return { from: toOffset(from), to: to === undefined ? undefined : toOffset(to) };
}

/** Reads an offset, and clamps it to the safe integers. No file is longer than that. */
function toOffset(digits: string): number {
  return Math.max(-Number.MAX_SAFE_INTEGER, Math.min(Number(digits), Number.MAX_SAFE_INTEGER));
}

export function badRequest(cause: string): Error {
  return inputError('bad-request', cause);
}
