/** BIP 321 URIs. The URI is handed on whole, so one wrong part refuses all of it. */
import type { OpenCode } from '../../base/codes.js';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { listFirst, printable, quote } from '../../base/text.js';
import { type Amount, parseAmount } from './amount.js';
import {
  isLightning,
  keyFor,
  METHOD_READERS,
  nounOf,
  type PaymentMethod,
  readOnchain,
  type Setting,
} from './methods.js';
import { GENERAL_KEYS, type Parameter, percentDecode, single, splitUri } from './parameters.js';

/** Something to tell the payer. `code` is stable; `message` is for people. */
export interface PaymentProblem {
  readonly code: OpenCode;
  readonly message: string;
}

/** What a URI asks for. `label` and `message` are the recipient's: escape them before showing them. */
export interface PaymentRequest {
  /** In the URI's order. */
  readonly methods: readonly PaymentMethod[];
  readonly amount: Amount | null;
  readonly label: string | null;
  readonly message: string | null;
  /** The proof-of-payment callback, unless it would open a browser. */
  readonly pop: string | null;
  /** The keys whose values were not checked, in lower case. A wallet that knows one may act on it. */
  readonly unknownKeys: readonly string[];
  readonly warnings: readonly PaymentProblem[];
}

const MAX_KEYS_SHOWN = 10;
const MEANINGS: ReadonlyMap<string, string> = new Map([
  ['lnurl', 'an LNURL, whose recipient DNSSEC cannot prove'],
  ['ark', 'an Ark address'],
  ['pj', 'a payjoin endpoint'],
]);

const WEB = 'https?|file|javascript|mailto|ftp|data|blob|about|view-source|wss?|feeds?|webcals?';
/** Schemes that browsers and phones claim, and those such as `x-safari-https` that are a web scheme with a prefix. */
const BROWSER = new RegExp(
  `^(?:${WEB}|intent|android-app|(?:.*[+.-])?(?:https?|microsoft-edge|safari|(?:google)?chromes?|firefox|opera|brave|vivaldi|duckduckgo|ddgquicklink|samsunginternet|yandexbrowser)(?:[+.-].*)?)$`,
);
/** A web address after the scheme, whole or as Android's `scheme=https`. */
const WRAPPED = new RegExp(
  `(?:https?|ftp|file|wss?):[/\\\\]|[^a-z\\d](?:https?|javascript):|^(?:${WEB}):|scheme=https?`,
);

/** Parses a URI that starts with `SCHEME`, or throws the reason to refuse it. */
export function parseUri(uri: string, setting: Setting): PaymentRequest {
  const { body, parameters } = splitUri(uri);
  const isUnknown = (key: string): boolean => !METHOD_READERS.has(key) && !GENERAL_KEYS.includes(key);
  // Nothing here opens a callback, so a required one cannot be honoured.
  const unmet = parameters.find(({ key, required }) => required && (key === 'pop' || isUnknown(key)));
  if (unmet) {
    throw inputError('required-parameter', `the URI requires ${quote(`req-${unmet.key}`)}, which is not supported`);
  }

  const [amountText, label = null, message = null, pop] = GENERAL_KEYS.map((key) => single(parameters, key));
  // The grammar allows an amount of no digits, which asks for none.
  const amount = amountText ? parseAmount(amountText) : null;
  const unknownKeys = [...new Set(parameters.map(({ key }) => key).filter(isUnknown))];
  const { methods, warnings } = readMethods(body, parameters, setting);
  requireWayToPay(methods, warnings, unknownKeys);
  warnings.push(...methods.flatMap((method) => lightningWarnings(method, amount)));
  const isUnsafe = pop !== undefined && opensBrowser(pop);
  if (isUnsafe) warnings.push({ code: 'unsafe-pop', message: `the callback ${quote(pop)} must not be opened` });
  return { methods, amount, label, message, pop: isUnsafe ? null : (pop ?? null), unknownKeys, warnings };
}

/**
 * Names a URI's unknown keys for people, with what the better known ones are.
 *
 * @example
 * describeKeys(['pj', 'pjos']); // 'pj= (a payjoin endpoint), pjos='
 */
export function describeKeys(keys: readonly string[]): string {
  const described = keys.map(
    (key) => `${printable(key.slice(0, 40))}=${MEANINGS.has(key) ? ` (${MEANINGS.get(key)})` : ''}`,
  );
  return listFirst(described, MAX_KEYS_SHOWN);
}

function readMethods(
  body: string,
  parameters: readonly Parameter[],
  setting: Setting,
): { methods: PaymentMethod[]; warnings: PaymentProblem[] } {
  const methods = body ? [readOnchain(body, setting)] : [];
  const warnings: PaymentProblem[] = [];
  for (const { key, required, value } of parameters) {
    const read = METHOD_READERS.get(key);
    if (!read) continue;
    // Case folding turns the Kelvin sign into a k, so a checksum alone would not catch it.
    if (/%[89a-f]/i.test(value)) throw inputError('bad-uri', `${key}= holds a character that is not ASCII`);
    const text = percentDecode(value);
    const method = attempt(() => read(text, setting, key));
    if (method instanceof DnsproofError) {
      if (method.code !== 'unsupported-method' || required) throw method;
      warnings.push({ code: method.code, message: method.message });
      continue;
    }
    methods.push(method);
    const own = keyFor(text) ?? key;
    if (own === key) continue;
    const message = `the ${nounOf(method)} under ${key}= belongs under ${own}=, where wallets look for it`;
    warnings.push({ code: 'wrong-key', message });
  }
  return { methods, warnings };
}

function requireWayToPay(
  methods: readonly PaymentMethod[],
  [unsupported]: readonly PaymentProblem[],
  unknownKeys: readonly string[],
): void {
  if (methods.some((method) => !(isLightning(method) && method.expired))) return;
  const rest = unknownKeys.length > 0 ? `; it has ${describeKeys(unknownKeys)}, which cannot be checked` : '';
  const [expired] = methods.flatMap((method) => lightningWarnings(method, null));
  if (expired) throw inputError(expired.code, `no way to pay is left: ${expired.message}${rest}`);
  const cause = unsupported ? `: ${unsupported.message}` : '';
  throw inputError('no-payment-method', `the URI holds no known way to pay${cause}${rest}`);
}

function lightningWarnings(method: PaymentMethod, amount: Amount | null): PaymentProblem[] {
  if (!isLightning(method)) return [];
  const noun = nounOf(method);
  const warnings: PaymentProblem[] = [];
  if (method.expired) {
    warnings.push({
      code: method.type === 'bolt12' ? 'offer-expired' : 'invoice-expired',
      message: `the ${noun} expired at ${method.expiresAt}, and cannot be paid`,
    });
  }
  if (amount && method.amount && amount.btc !== method.amount.btc) {
    const message = `the URI asks for ${amount.btc} BTC, and its ${noun} for ${method.amount.btc} BTC`;
    warnings.push({ code: 'amount-mismatch', message });
  }
  return warnings;
}

/** BIP 321: a proof-of-payment callback must not open in a browser, where it would show the payer's address. */
function opensBrowser(pop: string): boolean {
  const [, scheme, rest = ''] = /^([a-z][a-z\d+.-]{0,63}):(.*)$/s.exec(pop.toLowerCase()) ?? [];
  return scheme === undefined || BROWSER.test(scheme) || WRAPPED.test(unescaped(rest));
}

/** The application that is opened may undo escapes any number of times, and browsers drop blanks and controls. */
function unescaped(text: string): string {
  return text
    .replace(/%(?:25)*([0-7][\da-f])/g, (_, code: string) => String.fromCharCode(Number.parseInt(code, 16)))
    .replace(/[^!-~]/g, '')
    .toLowerCase();
}
