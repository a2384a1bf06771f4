/** What attaching and verifying both ask of an output. */

import { toLatin1 } from '../../base/bytes.js';
import type { OpenCode } from '../../base/codes.js';
import { inputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { type Hrn, parseHrn } from './hrn.js';
import type { PaymentMethod } from './methods.js';
import type { PsbtOutput } from './psbt-file.js';
import { PSBT_LIMITS } from './psbt-maps.js';
import type { HrnResolution } from './resolve.js';
import { LACKING, type SilentPayments } from './silent/index.js';
import type { PaymentProblem } from './uri.js';

export function compareAmounts(
  { satoshis }: PsbtOutput,
  { hrn, amount }: Pick<HrnResolution, 'hrn' | 'amount'>,
): PaymentProblem[] {
  if (!amount || amount.satoshis === String(satoshis)) return [];
  return [
    { code: 'amount-mismatch', message: `an output pays ${satoshis} sat, and ${hrn} asks for ${amount.satoshis} sat` },
  ];
}

/** A signer shows these bytes as they are, so they must be the very name that is proven. */
export function readClaim(bytes: Uint8Array): Hrn {
  const text = toLatin1(bytes);
  if (/^[!-~]+$/.test(text)) return parseHrn(text);
  throw inputError('bad-hrn', `the name ${quote(text)} in the PSBT is not plain ASCII without the ₿`);
}

/** With BIP 375's keys, those decide whom an output is for. `checkSilent` then tells whether its script pays them. */
export function isFor({ script, silentPayment }: PsbtOutput, method: PaymentMethod): boolean {
  if (!silentPayment) return method.type === 'onchain' && method.script === script;
  const { scanKey, spendKey } = silentPayment;
  return method.type === 'silent-payment' && method.scanKey === scanKey && method.spendKey === spendKey;
}

/** What stands between an output that has a name's silent-payment keys and the proof that it pays the name. */
export function checkSilent(
  payments: SilentPayments,
  index: number,
  { hrn, methods }: Pick<HrnResolution, 'hrn' | 'methods'>,
): PaymentProblem | undefined {
  const { fault, earlier } = payments.check(index);
  const but = (code: OpenCode, cause: string): PaymentProblem => ({
    code,
    message: `the silent-payment keys match those of ${hrn}, but ${cause}`,
  });
  if (fault) return but(fault.code, (fault.code === LACKING ? 'the PSBT still lacks ' : '') + fault.message);
  // Only the recipient can tell a label of its own from a stranger's key, at which its search would end. A proof on
  // that output settles nothing, since anyone can publish an address with another's scan key.
  const own = methods.flatMap((method) => (method.type === 'silent-payment' ? [method.spendKey] : []));
  const other = earlier().find(({ spendKey }) => !own.includes(spendKey));
  if (!other) return undefined;
  return but(
    LACKING,
    `it would find this payment only if output ${other.index}, with its scan key and another spend key, is its own too; pay the two in separate transactions`,
  );
}

export function checkCount(withProofs: readonly PsbtOutput[]): void {
  if (withProofs.length <= PSBT_LIMITS.proofs) return;
  throw inputError(
    'too-many-proofs',
    `the PSBT has ${withProofs.length} proofs, over the limit of ${PSBT_LIMITS.proofs}`,
  );
}

/** For an output that `isFor` none of the methods. */
export function explainUnpaid(
  output: PsbtOutput,
  { hrn, methods }: Pick<HrnResolution, 'hrn' | 'methods'>,
): PaymentProblem {
  const derived = methods.find((method) => couldDerive(output, method));
  if (!derived) return { code: 'output-mismatch', message: `the output pays no address of ${hrn}` };
  const cause =
    derived.type === 'silent-payment'
      ? 'if it is a silent payment, it needs its keys in BIP 375’s field 0x09, in a PSBT of version 2'
      : 'the script of a private payment depends on the sender’s private keys';
  return {
    code: LACKING,
    message: `the proof for ${hrn} holds, but whether the output pays it cannot be checked: ${cause}`,
  };
}

/** A silent payment is always to a taproot output (BIP 352). */
function couldDerive({ script, silentPayment }: PsbtOutput, { type }: PaymentMethod): boolean {
  return !silentPayment && (type === 'private-payment' || (type === 'silent-payment' && /^5120.{64}$/.test(script)));
}
