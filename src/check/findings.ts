/** What a check can find, and the shape of its report. */
import type { Code, FindingCode, OpenCode } from '../base/codes.js';
import type { Question } from '../dns/message.js';
import { typeName } from '../dns/types.js';
import { type Severity, usualSeverity } from './codes.js';

export type { FindingCode } from '../base/codes.js';
export type { Severity } from './codes.js';

/** A place in a zone or config file. */
export interface Place {
  readonly file?: string | undefined;
  readonly line?: number | undefined;
}

/** One address of one of a zone's name servers. */
export interface Server {
  readonly name: string;
  readonly address: string;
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
  readonly cause?: OpenCode<Code> | undefined;
  /** The resolver that may be at fault in place of the zone. */
  readonly suspect?: string | undefined;
  /** The resolvers that showed it, if several were asked and only some did. */
  readonly resolvers?: readonly string[] | undefined;
  /** The name servers that showed it, if each was asked. */
  readonly servers?: readonly Server[] | undefined;
}

/** `incomplete` means that nothing was found wrong, but that the network failed. */
export type CheckStatus = 'passed' | 'failed' | 'incomplete';

/** What one name server showed for a name. */
export interface CheckedServer extends Server {
  readonly status: CheckStatus;
  readonly validUntil: string | null;
  readonly serial: number | null;
}

/** What one of several resolvers showed for a name. */
export interface CheckedResolver {
  readonly label: string;
  readonly status: CheckStatus;
  readonly validUntil: string | null;
}

/** One name or zone that was checked. */
export interface Checked extends Place {
  /** The name or zone, in a form that is unique within the report. */
  readonly subject: string;
  readonly status: CheckStatus;
  /** When the first of its own zone's signatures expires. It is null if no signature was valid. */
  readonly validUntil: string | null;
  /** For a zone: how much it holds, and whether its keys were tied to an anchor. */
  readonly zone?: { readonly origin: string; readonly records: number; readonly linked: boolean };
  /** What each name server showed for a live name, if each was asked. */
  readonly servers?: readonly CheckedServer[] | undefined;
  /** What each resolver showed for a name, if several were asked. */
  readonly resolvers?: readonly CheckedResolver[] | undefined;
}

/** One key of a zone. A fact is null where the source did not show it. */
export interface KeyStatus {
  readonly keyTag: number;
  /** A key-signing key, a zone-signing key, or a combined signing key that is both. */
  readonly role: 'KSK' | 'ZSK' | 'CSK';
  readonly algorithm: number;
  /** Whether it is in the DNSKEY set. If not, only a DS, a CDS or a signature names it. */
  readonly published: boolean;
  /** Whether it signs what its role is for. */
  readonly signing: boolean | null;
  /** Whether it signs the DNSKEY set. */
  readonly signsKeys: boolean | null;
  /** Whether it signs any other set that was checked, the CDS and CDNSKEY sets aside. */
  readonly signsZone: boolean | null;
  /** Whether the CDS set names it or, where there is none, the CDNSKEY set. */
  readonly inCds: boolean | null;
  readonly inDs: boolean | null;
}

/** Where a zone's keys stand. docs/rollovers.md explains each stage. */
export type RolloverStage =
  | 'steady'
  | 'new-key'
  | 'old-key'
  | 'spare-key'
  | 'two-keys'
  | 'two-ds'
  | 'waiting-for-parent'
  | 'no-ds'
  | 'going-insecure'
  | 'unsigned'
  | 'broken'
  | 'unknown';

/** A zone's keys, and the rollover that they are in. */
export interface ZoneKeys {
  readonly zone: string;
  readonly keys: readonly KeyStatus[];
  readonly rollover: KeyStatus['role'] | 'algorithm' | null;
  readonly stage: RolloverStage;
  /** What to do next, for people. */
  readonly nextStep: string | null;
  /** When all caches are ready for that step. It is null without a `state`, and until every source shows the last step. */
  readonly safeFrom: string | null;
}

/** The result of a check. It is plain data, and is what `--json` prints. */
export interface CheckReport {
  readonly status: CheckStatus;
  /** The time at which signatures were judged. */
  readonly at: string;
  /** Whether warnings count as failures. */
  readonly strict: boolean;
  /** `errors` and `warnings` count omitted findings too. */
  readonly errors: number;
  readonly warnings: number;
  /** How many findings are left out for being over `maxFindings`. */
  readonly omitted: number;
  readonly checked: readonly Checked[];
  readonly findings: readonly Finding[];
  /** Each zone's keys, if the `keys` option asked for them. */
  readonly keys?: readonly ZoneKeys[] | undefined;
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

export function draft(
  code: FindingCode,
  { name, type }: Question,
  message: string,
  place: Place = {},
  severity: Severity = usualSeverity(code),
): Draft {
  return { code, severity, name: String(name), type: typeName(type), message, file: place.file, line: place.line };
}

/** Whether a finding fails its subject. */
export function fails({ code, severity }: Draft, strict: boolean): boolean {
  return code !== 'network-failure' && (severity === 'error' || (strict && severity === 'warning'));
}

/** Whether a list of ignored codes drops a finding. An error is never dropped. */
export function isIgnored({ code, severity }: Pick<Draft, 'code' | 'severity'>, ignore: readonly string[]): boolean {
  return severity !== 'error' && ignore.includes(code);
}
