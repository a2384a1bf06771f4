// What the benchmarks share. A figure is a ratio of two things measured in turn, in one run.
import { spawnSync } from 'node:child_process';
import { ENVIRONMENT } from '../test/support/environment.js';

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * Times the tasks in alternating rounds, so that drift hits all alike. Returns each one's median ms per call.
 * With `collect`, each round ends by collecting its own garbage, which the next task would otherwise pay for.
 */
export async function race(tasks, { rounds = 15, calls = 1, collect = false } = {}) {
  const samples = Object.fromEntries(Object.keys(tasks).map((name) => [name, []]));
  for (let round = 0; round <= rounds; round++) {
    for (const [name, task] of Object.entries(tasks)) {
      const start = performance.now();
      for (let call = 0; call < calls; call++) {
        const result = task();
        if (result instanceof Promise) await result;
      }
      if (collect) gc({ type: 'minor' });
      // The first round only warms up.
      if (round > 0) samples[name].push((performance.now() - start) / calls);
    }
  }
  return Object.fromEntries(Object.entries(samples).map(([name, times]) => [name, median(times)]));
}

/** The environment for timed processes. It has no extra certificates, which would slow every Node's start. */
export const ENV = ENVIRONMENT;

/** Runs a program to its end, and throws unless it exits 0. */
export function execute(program, args, options = {}) {
  const result = spawnSync(program, args, { env: ENV, maxBuffer: Infinity, ...options });
  if (result.status !== 0) throw new Error(`${program} ${args.join(' ')} exited ${result.status}: ${result.stderr}`);
  return result;
}

/** Node arguments that make a process report its peak memory on stderr, for `peakMegabytes`. */
export const REPORT_PEAK = [
  '--import',
  'data:text/javascript,process.on("exit",()=>console.error("peak-kB",process.resourceUsage().maxRSS))',
];

export const peakMegabytes = (stderr) =>
  (Number([...String(stderr).matchAll(/peak-kB (\d+)/g)].at(-1)[1]) * 1024) / 1e6;

/**
 * Prints a figure. One that misses its `atMost` or `atLeast` fails the run. Where the code falls short of what we want,
 * the bound guards today's figure, and `aim` is printed beside it.
 */
export function report(label, value, unit, { atMost, atLeast, aim } = {}) {
  const missed = value > atMost || value < atLeast || Number.isNaN(value);
  const bound = atMost === undefined ? atLeast && `at least ${atLeast}` : `at most ${atMost}`;
  const figure = `${value >= 100 ? Math.round(value) : value.toPrecision(3)} ${unit}`;
  const verdict = bound ? `${missed ? 'MISSED' : 'ok'}: ${bound}${aim ? `; the aim is ${aim}` : ''}` : '';
  console.log(`  ${label.padEnd(64)} ${figure.padEnd(14)} ${verdict}`.trimEnd());
  if (missed) process.exitCode = 1;
}
