import { setTimeout as sleep } from 'node:timers/promises';
import { type Abortable, abortable } from '../../../base/abortable.js';
import { DnsproofError, networkError, usageError } from '../../../base/errors.js';
import type { Resolver } from '../../../dns/resolver.js';
import { networkIn } from '../networks.js';
import { querySeed, type SeedResult } from './query.js';
import { mostResults, parseRequest, type Request, type SeedQuery } from './request.js';
import type { SeedHint } from './search.js';

/** For how many milliseconds the other seeds are awaited once one has given nodes. A dead one takes a whole timeout. */
const GRACE = 3000;

type Outcome = SeedResult | DnsproofError;

/**
 * Asks several seeds at once, and takes a node from each in turn, so that none chooses them all. `name` is that of
 * the first seed that gave nodes. One that fails is a warning, unless no other gives any.
 *
 * @example
 * const { nodes } = await querySeeds(defaultSeeds('mainnet'), { resolver: createResolver('quad9'), count: 5 });
 */
export function querySeeds(
  seeds: readonly string[],
  options: SeedQuery & Abortable & { readonly resolver: Resolver },
): Promise<SeedResult> {
  return abortable(options?.signal, () => askSeeds(seeds, options));
}

async function askSeeds(
  seeds: readonly string[],
  options: SeedQuery & Abortable & { readonly resolver: Resolver },
): Promise<SeedResult> {
  if (!Array.isArray(seeds) || seeds.length === 0) throw usageError('bad-argument', 'querySeeds needs a list of seeds');
  const requests = seeds.map((seed) => parseRequest(seed, options ?? {}));
  const roots = [...new Set(requests.map(({ root }) => root.canonical().toString().slice(0, -1)))];
  if (roots.length === 1) return querySeed(seeds[0], options);

  const outcomes = await gather(roots.map((root) => querySeed(root, options)));
  const results = outcomes.filter((outcome): outcome is SeedResult => !(outcome instanceof DnsproofError));
  const warnings = outcomes.flatMap((outcome, i) => warningsOf(outcome).map((words) => `${roots[i]}: ${words}`));
  const first = results.find(({ nodes }) => nodes.length > 0);
  const failure = outcomes.find((outcome) => outcome instanceof DnsproofError);
  if (!first && failure) throw networkError(failure.code, warnings.join('; '), { cause: failure });
  const networks = new Set(requests.map(({ root }) => networkIn(root) ?? 'mainnet'));
  if (networks.size > 1)
    warnings.push(`by their names, the seeds are for different networks: ${[...networks].join(', ')}`);
  return { ...(first ?? results[0]!), nodes: interleave(results, requests[0]!), warnings };
}

async function gather(queries: readonly Promise<SeedResult>[]): Promise<Outcome[]> {
  const done = new AbortController();
  const firstNodes = Promise.any(queries.map(async (query) => (await query).nodes[0] ?? Promise.reject()));
  const late = firstNodes.then(
    () => sleep(GRACE, networkError('timeout', `no answer came within ${GRACE / 1000} s of another seed’s`), done),
    () => new Promise<never>(() => {}),
  );
  const asOutcome = (error: unknown): Outcome => {
    if (error instanceof DnsproofError && error.kind === 'network') return error;
    throw error;
  };
  return Promise.all(queries.map((query) => Promise.race([query.catch(asOutcome), late]))).finally(() => done.abort());
}

function warningsOf(outcome: Outcome): readonly string[] {
  if (outcome instanceof DnsproofError) return [outcome.message];
  return outcome.nodes.length > 0 ? outcome.warnings : [...outcome.warnings, 'it gave no nodes'];
}

/** A sample has each node once, and the answer about one node each address once. */
function interleave(results: readonly SeedResult[], request: Request): SeedHint[] {
  const ranked = results.flatMap(({ nodes }) => nodes.map((hint, rank) => ({ hint, rank })));
  const merged = new Map<string, SeedHint>();
  for (const { hint } of ranked.sort((a, b) => a.rank - b.rank)) {
    const key = request.node ? hint.address : (hint.nodeId ?? hint.address);
    if (!merged.has(key)) merged.set(key, hint);
  }
  return [...merged.values()].slice(0, mostResults(request));
}
