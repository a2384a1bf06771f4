import { resolveOpenpgpkey } from '../../protocols/dane/openpgp/openpgpkey.js';
import { withProgress } from '../io/terminal.js';
import { explain } from '../shared/hints.js';
import { checkSaveProof } from '../shared/outcome-summary.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { openSource, using } from '../sources/index.js';
import type { OPENPGPKEY } from './commands.js';
import { report } from './output.js';

export async function run({ args: [email], options: flags }: Invocation<typeof OPENPGPKEY>): Promise<number> {
  checkSaveProof(flags);
  const trust = await readTrust(flags);
  const result = await using(openSource(flags), (source) =>
    withProgress(flags, `Resolving ${email}`, () => resolveOpenpgpkey(email, { ...trust, source })),
  );
  const { reason, keys, armored } = result;
  return report(flags, result, {
    lines: armored ? [armored.trimEnd()] : [],
    headline: `${result.email} has ${keys.length || 'no'} proven ${keys.length > 1 ? 'keys' : 'key'}`,
    details: reason
      ? [`${explain(reason)} [${reason.code}]`]
      : keys.map(({ fingerprint, userIds }) => `${fingerprint} ${userIds.join(', ')}`),
    at: trust.at,
  });
}
