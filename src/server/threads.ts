/** How many threads the process can safely run. */
import { readFileSync } from 'node:fs';

/** V8 reserves hundreds of MiB of address space for each thread, and the thread's work needs room too. */
const ADDRESS_SPACE_PER_THREAD = 2 * 2 ** 30;

/**
 * How many worker threads fit beside the main one under `ulimit -v` and `ulimit -d`, which shared Linux hosts set. This
 * must be known beforehand: when V8 cannot reserve memory for a new thread, it aborts the process instead of throwing.
 */
export function workersThatFit(): number {
  try {
    const limits = readFileSync('/proc/self/limits', 'latin1').matchAll(/^Max (?:address space|data size) +(\d+)/gm);
    const lowest = Math.min(...[...limits].map(([, bytes]) => Number(bytes)));
    return Math.max(0, Math.floor(lowest / ADDRESS_SPACE_PER_THREAD) - 1);
  } catch {
    return Infinity;
  }
}
