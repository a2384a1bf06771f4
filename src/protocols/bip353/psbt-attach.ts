import { toLatin1, toUtf8 } from '../../base/bytes.js';
import { attempt, DnsproofError, refusedError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { Writer } from '../../base/writer.js';
import { type Psbt, readPsbt, withProofField } from './psbt-file.js';
import { checkCount, checkSilent, compareAmounts, isFor, readClaim } from './psbt-output.js';
import { PsbtWork } from './psbt-verify.js';
import type { HrnResolution } from './resolve.js';
import { LACKING, SilentPayments } from './silent/index.js';
import type { PaymentProblem } from './uri.js';

export interface AttachedProof {
  /** The new PSBT, in binary. */
  readonly psbt: Uint8Array;
  /** The indexes of the outputs that got the proof. */
  readonly outputs: readonly number[];
  readonly warnings: readonly PaymentProblem[];
}

/**
 * Attaches a name's proof to each output that pays it, and leaves every other byte as it was. It takes binary, base64
 * or hex, and returns binary. It throws a `refused` error if the name is not payable, if no output pays it, or if a
 * silent payment to it is shown to be wrong.
 *
 * @example
 * const { psbt, outputs } = attachProof(base64, await resolveHrn('alice@example.com', { source }));
 */
export function attachProof(psbt: Uint8Array | string, to: HrnResolution): AttachedProof {
  return attachTo(readPsbt(psbt), to);
}

export function attachTo(psbt: Psbt, to: HrnResolution): AttachedProof {
  if (to?.status !== 'secure' || !to.proof) {
    throw refusedError('not-payable', 'only a payable name has a proof to attach');
  }
  const outputs = psbt.outputs.flatMap((output, index) =>
    to.methods.some((method) => isFor(output, method)) ? [index] : [],
  );
  if (outputs.length === 0) {
    const isSilent = to.methods.some(({ type }) => type === 'silent-payment');
    const hint = isSilent ? '; a silent payment can be recognised only by its keys, in BIP 375’s field 0x09' : '';
    throw refusedError('no-matching-output', `no output of the PSBT pays an address of ${to.hrn}${hint}`);
  }
  checkCount(psbt.outputs.filter(({ dnssecProof }, index) => dnssecProof || outputs.includes(index)));
  for (const index of outputs) {
    const held = psbt.outputs[index]!.dnssecProof?.name;
    const claim = held && attempt(() => readClaim(held));
    if (!claim || (!(claim instanceof DnsproofError) && claim.hrn === to.hrn)) continue;
    throw refusedError('other-proof', `output ${index} already has a proof, for ${quote(toLatin1(held))}`);
  }
  const name = toUtf8(`${to.user}@${to.domain}`);
  const value = new Writer().u8(name.length).bytes(name).bytes(to.proof).finish();
  const warnings = [
    ...outputs.flatMap((index) => compareAmounts(psbt.outputs[index]!, to)),
    ...checkSilentOutputs(psbt, outputs, to),
  ];
  return { psbt: withProofField(psbt, outputs, value), outputs, warnings };
}

/** A proof is usually attached before the signers add their shares, so what is lacking only gets a warning. */
function checkSilentOutputs(psbt: Psbt, outputs: readonly number[], to: HrnResolution): PaymentProblem[] {
  const payments = new SilentPayments(psbt, new PsbtWork().charge);
  return outputs.flatMap((index) => {
    if (!psbt.outputs[index]!.silentPayment) return [];
    const fault = checkSilent(payments, index, to);
    if (!fault) return [];
    const message = `output ${index}: ${fault.message}`;
    if (fault.code === LACKING) return [{ ...fault, message }];
    throw refusedError(fault.code, `no proof was attached to ${message}`);
  });
}
