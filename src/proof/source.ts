import { type Abortable, abortable } from '../base/abortable.js';
import { disposable, type WithDispose } from '../base/dispose.js';
import { DnsproofError, networkError } from '../base/errors.js';
import { Failover } from '../base/failover.js';
import { lastOf } from '../base/list.js';
import type { Message, Question } from '../dns/message.js';
import type { ResourceRecord } from '../dns/record.js';
import type { Evaluation } from './evaluate.js';
import { type Delivery, examineFetched } from './fetched.js';
import type { TrustOptions } from './options.js';
import { brokenStep, type ReplyScope, type ValidatedReply } from './validating/reply.js';

export interface FetchOptions extends TrustOptions, Abortable {
  /** Where the name proves to be unsigned, asks for its unproven answer records to be added to the proof. */
  readonly includeUnsigned?: boolean | undefined;
  /** Asks for `received`. */
  readonly includeReceived?: boolean | undefined;
  /** Asks for `reply`. With `omitProof`, a source that gives one may leave `proof` empty. */
  readonly includeReply?: (ReplyScope & { readonly omitProof?: boolean | undefined }) | undefined;
}

/** A resolver's reply as it came, and what its validation found. */
export interface FetchedReply extends ValidatedReply {
  readonly message: Message;
  readonly bytes: Uint8Array;
  /** When it came, in milliseconds since the epoch. */
  readonly received: number;
}

export interface FetchedProof extends Delivery {
  /** The seconds left of the shortest TTL in it, if the source knows. */
  readonly ttl?: number | undefined;
  /** Every record that the resolver sent, unproven, where the source builds its proofs itself. */
  readonly received?: readonly ResourceRecord[] | undefined;
  /** The resolver's whole reply, validated, where the source builds its proofs itself. No verdict rests on it. */
  readonly reply?: FetchedReply | undefined;
}

/** Anything that finds proofs. Nothing that it returns is trusted until it is verified. */
export interface ProofSource {
  /** Names the source in messages, as `-r` would. */
  readonly label: string;
  /** Set where its records come straight from the zones' own servers or files, with no resolver's cache between. */
  readonly firstHand?: boolean | undefined;
  /** The sources that it tries in turn, if it is made of a resolver that stands for several. */
  readonly members?: readonly ProofSource[] | undefined;
  /** Calls may overlap. It rejects with a `network` error where it can get no proof, good or bad. */
  fetchProof(question: Question, options: FetchOptions): Promise<FetchedProof>;
  /** Releases its connections. */
  close(): Promise<void>;
}

export interface CombineOptions {
  /** Called when a source has brought no proof that holds, just before the next is asked. */
  readonly onPassOver?: ((source: ProofSource, why: string, question: Question) => void) | undefined;
}

/** What came of asking one source. */
interface Attempt {
  readonly source: ProofSource;
  readonly result: FetchedProof | DnsproofError;
  /** Why it is no proof. */
  readonly fault?: string;
  /** Whether the fault is surely not the source's own. */
  readonly certain?: boolean;
  /** How many links held before the fault. */
  readonly reach?: number;
}

/** Completes a source for a caller: it rejects with its signal's reason, and `await using` closes it. */
export function publicSource<T extends ProofSource>(source: T): WithDispose<T> {
  const fetchProof: ProofSource['fetchProof'] = (question, options) =>
    abortable(options?.signal, () => source.fetchProof(question, options));
  return disposable({ ...source, fetchProof });
}

/** The work of `combineSources` (prove.ts), which takes resolvers too. */
export function firstThatHolds(sources: readonly ProofSource[], { onPassOver }: CombineOptions = {}): ProofSource {
  if (sources.length === 1) return sources[0]!;
  const failover = new Failover(sources);
  return {
    label: failover.label,
    close: () => failover.close(),
    async fetchProof(question, options) {
      const attempts: Attempt[] = [];
      const ask = async (source: ProofSource): Promise<Attempt> => {
        const last = lastOf(attempts);
        if (last) onPassOver?.(last.source, last.fault!, question);
        const attempt = await attemptAt(source, question, options);
        attempts.push(attempt);
        if (isNetworkFailure(attempt)) throw attempt.result;
        return attempt;
      };
      const found = await failover.first(ask, ({ fault }) => fault === undefined);
      return found.fault === undefined ? (found.result as FetchedProof) : mostTelling(attempts);
    },
  };
}

/** Why what a source brought is bogus, if it is. Another source or server may then do better. */
export async function faultOf(
  question: Question,
  fetched: FetchedProof,
  options: FetchOptions,
): Promise<(Evaluation & { readonly status: 'bogus' }) | undefined> {
  const broken = fetched.reply && brokenStep(fetched.reply);
  if (broken) return { ...broken.outcome, hops: [], suspect: fetched.suspect };
  if (fetched.reply && options.includeReply?.omitProof) return undefined;
  const { evaluation } = await examineFetched(question, fetched, options);
  return evaluation.status === 'bogus' ? evaluation : undefined;
}

async function attemptAt(source: ProofSource, question: Question, options: FetchOptions): Promise<Attempt> {
  try {
    const result = await source.fetchProof(question, options);
    const fault = await faultOf(question, result, options);
    if (!fault && (await lacksReply(question, result, options)))
      return { source, result, fault: `${source.label} carries only proofs`, certain: true, reach: Infinity };
    if (!fault) return { source, result };
    const { cause, suspect, links } = fault;
    return { source, result, fault: cause.message, certain: suspect === undefined, reach: links.length };
  } catch (error) {
    // The caller's reason may look like a failure of the network, and must not count against the source.
    if (options.signal?.aborted) throw networkError('cancelled', 'the request was cancelled');
    if (!(error instanceof DnsproofError)) throw error;
    // A DNS client may ask for any type, even one that this source does not carry.
    const isBeyondSource = options.includeReply !== undefined && error.code === 'txt-only';
    if (error.kind !== 'network' && error.kind !== 'refused' && !isBeyondSource) throw error;
    return { source, result: error, fault: error.message };
  }
}

/** A proof that a name is unsigned cannot stand in for a reply, so a source that has the reply does better. */
async function lacksReply(question: Question, fetched: FetchedProof, options: FetchOptions): Promise<boolean> {
  if (fetched.reply || !options.includeReply?.omitProof) return false;
  return (await examineFetched(question, fetched, options)).evaluation.status === 'insecure';
}

function isNetworkFailure({ result }: Attempt): boolean {
  return result instanceof DnsproofError && result.kind === 'network';
}

/** The chain that came furthest, since it shows that the others broke early for some other cause than the zone. */
function mostTelling(attempts: readonly Attempt[]): FetchedProof {
  const answered = attempts.filter((attempt) => !isNetworkFailure(attempt));
  const [best] = [...answered].sort(
    (a, b) => (b.reach ?? -1) - (a.reach ?? -1) || Number(b.certain ?? false) - Number(a.certain ?? false),
  );
  const { result, fault, certain } = best!;
  if (result instanceof DnsproofError) throw result;
  if (certain) return result;
  // Sources that agree are named together, so that none of them is suggested as the one to try.
  const alike = answered
    .filter((other) => other.fault === fault)
    .map((other) => (other.result as FetchedProof).suspect);
  return { ...result, suspect: [...new Set(alike)].join(', ') };
}
