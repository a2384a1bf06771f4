/** BOLT 10 lets a seed ignore any condition, so each one that can be checked is applied again here. */

import { formatHostPort } from '../../../base/address.js';
import { attempt, DnsproofError } from '../../../base/errors.js';
import { recordsAt } from '../../../dns/aliases.js';
import type { Name } from '../../../dns/name.js';
import type { ResourceRecord } from '../../../dns/record.js';
import type { Resolver } from '../../../dns/resolver.js';
import { TYPE } from '../../../dns/types.js';
import { DEFAULT_PORT } from '../../lightning/node-id.js';
import { FAMILIES, IPV4, IPV6, writeConditions } from '../conditions.js';
import { parseNodeId } from '../node-id.js';
import { addressType, type Found, hostsIn, lookUp, readService, type Service } from './lookup.js';
import { mostResults, type Request } from './request.js';
import { isAstray } from './scope.js';

/** Where a seed says that a node listens. Nothing proves it; the Lightning handshake checks the node id. */
export interface SeedHint {
  /** `nodeid@host:port` from an SRV query, and the bare IP address from an A or AAAA query. */
  readonly address: string;
  /** In hex. A sample of A or AAAA records has none. */
  readonly nodeId?: string;
  readonly host: string;
  /** One node's A or AAAA records have none. */
  readonly port?: number;
}

/** How many nodes are looked up at once. */
const BATCH = 32;
/** Keeps a hostile reply's ports times its addresses small. */
const MAX_PORTS = 16;

/** The look-ups of one query. One that fails costs only its own results. */
export class Search {
  readonly warnings = new Set<string>();
  readonly failures: DnsproofError[] = [];
  readonly #resolver: Resolver;
  readonly #signal: AbortSignal | undefined;
  readonly #request: Request;
  readonly #families: readonly number[];

  constructor(resolver: Resolver, request: Request, signal?: AbortSignal) {
    this.#resolver = resolver;
    this.#signal = signal;
    this.#request = request;
    this.#families = FAMILIES.filter((family) => family & (request.addressTypes ?? IPV4 | IPV6));
  }

  async at(name: Name): Promise<SeedHint[]> {
    const { type, node } = this.#request;
    const { name: end, answers, additionals } = await this.#lookUp(name, TYPE[type]);
    if (type === 'SRV') {
      const services = this.#servicesIn(answers);
      return node ? this.#oneNode(services, additionals) : this.#sample(services, additionals);
    }
    if (!node && isAstray(end, this.#request)) {
      this.warnings.add(`${name} is an alias of ${end}, whose nodes were left out as those of another network`);
      return [];
    }
    const known = node ? { nodeId: parseNodeId(node).hex } : { port: DEFAULT_PORT };
    return hostsIn(answers).map((host) => ({ address: host, host, ...known }));
  }

  /** Some seeds give a node's addresses but no SRV record for it. */
  async withoutPort(node: string): Promise<SeedHint[]> {
    const { root, realm } = this.#request;
    const target = writeConditions({ realm: realm || undefined, node }, root);
    const nodes = await this.#oneNode([{ ...parseNodeId(node), target, port: DEFAULT_PORT }], []);
    if (nodes.length > 0) this.warnings.add(`the seed gave no port for this node, so ${DEFAULT_PORT} is assumed`);
    return nodes;
  }

  /** One address for each node, IPv4 first, until there are enough. */
  async #sample(services: readonly Service[], additionals: readonly ResourceRecord[]): Promise<SeedHint[]> {
    const count = mostResults(this.#request);
    const waiting = services.filter(({ hex }, i) => services.findIndex((other) => other.hex === hex) === i);
    const locate = async (service: Service): Promise<SeedHint[]> => {
      const given = this.#families.flatMap((family) => recordsAt(additionals, service.target, addressType(family)));
      let [host] = hostsIn(given);
      for (const family of this.#families) host ??= (await this.#hosts(service.target, family, []))[0];
      return host === undefined ? [] : [hint(service, host)];
    };
    const nodes: SeedHint[] = [];
    // The first batch is no larger than needed. If it falls short, so may the next, which is therefore a full one.
    for (let size = Math.min(count, BATCH); waiting.length > 0 && nodes.length < count; size = BATCH) {
      const failedBefore = this.failures.length;
      nodes.push(...(await Promise.all(waiting.splice(0, size).map(locate))).flat());
      // A resolver that has stopped answering must not cost a timeout for each batch of a long reply.
      if (this.failures.length - failedBefore >= BATCH) break;
    }
    return nodes;
  }

  /** Every address of one node. SRV cannot tie a port to an address, so of several ports each family's are asked. */
  async #oneNode(services: readonly Service[], additionals: readonly ResourceRecord[]): Promise<SeedHint[]> {
    const [first] = services;
    if (!first) return [];
    const { root, realm, node } = this.#request;
    const inFamily = async (family: number): Promise<SeedHint[]> => {
      const hosts = await this.#hosts(first.target, family, additionals);
      let own = services;
      if (services.length > 1 && this.#families.length > 1 && hosts.length > 0) {
        const name = writeConditions({ realm, node, addressTypes: family }, root);
        const narrowed = this.#servicesIn((await this.#lookUp(name, TYPE.SRV)).answers);
        if (narrowed.length > 0) own = narrowed;
      }
      const ports = [...new Set(own.map(({ port }) => port))].slice(0, MAX_PORTS);
      return hosts.flatMap((host) => ports.map((port) => hint({ ...first, port }, host)));
    };
    return (await Promise.all(this.#families.map(inFamily))).flat();
  }

  #servicesIn(records: readonly ResourceRecord[]): Service[] {
    const { node } = this.#request;
    return records.flatMap((record) => {
      const service = attempt(() => readService(record, this.#request));
      if (!(service instanceof DnsproofError)) return !node || service.label === node ? service : [];
      this.warnings.add(`an SRV record was left out: ${service.message}`);
      return [];
    });
  }

  async #hosts(target: Name, family: number, additionals: readonly ResourceRecord[]): Promise<string[]> {
    const given = hostsIn(recordsAt(additionals, target, addressType(family)));
    return given.length > 0 ? given : hostsIn((await this.#lookUp(target, addressType(family))).answers);
  }

  async #lookUp(name: Name, type: number): Promise<Found> {
    try {
      return await lookUp(this.#resolver, { name, type }, this.#signal);
    } catch (error) {
      if (!(error instanceof DnsproofError) || error.kind !== 'network') throw error;
      this.failures.push(error);
      this.warnings.add(error.message);
      return { name, answers: [], additionals: [] };
    }
  }
}

function hint({ hex, port }: Service, host: string): SeedHint {
  return { address: `${hex}@${formatHostPort({ host, port })}`, nodeId: hex, host, port };
}
