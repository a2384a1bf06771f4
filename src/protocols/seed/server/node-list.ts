/** Reads the node lists that Core Lightning and LND print. */
import { type HostPort, parseHostPort } from '../../../base/address.js';
import { attempt, DnsproofError, inputError, messageOf, usageError } from '../../../base/errors.js';
import { decodeText, detectEncoding, printable, quote } from '../../../base/text.js';
import { DEFAULT_PORT } from '../../lightning/node-id.js';

/** A node that a seed may give out. */
export interface SeedNode {
  /** In hex or as `ln1…`. */
  readonly id: string;
  /** In order of preference. Any that is not a public IP address is left out of replies. */
  readonly addresses: readonly { readonly host: string; readonly port: number }[];
  /** The time of its last announcement, in Unix seconds. A node with none is never left out for its age. */
  readonly announcedAt?: number | undefined;
}

const SOURCES = 'the JSON of "lightning-cli listnodes" or "lncli describegraph"';

const DAY = 86_400;
/** Twice the two weeks after which BOLT 7 lets a silent channel be pruned. */
const DEFAULT_MAX_AGE = 28 * DAY;

/**
 * Reads the JSON of `lightning-cli listnodes` or `lncli describegraph`, or its `nodes` array alone.
 *
 * @example
 * const nodes = parseNodeList(await readFile('nodes.json'));
 */
export function parseNodeList(input: string | Uint8Array): SeedNode[] {
  const json = parseJson(input);
  const nodes = Array.isArray(json) ? json : fieldsOf(fieldsOf(json).result ?? json).nodes;
  if (!Array.isArray(nodes)) throw badList(`it has no "nodes" array; give ${SOURCES}`);
  return nodes.map((node, index) => {
    const bad = (cause: string): DnsproofError => badList(`node ${index + 1} ${cause}`);
    const fields = fieldsOf(node);
    const id = fields.nodeid ?? fields.pub_key;
    // A node that has channels but has not announced itself has no addresses.
    const addresses = fields.addresses ?? [];
    if (typeof id !== 'string') throw bad('has neither a "nodeid" nor a "pub_key"');
    if (!Array.isArray(addresses)) throw bad('has "addresses" that are not an array');
    const listed = { id, addresses: addresses.flatMap((address) => readAddress(address, bad)) };
    const announcedAt = readTime(fields.last_timestamp ?? fields.last_update);
    return announcedAt === undefined ? listed : { ...listed, announcedAt };
  });
}

/** Explorers' dumps have milliseconds or dates. A node needs no time, so one that cannot be read does not cost the list. */
function readTime(value: unknown): number | undefined {
  const text = typeof value === 'number' || typeof value === 'string' ? String(value).trim() : '';
  const number = /^\d+(?:\.\d+)?$/.test(text) ? Number(text) : Number.NaN;
  // BOLT 7 gives it 32 bits, so more means milliseconds.
  const seconds = /^\d{4}-\d\d-\d\d/.test(text) ? Date.parse(text) / 1000 : number / (number < 2 ** 32 ? 1 : 1000);
  return Number.isFinite(seconds) ? Math.floor(seconds) : undefined;
}

function parseJson(input: string | Uint8Array): unknown {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a node list must be a string or bytes');
  }
  // Aliases are bytes that strangers chose. One that is not UTF-8 must not cost the whole list.
  const text = decodeText(typeof input === 'string' ? input : new TextDecoder(detectEncoding(input)).decode(input));
  if (!/\S/.test(text)) throw badList(`it is empty; give ${SOURCES}`);
  try {
    // lightning-cli prints notifications before its result, on lines that start with "#".
    return JSON.parse(text.replace(/^(?:#.*\n)+/, (lines) => lines.replace(/./g, ' ')));
  } catch (error) {
    throw inputError('bad-json', `the node list is not JSON, or is cut short: ${printable(messageOf(error))}`);
  }
}

/** Only a wrong shape is an error. What an address says comes from gossip, so a useless one is just passed over. */
function readAddress(entry: unknown, bad: (cause: string) => DnsproofError): HostPort[] {
  const { addr, type, address, port = DEFAULT_PORT } = fieldsOf(entry);
  if (typeof addr === 'string') {
    const parsed = attempt(() => parseHostPort(addr, DEFAULT_PORT));
    return parsed instanceof DnsproofError ? [] : [parsed];
  }
  if (typeof type !== 'string') throw bad('has an address with neither a "type" nor an "addr"');
  if (!/^\s*ipv[46]\s*$/i.test(type)) return [];
  if (typeof address !== 'string') throw bad(`has an entry of type ${quote(type)} with no "address"`);
  if (!isWhole(port)) throw bad(`has a "port" for ${quote(address)} that is not a whole number`);
  return [{ host: address.trim(), port: Number(port) }];
}

function isWhole(value: unknown): boolean {
  return (typeof value === 'number' || typeof value === 'string') && /^\s*\d+\s*$/.test(String(value));
}

function fieldsOf(value: unknown): Readonly<Record<string, unknown>> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

function badList(cause: string): DnsproofError {
  return inputError('bad-node-list', `this is not a node list: ${cause}`);
}

export function checkMaxAge(maxAge: number = DEFAULT_MAX_AGE): number {
  if (typeof maxAge === 'number' && maxAge >= 0) return maxAge || Infinity;
  throw usageError('bad-max-age', 'the greatest age must be a number of seconds, or 0 for no limit');
}

/**
 * BOLT 10 wants "known good nodes", and a recent announcement is the one sign of life that a list gives. Ages count
 * back from the list's newest announcement, so a list that has stopped changing never runs empty.
 */
export function stalenessIn(nodes: readonly SeedNode[], maxAge: number): (node: SeedNode) => boolean {
  // A node picks its own timestamp, and one from the future must not make all the others stale.
  const latestCredible = Date.now() / 1000 + DAY;
  let newest = 0;
  for (const node of nodes) {
    const time = node?.announcedAt ?? 0;
    if (time > newest && time <= latestCredible) newest = time;
  }
  return ({ announcedAt = newest }) => announcedAt < newest - maxAge;
}
