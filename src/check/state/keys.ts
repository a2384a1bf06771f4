/** Lists a zone's keys, and works out which stage of which rollover they are in (RFC 6781 section 4.1, RFC 7583). */
import { formatTime } from '../../base/time.js';
import { KEY_FLAG, readDnskey, readDs } from '../../dns/dnssec.js';
import { dsMatches } from '../../proof/delegation.js';
import type { KeyStatus, RolloverStage, ZoneKeys } from '../findings.js';
import type { Version, ZoneHistory } from './file.js';
import { isSameKeys, listIds } from './rules.js';
import { algorithmOf, idOf, type KeyId, keysIn, readRecords, type Snapshot, tagOf } from './snapshot.js';

type Key = KeyStatus & { readonly id: KeyId; readonly isRevoked: boolean };

/** What must be true of every version of a set that caches may hold, before a step is safe. */
interface Condition {
  readonly kind: 'ds' | 'dnskey' | 'signatures';
  holds(version: Version): boolean;
}

interface Step {
  readonly stage: RolloverStage;
  readonly next: string | null;
  /** The keys that are being rolled in or out. */
  readonly keys?: readonly Key[];
  /** A step with no conditions has no time from which it is safe. */
  readonly conditions?: readonly Condition[];
}

/** With a `history`, a new key can be told from a retired one, and the next step gets the time from which it is safe. */
export function describeKeys(snapshot: Snapshot, history?: ZoneHistory): ZoneKeys {
  const keys = listKeys(snapshot);
  const { stage, next, keys: rolled = [], conditions } = findStep(snapshot, keys, history);
  const algorithms = new Set(keys.map(({ algorithm }) => algorithm));
  const safeFrom = history && conditions ? Math.max(...conditions.map((one) => safeTime(one, history))) : Infinity;
  return {
    zone: String(snapshot.zone.canonical()),
    keys: keys.map(({ id, isRevoked, ...status }) => status),
    rollover: rolled.length === 0 ? null : algorithms.size > 1 ? 'algorithm' : rolled[0]!.role,
    stage,
    nextStep: next,
    safeFrom: Number.isFinite(safeFrom) ? formatTime(safeFrom) : null,
  };
}

function listKeys({ zone, sets, bogusKeys }: Snapshot): Key[] {
  const keySet = sets.dnskey?.[0] ?? bogusKeys;
  const published = keySet ? readRecords('dnskey', keySet, readDnskey) : [];
  const ds = sets.ds && readRecords('ds', sets.ds[0]!, readDs);
  const requested = requestedKeys(sets)?.filter((id) => algorithmOf(id) !== 0);
  const signers = sets.signatures?.length ? sets.signatures.flatMap(({ signers = [] }) => signers) : undefined;
  const ids = new Set([...published.map(idOf), ...(ds ?? []).map(idOf), ...(requested ?? []), ...(signers ?? [])]);
  const hasZsk = (algorithm: number): boolean =>
    published.some((key) => key.algorithm === algorithm && !(key.flags & KEY_FLAG.SEP));
  const keys = [...ids].map((id): Key => {
    const key = published.find((one) => idOf(one) === id);
    const signsKeys = keySet?.signers?.includes(id) ?? null;
    const signsZone = signers?.includes(id) ?? null;
    const inDs = ds?.some((one) => idOf(one) === id && (!key || dsMatches(one, zone, key))) ?? null;
    const inCds = requested?.includes(id) ?? (sets.cds ? false : null);
    const isEntry = inDs || inCds || (key !== undefined && (key.flags & KEY_FLAG.SEP) !== 0);
    const role = !isEntry ? 'ZSK' : signsZone || (key && !hasZsk(key.algorithm)) ? 'CSK' : 'KSK';
    const signing = role === 'ZSK' ? signsZone : signsZone || signsKeys;
    const isRevoked = ((key?.flags ?? 0) & KEY_FLAG.REVOKE) !== 0;
    const about = { keyTag: tagOf(id), role, algorithm: algorithmOf(id), published: key !== undefined } as const;
    return { ...about, signing, signsKeys, signsZone, inCds, inDs, id, isRevoked };
  });
  return keys.sort((a, b) => a.algorithm - b.algorithm || a.role.localeCompare(b.role) || a.keyTag - b.keyTag);
}

/** The keys that the CDS set asks for, or else the CDNSKEY set. A request to delete the DS has the algorithm 0. */
function requestedKeys(sets: Snapshot['sets']): KeyId[] | undefined {
  const kind = (['cds', 'cdnskey'] as const).find((one) => sets[one]?.[0]?.records.length);
  return kind && keysIn(kind, sets[kind]![0]!);
}

const idsOf = (keys: readonly Key[]): KeyId[] => keys.map(({ id }) => id);
const name = (keys: readonly Key[]): string => listIds(idsOf(keys));
const namesAny = (ids: readonly KeyId[] | undefined, keys: readonly Key[]): boolean =>
  keys.some(({ id }) => ids?.includes(id));

const dsLeadsTo = (keys: readonly Key[]): Condition => ({
  kind: 'ds',
  holds: (version) => version.records.length === 0 || namesAny(keysIn('ds', version), keys),
});
const keysInclude = (keys: readonly Key[]): Condition => ({
  kind: 'dnskey',
  holds: (one) => namesAny(keysIn('dnskey', one), keys),
});
const keysSignedBy = (keys: readonly Key[]): Condition => ({
  kind: 'dnskey',
  holds: ({ signers }) => namesAny(signers, keys),
});
const zoneSignedBy = (keys: readonly Key[]): Condition => ({
  kind: 'signatures',
  holds: ({ signers }) => namesAny(signers, keys),
});

/** A DS may name a key once caches know the key, and hold signatures of its algorithm (RFC 4035 section 2.2). */
function readyForDs(keys: readonly Key[], all: readonly Key[]): Condition[] {
  const isNewAlgorithm = !all.some((key) => key.inDs && keys.some(({ algorithm }) => algorithm === key.algorithm));
  const sameAlgorithm = all.filter((key) => keys.some(({ algorithm }) => algorithm === key.algorithm));
  return [keysSignedBy(keys), ...(isNewAlgorithm ? [zoneSignedBy(sameAlgorithm)] : [])];
}

function findStep({ sets, bogusKeys }: Snapshot, keys: readonly Key[], history: ZoneHistory | undefined): Step {
  const entryKeys = keys.filter((key) => key.role !== 'ZSK' && key.signsKeys);
  const hasDs = keys.some(({ inDs }) => inDs);
  const requested = requestedKeys(sets);
  const broken: Step = {
    stage: 'broken',
    next: 'sign the DNSKEY set with a key that the DS names, or have the DS changed',
  };
  if (bogusKeys) return broken;
  if (!sets.dnskey?.[0]?.signers || !sets.signatures?.length) return { stage: 'unknown', next: null };
  if (sets.ds?.[0]?.records.length && !entryKeys.some(({ inDs }) => inDs)) return broken;
  if (!keys.some(({ published }) => published)) return { stage: 'unsigned', next: null };
  if (requested?.some((id) => algorithmOf(id) === 0)) {
    if (hasDs || !sets.ds) return { stage: 'going-insecure', next: 'have the parent remove the DS' };
    return { stage: 'going-insecure', next: 'stop signing the zone', conditions: [dsLeadsTo([])] };
  }
  // A CDS that names no signing key is never passed on as advice, since a DS for it would break the zone.
  const isRequestSound = entryKeys.some(({ inCds }) => inCds);
  if (sets.ds && !hasDs) {
    const wanted = isRequestSound ? keys.filter(({ inCds }) => inCds) : entryKeys;
    return { stage: 'no-ds', next: `give the parent a DS for ${name(wanted)}`, conditions: readyForDs(wanted, keys) };
  }
  if (sets.ds && requested && isRequestSound && !isSameKeys(requested, idsOf(keys.filter(({ inDs }) => inDs)))) {
    const wanted = keys.filter(({ inCds }) => inCds);
    const next = `have the parent set the DS to ${name(wanted)}`;
    return {
      stage: 'waiting-for-parent',
      next,
      keys: keys.filter((key) => key.inCds !== key.inDs),
      conditions: readyForDs(wanted, keys),
    };
  }
  const ages = new KeyAges(history);
  return findKskStep(keys, ages) ?? findZskStep(keys, ages) ?? { stage: 'steady', next: null };
}

/** The steps of the Double-KSK, Double-DS and Double-RRset methods (RFC 7583 section 3.3). */
function findKskStep(keys: readonly Key[], ages: KeyAges): Step | undefined {
  const ksks = keys.filter(({ role, published, inDs }) => role !== 'ZSK' && (published || inDs));
  if (ksks.some(({ inDs }) => inDs === null)) {
    const next = 'compare the keys with the DS set, which was not given';
    return ksks.length > 1 ? { stage: 'two-keys', next, keys: ksks } : undefined;
  }
  const active = ksks.filter((key) => key.inDs && key.signsKeys);
  const spare = ksks.find((key) => !active.includes(key));
  if (spare?.inDs) {
    const use = {
      next: `sign the DNSKEY set with ${name([spare])} in place of ${name(active)}`,
      conditions: [dsLeadsTo([spare])],
    };
    const drop = { next: `have the parent remove the DS for ${name([spare])}`, conditions: [keysSignedBy(active)] };
    return stepForSpare(spare, ages.compare(spare, active), use, drop);
  }
  if (spare) {
    // The keys of an algorithm that has no DS leave together, and so do their signatures (RFC 6781 section 4.1.4).
    const isOwnAlgorithm = !active.some(({ algorithm }) => algorithm === spare.algorithm);
    const leaving = isOwnAlgorithm ? keys.filter(({ algorithm }) => algorithm === spare.algorithm) : [spare];
    const staying = keys.filter((key) => !leaving.includes(key));
    const use = {
      next: `have the parent put a DS for ${name([spare])} in place of ${name(active)}`,
      conditions: readyForDs([spare], keys),
    };
    const drop = { next: `remove ${name(leaving)}`, conditions: [dsLeadsTo(active), zoneSignedBy(staying)] };
    const isRetired = spare.isRevoked || ages.of(spare)?.hadDs;
    return stepForSpare(spare, isRetired ? 'old' : ages.compare(spare, active), use, drop);
  }
  if (active.length < 2) return undefined;
  const [old, others] = ages.split(active);
  const next = `have the parent remove the DS for ${old}, unless both are meant to stay`;
  return { stage: 'two-ds', next, keys: active, conditions: others.map((key) => keysSignedBy([key])) };
}

/** The steps of the Pre-Publication and Double-Signature methods (RFC 7583 section 3.2). */
function findZskStep(keys: readonly Key[], ages: KeyAges): Step | undefined {
  const active = keys.filter((key) => key.signsZone && key.published);
  const spare = keys.find((key) => key.role === 'ZSK' && !active.includes(key));
  if (spare && !spare.published) {
    const use = { next: `publish ${name([spare])}`, conditions: [zoneSignedBy([spare])] };
    const drop = { next: `remove the signatures of ${name([spare])}`, conditions: [keysInclude(active)] };
    return stepForSpare(spare, ages.compare(spare, active), use, drop);
  }
  if (spare) {
    const use = {
      next: `sign the zone with ${name([spare])} in place of ${name(active)}`,
      conditions: [keysInclude([spare])],
    };
    const drop = { next: `remove ${name([spare])}`, conditions: [zoneSignedBy(active)] };
    return stepForSpare(spare, ages.of(spare)?.hasSigned ? 'old' : ages.compare(spare, active), use, drop);
  }
  if (active.length < 2) return undefined;
  const [old, others] = ages.split(active);
  const conditions = others.flatMap((key) => [keysInclude([key]), zoneSignedBy([key])]);
  return {
    stage: 'two-keys',
    next: `remove ${old} and its signatures, unless both are meant to stay`,
    keys: active,
    conditions,
  };
}

type Action = Required<Pick<Step, 'next' | 'conditions'>>;

/**
 * An unused key looks the same whether it is about to be used or has been retired. If the history does not show which,
 * both steps are named.
 */
function stepForSpare(spare: Key, age: 'new' | 'old' | undefined, use: Action, drop: Action): Step {
  const keys = [spare];
  if (age) return age === 'new' ? { stage: 'new-key', keys, ...use } : { stage: 'old-key', keys, ...drop };
  const next = `if ${name(keys)} is new, ${use.next}; if it is retired, ${drop.next}`;
  return { stage: 'spare-key', next, keys, conditions: [...use.conditions, ...drop.conditions] };
}

/** Tells which keys are the newer ones, as far as the history shows. */
class KeyAges {
  readonly #keys: ZoneHistory['keys'];

  constructor(history: ZoneHistory | undefined) {
    this.#keys = history?.keys ?? {};
  }

  of({ id }: Key): ZoneHistory['keys'][KeyId] | undefined {
    return this.#keys[id];
  }

  compare(key: Key, others: readonly Key[]): 'new' | 'old' | undefined {
    const seen = (one: Key): number => this.of(one)?.firstSeen ?? 0;
    if (others.every((other) => seen(other) < seen(key))) return 'new';
    return others.every((other) => seen(other) > seen(key)) ? 'old' : undefined;
  }

  /** Names the oldest of several keys, and returns the keys that may be meant to stay. */
  split(keys: readonly Key[]): [old: string, staying: readonly Key[]] {
    const others = (key: Key): Key[] => keys.filter((other) => other !== key);
    const old = keys.find((key) => this.compare(key, others(key)) === 'old');
    return old ? [name([old]), others(old)] : [`the oldest of ${name(keys)}`, keys];
  }
}

/**
 * The time from which every cache meets a condition, or Infinity while a source still shows a version that fails it. A
 * version may have been served until the run that found it gone, and what came before the first run is unknown.
 */
function safeTime({ kind, holds }: Condition, history: ZoneHistory): number {
  const failing = history[kind].filter((version) => !holds(version));
  const since = history[kind].filter(holds).map(({ firstSeen, ttl }) => firstSeen + ttl);
  return Math.max(Math.min(...since), ...failing.map(({ goneSince = Infinity, ttl }) => goneSince + ttl));
}
