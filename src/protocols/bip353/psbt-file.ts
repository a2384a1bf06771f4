/** Reads a PSBT of version 0 or 2 (BIP 174, BIP 370), and changes one field of an output without touching the rest. */
import { RawPSBTV0, RawPSBTV2 } from '@scure/btc-signer/psbt.js';
import { CompactSizeLen } from '@scure/btc-signer/script.js';
import { equalBytes, toHex } from '../../base/bytes.js';
import { attempt, DnsproofError, inputError, messageOf, usageError } from '../../base/errors.js';
import { Reader } from '../../base/reader.js';
import { decodeText, quote } from '../../base/text.js';
import { decodeDigits } from '../../proof/encodings.js';
import { encode, type Field, find, invalid, MAGIC, PSBT_LIMITS, readMaps, toNumber } from './psbt-maps.js';

type PsbtForm = 'binary' | 'base64' | 'hex';

export interface PsbtOutput {
  /** In hex. It is empty for a silent payment whose script is still to be derived (BIP 375). */
  readonly script: string;
  readonly satoshis: bigint;
  /** The keys, in hex, from which a signer will derive the script (BIP 375). */
  readonly silentPayment: { readonly scanKey: string; readonly spendKey: string } | undefined;
  readonly dnssecProof: { readonly name: Uint8Array; readonly proof: Uint8Array } | undefined;
}

/** @scure/btc-signer reorders fields when it writes, so the maps are kept as they came. */
export interface Psbt {
  readonly form: PsbtForm;
  readonly version: number;
  readonly outputs: readonly PsbtOutput[];
  readonly maps: readonly (readonly Field[])[];
}

const KEY = {
  outputCount: 0x05,
  version: 0xfb,
  script: 0x04,
  silentPayment: 0x09,
  label: 0x0a,
  dnssecProof: 0x35,
} as const;
/**
 * The types that the library gets to read: those that make up the transaction, and the proof. It would check every
 * public key in the others against the curve, and a PSBT has room for over 100,000.
 */
const READ = {
  global: [0x00, 0x02, 0x03, 0x04, 0x05, 0x06, 0xfb],
  others: [0x03, 0x04, 0x0e, 0x0f, 0x35],
};

/** Takes binary, base64 or hex. */
export function readPsbt(input: Uint8Array | string): Psbt {
  const { bytes, form } = decode(input);
  const maps = readMaps(new Reader(bytes, 'the PSBT', MAGIC.length));
  const version = toNumber(find(maps[0], KEY.version) ?? new Uint8Array());
  if (version !== 0 && version !== 2) {
    throw inputError('unsupported-psbt', `the PSBT has version ${version}; only 0 and 2 are defined`);
  }
  const { global, inputs, outputs } = parse(maps, version);
  const fixed = global.unsignedTx?.outputs;
  // The library lets a spare empty map pass, with which two readers would give a proof to different outputs.
  if (maps.length !== 1 + inputs.length + (fixed?.length ?? outputs.length)) {
    throw invalid('it does not have one map for each input and output');
  }
  const toOutput = ({ dnssecProof, ...own }: (typeof outputs)[number], index: number): PsbtOutput => {
    const { script, amount } = fixed?.[index] ?? own;
    const silentPayment = readSilentPayment(maps[1 + inputs.length + index]!, version);
    return { script: toHex(script!), satoshis: amount!, silentPayment, dnssecProof };
  };
  return { form, version, maps, outputs: outputs.map(toOutput) };
}

/** The PSBT's bytes, with `value` as PSBT_OUT_DNSSEC_PROOF of the given outputs. */
export function withProofField({ maps, outputs }: Psbt, indexes: readonly number[], value: Uint8Array): Uint8Array {
  const first = maps.length - outputs.length;
  const field: Field = [Uint8Array.of(KEY.dnssecProof), value];
  return encode(
    maps.map((map, at) => {
      if (!indexes.includes(at - first)) return map;
      const others = map.filter(([key]) => !equalBytes(key, field[0]));
      const next = others.findIndex(([key]) => key[0]! > KEY.dnssecProof);
      others.splice(next < 0 ? others.length : next, 0, field);
      return others;
    }),
  );
}

function decode(input: Uint8Array | string): { bytes: Uint8Array; form: PsbtForm } {
  if (typeof input !== 'string' && !(input instanceof Uint8Array)) {
    throw usageError('bad-argument', 'a PSBT must be a Uint8Array or a string');
  }
  if (input.length > PSBT_LIMITS.inputBytes) throw inputError('input-too-large', 'the PSBT is over the limit of 4 MiB');
  const hasMagic = (bytes: Uint8Array): boolean => equalBytes(bytes.subarray(0, MAGIC.length), MAGIC);
  if (typeof input !== 'string' && hasMagic(input)) return { bytes: input, form: 'binary' };
  const text = attempt(() => decodeText(input));
  if (typeof text === 'string' && text.trim() === '')
    throw inputError('empty-input', 'the input is empty; it should be a PSBT');
  if (typeof text === 'string' && /^\W*(?:cHNidP|(?:0x)?70\W*73)/.test(text)) {
    const bytes = attempt(() => decodeDigits(text));
    if (bytes instanceof DnsproofError) {
      const cause = bytes.code === 'truncated' ? 'ends in the middle of a byte' : 'has a stray character';
      throw inputError('bad-psbt', `the PSBT's text ${cause}, at offset ${bytes.offset}`, { offset: bytes.offset });
    }
    if (hasMagic(bytes)) return { bytes, form: text.includes('cHNidP') ? 'base64' : 'hex' };
  }
  throw inputError(
    'not-a-psbt',
    'this is not a PSBT: it does not start with "psbt" and 0xff, in binary, base64 or hex',
  );
}

function parse(all: readonly Field[][], version: number): ReturnType<typeof RawPSBTV0.decode> {
  // A first byte from 0xfd starts a longer type, which may be a known one in disguise.
  const maps = all.map((map, at) =>
    map.filter(([key]) => key[0]! >= 0xfd || (at === 0 ? READ.global : READ.others).includes(key[0]!)),
  );
  try {
    if (version === 0) return RawPSBTV0.decode(encode(maps));
    // BIP 375 lets a silent payment go without a script, which the library demands.
    const first = maps.length - CompactSizeLen.decode(find(maps[0], KEY.outputCount) ?? Uint8Array.of(0));
    const needsScript = (map: Field[], at: number): boolean =>
      at >= first && find(all[at], KEY.silentPayment) !== undefined && !find(map, KEY.script);
    const blank: Field = [Uint8Array.of(KEY.script), new Uint8Array()];
    return RawPSBTV2.decode(encode(maps.map((map, at) => (needsScript(map, at) ? [...map, blank] : map))));
  } catch (cause) {
    throw inputError('bad-psbt', `the PSBT is not valid: ${quote(messageOf(cause), 200)}`, { cause });
  }
}

/** The keys are checked against the curve only where a script is derived from them. */
function readSilentPayment(map: readonly Field[], version: number): PsbtOutput['silentPayment'] {
  const fields = map.filter(([key]) => key[0] === KEY.silentPayment);
  if (fields.length === 0 && !find(map, KEY.label)) return undefined;
  const keys = find(fields, KEY.silentPayment);
  if (version === 0 || fields.length > 1 || keys?.length !== 66) {
    throw invalid('an output’s field 0x09 must hold two keys, in a PSBT of version 2');
  }
  return { scanKey: toHex(keys.subarray(0, 33)), spendKey: toHex(keys.subarray(33)) };
}
