/** Questions as people who know dig write them. */
import { attempt, DnsproofError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { reverseName } from '../../dns/address.js';
import { isHrn } from '../../dns/idna.js';
import { parseType } from '../../dns/types.js';
import type { DecodedProof } from '../../proof/encodings.js';
import { parseHrn } from '../../protocols/bip353/hrn.js';
import type { QuestionFlags } from './options.js';

const CLASS = /^(?:IN|CH|HS)$/i;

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

/**
 * Reads dig's list of names, types and the class IN. Types belong to the name before them. A name with none of its own
 * gets those that stand before the first name, and `defaultTypes`. `reverse` is the address of `-x`, which takes the place of all names.
 */
export function readQuestions(words: readonly string[], defaultTypes: readonly string[], reverse?: string): Asked[] {
  // Beside a name with a dot, a bare word is a type, so that a mistyped type is an error and not one more look-up.
  const isDotted = (word: string): boolean => !/^[\w-]+$/.test(word);
  const isKeyword = (word: string): boolean => isType(word) || CLASS.test(word);
  const bareName =
    reverse !== undefined || words.some(isDotted)
      ? -1
      : Math.max(
          0,
          words.findIndex((word) => !isKeyword(word)),
        );
  const shared = [...defaultTypes];
  const entries: { flags: QuestionFlags; types: string[] }[] =
    reverse === undefined ? [] : [{ flags: { reverse }, types: [] }];
  for (const [i, word] of words.entries()) {
    if (i === bareName || isDotted(word)) entries.push({ flags: { name: word, reverse }, types: [] });
    else if (!CLASS.test(word)) (entries.at(-1)?.types ?? shared).push(word);
    else if (word.toUpperCase() !== 'IN') throw usageError('bad-usage', `DNSSEC proves only the class IN, not ${word}`);
  }
  return entries.flatMap(({ flags, types }) => {
    const wanted = [types, shared].find(({ length }) => length > 0) ?? [undefined];
    return wanted.map((type) => readFlags({ ...flags, type }));
  });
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
