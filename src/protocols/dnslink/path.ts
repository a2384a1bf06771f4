/** Content paths: `/ipfs/CID/…`, `/ipns/KEY/…` and `/ipns/DOMAIN/…`. */

import { base16, base16upper } from 'multiformats/bases/base16';
import { base32upper } from 'multiformats/bases/base32';
import { base36, base36upper } from 'multiformats/bases/base36';
import { base58btc } from 'multiformats/bases/base58';
import { CID } from 'multiformats/cid';
import { decode as decodeMultihash } from 'multiformats/hashes/digest';
import { toUtf8 } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import type { Name } from '../../dns/name.js';

const DNSLINK_LABEL = '_dnslink';
export const CODEC = { RAW: 0x55, DAG_PB: 0x70, LIBP2P_KEY: 0x72 } as const;
export const HASH = { IDENTITY: 0x00, SHA2_256: 0x12 } as const;

/** Decoding base 36 or base 58 takes quadratic time, so longer text is not tried as a CID. */
const MAX_CID_LENGTH = 512;
/** The bases that `CID.parse` must be told about. */
const OTHER_BASES = [base16, base16upper, base32upper, base36upper];

interface PathParts {
  /** The CID, key or domain, as it was written. */
  readonly root: string;
  readonly segments: readonly string[];
}

export interface IpfsPath extends PathParts {
  readonly kind: 'ipfs';
  readonly cid: CID;
}

export interface KeyPath extends PathParts {
  readonly kind: 'key';
  readonly key: CID;
}

export interface DomainPath extends PathParts {
  readonly kind: 'domain';
  /** `_dnslink.` and the domain. */
  readonly name: Name;
}

export type ContentPath = IpfsPath | KeyPath | DomainPath;

/** Reads a path that a DNSLink entry or an IPNS record holds. */
export function parseContentPath(text: string): ContentPath {
  const bad = (cause: string): DnsproofError => inputError('bad-path', `${quote(text)} ${cause}`);
  const [, namespace, root, rest = ''] = /^\/(ipfs|ipns)\/([^/]+)(.*)$/s.exec(text) ?? [];
  if (!root) throw bad('is not of the form /ipfs/CID or /ipns/NAME');
  const segments = splitPath(rest, text);
  if (namespace === 'ipfs') {
    const cid = parseCid(root);
    if (!cid) throw bad('holds no valid CID');
    return { kind: 'ipfs', root, cid, segments };
  }
  const key = parseKey(root);
  if (key) return { kind: 'key', root, key, segments };
  const path = /[\s\\]/.test(root) ? undefined : attempt(() => domainPath(root, segments));
  // A name with no dot is far more likely to be a mistyped key than a top-level domain.
  if (path && !(path instanceof DnsproofError) && path.name.labelCount > 2 && !path.root.includes('\\')) return path;
  throw bad('holds neither an IPNS key nor a domain');
}

/** Reads `DOMAIN[/PATH]` as people give it, with or without `/ipns/`, `ipns://` or `_dnslink.` in front. */
export function parseTarget(text: string): DomainPath {
  if (typeof text !== 'string') throw usageError('bad-argument', 'a domain must be a string');
  const [, domain = '', rest = ''] = /^\s*(?:\/ipns\/|ipns:\/\/)?([^/]*)(.*)$/is.exec(text) ?? [];
  if (domain === '' || domain.endsWith(':')) {
    throw inputError('bad-name', `${quote(text)} does not start with a domain; write DOMAIN or DOMAIN/PATH`);
  }
  return domainPath(domain, splitPath(rest, text));
}

export function domainPath(domain: string, segments: readonly string[]): DomainPath {
  const given = parseName(domain);
  const bare = isDnslinkName(given) ? given.parent() : given;
  return { kind: 'domain', root: String(bare).slice(0, -1) || '.', name: bare.child(DNSLINK_LABEL), segments };
}

export function isDnslinkName(name: Name): boolean {
  return String(name.canonical()).startsWith(`${DNSLINK_LABEL}.`);
}

/** Drops `.` and resolves `..`, which may not climb out of its root (UnixFS, "Path Resolution"). */
function splitPath(path: string, shown = path): string[] {
  const segments: string[] = [];
  for (const segment of path.split('/')) {
    if (segment === '' || segment === '.') continue;
    if (segment !== '..') segments.push(segment);
    else if (segments.pop() === undefined) throw inputError('bad-path', `${quote(shown)} climbs out of its root`);
  }
  return segments;
}

export function formatPath({ kind, root, segments }: ContentPath): string {
  return ['', kind === 'ipfs' ? 'ipfs' : 'ipns', root, ...segments].join('/');
}

/** A key for a path that does not depend on the base or version in which its CID or IPNS key is written. */
export function pathKey(path: ContentPath): string {
  if (path.kind === 'ipfs') return formatPath({ ...path, root: String(path.cid.toV1()) });
  return path.kind === 'key' ? formatPath({ ...path, root: formatKey(path.key) }) : formatPath(path);
}

export function withSuffix<Path extends ContentPath>(path: Path, suffix: readonly string[]): Path {
  return { ...path, segments: [...path.segments, ...suffix] };
}

function parseCid(text: string): CID | undefined {
  if (text.length > MAX_CID_LENGTH || !/^[0-9a-z]+$/i.test(text)) return undefined;
  try {
    const base = OTHER_BASES.find(({ prefix }) => prefix === text[0]);
    // The CID is decoded again from its bytes, because a parsed CID prints itself in the base that it was written in.
    return CID.decode(CID.parse(text, base?.decoder).bytes);
  } catch {
    return undefined;
  }
}

/** An IPNS name: a `libp2p-key` CID, or the older bare multihash in base 58. */
export function parseKey(text: string): CID | undefined {
  try {
    const isBare = /^(1|Qm)/.test(text) && text.length <= MAX_CID_LENGTH;
    const key = isBare ? CID.createV1(CODEC.LIBP2P_KEY, decodeMultihash(base58btc.baseDecode(text))) : parseCid(text);
    if (key?.code !== CODEC.LIBP2P_KEY) return undefined;
    const { code, size } = key.multihash;
    return (code === HASH.IDENTITY && size > 0) || (code === HASH.SHA2_256 && size === 32) ? key : undefined;
  } catch {
    return undefined;
  }
}

export function formatKey(key: CID): string {
  return key.toString(base36);
}

/**
 * Percent-encodes a path segment. It goes through UTF-8 first, since `encodeURIComponent` throws on a lone surrogate.
 */
export function encodeSegment(segment: string): string {
  return encodeURIComponent(new TextDecoder('utf-8', { ignoreBOM: true }).decode(toUtf8(segment)));
}
