/** What `dane`, `sshfp` and `openpgpkey` share in reading their files and reporting their results. */
import { toHex } from '../../base/bytes.js';
import { inputError } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import type { Evidence } from '../../protocols/dane/lookups.js';
import type { DaneStatus, Outcome } from '../../protocols/dane/status.js';
import { printError, printJson, printLines } from '../io/output.js';
import { styleFor } from '../io/terminal.js';
import { exitCodeOf } from '../shared/exit.js';
import { explain } from '../shared/hints.js';
import type { OutputFlags, ProofFileFlags } from '../shared/options.js';
import { noteWarnings } from '../shared/outcome-summary.js';
import { writeProof } from '../shared/proof-output.js';
import { describeAliases, describeWindow, paintStatus } from '../shared/summary.js';

/** For a file of certificates or keys. */
export const MAX_FILE_BYTES = 1 << 20;

/** One thing that was checked, or that could not be. */
export interface Row extends Outcome {
  /** The host, the address and the type of key. */
  readonly subject: string;
  /** What matched, for a row that is `secure`. */
  readonly match?: string | undefined;
  /** A line for a zone file that would make it `secure`. */
  readonly fix?: string | undefined;
}

export function formatRow({ status, subject, reason, match }: Row): string {
  return printable(`${status} ${subject}: ${reason ? `${explain(reason)} [${reason.code}]` : match}`);
}

/** The records to publish. A mismatch can also be an attack, so the words do not urge it. */
export function describeFixes(rows: readonly Row[], what: string): string[] {
  const fixes = new Set(rows.flatMap(({ fix }) => fix ?? []));
  return fixes.size > 0 ? [`If the ${what} is your own, publish:`, ...[...fixes].map((fix) => `  ${fix}`)] : [];
}

export interface Report {
  /** For stdout. */
  readonly lines: readonly string[];
  readonly headline: string;
  readonly details: readonly string[];
  readonly at: Date | undefined;
}

/** Saves the proof, prints a result, and gives its exit code. `--quiet` hides the summary of all but a refusal. */
export async function report(
  flags: OutputFlags & ProofFileFlags,
  result: Evidence & { readonly status: DaneStatus },
  { lines, headline, details, at }: Report,
): Promise<number> {
  const { status, proof, warnings } = result;
  const isRefused = status === 'refused' || status === 'bogus';
  const notJoined = warnings.find(({ code }) => code === 'proof-not-joined');
  if (flags.saveProof !== undefined && proof) await writeProof(proof, 'hex', flags.saveProof);
  else if (flags.saveProof !== undefined && notJoined && !isRefused) {
    throw inputError(notJoined.code, `${flags.saveProof} was not written, since ${notJoined.message}`);
  }

  if (flags.json) printJson({ ...result, proof: proof && toHex(proof) });
  else printLines(lines);
  if (!flags.json && (!flags.quiet || isRefused)) {
    const style = await styleFor(2);
    printError(
      `${status === 'unreachable' ? style.bold(style.red(status)) : paintStatus(status, style)}: ${printable(headline)}`,
      ...details.map((line) => `  ${printable(line)}`),
      ...describeAliases(result),
      ...(status === 'bogus' ? [] : describeWindow(result, result.ttl, style, at)),
    );
  }
  const shown = warnings.filter((warning) => warning !== notJoined);
  noteWarnings(flags, shown);
  return exitCodeOf(status === 'unreachable' ? 'network' : status);
}

/** Follows the name of what was checked. */
export const HEADLINES: Readonly<Record<Exclude<DaneStatus, 'secure'>, string>> = {
  nodata: 'is not authenticated: a usable record is missing',
  nxdomain: 'is not authenticated: a name does not exist',
  insecure: 'is not authenticated: a step is not covered by DNSSEC',
  unreachable: 'could not be checked in full',
  refused: 'is not authenticated by its proven records',
  bogus: 'is not proven',
};
