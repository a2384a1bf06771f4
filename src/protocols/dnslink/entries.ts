/**
 * Reads the DNSLink entries of one TXT set (dnslink.dev), and suggests a correction for a record that is nearly one.
 */

import { compareBytes } from '../../base/bytes.js';
import { attempt, DnsproofError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import type { Name } from '../../dns/name.js';
import { describeMending, unwrap } from '../../dns/publish.js';
import { joinStrings } from '../../dns/record.js';
import { type ContentPath, formatPath, parseContentPath, pathKey } from './path.js';
import type { DnslinkProblem } from './types.js';

const PREFIX = 'dnslink=';

/** What one TXT set says. */
export interface DnslinkRecords {
  /** `nodata` where it has no valid IPFS or IPNS entry, and `refused` where its entries conflict. */
  readonly status: 'secure' | 'nodata' | 'refused';
  /** `/ipfs/CID…`, `/ipns/KEY…` or `/ipns/DOMAIN…`. Null unless the status is `secure`. */
  readonly path: string | null;
  /** The entries that were skipped, and last the cause of a status other than `secure`. */
  readonly problems: readonly DnslinkProblem[];
}

/**
 * Reads the DNSLink out of the RDATA of a TXT set. It proves nothing and follows nothing: see `resolveDnslink`.
 *
 * @example
 * const { path, problems } = readDnslinkRecords(rdatas);
 */
export function readDnslinkRecords(rdatas: readonly Uint8Array[]): DnslinkRecords {
  const { status, link, problems } = selectEntry(rdatas);
  return { status, path: link ? formatPath(link) : null, problems };
}

/** Like `readDnslinkRecords`, but it returns the link parsed. */
export function selectEntry(rdatas: readonly Uint8Array[]): Omit<DnslinkRecords, 'path'> & { link?: ContentPath } {
  const problems: DnslinkProblem[] = [];
  const links = new Map<string, ContentPath>();
  for (const rdata of rdatas.toSorted(compareBytes)) {
    const entry = readEntry(rdata);
    if (typeof entry === 'string') problems.push({ code: 'invalid-entry', message: `skipped an entry: ${entry}` });
    else if (entry && !links.has(pathKey(entry))) links.set(pathKey(entry), entry);
  }
  const [link, other] = links.values();
  if (!link) {
    problems.push({ code: 'no-dnslink', message: 'no TXT record is a valid dnslink=/ipfs/… or dnslink=/ipns/… entry' });
    return { status: 'nodata', problems };
  }
  if (!other) return { status: 'secure', link, problems };
  // DNS gives records no order, so any choice would differ from some other client's.
  const both = [link, other].map((path) => quote(formatPath(path), 120)).join(' and ');
  problems.push({ code: 'conflicting-entries', message: `${links.size} entries conflict, such as ${both}; keep one` });
  return { status: 'refused', problems };
}

/** Returns a record's link, or a message if it is an invalid DNSLink, or undefined if it is no DNSLink at all. */
function readEntry(rdata: Uint8Array): ContentPath | string | undefined {
  const text = attempt(() => joinStrings(rdata));
  if (text instanceof DnsproofError) return undefined;
  if (!text.startsWith(PREFIX)) return findNearMiss(text);
  const value = text.slice(PREFIX.length);
  if (/[^ -~]/.test(value)) return `${quote(value)} holds a byte that is not printable ASCII`;
  if (/^\/(?!ip[fn]s\/)[^/]+\/./i.test(value)) return undefined;
  const link = attempt(() => parseContentPath(value));
  return link instanceof DnsproofError ? (findNearMiss(text) ?? link.message) : link;
}

const MISSPELLINGS = ['dnslink', '_dns-link', '_dns_link'];

/** Rewrites `ipfs://CID`, a bare CID and similar forms as `/ipfs/…` or `/ipns/…`. Other text is left as it is. */
export function normalizePath(text: string): string {
  const path = text.replace(/^dnslink\s*[=:]\s*/i, '');
  const prefixed = path.replace(/^\/?(ip[fn]s)(?::\/\/|\/)/i, (_, kind: string) => `/${kind.toLowerCase()}/`);
  // A bare hash that starts with `Qm` could also be an IPNS key, but is far more often a CID.
  const kind = /^(?:k|12D3)/.test(path) ? 'ipns' : 'ipfs';
  return /^\w{40,}(?:\/|$)/.test(path) ? `/${kind}/${path}` : prefixed;
}

/** If a record is nearly a DNSLink, says what is wrong with it and what it should be. */
function findNearMiss(published: string): string | undefined {
  const { text, cause } = unwrap(published) ?? { text: published };
  const path = normalizePath(text);
  const meant = `dnslink=${path}`;
  if (meant === published || /[^ -~]/.test(path) || attempt(() => parseContentPath(path)) instanceof DnsproofError)
    return undefined;
  const causes = [cause, meant !== text && 'it does not start with exactly "dnslink=/ipfs/" or "dnslink=/ipns/"'];
  return describeMending(
    causes.filter((one) => typeof one === 'string'),
    meant,
  );
}

/** The misspellings of `_dnslink.DOMAIN` at which a missing record is worth looking for. */
export function misspellingsOf(name: Name): Name[] {
  return MISSPELLINGS.map((label) => attempt(() => name.parent().child(label))).filter(
    (guess): guess is Name => !(guess instanceof DnsproofError),
  );
}
