import type { Question } from '../../dns/message.js';
import { type ProvenQuestion, proveQuestion, type QuestionOptions } from '../../proof/prove.js';
import type { Network } from '../../protocols/bitcoin/network.js';
import { note } from '../io/output.js';
import type { OutputFlags } from './options.js';
import { forShell } from './pasted.js';
import { isPaymentQuestion, type Judged, judge } from './payment-name.js';

export interface ProvenJudged extends Omit<ProvenQuestion, 'verdict'> {
  readonly verdict: Judged;
}

/** `proveQuestion`, with BIP 353's rules for a payment name. */
export async function proveJudged(
  question: Question,
  options: QuestionOptions & { readonly network?: Network | undefined },
): Promise<ProvenJudged> {
  if (!isPaymentQuestion(question)) return proveQuestion(question, options);
  const proven = await proveQuestion(question, { ...options, strictTime: true });
  return { ...proven, verdict: await judge(proven.verdict, options) };
}

/** A broken chain gives no proof to inspect, so this names the command that draws it all the same. */
export function suggestInspect(flags: OutputFlags, { status, name, type }: Judged): void {
  if (status !== 'bogus') return;
  note(
    flags,
    `To see where the chain breaks, run with the same options: dnsproof inspect --lookup ${forShell(name!)} --type ${type}`,
  );
}
