import { toHex } from '../../base/bytes.js';
import { countOf } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import { resolveWallet, type SkippedRecord, type WalletResolution } from '../../protocols/wallet/index.js';
import { printJson, printLines } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { EXIT, exitCodeOf } from '../shared/exit.js';
import { checkSaveProof, noteOutcome, noteWarnings } from '../shared/outcome-summary.js';
import { writeProof } from '../shared/proof-output.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { openSource, using } from '../sources/index.js';
import { describeUnchecked } from './cautions.js';
import type { RESOLVE_WALLET } from './commands.js';

export async function run({ args: [domain], options: flags }: Invocation<typeof RESOLVE_WALLET>): Promise<number> {
  const name = String(parseName(domain));
  checkSaveProof(flags);
  const trust = await readTrust(flags);
  const chains = flags.chain?.flatMap((list) => list.split(',').map((chain) => chain.trim()));
  // An unsigned domain's accounts are always printed. The flag only decides the exit code.
  const result = await using(openSource(flags), (source) =>
    withProgress(flags, `Resolving ${name}`, () =>
      resolveWallet(name, { ...trust, source, chains, allowUnsigned: true, findMisplaced: true }),
    ),
  );
  if (result.proof && flags.saveProof !== undefined) await writeProof(result.proof, 'hex', flags.saveProof);

  if (flags.json) printJson({ ...result, proof: result.proof && toHex(result.proof) });
  else printLines(result.accounts.map(({ id }) => id));
  // WALLET records that give no account leave the payer with nothing else, so even `--quiet` shows what they hold.
  const isLoud = ({ type }: SkippedRecord): boolean => type === 'WALLET' && result.accounts.length === 0;
  const skipped = result.skipped.map((one) => ({ ...one, message: `skipped ${one.type} ${one.data}: ${one.message}` }));
  const details = skipped.filter((one) => !isLoud(one)).map(({ code, message }) => `${message} [${code}]`);
  await noteOutcome(
    flags,
    result,
    `${name} ${headline(result)}`,
    [...describeUnchecked(result.accounts), ...details],
    trust.at,
  );
  noteWarnings(flags, [...skipped.filter(isLoud), ...result.warnings]);
  const isAllowed = flags.allowUnsigned && result.status === 'insecure' && result.accounts.length > 0;
  return isAllowed ? EXIT.OK : exitCodeOf(result.status);
}

function headline({ status, type, accounts: { length } }: WalletResolution): string {
  return {
    secure: `has ${countOf(length, 'proven account')}, in ${type} records`,
    nxdomain: 'is proven not to exist',
    nodata: 'has no account to give',
    insecure: `is not covered by DNSSEC${length === 0 ? ', and no account came with the answer' : ''}`,
    bogus: 'is not proven',
  }[status];
}
