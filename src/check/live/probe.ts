import { DnsproofError, networkError } from '../../base/errors.js';
import { type Question, questionKey } from '../../dns/message.js';
import type { ResourceRecord } from '../../dns/record.js';
import type { Evaluation } from '../../proof/evaluate.js';
import { examineFetched } from '../../proof/fetched.js';
import type { TrustOptions } from '../../proof/options.js';
import type { FetchedProof, ProofSource } from '../../proof/source.js';

/** A source that has never answered is given up after this many, or a long list would wait for hours. */
const MAX_TIMEOUTS = 32;

export interface Answer {
  readonly question: Question;
  readonly evaluation: Evaluation;
  /** All that the resolver sent, unproven. A source of ready-made proofs does not tell. */
  readonly received: readonly ResourceRecord[] | undefined;
}

/** One source, asked each question once, so that every rule judges the same proof. */
export class Probe {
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

  async examine(question: Question): Promise<Answer> {
    const fetched = await this.fetch(question);
    const { evaluation } = await examineFetched(question, fetched, this.trust);
    return { question, evaluation, received: fetched.received };
  }

  /** A source for a protocol's own look-up, which adds to `asked` every question that it is put. */
  recording(asked: Question[]): ProofSource {
    const fetchProof = (question: Question): Promise<FetchedProof> => {
      asked.push(question);
      return this.fetch(question);
    };
    return { label: this.label, fetchProof, close: async () => {} };
  }

  async #ask(question: Question): Promise<FetchedProof> {
    if (!this.#hasAnswered && this.#timeouts >= MAX_TIMEOUTS) {
      throw networkError(
        'source-silent',
        `${this.label} was not asked, since it answered none of its first ${MAX_TIMEOUTS} questions`,
      );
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
