/** Streams lines through a job and writes the results in input order, on every core once the work is large. */

import { availableParallelism } from 'node:os';
import { performance } from 'node:perf_hooks';
import { inputError } from '../../../base/errors.js';
import { formatRecord } from '../../../dns/text/format.js';
import type { TrustOptions } from '../../../proof/options.js';
import { workersThatFit } from '../../../server/threads.js';
import { writeWhole } from '../../io/files.js';
import { Input } from '../../io/input.js';
import { isTerminal, note } from '../../io/output.js';
import { withProgress } from '../../io/terminal.js';
import { EXIT, worse } from '../../shared/exit.js';
import { type Job, type JobPlan, openJob, type Task, type TaskResult } from './jobs.js';
import { readLines } from './lines.js';
import { WorkerJob } from './pool.js';

const LINES_PER_TASK = 16;
/** What one thread has in hand: enough to keep it busy, and few enough to go easy on a resolver. */
const TASKS_PER_THREAD = 4;
/** A worker takes about as long to start as this many lines take to do. */
const LINES_BEFORE_WORKERS = 500;
const LOAD_SAMPLE_MS = 200;

export interface BulkOptions {
  readonly paths: readonly string[];
  readonly output: string;
  /** Whether the job can be opened once for each thread. */
  readonly threads: boolean;
}

/** Behind one slow item, finished results may pile up to this many times the number of items that run at once. */
const LOOK_AHEAD = 16;

export function planTrust({ anchors, ...trust }: TrustOptions): Pick<JobPlan, 'trust' | 'anchors'> {
  return { trust, anchors: anchors?.map(formatRecord).join('\n') };
}

/** Returns the worst exit code of any line. */
export async function runBulk(plan: JobPlan, { paths, output, threads }: BulkOptions): Promise<number> {
  const counts = new Map<string, number>();
  const tally = (): string => [...counts].map(([status, count]) => `${count} ${status}`).join(', ');
  let exit: number = EXIT.OK;
  const local = await openJob(plan);
  const workers: WorkerJob[] = [];
  /** Counts the lines that got a verdict. Errors start no threads, as each would have to learn that the source is down. */
  let judged = 0;
  const isBusy = plan.kind === 'verify' ? () => true : watchLoad();
  const maxThreads = Math.min(availableParallelism(), 1 + workersThatFit());
  const threadCount = (): number => (threads && judged > LINES_BEFORE_WORKERS ? maxThreads : 1);

  const start = (task: Task): Promise<TaskResult> => {
    // Where the source is what holds the batch up, more threads would only compete for its pace.
    if (!isBusy()) return local.run(task);
    while (workers.length < threadCount() - 1) workers.push(new WorkerJob(plan, local));
    const job: Job = workers.find(({ ready, load }) => ready && load < TASKS_PER_THREAD) ?? local;
    return job.run(task);
  };
  async function* texts(update: (text: string) => void): AsyncGenerator<string> {
    for await (const result of inOrder(readTasks(paths), start, () => TASKS_PER_THREAD * threadCount())) {
      for (const status of result.statuses) counts.set(status, (counts.get(status) ?? 0) + 1);
      judged += result.statuses.filter((status) => status !== 'error').length;
      exit = worse(exit, result.exit);
      update(tally());
      yield result.output;
    }
    if (counts.size === 0) throw inputError('empty-input', 'the input has no lines to work on');
  }

  try {
    // Results that scroll by on the terminal are their own progress.
    const quiet = plan.flags.quiet || (output === '-' && isTerminal(1));
    await withProgress({ quiet }, 'Starting', (update) => writeWhole(output, texts(update)));
  } finally {
    await Promise.all([local, ...workers].map((job) => job.close()));
  }
  note(plan.flags, tally());
  return exit;
}

/** Makes a function that says whether this thread has lately been at work for most of the time. */
function watchLoad(): () => boolean {
  let since = performance.eventLoopUtilization();
  let isBusy = true;
  return () => {
    const { idle, active } = performance.eventLoopUtilization(since);
    if (idle + active > LOAD_SAMPLE_MS) {
      since = performance.eventLoopUtilization();
      isBusy = active > idle;
    }
    return isBusy;
  };
}

async function* readTasks(paths: readonly string[]): AsyncGenerator<Task> {
  for (const path of paths) {
    const input = new Input(path);
    for await (const lines of readLines(input, LINES_PER_TASK))
      yield { lines, file: paths.length > 1 ? input.label : undefined };
  }
}

/** Runs up to `width()` items at once. A result that is due goes out even while the input is silent. */
export async function* inOrder<T, R>(
  items: AsyncIterator<T>,
  start: (item: T) => Promise<R>,
  width: () => number,
): AsyncGenerator<R> {
  /** The results that have not gone out. */
  const slots: { isDone: boolean; result: Promise<R> }[] = [];
  let running = 0;
  let wake = (): void => {};
  // A promise that fails before its turn is reported in its turn, not as an unhandled rejection.
  const watch = <V>(result: Promise<V>, onDone?: () => void): { isDone: boolean; result: Promise<V> } => {
    const slot = { isDone: false, result };
    const done = (): void => {
      slot.isDone = true;
      onDone?.();
      wake();
    };
    result.then(done, done);
    return slot;
  };
  let next: { isDone: boolean; result: Promise<IteratorResult<T>> } | undefined = watch(items.next());
  while (next || slots.length > 0) {
    if (slots[0]?.isDone) {
      yield slots.shift()!.result;
    } else if (next?.isDone && running < width() && slots.length < LOOK_AHEAD * width()) {
      const item: IteratorResult<T> = await next.result;
      next = item.done ? undefined : watch(items.next());
      if (item.done) continue;
      running++;
      slots.push(watch(start(item.value), () => running--));
    } else {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  }
}
