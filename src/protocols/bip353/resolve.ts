import type { Abortable } from '../../base/abortable.js';
import type { Resolver } from '../../dns/resolver.js';
import type { TrustOptions } from '../../proof/options.js';
import { type Proven, prove } from '../../proof/prove.js';
import type { ProofSource } from '../../proof/source.js';
import type { DecodedRecord, Reason, ReasonFor, Status, Verdict } from '../../proof/verdict.js';
import { type Network, parseNetwork } from '../bitcoin/network.js';
import { type Hrn, invreqBip353Name, parseHrn } from './hrn.js';
import { readProven } from './judge.js';
import { findMisplacedUri } from './names.js';
import type { PaymentInstructions, ReadingOptions } from './records.js';
import type { PaymentProblem } from './uri.js';

/** Whom to trust, when, and for which network. Every signature in a proof must be in date, whatever is set here. */
export interface HrnOptions extends Omit<TrustOptions, 'strictTime'> {
  /** The network that every method must be for. The default is mainnet. */
  readonly network?: Network | undefined;
}

export interface ResolveHrnOptions extends HrnOptions, Abortable {
  /** Where to ask. It is left open. `savedProof(bytes)` works offline. */
  readonly source: ProofSource | Resolver;
  /** Where the name has no record, looks under its usual misspellings too, and warns of what it finds there. */
  readonly findMisplaced?: boolean | undefined;
}

/** A verdict on a name's TXT records, and what BIP 353 makes of them. */
export interface HrnResolution
  extends Omit<Verdict, 'status' | 'reason' | 'name'>,
    Omit<PaymentInstructions, 'status' | 'reason'>,
    Omit<Proven, 'verdict'>,
    Hrn {
  /** `secure` only if the records are proven and BIP 353 accepts them. `refused` if they are proven and it does not. */
  readonly status: Status | 'refused';
  /** Whether the status is `secure`. */
  readonly payable: boolean;
  /** In hex, the value of field 91 that must go in the `invoice_request` for an offer (BOLT 12). */
  readonly invreqBip353Name: string | null;
  readonly reason?: Reason | PaymentProblem;
}

interface DecodedResolution extends HrnResolution {
  readonly records: readonly DecodedRecord[];
}

/** What `resolveHrn` gives. Testing `payable` narrows `uri` and `proof`, and testing `status` narrows `reason`. */
export type HrnResult = DecodedResolution &
  (
    | { readonly payable: true; readonly status: 'secure'; readonly uri: string; readonly proof: Uint8Array }
    | ({ readonly payable: false } & ReasonFor<HrnResolution, 'bogus' | 'insecure' | 'refused'>)
  );

/**
 * Finds and proves the payment instructions of `user@domain` (BIP 353). `uri` is null unless they are proven and
 * valid. It rejects for a name that is not one, and with a `network` error where the source fails.
 *
 * @example
 * const { uri, status, reason } = await resolveHrn('₿alice@example.com', { source });
 * console.log(uri ?? reason?.message ?? status);
 */
export async function resolveHrn(text: string, options: ResolveHrnOptions): Promise<HrnResult> {
  const hrn = parseHrn(text);
  const network = parseNetwork(options?.network);
  const { source, anchors, at, grace, signal } = options ?? {};
  const asking = { source, anchors, at, grace, signal };
  const { verdict, proof, ttl } = await prove(hrn.name, { ...asking, strictTime: true });
  const found = { ...interpret(hrn, verdict, { network, at }), ttl, proof } as HrnResult;
  if (!options.findMisplaced || (found.status !== 'nxdomain' && found.status !== 'nodata')) return found;
  return { ...found, warnings: await findMisplacedUri(hrn.name, proof!, asking) };
}

/** `verdict` must be for the name's TXT records, with `strictTime`. */
export function interpret(hrn: Hrn, verdict: Verdict, options: ReadingOptions): Omit<HrnResolution, 'ttl' | 'proof'> {
  const found = readProven(verdict, options);
  const payable = found.uri !== null;
  // A refused URI must not be there to be picked out of the records.
  const records = payable ? verdict.records : [];
  return { ...verdict, ...hrn, records, payable, ...found, invreqBip353Name: invreqBip353Name(hrn) };
}
