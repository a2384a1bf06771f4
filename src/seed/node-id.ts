import { ECDH } from 'node:crypto';
import { bech32 } from '@scure/base';
import { fromHex, toHex } from '../base/bytes.js';
import { inputError, usageError } from '../base/errors.js';
import { quote } from '../base/text.js';

const PREFIX = 'ln';
const KEY_BYTES = 33;

/**
 * Reads a node id, in hex or as an `ln1…` label, and checks its checksum and that it is a point on the curve.
 * It returns both forms, in lower case.
 *
 * @example
 * const { hex, label } = parseNodeId('ln1qwktpe6jxltmpphyl578eax6fcjc2m807qalr76a5gfmx7k9qqfjwy4mctz');
 */
export function parseNodeId(text: string): { hex: string; label: string } {
  if (typeof text !== 'string') throw usageError('bad-argument', 'a node id must be a string');
  const bad = (cause: string): Error => inputError('bad-node-id', `${quote(text)} is not a node id: ${cause}`);
  // DNS may mix a label's case, which bech32 alone would not allow.
  const lower = text.trim().replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  let key = fromHex(lower);
  if (lower.startsWith(`${PREFIX}1`)) {
    const decoded = bech32.decodeUnsafe(lower);
    if (!decoded) throw bad('its bech32 checksum fails, so a character is wrong or missing');
    key = (decoded.prefix === PREFIX && bech32.fromWordsUnsafe(decoded.words)) || undefined;
  }
  if (key?.length !== KEY_BYTES) throw bad(`write its ${KEY_BYTES} bytes as 66 hex digits, or as ln1…`);
  if (!isOnCurve(key)) throw bad('it is not a point on secp256k1');
  return { hex: toHex(key), label: bech32.encode(PREFIX, bech32.toWords(key)) };
}

function isOnCurve(key: Uint8Array): boolean {
  try {
    ECDH.convertKey(key, 'secp256k1');
    return true;
  } catch {
    return false;
  }
}
