/** Turns what is expected of a name into look-ups, each by the code that its users run. */

import { readNsec } from '../../dns/dnssec.js';
import { isHrn } from '../../dns/idna.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import { readable } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import { TYPE } from '../../dns/types.js';
import type { Evaluation } from '../../proof/evaluate.js';
import { parseQuestion } from '../../proof/request.js';
import type { Network } from '../../protocols/bitcoin/network.js';
import { difference, type Expectation } from '../expectation.js';
import { type Draft, draft } from '../findings.js';
import { expectPayments } from '../payments/live.js';
import { type Complain, type NameCheck, recordMatcher } from './entry.js';

export async function toExpectations(entry: NameCheck, complain: Complain, network?: Network): Promise<Expectation[]> {
  const { type, records, absent } = entry;
  const payments = await expectPayments(entry, complain, network);
  if (isHrn(entry.name) || (type === undefined && payments.length > 0)) return payments;
  const question = parseQuestion(entry.name, type ?? TYPE.SOA);
  const plain = absent
    ? expectAbsent(question, type === undefined)
    : expectRecords(question, type !== undefined, records);
  return [plain, ...payments];
}

export function answerOf(evaluation: Evaluation): readonly Uint8Array[] {
  return evaluation.status === 'secure' ? evaluation.answers.flatMap(({ set }) => set.rdatas) : [];
}

/** Compact denial before RFC 9824 showed a missing name as one with nothing but its own NSEC. */
function isMissing({ status, links }: Evaluation): boolean {
  const { set } = links.at(-1)!;
  if (status !== 'nodata' || set.type !== TYPE.NSEC) return status === 'nxdomain';
  return readable(set.rdatas, readNsec).some(({ types }) => types.list().join() === `${TYPE.RRSIG},${TYPE.NSEC}`);
}

function expectRecords(question: Question, isRequired: boolean, records: readonly string[] | undefined): Expectation {
  const subject = formatQuestion(question);
  const compare = async (evaluation: Evaluation): Promise<Draft[]> => {
    const owner = evaluation.hops.at(-1)?.to ?? question.name;
    if (isMissing(evaluation)) return [draft('no-such-name', question, `${owner} is proven not to exist`)];
    const rdatas = answerOf(evaluation);
    if (rdatas.length === 0) return isRequired ? [draft('no-records', question, `${subject} is proven absent`)] : [];
    if (!records) return [];
    const matchers = records.map((text) => recordMatcher(question.type, text));
    const missing = records.filter((_, i) => !rdatas.some(matchers[i]!));
    const unexpected = rdatas.filter((rdata) => !matchers.some((matches) => matches(rdata)));
    if (missing.length + unexpected.length === 0) return [];
    const shown = unexpected.map((rdata) => formatRdata(question.type, rdata));
    return [draft('records-mismatch', question, `${subject} ${difference(missing, shown)}`)];
  };
  return { subject, question, compare };
}

function expectAbsent(question: Question, isWholeName: boolean): Expectation {
  const about = isWholeName ? String(question.name) : formatQuestion(question);
  const compare = async (evaluation: Evaluation): Promise<Draft[]> => {
    // An alias that leads nowhere is still there.
    const holds = isWholeName ? isMissing(evaluation) && evaluation.hops.length === 0 : evaluation.status !== 'secure';
    return holds ? [] : [draft('not-absent', question, `${about} exists, and is expected to be absent`)];
  };
  return { subject: `${about} absent`, question, compare };
}
