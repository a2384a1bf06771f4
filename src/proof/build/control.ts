/** Questions that are asked only to find who is at fault. No proof rests on their replies. */
import { attempt, DnsproofError } from '../../base/errors.js';
import type { Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import type { Request } from '../evaluate.js';
import { evaluateGathered } from '../fetched.js';
import type { Asker } from './ask.js';
import type { Reply } from './reply.js';

/** Such a question is not worth a whole timeout. */
const CONTROL_WAIT_MS = 2000;

/** Undefined where no reply comes, which shows nothing. */
export async function control(asker: Asker, name: Name, type: number): Promise<Reply | undefined> {
  const question = { name, type };
  const kept = asker.recall(question);
  if (kept) return kept;
  const controller = new AbortController();
  const timer = setTimeout(() => controller.abort(), CONTROL_WAIT_MS);
  const reply = await asker.ask(question, controller.signal).catch(() => undefined);
  clearTimeout(timer);
  return reply;
}

/** Whether the zone has signed that a name does not exist. The denial of a name just below it would show that. */
export async function isProvenAbsent(
  asker: Asker,
  records: readonly ResourceRecord[],
  request: Request & Question,
): Promise<boolean> {
  const below = attempt(() => request.name.child('0'));
  const reply = below instanceof DnsproofError ? undefined : await control(asker, below, request.type);
  if (!reply) return false;
  const evaluation = await evaluateGathered([...records, ...reply.records], request);
  // Whether a wildcard would answer for it does not matter.
  return evaluation.status === 'nxdomain' || ('cause' in evaluation && evaluation.cause.code === 'missing-denial');
}
