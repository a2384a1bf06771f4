import { usageError } from '../../base/errors.js';
import { type Inspection, inspect } from '../../inspect/inspect.js';
import { formatTree } from '../../inspect/lines.js';
import { formatSvg } from '../../inspect/svg.js';
import type { VerifyOptions } from '../../proof/options.js';
import type { Verdict } from '../../proof/verdict.js';
import { writeWhole } from '../io/files.js';
import { note, print, toJson } from '../io/output.js';
import { styleFor } from '../io/terminal.js';
import { EXIT, exitCodeOf } from '../shared/exit.js';
import { hinted } from '../shared/hints.js';
import { notePayment, verifyJudged } from '../shared/payment-name.js';
import { writeProof } from '../shared/proof-output.js';
import type { Invocation } from '../shared/spec.js';
import { readProof, readTrust } from '../shared/trust.js';
import type { INSPECT } from './commands.js';

export async function run({ args: [path], options: flags }: Invocation<typeof INSPECT>): Promise<number> {
  if (flags.format && (flags.json || flags.svg !== undefined)) {
    throw usageError('bad-usage', '--format only converts the proof, so it cannot go with --json or --svg');
  }
  const trust = await readTrust(flags);
  const decoded = await readProof(path);
  if (flags.format) {
    await writeProof(decoded.proof, flags.format, flags.output, decoded.lifetime);
    note(flags, 'Converted, not verified.');
    return EXIT.OK;
  }

  let laidOut!: Inspection;
  const layOut = (proof: Uint8Array, options: VerifyOptions): Verdict => {
    laidOut = inspect(proof, options);
    return laidOut.verdict;
  };
  const verdict = await verifyJudged(layOut, decoded, flags, trust);
  const { verdict: _, ...chain } = laidOut;
  const inspection = { ...chain, verdict };
  if (flags.svg === '-') print(formatSvg(inspection));
  else if (flags.svg !== undefined) await writeWhole(flags.svg, formatSvg(inspection));

  const { output = '-' } = flags;
  const style = output === '-' ? await styleFor(1) : undefined;
  const told = verdict.reason ? { ...verdict, reason: hinted(verdict.reason) } : verdict;
  const text = flags.json
    ? `${toJson({ ...verdict, ...chain }, 2)}\n`
    : formatTree({ ...chain, verdict: told }, (part, tone) => (style && tone !== 'plain' ? style[tone](part) : part));
  if (output !== '-') await writeWhole(output, text);
  else if (flags.svg !== '-') print(text);
  await notePayment(flags, verdict);
  return exitCodeOf(verdict.status);
}
