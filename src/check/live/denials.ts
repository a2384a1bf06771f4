/**
 * Holds a live zone's NSEC and NSEC3 records against the names and types that it is proven to have. A resolver answers
 * other questions from a cached denial record (RFC 8198), and takes the denial of a name for that of all names below
 * it (RFC 8020). So a record that denies too much loses names whose own answers are sound.
 */
import { toHex, toLatin1 } from '../../base/bytes.js';
import { attempt } from '../../base/errors.js';
import { toBase32hex } from '../../dns/base32hex.js';
import { NSEC3_OPT_OUT, type Nsec3Parameters, readNsec, readNsec3, type TypeBitmap } from '../../dns/dnssec.js';
import type { Question } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { readable } from '../../dns/record.js';
import { isDenialType, TYPE, typeName } from '../../dns/types.js';
import { nsec3Hash } from '../../proof/denial/nsec3.js';
import { LIMITS } from '../../proof/limits.js';
import type { Link } from '../../proof/outcome.js';
import { wildcardParent } from '../../proof/signature.js';
import { type Draft, draft } from '../findings.js';
import { checkBitmap } from '../rules/denial.js';
import type { ProvenSet } from './lookups.js';
import { groupBy } from './resolvers.js';

/** A label that no zone is expected to hold. A question for it shows how the zone proves that a name is absent. */
export const ABSENT_LABEL = '_dnsproof-check';

/** How many made-up names are hashed to find one that lies just before a given name in an NSEC3 chain. */
const MAX_HASHED_GUESSES = 256;

export const isDenial = ({ set }: Link): boolean => isDenialType(set.type);

/** The name at which a set stands in its zone. For an answer that a wildcard made, that is the wildcard. */
export const ownerOf = (link: Link): Name => wildcardParent(link)?.child('*') ?? link.set.name;

/** The names above `name` and below the apex of `zone`, from the top down. */
export function namesBetween(zone: Name, name: Name): Name[] {
  const length = name.isBelow(zone) ? name.labelCount - zone.labelCount - 1 : 0;
  return Array.from({ length }, (_, i) => name.ancestor(zone.labelCount + 1 + i));
}

/** What one proven NSEC or NSEC3 record says. */
export interface DenialRecord {
  readonly proven: ProvenSet;
  readonly types: TypeBitmap;
  /** Whether the record was made up for one question, as an online signer does (RFC 4470, RFC 9824). */
  readonly isSynthesised: boolean;
  /** Whether it is an NSEC that leads backwards, which only the last one may do, and only to the apex. */
  readonly leadsBack: boolean;
  /** Whether it is the record of that name. */
  matches(name: Name): boolean;
  /** Whether it says that the name does not exist, and that no name below it does. */
  covers(name: Name): boolean;
  /** A question whose reply has the record before that of `name` in this record's chain. */
  questionBefore(name: Name): Question | undefined;
}

/** A finding that rests on two sets, which may have come from different versions of the zone. */
export interface Contradiction {
  readonly finding: Draft;
  readonly sets: readonly ProvenSet[];
}

/** Reads the denial records of one zone. It remembers the NSEC3 hashes, which every name of the zone needs again. */
export class DenialReader {
  readonly #zone: Name;
  readonly #hashes = new Map<string, string>();
  #guesses: readonly Name[] | undefined;

  constructor(zone: Name) {
    this.#zone = zone;
  }

  read(sets: readonly ProvenSet[]): DenialRecord[] {
    return sets.filter(isDenial).flatMap((one) => (one.set.type === TYPE.NSEC ? this.#nsec(one) : this.#nsec3(one)));
  }

  #nsec(proven: ProvenSet): DenialRecord[] {
    const owner = proven.set.name;
    return readable(proven.set.rdatas, readNsec).map(({ next, types }) => ({
      proven,
      types,
      isSynthesised: next.key.startsWith('\x01\x00'),
      leadsBack: next.compare(owner) <= 0 && !next.equals(this.#zone),
      matches: (name) => name.equals(owner),
      // The last record of a chain leads back to the apex. A name with a name below it exists, though it has no record.
      covers: (name) =>
        owner.compare(name) < 0 && (name.compare(next) < 0 || next.equals(this.#zone)) && !next.isBelow(name),
      questionBefore: (name) => {
        const label = name.canonical().labels()[0]!;
        const before = attempt(() =>
          name.parent().child(Uint8Array.of(...label.slice(0, -1), label.at(-1)! - 1, 0x7e)),
        );
        return before instanceof Name ? { name: before, type: TYPE.CNAME } : undefined;
      },
    }));
  }

  #nsec3(proven: ProvenSet): DenialRecord[] {
    const from = toLatin1(proven.set.name.labels()[0]!);
    const usable = readable(proven.set.rdatas, readNsec3).filter((one) => one.iterations <= LIMITS.nsec3Iterations);
    return usable.map((nsec3) => {
      const to = toBase32hex(nsec3.nextHash);
      const hash = (name: Name): string => this.#hash(name, nsec3);
      const isBetween = (one: string, low: string, high: string): boolean =>
        low < high ? low < one && one < high : low < one || one < high;
      return {
        proven,
        types: nsec3.types,
        isSynthesised: false,
        leadsBack: false,
        matches: (name) => hash(name) === from,
        // An opt-out span denies nothing, so resolvers do not answer from it (RFC 8198 section 5.2).
        covers: (name) => !(nsec3.flags & NSEC3_OPT_OUT) && isBetween(hash(name), from, to),
        // Hashes cannot be chosen, so this takes the nearest of many. In a large zone, that is seldom near enough.
        questionBefore: (name) => {
          const target = hash(name);
          const [first, ...others] = this.#madeUpNames();
          const nearest = others.reduce((best, one) => (isBetween(hash(one), hash(best!), target) ? one : best), first);
          return nearest && { name: nearest, type: TYPE.CNAME };
        },
      };
    });
  }

  #madeUpNames(): readonly Name[] {
    this.#guesses ??= madeUpNames(this.#zone, MAX_HASHED_GUESSES);
    return this.#guesses;
  }

  #hash(name: Name, parameters: Nsec3Parameters): string {
    const key = `${parameters.iterations} ${toHex(parameters.salt)} ${name.key}`;
    const hash = this.#hashes.get(key) ?? nsec3Hash(name, parameters);
    this.#hashes.set(key, hash);
    return hash;
  }
}

/** Names just below `zone` that it is not expected to hold. There are none if the zone's own name is too long. */
export function madeUpNames(zone: Name, count: number): Name[] {
  const names = Array.from({ length: count }, (_, i) => attempt(() => zone.child(`${ABSENT_LABEL}-${i}`)));
  return names.filter((name) => name instanceof Name);
}

/** Finds where the `denials` contradict the other sets that `zone` signed. Each record gives one finding of a kind. */
export function findContradictions(
  zone: Name,
  denials: readonly DenialRecord[],
  own: readonly ProvenSet[],
): Contradiction[] {
  const data = own.filter((link) => !isDenial(link));
  const owners = groupBy(data, (link) => ownerOf(link).key).map((sets) => ({ name: ownerOf(sets[0]!), sets }));
  const all = owners.flatMap(({ name, sets }) =>
    denials.flatMap((denial) => {
      const types = [...new Set(sets.map(({ set }) => set.type))];
      const hasOwnRecord = denials.some((other) => other.matches(name));
      // A signer may make up a record for the name that was asked, though a wildcard answers for it.
      const matched = [name, ...sets.map(({ set }) => set.name)].find(denial.matches);
      const findings = checkExistence(zone, denial, name, hasOwnRecord) ?? [
        ...(matched ? checkBitmap(denial.proven.set, denial.types, matched, types, false) : []),
        ...checkCutBits(zone, denial, name, types),
      ];
      return findings.map((finding) => ({ finding, sets: [denial.proven, ...sets] }));
    }),
  );
  for (const { proven } of denials.filter(({ leadsBack }) => leadsBack)) {
    const message = `the NSEC record at ${proven.set.name} leads backwards, and not to the apex, so it proves no name after it absent; sign the zone again`;
    all.push({ finding: draft('broken-nsec-chain', proven.set, message), sets: [proven] });
  }
  // An online signer makes a record for each question, and all of a name's then have the same fault.
  return groupBy(all, ({ finding }) => `${finding.code} ${finding.name}`).map(([first]) => first!);
}

/** Reports a record that denies a name that has records, or a name above it. */
function checkExistence(zone: Name, denial: DenialRecord, name: Name, hasOwnRecord: boolean): Draft[] | undefined {
  const denies = (one: Name): boolean => denial.covers(one) || (denial.matches(one) && denial.types.has(TYPE.NXNAME));
  const denied = [...namesBetween(zone, name), name].find(denies);
  if (!denied) return undefined;
  const { set } = denial.proven;
  const what = denied.equals(name) ? 'that it does not exist' : `that ${denied} does not exist, nor any name below it`;
  const message = `${name} has records, but the ${typeName(set.type)} record at ${set.name} says ${what}, so resolvers lose the name; sign the zone again`;
  return [draft(denied.equals(name) && !hasOwnRecord ? 'missing-nsec' : 'broken-nsec-chain', set, message)];
}

/** Reports a bit that says that the zone's authority ends at or above a name for which it has signed records. */
function checkCutBits(zone: Name, denial: DenialRecord, name: Name, types: readonly number[]): Draft[] {
  const isBelowApex = name.isBelow(zone);
  const above = isBelowApex ? namesBetween(zone, name) : [];
  const forbidden: [Name, number][] = [
    ...(isBelowApex && !types.includes(TYPE.DS) ? [...above, name] : above).map((one): [Name, number] => [
      one,
      TYPE.NS,
    ]),
    ...(isBelowApex ? [zone, ...above] : []).map((one): [Name, number] => [one, TYPE.DNAME]),
  ];
  const { type } = denial.proven.set;
  return forbidden
    .filter(([owner, bit]) => denial.types.has(bit) && denial.matches(owner))
    .map(([owner, bit]) => {
      const message = `the ${typeName(type)} record for ${owner} lists ${typeName(bit)}, which would hide ${name}, though the zone signs records there`;
      return draft('wrong-bitmap', { name: owner, type }, message);
    });
}
