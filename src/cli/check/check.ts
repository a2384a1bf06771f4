/** The `check` command: reads the flags, runs the check of live names or of zone files, and writes the report. */
import { DnsproofError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseDuration } from '../../base/time.js';
import type { CheckReport, Finding } from '../../check/findings.js';
import type { CheckOptions } from '../../check/options.js';
import { formatReport } from '../../check/reports/index.js';
import { formatText } from '../../check/reports/text.js';
import type { CheckState } from '../../check/state/file.js';
import { print, printError, printJson, printLines, toJson } from '../io/output.js';
import { styleFor } from '../io/terminal.js';
import { EXIT } from '../shared/exit.js';
import { reportFailure } from '../shared/failure.js';
import { hinted } from '../shared/hints.js';
import type { Invocation } from '../shared/spec.js';
import { readTrust } from '../shared/trust.js';
import type { CHECK, CheckFlags } from './commands.js';

const EXIT_CODES = { passed: EXIT.OK, failed: EXIT.REFUSED, incomplete: EXIT.NETWORK } as const;

export async function run({ args, options: flags }: Invocation<typeof CHECK>): Promise<number> {
  const format = flags.report ?? (flags.json ? 'json' : 'text');
  if (flags.json && format !== 'json') throw usageError('bad-usage', `--json cannot go with --report ${format}`);
  // A change is reported only once, so the state is saved only after the report's file has been written.
  const checkAndSave = async (state?: CheckState): Promise<CheckReport> => {
    const found = await check(args, flags, state);
    const report = { ...found, findings: found.findings.map((finding) => hintFinding(finding, flags)) };
    if (hasOutputFile(flags)) await save(report, format, flags.output!);
    return report;
  };
  try {
    const report = await (flags.state === undefined
      ? checkAndSave()
      : (await import('./state.js')).withStateFile(flags.state, flags, checkAndSave));
    await show(report, format, flags);
    return EXIT_CODES[report.status];
  } catch (error) {
    if (format !== 'json' || !(error instanceof DnsproofError)) throw error;
    return reportFailure({ json: true }, error);
  }
}

async function check(names: readonly string[], flags: CheckFlags, state: CheckState | undefined): Promise<CheckReport> {
  const hasNames = names.length > 0 || flags.names !== undefined;
  const isLive = hasNames || flags.reverse !== undefined || flags.config !== undefined;
  if (!isLive && !flags.zone)
    throw usageError('bad-usage', 'check needs a NAME, --names FILE, --config FILE or --zone FILE');
  if (flags.type && !hasNames) throw usageError('bad-usage', '--type needs a NAME');
  if (flags.names === '-' && flags.config === '-')
    throw usageError('bad-usage', '--names and --config cannot both read stdin');
  if (flags.origin !== undefined && isLive) throw usageError('bad-usage', '--origin is for checking a whole zone');
  if (flags.previous && isLive) throw usageError('bad-usage', '--previous is for checking a whole zone');
  if (flags.state !== undefined && !isLive)
    throw usageError('bad-usage', '--state needs names; for whole zones, use --previous');
  if (flags.eachServer && flags.zone)
    throw usageError('bad-usage', '--each-server asks live servers, so it cannot go with --zone');
  if (flags.resolver && !isLive) throw usageError('bad-usage', 'a whole zone is checked offline, so -r needs a NAME');
  if (!/^[1-9]\d*$/.test(flags.maxFindings)) {
    throw usageError('bad-usage', `--max-findings takes a number above 0, not ${quote(flags.maxFindings)}`);
  }
  const options: CheckOptions = {
    ...(await readTrust(flags)),
    minValidity: flags.minValidity === undefined ? undefined : parseDuration(flags.minValidity),
    strict: flags.strict,
    keys: flags.keys,
    ignore: flags.ignore?.flatMap((codes) => codes.split(',').map((code) => code.trim())),
    network: flags.network,
    maxFindings: Number(flags.maxFindings),
  };
  if (isLive) {
    const { checkListedNames } = await import('./names.js');
    return checkListedNames(names, flags, { ...options, state });
  }
  const { checkZoneFiles } = await import('./zones.js');
  return checkZoneFiles(flags, options).catch((error) => Promise.reject(hintError(error, flags)));
}

type Format = NonNullable<CheckFlags['report']>;

const hasOutputFile = ({ output = '-' }: CheckFlags): boolean => output !== '-';

async function save(report: CheckReport, format: Format, path: string): Promise<void> {
  const { writeWhole } = await import('../io/files.js');
  await writeWhole(path, format === 'json' ? `${toJson(report, 2)}\n` : formatReport(report, format));
}

async function show(report: CheckReport, format: Format, flags: CheckFlags): Promise<void> {
  if (hasOutputFile(flags)) {
    for (const line of formatText(report, await styleFor(2), flags.quiet)) printError(line);
  } else if (format === 'json') printJson(report);
  else if (format === 'text') printLines(formatText(report, await styleFor(1), flags.quiet));
  else print(formatReport(report, format));
}

/** Adds the flag that would help, where that depends on how `check` was run and not only on the finding's code. */
function hintFinding(finding: Finding, flags: CheckFlags): Finding {
  const hint = findHint(finding, flags);
  return hint ? { ...finding, message: `${finding.message}. ${hint}` } : hinted(finding);
}

function findHint({ code, cause, severity }: Finding, { minValidity }: CheckFlags): string | undefined {
  if (cause === 'unknown-ds') return 'Give the DS with --anchor to settle it';
  if (code === 'skipped-file') return 'Name it with --zone, or end its name in .zone';
  if (code !== 'signature-expiring' || minValidity !== undefined || severity === 'notice') return undefined;
  return 'If your signer renews later than this by design, set --min-validity';
}

/** Suggests `--origin` for a zone file whose origin is missing or wrong. */
function hintError(error: unknown, { origin }: CheckFlags): unknown {
  if (!(error instanceof DnsproofError) || origin !== undefined) return error;
  if (error.code !== 'wrong-origin' && (error.cause as DnsproofError | undefined)?.code !== 'no-origin') return error;
  return new DnsproofError(error.kind, error.code, `${error.message}. Give the zone’s name with --origin`, error);
}
