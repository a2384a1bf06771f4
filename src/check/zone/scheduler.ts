/** Spreads the verification of a zone's signatures over the cores, while the main thread reads it and runs the rules. */

import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { onAbort } from '../../base/abortable.js';
import type { Name } from '../../dns/name.js';
import type { ZoneRecord } from '../../dns/text/zone.js';
import { workersThatFit } from '../../server/threads.js';
import type { CheckTime } from '../options.js';
import type { SetResult } from '../rules/signatures.js';
import { type Batch, type BatchResults, BatchWriter, readResults, verifyBatch, type ZoneKeys } from './batch.js';
import { Column } from './store.js';

/** The one thread that reads the zone cannot feed more workers than this. */
const MAX_WORKERS = 7;
/** A worker is sent this many batches ahead, so that it stays busy while the main thread verifies one itself. */
const MAX_ASSIGNED = 4;
/** This many batches may queue. They keep the workers busy after the reading, while the main thread runs other rules. */
const MAX_QUEUED = 96;
/** A long loop yields after this many records or names, which take a few milliseconds. */
const STEPS_BETWEEN_YIELDS = 512;

/** How far the check of one zone has come: first its records are read, and then its names are gone through. */
export interface ZoneProgress {
  readonly step: 'records' | 'names';
  readonly done: number;
  /** The total is known for names only. */
  readonly total: number | undefined;
}

interface Job {
  readonly signatures: number;
  /** The batch is dropped once it has been verified. */
  batch: Batch | undefined;
  results?: BatchResults;
}

interface Thread {
  readonly worker: Worker;
  /** The jobs that were sent to it and are not done, oldest first. */
  readonly assigned: Job[];
  isReady: boolean;
}

/** A pool of worker threads. The main thread verifies a batch itself whenever they fall behind, or if there are none. */
export class Scheduler {
  readonly #queue: Job[] = [];
  readonly #threads: Thread[] = [];
  readonly #onProgress: ((signatures: number, progress: ZoneProgress) => void) | undefined;
  readonly #signal: AbortSignal | undefined;
  readonly #stopListening: () => void;
  #maxWorkers = Math.min(availableParallelism() - 1, workersThatFit(), MAX_WORKERS);
  #signaturesVerified = 0;
  #steps = 0;
  #wake = (): void => {};

  constructor(onProgress?: (signatures: number, progress: ZoneProgress) => void, signal?: AbortSignal) {
    this.#signal = signal;
    this.#stopListening = onAbort(signal, () => this.close());
    this.#onProgress = onProgress;
  }

  submit(batch: Batch, signatures: number): Job {
    const job = { batch, signatures };
    this.#queue.push(job);
    this.#assign();
    const { length } = this.#threads;
    if (length < this.#maxWorkers && this.#queue.length > 1 + 2 * length) this.#startWorker();
    return job;
  }

  /** Counts one step of a long loop, and tells whether the loop should now call `yield`. */
  shouldYield(): boolean {
    return ++this.#steps % STEPS_BETWEEN_YIELDS === 0;
  }

  /** Lets the event loop deliver the workers' results, shortens the queue if it is too long, and reports progress. */
  async yield(step: ZoneProgress['step'], done: number, total?: number): Promise<void> {
    await nextTurn();
    this.#signal?.throwIfAborted();
    while (this.#queue.length > MAX_QUEUED) await this.#verifyHere();
    this.#onProgress?.(this.#signaturesVerified, { step, done, total });
  }

  async complete(job: Job): Promise<void> {
    while (!job.results) {
      this.#signal?.throwIfAborted();
      if (this.#queue.length > 0) await this.#verifyHere();
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  close(): void {
    this.#stopListening();
    this.#queue.length = 0;
    for (const { worker } of this.#threads) void worker.terminate();
  }

  #verifyHere(): Promise<void> {
    const job = this.#queue.shift()!;
    this.#finish(job, verifyBatch(job.batch!));
    return nextTurn();
  }

  #finish(job: Job, results: BatchResults): void {
    job.results = results;
    job.batch = undefined;
    this.#signaturesVerified += job.signatures;
  }

  #assign(): void {
    for (const { worker, assigned, isReady } of this.#threads) {
      // When the queue is nearly empty, its batches are left for whichever thread is free first.
      while (isReady && this.#queue.length > 0 && assigned.length < Math.min(MAX_ASSIGNED, this.#queue.length + 1)) {
        assigned.push(this.#queue.shift()!);
        worker.postMessage(assigned.at(-1)!.batch);
      }
    }
  }

  /** Where threads are forbidden, or a bundler has left out the worker's file, the main thread does all the work. */
  #startWorker(): void {
    let worker: Worker;
    try {
      const resourceLimits = { maxYoungGenerationSizeMb: 6 };
      worker = new Worker(new URL('./batch.worker.js', import.meta.url), { execArgv: [], resourceLimits });
    } catch {
      this.#maxWorkers = 0;
      return;
    }
    const thread: Thread = { worker, assigned: [], isReady: false };
    this.#threads.push(thread);
    worker.on('message', (results: BatchResults | undefined) => {
      if (results) this.#finish(thread.assigned.shift()!, results);
      else thread.isReady = true;
      this.#assign();
      this.#wake();
    });
    worker.on('error', () => (this.#maxWorkers = 0));
    worker.on('exit', () => {
      thread.isReady = false;
      this.#queue.unshift(...thread.assigned.splice(0));
      this.#wake();
    });
  }
}

let lastKeysId = 0;

/** Has a zone's signatures verified in batches, against one DNSKEY set, and looks up the results by name. */
export class ZoneSignatures {
  readonly #scheduler: Scheduler;
  readonly #zoneKeys: ZoneKeys;
  readonly #jobs: Job[] = [];
  /** For each name id, the index of its job plus one (0 if it has none), and the name's index within that job. */
  readonly #jobOf = new Column();
  readonly #indexOf = new Column();
  #open = new BatchWriter();

  constructor(scheduler: Scheduler, origin: Name, keys: readonly Uint8Array[], time: CheckTime) {
    this.#scheduler = scheduler;
    // The bytes are copied, because posting a view to a worker would copy the whole buffer behind it.
    this.#zoneKeys = {
      id: ++lastKeysId,
      origin: origin.canonical().wire.slice(),
      keys: keys.map((key) => key.slice()),
      time,
    };
  }

  get keyCount(): number {
    return this.#zoneKeys.keys.length;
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

  /** Discards a name's results, because more of its records have turned up later in the file. */
  forget(id: number): void {
    this.#jobOf.set(id, 0);
  }

  flush(): void {
    if (this.#open.names === 0) return;
    this.#jobs.push(this.#scheduler.submit(this.#open.finish(this.#zoneKeys), this.#open.signatures));
    this.#open = new BatchWriter();
  }

  /** Returns undefined if the name's batch has not been verified yet. */
  resultsAt(id: number): SetResult[] | undefined {
    if (!this.has(id)) return [];
    const { results } = this.#jobAt(id);
    return results && readResults(results, this.#indexOf.get(id));
  }

  async awaitResultsAt(id: number): Promise<SetResult[]> {
    await this.#scheduler.complete(this.#jobAt(id));
    return this.resultsAt(id)!;
  }

  #jobAt(id: number): Job {
    return this.#jobs[this.#jobOf.get(id) - 1]!;
  }
}
