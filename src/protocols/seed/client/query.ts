import { type Abortable, abortable } from '../../../base/abortable.js';
import { usageError } from '../../../base/errors.js';
import type { Name } from '../../../dns/name.js';
import type { Resolver } from '../../../dns/resolver.js';
import { writeConditions } from '../conditions.js';
import { networkIn } from '../networks.js';
import { mostResults, parseRequest, type Request, type SeedQuery } from './request.js';
import { Search, type SeedHint } from './search.js';

/** What a seed said. */
export interface SeedResult {
  /** The name that gave the answer, which may be an alias of the one first asked. */
  readonly name: string;
  readonly type: 'SRV' | 'A' | 'AAAA';
  /** A sample has one entry a node. A query for one node has one for each address. */
  readonly nodes: readonly SeedHint[];
  /** What was left out or assumed, and why. */
  readonly warnings: readonly string[];
}

/**
 * Asks a DNS seed for Lightning nodes. The answers are unproven hints. `nodes` is empty where the seed has none;
 * where it has none because a look-up failed, the promise rejects.
 *
 * @example
 * const { nodes } = await querySeed('nodes.lightning.wiki', { resolver: createResolver('quad9'), count: 5 });
 * for (const { address } of nodes) console.log(address);
 */
export function querySeed(
  seed: string,
  options: SeedQuery & Abortable & { readonly resolver: Resolver },
): Promise<SeedResult> {
  return abortable(options?.signal, () => askSeed(seed, options));
}

async function askSeed(
  seed: string,
  options: SeedQuery & Abortable & { readonly resolver: Resolver },
): Promise<SeedResult> {
  if (typeof options?.resolver?.query !== 'function') throw usageError('bad-argument', 'querySeed needs a resolver');
  const request = parseRequest(seed, options);
  const search = new Search(options.resolver, request, options.signal);
  const names = namesFor(request);
  const result = (name: Name, nodes: SeedHint[]): SeedResult => ({
    name: name.toString(),
    type: request.type,
    nodes: nodes.slice(0, mostResults(request)),
    warnings: [...search.warnings],
  });
  for (const name of names) {
    const nodes = await search.at(name);
    if (nodes.length > 0) return result(name, nodes);
  }
  const nodes = request.type === 'SRV' && request.node ? await search.withoutPort(request.node) : [];
  if (nodes.length === 0 && search.failures.length > 0) throw search.failures[0];
  return result(names[0]!, nodes);
}

/** The name with every condition, then the plain one that all seeds answer: for SRV that is `_nodes._tcp`. */
function namesFor(request: Request): Name[] {
  const { root, type, realm, node } = request;
  const full = writeConditions(request, root);
  // A reply does not show its realm, so any but the default must stay in the name.
  const plain = writeConditions({ realm: realm || undefined, node, isAlias: type === 'SRV' && !node }, root);
  // Lightning Labs' seed misses a network's label behind a condition, and bare addresses would not show that.
  const isUncheckable = type !== 'SRV' && !node && networkIn(root) !== undefined;
  return isUncheckable || plain.equals(full) ? [plain] : [full, plain];
}
