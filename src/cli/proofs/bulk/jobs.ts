/** What is done to each line of a bulk run. It runs alike on the main thread and on workers. */
import { toHex } from '../../../base/bytes.js';
import { DnsproofError, inputError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';
import { parseAnchors } from '../../../proof/anchors.js';
import { decodeProof } from '../../../proof/encodings.js';
import type { TrustOptions } from '../../../proof/options.js';
import { parseQuestion } from '../../../proof/request.js';
import { createVerifier } from '../../../proof/verify.js';
import { withCircuitBreaker } from '../../../transport/circuit-breaker.js';
import { toJson, warn } from '../../io/output.js';
import { EXIT, exitCodeOf, worse } from '../../shared/exit.js';
import { type Judged, verifyJudged } from '../../shared/payment-name.js';
import { proveJudged } from '../../shared/prove-judged.js';
import { readWords } from '../../shared/question.js';
import { errorJson } from '../../shared/summary.js';
import type { ProveFlags, VerifyFlags } from '../commands.js';
import { type NumberedLine, splitFields } from './lines.js';

/** Plain data, so that it can be sent to a worker. The anchors are zone text. */
export type JobPlan = { readonly trust: Omit<TrustOptions, 'anchors'>; readonly anchors: string | undefined } & (
  | { readonly kind: 'prove'; readonly flags: ProveFlags }
  | { readonly kind: 'verify'; readonly flags: VerifyFlags }
);

export interface Task {
  readonly lines: readonly NumberedLine[];
  /** The input's name, where there are several. */
  readonly file: string | undefined;
}

export interface TaskResult {
  /** One line of JSON for each line of the task. */
  readonly output: string;
  readonly statuses: readonly string[];
  readonly exit: number;
}

export interface Job {
  run(task: Task): Promise<TaskResult>;
  close(): Promise<void>;
}

export async function openJob(plan: JobPlan): Promise<Job> {
  const trust = { ...plan.trust, anchors: plan.anchors === undefined ? undefined : parseAnchors(plan.anchors) };
  if (plan.kind === 'verify') {
    const verifier = createVerifier();
    const verifyLine = (text: string): Promise<Judged> =>
      verifyJudged(verifier.verify, decodeProof(text), plan.flags, trust);
    return { run: (task) => runTask(task, verifyLine, false), close: async () => {} };
  }

  const [{ openSource }, { readTimeout }] = await Promise.all([
    import('../../sources/index.js'),
    import('../../sources/dns.js'),
  ]);
  const source = withCircuitBreaker(await openSource(plan.flags), {
    timeout: readTimeout(plan.flags),
    onWait: ({ message }) =>
      warn(plan.flags, `waiting for the source, which now fails a name that it had answered: ${message}`),
  });
  const proveLine = async (text: string): Promise<Judged & { proof: string | undefined }> => {
    const fields = splitFields(text);
    const reverse = fields[0] === '-x' ? fields.splice(0, 2)[1] : undefined;
    if (fields.length > 2) throw inputError('bad-line', `${quote(text)} should be a name and an optional type`);
    const { name = '', type } = readWords(fields, reverse);
    const { verdict, proof } = await proveJudged(parseQuestion(name, type), {
      ...trust,
      source,
      network: plan.flags.network,
    });
    return { ...verdict, proof: proof && toHex(proof) };
  };
  return { run: (task) => runTask(task, proveLine, true), close: () => source.close() };
}

/** With `echo`, a line that fails is repeated in its result, so that it can be tried again. */
async function runTask(
  { lines, file }: Task,
  handle: (text: string) => Promise<Judged>,
  echo: boolean,
): Promise<TaskResult> {
  let exit: number = EXIT.OK;
  const results = await Promise.all(
    lines.map(async ({ line, text }) => {
      try {
        if (text === undefined) throw inputError('input-too-large', 'the line is over the limit of 1 MiB');
        const verdict = await handle(text);
        exit = worse(exit, exitCodeOf(verdict.status));
        return { file, line, ...verdict };
      } catch (error) {
        if (!(error instanceof DnsproofError)) throw error;
        exit = worse(exit, exitCodeOf(error.kind));
        return { file, line, input: echo ? text : undefined, ...errorJson(error), status: 'error' };
      }
    }),
  );
  return {
    output: results.map((result) => `${toJson(result)}\n`).join(''),
    statuses: results.map(({ status }) => status),
    exit,
  };
}
