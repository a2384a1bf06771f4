/** One look-up in a check of live names. */
import type { Question } from '../dns/message.js';
import type { Evaluation } from '../proof/evaluate.js';
import type { ProveOptions } from '../proof/prove.js';
import type { ProofSource } from '../proof/source.js';
import type { Draft } from './findings.js';
import type { CheckTime } from './options.js';

export interface Expectation {
  readonly subject: string;
  /** The first question. The zone that answers it is the operator's. */
  readonly question: Question;
  /** Called only if that answer is proven. It says nothing of chains: every question put to `source` gets that. */
  compare(evaluation: Evaluation, options: CompareOptions): Promise<Draft[]>;
}

export interface CompareOptions extends Omit<ProveOptions, 'type'> {
  readonly time: CheckTime;
  /** The same source, for guesses at where a record went. Nothing rests on its answers, so they are not checked. */
  readonly aside: ProofSource;
}

export function difference(missing: readonly string[], unexpected: readonly string[]): string {
  const list = (texts: readonly string[]): string =>
    texts.slice(0, 5).join(', ') + (texts.length > 5 ? ` and ${texts.length - 5} more` : '');
  const parts = [missing.length > 0 && `lacks ${list(missing)}`, unexpected.length > 0 && `has ${list(unexpected)}`];
  return parts.filter(Boolean).join(', and ') + (unexpected.length > 0 ? ', which is not expected' : '');
}
