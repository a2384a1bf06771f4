/** Runs the rules that need all of a zone's records, and keeps only what the rules between zones need afterwards. */
import { ALGORITHMS } from '../../crypto/algorithms.js';
import { algorithmName } from '../../dns/dnssec.js';
import { TYPE } from '../../dns/types.js';
import { type Draft, draft } from '../findings.js';
import { checkPayments, concernsPayments } from '../payments.js';
import type { Unlisted } from '../report.js';
import { Apex } from '../rules/apex.js';
import type { SetResult } from '../rules/signatures.js';
import { Lifetimes } from '../rules/timers.js';
import { checkZonemd, hashesOf, type ZoneHash } from '../rules/zonemd.js';
import { checkFingerprints, isFingerprint } from './fingerprints.js';
import { type ZoneContext, type ZoneInput, ZoneLoader } from './load.js';
import { NameRules } from './names.js';
import { type ChainCheck, NsecChain, type Report } from './nsec.js';
import { announcedChains, findNsec3Chains } from './nsec3.js';
import { addCut, toVersion, type Version } from './rollover.js';
import { RecordStore } from './store.js';
import { checkCoverage, checkStructure, wrongClass } from './structure.js';
import { compareTypes, type Node, type TypeIndex, type ZoneTree } from './tree.js';

/** All that is kept of a zone while the next one is read. */
export interface Examined {
  readonly file: string | undefined;
  readonly apex: Apex;
  /** The DS sets of its delegations, with their signatures. */
  readonly cuts: RecordStore;
  /** Where it has NS and CNAME records, for the checks of other zones' delegations and name servers. */
  readonly has: TypeIndex;
  /** The version that is being served and this one, if the former was given. */
  readonly change: readonly [previous: Version, next: Version] | undefined;
  readonly size: number;
  /** If no signature in the zone can be verified, the cause. It is reported once instead of at every set. */
  readonly unverifiable: Draft | undefined;
  /** The signatures' lifetimes, without that of the DNSKEY set, which depends on which key the DS names. */
  readonly lifetimes: Lifetimes;
  readonly findings: readonly Draft[];
  readonly unlisted: readonly Unlisted[];
}

export async function examine(
  input: ZoneInput,
  previous: ReadonlyMap<string, Version>,
  context: ZoneContext,
  maxFindings: number,
): Promise<Examined> {
  const { time, scheduler, network } = context;
  const collector = new FindingCollector(maxFindings);
  const { tree, size, signatures } = await new ZoneLoader(input, context).check(previous.size > 0, (record) =>
    collector.reporter('class')([wrongClass(record)]),
  );
  const before = previous.get(tree.apex.name.key);
  const change = before && ([before, await toVersion(tree, time.now)] as const);
  const apex = new Apex(tree.apex.name, tree.apex.records, time.now);
  const unverifiable = findUnverifiable(apex);
  const isSigned = !unverifiable || unverifiable.code === 'unsupported-algorithm';
  const digests = new Map<ZoneHash, Uint8Array>();
  for (const hash of hashesOf(apex)) digests.set(hash, await tree.digest(hash));
  collector.reporter('digest')(checkZonemd(apex, (hash) => digests.get(hash)!));

  const chains = isSigned ? await findChains(tree, collector) : [];
  const nameRules = new NameRules(tree);
  const cuts = new RecordStore();
  const lifetimes = new Lifetimes(time);
  const [report, reportCoverage] = [collector.reporter('name'), collector.reporter('coverage')];

  const checkSets = (node: Node, rank: number, results: SetResult[]): void => {
    const shown = unverifiable ? results.map(({ type }) => ({ type, findings: [] })) : results;
    reportCoverage(checkCoverage(node, shown), node.id);
    for (const { type, timing } of results.sort((a, b) => compareTypes(a.type, b.type))) {
      const isKeySet = node === tree.apex && type === TYPE.DNSKEY;
      if (timing && node.isAuthoritative(type) && !isKeySet) lifetimes.add(node.first(type)!, timing, rank);
    }
  };
  // The names whose signatures a worker is still verifying are put off until the other rules have run.
  const pending: { id: number; rank: number }[] = [];
  await tree.walk((node, rank) => {
    for (const chain of chains) chain.visit(node);
    report(checkStructure(node, tree.apex), node.id);
    report(nameRules.visit(node), node.id);
    if (node.role === 'own' && node.records.some(isFingerprint)) report(checkFingerprints(node.records), node.id);
    addCut(cuts, node);
    const results = isSigned && signatures.resultsAt(node.id);
    if (results) checkSets(node, rank, results);
    else if (isSigned) pending.push({ id: node.id, rank });
    if (node.role !== 'own' || !node.records.some(concernsPayments)) return undefined;
    return checkPayments(node.records, { apex: apex.name, time, network }).then((found) => report(found, node.id));
  });
  for (const chain of chains) chain.finish();
  const total = tree.ids().length;
  for (const { id, rank } of pending) {
    checkSets(tree.node(id), rank, signatures.resultsAt(id) ?? (await signatures.awaitResultsAt(id)));
    if (scheduler.shouldYield()) await scheduler.yield('names', total, total);
  }
  return { file: input.file, change, apex, cuts, has: tree.has, size, unverifiable, lifetimes, ...collector.finish() };
}

function findUnverifiable(apex: Apex): Draft | undefined {
  const { name, records, keys } = apex;
  const algorithms = [...new Set(keys.map(({ algorithm }) => algorithm))];
  if (!records.some(({ type }) => type === TYPE.RRSIG)) {
    return apex.finding('unsigned', TYPE.DNSKEY, `${name} is not signed; check the file that the signer wrote`);
  }
  if (keys.length === 0) return apex.finding('missing-dnskey', TYPE.DNSKEY, `${name} has signatures but no keys`);
  if (algorithms.some((algorithm) => ALGORITHMS.has(algorithm))) return undefined;
  const message = `${name} has only ${algorithms.map(algorithmName).join(' and ')} keys, which are never relied on, so it counts as unsigned`;
  return apex.finding('unsupported-algorithm', TYPE.DNSKEY, message);
}

/** Returns a check for each denial chain. A zone that is moving between NSEC and NSEC3 has both, and both must hold. */
async function findChains(zone: ZoneTree, collector: FindingCollector): Promise<ChainCheck[]> {
  const { apex } = zone;
  const report = collector.reporter('nsec3');
  const [question, place] = [{ name: apex.name, type: TYPE.NSEC }, apex.first(TYPE.SOA)];
  const nsec3Chains = announcedChains(apex).size;
  const hasNsec = apex.first(TYPE.NSEC) !== undefined || (nsec3Chains === 0 && zone.ids(TYPE.NSEC).length > 0);
  const count = nsec3Chains + Number(hasNsec);
  if (count === 0) {
    const message = `${apex.name} has neither NSEC records nor a usable NSEC3PARAM, so it can deny nothing`;
    report([draft('missing-nsec', question, message, place)]);
  } else if (count > 1) {
    const message = `${apex.name} has several NSEC or NSEC3 chains; keep one, unless it is moving between them`;
    report([draft('extra-nsec', question, message, place, 'notice')]);
  }
  const chains = await findNsec3Chains(zone, report);
  return hasNsec ? [new NsecChain(apex.name, collector.reporter('nsec')), ...chains] : chains;
}

/** Findings about the same line are listed in this order of the rules that made them. */
const STAGES = ['class', 'digest', 'nsec', 'nsec3', 'name', 'coverage'] as const;
type Stage = (typeof STAGES)[number];

interface Entry {
  readonly finding: Draft;
  readonly stage: number;
  readonly id: number;
  readonly serial: number;
}

/**
 * The findings of one code and severity. `count` is how many have been discarded, and more are discarded when `entries`
 * grows to the length `room`.
 */
interface Kind extends Unlisted {
  entries: Entry[];
  count: number;
  room: number;
}

export function byPlace({ file: a = '', line: one }: Draft, { file: b = '', line: other }: Draft): number {
  return a === b ? one! - other! : a < b ? -1 : 1;
}

const inOrder = (a: Entry, b: Entry): number =>
  byPlace(a.finding, b.finding) || a.stage - b.stage || a.id - b.id || a.serial - b.serial;

/** Collects a zone's findings in file order. An expired zone has millions, so those past the limit are only counted. */
class FindingCollector {
  readonly #maxFindings: number;
  readonly #kinds = new Map<string, Kind>();
  #serial = 0;

  constructor(maxFindings: number) {
    this.#maxFindings = maxFindings;
  }

  reporter(name: Stage): Report {
    const stage = STAGES.indexOf(name);
    return (findings, id = 0) => {
      for (const finding of findings) this.#add({ finding, stage, id, serial: this.#serial++ });
    };
  }

  finish(): { findings: Draft[]; unlisted: Unlisted[] } {
    const kinds = [...this.#kinds.values()];
    const entries = kinds.flatMap((kind) => this.#trim(kind)).sort(inOrder);
    const unlisted = kinds.map(({ code, severity, count }) => ({ code, severity, count }));
    return { findings: entries.map(({ finding }) => finding), unlisted };
  }

  #add(entry: Entry): void {
    const { code, severity } = entry.finding;
    const kind = this.#kinds.get(code + severity) ?? { code, severity, entries: [], count: 0, room: 0 };
    this.#kinds.set(code + severity, kind);
    if (kind.entries.push(entry) > kind.room) kind.room = 2 * this.#trim(kind).length + 1000;
  }

  /** Findings on the DNSKEY set are always kept, so that the check of the link to the parent can avoid repeating them. */
  #trim(kind: Kind): Entry[] {
    const { length } = kind.entries;
    kind.entries = kind.entries
      .sort(inOrder)
      .filter(({ finding }, i) => i < this.#maxFindings || finding.type === 'DNSKEY');
    kind.count += length - kind.entries.length;
    return kind.entries;
  }
}
