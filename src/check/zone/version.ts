/** As much of one version of a zone as it takes to compare it with another. */
import { readRrsig, serialTime } from '../../dns/dnssec.js';
import { readable } from '../../dns/record.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { TYPE } from '../../dns/types.js';
import { Apex } from '../rules/apex.js';
import { digestZone } from './digest.js';
import type { Workshop } from './load.js';
import type { Node } from './node.js';
import type { ZoneTree } from './tree.js';

/** The DNSKEY set brings its own keys, and only the parent reads the other two. */
const KEY_TYPES = [TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY];

/** Sets that the same keys sign. A zone has only a few such groups. */
export interface Signing {
  readonly signers: readonly { readonly keyTag: number; readonly algorithm: number }[];
  readonly example: ZoneRecord;
  sets: number;
  longestTtl: number;
}

export interface Version {
  readonly apex: Apex;
  readonly digest: Uint8Array;
  readonly signings: readonly Signing[];
}

export async function toVersion(zone: ZoneTree, { time: { now }, pace }: Workshop): Promise<Version> {
  const signings = new Map<string, Signing>();
  await pace.walk(zone, (node) => addSignings(node, signings, now), TYPE.RRSIG);
  const apex = new Apex(zone.apex.name, zone.apex.records, now);
  return { apex, digest: await digestZone(zone, 'sha384', pace), signings: [...signings.values()] };
}

function addSignings(node: Node, signings: Map<string, Signing>, now: number): void {
  const signatures = readable(node.rdatas(TYPE.RRSIG), readRrsig);
  signatures.sort((a, b) => a.algorithm - b.algorithm || a.keyTag - b.keyTag);
  for (const type of node.types) {
    if (!node.isAuthoritative(type) || KEY_TYPES.includes(type)) continue;
    const live = signatures.filter((one) => one.typeCovered === type && serialTime(one.expiration, now) >= now);
    if (live.length === 0) continue;
    const id = live.map(({ algorithm, keyTag }) => `${algorithm} ${keyTag}`).join();
    const example = node.first(type)!;
    const signing = signings.get(id) ?? { signers: live, example, sets: 0, longestTtl: 0 };
    signings.set(id, signing);
    signing.sets++;
    for (const { ttl } of node.all(type)) signing.longestTtl = Math.max(signing.longestTtl, ttl);
  }
}
