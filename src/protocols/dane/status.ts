/** How the outcomes for several servers make one. */
import type { OpenCode } from '../../base/codes.js';
import { DnsproofError } from '../../base/errors.js';
import type { Reason } from '../../proof/verdict.js';

/**
 * From the mildest to the worst. `skipped` is an address of a family that this machine lacks, `refused` a server that
 * the proven records do not authenticate, and `unreachable` one that could not be asked.
 */
const STATUSES = ['skipped', 'secure', 'nodata', 'nxdomain', 'insecure', 'unreachable', 'refused', 'bogus'] as const;

export type ServerStatus = (typeof STATUSES)[number];

/** The status of a whole run. Only `secure` means authenticated. */
export type DaneStatus = Exclude<ServerStatus, 'skipped'>;

/** A stable code and a message. Where a proof failed, it also has the fields of a verdict's reason. */
export interface DaneProblem extends Partial<Omit<Reason, 'code' | 'message'>> {
  readonly code: OpenCode;
  readonly message: string;
}

export interface Outcome {
  readonly status: ServerStatus;
  readonly reason?: DaneProblem | undefined;
}

export function outcome<Status extends ServerStatus>(status: Status, code: OpenCode, message: string) {
  return { status, reason: { code, message } };
}

/** The status and reason of the first of the worst. There must be at least one. */
export function worstOf(outcomes: readonly Outcome[]): Outcome {
  const rank = ({ status }: Outcome): number => STATUSES.indexOf(status);
  const { status, reason } = outcomes.reduce((worst, one) => (rank(one) > rank(worst) ? one : worst));
  return { status, ...(reason && { reason }) };
}

/** Like `worstOf`, for a whole run. One that could check nothing at all has failed. */
export function conclude(outcomes: readonly Outcome[]): Outcome & { readonly status: DaneStatus } {
  const { status, ...rest } = worstOf(outcomes);
  return { status: status === 'skipped' ? 'unreachable' : status, ...rest };
}

/** The system has no route or no address of its own for the attempt. A single dead host gives EHOSTUNREACH instead. */
const NO_ROUTE = /^E(?:NETUNREACH|NETDOWN|ADDRNOTAVAIL|AFNOSUPPORT)$/;

/** The outcome for a server or a source that failed. It throws any other error, and the reason of an aborted signal. */
export function outcomeOfFailure(error: unknown, signal: AbortSignal | undefined): Required<Outcome> {
  signal?.throwIfAborted();
  if (!(error instanceof DnsproofError) || (error.kind !== 'network' && error.kind !== 'refused')) throw error;
  const code = NO_ROUTE.test(String((error.cause as { code?: unknown } | undefined)?.code)) ? 'no-route' : error.code;
  return outcome(error.kind === 'network' ? 'unreachable' : 'refused', code, error.message);
}

/**
 * Makes a function that marks a check as `skipped` if this machine lacks its address family, which is so where every
 * one of `checks` in that family failed for want of a route.
 */
export function skipLackingFamilies<Check extends Outcome & { readonly address: string | null }>(
  checks: readonly Check[],
): (check: Check) => Check {
  const familyOf = ({ address }: Check): string => (address?.includes(':') ? 'IPv6' : 'IPv4');
  const reached = new Set(checks.filter(({ reason }) => reason?.code !== 'no-route').map(familyOf));
  return (check) => {
    if (reached.has(familyOf(check))) return check;
    const message = `this machine cannot reach ${familyOf(check)}, so ${check.address} went unchecked`;
    return { ...check, ...outcome('skipped', 'family-unreachable', message) };
  };
}

/** Enough for the largest mail providers' servers at once, and far below a process's limit on open files. */
const MAX_AT_ONCE = 32;

/** `Promise.all(items.map(work))`, with a bound on how many run at once. After a failure it starts no more. */
export async function mapConcurrently<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const results: R[] = [];
  const queue = (function* () {
    yield* items.entries();
  })();
  const run = async (): Promise<void> => {
    for (const [at, item] of queue) results[at] = await work(item);
  };
  await Promise.all(Array.from({ length: MAX_AT_ONCE }, run));
  return results;
}
