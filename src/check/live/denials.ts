/** Finds the NSEC or NSEC3 record of a live name, and compares its bitmap with the types that the name has. */
import { attempt } from '../../base/errors.js';
import { readNsec, readNsec3, type TypeBitmap } from '../../dns/dnssec.js';
import { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { nsec3Hash } from '../../proof/denial/nsec3.js';
import { LIMITS } from '../../proof/limits.js';
import type { Link } from '../../proof/outcome.js';
import { wildcardParent } from '../../proof/signature.js';
import { type Draft, draft } from '../findings.js';
import { checkBitmap } from '../rules/denial.js';
import type { SetCollector } from './lookups.js';

/** A label that no zone is expected to hold. A question for it shows how the zone proves that a name is absent. */
const ABSENT_LABEL = '_dnsproof-check';

export const isDenial = ({ set }: Link): boolean => set.type === TYPE.NSEC || set.type === TYPE.NSEC3;

/** Asks for a made-up name below `name`. The type is CNAME, so that a wildcard alias cannot lead to another zone. */
export async function askForAbsentChild(name: Name, collector: SetCollector): Promise<void> {
  const absent = attempt(() => name.child(ABSENT_LABEL));
  if (absent instanceof Name) await collector.ask([{ name: absent, type: TYPE.CNAME }], 'prove that a name is absent');
}

/**
 * Checks the denial record of a name that has records. Only an alias has a CNAME, so for any other name a question for
 * that type brings its denial record. For an alias, the denial of a name below it does.
 */
export async function checkDenialOf(name: Name, collector: SetCollector): Promise<Draft[]> {
  if (collector.own.some(({ set }) => set.type === TYPE.CNAME && set.name.equals(name))) {
    await askForAbsentChild(name, collector);
    return checkBitmaps(name, collector);
  }
  const [answer] = await collector.ask([{ name, type: TYPE.CNAME }], `prove that ${name} lacks a type`);
  if (answer?.evaluation.status !== 'nxdomain') return checkBitmaps(name, collector);
  const message = `${name} has records, but its zone also proves that it does not exist; sign the zone again`;
  return [draft('missing-nsec', answer.evaluation.links.at(-1)!.set, message)];
}

export function checkBitmaps(name: Name, { own }: SetCollector): Draft[] {
  const sets = own.filter((link) => link.set.name.equals(name) && !isDenial(link));
  const types = sets.map(({ set }) => set.type);
  const wildcard = sets[0] && wildcardParent(sets[0])?.child('*');
  return [name, ...(wildcard ? [wildcard] : [])].flatMap((owner) =>
    own.flatMap((link) =>
      bitmapsOf(owner, link).flatMap((bitmap) => checkBitmap(link.set, bitmap, owner, types, false)),
    ),
  );
}

function bitmapsOf(name: Name, { set, signature }: Link): TypeBitmap[] {
  if (set.type === TYPE.NSEC && set.name.equals(name)) return readable(set.rdatas, readNsec).map(({ types }) => types);
  return readable(set.type === TYPE.NSEC3 ? set.rdatas : [], readNsec3)
    .filter(({ iterations }) => iterations <= LIMITS.nsec3Iterations)
    .filter((nsec3) => set.name.equals(signature.signer.child(nsec3Hash(name, nsec3))))
    .map(({ types }) => types);
}
