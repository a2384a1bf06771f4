/** Verification with no question: every set in the proof must hold. */
import { attempt, DnsproofError } from '../base/errors.js';
import { readNsec } from '../dns/dnssec.js';
import { formatQuestion } from '../dns/message.js';
import { Name } from '../dns/name.js';
import { TYPE, typeName } from '../dns/types.js';
import { type Answerer, aliasTarget } from './answer.js';
import { bogus, Failure, type Link, type Outcome } from './outcome.js';
import { compareSets, type RecordPool, type RRset } from './rrset.js';

/** With `type`, all sets must still hold, but only those of that type are the answer. */
export function survey(answerer: Answerer, type: number | undefined): Outcome {
  const { pool } = answerer.chain;
  const links = new Set<Link>();
  const answers: Link[] = [];
  let unsigned: Outcome | undefined;
  for (const set of pool.sets()) {
    if (isImpliedCname(set, pool)) continue;
    const outcome = proveSet(answerer, set);
    for (const link of outcome.links) links.add(link);
    if (outcome.status === 'bogus') return bogus(outcome.cause, [...links]);
    if (outcome.status !== 'secure') unsigned ??= outcome;
    else if (type === undefined || set.type === type) answers.push(outcome.answers[0]!);
  }
  const failure = findLeftover(pool);
  if (failure) return bogus(failure, [...links]);
  if (unsigned) return { ...unsigned, links: [...links] };
  if (answers.length > 0) return { status: 'secure', answers, links: [...links] };
  const question = { name: Name.ROOT, type: type ?? TYPE.ANY };
  return bogus(new Failure('missing-answer', question, `the proof holds no ${typeName(question.type)} records`), [
    ...links,
  ]);
}

function proveSet(answerer: Answerer, set: RRset): Outcome {
  const position = answerer.chain.locate(liesAboveCut(set) ? set.name.parent() : set.name);
  if (!('zone' in position)) return position;
  // Under a wildcard's signature, a denial record has been moved from where it means something.
  const exact = set.type === TYPE.NSEC || set.type === TYPE.NSEC3 ? position.zone.prove(set) : undefined;
  if (exact instanceof Failure && exact.code === 'wrong-labels') return bogus(exact, position.zone.links);
  return answerer.proveOrDeny(set, [set], position);
}

/** Whether the set belongs to the parent if its name is a cut. */
function liesAboveCut(set: RRset): boolean {
  if (set.type !== TYPE.NSEC) return set.type === TYPE.DS;
  const signedByChild = set.signatures.filter(({ signer }) => signer.equals(set.name)).length;
  if (signedByChild === 0 || signedByChild === set.signatures.length) return signedByChild === 0;
  // Where both zones have signed a record at the name, only the SOA bit says which is whose.
  const nsec = attempt(() => readNsec(set.rdatas[0]!));
  return nsec instanceof DnsproofError || !nsec.types.has(TYPE.SOA);
}

/** The unsigned CNAME that a server sends beside a DNAME says nothing new (RFC 6672 section 5.3.1). */
function isImpliedCname(set: RRset, pool: RecordPool): boolean {
  if (set.type !== TYPE.CNAME || set.signatures.length > 0) return false;
  for (let depth = 0; depth < set.name.labelCount; depth++) {
    const [dname] = pool.find(set.name.ancestor(depth), TYPE.DNAME);
    if (!dname) continue;
    const [stated, implied] = [aliasTarget(set.name, set), aliasTarget(set.name, dname)];
    return stated instanceof Name && implied instanceof Name && stated.equals(implied);
  }
  return false;
}

/** Records that are part of no set. */
function findLeftover(pool: RecordPool): Failure | undefined {
  const [stray] = [...pool.strays].sort(compareSets);
  if (stray)
    return new Failure(
      'malformed-record',
      stray,
      `a record at ${formatQuestion(stray)} is malformed or not of class IN`,
    );
  const [orphan] = pool.groups.filter(({ rdatas }) => rdatas.length === 0).sort(compareSets);
  return (
    orphan &&
    new Failure('missing-answer', orphan, `the proof has a signature on ${formatQuestion(orphan)} but not its records`)
  );
}
