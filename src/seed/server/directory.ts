/** The nodes that a seed serves, arranged so that a query's cost does not grow with their number. */
import { randomInt } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';
import { attempt, DnsproofError, inputError, usageError } from '../../base/errors.js';
import { TYPE } from '../../dns/types.js';
import { BITCOIN_REALM, type Conditions, DEFAULT_PORT, FAMILIES, IPV4, IPV6 } from '../conditions.js';
import { parseNodeId } from '../node-id.js';
import type { SeedNode } from './node-list.js';
import { publicAddress } from './public-address.js';
import { type Encoded, type Entry, encodeAddress, encodeRecord } from './records.js';
import type { Zone } from './zone.js';

interface Address {
  readonly family: number;
  readonly host: string;
  readonly port: number;
}

/** An address with its A or AAAA record, and the SRV record for its port. Equal records are the same object. */
interface Endpoint extends Address {
  readonly record: Encoded;
  readonly service: Encoded;
}

/** For how many milliseconds loading may keep queries waiting. */
const SLICE = 2;

export class Directory {
  /** By `ln1…` label. */
  readonly #nodes = new Map<string, readonly Endpoint[]>();
  /** What samples are drawn from, by address types. A node is in each at most once, whatever it announces. */
  readonly #addresses: Record<number, Entry[]> = { [IPV4]: [], [IPV6]: [] };
  readonly #services: Record<number, Entry[]> = { 0: [], [IPV4]: [], [IPV6]: [], [IPV4 | IPV6]: [] };
  /** By id as listed. Checking a curve point is most of a load's work, so the next load starts from these. */
  readonly #labels = new Map<string, string>();

  private constructor() {}

  static async load(nodes: readonly SeedNode[], zone: Zone, previous?: Directory): Promise<Directory> {
    if (!Array.isArray(nodes)) throw usageError('bad-argument', 'the nodes must be an array, as parseNodeList gives');
    const directory = new Directory();
    const checked = previous ? previous.#labels : undefined;
    const usable = new Map<string, Address[]>();
    await inSlices(nodes.entries(), ([index, node]) => {
      const addresses = publicAddresses(node);
      if (addresses.length === 0) return;
      const label = checked?.get(node.id) ?? attempt(() => parseNodeId(node.id).label);
      if (label instanceof DnsproofError) throw inputError(label.code, `node ${index + 1}: ${label.message}`);
      directory.#labels.set(node.id, label);
      // Lists from several sources may name a node twice.
      usable.set(label, [...(usable.get(label) ?? []), ...addresses]);
    });
    const sampledHosts = new Set<string>();
    await inSlices(usable, ([label, addresses]) => {
      directory.#add(label, encodeEndpoints(label, addresses, zone), sampledHosts);
    });
    return directory;
  }

  get size(): number {
    return this.#nodes.size;
  }

  /** The answer to a query. A sample has at most `most` entries. */
  select(type: number, { realm, addressTypes, count, node, isAlias }: Conditions, most: number): readonly Entry[] {
    const family = type === TYPE.A ? IPV4 : type === TYPE.AAAA ? IPV6 : 0;
    if (realm !== BITCOIN_REALM || (type !== TYPE.SRV && (!family || isAlias))) return [];
    const families = family || addressTypes & (IPV4 | IPV6);
    if (node === undefined)
      return sample((family ? this.#addresses : this.#services)[families]!, Math.min(count, most));

    // A node query gives all addresses whatever their port, or SRV targets on other ports would lead nowhere.
    const endpoints = this.#nodes.get(node)?.filter((endpoint) => endpoint.family & families) ?? [];
    const addresses = distinct(endpoints, 'record');
    if (family) return addresses.map((record) => ({ record }));
    return distinct(endpoints, 'service').map((record, i) => ({ record, additionals: i === 0 ? addresses : [] }));
  }

  #add(label: string, endpoints: readonly Endpoint[], sampledHosts: Set<string>): void {
    this.#nodes.set(label, endpoints);
    for (const family of FAMILIES) {
      // A set of records holds no address twice (RFC 2181 section 5), and many nodes on one gain it no weight.
      const first = endpoints.find(
        (endpoint) => endpoint.family === family && endpoint.port === DEFAULT_PORT && !sampledHosts.has(endpoint.host),
      );
      if (!first) continue;
      sampledHosts.add(first.host);
      this.#addresses[family]!.push({ record: first.record });
    }
    for (const families of [IPV4, IPV6, IPV4 | IPV6]) {
      const matching = endpoints.filter(({ family }) => family & families);
      const [first] = matching;
      if (!first) continue;
      // Additional records come as whole sets, and only for a family that listens on the port given.
      const onPort = matching.reduce((bits, { family, port }) => (port === first.port ? bits | family : bits), 0);
      const located = matching.filter(({ family }) => family & onPort);
      this.#services[families]!.push({ record: first.service, additionals: distinct(located, 'record') });
    }
  }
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

/** IPv4 comes first, as it does for clients. */
function encodeEndpoints(label: string, addresses: readonly Address[], { rootText, ttl }: Zone): Endpoint[] {
  const target = `${label}.${rootText}`;
  const records = new Map<string | number, Encoded>();
  return addresses
    .toSorted((a, b) => a.family - b.family)
    .map(({ family, host, port }) => {
      const record = records.get(host) ?? encodeAddress(host, ttl);
      const service =
        records.get(port) ?? encodeRecord({ type: 'SRV', ttl, data: { priority: 10, weight: 10, port, target } });
      records.set(host, record).set(port, service);
      return { family, host, port, record, service };
    });
}

function distinct(endpoints: readonly Endpoint[], kind: 'record' | 'service'): Encoded[] {
  return [...new Set(endpoints.map((endpoint) => endpoint[kind]))];
}

/** The first steps of a Fisher-Yates shuffle, which are unbiased whatever order earlier ones left the pool in. */
function sample(pool: Entry[], count: number): Entry[] {
  const size = Math.min(count, pool.length);
  for (let i = 0; i < size; i++) {
    const chosen = randomInt(i, pool.length);
    const entry = pool[chosen]!;
    pool[chosen] = pool[i]!;
    pool[i] = entry;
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
