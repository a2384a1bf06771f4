/**
 * The key that an input adds to a silent payment (BIP 352, "Inputs For Shared Secret Derivation"). The recipient takes it
 * from the chain, so nothing that the PSBT says of a key counts unless the coin's script commits to it.
 */

import { tapLeafHash } from '@scure/btc-signer/payment.js';
import { RawOldTx, RawOutput, RawTx } from '@scure/btc-signer/script.js';
import { hash160, sha256x2, tagSchnorr, taprootNumsKey, taprootTweakPubkey } from '@scure/btc-signer/utils.js';
import { compareBytes, concatBytes, equalBytes, toHex } from '../../../base/bytes.js';
import { lastOf } from '../../../base/list.js';
import { find, keysOf, toNumber } from '../psbt-maps.js';
import type { Point } from './dleq.js';
import {
  broken,
  decoding,
  finalPushes,
  finalWitness,
  type Input,
  KEY,
  lacking,
  taprootWitness,
  toPoint,
} from './fields.js';

const P2TR = /^5120(.{64})$/;
const P2WPKH = /^0014(.{40})$/;
const P2PKH = /^76a914(.{40})88ac$/;
const P2SH = /^a914(.{40})87$/;

const SIGHASH = { default: 0, all: 1 } as const;
const SCHNORR_BYTES = 64;

export function outpointOf({ map }: Input): Uint8Array {
  return concatBytes([find(map, KEY.txid)!, find(map, KEY.outputIndex)!]);
}

/** Undefined for an input that takes no part. */
export function keyOf(input: Input): Point | undefined {
  const coin = coinScript(input);
  const script = toHex(coin);
  checkWitnessVersion(input, coin);
  checkSighash(input, P2TR.test(script));
  if (P2TR.test(script)) return taprootKey(input, coin.subarray(2));
  const hash = P2PKH.exec(script)?.[1] ?? P2WPKH.exec(P2SH.test(script) ? redeemScript(input, script) : script)?.[1];
  return hash === undefined ? undefined : hashedKey(input, hash);
}

/** The whole previous transaction is preferred, since its id vouches for it. */
function coinScript({ label, map }: Input): Uint8Array {
  const [whole, single] = [find(map, KEY.previousTransaction), find(map, KEY.witnessUtxo)];
  const stated = single && decoding(`the coin of ${label}`, () => RawOutput.decode(single)).script;
  if (!whole) {
    if (stated) return stated;
    throw lacking(`the coin that ${label} spends`);
  }
  const previous = decoding(`the previous transaction of ${label}`, () => RawTx.decode(whole));
  const { version, inputs, outputs, lockTime } = previous;
  const isNamed = equalBytes(sha256x2(RawOldTx.encode({ version, inputs, outputs, lockTime })), find(map, KEY.txid)!);
  const script = outputs[toNumber(find(map, KEY.outputIndex)!)]?.script;
  if (isNamed && script && equalBytes(script, stated ?? script)) return script;
  throw broken(`the previous transaction of ${label} does not hold the coin that it spends`);
}

/** A recipient skips the whole transaction for such an input. */
function checkWitnessVersion({ label }: Input, script: Uint8Array): void {
  const [version = 0, length = 0] = script;
  if (version >= 0x52 && version <= 0x60 && length >= 2 && length <= 40 && length === script.length - 2) {
    throw broken(`${label} spends a coin of segwit version ${version - 0x50}, and silent payments allow only 0 and 1`);
  }
}

function redeemScript(input: Input, coin: string): string {
  const scripts = [find(input.map, KEY.redeemScript), lastOf(finalPushes(input))];
  const script = scripts.find((one) => one && toHex(hash160(one)) === P2SH.exec(coin)![1]);
  if (script) return toHex(script);
  throw lacking(`the redeem script of the coin that ${input.label} spends`);
}

/** An uncompressed key takes no part. */
function hashedKey(input: Input, hash: string): Point | undefined {
  const { label, map } = input;
  const shown = [...keysOf(map, KEY.derivation), ...keysOf(map, KEY.partialSignature)];
  const candidates = [...shown, ...finalPushes(input), ...finalWitness(input)];
  const key = candidates.find((one) => (one.length === 33 || one.length === 65) && toHex(hash160(one)) === hash);
  if (!key) throw lacking(`the public key of the coin that ${label} spends`);
  return key.length === 33 ? toPoint(`the key of ${label}`, key) : undefined;
}

/** The output key counts, unless the internal key is BIP 341's point H, whose secret nobody has. */
function taprootKey(input: Input, outputKey: Uint8Array): Point | undefined {
  const { label, map } = input;
  const nums = taprootNumsKey();
  const leaf = findLeaf(input);
  const internalKey = leaf?.controlBlock.subarray(1, 33) ?? find(map, KEY.internalKey);
  if (!internalKey || !equalBytes(internalKey, nums))
    return toPoint(`the key of ${label}`, Uint8Array.of(2, ...outputKey));
  const root = leaf ? merkleRoot(leaf) : find(map, KEY.merkleRoot);
  const [tweaked] = taprootTweakPubkey(nums, root ?? new Uint8Array());
  if (equalBytes(outputKey, tweaked) || equalBytes(outputKey, nums)) return undefined;
  if (root) throw broken(`${label} claims an unspendable internal key, which its coin does not have`);
  throw lacking(`the Merkle root or a leaf of ${label}, to show that its internal key is unspendable`);
}

interface Leaf {
  readonly script: Uint8Array;
  readonly controlBlock: Uint8Array;
}

function findLeaf(input: Input): Leaf | undefined {
  const witness = taprootWitness(input);
  if (witness.length > 1) return { script: witness[witness.length - 2]!, controlBlock: lastOf(witness)! };
  const [controlBlock] = keysOf(input.map, KEY.leafScript);
  return controlBlock && { controlBlock, script: find(input.map, KEY.leafScript, controlBlock)!.subarray(0, -1) };
}

/** BIP 341, "Script validation rules" */
function merkleRoot({ script, controlBlock }: Leaf): Uint8Array {
  let node: Uint8Array = decoding('a taproot leaf', () => tapLeafHash(script, controlBlock[0]! & 0xfe));
  for (let at = 33; at < controlBlock.length; at += 32) {
    node = tagSchnorr('TapBranch', ...[node, controlBlock.subarray(at, at + 32)].sort(compareBytes));
  }
  return node;
}

/**
 * BIP 375, "Signer": under any type but SIGHASH_ALL, inputs or outputs could change after the script is derived.
 * A signer need not state its type, and a finalizer drops that field, so the signatures are read too.
 */
function checkSighash(input: Input, isTaproot: boolean): void {
  const stated = find(input.map, KEY.sighashType);
  const types = [stated && toNumber(stated), ...(isTaproot ? schnorrTypes(input) : ecdsaTypes(input))];
  // Taproot's default signs all that SIGHASH_ALL does.
  if (types.every((type = SIGHASH.all) => type === SIGHASH.all || (type === SIGHASH.default && isTaproot))) return;
  throw broken(`${input.label} has a sighash type other than SIGHASH_ALL`);
}

/** In a final script-path witness, nothing tells a signature from other data. */
function schnorrTypes(input: Input): (number | undefined)[] {
  const witness = taprootWitness(input);
  const signatures = [...valuesOf(input, KEY.keySignature), ...valuesOf(input, KEY.scriptSignature)];
  return [...signatures, ...(witness.length === 1 ? witness : [])].map((signature) => signature[SCHNORR_BYTES]);
}

function ecdsaTypes(input: Input): (number | undefined)[] {
  const items = [...valuesOf(input, KEY.partialSignature), ...finalPushes(input), ...finalWitness(input)];
  return items.filter(isEcdsaSignature).map((signature) => lastOf(signature));
}

/** A DER sequence of two integers, and the type (BIP 66). */
function isEcdsaSignature(item: Uint8Array): boolean {
  const [sequence, length, integer, lengthOfR = 0] = item;
  return sequence === 0x30 && length === item.length - 3 && integer === 2 && item[4 + lengthOfR] === 2;
}

function valuesOf({ map }: Input, type: number): Uint8Array[] {
  return map.flatMap(([key, value]) => (key[0] === type ? [value] : []));
}
