/** The nodes that a seed serves, arranged so that a query's cost does not grow with their number. */
import { randomInt } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { attempt, DnsproofError, inputError, usageError } from '../../../base/errors.js';
import { TYPE } from '../../../dns/types.js';
import { DEFAULT_PORT } from '../../lightning/node-id.js';
import { type Conditions, FAMILIES, IPV4, IPV6 } from '../conditions.js';
import { parseNodeId } from '../node-id.js';
import type { SeedNode } from './node-list.js';
import { stalenessIn } from './node-list.js';
import { publicAddress } from './public-address.js';
import { encodeAddress, encodeRecord, RecordStore, type Selection } from './records.js';
import type { Zone } from './zone.js';

interface Address {
  readonly family: number;
  readonly host: string;
  readonly port: number;
}

/** Places of records by the kind of question: A, AAAA, then SRV for IPv4, for IPv6 and for both. */
type ByKind = number[][];

const ADDRESS_TYPES = [IPV4, IPV6, IPV4 | IPV6];

/** For how many milliseconds loading may keep queries waiting. */
const SLICE = 2;

export class Directory {
  readonly #store = new RecordStore();
  /** By `ln1…` label. */
  readonly #nodes = new Map<string, ByKind>();
  /** What samples are drawn from. A node is in each at most once, whatever it announces. */
  readonly #pools: ByKind = [...FAMILIES, ...ADDRESS_TYPES].map(() => []);
  /** By id as listed. Checking a curve point is much of a load's work, so the next load starts from these. */
  readonly #labels = new Map<string, string>();

  /** How many entries have a public address but were announced too long ago. */
  staleCount = 0;

  private constructor() {}

  static async load(nodes: readonly SeedNode[], zone: Zone, maxAge: number, previous?: Directory): Promise<Directory> {
    if (!Array.isArray(nodes)) throw usageError('bad-argument', 'the nodes must be an array, as parseNodeList gives');
    const directory = new Directory();
    const checked = previous ? previous.#labels : undefined;
    const usable = new Map<string, Address[]>();
    const isStale = stalenessIn(nodes, maxAge);
    await inSlices(nodes.entries(), ([index, node]) => {
      const addresses = publicAddresses(node);
      if (addresses.length === 0) return;
      if (isStale(node)) return void directory.staleCount++;
      const label = checked?.get(node.id) ?? attempt(() => parseNodeId(node.id).label);
      if (label instanceof DnsproofError) throw inputError(label.code, `node ${index + 1}: ${label.message}`);
      directory.#labels.set(node.id, label);
      // Lists from several sources may name a node twice.
      const listed = usable.get(label);
      if (listed) for (const address of addresses) listed.push(address);
      else usable.set(label, addresses);
    });
    const sampledHosts = new Set<string>();
    await inSlices(usable, ([label, addresses]) => directory.#add(label, addresses, zone, sampledHosts));
    directory.#store.seal();
    return directory;
  }

  get size(): number {
    return this.#nodes.size;
  }

  /** The answer to a query. A sample has at most `most` records. */
  select(type: number, conditions: Conditions, most: number): Selection | undefined {
    const { count, node } = conditions;
    const kind = kindOf(type, conditions);
    if (kind === undefined) return undefined;
    // A node query gives all addresses whatever their port, or SRV targets on other ports would lead nowhere.
    const places = node ? this.#nodes.get(node)?.[kind] : sample(this.#pools[kind]!, Math.min(count, most));
    return places && { store: this.#store, places };
  }

  #add(label: string, addresses: readonly Address[], { targetSuffix, ttl }: Zone, sampledHosts: Set<string>): void {
    const records = new Map(addresses.map(({ host }) => [host, encodeAddress(host, ttl)]));
    const target = `${label}.${targetSuffix}`;
    const services = new Map(
      distinct(addresses, 'port').map((port) => [
        port,
        encodeRecord({ type: 'SRV', ttl, data: { priority: 10, weight: 10, port, target } }),
      ]),
    );
    const ipv4 = addresses.filter(({ family }) => family === IPV4);
    const ipv6 = addresses.filter(({ family }) => family === IPV6);
    const inFamilies = (bits: number): Address[] => (bits === IPV4 ? ipv4 : bits === IPV6 ? ipv6 : ipv4.concat(ipv6));
    const own: ByKind = [];

    for (const family of FAMILIES) {
      const matching = inFamilies(family);
      const hosts = distinct(matching, 'host');
      const places = hosts.map((host) => this.#store.add(records.get(host)!));
      // A set of records holds no address twice (RFC 2181 section 5), and many nodes on one gain it no weight.
      const sampled = matching.find(({ host, port }) => port === DEFAULT_PORT && !sampledHosts.has(host));
      if (sampled) {
        sampledHosts.add(sampled.host);
        this.#pools[own.length]!.push(places[hosts.indexOf(sampled.host)]!);
      }
      own.push(places);
    }

    for (const addressTypes of ADDRESS_TYPES) {
      const matching = inFamilies(addressTypes);
      // A family's addresses go, as a whole set, with the port of the first of them.
      const ledBy = (port: number): number => (ipv4[0]?.port === port ? IPV4 : 0) | (ipv6[0]?.port === port ? IPV6 : 0);
      const places = distinct(matching, 'port').map((port) => {
        const bits = ledBy(port) & addressTypes;
        const additionals = bits ? distinct(inFamilies(bits), 'host').map((host) => records.get(host)!) : [];
        return this.#store.add(services.get(port)!, additionals);
      });
      // A sample has the first port, which is IPv4's where there is a choice, as clients expect.
      if (places.length > 0) this.#pools[own.length]!.push(places[0]!);
      own.push(places);
    }
    this.#nodes.set(label, own);
  }
}

/** The index into `ByKind`, if the question is one that nodes answer. */
function kindOf(type: number, { addressTypes, isAlias }: Conditions): number | undefined {
  if (type !== TYPE.SRV) return isAlias ? undefined : type === TYPE.A ? 0 : type === TYPE.AAAA ? 1 : undefined;
  const index = ADDRESS_TYPES.indexOf(addressTypes & (IPV4 | IPV6));
  return index < 0 ? undefined : FAMILIES.length + index;
}

function publicAddresses(node: SeedNode): Address[] {
  if (!Array.isArray(node?.addresses) || !node.addresses.every((address) => typeof address?.host === 'string')) {
    throw usageError('bad-argument', 'each node must have an id, and addresses that each have a host and a port');
  }
  return node.addresses.flatMap(({ host: announced, port }) => {
    const host = Number.isInteger(port) && port > 0 && port <= 0xffff && publicAddress(announced);
    return host ? { family: host.includes(':') ? IPV6 : IPV4, host, port } : [];
  });
}

function distinct<Field extends keyof Address>(addresses: readonly Address[], field: Field): Address[Field][] {
  return [...new Set(addresses.map((address) => address[field]))];
}

/** The first steps of a Fisher-Yates shuffle, which are unbiased whatever order earlier ones left the pool in. */
function sample(pool: number[], count: number): number[] {
  const size = Math.min(count, pool.length);
  for (let i = 0; i < size; i++) {
    const chosen = randomInt(i, pool.length);
    const place = pool[chosen]!;
    pool[chosen] = pool[i]!;
    pool[i] = place;
  }
  return pool.slice(0, size);
}

/** Visits each item, and lets queries be answered in between. */
async function inSlices<T>(items: Iterable<T>, visit: (item: T) => void): Promise<void> {
  let started = performance.now();
  for (const item of items) {
    visit(item);
    if (performance.now() - started < SLICE) continue;
    await setImmediate();
    started = performance.now();
  }
}
