/** What a live check remembers between runs, and its form as a file. docs/rollovers.md describes that form. */
import { attempt, DnsproofError, inputError, messageOf, usageError } from '../../base/errors.js';
import { decodeText, printable, quote } from '../../base/text.js';
import { formatTime, parseTime, toSeconds } from '../../base/time.js';
import { Name } from '../../dns/name.js';
import { type KeyId, KIND_NAMES, type Kind, readRecords, type SeenSet } from './snapshot.js';

const FORMAT_VERSION = 1;
/** These fields are Unix seconds in memory, and ISO 8601 in the file. */
const TIME_FIELDS: ReadonlySet<string> = new Set(['lastRun', 'firstSeen', 'cachedUntil', 'goneSince', 'since']);

/** One version of a set, and when it was seen. */
export interface Version extends SeenSet {
  readonly firstSeen: number;
  /** The first run in which no source showed it any more. */
  readonly goneSince?: number | undefined;
}

/** A key's past, which tells a retired key from a new one. */
export interface KeyHistory {
  readonly firstSeen: number;
  readonly hasSigned: boolean;
  readonly hadDs: boolean;
}

export interface ServerHistory {
  readonly serial: number;
  /** A newer serial that another server had at the time `since`, and that this server has not reached. */
  readonly behind?: { readonly serial: number; readonly since: number } | undefined;
}

export interface ZoneHistory extends Record<Kind, readonly Version[]> {
  readonly lastRun: number;
  readonly serial?: number | undefined;
  readonly keys: Readonly<Record<KeyId, KeyHistory>>;
  /** The zone's name servers, by address. */
  readonly servers: Readonly<Record<string, ServerHistory>>;
}

/**
 * What earlier checks saw of each zone. `checkNames` brings it up to date. Its fields are not for programs to rely on:
 * store it with `formatCheckState`.
 */
export interface CheckState {
  /** The zones by their names, in lower case and with the final dot. */
  readonly zones: Map<string, ZoneHistory>;
}

/**
 * The state of a first run.
 *
 * @example
 * const state = createCheckState();
 * const report = await checkNames(['example.com'], { source, state });
 */
export function createCheckState(): CheckState {
  return { zones: new Map() };
}

/**
 * Writes the state as JSON, which every later release reads.
 *
 * @example
 * await writeFile('state.json.new', formatCheckState(state));
 * await rename('state.json.new', 'state.json');
 */
export function formatCheckState(state: CheckState): string {
  const zones = Object.fromEntries([...requireState(state).zones].sort(([a], [b]) => (a < b ? -1 : 1)));
  const withTimes = (key: string, value: unknown): unknown =>
    TIME_FIELDS.has(key) && typeof value === 'number' ? formatTime(value) : value;
  return `${JSON.stringify({ version: FORMAT_VERSION, zones }, withTimes, 2)}\n`;
}

export function requireState(state: CheckState): CheckState {
  if (state?.zones instanceof Map) return state;
  throw usageError('bad-argument', '`state` must be what createCheckState or parseCheckState returns');
}

/**
 * Reads what `formatCheckState` wrote. It throws `bad-state` where that is damaged, or is from a later release.
 *
 * @example
 * const state = parseCheckState(await readFile('state.json'));
 */
export function parseCheckState(input: Uint8Array | string): CheckState {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a state must be text or bytes');
  }
  const { version, zones } = object(readJson(input), 'the file');
  if (typeof version === 'number' && version > FORMAT_VERSION) {
    throw inputError('bad-state', `the state has version ${version}, which needs a later release of dnsproof`);
  }
  if (version !== FORMAT_VERSION) throw damaged(`version must be ${FORMAT_VERSION}`);
  const state = createCheckState();
  for (const [text, zone] of Object.entries(object(zones, 'zones'))) {
    const name = attempt(() => Name.fromText(text));
    if (name instanceof DnsproofError) throw damaged(`the zone ${quote(text)} is not a name`);
    state.zones.set(String(name.canonical()), readZone(zone, String(name)));
  }
  return state;
}

function damaged(why: string): DnsproofError {
  return inputError(
    'bad-state',
    `this is not a check's state, or it is damaged: ${why}. Restore it, or remove it to start afresh`,
  );
}

function readJson(input: Uint8Array | string): unknown {
  try {
    const text = decodeText(input);
    if (text.trim() === '') throw new Error('it is empty');
    return JSON.parse(text);
  } catch (error) {
    throw damaged(printable(messageOf(error)));
  }
}

/** Returns a value as its type, or throws an error that names its place in the file. */
type Read<T> = (value: unknown, path: string) => T;

function reader<T>(what: string, convert: (value: unknown) => T | undefined): Read<T> {
  return (value, path) => {
    const result = attempt(() => convert(value));
    if (result === undefined || result instanceof DnsproofError) throw damaged(`${path} must be ${what}`);
    return result;
  };
}

const object = reader('an object', (value) =>
  typeof value === 'object' && value && !Array.isArray(value) ? (value as Record<string, unknown>) : undefined,
);
const array = reader('a list', (value) => (Array.isArray(value) ? (value as unknown[]) : undefined));
const text = reader('text', (value) => (typeof value === 'string' ? value : undefined));
const flag = reader('true or false', (value) => (typeof value === 'boolean' ? value : undefined));
const time = reader('a time', (value) => (typeof value === 'string' ? toSeconds(parseTime(value)) : undefined));
const uint32 = reader('a whole number', (value) =>
  typeof value === 'number' && value === value >>> 0 ? value : undefined,
);
const keyId = reader('a key, as 13/12345', (value) =>
  typeof value === 'string' && /^\d+\/\d+$/.test(value) ? value : undefined,
);

const optional =
  <T>(read: Read<T>): Read<T | undefined> =>
  (value, path) =>
    value === undefined ? undefined : read(value, path);
const listOf =
  <T>(read: Read<T>): Read<T[]> =>
  (value, path) =>
    array(value, path).map((item, i) => read(item, `${path}[${i}]`));
const mapOf =
  <T>(read: Read<T>): Read<Record<string, T>> =>
  (value, path) =>
    Object.fromEntries(
      Object.entries(object(value, path)).map(([key, item]) => [key, read(item, `${path}[${quote(key)}]`)]),
    );

function fields<T>(readers: { [K in keyof T]-?: Read<T[K]> }): Read<T> {
  return (value, path) => {
    const given = object(value, path);
    const entries = Object.entries<Read<unknown>>(readers).map(([key, read]) => [
      key,
      read(given[key], `${path} ${key}`),
    ]);
    return Object.fromEntries(entries) as T;
  };
}

function versionsOf(kind: Kind): Read<Version[]> {
  const read = fields<Version>({
    records: listOf(text),
    signers: optional(listOf(keyId)),
    example: optional(text),
    ttl: uint32,
    cachedUntil: time,
    firstSeen: time,
    goneSince: optional(time),
  });
  return listOf((value, path) => {
    const version = read(value, path);
    const parsed = attempt(() => readRecords(kind, version, (rdata) => rdata));
    if (parsed instanceof DnsproofError) throw damaged(`${path} has a bad record: ${parsed.message}`);
    return version;
  });
}

const readZone = fields<ZoneHistory>({
  lastRun: time,
  serial: optional(uint32),
  ...(Object.fromEntries(KIND_NAMES.map((kind) => [kind, versionsOf(kind)])) as Record<Kind, Read<Version[]>>),
  keys: mapOf(fields<KeyHistory>({ firstSeen: time, hasSigned: flag, hadDs: flag })),
  servers: mapOf(fields<ServerHistory>({ serial: uint32, behind: optional(fields({ serial: uint32, since: time })) })),
});
