import { setTimeout as sleep } from 'node:timers/promises';
import { DnsproofError } from '../../base/errors.js';
import { isBadCredential } from './conditions.js';
import type { Session } from './session.js';

const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 30_000;

export interface KeepOptions {
  readonly logIn: () => Promise<Session>;
  /** Milliseconds between pings. */
  readonly pingInterval: number;
  readonly signal: AbortSignal;
  readonly log: (line: string) => void;
}

/** Logs in again whenever the session ends, until `signal` aborts. It rejects where trying again would do harm. */
export async function keepOnline(first: Session, { logIn, pingInterval, signal, log }: KeepOptions): Promise<void> {
  let outcome: Session | DnsproofError = first;
  let wait = FIRST_WAIT_MS;
  while (!signal.aborted) {
    if (!(outcome instanceof DnsproofError)) {
      const since = performance.now();
      outcome = await watch(outcome, pingInterval);
      // A server that takes the login and then drops it must not be hammered either.
      if (performance.now() - since > LONGEST_WAIT_MS) wait = FIRST_WAIT_MS;
      if (signal.aborted) return;
    }
    // Two copies with one resource would throw each other out for ever.
    if (isBadCredential(outcome) || outcome.code === 'xmpp-conflict') throw outcome;
    // The jitter spreads out the clients of a server that has restarted.
    const delay = wait * (0.75 + Math.random() / 4);
    log(`offline: ${outcome.message}; trying again in ${(delay / 1000).toFixed(1)} s`);
    wait = Math.min(2 * wait, LONGEST_WAIT_MS);
    if (!(await sleep(delay, true, { signal }).catch(() => false))) return;
    outcome = await logIn().catch((error: unknown) => {
      if (error instanceof DnsproofError) return error;
      throw error;
    });
  }
}

function watch(session: Session, pingInterval: number): Promise<DnsproofError> {
  const timer = setInterval(() => session.probe(), pingInterval);
  return session.stream.ended.finally(() => clearInterval(timer));
}
