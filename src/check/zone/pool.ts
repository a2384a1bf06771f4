/** Shares batches among the cores. This thread reads the zone, and judges a batch whenever the others fall behind. */
import { availableParallelism } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { type Batch, judgeBatch, type Verdicts } from './batch.js';

/** More could not be fed by the one thread that reads. */
const MAX_WORKERS = 7;
/** Enough to keep a worker busy while this thread judges a batch itself. */
const MAX_DEALT = 4;
/** These keep the workers busy after the reading, while this thread runs the other rules. */
const MAX_WAITING = 96;

export interface Job {
  readonly signatures: number;
  /** Dropped once it is judged. */
  batch: Batch | undefined;
  verdicts?: Verdicts;
}

interface Helper {
  readonly worker: Worker;
  readonly dealt: Job[];
  isReady: boolean;
}

export class JudgePool {
  /** In signatures. */
  finished = 0;
  readonly #waiting: Job[] = [];
  readonly #helpers: Helper[] = [];
  #mostWorkers = Math.min(availableParallelism() - 1, MAX_WORKERS);
  #wake = (): void => {};

  submit(batch: Batch, signatures: number): Job {
    const job = { batch, signatures };
    this.#waiting.push(job);
    this.#deal();
    const { length } = this.#helpers;
    if (length < this.#mostWorkers && this.#waiting.length > 1 + 2 * length) this.#startWorker();
    return job;
  }

  /** Lets the workers' answers in, and returns once few enough batches wait. */
  async makeRoom(): Promise<void> {
    await nextTurn();
    while (this.#waiting.length > MAX_WAITING) await this.#help();
  }

  async complete(job: Job): Promise<void> {
    while (!job.verdicts) {
      if (this.#waiting.length > 0) await this.#help();
      else await new Promise<void>((resolve) => (this.#wake = resolve));
    }
  }

  close(): void {
    this.#waiting.length = 0;
    for (const { worker } of this.#helpers) void worker.terminate();
  }

  #help(): Promise<void> {
    const job = this.#waiting.shift()!;
    this.#settle(job, judgeBatch(job.batch!));
    return nextTurn();
  }

  #settle(job: Job, verdicts: Verdicts): void {
    job.verdicts = verdicts;
    job.batch = undefined;
    this.finished += job.signatures;
  }

  #deal(): void {
    for (const { worker, dealt, isReady } of this.#helpers) {
      // The last few are left for whichever thread is free first.
      while (isReady && dealt.length < Math.min(MAX_DEALT, this.#waiting.length + 1) && this.#waiting.length > 0) {
        dealt.push(this.#waiting.shift()!);
        worker.postMessage(dealt.at(-1)!.batch);
      }
    }
  }

  /** Where threads are forbidden, or a bundler has left the worker's file behind, this thread does all the work. */
  #startWorker(): void {
    let worker: Worker;
    try {
      const resourceLimits = { maxYoungGenerationSizeMb: 6 };
      worker = new Worker(new URL('./judge.worker.js', import.meta.url), { execArgv: [], resourceLimits });
    } catch {
      this.#mostWorkers = 0;
      return;
    }
    const helper: Helper = { worker, dealt: [], isReady: false };
    this.#helpers.push(helper);
    worker.on('message', (verdicts: Verdicts | undefined) => {
      if (verdicts) this.#settle(helper.dealt.shift()!, verdicts);
      else helper.isReady = true;
      this.#deal();
      this.#wake();
    });
    worker.on('error', () => (this.#mostWorkers = 0));
    worker.on('exit', () => {
      helper.isReady = false;
      this.#waiting.unshift(...helper.dealt.splice(0));
      this.#wake();
    });
  }
}
