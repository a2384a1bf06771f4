import { usageError } from '../../base/errors.js';
import type { Resolver } from '../../dns/resolver.js';
import { parseZone } from '../../dns/text/zone.js';
import { resolverOver } from './resolver.js';
import { Zone } from './zone.js';

/**
 * A resolver that answers from zone files' contents, one zone each, with no network.
 *
 * @example
 * const source = createZoneResolver([await readFile('example.com.zone.signed')]);
 */
export function createZoneResolver(zones: readonly (string | Uint8Array)[]): Resolver {
  if (!Array.isArray(zones) || !zones.every((zone) => typeof zone === 'string' || zone instanceof Uint8Array)) {
    throw usageError('bad-argument', "`zones` must be a list of zone files' contents");
  }
  return resolverOver(zones.map((text) => new Zone([...parseZone(text)])));
}
