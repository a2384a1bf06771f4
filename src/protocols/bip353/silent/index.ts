/** Whether the scripts of a PSBT's silent payments are the ones that their recipients will find (BIP 375). */
import { fromHex } from '../../../base/bytes.js';
import { attempt, DnsproofError, refusedError } from '../../../base/errors.js';
import type { Psbt } from '../psbt-file.js';
import { find } from '../psbt-maps.js';
import { broken, LACKING, lacking } from './fields.js';
import { type Charge, deriveScript, readSender, type Sender, sharedSecret } from './secret.js';

export { LACKING };

/** BIP 352's K_max: a recipient looks for no more. */
const MAX_FOR_ONE_RECIPIENT = 2323;
const MODIFIABLE = { key: 0x06, inputsOrOutputs: 0b11 } as const;

export interface SilentOutput {
  readonly index: number;
  readonly script: string;
  readonly spendKey: string;
}

export interface SilentCheck {
  /** Undefined only if the script is shown to be right. */
  readonly fault?: DnsproofError | undefined;
  /** The outputs that the recipient must find in order to look for this one. */
  earlier(): readonly SilentOutput[];
}

export class SilentPayments {
  readonly #psbt: Psbt;
  readonly #charge: Charge;
  readonly #checks = new Map<number, SilentCheck>();
  #sender: Sender | DnsproofError | undefined;

  constructor(psbt: Psbt, charge: Charge) {
    this.#psbt = psbt;
    this.#charge = charge;
  }

  /** The output must have BIP 375's keys. All those with its scan key are checked together, once. */
  check(index: number): SilentCheck {
    const { script: own, silentPayment: keys } = this.#psbt.outputs[index]!;
    // That shows with no share at all.
    if (!/^(?:5120.{64})?$/.test(own)) {
      return { fault: refusedError('output-mismatch', 'its script is not a taproot one'), earlier: () => [] };
    }
    if (!this.#checks.has(index)) {
      const { scanKey } = keys!;
      const group = this.#psbt.outputs.flatMap(({ script, silentPayment }, at) =>
        silentPayment?.scanKey === scanKey ? [{ index: at, script, spendKey: silentPayment.spendKey }] : [],
      );
      const checks = attempt(() => this.#checkGroup(scanKey, group));
      if (checks instanceof DnsproofError && checks.kind !== 'refused') throw checks;
      for (const { index: at } of group) {
        this.#checks.set(at, checks instanceof DnsproofError ? { fault: checks, earlier: () => [] } : checks.get(at)!);
      }
    }
    return this.#checks.get(index)!;
  }

  #checkGroup(scanKey: string, group: readonly SilentOutput[]): Map<number, SilentCheck> {
    if (group.length > MAX_FOR_ONE_RECIPIENT) throw broken(`over ${MAX_FOR_ONE_RECIPIENT} outputs have one scan key`);
    const { maps, outputs } = this.#psbt;
    const [global = [], ...inputs] = maps.slice(0, -outputs.length);
    const isFinal = !((find(global, MODIFIABLE.key)?.[0] ?? 0) & MODIFIABLE.inputsOrOutputs);
    const labelled = inputs.map((map, at) => ({ label: `input ${at}`, map }));
    this.#sender ??= attempt(() => readSender(labelled, isFinal, this.#charge));
    if (this.#sender instanceof DnsproofError) throw this.#sender;
    const secret = sharedSecret(this.#sender, global, fromHex(scanKey)!, this.#charge);

    const isRight = ({ script, spendKey }: SilentOutput, k: number): boolean =>
      script === '' || script === deriveScript(secret, fromHex(spendKey)!, k, this.#charge);
    // BIP 375's text numbers the outputs by spend key, and its vectors by index. A recipient finds them either way.
    const sorted = [...group].sort((a, b) => Number(a.spendKey > b.spendKey) - Number(a.spendKey < b.spendKey));
    const isSorted = sorted.every((output, k) => output === group[k]);
    if (!isSorted && group.every(isRight)) return followChain(group, () => true, isFinal);
    return followChain(sorted, isRight, isFinal);
  }
}

/** A recipient tries k = 0, 1, … and stops at the first that no output has (BIP 352, "Scanning"). */
function followChain(
  order: readonly SilentOutput[],
  isRight: (output: SilentOutput, k: number) => boolean,
  isFinal: boolean,
): Map<number, SilentCheck> {
  const checks = new Map<number, SilentCheck>();
  let gap = isFinal
    ? undefined
    : lacking('the flags that forbid adding inputs and outputs, which would change the script');
  for (const [k, output] of order.entries()) {
    let fault = gap;
    if (!isRight(output, k)) {
      fault = refusedError('output-mismatch', 'its script is not the one that follows from the ECDH shares');
      gap = refusedError(
        'output-mismatch',
        `it would not be found, since output ${output.index}, for the same scan key, has a wrong script`,
      );
    } else if (output.script === '' && (!gap || gap.code === LACKING)) {
      fault = lacking('its script, which a signer derives from the ECDH shares');
      gap = lacking(`the script of output ${output.index}, for the same scan key`);
    }
    checks.set(output.index, { fault, earlier: () => order.slice(0, k) });
  }
  return checks;
}
