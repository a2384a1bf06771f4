/** Checks every signature at one name, by the verifier's rules. */
import { formatDuration, formatTime } from '../../base/time.js';
import { ALGORITHMS } from '../../crypto/algorithms.js';
import { algorithmName, type Rrsig } from '../../dns/dnssec.js';
import { formatQuestion } from '../../dns/message.js';
import { setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { Budget } from '../../proof/budget.js';
import type { SignatureChecker } from '../../proof/memory.js';
import { Failure, type Link } from '../../proof/outcome.js';
import { RecordPool, type RRset } from '../../proof/rrset.js';
import { authenticate, type CheckContext, checkSignature, type Signer, wildcardParent } from '../../proof/signature.js';
import { type Draft, draft, type FindingCode } from '../findings.js';
import type { CheckTime } from '../options.js';
import { isActive, type PlacedRecord } from './apex.js';
import { longestLived, type Timing } from './timers.js';

/** What one set's signatures show. The caller ignores it if the set turns out not to be authoritative. */
export interface SetResult {
  readonly type: number;
  readonly findings: Draft[];
  /** The times of the valid signature that lasts longest. */
  timing?: Timing | undefined;
}

/** The failures that are reported even beside a valid signature. A signature by an absent key is normal in a rollover. */
const STALE = new Set<FindingCode>(['bad-signature', 'signature-expired']);

export class SignatureRules {
  readonly #signer: Signer;
  readonly #time: CheckTime;
  readonly #algorithms: readonly number[];

  constructor(signer: Signer, time: CheckTime) {
    this.#signer = signer;
    this.#time = time;
    this.#algorithms = [...new Set(signer.keys.filter(isActive).map(({ algorithm }) => algorithm))];
  }

  /** Judges each of one name's sets that has both records and signatures. */
  judge(records: readonly PlacedRecord[], memory: SignatureChecker): SetResult[] {
    const results: SetResult[] = [];
    for (const set of new RecordPool(records).groups) {
      if (set.rdatas.length > 0 && set.signatures.length > 0) results.push(this.#judgeSet(set, records, memory));
    }
    return results;
  }

  #judgeSet(set: RRset, records: readonly PlacedRecord[], memory: SignatureChecker): SetResult {
    const findings: Draft[] = [];
    const report = (code: FindingCode, message: string): void => {
      const place = records.find(({ type }) => type === set.type);
      findings.push(draft(code, set, message, place));
    };
    let timing: Timing | undefined;
    try {
      // Each set gets the work budget of a whole proof, because validators give up on a set that needs more.
      timing = this.#findBest(set, { now: this.#time.now, grace: 0, budget: new Budget(), memory }, report);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      report(error.code, `${formatQuestion(set)} has more signatures and clashing keys than a validator will try`);
    }
    const raised = timing && checkTtls(set, records, timing.originalTtl);
    if (raised) findings.push(raised);
    return { type: set.type, findings, timing };
  }

  /** Returns the good signature that lasts longest. */
  #findBest(
    set: RRset,
    context: CheckContext,
    report: (code: FindingCode, message: string) => void,
  ): Rrsig | undefined {
    const links: Link[] = [];
    const stale: Failure[] = [];
    for (const signature of set.signatures) {
      const result = checkSignature(set, signature, this.#signer, context);
      if (result instanceof Failure) {
        if (STALE.has(result.code)) stale.push(result);
      } else if (!wildcardParent(result) && !countsAsterisk(result)) links.push(result);
    }
    if (links.length === 0) return void report(...this.#explain(set, context));

    for (const failure of stale)
      report('stale-signature', `another signature holds, but ${this.#reword(failure, context)}`);
    // RFC 4035 section 2.2. A signature by an algorithm that is never relied on is taken on trust.
    for (const algorithm of this.#algorithms) {
      const isSigned = ALGORITHMS.has(algorithm)
        ? links.some(({ signature }) => signature.algorithm === algorithm)
        : set.signatures.some((signature) => signature.algorithm === algorithm);
      if (isSigned) continue;
      const message = `${formatQuestion(set)} has no good signature by ${algorithmName(algorithm)}, though the zone has such a key`;
      report('missing-algorithm', message);
    }
    return longestLived(links, context.now);
  }

  /** Gives the code and message for a set with no valid signature. */
  #explain(set: RRset, context: CheckContext): [FindingCode, string] {
    const failure = authenticate(set, this.#signer, { ...context, budget: new Budget() });
    const about = `the signature on ${formatQuestion(set)}`;
    if (!(failure instanceof Failure)) {
      const cause = countsAsterisk(failure)
        ? 'counts the * as a label, so validators reject every answer made from the wildcard; use another signer'
        : 'was made for a wildcard, not for this name';
      return ['wrong-labels', `${about} ${cause}`];
    }
    if (failure.code === 'missing-ds') return ['wrong-signer', `${about} is from ${failure.name}, not from this zone`];
    return [failure.code, this.#reword(failure, context)];
  }

  /** The verifier's message on expiry advises the holder of a proof, so it is reworded for the zone's operator. */
  #reword(failure: Failure, { now }: CheckContext): string {
    if (failure.code !== 'signature-expired') return failure.message;
    const when = `${formatDuration(now - failure.nearestTime!)} ago, at ${formatTime(failure.nearestTime!)}`;
    return `the signature on ${formatQuestion(failure)} expired ${when}; sign the zone again`;
  }
}

/**
 * RFC 4034 section 3.1.3: a wildcard's signature must not count the `*` label. One that does is valid for the literal
 * name alone. That is harmless only for the wildcard's NSEC record, which never answers for another name.
 */
function countsAsterisk({ set, signature }: Link): boolean {
  return set.name.isWildcard && signature.labels === set.name.labelCount && set.type !== TYPE.NSEC;
}

/** RFC 4034 section 3. Validators lower each TTL to the one that was signed, so a higher one does not take effect. */
function checkTtls(set: RRset, records: readonly PlacedRecord[], signed: number): Draft | undefined {
  const all = records.filter((record) => record.ttl > signed && setTypeOf(record) === set.type);
  if (all.length === 0) return undefined;
  all.sort((a, b) => b.ttl - a.ttl);
  const raised = all.find(({ type }) => type === set.type) ?? all[0]!;
  const isSignature = raised.type !== set.type;
  const message = `${isSignature ? 'the signature on ' : ''}${formatQuestion(set)} has a TTL of ${raised.ttl}, but was signed with ${signed}`;
  return draft('ttl-mismatch', set, message, raised, isSignature ? 'notice' : 'warning');
}
