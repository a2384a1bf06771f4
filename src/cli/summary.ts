/** Verdicts and errors, in words and in JSON. */
import type { DnsproofError } from '../base/errors.js';
import { printable } from '../base/text.js';
import { formatDuration } from '../base/time.js';
import { headline } from '../inspect/lines.js';
import type { Status, Verdict } from '../proof/verdict.js';
import { printError } from './io/output.js';
import { type Style, styleFor } from './io/terminal.js';
import type { OutputFlags } from './table/common.js';

export function paintStatus(status: Status, style: Style): string {
  return style.bold(style[status === 'secure' ? 'green' : status === 'bogus' ? 'red' : 'yellow'](status));
}

export function describeVerdict(verdict: Verdict, style: Style, at: Date = new Date()): string[] {
  const { status, aliases, reason, validFrom, validUntil, maxCacheTtl } = verdict;
  const lines = [`${paintStatus(status, style)}: ${headline(verdict)}`];
  for (const alias of aliases) lines.push(`  ${alias.name} leads to ${alias.target} (${alias.type})`);
  if (reason) lines.push(`  ${printable(reason.message)} [${reason.code}]`);
  if (validUntil !== null) {
    const left = formatDuration(Math.max(0, Date.parse(validUntil) - at.getTime()) / 1000);
    lines.push(
      style.dim(`  valid from ${validFrom} to ${validUntil} (${left} left); cache for ${maxCacheTtl} s at most`),
    );
  }
  return lines;
}

/** Tells people a verdict, on stderr. `--quiet` hides all but the cause of a refusal. */
export async function noteVerdict(flags: OutputFlags, verdict: Verdict, at?: Date, label?: string): Promise<void> {
  if (flags.json || (flags.quiet && verdict.status !== 'bogus')) return;
  const [first, ...rest] = describeVerdict(verdict, await styleFor(2), at);
  printError(label === undefined ? first! : `${printable(label)}: ${first}`, ...rest);
}

/** What `--json` prints for a failure. */
export function errorJson({ kind, code, message, file, line, offset }: DnsproofError): object {
  return { status: 'error', error: { kind, code, message, file, line, offset } };
}
