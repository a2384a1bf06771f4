/** Runs the rules that need a zone's records, and keeps only what the rules between zones need. */
import { ALGORITHMS } from '../../crypto/algorithms.js';
import { algorithmName } from '../../dns/dnssec.js';
import { setTypeOf } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Network } from '../../protocols/bitcoin/network.js';
import type { Draft } from '../findings.js';
import { checkPayments, concernsPayments } from '../payments.js';
import type { Unlisted } from '../report.js';
import { Apex } from '../rules/apex.js';
import type { SetResult } from '../rules/signatures.js';
import { Lifetimes } from '../rules/timers.js';
import { checkZonemd, hashesOf, type ZoneHash } from '../rules/zonemd.js';
import { checkCoverage } from './coverage.js';
import { findChains } from './denial.js';
import { digestZone } from './digest.js';
import type { Gathered } from './gathered.js';
import type { ChainPart } from './link.js';
import type { LoadedZone, Workshop } from './load.js';
import { checkNameServers } from './name-servers.js';
import { compareTypes, type Node } from './node.js';
import { RecordStore } from './store.js';
import { checkStructure } from './structure.js';

export interface Examined extends ChainPart {
  readonly size: number;
  /** Why no signature could be checked, if none could. Such a zone would fail at every set, for this one cause. */
  readonly hopeless: Draft | undefined;
  /** Of all sets but the DNSKEY set, whose life depends on the DS. */
  readonly lifetimes: Lifetimes;
  readonly findings: readonly Draft[];
  readonly unlisted: readonly Unlisted[];
}

export async function examine(
  { tree, size, signatures }: LoadedZone,
  gathered: Gathered,
  { time, pace }: Workshop,
  network: Network | undefined,
): Promise<Examined> {
  const apex = new Apex(tree.apex.name, tree.apex.records, time.now);
  const hopeless = findHopeless(apex);
  const isSigned = !hopeless || hopeless.code === 'unsupported-algorithm';
  const digests = new Map<ZoneHash, Uint8Array>();
  for (const hash of hashesOf(apex)) digests.set(hash, await digestZone(tree, hash, pace));
  gathered.reporter('digest')(checkZonemd(apex, (hash) => digests.get(hash)!));

  const chains = isSigned ? await findChains(tree, pace, gathered) : [];
  const cuts = new RecordStore();
  const lifetimes = new Lifetimes(time);
  const [report, reportCoverage] = [gathered.reporter('name'), gathered.reporter('coverage')];

  const checkSets = (node: Node, rank: number, results: SetResult[]): void => {
    const shown = hopeless ? results.map(({ type }) => ({ type, findings: [] })) : results;
    reportCoverage(checkCoverage(node, shown), node.id);
    for (const { type, timing } of results.sort((a, b) => compareTypes(a.type, b.type))) {
      const isKeySet = node === tree.apex && type === TYPE.DNSKEY;
      if (timing && node.isAuthoritative(type) && !isKeySet) lifetimes.add(node.first(type)!, timing, rank);
    }
  };
  const unjudged: { id: number; rank: number }[] = [];
  await pace.walk(tree, (node, rank) => {
    for (const chain of chains) chain.visit(node);
    report(checkStructure(node, tree.apex), node.id);
    report(checkNameServers(node, tree), node.id);
    if (node.role === 'delegation' && node.first(TYPE.DS)) addCut(cuts, node);
    const results = isSigned && signatures.resultsAt(node.id);
    if (results) checkSets(node, rank, results);
    else if (isSigned) unjudged.push({ id: node.id, rank });
    if (node.role !== 'own' || !node.records.some(concernsPayments)) return undefined;
    return checkPayments(node.records, { apex: apex.name, time, network }).then((found) => report(found, node.id));
  });
  for (const chain of chains) chain.finish();
  const total = tree.ids().length;
  for (const { id, rank } of unjudged) {
    checkSets(tree.node(id), rank, signatures.resultsAt(id) ?? (await signatures.awaitResultsAt(id)));
    if (pace.isDue()) await pace.pause('names', total, total);
  }
  return { apex, cuts, size, hopeless, lifetimes, ...gathered.finish() };
}

function addCut(cuts: RecordStore, { name, records }: Node): void {
  const id = cuts.names.add(name);
  for (const record of records) if (setTypeOf(record) === TYPE.DS) cuts.add(id, record);
}

function findHopeless(apex: Apex): Draft | undefined {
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
