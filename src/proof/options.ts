import type { ResourceRecord } from '../dns/record.js';

/** The DS or DNSKEY records that chains of trust start from. `parseAnchors` makes them. */
export type Anchors = readonly ResourceRecord[];

/** Whom to trust, and when. */
export interface TrustOptions {
  /** Replaces the built-in root anchors. */
  readonly anchors?: Anchors | undefined;
  /** The time at which signatures must hold. The default is now. */
  readonly at?: Date | undefined;
  /** Requires every signature in the proof to be in date, relied on or not, as BIP 353 and bLIP 32 do. */
  readonly strictTime?: boolean | undefined;
  /** Accepts signatures for this many seconds after they expire: at most 3,600, and 0 by default. */
  readonly grace?: number | undefined;
}

export interface VerifyOptions extends TrustOptions {
  /** The name that the proof must be about. Without it, every set in the proof must hold, and all are listed. */
  readonly name?: string | undefined;
  /** A mnemonic, `TYPE123` or a number. With a name, the default is TXT. */
  readonly type?: string | number | undefined;
}
