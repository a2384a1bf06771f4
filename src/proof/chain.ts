/** The chain of trust: from an anchor down, through DS and DNSKEY sets, to the zone that holds a name. */
import { lastOf } from '../base/list.js';
import { MLDSA44 } from '../crypto/algorithms.js';
import type { Dnskey } from '../dns/dnssec.js';
import { formatQuestion } from '../dns/message.js';
import type { Name } from '../dns/name.js';
import { TYPE } from '../dns/types.js';
import { type EntryPoints, isEntryPoint, readEntryPoints, readKeys } from './delegation.js';
import type { Anchors } from './options.js';
import { bogus, Failure, insecure, type Link, type Outcome } from './outcome.js';
import type { RecordPool, RRset } from './rrset.js';
import { authenticate, type CheckContext, missingDs, type Signer, wildcardParent } from './signature.js';

const UNUSABLE = 'names only algorithms or digests that are not relied on';

export interface ProvenKeys {
  readonly keys: readonly Dnskey[];
  /** From the anchor to the zone's DNSKEY set. */
  readonly links: readonly Link[];
}

/** Zones that need no proving, by their names' keys. */
export type KnownZones = Pick<ReadonlyMap<string, ProvenKeys>, 'get'>;

/** A zone whose keys are proven. */
export class Zone implements Signer, ProvenKeys {
  readonly name: Name;
  readonly keys: readonly Dnskey[];
  readonly links: readonly Link[];
  readonly #context: CheckContext;
  readonly #results = new Map<RRset, Link | Failure>();

  constructor({ keys, links }: ProvenKeys, context: CheckContext) {
    const keyLink = lastOf(links)!;
    this.name = keyLink.set.name;
    this.keys = keys;
    this.links = links;
    this.#context = context;
    this.#results.set(keyLink.set, keyLink);
  }

  /** Proves a set that a wildcard may have made. The caller must then prove that no closer name exists. */
  proveAllowingWildcard(set: RRset): Link | Failure {
    const result = this.#results.get(set) ?? authenticate(set, this, this.#context);
    this.#results.set(set, result);
    return result;
  }

  /** Proves a set that stands at its own name. A wildcard's NSEC under another name would deny what exists. */
  prove(set: RRset): Link | Failure {
    const link = this.proveAllowingWildcard(set);
    if (link instanceof Failure || !wildcardParent(link)) return link;
    return new Failure(
      'wrong-labels',
      set,
      `${formatQuestion(set)} was made from a wildcard, so it proves nothing here`,
    );
  }
}

/**
 * The deepest proven zone at or above a name. A cut below it may have been left out of the proof. That gains nobody
 * anything: the zone signs nothing beyond the cut, and its denial records show the cut.
 */
export interface Position {
  readonly zone: Zone;
  /** A cut further down that the proof suggests but does not prove. It explains a failure, and decides nothing. */
  readonly suspect?: Failure | undefined;
}

export class Chain {
  readonly pool: RecordPool;
  readonly context: CheckContext;
  readonly #anchors: Anchors;
  readonly #positions = new Map<string, Position | Outcome>();
  readonly #known: KnownZones | undefined;

  /** `known` stands in for DS and DNSKEY sets that were taken out of the pool: see known-chains.ts. */
  constructor(pool: RecordPool, anchors: Anchors, context: CheckContext, known?: KnownZones) {
    this.#known = known;
    this.pool = pool;
    this.#anchors = anchors;
    this.context = context;
  }

  /** The closest anchor at or above a name. It alone vouches for that name. */
  anchorOf(name: Name): Name | undefined {
    return closestAnchor(this.#anchors, name);
  }

  /** Walks down to a name. An outcome means that the chain breaks or ends on the way. */
  locate(name: Name): Position | Outcome {
    const anchor = this.anchorOf(name);
    if (anchor) return this.#locate(name, anchor);
    const message = `no trust anchor covers ${name}; give one for that zone or for a zone above it`;
    return bogus(new Failure('no-anchor', { name, type: TYPE.DS }, message));
  }

  #locate(name: Name, anchor: Name): Position | Outcome {
    let position = this.#positions.get(name.key);
    if (position) return position;
    const known = this.#known?.get(name.key);
    if (known) {
      position = { zone: new Zone(known, this.context) };
    } else if (name.labelCount === anchor.labelCount) {
      position = this.#start(name);
    } else {
      const above = this.#locate(name.parent(), anchor);
      position = 'zone' in above ? this.#descend(above, name) : above;
    }
    this.#positions.set(name.key, position);
    return position;
  }

  /** Crosses the cut at `name`, if the proof shows one. */
  #descend(above: Position, name: Name): Position | Outcome {
    const { zone, suspect } = above;
    const dsSet = this.pool.find(name, TYPE.DS)[0];
    if (!dsSet) {
      return this.pool.find(name, TYPE.DNSKEY).length > 0 ? { zone, suspect: suspect ?? missingDs(name) } : above;
    }
    const link = zone.prove(dsSet);
    if (link instanceof Failure) return { zone, suspect: suspect ?? link };
    const links = [...zone.links, link];
    const entryPoints = readEntryPoints(name, dsSet.rdatas, []);
    if (entryPoints) return this.#enter(name, entryPoints, links);
    const message = `the DS set of ${name} ${UNUSABLE}, so the zone counts as unsigned`;
    return insecure('unsupported-ds', dsSet, message, links);
  }

  /** Only a proven DS set can show a zone to be unsigned. An anchor that cannot be used proves nothing at all. */
  #start(name: Name): Position | Outcome {
    const ds: Uint8Array[] = [];
    const keys: Uint8Array[] = [];
    for (const record of this.#anchors) {
      if (record.name.equals(name) && record.type === TYPE.DS) ds.push(record.rdata);
      if (record.name.equals(name) && record.type === TYPE.DNSKEY) keys.push(record.rdata);
    }
    const entryPoints = readEntryPoints(name, ds, keys);
    if (entryPoints) return this.#enter(name, entryPoints, []);
    const message = `the trust anchor of ${name} ${UNUSABLE}; give another`;
    return bogus(new Failure('no-anchor', { name, type: TYPE.DNSKEY }, message));
  }

  /** RFC 4035 section 5.2: a key that is vouched for must sign the DNSKEY set, and then all its keys are trusted. */
  #enter(name: Name, entryPoints: EntryPoints | Failure, above: readonly Link[]): Position | Outcome {
    if (entryPoints instanceof Failure) return bogus(entryPoints, above);
    const set = this.pool.find(name, TYPE.DNSKEY)[0];
    if (!set) return bogus(missingDnskey(name, entryPoints), above);
    const keys = readKeys(set.rdatas);
    const entryKeys = keys.filter((key) => isEntryPoint(entryPoints, name, key, this.context));
    if (entryKeys.length === 0) return bogus(dsMismatch(name, entryPoints, above.length === 0), above);
    const link = authenticate(set, { name, keys: entryKeys }, this.context);
    if (link instanceof Failure) return bogus(link, above);
    return { zone: new Zone({ keys, links: [...above, link] }, this.context) };
  }
}

function missingDnskey(name: Name, { digests }: EntryPoints): Failure {
  const remedy =
    digests.length > 0 && digests.every(({ algorithm }) => algorithm === MLDSA44)
      ? 'a verifier without MLDSA44 takes that zone for unsigned and ends its proof here, so prove the name again'
      : 'get a complete proof';
  const message = `the proof has no DNSKEY set for ${name}; ${remedy}`;
  return new Failure('missing-dnskey', { name, type: TYPE.DNSKEY }, message);
}

function dsMismatch(name: Name, { digests, keys }: EntryPoints, isAnchor: boolean): Failure {
  const tags = [...new Set([...digests, ...keys].map(({ keyTag }) => keyTag))].slice(0, 8).join(', ');
  const message = isAnchor
    ? `no key of ${name} matches its trust anchor (key ${tags}); is the anchor the right one?`
    : `no key of ${name} matches its DS set (key ${tags}); the zone and its parent must be brought to agree`;
  return new Failure('ds-mismatch', { name, type: TYPE.DNSKEY }, message);
}

export function closestAnchor(anchors: Anchors, name: Name): Name | undefined {
  let closest: Name | undefined;
  for (const anchor of anchors) {
    if (anchor.name.labelCount > (closest?.labelCount ?? -1) && name.isWithin(anchor.name)) closest = anchor.name;
  }
  return closest;
}
