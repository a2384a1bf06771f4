import type { Abortable } from '../base/abortable.js';
import { usageError } from '../base/errors.js';
import type { Anchors } from '../proof/options.js';
import { toRequest } from '../proof/request.js';
import type { Network } from '../protocols/bitcoin/network.js';
import type { ReportOptions } from './findings.js';

/** What checks of names and of zones have in common. */
export interface CheckOptions extends ReportOptions, Abortable {
  /** For names, these replace the built-in root anchors. For zones, the link to the parent is checked only with them. */
  readonly anchors?: Anchors | undefined;
  /** The time at which signatures must hold. The default is now. */
  readonly at?: Date | undefined;
  /**
   * Signatures with fewer seconds left than this are errors. Without it, those with under seven days left are
   * warnings, and errors once under a fifth of their life is left.
   */
  readonly minValidity?: number | undefined;
  /** The Bitcoin network that BIP 353 records must be for. The default is mainnet. */
  readonly network?: Network | undefined;
  /** Adds `keys` to the report: each zone's keys, the stage of its rollover and the next step. */
  readonly keys?: boolean | undefined;
  /** Called now and then with how many names, or for zones how many signatures, have been checked. */
  readonly onProgress?: ((done: number) => void) | undefined;
}

/** The one time at which a whole check judges signatures, and how many seconds they must stay valid after it. */
export interface CheckTime {
  /** Unix seconds. */
  readonly now: number;
  readonly minValidity: number | undefined;
}

export function toCheckTime({ anchors, at, minValidity }: CheckOptions): CheckTime {
  if (minValidity !== undefined && !(typeof minValidity === 'number' && minValidity >= 0)) {
    throw usageError('bad-argument', '`minValidity` must be a number of seconds');
  }
  return { now: toRequest({}, { anchors, at }).now, minValidity };
}
