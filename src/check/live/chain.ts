/** Findings for a question whose answer is not proven. */
import { DnsproofError } from '../../base/errors.js';
import { readDs, readRrsig } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import { type ResourceRecord, readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Evaluation } from '../../proof/evaluate.js';
import type { Failure } from '../../proof/outcome.js';
import { type Draft, draft } from '../findings.js';
import { rdatasOf } from '../rules/apex.js';
import { checkDsStrength, describeDsOverUnsigned } from '../rules/delegation.js';

/** `received` is all that the resolver sent, where that is known. */
export function checkChain(evaluation: Evaluation, received?: readonly ResourceRecord[]): Draft[] {
  if (evaluation.status !== 'bogus' && evaluation.status !== 'insecure') return [];
  const dsSet = evaluation.links.findLast(({ set }) => set.type === TYPE.DS && set.name.equals(evaluation.cause.name));
  if (evaluation.status === 'bogus') {
    const { cause } = evaluation;
    const isUnsigned = received && showsUnsigned(cause, received);
    const message = isUnsigned ? describeDsOverUnsigned(cause.name, dsSet !== undefined) : cause.message;
    return [{ ...draft(cause.code, cause, message), suspect: evaluation.suspect }];
  }
  const { cause } = evaluation;
  const unusable = readable(cause.code === 'unsupported-ds' ? (dsSet?.set.rdatas ?? []) : [], readDs);
  return [
    { ...draft('unsigned', cause, cause.message), cause: cause.code },
    ...unusable.flatMap((ds) => checkDsStrength(cause.name, ds)),
  ];
}

/** The chain breaks at a zone's keys, and that zone has signed nothing. */
function showsUnsigned({ code, name, type }: Failure, received: readonly ResourceRecord[]): boolean {
  if (type !== TYPE.DNSKEY || (code !== 'missing-dnskey' && code !== 'missing-signature')) return false;
  return !readable(rdatasOf(received, TYPE.RRSIG), readRrsig).some(({ signer }) => signer.equals(name));
}

/** The finding for a question that got no answer. Any other error passes. */
export function failureToAsk(question: Question, error: unknown): Draft {
  if (!(error instanceof DnsproofError) || (error.kind !== 'network' && error.kind !== 'refused')) throw error;
  const code = error.kind === 'network' ? 'network-failure' : 'limit-exceeded';
  return { ...draft(code, question, error.message), cause: error.code, suspect: error.suspect };
}
