/** What one resolver, server or file shows of a zone's keys at one moment, in the form that the state file keeps. */
import { backend } from '#crypto';
import { concatBytes, toHex } from '../../base/bytes.js';
import { readDnskey, readDs, readRrsig, serialTime } from '../../dns/dnssec.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { canonicalRdata, type ResourceRecord, readable, setTypeOf } from '../../dns/record.js';
import { formatRdata } from '../../dns/text/format.js';
import { parseRdata } from '../../dns/text/parse.js';
import { CLASS_IN, TYPE } from '../../dns/types.js';
import { toRequest } from '../../proof/request.js';
import type { Answer } from '../live/answers.js';
import type { CachedSource } from '../live/lookups.js';
import { type Apex, type ParentDs, rdatasOf, readSoa } from '../rules/apex.js';

/** The record type of each kind of set that is followed. `signatures` stands for all the zone's other sets. */
export const KINDS = {
  ds: TYPE.DS,
  dnskey: TYPE.DNSKEY,
  cds: TYPE.CDS,
  cdnskey: TYPE.CDNSKEY,
  ns: TYPE.NS,
  signatures: TYPE.RRSIG,
} as const;
export type Kind = keyof typeof KINDS;
export const KIND_NAMES = Object.keys(KINDS) as Kind[];

/** Resolvers keep nothing for longer than a week, whatever its TTL (RFC 8767 section 4). */
const MAX_TTL = 7 * 86_400;
/** The signatures on these sets never meet another version of the DNSKEY set in a validator. */
const SELF_SIGNED_TYPES: readonly number[] = [TYPE.DNSKEY, TYPE.CDS, TYPE.CDNSKEY];

/** A key's algorithm and tag, as `13/12345`. A DS and an RRSIG name a key by these two numbers. */
export type KeyId = string;
export const idOf = ({ algorithm, keyTag }: { algorithm: number; keyTag: number }): KeyId => `${algorithm}/${keyTag}`;
export const algorithmOf = (id: KeyId): number => Number(id.split('/')[0]);
export const tagOf = (id: KeyId): number => Number(id.split('/')[1]);

/** One version of a set. For the kind `signatures`, it stands for all the sets that the same keys sign. */
export interface SeenSet {
  /** The RDATA as zone text, sorted. It is empty for an absent set, and for `signatures`. */
  readonly records: readonly string[];
  /** The keys that sign it, for `dnskey` and `signatures`. A ready-made proof does not show them all, and gives none. */
  readonly signers?: readonly KeyId[] | undefined;
  /** For `signatures`, the name and type of one of the sets. */
  readonly example?: string | undefined;
  /** The TTL that the zone gives it. */
  readonly ttl: number;
  /** The Unix time until which a cache that fetched it when we did may keep it. */
  readonly cachedUntil: number;
}

export interface Snapshot {
  readonly zone: Name;
  /** A kind is missing if its question failed, or its answer was bogus. */
  readonly sets: { [K in Kind]?: SeenSet[] | undefined };
  readonly soa?: ReturnType<typeof readSoa> | undefined;
  /** A DNSKEY set that no DS leads to. It is shown to the user, but never remembered, since anyone could have sent it. */
  readonly bogusKeys?: SeenSet | undefined;
}

export function readRecords<T>(kind: Kind, { records }: SeenSet, read: (rdata: Uint8Array) => T): T[] {
  const rdatas = records.map((text) => parseRdata(KINDS[kind], text.split(' ')));
  return readable(rdatas, read);
}

/** The keys that a DS, CDS, DNSKEY or CDNSKEY set names, once each. */
export function keysIn(kind: Kind, set: SeenSet): KeyId[] {
  const read = kind === 'ds' || kind === 'cds' ? readDs : readDnskey;
  return [...new Set(readRecords(kind, set, (rdata) => idOf(read(rdata))))];
}

/** The snapshot of a zone file. Its signers are those of the sets at its apex. */
export function snapshotOfFile({ name, records, soa }: Apex, parentDs: ParentDs, now: number): Snapshot {
  const sets = (kind: Kind): SeenSet[] => [findSet(kind, { name, type: KINDS[kind] }, records, now)];
  const types = new Set(records.map(setTypeOf).filter((type) => !SELF_SIGNED_TYPES.includes(type)));
  const signatures = [...types].map((type) => findSet('signatures', { name, type }, records, now));
  const ds = parentDs.length > 0 ? toDsSet(name, parentDs, now) : undefined;
  return {
    zone: name,
    soa,
    sets: { ds, dnskey: sets('dnskey'), cds: sets('cds'), cdnskey: sets('cdnskey'), signatures },
  };
}

/** The zone that holds the name of an answer, even if its chain is broken or ends at that zone. */
export function zoneOfAnswer({ question, evaluation }: Answer): Name | undefined {
  if (question.type === TYPE.DS) return undefined;
  if (evaluation.hops[0]) return evaluation.hops[0].link.signature.signer;
  const { type, name } = 'cause' in evaluation ? evaluation.cause : question;
  if (type === TYPE.DS) return evaluation.status === 'insecure' ? name : undefined;
  if (type === TYPE.DNSKEY && evaluation.status === 'bogus') return name;
  return evaluation.links.findLast(({ set }) => set.type === TYPE.DNSKEY)?.set.name;
}

/** The snapshot of a live zone. `first` is any answer from it, whose chain brings the DS and DNSKEY sets. */
export async function snapshotOfApex(zone: Name, first: Answer, source: CachedSource, now: number): Promise<Snapshot> {
  const lookUp = (type: number): Promise<Answer | undefined> => source.tryLookUp({ name: zone, type });
  const inChain = (type: number): Answer | undefined =>
    first.evaluation.links.some(({ set }) => set.type === type && set.name.equals(zone)) ? first : undefined;
  const [keys, soa, ns, cds, cdnskey] = await Promise.all([
    inChain(TYPE.DNSKEY) ?? lookUp(TYPE.DNSKEY),
    ...[TYPE.SOA, TYPE.NS, TYPE.CDS, TYPE.CDNSKEY].map(lookUp),
  ]);
  const read = (kind: Kind, answer: Answer, type: number = KINDS[kind]): SeenSet[] => {
    const set = findSet(kind, { name: zone, type }, recordsOf(answer), now);
    return [answer.received ? set : { ...set, signers: undefined }];
  };
  // Nothing below an unsigned delegation can be proven. There, a zone's SOA must at least show that it exists.
  const hasSoa = soa?.received?.some(({ name, type }) => type === TYPE.SOA && name.equals(zone)) ?? false;
  const holds = (answer: Answer | undefined): answer is Answer => {
    const { status = 'bogus', hops = [] } = answer?.evaluation ?? {};
    return status !== 'bogus' && hops.length === 0 && (status !== 'insecure' || hasSoa);
  };
  const ifUsable = (kind: Kind, answer: Answer | undefined) => (holds(answer) ? read(kind, answer) : undefined);
  const hasSoundKeys = [inChain(TYPE.DNSKEY), holds(keys)].some(Boolean);
  const anchors = toRequest({}, source.trust).anchors.filter(({ name }) => name.equals(zone));
  const ds = inChain(TYPE.DS) || first.evaluation.status === 'insecure' ? read('ds', first) : undefined;
  const apexData = [soa, ns].filter(holds).filter(({ received }) => received);
  const soaRecords = holds(soa) ? recordsOf(soa).filter(({ name }) => name.equals(zone)) : [];
  return {
    zone,
    soa: readable(rdatasOf(soaRecords, TYPE.SOA), readSoa)[0],
    bogusKeys: !hasSoundKeys && keys?.evaluation.status === 'bogus' ? read('dnskey', keys)[0] : undefined,
    sets: {
      ds: anchors.length > 0 ? toDsSet(zone, anchors, now) : ds,
      dnskey: hasSoundKeys ? read('dnskey', keys!) : undefined,
      cds: ifUsable('cds', cds),
      cdnskey: ifUsable('cdnskey', cdnskey),
      ns: ifUsable('ns', ns),
      signatures: apexData.flatMap((answer) => read('signatures', answer, answer.question.type)),
    },
  };
}

/** The signers of every set that `zone` signed in an answer. */
export function signaturesIn({ evaluation, received }: Answer, zone: Name, now: number): SeenSet[] {
  if (!received) return [];
  return evaluation.links
    .filter(({ set, signature }) => signature.signer.equals(zone) && !SELF_SIGNED_TYPES.includes(set.type))
    .map(({ set }) => findSet('signatures', set, received, now, zone))
    .filter(({ signers }) => signers!.length > 0);
}

/** A ready-made proof does not say how much of each TTL is left, so its records get none. */
function recordsOf({ evaluation, received }: Answer): readonly ResourceRecord[] {
  return (
    received ??
    evaluation.links.flatMap(({ set: { name, type, rdatas } }) =>
      rdatas.map((rdata) => ({ name, type, class: CLASS_IN, ttl: 0, rdata })),
    )
  );
}

/**
 * Picks one set out of `records`. A resolver sends the TTL that is left in its cache, so that gives `cachedUntil`, and
 * the zone's own TTL is read from the signatures. Signers are taken from all signatures that are within their time, even
 * those of keys that are not published, since a cache may pair the set with another version of the keys.
 */
function findSet(
  kind: Kind,
  question: Question,
  records: readonly ResourceRecord[],
  now: number,
  zone?: Name,
): SeenSet {
  const { name, type } = question;
  const own = records.filter((record) => record.name.equals(name) && setTypeOf(record) === type);
  const data = own.filter((record) => record.type === type);
  const signatures = readable(rdatasOf(own, TYPE.RRSIG), readRrsig).filter(
    (one) => (!zone || one.signer.equals(zone)) && serialTime(one.expiration, now) >= now,
  );
  const left = Math.min(data.length > 0 ? MAX_TTL : 0, ...data.map(({ ttl }) => Math.max(0, ttl | 0)));
  const ttl = signatures.length > 0 ? Math.min(MAX_TTL, ...signatures.map(({ originalTtl }) => originalTtl)) : left;
  // A validator drops a set when its signature expires (RFC 4035 section 5.3.3).
  const expires =
    signatures.length > 0 ? Math.max(...signatures.map(({ expiration }) => serialTime(expiration, now))) : Infinity;
  const texts = data.map(({ rdata }) => formatRdata(type, canonicalRdata(type, rdata)));
  return {
    records: kind === 'signatures' ? [] : [...new Set(texts)].sort(),
    signers: kind === 'signatures' || kind === 'dnskey' ? [...new Set(signatures.map(idOf))].sort() : undefined,
    example: kind === 'signatures' ? formatQuestion(question) : undefined,
    ttl,
    cachedUntil: Math.min(now + Math.min(left, ttl), expires),
  };
}

/** Anchors at a zone stand in for its DS set, with no TTL. One that pins a whole key gives that key's SHA-256 DS. */
function toDsSet(zone: Name, anchors: ParentDs, now: number): SeenSet[] {
  const pinned = readable(rdatasOf(anchors, TYPE.DNSKEY), readDnskey).map(({ keyTag, algorithm, rdata }) => {
    const digest = backend.hash('sha256', concatBytes([zone.canonical().wire, rdata]));
    return `${keyTag} ${algorithm} 2 ${toHex(digest).toUpperCase()}`;
  });
  const records = [...rdatasOf(anchors, TYPE.DS).map((rdata) => formatRdata(TYPE.DS, rdata)), ...pinned].sort();
  return [{ records, ttl: 0, cachedUntil: now }];
}
