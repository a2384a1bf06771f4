import { CHECK } from './check/commands.js';
import { COMPLETIONS } from './completions/commands.js';
import { DANE, OPENPGPKEY, RECORD_OPENPGPKEY, RECORD_SSHFP, RECORD_TLSA, SSHFP } from './dane/commands.js';
import { SERVE_DNS } from './dns/commands.js';
import { FETCH, RESOLVE_DNSLINK, SERVE_GATEWAY } from './dnslink/commands.js';
import { DOX, SERVE_DOX } from './dox/commands.js';
import { SERVE_ONION } from './onion/commands.js';
import { RESOLVE_HRN, RESOLVE_WALLET } from './payments/commands.js';
import { SERVE_PROOFS } from './proof-server/commands.js';
import { INSPECT, LOOKUP, PROVE, VERIFY } from './proofs/commands.js';
import { run as verify } from './proofs/verify.js';
import { RECORD_DNSLINK, RECORD_DS, RECORD_HRN, RECORD_WALLET } from './record/commands.js';
import { SEED_QUERY, SERVE_SEED } from './seed/commands.js';
import type { CommandSpec, Invocation } from './shared/spec.js';

export type OptionValues = Record<string, string | string[] | boolean>;

export interface Command extends CommandSpec {
  /** Loads the command's code, runs it, and resolves to the exit code. */
  run(args: readonly string[], options: OptionValues): Promise<number>;
}

/** Joins a definition to the code that was written for it. */
function command<Spec extends CommandSpec>(
  spec: Spec,
  load: () => Promise<{ run(invocation: Invocation<NoInfer<Spec>>): Promise<number> }>,
): Command {
  // The parser has held the values to this same definition.
  return { ...spec, run: async (args, options) => (await load()).run({ args, options } as Invocation<Spec>) };
}

/** The one table of commands, in the order that help lists them. */
export const COMMANDS: readonly Command[] = [
  command(LOOKUP, () => import('./proofs/lookup.js')),
  command(PROVE, () => import('./proofs/prove.js')),
  // The command that must start fastest is the one that does not wait for a file of its own.
  command(VERIFY, async () => ({ run: verify })),
  command(INSPECT, () => import('./proofs/inspect.js')),
  command(CHECK, () => import('./check/check.js')),
  command(DANE, () => import('./dane/dane.js')),
  command(SSHFP, () => import('./dane/sshfp.js')),
  command(OPENPGPKEY, () => import('./dane/openpgpkey.js')),
  command(RESOLVE_HRN, () => import('./payments/resolve-hrn.js')),
  command(RESOLVE_WALLET, () => import('./payments/resolve-wallet.js')),
  command(RECORD_HRN, () => import('./record/hrn.js')),
  command(RECORD_WALLET, () => import('./record/wallet.js')),
  command(RECORD_DNSLINK, () => import('./record/dnslink.js')),
  command(RECORD_DS, () => import('./record/ds.js')),
  command(RECORD_TLSA, async () => (await import('./dane/record.js')).tlsa),
  command(RECORD_SSHFP, async () => (await import('./dane/record.js')).sshfp),
  command(RECORD_OPENPGPKEY, async () => (await import('./dane/record.js')).openpgpkey),
  command(SERVE_PROOFS, () => import('./proof-server/serve.js')),
  command(SERVE_DNS, () => import('./dns/serve.js')),
  command(RESOLVE_DNSLINK, () => import('./dnslink/resolve.js')),
  command(FETCH, () => import('./dnslink/fetch.js')),
  command(SERVE_GATEWAY, () => import('./dnslink/serve.js')),
  command(SEED_QUERY, () => import('./seed/query.js')),
  command(SERVE_SEED, () => import('./seed/serve.js')),
  command(SERVE_ONION, () => import('./onion/serve.js')),
  command(DOX, () => import('./dox/dox.js')),
  command(SERVE_DOX, () => import('./dox/serve.js')),
  command(COMPLETIONS, async () => (await import('./completions/completions.js')).completing(COMMANDS)),
];
