import type { Name } from '../../dns/name.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import type { CheckTime } from '../options.js';
import type { SetResult } from '../rules/signatures.js';
import { BatchWriter, readResults, type Terms } from './batch.js';
import { Column } from './columns.js';
import type { Job, JudgePool } from './pool.js';

let made = 0;

/** Has one zone's signatures judged by one set of keys, and finds each name's results again. */
export class ZoneSignatures {
  readonly #pool: JudgePool;
  readonly #terms: Terms;
  readonly #jobs: Job[] = [];
  /** By name: its job's place plus one, and its own place in that job. */
  readonly #jobOf = new Column();
  readonly #indexOf = new Column();
  #open = new BatchWriter();

  constructor(pool: JudgePool, origin: Name, keys: readonly Uint8Array[], time: CheckTime) {
    this.#pool = pool;
    // A view would take its whole buffer along to a worker.
    this.#terms = {
      id: ++made,
      origin: origin.canonical().wire.slice(),
      keys: keys.map((key) => key.slice()),
      time,
    };
  }

  get keyCount(): number {
    return this.#terms.keys.length;
  }

  add(id: number, records: readonly ZoneRecord[]): void {
    this.#jobOf.set(id, this.#jobs.length + 1);
    this.#indexOf.set(id, this.#open.names);
    this.#open.add(records);
    if (this.#open.isFull) this.flush();
  }

  has(id: number): boolean {
    return this.#jobOf.get(id) > 0;
  }

  /** For a name that turns out to have more records. */
  forget(id: number): void {
    this.#jobOf.set(id, 0);
  }

  flush(): void {
    if (this.#open.names === 0) return;
    this.#jobs.push(this.#pool.submit(this.#open.finish(this.#terms), this.#open.signatures));
    this.#open = new BatchWriter();
  }

  /** Undefined while the name is yet to be judged. */
  resultsAt(id: number): SetResult[] | undefined {
    if (!this.has(id)) return [];
    const { verdicts } = this.#jobAt(id);
    return verdicts && readResults(verdicts, this.#indexOf.get(id));
  }

  async awaitResultsAt(id: number): Promise<SetResult[]> {
    await this.#pool.complete(this.#jobAt(id));
    return this.resultsAt(id)!;
  }

  #jobAt(id: number): Job {
    return this.#jobs[this.#jobOf.get(id) - 1]!;
  }
}
