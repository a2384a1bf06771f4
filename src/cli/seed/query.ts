import { DnsproofError, networkError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import { querySeeds } from '../../protocols/seed/client/merge.js';
import type { SeedResult } from '../../protocols/seed/client/query.js';
import { type SeedQuery, seedName } from '../../protocols/seed/client/request.js';
import { BOLT_10_SEED, defaultSeeds, networkIn } from '../../protocols/seed/networks.js';
import { note, printJson, printLines, warn } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { EXIT } from '../shared/exit.js';
import type { Invocation } from '../shared/spec.js';
import { openPlainResolver, using } from '../sources/index.js';
import type { SEED_QUERY } from './commands.js';
import { readWhole } from './commands.js';

type Flags = Invocation<typeof SEED_QUERY>['options'];

const NOTICE = 'Not proven: a seed’s answers are hints, which the Lightning handshake checks when you connect.';

export async function run({ args, options: flags }: Invocation<typeof SEED_QUERY>): Promise<number> {
  // The library checks the values.
  const query = {
    type: flags.type.trim().toUpperCase(),
    realm: readWhole(flags.realm),
    addressTypes:
      flags.addressTypes === undefined ? undefined : (flags.addressTypes.toLowerCase().match(/[^\s,]+/g) ?? []),
    node: flags.node,
    count: readWhole(flags.count),
  } as SeedQuery;
  const seeds = chooseSeeds(args, flags);
  const names = seeds.map((seed) => seedName(seed, query));
  if (flags.printName) {
    const all = names.length > 1 && { names: names.map((name) => `${name}.`) };
    if (flags.json) printJson({ name: `${names[0]}.`, type: query.type, ...all });
    else printLines(names);
    return EXIT.OK;
  }

  const result = await using(openPlainResolver(flags), (resolver) =>
    withProgress(flags, `Asking ${names.join(', ')}`, () => querySeeds(seeds, { ...query, resolver }))
      .then((found) => requireNodes(found, names))
      .catch((error) => Promise.reject(withSrvAdvice(error, query))),
  );
  for (const warning of result.warnings) warn(flags, warning);
  if (flags.json) printJson({ status: 'unproven', notice: NOTICE, ...result });
  else printLines(result.nodes.map(({ address }) => address));
  note(flags, NOTICE);
  return EXIT.OK;
}

/** An empty answer is a network failure, since exit 3 would claim a proven absence. */
function requireNodes(result: SeedResult, names: readonly string[]): SeedResult {
  if (result.nodes.length > 0) return result;
  const causes = [
    `no nodes were given for ${names.join(' or ')} ${result.type}`,
    ...result.warnings.slice(0, names.length),
  ];
  throw networkError('no-nodes', causes.join('; '));
}

/** Many home routers fail, drop or empty SRV replies. A query for one node has already tried its addresses. */
function withSrvAdvice(error: unknown, { type, node, addressTypes }: SeedQuery): unknown {
  if (!(error instanceof DnsproofError) || error.kind !== 'network' || type !== 'SRV' || node) return error;
  const flag = `--type ${addressTypes?.includes('ipv4') === false ? 'AAAA' : 'A'}${addressTypes ? ' without --address-types' : ''}`;
  const advice = `Some resolvers cannot pass SRV records: name another with -r, or use ${flag} for addresses without node ids`;
  return networkError(error.code, `${error.message}. ${advice}`, { cause: error.cause });
}

/** A seed that is named must not contradict the network: nodes of the wrong one look no different. */
function chooseSeeds(named: readonly string[], { network, printName }: Flags): readonly string[] {
  if (named.length === 0) return printName && network === undefined ? [BOLT_10_SEED] : defaultSeeds(network);
  const stray = network && named.find((seed) => (networkIn(parseName(seed)) ?? 'mainnet') !== network);
  if (!stray) return named;
  throw usageError(
    'bad-usage',
    `by its name, ${quote(stray)} is no seed for ${network}; leave out --network to ask it anyway, or SEED to ask that network’s own`,
  );
}
