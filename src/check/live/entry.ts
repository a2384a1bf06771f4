/** A name and what is expected of it, as a config or a caller gives it. */

import { isHostName } from '../../base/address.js';
import { equalBytes, toLatin1, toUtf8 } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseDuration } from '../../base/time.js';
import { isHrn, parseName } from '../../dns/idna.js';
import { Name } from '../../dns/name.js';
import { canonicalRdata, joinStrings, readable } from '../../dns/record.js';
import { EntryReader } from '../../dns/text/entries.js';
import { parseRdata } from '../../dns/text/parse.js';
import { fieldsOf } from '../../dns/types.js';
import { parseProvableType } from '../../proof/request.js';
import { checkIgnorable } from '../codes.js';
import type { Place } from '../findings.js';

/** A name to check, and what is expected of it. `file` and `line` say where it was listed. */
export interface NameCheck extends Place {
  /** A domain name, or `user@domain` for BIP 353. */
  readonly name: string;
  /** The name must have records of this type. Without it, it must only exist, and its SOA is asked for. */
  readonly type?: string | number | undefined;
  /** All the records of `type`, as zone text in any order. A text record with no quotes is its strings joined. */
  readonly records?: readonly string[] | undefined;
  /** The name, or with `type` those records, must be proven absent. */
  readonly absent?: boolean | undefined;
  /** The exact URI of `user@domain`, or one offer or address that its URI must hold among any others. */
  readonly bip353?: string | undefined;
  /** All its CAIP-10 accounts, in any order. */
  readonly wallet?: readonly string[] | undefined;
  /** The `/ipfs/` or `/ipns/` path at which its DNSLink ends. */
  readonly dnslink?: string | undefined;
  /** Every mail host of the domain, or the host on this port, must be authenticated by its TLSA records. */
  readonly dane?: 'mx' | number | undefined;
  /** Every key of the host's SSH server, on port 22 or on this one, must match its SSHFP records. */
  readonly sshfp?: boolean | number | undefined;
  /** The name is meant to be unsigned, so a proof that DNSSEC does not cover it passes. A broken chain still fails. */
  readonly unsigned?: boolean | undefined;
  /** Replaces the check's `minValidity` for this name. It is in seconds, or a duration such as `"36h"`. */
  readonly minValidity?: number | string | undefined;
  /** Codes whose warnings and notices are dropped for this name, beside those that the whole check ignores. */
  readonly ignore?: readonly string[] | undefined;
}

/** The most names in one check. A check keeps every proof until it ends, so this bounds its memory. */
export const MAX_NAMES = 10_000;

export type KeyPath = readonly (string | number)[];
/** Throws an error about the value at a path. */
export type Complain = (path: KeyPath, message: string) => never;

const isText = (value: unknown): boolean => typeof value === 'string' && value.trim() !== '';
const isPort = (value: unknown): boolean => Number.isInteger(value) && Number(value) > 0 && Number(value) <= 0xffff;
const isTexts = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

/** For each key that an object may have: a description of its value for error messages, and a test of that value. */
export type Shape = Readonly<Record<string, readonly [string, (value: unknown) => boolean]>>;

export const TEXT = ['a string', isText] as const;
export const TEXTS = ['a list of strings', isTexts] as const;
export const SWITCH = ['true or false', (value: unknown) => typeof value === 'boolean'] as const;
export const DURATION = [
  'a duration such as "7d"',
  (value: unknown) => isText(value) || typeof value === 'number',
] as const;

const ENTRY: Shape = {
  name: TEXT,
  type: ['a record type', (value) => isText(value) || typeof value === 'number'],
  records: TEXTS,
  absent: SWITCH,
  bip353: TEXT,
  wallet: TEXTS,
  dnslink: TEXT,
  dane: ['"mx" or a port number', (value) => value === 'mx' || isPort(value)],
  sshfp: ['true, false or a port number', (value) => typeof value === 'boolean' || isPort(value)],
  unsigned: SWITCH,
  minValidity: DURATION,
  ignore: TEXTS,
};

/** A mistyped key would be an expectation that is never checked, so it is refused. */
export function checkShape(object: unknown, shape: Shape, complain: Complain): void {
  if (typeof object !== 'object' || object === null || Array.isArray(object)) complain([], 'it must be an object');
  for (const [key, value] of Object.entries(object)) {
    if (!Object.hasOwn(shape, key)) complain([key], `there is no such key; use ${Object.keys(shape).join(', ')}`);
    const [what, fits] = shape[key]!;
    if (value !== undefined && !fits(value)) complain([key], `it must be ${what}`);
  }
}

/** Runs a parser, and turns its complaint into one about the value at `path`. */
export function parseAt<T>(path: KeyPath, complain: Complain, parse: () => T): T {
  const value = attempt(parse);
  return value instanceof DnsproofError ? complain(path, value.message) : value;
}

/** Checks the settings that a config and each of its entries may have, and returns `minValidity` in seconds. */
export function readSettings(
  { minValidity, ignore = [] }: Pick<NameCheck, 'minValidity' | 'ignore'>,
  complain: Complain,
): number | undefined {
  for (const [i, code] of ignore.entries()) parseAt(['ignore', i], complain, () => checkIgnorable(code));
  return minValidity === undefined
    ? undefined
    : parseAt(['minValidity'], complain, () => parseDuration(`${minValidity}`));
}

export function checkEntry(entry: NameCheck, complain: Complain): void {
  checkShape(entry, ENTRY, complain);
  const { name, type, records, absent, bip353, wallet, dnslink } = entry;
  if (name === undefined) complain([], 'it needs a "name"');
  const forbid = (keys: readonly (keyof NameCheck)[], beside: string): void => {
    for (const key of keys) if (entry[key] !== undefined) complain([key], `it cannot go with ${beside}`);
  };
  if (isHrn(name)) forbid(['type', 'records', 'wallet', 'dnslink'], 'a name of the form user@domain');
  else if (bip353 !== undefined) complain(['bip353'], 'it needs a name of the form user@domain');
  else parseAt(['name'], complain, () => parseName(name));
  if (absent) forbid(type === undefined ? ['records', 'bip353', 'wallet', 'dnslink'] : ['records'], '"absent"');
  if (absent && type === undefined) forbid(['dane', 'sshfp'], '"absent"');
  const isServer = entry.dane !== undefined || entry.sshfp !== undefined;
  if (isServer && (isHrn(name) || !isHostName(String(parseName(name))))) {
    forbid(['dane', 'sshfp'], 'a name that is no host name');
  }
  if (entry.unsigned) {
    forbid(['absent', 'wallet', 'dnslink', 'dane', 'sshfp'], '"unsigned"');
    if (isHrn(name))
      complain(['unsigned'], 'BIP 353 requires DNSSEC, so a name of the form user@domain must be signed');
  }
  readSettings(entry, complain);

  const code = type === undefined ? undefined : parseAt(['type'], complain, () => parseProvableType(type));
  if (records && code === undefined) complain(['records'], 'it needs a "type" beside it');
  if (records?.length === 0) complain(['records'], 'it is empty; write "absent": true instead');
  for (const [i, text] of records?.entries() ?? []) parseAt(['records', i], complain, () => recordMatcher(code!, text));
  if (bip353 !== undefined && !/^(bitcoin:|[a-z\d]{26,}$)/i.test(bip353)) {
    complain(['bip353'], 'it must start with "bitcoin:", or be one offer or address');
  }
  if (dnslink !== undefined && !/^\/ip[fn]s\/./.test(dnslink))
    complain(['dnslink'], 'it must start with /ipfs/ or /ipns/');
  for (const [i, id] of wallet?.entries() ?? []) {
    if (!/^[^:\s]+(:[^:\s]+){2}$/.test(id)) complain(['wallet', i], `${quote(id)} is not namespace:reference:address`);
  }
}

/** Tells whether canonical RDATA is the record that `text` describes. */
export function recordMatcher(type: number, text: string): (rdata: Uint8Array) => boolean {
  const bytes = toLatin1(toUtf8(text));
  if (fieldsOf(type)?.[0] === 'strings' && !/^("|\\# )/.test(text)) {
    return (rdata) => readable([rdata], joinStrings)[0] === bytes;
  }
  const entries = new EntryReader(bytes);
  const tokens = entries.next()?.tokens ?? [];
  if (entries.next()) throw inputError('bad-record', 'it holds several lines; list each record by itself');
  const expected = canonicalRdata(type, parseRdata(type, tokens, Name.ROOT));
  return (rdata) => equalBytes(rdata, expected);
}
