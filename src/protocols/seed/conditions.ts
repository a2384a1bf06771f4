/** BOLT 10's conditions: the labels in front of a seed's root domain. */
import { toLatin1 } from '../../base/bytes.js';
import { usageError } from '../../base/errors.js';
import type { Name } from '../../dns/name.js';
import { NETWORK_LABELS } from './networks.js';

export const DEFAULT_COUNT = 25;
export const BITCOIN_REALM = 0;

/** The bits of the `a` condition, whose indexes are BOLT 7's address types. */
export const IPV4 = 1 << 1;
export const IPV6 = 1 << 2;
export const FAMILIES = [IPV4, IPV6] as const;

export interface Conditions {
  readonly realm: number;
  readonly addressTypes: number;
  readonly count: number;
  /** The whole `ln1…` label, in lower case. */
  readonly node: string | undefined;
  /** Whether the name holds `_nodes._tcp`, which is for SRV queries alone. */
  readonly isAlias: boolean;
}

/** The conditions in a name within `root`, or undefined where it makes no sense, so that nothing matches. */
export function readConditions(name: Name, root: Name): Conditions | undefined {
  const labels = name.canonical().labels();
  const conditions = {
    realm: BITCOIN_REALM,
    addressTypes: IPV4 | IPV6,
    count: DEFAULT_COUNT,
    node: undefined as string | undefined,
    isAlias: false,
  };
  // From right to left, so that the leftmost value of a repeated key is the one that stays.
  for (let at = name.labelCount - root.labelCount - 1; at >= 0; at--) {
    const label = toLatin1(labels[at]!);
    const key = label[0]!;
    // It would pass for a condition that may be ignored, and get the nodes of another network.
    if (NETWORK_LABELS.has(label)) return undefined;
    if (key === 'r') conditions.realm = valueIn(label);
    else if (key === 'a') conditions.addressTypes = valueIn(label);
    else if (key === 'n') conditions.count = valueIn(label);
    else if (key === 'l') conditions.node = label;
    else if (label === '_tcp' && at > 0 && toLatin1(labels[--at]!) === '_nodes') conditions.isAlias = true;
    // Any other letter is the key of a condition that is not implemented, and may be ignored.
    else if (key < 'a' || key > 'z') return undefined;
  }
  return Number.isNaN(conditions.realm + conditions.addressTypes + conditions.count) ? undefined : conditions;
}

function valueIn(label: string): number {
  return /^.\d{1,15}$/.test(label) ? Number(label.slice(1)) : Number.NaN;
}

/** The name that asks for these conditions, in the order of BOLT 10's example. Those left out get no label. */
export function writeConditions({ realm, addressTypes, count, node, isAlias }: Partial<Conditions>, root: Name): Name {
  let name = node === undefined ? root : root.child(node);
  if (count !== undefined) name = name.child(`n${count}`);
  if (addressTypes !== undefined) name = name.child(`a${addressTypes}`);
  if (realm !== undefined) name = name.child(`r${realm}`);
  return isAlias ? name.child('_tcp').child('_nodes') : name;
}

export function checkRange(
  what: 'realm' | 'count',
  value: number | undefined,
  least: number,
  most: number,
): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= least && value <= most)) return value;
  const code = what === 'realm' ? 'bad-realm' : 'bad-count';
  throw usageError(code, `the ${what} must be a whole number from ${least} to ${most}`);
}
