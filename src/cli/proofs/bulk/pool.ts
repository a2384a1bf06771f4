import { Worker } from 'node:worker_threads';
import type { Job, JobPlan, Task, TaskResult } from './jobs.js';

/** Nearly all that a worker allocates dies within a line, so a small nursery costs no speed and saves memory. */
const RESOURCE_LIMITS = { maxYoungGenerationSizeMb: 8 };

/** A job that runs on a thread of its own. If the thread cannot start or dies, `fallback` takes over its tasks. */
export class WorkerJob implements Job {
  /** Whether the thread is running. Tasks should go elsewhere while it is not. */
  ready = false;
  readonly #worker: Worker | undefined;
  readonly #waiting = new Map<number, { task: Task; resolve(result: TaskResult | Promise<TaskResult>): void }>();
  #sent = 0;

  constructor(plan: JobPlan, fallback: Job) {
    try {
      this.#worker = new Worker(new URL('./bulk.worker.js', import.meta.url), {
        workerData: plan,
        resourceLimits: RESOURCE_LIMITS,
      });
    } catch {
      return;
    }
    this.#worker.on('message', (message: 'ready' | { id: number; result: TaskResult }) => {
      if (message === 'ready') {
        this.ready = true;
      } else {
        this.#waiting.get(message.id)?.resolve(message.result);
        this.#waiting.delete(message.id);
      }
    });
    this.#worker.on('error', () => {
      this.ready = false;
      for (const { task, resolve } of this.#waiting.values()) resolve(fallback.run(task));
      this.#waiting.clear();
    });
  }

  /** How many tasks it has been given and not yet finished. */
  get load(): number {
    return this.#waiting.size;
  }

  run(task: Task): Promise<TaskResult> {
    const id = this.#sent++;
    this.#worker!.postMessage({ id, task });
    return new Promise((resolve) => this.#waiting.set(id, { task, resolve }));
  }

  async close(): Promise<void> {
    await this.#worker?.terminate();
  }
}
