/** The servers that a walk starts from, and the addresses that they allow it to send to. */
import { type DnsproofError, inputError, usageError } from '../../base/errors.js';
import { parseIpv4, parseIpv6 } from '../../dns/address.js';
import { Name } from '../../dns/name.js';
import { parseZone } from '../../dns/text/zone.js';
import { type NameServer, serversIn } from './delegation.js';
import { ROOT_SERVERS } from './iana.js';

/** The servers that a walk starts from. `parseRootHints` makes them. */
export type RootHints = readonly NameServer[];

/**
 * Reads root hints in the form of IANA's named.root: the root's NS records, and their A and AAAA records.
 * It also reads a root zone, and the output of `dig . NS`.
 *
 * @example
 * const hints = parseRootHints('. NS ns.lab.\nns.lab. A 127.0.0.2');
 */
export function parseRootHints(input: Uint8Array | string): RootHints {
  const bad = (cause: string): DnsproofError => inputError('bad-root-hints', `the root hints ${cause}`);
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'root hints must be text or bytes');
  }
  const servers = serversIn([...parseZone(input, { origin: Name.ROOT, ttl: 0 })], Name.ROOT);
  const addresses = servers.flatMap((server) => server.addresses);
  if (servers.length === 0) throw bad('name no server; they need a line such as ". NS a.root-servers.net."');
  if (addresses.length === 0) throw bad(`give no address for ${servers[0]!.name} or any other server`);
  const reserved = addresses.find((address) => !scopeOf(address));
  if (reserved) throw bad(`give ${reserved}, a reserved address that no name server can have`);
  const isLoopback = (address: string): boolean => scopeOf(address) === 'loopback';
  if (addresses.some(isLoopback) && !addresses.every(isLoopback)) {
    throw bad('mix loopback addresses with others; a walk stays on loopback, or never goes there');
  }
  return servers.filter((server) => server.addresses.length > 0);
}

/** Checks the caller's hints, or gives the built-in ones, which start at a random server to share the load. */
export function hintsOr(hints: RootHints | undefined): RootHints {
  if (hints === undefined) {
    const servers = ROOT_SERVERS.map(([name, ...addresses]) => ({ name: Name.fromText(name), addresses }));
    const start = Math.floor(Math.random() * servers.length);
    return [...servers.slice(start), ...servers.slice(0, start)];
  }
  if (Array.isArray(hints) && hints.length > 0 && hints.every((server) => server?.name instanceof Name)) return hints;
  throw usageError('bad-argument', '`hints` must be what parseRootHints returns');
}

export type Scope = 'loopback' | 'private' | 'public';

/**
 * The scopes of address to which queries may go. A zone chooses its servers' addresses, and must not be able to direct
 * our queries at our own network.
 */
export type Reach = ReadonlySet<Scope>;

/**
 * The special-purpose blocks of RFC 6890. The first block that holds an address gives its scope. Link-local, multicast,
 * reserved and IPv4-mapped addresses have none, since no name server has such an address.
 */
const BLOCKS: readonly (readonly [block: string, scope: Scope | undefined])[] = [
  ['0.0.0.0/8', undefined],
  ['10.0.0.0/8', 'private'],
  ['100.64.0.0/10', 'private'],
  ['127.0.0.0/8', 'loopback'],
  ['169.254.0.0/16', undefined],
  ['172.16.0.0/12', 'private'],
  ['192.0.0.0/24', undefined],
  ['192.168.0.0/16', 'private'],
  ['198.18.0.0/15', 'private'],
  ['224.0.0.0/3', undefined],
  ['0.0.0.0/0', 'public'],
  ['::1/128', 'loopback'],
  ['fc00::/7', 'private'],
  ['fec0::/10', 'private'],
  ['2001::/32', undefined],
  ['2000::/3', 'public'],
];

/** NAT64 (RFC 6052) and 6to4 (RFC 3056) lead to the IPv4 address that stands at this byte. */
const TUNNELS = [
  ['64:ff9b::/96', 12],
  ['2002::/16', 2],
] as const;

const parseAddress = (text: string): Uint8Array | undefined => parseIpv4(text) ?? parseIpv6(text);

function isIn(address: Uint8Array, block: string): boolean {
  const [start, bits] = block.split('/');
  const prefix = parseAddress(start!)!;
  const shift = (at: number): number => Math.min(8, Math.max(0, 8 * (at + 1) - Number(bits)));
  return prefix.length === address.length && prefix.every((byte, at) => (byte ^ address[at]!) >> shift(at) === 0);
}

function scopeOfBytes(address: Uint8Array): Scope | undefined {
  const [, at] = TUNNELS.find(([block]) => isIn(address, block)) ?? [];
  if (at !== undefined) return scopeOfBytes(address.subarray(at, at + 4)) === 'public' ? 'public' : undefined;
  return BLOCKS.find(([block]) => isIn(address, block))?.[1];
}

/** The scope is undefined for an address that is never sent to, and for text that is no address. */
export function scopeOf(text: string): Scope | undefined {
  const address = parseAddress(text);
  return address && scopeOfBytes(address);
}

/** Where a walk from these addresses may go. A private root may delegate to public servers, but never the reverse. */
export function reachFrom(roots: readonly string[]): Reach {
  const scopes = roots.map(scopeOf);
  if (scopes.includes('loopback')) return new Set(['loopback']);
  return new Set(scopes.includes('private') ? ['private', 'public'] : ['public']);
}

/** Says why an address may not be sent to, if it may not, in words that follow the server's name in a sentence. */
export function whyOutOfReach(address: string, reach: Reach): string | undefined {
  const scope = scopeOf(address);
  return scope && reach.has(scope) ? undefined : `is a ${scope ?? 'reserved'} address, so it was not asked`;
}
