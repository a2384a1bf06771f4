import { printable } from '../../base/text.js';
import { resolveDnslink } from '../../dnslink/index.js';
import { dnslinkJson, noteDnslink, saveProof } from '../dnslink-output.js';
import { exitCodeOf } from '../exit.js';
import { printJson, printLines } from '../io/output.js';
import { withProgress } from '../io/terminal.js';
import { checkSaveProof } from '../outcome-summary.js';
import { openSource, using } from '../sources/index.js';
import type { ResolveDnslinkFlags } from '../table/dnslink.js';
import type { Invocation } from '../table/spec.js';
import { readTrust } from '../trust.js';

export async function run({ args: [domain], options: flags }: Invocation<ResolveDnslinkFlags>): Promise<number> {
  checkSaveProof(flags);
  const trust = await readTrust(flags);
  const result = await using(openSource(flags), (source) =>
    withProgress(flags, `Resolving ${domain}`, () => resolveDnslink(domain!, { ...trust, source })),
  );
  await saveProof(result, flags.saveProof);
  if (flags.json) printJson(dnslinkJson(result));
  else if (result.path) printLines([printable(result.path)]);
  await noteDnslink(flags, result, { at: trust.at });
  return exitCodeOf(result.status);
}
