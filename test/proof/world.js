// A root and the zone `z.`, with their private keys, for building proofs record by record.
import { parseAnchors, verify } from '../../src/index.ts';
import { makeKey, signed, toProof, toText } from '../support/signer.js';

export const root = makeKey('.');
export const key = makeKey('z.');
export const anchors = parseAnchors(toText([root.ds()]));
export const rootKeys = signed([root.record], root);

/** The links from the root to the keys of `z.`. */
export const chainTo = (zoneKey, ds = [zoneKey.ds()], others = []) => [
  rootKeys,
  signed(ds, root),
  signed([zoneKey.record, ...others.map(({ record }) => record)], zoneKey),
];
export const chain = chainTo(key);

export const check = (parts, name, type, options) => verify(toProof(parts), { name, type, anchors, ...options });

/** The status, and the reason's code if there is one. */
export function outcome(...rest) {
  const { status, reason } = check(...rest);
  return reason ? `${status} ${reason.code}` : status;
}

/** The same records under another owner, as a server expands a wildcard. */
export const renamed = (list, like) => list.map((record) => ({ ...record, name: like.name }));
