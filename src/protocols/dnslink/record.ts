/** A DNSLink as its owner publishes it. */
import { inputError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { type Publication, type RecordOptions, toRecordToPublish, toTextRdata } from '../../dns/publish.js';
import { normalizePath, readDnslinkRecords } from './entries.js';
import { parseContentPath, parseTarget } from './path.js';

/** The record to publish, and a `check` entry. For a link to another domain, that entry checks only the TXT record. */
export type DnslinkPublication = Publication<
  { readonly dnslink: string } | { readonly type: 'TXT'; readonly records: readonly string[] }
>;

/**
 * Makes the record that links a domain to `/ipfs/CID`, `/ipns/NAME`, an `ipfs://` address or a bare CID. It throws an
 * `input` error for a path that could not be followed.
 *
 * @example
 * const { records } = recordDnslink('docs.example.com', `/ipfs/${cid}`);
 */
export function recordDnslink(domain: string, path: string, options: RecordOptions = {}): DnslinkPublication {
  if (typeof path !== 'string') throw usageError('bad-argument', 'a path must be a string');
  const { name, root, segments } = parseTarget(domain);
  if (segments.length > 0)
    throw inputError('bad-name', `${quote(domain)} has a path, and a DNSLink is for a whole domain`);
  const normalized = normalizePath(path.trim());
  const link = parseContentPath(normalized);
  const value = `dnslink=${normalized}`;
  const { path: found } = readDnslinkRecords([toTextRdata(value)]);
  if (found === null) throw inputError('bad-path', `${quote(path)} holds a character that is not printable ASCII`);
  if (link.kind === 'domain' && link.name.equals(name))
    throw inputError('dnslink-loop', `${root} would link to itself`);
  const record = toRecordToPublish({ name, domain: name.parent(), type: 'TXT', value }, options);
  const check =
    link.kind === 'domain'
      ? { name: record.name, type: 'TXT' as const, records: [value] }
      : { name: root, dnslink: found };
  return { records: [record], warnings: [], check };
}
