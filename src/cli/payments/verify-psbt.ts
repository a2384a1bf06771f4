import { usageError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import { parseType, TYPE } from '../../dns/types.js';
import { PSBT_LIMITS } from '../../protocols/bip353/psbt-maps.js';
import { verifyPsbt as check, type OutputVerdict, type PsbtVerdict } from '../../protocols/bip353/psbt-verify.js';
import { type Input, parseInput } from '../io/input.js';
import { printError, printJson, printLines } from '../io/output.js';
import { styleFor } from '../io/terminal.js';
import { EXIT, exitCodeOf } from '../shared/exit.js';
import { explain } from '../shared/hints.js';
import type { VerifyContext } from '../shared/options.js';
import { noteWarnings, paint } from '../shared/outcome-summary.js';

export async function verifyPsbt(input: Input, { flags, trust, label }: VerifyContext): Promise<number> {
  if (flags.type !== undefined && parseType(flags.type) !== TYPE.TXT) {
    throw usageError('bad-usage', 'the proofs in a PSBT are of TXT records; leave --type out');
  }

  const verdict = await parseInput(input, PSBT_LIMITS.inputBytes, (bytes) =>
    check(bytes, { ...trust, network: flags.network, name: flags.name }),
  );
  const { status, outputs } = verdict;
  if (flags.json) printJson({ ...verdict, file: label });
  else if (status === 'secure') {
    const proven = outputs.filter((output) => output.status === 'secure');
    printLines(proven.map(({ index, hrn, address, satoshis }) => `${index} ${hrn} ${address} ${satoshis}`));
  }
  if (!flags.json && !(flags.quiet && status === 'secure')) {
    const prefix = label === undefined ? '' : `${printable(label)}: `;
    const lines = outputs.map(
      (output) => `  output ${output.index}, ${output.satoshis} sat: ${printable(describe(output))}`,
    );
    printError([`${prefix}${paint(status, await styleFor(2))}: ${headline(verdict)}`, ...lines].join('\n'));
  }
  noteWarnings(
    flags,
    outputs.flatMap(({ warnings }) => warnings),
  );
  return status === 'unchecked' ? EXIT.REFUSED : exitCodeOf(status);
}

function headline({ reason, outputs }: PsbtVerdict): string {
  if (!reason) return 'each output that has a proof pays the name in it';
  const culprit = outputs.find((output) => output.reason === reason);
  return culprit
    ? `output ${culprit.index} is not proven to pay the name in its proof`
    : `${explain(reason)} [${reason.code}]`;
}

function describe({ status, hrn, address, validUntil, claimedHrn, reason }: OutputVerdict): string {
  if (reason) return `${status}${claimedHrn ? `, claims ${claimedHrn}` : ''}: ${explain(reason)} [${reason.code}]`;
  return status === 'secure' ? `pays ${hrn} at ${address}, proven until ${validUntil}` : 'no proof, so not checked';
}
