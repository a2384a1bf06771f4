/** Gathers findings into a report. */
import type { FindingCode } from '../base/codes.js';
import { usageError } from '../base/errors.js';
import { formatTime } from '../base/time.js';
import { checkIgnorable } from './codes.js';
import {
  type Checked,
  type CheckedResolver,
  type CheckedServer,
  type CheckReport,
  type CheckStatus,
  type Draft,
  type Finding,
  fails,
  isIgnored,
  type ReportOptions,
} from './findings.js';

/** A checked subject without its statuses, which the report works out from the findings. */
type Subject = Omit<Checked, 'status' | 'servers' | 'resolvers'> & {
  readonly resolvers?: readonly Omit<CheckedResolver, 'status'>[] | undefined;
  readonly servers?: readonly Omit<CheckedServer, 'status'>[] | undefined;
};

/** How many findings of one code and severity were left out, because `maxFindings` of them are listed already. */
export interface Unlisted extends Pick<Draft, 'code' | 'severity'> {
  readonly count: number;
}

export class ReportBuilder {
  readonly maxFindings: number;
  readonly #at: string;
  readonly #strict: boolean;
  readonly #ignored: readonly string[];
  readonly #checked = new Map<string, Checked>();
  readonly #copies = new Map<string, number>();
  readonly #findings: Finding[] = [];
  readonly #counts = { error: 0, warning: 0, notice: 0, omitted: 0 };

  constructor({ strict = false, ignore = [], maxFindings = 50 }: ReportOptions, now: number) {
    if (!Array.isArray(ignore)) throw usageError('bad-argument', '`ignore` must be an array of codes');
    if (!(maxFindings >= 1)) throw usageError('bad-argument', 'the most findings to list must be 1 or more');
    ignore.forEach(checkIgnorable);
    this.#at = formatTime(now);
    this.#strict = strict;
    this.#ignored = ignore;
    this.maxFindings = maxFindings;
  }

  add(
    { subject: label, servers, resolvers, ...about }: Subject,
    drafts: readonly Draft[],
    unlisted: readonly Unlisted[] = [],
  ): void {
    let subject = label;
    let copy = this.#copies.get(label) ?? 1;
    while (this.#checked.has(subject)) subject = `${label} (${++copy})`;
    this.#copies.set(label, copy);
    const counts = (finding: Omit<Unlisted, 'count'>): boolean => !isIgnored(finding, this.#ignored);
    const kept = drafts.filter(counts);
    for (const { severity, count } of unlisted.filter(counts)) {
      this.#counts[severity] += count;
      this.#counts.omitted += count;
    }
    const listed = new Map<FindingCode, number>();
    for (const finding of kept) {
      this.#counts[finding.severity]++;
      const count = (listed.get(finding.code) ?? 0) + 1;
      listed.set(finding.code, count);
      if (count <= this.maxFindings) this.#findings.push({ ...finding, subject });
      else this.#counts.omitted++;
    }
    const judged = servers?.map((server) => {
      const own = kept.filter((finding) => finding.servers?.some(({ address }) => address === server.address));
      return { ...server, status: this.#statusOf(own) };
    });
    const judgedResolvers = resolvers?.map((resolver) => {
      const own = kept.filter((finding) => finding.resolvers?.includes(resolver.label) ?? true);
      return { ...resolver, status: this.#statusOf(own) };
    });
    this.#checked.set(subject, {
      subject,
      status: this.#statusOf(kept),
      ...about,
      ...(judged && { servers: judged }),
      ...(judgedResolvers && { resolvers: judgedResolvers }),
    });
  }

  #statusOf(findings: readonly Draft[]): CheckStatus {
    if (findings.some((finding) => fails(finding, this.#strict))) return 'failed';
    return findings.some(({ code }) => code === 'network-failure') ? 'incomplete' : 'passed';
  }

  finish(): CheckReport {
    const checked = [...this.#checked.values()];
    const worst = (['failed', 'incomplete'] as const).find((bad) => checked.some(({ status }) => status === bad));
    const { error: errors, warning: warnings, omitted } = this.#counts;
    const findings = this.#findings;
    return {
      status: worst ?? 'passed',
      at: this.#at,
      strict: this.#strict,
      errors,
      warnings,
      omitted,
      checked,
      findings,
    };
  }
}
