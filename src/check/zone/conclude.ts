/** What can be said of a zone once all have been read. */
import { printable } from '../../base/text.js';
import { TYPE } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';
import type { CheckOptions, CheckTime } from '../options.js';
import { describeDsOverUnsigned } from '../rules/delegation.js';
import { checkApex } from '../rules/keys.js';
import type { Examined } from './examine.js';
import { checkAnchorsApply, Lineage } from './link.js';
import { checkChange } from './rollover.js';
import type { Version } from './version.js';

/** All that is kept of a zone while the next is read. */
export interface Kept extends Examined {
  readonly file: string | undefined;
  readonly change: readonly [previous: Version, next: Version] | undefined;
}

/** A folder often holds a zone twice: as it is edited, and as it is signed. */
export function isSource(zone: Examined, all: readonly Examined[]): boolean {
  const isSigned = ({ hopeless }: Examined): boolean => hopeless?.code !== 'unsigned';
  return !isSigned(zone) && all.some((other) => isSigned(other) && other.apex.name.equals(zone.apex.name));
}

export function skipSource({ apex }: Examined): Conclusion {
  const message = `this is taken for the source of the signed ${apex.name} and is skipped`;
  return { linked: false, findings: [apex.finding('unsigned-source', TYPE.SOA, message)] };
}

export function warnOfSkipped({ apex }: Examined, files: readonly string[] = []): Draft[] {
  return files.map((file) => {
    const message = `${printable(file)} holds a zone, and was not checked`;
    return draft('skipped-file', { name: apex.name, type: TYPE.SOA }, message, { file, line: 1 });
  });
}

interface Conclusion {
  readonly linked: boolean;
  readonly findings: Draft[];
}

/** The rules that depend on the DS, which may stand in a zone that was read later. */
export function conclude(zone: Kept, all: readonly Kept[], { anchors }: CheckOptions, time: CheckTime): Conclusion {
  const { apex, hopeless, lifetimes, change } = zone;
  const lineage = new Lineage(apex, all, anchors, time.now);
  const { parentDs } = lineage;
  const linked = lineage.isLinked();
  const misanchored = checkAnchorsApply(apex, all, anchors);
  const repeats = (one: Draft): boolean =>
    zone.findings.some(({ code, name, type }) => code === one.code && name === one.name && type === one.type);
  const link = hopeless ? [explainHopeless(hopeless, zone, lineage)] : [...lineage.check(linked)];
  const findings = [
    ...misanchored,
    ...link.filter((one) => !repeats(one) && !(misanchored[0] && one.code === 'link-not-checked')),
    ...zone.findings,
    ...checkApex(apex, parentDs, time),
    // Where the link is broken, the zone's own signatures still have an end.
    ...lifetimes.addKeys(apex, apex.entryKeys(parentDs).length > 0 ? parentDs : []),
    ...lifetimes.expiring(),
    ...lifetimes.outlived(),
    ...(change ? checkChange(...change, parentDs) : []),
  ];
  return { linked, findings };
}

function explainHopeless(hopeless: Draft, { apex }: Examined, { parentDs, delegated }: Lineage): Draft {
  if (hopeless.code !== 'unsigned' || parentDs.length === 0) return hopeless;
  return { ...hopeless, message: describeDsOverUnsigned(apex.name, delegated.length > 0) };
}
