import type { WithDispose } from '../base/dispose.js';
import { DnsproofError, networkError } from '../base/errors.js';
import type { Question } from '../dns/message.js';
import { Name } from '../dns/name.js';
import type { Resolver } from '../dns/resolver.js';
import { TYPE } from '../dns/types.js';
import { toProofSource } from '../proof/prove.js';
import { type FetchedProof, type FetchOptions, type ProofSource, publicSource } from '../proof/source.js';
import { Backoff, pause } from './backoff.js';
import { timeoutOf } from './options.js';

/** After this many names have failed in a row, the source itself is checked. */
const FAILURES_BEFORE_CHECK = 16;
/**
 * After this many refusals in a row, a refused name is asked again even if the health check passes at once, since the
 * source's quota may have been refilled just before that check.
 */
const MIN_REFUSED_RUN = 4;
/** For how many milliseconds the circuit stays open. */
const OPEN_MS = 30_000;
/**
 * For how many timeouts a source that refuses everything is waited for. With the default timeout, that is over a
 * minute, after which a per-minute quota has been refilled.
 */
const MAX_QUOTA_TIMEOUTS = 7;
/**
 * For how many milliseconds the first name is asked alone. Otherwise a burst of names could use up the source's quota
 * before the keys that they all need have been fetched.
 */
const HEAD_START = 500;
/** These errors say nothing against the source: they are about one name, or about this machine. */
const NOT_OUTAGES = [
  'no-proof',
  'unresolvable',
  'referral',
  'resolver-filters',
  'no-zone',
  'local-shortage',
  'cancelled',
];

export interface CircuitBreakerOptions {
  /** The source's own timeout, in milliseconds. The default is 10,000. */
  readonly timeout?: number | undefined;
  /** Called when the breaker first waits for the source's quota. */
  readonly onWait?: ((cause: DnsproofError) => void) | undefined;
}

/** The result of a health check. */
interface Health {
  /** The error for every request while the circuit is open. */
  readonly down?: DnsproofError;
  /** Whether the source refused the check at first, and has recovered. */
  readonly hasRecovered?: boolean;
}

/**
 * Puts a circuit breaker before a source, for work on many names. After a run of failures it checks the source's
 * health by asking for a name that should work. If that fails too, requests fail at once for 30 seconds. A source that
 * has answered and now refuses everything is taken to have a quota, and is waited for up to seven timeouts.
 *
 * @example
 * const source = withCircuitBreaker(createResolver('192.0.2.1'));
 * const results = await Promise.allSettled(names.map((name) => prove(name, { source })));
 */
export function withCircuitBreaker(
  given: ProofSource | Resolver,
  options: CircuitBreakerOptions = {},
): WithDispose<ProofSource> {
  const source = toProofSource(given);
  const timeout = timeoutOf(options);
  const closing = new AbortController();
  let { onWait } = options;
  let failuresInRow = 0;
  let answers = 0;
  let lastAnswered: Question | undefined;
  /** Set while a health check runs, and while the circuit is open. Requests wait for it. */
  let health: Promise<Health> | undefined;
  let headStart: Promise<unknown> | undefined;
  const mayBeQuota = (error: DnsproofError): boolean => answers > 0 && error.code === 'server-failure';

  async function checkHealth(fetchOptions: FetchOptions): Promise<Health> {
    const atAnchor = { name: fetchOptions.anchors?.[0]?.name ?? Name.ROOT, type: TYPE.TXT };
    const backoff = new Backoff(timeout / 20, timeout / 2);
    const until = performance.now() + MAX_QUOTA_TIMEOUTS * timeout;
    for (let hasWaited = false; ; hasWaited = true) {
      const isLast = performance.now() > until;
      // A health check repeats the last question that was answered. The final one asks at the trust anchor instead, in
      // case that question's zone has gone down and the source has not.
      const question = isLast ? atAnchor : (lastAnswered ?? atAnchor);
      // The check serves every caller, so it outlives the signal of the one who set it off.
      const error = await source
        .fetchProof(question, { ...fetchOptions, signal: undefined })
        .catch((thrown: unknown) => thrown);
      if (!isOutage(error)) {
        health = undefined;
        return { hasRecovered: hasWaited && !isLast };
      }
      if (!mayBeQuota(error) || isLast) return openCircuit(error);
      onWait?.(error);
      onWait = undefined;
      await pause(backoff.next(), closing.signal);
    }
  }

  function openCircuit({ code, message, cause, suspect }: DnsproofError): Health {
    setTimeout(() => {
      health = undefined;
      failuresInRow = 0;
    }, OPEN_MS).unref();
    return { down: networkError(code, `not asked, since the source is down: ${message}`, { cause, suspect }) };
  }

  /** Counts a failure, and says whether it was due to a quota that has since been refilled. */
  async function shouldRetry(error: DnsproofError, fetchOptions: FetchOptions): Promise<boolean> {
    if (++failuresInRow % FAILURES_BEFORE_CHECK === 0 || mayBeQuota(error)) health ??= checkHealth(fetchOptions);
    if (!mayBeQuota(error)) return false;
    const { down, hasRecovered } = await health!;
    return !down && (hasRecovered || failuresInRow >= MIN_REFUSED_RUN);
  }

  async function ask(question: Question, fetchOptions: FetchOptions): Promise<FetchedProof> {
    for (let answersAtFailure = -1; ; answersAtFailure = answers) {
      const { down } = (await health) ?? {};
      if (down) throw down;
      try {
        const fetched = await source.fetchProof(question, fetchOptions);
        [failuresInRow, answers, lastAnswered] = [0, answers + 1, question];
        return fetched;
      } catch (error) {
        if (fetchOptions.signal?.aborted) throw error;
        // Names that always fail can use up a quota by themselves, so a name is retried again only if some other has
        // been answered since its last retry.
        if (!isOutage(error) || answers === answersAtFailure || !(await shouldRetry(error, fetchOptions))) throw error;
      }
    }
  }

  return publicSource<ProofSource>({
    label: source.label,
    close() {
      closing.abort();
      return source.close();
    },
    fetchProof(question, fetchOptions) {
      if (headStart) return headStart.then(() => ask(question, fetchOptions));
      const first = new AbortController();
      headStart = pause(HEAD_START, first.signal);
      return ask(question, fetchOptions).finally(() => first.abort());
    },
  });
}

function isOutage(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && error.kind === 'network' && !NOT_OUTAGES.includes(error.code);
}
