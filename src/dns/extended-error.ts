/** Extended DNS errors (RFC 8914), by which a resolver says why it answered as it did. */
import { toUtf8 } from '../base/bytes.js';
import { createDecoder, quote } from '../base/text.js';
import { Writer } from '../base/writer.js';
import type { Message } from './message.js';

const OPTION_CODE = 15;
/** The option's code and length, and the error's code. */
const HEAD_BYTES = 6;

/** Section 4 and RFC 9276 section 6: the codes that our own resolver sends. */
export const EXTENDED_ERROR = {
  OTHER: 0,
  UNSUPPORTED_DNSKEY_ALGORITHM: 1,
  DNSSEC_INDETERMINATE: 5,
  DNSSEC_BOGUS: 6,
  SIGNATURE_EXPIRED: 7,
  SIGNATURE_NOT_YET_VALID: 8,
  DNSKEY_MISSING: 9,
  RRSIGS_MISSING: 10,
  NSEC_MISSING: 12,
  PROHIBITED: 18,
  NOT_SUPPORTED: 21,
  NO_REACHABLE_AUTHORITY: 22,
  NETWORK_ERROR: 23,
  UNSUPPORTED_NSEC3_ITERATIONS: 27,
} as const;

/** Section 4: the codes that mean a policy of the resolver's. */
const FILTERS: ReadonlyMap<number, string> = new Map([
  [4, 'Forged Answer'],
  [15, 'Blocked'],
  [16, 'Censored'],
  [17, 'Filtered'],
  [18, 'Prohibited'],
]);

/** Those that a query with CD set can otherwise meet. */
const FAILURES: ReadonlyMap<number, string> = new Map([
  [13, 'Cached Error'],
  [14, 'Not Ready'],
  [20, 'Not Authoritative'],
  [21, 'Not Supported'],
  [22, 'No Reachable Authority'],
  [23, 'Network Error'],
]);

export interface ExtendedError {
  readonly code: number;
  readonly text: string;
}

/** Section 2. An option that is cut short ends the list. */
export function extendedErrors({ edns }: Pick<Message, 'edns'>): ExtendedError[] {
  const errors: ExtendedError[] = [];
  for (let rest = edns?.options ?? new Uint8Array(); rest.length >= 4; ) {
    const end = 4 + ((rest[2]! << 8) | rest[3]!);
    if (end > rest.length) break;
    if (((rest[0]! << 8) | rest[1]!) === OPTION_CODE && end >= 6) {
      const text = createDecoder('utf-8').decode(rest.subarray(6, end)).replace(/\0$/, '');
      errors.push({ code: (rest[4]! << 8) | rest[5]!, text });
    }
    rest = rest.subarray(end);
  }
  return errors;
}

/** The EDNS option, in at most `room` bytes. Its text is the first thing to go (section 3). */
export function encodeExtendedError({ code, text }: ExtendedError, room: number): Uint8Array | undefined {
  if (room < HEAD_BYTES) return undefined;
  const whole = toUtf8(text);
  const sent = HEAD_BYTES + whole.length <= room ? whole : new Uint8Array();
  return new Writer(HEAD_BYTES + sent.length)
    .u16(OPTION_CODE)
    .u16(2 + sent.length)
    .u16(code)
    .bytes(sent)
    .finish();
}

/** The error by which the resolver admits that its policy, and not the zone, made this reply. */
export function filterOf(message: Pick<Message, 'edns'>): ExtendedError | undefined {
  return extendedErrors(message).find(({ code }) => FILTERS.has(code));
}

export function isFiltered(message: Pick<Message, 'edns'>): boolean {
  return filterOf(message) !== undefined;
}

/** `Blocked: "ads"` */
export function formatExtendedError({ code, text }: ExtendedError): string {
  const name = FILTERS.get(code) ?? FAILURES.get(code) ?? `extended error ${code}`;
  return text ? `${name}: ${quote(text)}` : name;
}
