import { recordWallet } from '../../protocols/wallet/publish.js';
import { note } from '../io/output.js';
import { describeUnchecked } from '../payments/cautions.js';
import { EXIT } from '../shared/exit.js';
import { noteWarnings } from '../shared/outcome-summary.js';
import type { Invocation } from '../shared/spec.js';
import type { RECORD_WALLET } from './commands.js';
import { printPublication, recordOptions } from './output.js';

export async function run({
  args: [domain, ...ids],
  options: flags,
}: Invocation<typeof RECORD_WALLET>): Promise<number> {
  const publication = recordWallet(domain, ids, { ...recordOptions(flags), type: flags.type });
  printPublication(flags, publication);
  note(flags, ...describeUnchecked(publication.accounts));
  noteWarnings(flags, publication.warnings);
  return EXIT.OK;
}
