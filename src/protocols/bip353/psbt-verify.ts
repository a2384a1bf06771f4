import type { ErrorCode } from '../../base/codes.js';
import { attempt, DnsproofError, inputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import type { Question } from '../../dns/message.js';
import { Budget } from '../../proof/budget.js';
import { evaluate } from '../../proof/evaluate.js';
import { SignatureMemory } from '../../proof/memory.js';
import type { TrustOptions } from '../../proof/options.js';
import { toVerdict } from '../../proof/report.js';
import { parseQuestion, toRequest } from '../../proof/request.js';
import type { Reason, Verdict } from '../../proof/verdict.js';
import { verify } from '../../proof/verify.js';
import { readWireProof } from '../../proof/wire.js';
import { parseNetwork } from '../bitcoin/network.js';
import { parseHrn } from './hrn.js';
import { type PsbtOutput, readPsbt } from './psbt-file.js';
import { PSBT_LIMITS } from './psbt-maps.js';
import { checkCount, checkSilent, compareAmounts, explainUnpaid, isFor, readClaim } from './psbt-output.js';
import { type HrnOptions, type HrnResolution, interpret } from './resolve.js';
import { LACKING, SilentPayments } from './silent/index.js';
import type { PaymentProblem } from './uri.js';

export interface VerifyPsbtOptions extends HrnOptions {
  /** A recipient that some output must be proven to pay: `user@domain`, or the DNS name that it stands for. */
  readonly name?: string | undefined;
}

/** `unchecked`: the proof holds, but the output's script cannot be tied to it, or not yet. */
export type PsbtStatus = HrnResolution['status'] | 'unchecked';

/** What is known of one output. */
export interface OutputVerdict {
  readonly index: number;
  /** `unclaimed` for an output with no proof, such as change. Nothing is known of whom that pays. */
  readonly status: PsbtStatus | 'unclaimed';
  readonly satoshis: string;
  /** In hex. */
  readonly script: string;
  /** Who is paid, at which address, by which URI, and until when that is proven. Only with the status `secure`. */
  readonly hrn?: string;
  readonly name?: string;
  readonly address?: string;
  readonly uri?: string;
  readonly validUntil?: string;
  /** The name that the PSBT gives, where it is not proven to be the one paid. */
  readonly claimedHrn?: string;
  readonly reason?: Reason | PaymentProblem;
  readonly warnings: readonly PaymentProblem[];
}

export interface PsbtVerdict {
  /** `secure` only if there is a proof, and each proves whom its output pays. Otherwise the gravest output's status. */
  readonly status: PsbtStatus;
  readonly version: number;
  readonly outputs: readonly OutputVerdict[];
  readonly reason?: Reason | PaymentProblem;
}

type Finding = Omit<OutputVerdict, 'index' | 'satoshis' | 'script'>;

const GRAVEST_FIRST: readonly PsbtStatus[] = ['bogus', 'refused', 'unchecked', 'insecure', 'nxdomain', 'nodata'];

/** In checks of a P-256 signature. A failed check has been counted as a check already. */
const COST = { signatureWork: 1, failedChecks: 0, candidates: 1 / 64, dsDigests: 1 / 16, nsec3Hashes: 1 / 64 } as const;
/** A URI is read after its proof, and can be packed with keys and signed invoices. */
const COST_OF_URI_BYTE = 1 / 16;

/**
 * Checks, offline, each proof in a PSBT and that its output pays an address in the proven URI. It takes binary, base64
 * or hex, and throws an `input` error for anything that is not a valid PSBT.
 *
 * @example
 * const { status, outputs } = verifyPsbt(bytes, { name: 'alice@example.com' });
 */
export function verifyPsbt(psbt: Uint8Array | string, options: VerifyPsbtOptions = {}): PsbtVerdict {
  const { anchors, at = new Date(), grace, name } = options;
  const setting = { anchors, at, grace, network: parseNetwork(options.network) };
  toRequest({}, setting);
  const wanted = name === undefined ? undefined : /@/.test(name) ? parseHrn(name).name : String(parseName(name));
  const read = readPsbt(psbt);
  const { version, outputs: all } = read;
  checkCount(all.filter(({ dnssecProof }) => dnssecProof));

  const work = new PsbtWork();
  const silent = new SilentPayments(read, work.charge);
  const outputs = all.map((output, index) => ({
    index,
    satoshis: String(output.satoshis),
    script: output.script,
    ...checkOutput(output, index, { work, silent }, setting),
  }));
  for (const status of GRAVEST_FIRST) {
    const reason = outputs.find((output) => output.status === status)?.reason;
    if (reason) return { status, version, outputs, reason };
  }
  const proven = outputs.filter(({ status }) => status === 'secure');
  const refuse = (code: ErrorCode, message: string): PsbtVerdict => ({
    status: 'refused',
    version,
    outputs,
    reason: { code, message },
  });
  if (proven.length === 0) return refuse('no-proofs', 'no output of the PSBT has a proof');
  if (wanted && !proven.some((output) => output.name === wanted)) {
    return refuse('wrong-recipient', `no output of the PSBT is proven to pay ${quote(name!)}`);
  }
  return { status: 'secure', version, outputs };
}

function checkOutput(
  output: PsbtOutput,
  index: number,
  { work, silent }: { work: PsbtWork; silent: SilentPayments },
  options: HrnOptions,
): Finding {
  if (!output.dnssecProof) return { status: 'unclaimed', warnings: [] };
  const { name, proof } = output.dnssecProof;
  const claim = attempt(() => readClaim(name));
  if (claim instanceof DnsproofError) {
    return { status: 'refused', reason: { code: claim.code, message: claim.message }, warnings: [] };
  }
  const { hrn } = claim;
  const fail = (status: PsbtStatus, reason: Finding['reason']): Finding => ({
    status,
    claimedHrn: hrn,
    reason,
    warnings: [],
  });

  // Guesses at a mended URI would multiply the work that was charged for reading it.
  const found = interpret(claim, work.verify(proof, claim.name, options), { ...options, mend: false });
  if (found.uri === null) {
    return fail(
      found.status,
      found.reason ?? { code: 'no-payment-record', message: `${hrn} is proven to have no records` },
    );
  }
  if (readWireProof(proof).proof.length < proof.length) {
    return fail('bogus', { code: 'malformed-proof', message: 'something stands between the name and the proof' });
  }
  const paid = found.methods.find((method) => isFor(output, method));
  const refuse = (reason: PaymentProblem): Finding => fail(reason.code === LACKING ? 'unchecked' : 'refused', reason);
  if (!paid || !('address' in paid)) return refuse(explainUnpaid(output, found));
  const fault = output.silentPayment && checkSilent(silent, index, found);
  if (fault) return refuse(fault);
  return {
    status: 'secure',
    hrn,
    name: claim.name,
    address: paid.address,
    uri: found.uri,
    validUntil: found.validUntil!,
    warnings: compareAmounts(output, found),
  };
}

class MeteredBudget extends Budget {
  cost = 0;

  override spend(work: keyof typeof COST, amount: number, on: Question): void {
    super.spend(work, amount, on);
    this.cost += amount * COST[work];
  }
}

export class PsbtWork {
  readonly #memory = new SignatureMemory();
  #cost = 0;

  /** The verdict on a name's TXT records, with every signature in date. It throws once the PSBT has cost too much. */
  verify(proof: Uint8Array, name: string, trust: TrustOptions): Verdict {
    const options = { ...trust, name, strictTime: true };
    const wire = attempt(() => readWireProof(proof));
    if (wire instanceof DnsproofError) return verify(proof, options);
    const request = toRequest(parseQuestion(name), options);
    const budget = new MeteredBudget();
    const verdict = toVerdict(evaluate(wire.records, request, this.#memory, budget), request);
    const uriBytes = verdict.records.reduce((sum, { rdata }) => sum + rdata.length / 2, 0);
    this.charge(budget.cost + uriBytes * COST_OF_URI_BYTE);
    return verdict;
  }

  readonly charge = (cost: number): void => {
    this.#cost += cost;
    if (this.#cost <= PSBT_LIMITS.work) return;
    const message = `the PSBT's proofs need more work than the limit of ${PSBT_LIMITS.work} signature checks`;
    throw inputError('too-much-work', message);
  };
}
