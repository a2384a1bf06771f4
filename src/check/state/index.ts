/** Follows each zone's keys through a live check, for the `state` and `keys` options. */
import { formatTime } from '../../base/time.js';
import type { Name } from '../../dns/name.js';
import { TYPE } from '../../dns/types.js';
import { type Draft, draft, type ZoneKeys } from '../findings.js';
import type { CachedSource } from '../live/lookups.js';
import type { NameResult, SourceResult } from '../live/resolvers.js';
import { type CheckState, requireState } from './file.js';
import { newestSnapshot, type Observation, updateHistory } from './history.js';
import { describeKeys } from './keys.js';
import { checkHistory } from './rules.js';
import { type Snapshot, signaturesIn, snapshotOfApex, zoneOfAnswer } from './snapshot.js';

interface TrackedZone {
  readonly name: Name;
  readonly snapshots: Map<CachedSource, Promise<Snapshot>>;
  /** The places in the check's list of the names that lie in this zone. */
  readonly indexes: Set<number>;
  /** The Unix time by which the last answer about this zone had come. */
  end: number;
}

export class KeyTracker {
  readonly #state: CheckState | undefined;
  readonly #start: number;
  readonly #isTimeGiven: boolean;
  readonly #zones = new Map<string, TrackedZone>();

  /**
   * `start` is the time of the check. If the caller gave it as `at`, every observation is dated `start`, however long
   * the check takes.
   */
  constructor({ state, at }: { state?: CheckState | undefined; at?: Date | undefined }, start: number) {
    this.#state = state === undefined ? undefined : requireState(state);
    this.#start = start;
    this.#isTimeGiven = at !== undefined;
  }

  /** Notes what one resolver or server showed for the name at `index`. */
  async observe(index: number, source: CachedSource, { answers, findings }: SourceResult): Promise<void> {
    const [first] = answers.values();
    const name = first && zoneOfAnswer(first);
    // A mistyped name may have been denied by somebody else's zone.
    if (!name || findings.some(({ code }) => code === 'no-such-name')) return;
    const zone = this.#zones.get(name.key) ?? {
      name: name.canonical(),
      snapshots: new Map(),
      indexes: new Set(),
      end: this.#start,
    };
    this.#zones.set(name.key, zone);
    zone.indexes.add(index);
    if (!zone.snapshots.has(source)) zone.snapshots.set(source, snapshotOfApex(name, first, source, this.#start));
    const { sets } = await zone.snapshots.get(source)!;
    for (const answer of answers.values()) sets.signatures!.push(...signaturesIn(answer, name, this.#start));
    if (!this.#isTimeGiven) zone.end = Math.ceil(Date.now() / 1000);
  }

  /** Updates the state, adds each zone's findings to the `results` of its names, and describes each zone's keys. */
  async finish(results: NameResult[]): Promise<ZoneKeys[]> {
    const zones = [...this.#zones.values()].sort((a, b) => a.name.compare(b.name));
    const described: ZoneKeys[] = [];
    for (const zone of zones) {
      const snapshots = await Promise.all(zone.snapshots.values());
      const servers = [...zone.indexes].map((i) => results[i]!.servers).find(Boolean);
      const { findings, keys } = this.#judge(zone, { snapshots, servers });
      described.push(keys);
      // The warning of a CDS that has waited for days replaces the notice that any run gives.
      const isKept = ({ code }: Draft): boolean =>
        code !== 'cds-not-followed' || !findings.some((one) => one.code === code);
      for (const i of zone.indexes)
        results[i] = { ...results[i]!, findings: [...results[i]!.findings.filter(isKept), ...findings] };
    }
    return described;
  }

  #judge({ name: zone, end }: TrackedZone, seen: Observation): { findings: Draft[]; keys: ZoneKeys } {
    const start = this.#start;
    const before = this.#state?.zones.get(String(zone));
    if (!this.#state) return { findings: [], keys: describeKeys(newestSnapshot(seen)) };
    if (before && before.lastRun > start) {
      const message = `the state of ${zone} is from ${formatTime(before.lastRun)}, which is after the time of this check, so it was neither used nor changed`;
      return {
        findings: [draft('state-ahead', { name: zone, type: TYPE.DNSKEY }, message)],
        keys: describeKeys(newestSnapshot(seen)),
      };
    }
    const history = updateHistory(before, seen, start, end);
    this.#state.zones.set(String(zone), history);
    return {
      findings: checkHistory({ zone, seen, history, start, end }, before),
      keys: describeKeys(newestSnapshot(seen), history),
    };
  }
}
