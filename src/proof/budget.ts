import type { Question } from '../dns/message.js';
import { LIMITS } from './limits.js';
import { Failure } from './outcome.js';

const WORK = {
  signatureWork: 'signature checks',
  failedChecks: 'failed signature checks',
  candidates: 'records looked at',
  dsDigests: 'DS digests',
  nsec3Hashes: 'NSEC3 hashes',
} as const;

/** Bounds what one proof can cost, whatever it holds (CVE-2023-50387, CVE-2023-50868). */
export class Budget {
  #spent = { signatureWork: 0, failedChecks: 0, candidates: 0, dsDigests: 0, nsec3Hashes: 0 };

  /** Another budget of which as much is spent. */
  copy(): Budget {
    const copy = new Budget();
    copy.#spent = { ...this.#spent };
    return copy;
  }

  /** Throws a `Failure` once the limit is passed, so that no rule can take work not done for evidence not found. */
  spend(work: keyof typeof WORK, amount: number, on: Question): void {
    this.#spent[work] += amount;
    if (this.#spent[work] <= LIMITS[work]) return;
    const message = `the proof needs more than the limit of ${LIMITS[work]} ${WORK[work]}; send only the records that the answer needs`;
    throw new Failure('limit-exceeded', on, message);
  }
}
