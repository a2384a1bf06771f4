/** The look-ups of a live check. Each question is asked once, and the sets that the answers prove are collected. */
import { abortable } from '../../base/abortable.js';
import { toHex } from '../../base/bytes.js';
import { DnsproofError, networkError } from '../../base/errors.js';
import { FLAG, formatQuestion, type Question, questionKey } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { isDenialType, TYPE } from '../../dns/types.js';
import { examineFetched } from '../../proof/fetched.js';
import type { TrustOptions } from '../../proof/options.js';
import type { Link } from '../../proof/outcome.js';
import type { FetchedProof, ProofSource } from '../../proof/source.js';
import type { Draft } from '../findings.js';
import { type Answer, checkChain, failureToAsk, judgeWholeReply, QueryFailure } from './answers.js';

/**
 * A resolver that has never answered is not asked again after this many timeouts, or a long list would take hours. The
 * walk from the root is exempt, since its timeouts are those of single zones' servers.
 */
const MAX_TIMEOUTS = 32;
/** Some servers drop queries for ANY, which is not worth a whole timeout. */
const MAX_HINT_WAIT_MS = 2000;

/** Asks a source each question only once in a run, so that every rule judges the same proof. */
export class CachedSource {
  readonly label: string;
  readonly trust: Pick<TrustOptions, 'anchors' | 'at'>;
  readonly #source: ProofSource;
  readonly #signal: AbortSignal | undefined;
  readonly #proofs = new Map<string, Promise<FetchedProof>>();
  readonly #answers = new Map<string, Promise<Answer>>();
  #hasAnswered = false;
  #timeouts = 0;

  constructor(source: ProofSource, trust: Pick<TrustOptions, 'anchors' | 'at'>, signal?: AbortSignal) {
    this.#signal = signal;
    this.label = source.label;
    this.trust = trust;
    this.#source = source;
  }

  fetch(question: Question): Promise<FetchedProof> {
    const key = questionKey(question);
    const proof = this.#proofs.get(key) ?? this.#ask(question);
    this.#proofs.set(key, proof);
    return proof;
  }

  /** Validates the whole reply to a question. It rejects with a `QueryFailure` where the zone's own server fails it. */
  lookUp(question: Question): Promise<Answer> {
    const key = questionKey(question);
    const answer = this.#answers.get(key) ?? this.#validate(question);
    this.#answers.set(key, answer);
    return answer;
  }

  /** Looks up something that the check can do without, so a question that gets no answer gives undefined. */
  async tryLookUp(question: Question): Promise<Answer | undefined> {
    const answer = await orFailure(this.lookUp(question));
    return answer instanceof DnsproofError ? undefined : answer;
  }

  /** The types that a query for ANY shows at a name. They are only hints, and a server need not give any (RFC 8482). */
  async typesAt(name: Name): Promise<number[]> {
    const controller = new AbortController();
    const timer = setTimeout(() => controller.abort(networkError('cancelled', 'the hints are late')), MAX_HINT_WAIT_MS);
    const options = { ...this.trust, includeReply: { omitProof: true }, signal: controller.signal };
    const asking = abortable(controller.signal, () => this.#source.fetchProof({ name, type: TYPE.ANY }, options));
    const fetched = await orFailure(asking).finally(() => clearTimeout(timer));
    const records = (fetched instanceof DnsproofError ? undefined : fetched.reply?.message.answers) ?? [];
    return records.filter((record) => record.name.equals(name)).map(({ type }) => type);
  }

  /** Returns a proof source for a protocol's own look-up. It appends each question that it is asked to `asked`. */
  recording(asked: Question[]): ProofSource {
    const fetchProof = (question: Question): Promise<FetchedProof> => {
      asked.push(question);
      return this.fetch(question);
    };
    return { label: this.label, fetchProof, close: async () => {} };
  }

  async #validate(question: Question): Promise<Answer> {
    const fetched = await orFailure(this.fetch(question));
    if (fetched instanceof DnsproofError) {
      throw (await this.#isZonesFault(question, fetched)) ? new QueryFailure(fetched.message) : fetched;
    }
    const { evaluation, request } = await examineFetched(question, fetched, this.trust);
    const { received, reply } = fetched;
    const isAuthoritative = ((reply?.message.flags ?? 0) & (FLAG.AA | FLAG.RA)) === FLAG.AA;
    const isFirstHand = Boolean(this.#source.firstHand) || isAuthoritative;
    return { question, evaluation: judgeWholeReply(evaluation, fetched, request), received, reply, isFirstHand };
  }

  /** Whether an error's rcode, such as SERVFAIL, came from the zone's own server and not from a resolver. */
  async #isZonesFault({ name, type }: Question, error: DnsproofError): Promise<boolean> {
    if (error.code !== 'server-failure' || error instanceof QueryFailure) return false;
    const namesSuspect = (one: unknown): boolean => one instanceof DnsproofError && one.suspect !== undefined;
    if (this.#source.firstHand && !namesSuspect(error) && !namesSuspect(error.cause)) return true;
    // A source that answers another type at the same name with authority is the zone's own server.
    const control = type === TYPE.CNAME ? undefined : await this.tryLookUp({ name, type: TYPE.CNAME });
    return control?.isFirstHand === true && ['nodata', 'nxdomain'].includes(control.evaluation.status);
  }

  async #ask(question: Question): Promise<FetchedProof> {
    if (!this.#source.firstHand && !this.#hasAnswered && this.#timeouts >= MAX_TIMEOUTS) {
      const message = `${this.label} was not asked, since it answered none of its first ${MAX_TIMEOUTS} questions`;
      throw networkError('source-silent', message);
    }
    const options = { ...this.trust, includeReceived: true, signal: this.#signal };
    try {
      const fetched = await this.#source.fetchProof(question, { ...options, includeReply: {} }).catch((error) => {
        // A referral is no reply to validate, but it can still prove that the name is unsigned.
        if (error instanceof DnsproofError && error.code === 'referral')
          return this.#source.fetchProof(question, options);
        throw error;
      });
      this.#hasAnswered = true;
      return fetched;
    } catch (error) {
      if (error instanceof DnsproofError && error.code === 'timeout') this.#timeouts++;
      throw error;
    }
  }
}

/** Waits for a result, and returns a `DnsproofError` instead of rejecting with it. */
export async function orFailure<T>(asking: Promise<T>): Promise<T | DnsproofError> {
  try {
    return await asking;
  } catch (error) {
    if (error instanceof DnsproofError) return error;
    throw error;
  }
}

/** A proven set, and what the answer that first brought it says of its origin. */
export interface ProvenSet extends Link, Pick<Answer, 'received' | 'isFirstHand'> {}

/** Asks the questions that a check adds to those it was given, and collects the sets that their answers prove. */
export class SetCollector {
  readonly zone: Name;
  readonly source: CachedSource;
  readonly answers: Answer[] = [];
  /** The first question that failed. Later failures are dropped, since they mostly have the same cause. */
  failure: Draft | undefined;
  readonly #sets = new Map<string, ProvenSet>();

  constructor(zone: Name, source: CachedSource, answers: readonly Answer[]) {
    this.zone = zone;
    this.source = source;
    for (const answer of answers) this.#add(answer);
  }

  /** Every set that has been proven, once each, whichever zone signed it. */
  get all(): ProvenSet[] {
    return [...this.#sets.values()];
  }

  /** The proven sets that `zone` signed. */
  get own(): ProvenSet[] {
    return this.all.filter(({ signature }) => signature.signer.equals(this.zone));
  }

  /** Whether a question went unanswered. More questions of its kind might each take a whole timeout. */
  get isStalled(): boolean {
    return this.failure?.code === 'network-failure' || this.failure?.code === 'query-failed';
  }

  /**
   * Asks the questions at once, and gives undefined for each that fails. `task` completes the message of a failure,
   * after the words "the zone cannot".
   */
  async ask(questions: readonly Question[], task?: string): Promise<(Answer | undefined)[]> {
    const results = await Promise.all(questions.map((question) => orFailure(this.source.lookUp(question))));
    return results.map((result, i) => this.#take(questions[i]!, result, task));
  }

  /** Like `ask`, for names that were not listed. If one is an alias, a fault at its target is none of this zone's. */
  async probe(questions: readonly Question[], task?: string): Promise<(Answer | undefined)[]> {
    const stopAtAlias = async (question: Question): Promise<Question> => {
      const answer = await this.source.tryLookUp(question);
      if (answer && answer.evaluation.hops.length === 0) return question;
      const alias = await this.source.tryLookUp({ name: question.name, type: TYPE.CNAME });
      return alias?.evaluation.status === 'secure' ? alias.question : question;
    };
    return this.ask(await Promise.all(questions.map(stopAtAlias)), task);
  }

  #take(question: Question, result: Answer | DnsproofError, task: string | undefined): Answer | undefined {
    if (result instanceof DnsproofError) return this.#fail(failureToAsk(question, result));
    this.#add(result);
    if (result.evaluation.status !== 'bogus') return result;
    const [finding] = checkChain(result.evaluation) as [Draft];
    const cannot = `${this.zone} cannot ${task ?? `answer for ${formatQuestion(question)}`}`;
    return this.#fail({ ...finding, message: `${cannot}: ${finding.message}` });
  }

  /** A fault of the zone says more than a failure of the network, so it replaces one. */
  #fail(finding: Draft): undefined {
    if (!this.failure || (this.failure.code === 'network-failure' && finding.code !== 'network-failure')) {
      this.failure = finding;
    }
  }

  #add(answer: Answer): void {
    const { evaluation, received, isFirstHand } = answer;
    this.answers.push(answer);
    for (const link of evaluation.links) {
      if (!this.#sets.has(setKey(link))) this.#sets.set(setKey(link), { ...link, received, isFirstHand });
    }
  }
}

/** A key that is equal for copies of one set. An online signer makes several denial records for a name, and all count. */
export function setKey({ set, signature }: Link): string {
  return `${signature.signer} ${formatQuestion(set)} ${isDenialType(set.type) ? toHex(set.rdatas[0]!) : ''}`;
}
