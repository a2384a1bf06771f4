/** Finds the valid URI that a TXT set was meant to hold. */
import { attempt, DnsproofError } from '../../base/errors.js';
import { describeMending, LONGEST_STRING } from '../../dns/publish.js';
import { mendUri } from './mend.js';
import type { Setting } from './methods.js';
import { SCHEME } from './parameters.js';
import { type PaymentProblem, type PaymentRequest, parseUri } from './uri.js';

/** Each guess is a whole parse, with its keys and signatures, of text that a stranger wrote. */
const MAX_GUESSES = 6;
const LONGEST_GUESS = 2000;

interface Guess {
  readonly code: 'split-uri' | 'near-miss';
  readonly uri: string;
  readonly causes: readonly string[];
  /** Whether it is a mistake even where no way to pay is lost. */
  readonly isCertain?: boolean;
}

/** `published` is what the set gives as it is. A guess must then do better than that. */
export function findNearMiss(
  texts: readonly string[],
  setting: Setting,
  published?: PaymentRequest,
): PaymentProblem | undefined {
  const guesses = [...mendings(texts), ...joinings(texts)].filter(({ uri }) => uri.length <= LONGEST_GUESS);
  for (const { code, uri, causes, isCertain } of guesses.slice(0, MAX_GUESSES)) {
    const meant = attempt(() => parseUri(uri, setting));
    if (meant instanceof DnsproofError) continue;
    if (!published || isCertain || countParts(meant) > countParts(published)) {
      return { code, message: describeMending(causes, uri) };
    }
  }
  // With no URI at all, what hides one is worth telling, even if that one has a second fault.
  const [hidden] = texts.some((text) => SCHEME.test(text)) ? [] : guesses;
  return hidden && { code: hidden.code, message: hidden.causes.join(', and ') };
}

function countParts({ methods, amount, label, message }: PaymentRequest): number {
  return methods.length + [amount, label, message].filter((part) => part !== null).length;
}

/** Beside a URI, the other records are about something else. */
function mendings(texts: readonly string[]): Guess[] {
  const uris = texts.filter((text) => SCHEME.test(text));
  return (uris.length > 0 ? uris : texts)
    .map((text): Guess => ({ code: 'near-miss', ...mendUri(text) }))
    .filter(({ uri, causes }) => causes.length > 0 && SCHEME.test(uri));
}

/** BIP 353 joins the strings of one record, and never two records. DNS keeps no order among them. */
function joinings(texts: readonly string[]): Guess[] {
  const head = texts.find((text) => SCHEME.test(text));
  if (head === undefined) return [];
  const [a, b] = texts.filter((text) => text !== head && /^[!-~]+$/.test(text)).sort((x, y) => y.length - x.length);
  const tails = a === undefined ? [] : b === undefined ? [a] : [a + b, b + a, a, b];
  return tails.map((tail) => ({
    code: 'split-uri',
    uri: head + tail,
    causes: ['the URI is split over several records, and must be several strings of one'],
    isCertain: head.length === LONGEST_STRING,
  }));
}
