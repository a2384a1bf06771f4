/** Finds the addresses of the name servers that lie in a zone. */
import type { Name } from '../../dns/name.js';
import { readable, readTarget } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Draft } from '../findings.js';
import { checkServerAddress, type Host } from '../rules/delegation.js';
import type { Node } from './node.js';
import type { ZoneTree } from './tree.js';

/** The one rule on a name that looks at others: only at servers within the zone, and at their ancestors. */
export function* checkNameServers(node: Node, zone: ZoneTree): Generator<Draft> {
  if (node.role === 'hidden' || node.role === 'outside') return;
  for (const record of node.all(TYPE.NS)) {
    const [server] = readable([record.rdata], readTarget);
    if (!server?.isWithin(zone.apex.name)) continue;
    const host = findHost(server, node, zone);
    if (host) yield* checkServerAddress(record, zone.apex.name, server, host);
  }
}

/** Undefined under another delegation, whose own servers give the address. */
function findHost(server: Name, referrer: Node, zone: ZoneTree): Host | undefined {
  let source = zone.find(server);
  let closest = source;
  for (let above = server; !closest; closest = zone.find(above)) {
    above = above.parent();
    source ??= zone.find(above.child('*'));
  }
  const cut = closest.hiddenBy ?? closest;
  if (cut.role === 'delegation' && cut.id !== referrer.id) return undefined;
  if (source?.first(TYPE.CNAME) || (cut.first(TYPE.DNAME) && server.isBelow(cut.name))) return 'alias';
  return source?.first(TYPE.A) || source?.first(TYPE.AAAA) ? 'address' : 'nothing';
}
