/** The staggered race of RFC 8305 ("happy eyeballs"), for connections and for queries to a zone's servers. */
import { setMaxListeners } from 'node:events';

/** One way to a result. It resolves to undefined if it fails, and must end soon after its signal aborts. */
export type Contender<T> = (signal: AbortSignal) => Promise<T | undefined>;

/**
 * Starts each contender when the one before it has failed or has had `headStart` milliseconds, and lets the earlier
 * ones run on. The first result or rejection ends the race and aborts the others. If all fail, the result is undefined.
 * When `signal` aborts, the running contenders are aborted with its reason, and no more are started.
 */
export function raceStaggered<T>(
  contenders: readonly Contender<T>[],
  headStart: number,
  signal: AbortSignal,
): Promise<T | undefined> {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  const abort = (): void => controller.abort(signal.reason ?? null);
  let timer: ReturnType<typeof setTimeout> | undefined;
  signal.addEventListener('abort', abort);
  if (signal.aborted) abort();
  return new Promise<T | undefined>((resolve, reject) => {
    const waiting = [...contenders];
    let running = 0;
    const startNext = (): void => {
      clearTimeout(timer);
      const contender = controller.signal.aborted ? undefined : waiting.shift();
      if (contender) {
        running++;
        timer = setTimeout(startNext, headStart);
        contender(controller.signal).then(finish, reject);
      } else if (running === 0) resolve(undefined);
    };
    const finish = (result: T | undefined): void => {
      running--;
      if (result === undefined) startNext();
      else resolve(result);
    };
    startNext();
  }).finally(() => {
    clearTimeout(timer);
    signal.removeEventListener('abort', abort);
    abort();
  });
}

/** Reorders items so that their groups take turns, as address families do in RFC 8305 section 4. */
export function interleave<T>(items: readonly T[], groupOf: (item: T) => unknown): T[] {
  const counts = new Map<unknown, number>();
  const ranked = items.map((item) => {
    const rank = counts.get(groupOf(item)) ?? 0;
    counts.set(groupOf(item), rank + 1);
    return { item, rank };
  });
  return ranked.sort((a, b) => a.rank - b.rank).map(({ item }) => item);
}
