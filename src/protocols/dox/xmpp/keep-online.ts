import { DnsproofError, networkError } from '../../../base/errors.js';
import { Backoff, pause } from '../../../transport/backoff.js';
import type { Account } from './account.js';
import { isBadCredential } from './conditions.js';
import type { Jid } from './jid.js';
import { logIn } from './login.js';
import type { Session } from './session.js';

const FIRST_WAIT_MS = 250;
const MAX_WAIT_MS = 30_000;
/** Two copies with one resource would throw each other out for ever. So the first to lose it this often gives up. */
const MAX_CONFLICTS = { count: 3, withinMs: 600_000 };

interface KeepOptions {
  readonly logIn: () => Promise<Session>;
  /** Whether another login has our JID now. */
  readonly isTaken: () => Promise<boolean>;
  readonly signal: AbortSignal;
  readonly log: (line: string) => void;
}

const PING_TIMEOUT_MS = 2000;

/** Logs in again whenever the session ends, until `signal` aborts. It rejects where trying again would do harm. */
export async function keepOnline(first: Session, options: KeepOptions): Promise<void> {
  const { logIn, isTaken, signal, log } = options;
  const backoff = new Backoff(FIRST_WAIT_MS, MAX_WAIT_MS);
  let outcome: Session | DnsproofError = first;
  let losses: number[] = [];
  while (!signal.aborted) {
    if (!(outcome instanceof DnsproofError)) outcome = await backoff.resetIfStable(outcome.stream.ended);
    if (signal.aborted) return;
    if (isBadCredential(outcome)) throw outcome;
    // A server also says `conflict` when an account has too many sessions (RFC 6120 section 4.9.3.3).
    if (outcome.code === 'xmpp-conflict' && (await isTaken())) {
      losses = [...losses, performance.now()].filter((time) => performance.now() - time < MAX_CONFLICTS.withinMs);
      if (losses.length >= MAX_CONFLICTS.count) {
        const words = `another login took this JID ${losses.length} times; give each its own resource`;
        throw networkError(outcome.code, words, { cause: outcome });
      }
    }
    const delay = backoff.next();
    log(`offline: ${outcome.message}; trying again in ${(delay / 1000).toFixed(1)} s`);
    if (!(await pause(delay, signal))) return;
    outcome = await logIn().catch((error: unknown) => {
      if (error instanceof DnsproofError) return error;
      throw error;
    });
  }
}

/**
 * Whether some login holds `jid`, asked from a resource of the server's choosing so as not to throw it out. For one
 * that nobody holds, the server says `service-unavailable` at once (RFC 6121 section 8.5.3.2.3). So any other answer
 * means yes, and so does silence.
 */
export async function isHeld(jid: Jid, account: Account, signal: AbortSignal): Promise<boolean> {
  const session = await logIn({ ...account, jid: { ...account.jid, resource: '' } }, signal).catch(() => undefined);
  if (!session) return false;
  const failure = await session.ping(jid, PING_TIMEOUT_MS);
  const isAnswered = !session.hasEnded;
  await session.close();
  return isAnswered && failure !== 'xmpp-service-unavailable';
}
