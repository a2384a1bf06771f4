import { toHex } from '../../base/bytes.js';
import { usageError } from '../../base/errors.js';
import { formatQuestion } from '../../dns/message.js';
import { parseQuestion } from '../../proof/request.js';
import { printJson } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { exitCodeOf } from '../shared/exit.js';
import { noteJudged } from '../shared/payment-name.js';
import { writeProof } from '../shared/proof-output.js';
import { proveJudged, suggestInspect } from '../shared/prove-judged.js';
import { readWords } from '../shared/question.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { openSource, using } from '../sources/index.js';
import type { PROVE } from './commands.js';

export async function run({ args, options: flags }: Invocation<typeof PROVE>): Promise<number> {
  const { name, type } = readWords(args, flags.reverse);
  const trust = await readTrust(flags);
  if (flags.batch !== undefined) {
    if (name !== undefined) throw usageError('bad-usage', 'give a NAME or --batch FILE, not both');
    return (await import('./bulk/index.js')).proveBatch(flags.batch, flags, trust);
  }
  if (name === undefined) throw usageError('bad-usage', 'prove needs a NAME, or --batch FILE');

  const question = parseQuestion(name, type);
  const { verdict, proof } = await using(openSource(flags), (source) =>
    withProgress(flags, `Proving ${formatQuestion(question)}`, () =>
      proveJudged(question, { ...trust, source, network: flags.network }),
    ),
  );
  if (proof && (!flags.json || (flags.output ?? '-') !== '-')) await writeProof(proof, flags.format, flags.output);
  if (flags.json) printJson({ ...verdict, proof: proof && toHex(proof) });
  await noteJudged(flags, verdict, trust.at);
  suggestInspect(flags, verdict);
  return exitCodeOf(verdict.status);
}
