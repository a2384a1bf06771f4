/** Questions as people who know dig write them. */
import { attempt, DnsproofError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { reverseName } from '../../dns/address.js';
import { isHrn } from '../../dns/idna.js';
import { parseType } from '../../dns/types.js';
import type { DecodedProof } from '../../proof/encodings.js';
import { parseHrn } from '../../protocols/bip353/hrn.js';
import type { QuestionFlags } from './options.js';

export interface Asked {
  readonly name: string | undefined;
  readonly type: string | undefined;
}

/**
 * Reads `NAME [TYPE]`, `TYPE NAME`, or `[TYPE]` beside `-x`. Where both words could be a type, as in `mx a`, the
 * first is the name.
 */
export function readWords([first, second]: readonly (string | undefined)[], reverse?: string): Asked {
  const isTypeFirst = isType(first) && (second === undefined ? reverse !== undefined : !isType(second));
  return readFlags(isTypeFirst ? { name: second, type: first, reverse } : { name: first, type: second, reverse });
}

/** `user@domain` means its BIP 353 name, and an address its reverse name. Each brings its own default type. */
export function readFlags({ name, type, reverse }: QuestionFlags): Asked {
  if (reverse !== undefined) {
    if (name !== undefined) throw usageError('bad-usage', 'give a name or -x ADDRESS, not both');
    return { name: readReverse(reverse), type: type ?? 'PTR' };
  }
  if (name === undefined) return { name, type };
  if (isHrn(name)) return { name: parseHrn(name).name, type: type ?? 'TXT' };
  return { name, type: type ?? (reverseName(name) && 'PTR') };
}

export function readReverse(address: string): string {
  const name = reverseName(address);
  if (name === undefined) throw usageError('bad-address', `-x takes an IPv4 or IPv6 address, not ${quote(address)}`);
  return name;
}

/** The user's question comes before the one that a proof names for itself. */
export function questionFor(decoded: DecodedProof, flags: QuestionFlags): Asked {
  const asked = readFlags(flags);
  return asked.name === undefined ? { name: decoded.name, type: asked.type ?? decoded.type } : asked;
}

function isType(word: string | undefined): boolean {
  return word !== undefined && !(attempt(() => parseType(word)) instanceof DnsproofError);
}
