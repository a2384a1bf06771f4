import { abbreviate } from '../../dns/fingerprints.js';
import { formatKey, readHostKeys } from '../../protocols/dane/ssh/keys.js';
import { checkSshfp } from '../../protocols/dane/ssh/sshfp.js';
import { parseInput } from '../io/input.js';
import { withProgress } from '../io/terminal.js';
import { EXIT } from '../shared/exit.js';
import { checkSaveProof } from '../shared/outcome-summary.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import { networkOptions } from '../sources/dns.js';
import { openSource, using } from '../sources/index.js';
import type { SSHFP } from './commands.js';
import { describeFixes, formatRow, HEADLINES, MAX_FILE_BYTES, type Row, report } from './output.js';

export async function run({ args: [target], options: flags }: Invocation<typeof SSHFP>): Promise<number> {
  checkSaveProof(flags);
  // ssh first runs its KnownHostsCommand before it has a key, and gives up if that run fails.
  if (flags.knownHosts && /^NONE(?: NONE)?$/.test(flags.key ?? '')) return EXIT.OK;
  const key = flags.key === undefined ? undefined : await readKeys(flags.key);
  const options = { ...(await readTrust(flags)), ...(await networkOptions(flags)), key };
  const result = await using(openSource(flags), (source) =>
    withProgress(flags, `Checking ${target}`, () => checkSshfp(target, { ...options, source })),
  );

  const { status, reason, name, checks, sshfpName } = result;
  const host = name.slice(0, -1);
  const rows: Row[] = checks.map(({ address, key, match, fix, ...rest }) => ({
    ...rest,
    subject: [host, address, key?.type].filter(Boolean).join(' '),
    match: match && `${abbreviate(match)} matches ${key!.fingerprint}`,
    fix: fix && `${sshfpName} IN SSHFP ${fix}`,
  }));
  const lines = (rows.length > 0 ? rows : [{ status, reason, subject: host }]).map(formatRow);
  return report(flags, result, {
    lines: flags.knownHosts ? result.knownHosts : lines,
    headline: `${name} ${status === 'secure' ? 'has a proven record for every key' : HEADLINES[status]}`,
    details: [...(flags.knownHosts ? lines : []), ...describeFixes(rows, 'key')],
    at: options.at,
  });
}

/** ssh hands its KnownHostsCommand the key itself, in place of a file. */
async function readKeys(argument: string): Promise<string> {
  if (/^(?:\S+ )?AAAA[A-Za-z\d+/]{40,}=*(?: |$)/.test(argument)) return argument;
  return (await parseInput(argument, MAX_FILE_BYTES, readHostKeys)).map(formatKey).join('\n');
}
