/** Finds the valid URI that a TXT set was meant to hold. The result serves messages alone: nobody is paid by it. */
import { attempt, DnsproofError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { describeMending, MAX_STRING_BYTES, unwrap } from '../../dns/publish.js';
import { keyFor, METHOD_READERS, type Setting } from './methods.js';
import { GENERAL_KEYS, SCHEME, splitOnce, toParameter } from './parameters.js';
import { type PaymentProblem, type PaymentRequest, parseUri } from './uri.js';

/** Each guess is a whole parse, with its keys and signatures, of text that a stranger wrote. */
const MAX_GUESSES = 6;
const MAX_GUESS_LENGTH = 2000;

interface Guess {
  readonly code: 'split-uri' | 'near-miss';
  readonly uri: string;
  readonly causes: readonly string[];
  /** Whether it is a mistake even where no way to pay is lost. */
  readonly isCertain?: boolean;
}

interface Mended {
  readonly text: string;
  readonly cause: string;
}

const KEYS = `(?:req-)?(?:${[...METHOD_READERS.keys(), ...GENERAL_KEYS].join('|')})=`;
const BARE_ADDRESS = /^[123mn][1-9A-HJ-NP-Za-km-z]{25,34}(?:\?|$)/;

/** In the order in which each lets the next see its own mistake. */
const STEPS: readonly ((text: string) => Mended | undefined)[] = [
  unwrap,
  mendScheme,
  mendEntities,
  mendFirstMark,
  mendSecondMark,
  mendBody,
  mendKeys,
];

/** `published` is the URI that the set gives unchanged, if any. A guess is reported only if it offers more than that. */
export function findNearMiss(
  texts: readonly string[],
  setting: Setting,
  published?: PaymentRequest,
): PaymentProblem | undefined {
  const guesses = [...mendings(texts), ...joinings(texts)].filter(({ uri }) => uri.length <= MAX_GUESS_LENGTH);
  for (const { code, uri, causes, isCertain } of guesses.slice(0, MAX_GUESSES)) {
    const meant = attempt(() => parseUri(uri, setting));
    if (meant instanceof DnsproofError) continue;
    if (!published || isCertain || countParts(meant) > countParts(published)) {
      return { code, message: describeMending(causes, uri) };
    }
  }
  // Where the set has no URI at all, the typo that hides one is reported even if the mended URI has a second fault.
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
    isCertain: head.length === MAX_STRING_BYTES,
  }));
}

/** `causes` is empty where no known mistake was made. The result may still be invalid. */
function mendUri(published: string): { uri: string; causes: string[] } {
  let uri = published;
  const causes: string[] = [];
  for (const step of STEPS) {
    const mended = step(uri);
    if (!mended || mended.text === uri) continue;
    uri = mended.text;
    causes.push(mended.cause);
  }
  return { uri, causes };
}

function mendScheme(text: string): Mended | undefined {
  const [start = ''] = /^(?:(?:bitcoin|lightning):)*(?:\/\/| +)?/i.exec(text) ?? [];
  const rest = text.slice(start.length);
  if (/^bitcoin:$/i.test(start) || (start === '' && !keyFor(rest) && !BARE_ADDRESS.test(rest))) return undefined;
  const cause = start ? `it starts with ${quote(start)}` : 'it lacks "bitcoin:"';
  return { text: `bitcoin:${rest}`, cause };
}

function mendEntities(text: string): Mended | undefined {
  const [found] = /&(?:amp;|#38;)+[\w-]*=?/i.exec(text) ?? [];
  if (!found) return undefined;
  return { text: text.replace(/&(?:amp;|#38;)+/gi, '&'), cause: `${quote(found)} has HTML’s escape for "&"` };
}

function mendFirstMark(text: string): Mended | undefined {
  if (!/^[^?]*=/.test(text)) return undefined;
  const mended = text.replace(new RegExp(`^(bitcoin:)(?:([a-z\\d]*)&)?(?=${KEYS})`, 'i'), '$1$2?');
  return { text: mended, cause: 'its parameters do not start with "?"' };
}

function mendSecondMark(text: string): Mended | undefined {
  const [start, query] = splitOnce(text, '?');
  if (!query.includes('?')) return undefined;
  const mended = `${start}?${query.replace(new RegExp(`\\?(?=${KEYS})`, 'gi'), '&')}`;
  return { text: mended, cause: 'a second "?" stands for "&"' };
}

/** The body is for on-chain addresses alone. */
function mendBody(text: string): Mended | undefined {
  const [body, query] = splitOnce(text.replace(SCHEME, ''), '?');
  const key = keyFor(body);
  if (!SCHEME.test(text) || !key || /^(?:bc|tb|bcrt)$/.test(key)) return undefined;
  return { text: `bitcoin:?${key}=${body}${query && `&${query}`}`, cause: `its body belongs under ?${key}=` };
}

function mendKeys(text: string): Mended | undefined {
  const [start, query] = splitOnce(text, '?');
  let cause: string | undefined;
  const parts = query.split('&').map((part) => {
    const { key, value, required } = toParameter(part);
    const method = part.includes('=') ? value : part;
    const own = keyFor(method);
    if (!own || own === key || GENERAL_KEYS.includes(key)) return part;
    cause ??= `a value for ${own}= stands under ${method === part ? 'no key' : quote(`${key}=`)}`;
    return `${required ? 'req-' : ''}${own}=${method}`;
  });
  return cause === undefined ? undefined : { text: `${start}?${parts.join('&')}`, cause };
}
