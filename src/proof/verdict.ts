import type { BogusCode, InsecureCode, OpenCode } from '../base/codes.js';
import type { RecordFields } from '../dns/fields.js';

/** What a proof shows. Only `secure` comes with records. */
export type Status = 'secure' | 'nxdomain' | 'nodata' | 'insecure' | 'bogus';

/** Where the chain of trust breaks or ends, and why. */
export interface Reason {
  readonly code: BogusCode | InsecureCode;
  readonly name: string;
  readonly type: string;
  readonly message: string;
  /** For a proof that is sound but outside its time: a time at which it holds. */
  readonly validAt?: string;
  /** For a proof that was just fetched: the source that may be at fault in place of the zone. */
  readonly suspect?: string;
  /** For a proof that lacks the type asked for: the types that it holds at that name. They have not been checked. */
  readonly heldTypes?: readonly string[];
}

export interface ProvenRecord {
  readonly name: string;
  readonly type: string;
  /** The TTL that was signed. */
  readonly ttl: number;
  /** Zone-file text, in printable ASCII. */
  readonly data: string;
  /** Canonical RDATA, in hex. */
  readonly rdata: string;
}

/** A record in a verdict, with its values decoded. */
export interface DecodedRecord extends ProvenRecord {
  /** The values by name. It is empty for a rare type, and for RDATA that does not fit its type. */
  readonly fields: RecordFields;
}

/** One proven step from a name to another. */
export interface Alias {
  readonly name: string;
  readonly type: 'CNAME' | 'DNAME';
  readonly target: string;
}

/** The result of verifying a proof. It is plain data, and is what `--json` prints. */
export interface Verdict {
  readonly status: Status;
  /** The question, or null where none was asked. */
  readonly name: string | null;
  readonly type: string | null;
  /** Empty unless the status is `secure`. */
  readonly records: readonly ProvenRecord[];
  readonly aliases: readonly Alias[];
  /** When all the signatures relied on hold, in ISO 8601. Null where none was relied on, as for `bogus`. */
  readonly validFrom: string | null;
  readonly validUntil: string | null;
  /** For how many seconds the verdict may be cached. */
  readonly maxCacheTtl: number;
  /** Present for `bogus` and `insecure`. */
  readonly reason?: Reason;
}

/** Added to a result's type, this tells the compiler that each status in `Failed` comes with a reason. */
export type ReasonFor<Result extends { status: string; reason?: unknown }, Failed extends Result['status']> =
  | { readonly status: Failed; readonly reason: NonNullable<Result['reason']> }
  | { readonly status: Exclude<Result['status'], Failed> };

interface DecodedVerdict extends Verdict {
  readonly records: readonly DecodedRecord[];
}

/** The `Verdict` that `verify` and `prove` give. Its records have `fields`, and testing its status narrows `reason`. */
export type VerifyResult = DecodedVerdict & ReasonFor<Verdict, 'bogus' | 'insecure'>;

/** A verdict after a protocol's own rules, which can refuse proven records or find nothing of theirs in them. */
export interface Judgement extends Omit<Verdict, 'status' | 'reason'> {
  readonly status: Status | 'refused';
  readonly reason?: Omit<Reason, 'code'> & { readonly code: OpenCode };
}
