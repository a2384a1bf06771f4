import { describeKeys, type PaymentRequest } from '../../protocols/bip353/uri.js';
import type { Account } from '../../protocols/wallet/account.js';
import { note } from '../io/output.js';
import type { OutputFlags } from '../shared/options.js';
import { noteWarnings } from '../shared/outcome-summary.js';

/** Says what was not checked, and gives the warnings, which `--quiet` does not hide. */
export function noteCautions(
  flags: OutputFlags,
  { unknownKeys = [], warnings }: Partial<Pick<PaymentRequest, 'unknownKeys'>> & Pick<PaymentRequest, 'warnings'>,
): void {
  if (unknownKeys.length > 0) note(flags, `not checked: ${describeKeys(unknownKeys)}`);
  noteWarnings(flags, warnings);
}

export function describeUnchecked(accounts: readonly Account[]): string[] {
  return accounts
    .filter(({ checksum }) => checksum === 'unchecked')
    .map(({ id }) => `unchecked: ${id} is on a chain whose checksum is not known, so a typo would not show`);
}
