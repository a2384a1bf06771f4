import { usageError } from '../../base/errors.js';
import { formatQuestion } from '../../dns/message.js';
import { type Inspection, inspect, inspectName } from '../../inspect/inspect.js';
import { formatTree } from '../../inspect/lines.js';
import { formatSvg } from '../../inspect/svg.js';
import type { TrustOptions, VerifyOptions } from '../../proof/options.js';
import { parseQuestion } from '../../proof/request.js';
import type { Verdict } from '../../proof/verdict.js';
import { writeWhole } from '../io/files.js';
import { note, print, toJson } from '../io/output.js';
import { styleFor, withProgress } from '../io/terminal.js';
import { EXIT, exitCodeOf } from '../shared/exit.js';
import { hinted } from '../shared/hints.js';
import { isPaymentQuestion, type Judged, judge, notePayment, verifyJudged } from '../shared/payment-name.js';
import { writeProof } from '../shared/proof-output.js';
import { readFlags } from '../shared/question.js';
import type { FlagsOf, Invocation } from '../shared/spec.js';
import { readProof, readTrust } from '../shared/trust.js';
import type { INSPECT } from './commands.js';

type Flags = FlagsOf<typeof INSPECT>;

export async function run({ args: [path], options: flags }: Invocation<typeof INSPECT>): Promise<number> {
  if (flags.format && (flags.json || flags.svg !== undefined)) {
    throw usageError('bad-usage', '--format only converts the proof, so it cannot go with --json or --svg');
  }
  const { lookup } = flags;
  if (lookup !== undefined && [path, flags.name, flags.reverse, flags.format].some((given) => given !== undefined)) {
    throw usageError(
      'bad-usage',
      '--lookup asks for the chain itself, so it cannot go with a FILE, --name, -x or --format',
    );
  }
  if (lookup === undefined && flags.zone) throw usageError('bad-usage', '--zone needs --lookup NAME');
  const trust = await readTrust(flags);
  if (flags.format) {
    const decoded = await readProof(path);
    await writeProof(decoded.proof, flags.format, flags.output, decoded.lifetime);
    note(flags, 'Converted, not verified.');
    return EXIT.OK;
  }

  const inspection = await (lookup === undefined ? inspectFile(path, flags, trust) : lookUp(lookup, flags, trust));
  const { verdict, ...chain } = inspection;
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

async function inspectFile(path: string | undefined, flags: Flags, trust: TrustOptions): Promise<Inspection<Judged>> {
  let laidOut!: Inspection;
  const layOut = (proof: Uint8Array, options: VerifyOptions): Verdict => {
    laidOut = inspect(proof, options);
    return laidOut.verdict;
  };
  const verdict = await verifyJudged(layOut, await readProof(path), flags, trust);
  return { ...laidOut, verdict };
}

async function lookUp(asked: string, flags: Flags, trust: TrustOptions): Promise<Inspection<Judged>> {
  const { name, type } = readFlags({ name: asked, type: flags.type });
  const question = parseQuestion(name!, type);
  const isPayment = isPaymentQuestion(question);
  const { openSource, using } = await import('../sources/index.js');
  const inspection = await using(openSource(flags), (source) =>
    withProgress(flags, `Looking up ${formatQuestion(question)}`, () =>
      inspectName(name!, { ...trust, type, source, strictTime: isPayment }),
    ),
  );
  if (!isPayment) return inspection;
  return { ...inspection, verdict: await judge(inspection.verdict, { network: flags.network, at: trust.at }) };
}
