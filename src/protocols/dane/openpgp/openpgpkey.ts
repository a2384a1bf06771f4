/** From an email address to its proven OpenPGP keys (RFC 7929). */
import { createHash } from 'node:crypto';
import { concatBytes } from '../../../base/bytes.js';
import { attempt, DnsproofError, inputError, usageError } from '../../../base/errors.js';
import { listFirst, quote } from '../../../base/text.js';
import { parseName } from '../../../dns/idna.js';
import { Name } from '../../../dns/name.js';
import { TYPE } from '../../../dns/types.js';
import type { Verdict } from '../../../proof/verdict.js';
import { type Evidence, hostNameOf, type LookupOptions, Lookups, rdatasOf } from '../lookups.js';
import { type DaneProblem, type DaneStatus, outcome } from '../status.js';
import { type PublicKey, readPublicKeys, toArmor } from './packets.js';

export interface Mailbox {
  readonly localPart: string;
  readonly domain: Name;
}

/** Section 3: the local part loses its quoting and any comments or blanks around its dots, and Unicode is normalised. */
export function parseMailbox(email: string): Mailbox {
  if (typeof email !== 'string') throw usageError('bad-argument', 'an email address must be a string');
  const bare = email.trim().replace(/^[^<]*<([^<>]*)>$|^mailto:/i, '$1');
  const [, quoted, plain = '', domain] = /^(?:"((?:[^"\\]|\\.)+)"|([^"@<>]+))@([^@]+)$/u.exec(bare) ?? [];
  const words = plain
    .replace(/\([^()]*\)/g, ' ')
    .split('.')
    .map((word) => word.trim());
  const localPart = quoted?.replace(/\\(.)/gu, '$1') ?? words.join('.');
  if (!domain || !localPart || words.some((word) => /[\s()]/.test(word))) {
    throw inputError('bad-email', `${quote(email)} is not an email address; write user@domain`);
  }
  return { localPart: localPart.normalize('NFC'), domain: parseName(domain) };
}

/** GnuPG changes the case of ASCII letters only. */
export function inLowerCase({ localPart, domain }: Mailbox): Mailbox {
  return { localPart: localPart.replace(/[A-Z]/g, (letter) => letter.toLowerCase()), domain };
}

function formatMailbox({ localPart, domain }: Mailbox): string {
  return `${localPart}@${hostNameOf(domain)}`;
}

/** Section 3: the first 28 bytes of the local part's SHA-256 hash, under `_openpgpkey`. */
export function ownerOf({ localPart, domain }: Mailbox): Name {
  return Name.fromText(`${createHash('sha256').update(localPart).digest('hex').slice(0, 56)}._openpgpkey`, domain);
}

/** The part of a user ID that is meant as an address: what stands in angle brackets, or else all before any comment. */
function addressIn(userId: string): string {
  return /<([^<>]*)>/.exec(userId)?.[1] ?? userId.split(' (')[0]!;
}

/**
 * Whether a user ID's address has a wildcard other than a whole local part, or is a regular expression. Signs such as
 * `+` and `?` are ordinary in a local part, as brackets are around an IP address, so there they do not count.
 */
function isPattern(userId: string): boolean {
  if (!userId.includes('@')) return false;
  const [, localPart = '', domain = ''] = /^(".*"|[^\s@]*)(?:@(\S*))?$/.exec(addressIn(userId)) ?? [];
  const signs = localPart.startsWith('"') ? /\*/ : /[*[\]\\]|\.\+$|^\(.*\|/;
  if (localPart !== '*' && signs.test(localPart)) return true;
  return /[*?+|^$[\]{}\\]/.test(domain) && !/^\[(?:[\d.]+|IPv6:[\da-f:.]+)\]$/i.test(domain);
}

/**
 * Says why section 5.3 forbids the use of a key for an address, if it does. One user ID must have the address, or `*`
 * for every user of its domain, and none may have any other pattern.
 */
export function checkUserIds({ fingerprint, userIds }: PublicKey, mailbox: Mailbox): DaneProblem | undefined {
  const pattern = userIds.find(isPattern);
  if (pattern !== undefined) {
    const message = `the key ${fingerprint} has a pattern in its user ID ${quote(pattern)}, so clients must ignore it`;
    return { code: 'wildcard-user-id', message };
  }
  const wanted = ['*', inLowerCase(mailbox).localPart];
  const isListed = userIds.some((userId) => {
    const own = attempt(() => inLowerCase(parseMailbox(addressIn(userId))));
    return !(own instanceof DnsproofError) && own.domain.equals(mailbox.domain) && wanted.includes(own.localPart);
  });
  const quoted = userIds.map((userId) => quote(userId));
  const message = `the key ${fingerprint} is for ${listFirst(quoted, 3) || 'nobody'}, and not for ${quote(formatMailbox(mailbox))}`;
  return isListed ? undefined : { code: 'other-user-id', message };
}

export interface OpenpgpkeyResult extends Evidence {
  readonly status: Exclude<DaneStatus, 'unreachable'>;
  readonly reason?: DaneProblem | undefined;
  /** The address that the result is for. It is in lower case if that was the one that had the keys. */
  readonly email: string;
  /** The name that was looked up for it. */
  readonly name: string;
  /** Empty unless the status is `secure`. */
  readonly keys: readonly Omit<PublicKey, 'bytes'>[];
  /** All the keys in ASCII armor, for `gpg --import`. Null unless the status is `secure`. */
  readonly armored: string | null;
}

/**
 * Finds and proves an address's OpenPGP keys. Where the local part as written is proven to have none, it tries lower
 * case, with the warning `lower-case`. It rejects with a `network` error where the source fails.
 *
 * @example
 * const { status, armored } = await resolveOpenpgpkey('alice@example.com', { source });
 */
export async function resolveOpenpgpkey(email: string, options: LookupOptions): Promise<OpenpgpkeyResult> {
  const lookups = new Lookups(options);
  const written = parseMailbox(email);
  const first = await lookups.prove(ownerOf(written), TYPE.OPENPGPKEY);
  const lower = inLowerCase(written);
  const second = isAbsent(first) ? await lookups.prove(ownerOf(lower), TYPE.OPENPGPKEY) : first;
  const [mailbox, verdict] = second === first || isAbsent(second) ? [written, first] : [lower, second];

  const { keys, faults } = readRecords(verdict, mailbox);
  const warnings: DaneProblem[] = [];
  if (mailbox !== written && keys.length > 0) {
    const message = `${quote(formatMailbox(written))} has no key as written, so its lower case, ${quote(formatMailbox(lower))}, was used`;
    warnings.push({ code: 'lower-case', message });
  }
  const conclusion = isAbsent(verdict)
    ? outcome(verdict.status, 'no-openpgpkey', `${verdict.name} is proven to have no OPENPGPKEY record`)
    : keys.length === 0 && faults.length > 0
      ? { status: 'refused' as const, reason: faults.shift() }
      : { status: verdict.status, ...(verdict.reason && { reason: verdict.reason }) };
  return {
    ...conclusion,
    email: formatMailbox(mailbox),
    name: String(ownerOf(mailbox)),
    keys: keys.map(({ fingerprint, userIds }) => ({ fingerprint, userIds })),
    armored: keys.length > 0 ? toArmor(concatBytes(keys.map(({ bytes }) => bytes))) : null,
    ...(await lookups.evidence([...warnings, ...faults])),
  };
}

function isAbsent({ status }: Verdict): boolean {
  return status === 'nxdomain' || status === 'nodata';
}

/** `faults` say why each other record was left out. */
function readRecords(verdict: Verdict, mailbox: Mailbox): { keys: PublicKey[]; faults: DaneProblem[] } {
  const [keys, faults]: [PublicKey[], DaneProblem[]] = [[], []];
  for (const rdata of rdatasOf(verdict)) {
    const read = attempt(() => readPublicKeys(rdata));
    // Section 2: a record holds a single key.
    if (read instanceof DnsproofError || read.length > 1) {
      const why = read instanceof DnsproofError ? read.message : `it holds ${read.length} keys, and may hold only one`;
      faults.push({ code: 'unusable-record', message: `an OPENPGPKEY record is unusable: ${why}` });
      continue;
    }
    const fault = checkUserIds(read[0]!, mailbox);
    if (fault) faults.push(fault);
    else keys.push(read[0]!);
  }
  return { keys, faults };
}
