/** The verifier decides what goes into a proof: the links that it relied on. */

import { refusedError } from '../../base/errors.js';
import { lastOf } from '../../base/list.js';
import { followAliases } from '../../dns/aliases.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import { encodeRecords, type ResourceRecord } from '../../dns/record.js';
import { CLASS_IN, TYPE } from '../../dns/types.js';
import type { Evaluation } from '../evaluate.js';
import { LIMITS } from '../limits.js';
import type { Link } from '../outcome.js';
import type { FetchedProof } from '../source.js';
import type { Gathering } from './gather.js';

export function assemble(
  gathering: Gathering,
  evaluation: Evaluation,
  question: Question,
  includeUnsigned = false,
): FetchedProof {
  const links = [...new Map(evaluation.links.map((link) => [link.set, link])).values()];
  const name = lastOf(evaluation.hops)?.to ?? question.name;
  const claimed =
    includeUnsigned && evaluation.status === 'insecure'
      ? followAliases(gathering.records, { name, type: question.type })
      : undefined;
  const extras = (claimed ? [...claimed.aliases, ...claimed.answers] : []).filter(
    (record) => !links.some(({ set }) => set.type === record.type && set.name.equals(record.name)),
  );
  return {
    proof: withinLimit([...links.flatMap(toRecords), ...extras], question),
    ttl: Math.min(...[...links.map(({ set }) => set), ...extras].map((set) => gathering.remainingTtl(set))),
  };
}

/** With the signed TTL, not the resolver's count-down, so that one zone always gives the same bytes. */
function toRecords({ set: { name, type, rdatas }, signature }: Link): ResourceRecord[] {
  const common = { name, class: CLASS_IN, ttl: signature.originalTtl };
  return [
    ...rdatas.map((rdata) => ({ ...common, type, rdata })),
    { ...common, type: TYPE.RRSIG, rdata: signature.rdata },
  ];
}

export function withinLimit(records: readonly ResourceRecord[], question: Question): Uint8Array {
  const proof = encodeRecords(records);
  if (proof.length <= LIMITS.proofBytes) return proof;
  throw refusedError(
    'proof-too-large',
    `a proof of ${formatQuestion(question)} takes ${proof.length} bytes, over the limit of 65,535`,
  );
}
