/** What a check can find, and the report that gathers it. */
import { usageError } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Question } from '../dns/message.js';
import { typeName } from '../dns/types.js';
import type { BogusCode } from '../proof/verdict.js';

/** An `error` fails a check, a `warning` fails a strict one, and a `notice` only informs. */
export type Severity = 'error' | 'warning' | 'notice';

/** The codes that are not always errors, with their usual severity. Only these can be ignored. */
const ADVICE = {
  'signature-expiring': 'warning',
  'stale-signature': 'warning',
  'orphan-signature': 'warning',
  'missing-algorithm': 'warning',
  'ttl-mismatch': 'warning',
  'unmatched-ds': 'warning',
  'sha1-ds': 'warning',
  'sha1-key': 'warning',
  'short-key': 'warning',
  'nsec3-iterations': 'warning',
  'nsec3-salt': 'warning',
  'nsec3-opt-out': 'warning',
  'nsec3-unused': 'warning',
  'out-of-zone': 'warning',
  'occluded-record': 'warning',
  'resolvers-disagree': 'warning',
  'bip353-record': 'warning',
  'wallet-record': 'warning',
  'dnslink-record': 'warning',
  'link-not-checked': 'notice',
  'unsigned-source': 'notice',
} as const satisfies Record<string, Severity>;

/** Why a finding was made. A broken chain has the code that the verifier gives it. */
export type FindingCode =
  | BogusCode
  | keyof typeof ADVICE
  | 'unsigned'
  | 'no-such-name'
  | 'no-records'
  | 'not-absent'
  | 'records-mismatch'
  | 'bip353-mismatch'
  | 'wallet-mismatch'
  | 'dnslink-mismatch'
  | 'keys-not-self-signed'
  | 'signed-glue'
  | 'misplaced-record'
  | 'missing-ns'
  | 'alias-conflict'
  | 'missing-nsec'
  | 'extra-nsec'
  | 'broken-nsec-chain'
  | 'wrong-bitmap'
  | 'network-failure';

/** A place in a zone or config file. */
export interface Place {
  readonly file?: string | undefined;
  readonly line?: number | undefined;
}

/** One thing that a check found. */
export interface Finding extends Place {
  readonly code: FindingCode;
  readonly severity: Severity;
  /** The `subject` of the name or zone whose check found it. */
  readonly subject: string;
  /** The set that it is about. */
  readonly name: string;
  readonly type: string;
  readonly message: string;
  /** The more exact code of the rule or the error behind it, where there is one. */
  readonly cause?: string | undefined;
  /** Where several resolvers were asked and only some showed it: those. */
  readonly resolvers?: readonly string[] | undefined;
}

/** `incomplete` means that nothing was found wrong, but that the network failed. */
export type CheckStatus = 'passed' | 'failed' | 'incomplete';

/** One name or zone that was checked. */
export interface Checked extends Place {
  /** Unique within a report. */
  readonly subject: string;
  readonly status: CheckStatus;
  /** When the first of its own zone's signatures expires. Null where none held. */
  readonly validUntil: string | null;
  /** For a zone: how much it holds, and whether its keys were tied to an anchor. */
  readonly zone?: { readonly origin: string; readonly records: number; readonly linked: boolean };
}

/** The result of a check. It is plain data, and is what `--json` prints. */
export interface CheckReport {
  readonly status: CheckStatus;
  /** Whether warnings count as failures. */
  readonly strict: boolean;
  /** These count omitted findings too. */
  readonly errors: number;
  readonly warnings: number;
  /** How many findings are left out for being over `maxFindings`. */
  readonly omitted: number;
  readonly checked: readonly Checked[];
  readonly findings: readonly Finding[];
}

/** How findings are judged. */
export interface ReportOptions {
  /** Makes warnings fail the check. */
  readonly strict?: boolean | undefined;
  /** Codes whose warnings and notices are dropped. An error cannot be ignored. */
  readonly ignore?: readonly string[] | undefined;
  /** The most findings that are listed for one code in one subject, 50 by default. */
  readonly maxFindings?: number | undefined;
}

/** A finding before it is filed under a subject. */
export type Draft = Omit<Finding, 'subject'>;

export function draft(code: FindingCode, { name, type }: Question, message: string, place: Place = {}): Draft {
  const severity = (ADVICE as Partial<Record<FindingCode, Severity>>)[code] ?? 'error';
  return { code, severity, name: String(name), type: typeName(type), message, file: place.file, line: place.line };
}

export function checkIgnorable(code: string): void {
  if (Object.hasOwn(ADVICE, code)) return;
  throw usageError('bad-code', `${quote(String(code))} is not a warning's code; use ${Object.keys(ADVICE).join(', ')}`);
}

/** Whether a finding fails its subject. */
export function fails({ code, severity }: Draft, strict: boolean): boolean {
  return code !== 'network-failure' && (severity === 'error' || (strict && severity === 'warning'));
}

export class ReportBuilder {
  readonly #strict: boolean;
  readonly #ignored: ReadonlySet<string>;
  readonly #maxFindings: number;
  readonly #checked = new Map<string, Checked>();
  readonly #copies = new Map<string, number>();
  readonly #findings: Finding[] = [];
  readonly #counts = { error: 0, warning: 0, notice: 0, omitted: 0 };

  constructor({ strict = false, ignore = [], maxFindings = 50 }: ReportOptions) {
    if (!Array.isArray(ignore)) throw usageError('bad-argument', '`ignore` must be an array of codes');
    if (!(maxFindings >= 1)) throw usageError('bad-argument', 'the most findings to list must be 1 or more');
    ignore.forEach(checkIgnorable);
    this.#strict = strict;
    this.#ignored = new Set(ignore);
    this.#maxFindings = maxFindings;
  }

  add({ subject: label, ...about }: Omit<Checked, 'status'>, drafts: readonly Draft[]): void {
    let subject = label;
    let copy = this.#copies.get(label) ?? 1;
    while (this.#checked.has(subject)) subject = `${label} (${++copy})`;
    this.#copies.set(label, copy);
    const kept = drafts.filter(({ code, severity }) => severity === 'error' || !this.#ignored.has(code));
    const listed = new Map<FindingCode, number>();
    for (const finding of kept) {
      this.#counts[finding.severity]++;
      const count = (listed.get(finding.code) ?? 0) + 1;
      listed.set(finding.code, count);
      if (count <= this.#maxFindings) this.#findings.push({ ...finding, subject });
      else this.#counts.omitted++;
    }
    const unfinished = listed.has('network-failure') ? 'incomplete' : 'passed';
    const status = kept.some((finding) => fails(finding, this.#strict)) ? 'failed' : unfinished;
    this.#checked.set(subject, { subject, status, ...about });
  }

  finish(): CheckReport {
    const checked = [...this.#checked.values()];
    const worst = (['failed', 'incomplete'] as const).find((bad) => checked.some(({ status }) => status === bad));
    const { error: errors, warning: warnings, omitted } = this.#counts;
    const findings = this.#findings;
    return { status: worst ?? 'passed', strict: this.#strict, errors, warnings, omitted, checked, findings };
  }
}
