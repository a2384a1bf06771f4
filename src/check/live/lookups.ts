/** The look-ups of a live check: it asks each question once, and turns an answer that is not proven into findings. */
import { DnsproofError, networkError } from '../../base/errors.js';
import { readDs, readRrsig } from '../../dns/dnssec.js';
import { formatQuestion, type Question, questionKey } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import type { ResourceRecord } from '../../dns/record.js';
import { readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import type { Evaluation } from '../../proof/evaluate.js';
import { examineFetched } from '../../proof/fetched.js';
import type { TrustOptions } from '../../proof/options.js';
import type { Failure, Link } from '../../proof/outcome.js';
import type { FetchedProof, ProofSource } from '../../proof/source.js';
import { type Draft, draft } from '../findings.js';
import { rdatasOf } from '../rules/apex.js';
import { checkDsStrength, describeDsOverUnsigned } from '../rules/delegation.js';

/** A source that has never answered is not asked again after this many timeouts, or a long list would take hours. */
const MAX_TIMEOUTS = 32;

/** What a source gave for one question, and the verifier's judgement of it. */
export interface Answer {
  readonly question: Question;
  readonly evaluation: Evaluation;
  /** Every record that the resolver sent, proven or not. It is undefined for a source of ready-made proofs. */
  readonly received: readonly ResourceRecord[] | undefined;
}

/** Asks a source each question only once in a run, so that every rule judges the same proof. */
export class CachedSource {
  readonly label: string;
  readonly trust: Pick<TrustOptions, 'anchors' | 'at'>;
  readonly #source: ProofSource;
  readonly #proofs = new Map<string, Promise<FetchedProof>>();
  #hasAnswered = false;
  #timeouts = 0;

  constructor(source: ProofSource, trust: Pick<TrustOptions, 'anchors' | 'at'>) {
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

  async lookUp(question: Question): Promise<Answer> {
    const fetched = await this.fetch(question);
    const { evaluation } = await examineFetched(question, fetched, this.trust);
    return { question, evaluation, received: fetched.received };
  }

  /** Returns a proof source for a protocol's own look-up. It appends each question that it is asked to `asked`. */
  recording(asked: Question[]): ProofSource {
    const fetchProof = (question: Question): Promise<FetchedProof> => {
      asked.push(question);
      return this.fetch(question);
    };
    return { label: this.label, fetchProof, close: async () => {} };
  }

  async #ask(question: Question): Promise<FetchedProof> {
    if (!this.#hasAnswered && this.#timeouts >= MAX_TIMEOUTS) {
      const message = `${this.label} was not asked, since it answered none of its first ${MAX_TIMEOUTS} questions`;
      throw networkError('source-silent', message);
    }
    try {
      const fetched = await this.#source.fetchProof(question, { ...this.trust, includeReceived: true });
      this.#hasAnswered = true;
      return fetched;
    } catch (error) {
      if (error instanceof DnsproofError && error.code === 'timeout') this.#timeouts++;
      throw error;
    }
  }
}

/** A proven set, with all the records that were received along with it. */
export interface ProvenSet extends Link {
  readonly received: Answer['received'];
}

/** Asks the questions that a check adds to those it was given, and collects the sets that their answers prove. */
export class SetCollector {
  readonly zone: Name;
  /** The first question that failed. Later failures are dropped, since they mostly have the same cause. */
  failure: Draft | undefined;
  readonly #source: CachedSource;
  readonly #sets = new Map<string, ProvenSet>();

  constructor(zone: Name, source: CachedSource, answers: readonly Answer[]) {
    this.zone = zone;
    this.#source = source;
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

  /**
   * Asks the questions at once, and gives undefined for each that fails. `task` completes the message of a failure,
   * after the words "the zone cannot".
   */
  async ask(questions: readonly Question[], task?: string): Promise<(Answer | undefined)[]> {
    const results = await Promise.allSettled(questions.map((question) => this.#source.lookUp(question)));
    return results.map((result, i) => {
      const question = questions[i]!;
      if (result.status === 'rejected') {
        const failure = failureToAsk(question, result.reason);
        this.failure ??= failure;
        return undefined;
      }
      const { evaluation } = result.value;
      this.#add(result.value);
      if (evaluation.status !== 'bogus') return result.value;
      const [{ message, ...finding }] = checkChain(evaluation) as [Draft];
      const cannot = `${this.zone} cannot ${task ?? `answer for ${formatQuestion(question)}`}`;
      // A fault of the zone says more than a failure of the network, so it replaces one.
      if (!this.failure || this.failure.code === 'network-failure') {
        this.failure = { ...finding, message: `${cannot}: ${message}` };
      }
      return undefined;
    });
  }

  #add({ evaluation, received }: Answer): void {
    for (const link of evaluation.links) {
      const key = `${link.signature.signer} ${formatQuestion(link.set)}`;
      if (!this.#sets.has(key)) this.#sets.set(key, { ...link, received });
    }
  }
}

/** The RDATA of the records that an evaluation proves to be the answer. */
export function answerOf(evaluation: Evaluation): readonly Uint8Array[] {
  return evaluation.status === 'secure' ? evaluation.answers.flatMap(({ set }) => set.rdatas) : [];
}

/** The findings for an answer whose chain of trust is broken, or ends at an unsigned zone. */
export function checkChain(evaluation: Evaluation, received?: Answer['received']): Draft[] {
  if (evaluation.status !== 'bogus' && evaluation.status !== 'insecure') return [];
  const dsSet = evaluation.links.findLast(({ set }) => set.type === TYPE.DS && set.name.equals(evaluation.cause.name));
  if (evaluation.status === 'bogus') {
    const { cause } = evaluation;
    const isUnsigned = received && showsUnsignedZone(cause, received);
    const message = isUnsigned ? describeDsOverUnsigned(cause.name, dsSet !== undefined) : cause.message;
    return [{ ...draft(cause.code, cause, message), suspect: evaluation.suspect }];
  }
  const { cause } = evaluation;
  const unusable = readable(cause.code === 'unsupported-ds' ? (dsSet?.set.rdatas ?? []) : [], readDs);
  return [
    { ...draft('unsigned', cause, cause.message), cause: cause.code },
    ...unusable.flatMap((ds) => checkDsStrength(cause.name, ds)),
  ];
}

/** Whether the chain breaks at a zone's keys, and no signature that was received is from that zone. */
function showsUnsignedZone({ code, name, type }: Failure, received: readonly ResourceRecord[]): boolean {
  if (type !== TYPE.DNSKEY || (code !== 'missing-dnskey' && code !== 'missing-signature')) return false;
  return !readable(rdatasOf(received, TYPE.RRSIG), readRrsig).some(({ signer }) => signer.equals(name));
}

/** The finding for a question that failed in the network or on a limit. Any other error is thrown again. */
export function failureToAsk(question: Question, error: unknown): Draft {
  if (!(error instanceof DnsproofError) || (error.kind !== 'network' && error.kind !== 'refused')) throw error;
  const code = error.kind === 'network' ? 'network-failure' : 'limit-exceeded';
  return { ...draft(code, question, error.message), cause: error.code, suspect: error.suspect };
}
