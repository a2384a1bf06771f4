/** Findings that name servers. */
import { Name } from '../../dns/name.js';
import { formatTarget, type Target } from '../../transport/root/delegation.js';
import type { Draft, Server } from '../findings.js';
import { identity, type View } from '../live/views.js';

const MAX_LISTED = 6;

export const toServer = ({ name, address }: Target): Server => ({ name: String(name), address });

export function at(targets: readonly Target[], finding: Draft): Draft {
  return { ...finding, servers: targets.map(toServer) };
}

export function listTargets(targets: readonly Target[]): string {
  const more = targets.length > MAX_LISTED ? ` and ${targets.length - MAX_LISTED} more` : '';
  return targets.slice(0, MAX_LISTED).map(formatTarget).join(', ') + more;
}

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}

/**
 * What the source and the servers showed, each finding once. Within the zone, a server's own word replaces the source's,
 * which came from one server or another. Above it, the servers only repeat the source.
 */
export function merge(zone: Name, known: readonly Draft[], views: readonly { target: Target; view: View }[]): Draft[] {
  const isAlike = (a: Draft, b: Draft): boolean => a.code === b.code && a.name === b.name && a.type === b.type;
  const seen = views.flatMap(({ target, view }) => view.findings.map((finding) => ({ target, finding })));
  const merged = groupBy(seen, ({ finding }) => identity(finding)).map((copies) => {
    const { finding } = copies[0]!;
    const targets = [...new Set(copies.map(({ target }) => target))];
    const name = Name.fromText(finding.name);
    const isOwn = finding.type === 'DS' ? name.isBelow(zone) : name.isWithin(zone);
    if (!isOwn) return at(targets, known.find((other) => isAlike(other, finding)) ?? finding);
    // Advice that holds for every server is about the zone.
    if (finding.severity !== 'error' && targets.length === views.length) return at(targets, finding);
    return at(targets, { ...finding, message: `at ${listTargets(targets)}: ${finding.message}` });
  });
  return [...known.filter((finding) => !merged.some((other) => isAlike(other, finding))), ...merged];
}
