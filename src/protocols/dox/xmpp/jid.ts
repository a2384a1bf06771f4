import { parseHostPort } from '../../../base/address.js';
import { attempt, DnsproofError, usageError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';

const { domainToASCII } = process.getBuiltinModule('node:url');

/** An XMPP address (RFC 7622). A part that it lacks is empty. */
export interface Jid {
  readonly local: string;
  readonly domain: string;
  readonly resource: string;
  /** The domain as DNS and TLS know it: in A-labels, or an address with no brackets. */
  readonly host: string;
}

const MAX_PART_BYTES = 1023;
/** RFC 7622 section 3.3.1 bars these from the local part. @xmpp/jid would escape them, making two addresses one. */
const SHAPE = /^(?:([^\s"&'/:<>@]+)@)?([^\s@/\\:?#%]+|\[[\da-f:.]+\])(?:\/(.+))?$/isu;

/** Reads an address from a stanza, or returns undefined. */
export function readJid(text: string | undefined): Jid | undefined {
  const parts = SHAPE.exec(text?.normalize('NFC') ?? '');
  if (!parts || /[\p{Cc}\p{Cs}\uFFFE\uFFFF]/u.test(parts[0])) return undefined;
  const [, user = '', dotted = '', resource = ''] = parts;
  const local = user.toLowerCase().normalize('NFC');
  const domain = dotted.toLowerCase().normalize('NFC').replace(/\.$/, '');
  const address = attempt(() => parseHostPort(/^[!-~]+$/.test(domain) ? domain : domainToASCII(domain), 0));
  if (address instanceof DnsproofError || address.host.endsWith('.')) return undefined;
  if ([local, domain, resource].some((part) => Buffer.byteLength(part) > MAX_PART_BYTES)) return undefined;
  return { local, domain, resource, host: address.host };
}

/** Reads an address as people give it: plain, or as an `xmpp:` URI (RFC 5122). */
export function parseJid(text: string): Jid {
  if (typeof text !== 'string') throw usageError('bad-argument', 'a JID must be a string');
  const jid = readJid(fromUri(text.trim()));
  if (jid) return jid;
  // What follows a colon in the local part is most likely a password.
  const shown = text.replace(/^((?:xmpp:)?(?!xmpp:)[^:]*:).*@/is, '$1…@');
  throw usageError('bad-jid', `${quote(shown)} is not a JID; write user@domain or user@domain/resource`);
}

function fromUri(text: string): string | undefined {
  if (!/^xmpp:/i.test(text)) return text;
  try {
    return decodeURIComponent(text.slice('xmpp:'.length));
  } catch {
    return undefined;
  }
}

export function formatJid({ local, domain, resource }: Jid): string {
  return `${local && `${local}@`}${domain}${resource && `/${resource}`}`;
}

export function bareJid(jid: Jid): Jid {
  return { ...jid, resource: '' };
}

export function domainJid(jid: Jid): Jid {
  return { ...jid, local: '', resource: '' };
}

export function sameJid(a: Jid, b: Jid): boolean {
  return a.host === b.host && a.local === b.local && a.resource === b.resource;
}

/** Whether `jid` is `pattern`, or lies within it: a domain covers its accounts, and an account its resources. */
export function coversJid(pattern: Jid, jid: Jid): boolean {
  return [jid, bareJid(jid), domainJid(jid)].some((wider) => sameJid(pattern, wider));
}
