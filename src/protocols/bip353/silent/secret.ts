/** From a PSBT's ECDH shares to the scripts that a recipient will look for (BIP 375, BIP 352). */
import { schnorr, secp256k1 } from '@noble/curves/secp256k1.js';
import { bytesToNumberBE } from '@noble/curves/utils.js';
import { compareBytes, toHex } from '../../../base/bytes.js';
import { attempt, DnsproofError } from '../../../base/errors.js';
import { listFirst } from '../../../base/text.js';
import { Writer } from '../../../base/writer.js';
import { type Field, find } from '../psbt-maps.js';
import { type Point, verifyDleq } from './dleq.js';
import type { Input } from './fields.js';
import { broken, LACKING, lacking, toPoint } from './fields.js';
import { keyOf, outpointOf } from './input.js';

/** Is told of work before it is done, in checks of a P-256 signature, and throws to stop it. */
export type Charge = (cost: number) => void;

const COST = { input: 4, proof: 24, output: 6 } as const;
const FIELDS = { global: { share: 0x07, proof: 0x08 }, input: { share: 0x1d, proof: 0x1e } } as const;
const MAX_LISTED = 5;
const { BASE, ZERO, Fn } = secp256k1.Point;

/** The inputs that take part, and what follows from them for every recipient. */
export interface Sender {
  readonly inputs: readonly (Input & { readonly key: Point })[];
  readonly key: Point;
  readonly inputHash: bigint;
}

/** BIP 352, "Creating outputs" */
export function readSender(all: readonly Input[], isFinal: boolean, charge: Charge): Sender {
  charge(all.length * COST.input);
  const inputs = everyOne(all, (input) => ({ ...input, key: keyOf(input) })).filter(
    (input): input is Sender['inputs'][number] => input.key !== undefined,
  );
  if (inputs.length === 0) {
    throw isFinal
      ? broken('no input is of a kind that can make a silent payment')
      : lacking('an input that can make one');
  }
  const key = sum(inputs.map((input) => input.key));
  if (key.is0()) throw broken('the keys of the inputs add up to zero');
  const smallest = all.map(outpointOf).sort(compareBytes)[0]!;
  return { inputs, key, inputHash: hashToScalar('BIP0352/Inputs', smallest, key.toBytes()) };
}

/** The global share stands for all the inputs. Without one, each must have its own. */
export function sharedSecret(
  sender: Sender,
  global: readonly Field[],
  scanKey: Uint8Array,
  charge: Charge,
): Uint8Array {
  const scan = toPoint('the scan key', scanKey);
  const proven = ({ label, map, key }: Sender['inputs'][number], fields: { share: number; proof: number }): Point => {
    const [bytes, proof] = [find(map, fields.share, scanKey), find(map, fields.proof, scanKey)];
    if (!bytes) throw lacking(`the ECDH share of ${label}`);
    if (!proof) throw lacking(`the DLEQ proof for the ECDH share of ${label}`);
    charge(COST.proof);
    const share = toPoint(`the ECDH share of ${label}`, bytes);
    if (verifyDleq(key, scan, share, proof)) return share;
    throw broken(`the ECDH share of ${label} fails its DLEQ proof`);
  };
  charge(sender.inputs.length / 16);
  const share = find(global, FIELDS.global.share, scanKey)
    ? proven({ label: 'all the inputs', map: global, key: sender.key }, FIELDS.global)
    : sum(everyOne(sender.inputs, (input) => proven(input, FIELDS.input)));
  return share.multiplyUnsafe(sender.inputHash).toBytes();
}

/** The script, in hex, of a recipient's output number `k`. */
export function deriveScript(secret: Uint8Array, spendKey: Uint8Array, k: number, charge: Charge): string {
  charge(COST.output);
  const tweak = hashToScalar('BIP0352/SharedSecret', secret, new Writer().u32(k).finish());
  const point = toPoint('a spend key', spendKey).add(BASE.multiplyUnsafe(tweak));
  if (point.is0()) throw broken('a spend key cancels its own tweak');
  return `5120${toHex(point.toBytes().subarray(1))}`;
}

/** Goes on past what is lacking, so that a fault in a later input shows, and all that is lacking is told at once. */
function everyOne<T, R>(items: readonly T[], read: (item: T) => R): R[] {
  const results: R[] = [];
  const missing: string[] = [];
  for (const item of items) {
    const result = attempt(() => read(item));
    if (!(result instanceof DnsproofError)) results.push(result);
    else if (result.code === LACKING) missing.push(result.message);
    else throw result;
  }
  if (missing.length === 0) return results;
  throw lacking(listFirst(missing, MAX_LISTED, ', and '));
}

function sum(points: readonly Point[]): Point {
  return points.reduce((total, point) => total.add(point), ZERO);
}

function hashToScalar(tag: string, ...parts: Uint8Array[]): bigint {
  const scalar = bytesToNumberBE(schnorr.utils.taggedHash(tag, ...parts));
  if (Fn.isValidNot0(scalar)) return scalar;
  throw broken(`its ${tag} hash is no scalar`);
}
