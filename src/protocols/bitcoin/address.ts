/** On-chain addresses. @scure/btc-signer's decoder refuses future witness versions, which BIP 350 says to pay. */

import { bech32, bech32m, createBase58check } from '@scure/base';
import { backend } from '#crypto';
import { type DnsproofError, inputError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { type Network, networksWhere } from './network.js';

/** The kind of output that an address stands for. `witness` is a version or length that has no meaning yet. */
export type AddressType = 'p2pkh' | 'p2sh' | 'p2wpkh' | 'p2wsh' | 'p2tr' | 'witness';

export interface Address {
  readonly type: AddressType;
  /** The output script that pays it. */
  readonly script: Uint8Array;
  /** Every network on which it is valid. */
  readonly networks: readonly Network[];
  /** Its human-readable part, if it is bech32. */
  readonly prefix?: string;
}

/** BIP 173's limit. It also keeps base58, which takes quadratic time, short. */
const LONGEST = 90;
const OP = { DUP: 0x76, HASH160: 0xa9, EQUAL: 0x87, EQUALVERIFY: 0x88, CHECKSIG: 0xac, RESERVED: 0x50 } as const;

/** Checks an address's checksum and shape. */
export function decodeAddress(text: string): Address {
  if (text.length > LONGEST) throw badAddress(text, 'it is too long');
  const prefix = text.slice(0, Math.max(0, text.lastIndexOf('1'))).toLowerCase();
  const networks = networksWhere(({ segwit }) => segwit === prefix);
  return networks.length > 0 ? { ...decodeSegwit(text), networks, prefix } : decodeBase58(text);
}

/** Throws unless `network` is among those that something is for. */
export function requireNetwork(what: string, networks: readonly string[], network: Network): void {
  if (networks.includes(network)) return;
  throw inputError('wrong-network', `${what} is for ${networks.join(' or ')}, not for ${network}`);
}

function decodeSegwit(text: string): Pick<Address, 'type' | 'script'> {
  // BIP 350: version 0 has a bech32 checksum, and every later one bech32m.
  const isFirstVersion = /1q[^1]*$/i.test(text);
  const decoded = (isFirstVersion ? bech32 : bech32m).decodeUnsafe(text, LONGEST);
  if (!decoded) throw badAddress(text, 'its checksum or its mix of cases is wrong');
  const [version = Infinity, ...words] = decoded.words;
  const program = bech32.fromWordsUnsafe(words);
  if (version > 16) throw badAddress(text, 'it has no witness version from 0 to 16');
  if (!program || !(version === 0 ? [20, 32].includes(program.length) : program.length >= 2 && program.length <= 40)) {
    throw badAddress(text, 'its witness program has the wrong length');
  }
  const script = Uint8Array.of(version && OP.RESERVED + version, program.length, ...program);
  if (version === 0) return { type: program.length === 20 ? 'p2wpkh' : 'p2wsh', script };
  return { type: version === 1 && program.length === 32 ? 'p2tr' : 'witness', script };
}

function decodeBase58(text: string): Address {
  let payload: Uint8Array;
  try {
    payload = createBase58check((data: Uint8Array) => backend.hash('sha256', data)).decode(text);
  } catch {
    throw badAddress(text, 'its checksum or one of its characters is wrong');
  }
  const [version, ...hash] = payload;
  if (hash.length !== 20) throw badAddress(text, 'it holds no hash of 20 bytes');
  const networks = networksWhere(({ p2pkh, p2sh }) => version === p2pkh || version === p2sh);
  if (networks.length === 0) throw badAddress(text, `its version byte, ${version}, is not Bitcoin's`);
  return networksWhere(({ p2sh }) => version === p2sh).length > 0
    ? { type: 'p2sh', networks, script: Uint8Array.of(OP.HASH160, 20, ...hash, OP.EQUAL) }
    : { type: 'p2pkh', networks, script: Uint8Array.of(OP.DUP, OP.HASH160, 20, ...hash, OP.EQUALVERIFY, OP.CHECKSIG) };
}

function badAddress(text: string, cause: string): DnsproofError {
  return inputError('bad-address', `${quote(text)} is not a Bitcoin address: ${cause}`);
}
