import { abort } from '../../base/abortable.js';
import { type Question, questionKey } from '../../dns/message.js';
import { type ResourceRecord, setTypeOf } from '../../dns/record.js';
import { isDenialType, TYPE } from '../../dns/types.js';
import type { Evaluation } from '../evaluate.js';
import type { Anchors } from '../options.js';
import type { Asker } from './ask.js';
import { guesses, needsOf, signersOf } from './questions.js';
import { gaveUp, MAX_RECORDS, type Reply, shortestTtl, tooManyRecords } from './reply.js';

/** Far more than 16 aliases need. It bounds what a hostile resolver can make us ask. */
const MAX_QUESTIONS = 320;
/** Each judgement may spend a whole budget, and a hostile zone can send hundreds of replies one by one. */
const MAX_JUDGED_SINGLY = 16;

/** The replies for one proof, as they come in. */
export class Gathering {
  readonly replies: Reply[] = [];
  /** Whether a reply kept from an earlier proof is among them. */
  recalled = false;
  readonly #asker: Asker;
  readonly #fresh: boolean;
  readonly #pending = new Map<string, AbortController>();
  readonly #results = new Map<string, { reply?: Reply; error?: unknown }>();
  readonly #sets = new Map<string, { reply: Reply; records: ResourceRecord[] }>();
  #received = 0;
  #wake: (() => void) | undefined;

  /** With `fresh`, nothing that was kept is used. */
  constructor(asker: Asker, fresh: boolean) {
    this.#asker = asker;
    this.#fresh = fresh;
  }

  get records(): ResourceRecord[] {
    return [...this.#sets.values()].flatMap(({ records }) => records);
  }

  /** How many questions have had a reply or have failed. */
  get settled(): number {
    return this.#results.size;
  }

  replyTo(question: Question): Reply | undefined {
    return this.#results.get(questionKey(question))?.reply;
  }

  /** Why a question got no answer. Many are guesses, so this matters only where the proof needs it. */
  errorOf(question: Question): unknown {
    return this.#results.get(questionKey(question))?.error;
  }

  /** Throws the error of the first of these that got no answer. */
  require(questions: readonly Question[]): void {
    const error = questions.map((question) => this.errorOf(question)).find(Boolean);
    if (error) throw error;
  }

  isPending(question: Question): boolean {
    return this.#pending.has(questionKey(question));
  }

  /** Takes in the replies that were kept from earlier proofs. */
  recall(questions: readonly Question[]): void {
    for (const question of this.#fresh ? [] : questions) {
      const kept = this.#mayAsk(questionKey(question)) && this.#asker.recall(question);
      if (!kept) continue;
      this.recalled = true;
      this.#add(kept);
    }
  }

  /** Sends whatever has not been asked yet, and waits for none of it. */
  send(questions: readonly Question[]): void {
    for (const question of questions) {
      const key = questionKey(question);
      if (!this.#mayAsk(key)) continue;
      const controller = new AbortController();
      this.#pending.set(key, controller);
      this.#asker.ask(question, controller.signal).then(
        (reply) => this.#pending.delete(key) && this.#add(reply),
        (error) => this.#pending.delete(key) && this.#settle(key, { error }),
      );
    }
  }

  /** Asks one question and waits for it. Unlike those that `send` asks, it is never given up, and so needs no signal. */
  async ask(question: Question): Promise<void> {
    const key = questionKey(question);
    if (!this.#mayAsk(key)) return;
    try {
      this.#add(await this.#asker.ask(question));
    } catch (error) {
      this.#settle(key, { error });
    }
  }

  /** Waits until one more question is settled. One must be pending. */
  next(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  /** Waits until none of these is pending. */
  async all(questions: readonly Question[]): Promise<void> {
    for (const question of questions) while (this.isPending(question)) await this.next();
  }

  /** Gives up the questions that are still open. */
  stop(): void {
    for (const controller of this.#pending.values()) abort(controller, null);
    this.#pending.clear();
  }

  /** The whole seconds that are left of a set's TTL. */
  remainingTtl(set: Question): number {
    const entries = [...this.#sets].filter(([key]) => key.startsWith(questionKey(set))).map(([, entry]) => entry);
    const ends = entries.map(({ reply, records }) => reply.received + 1000 * shortestTtl(records));
    return Math.max(0, Math.floor((ends.reduce((a, b) => Math.min(a, b), Infinity) - Date.now()) / 1000));
  }

  #mayAsk(key: string): boolean {
    const asked = this.#pending.size + this.#results.size;
    return asked < MAX_QUESTIONS && !this.#pending.has(key) && !this.#results.has(key);
  }

  /** Two versions of a set would make one that nobody signed, so the first reply that has it wins. */
  #add(reply: Reply): void {
    const asked = questionKey(reply.question);
    this.#received += reply.records.length;
    if (this.#received > MAX_RECORDS) {
      this.#settle(asked, { error: tooManyRecords(this.#asker.resolver.label) });
      return;
    }
    const number = this.replies.push(reply);
    for (const record of reply.records) {
      const type = setTypeOf(record);
      const key = questionKey({ name: record.name, type }) + (isDenialType(type) ? number : '');
      const entry = this.#sets.get(key) ?? { reply, records: [] };
      if (entry.reply === reply) entry.records.push(record);
      this.#sets.set(key, entry);
    }
    this.#settle(asked, { reply });
  }

  #settle(key: string, result: { reply?: Reply; error?: unknown }): void {
    this.#results.set(key, result);
    this.#wake?.();
  }
}

/** What the verifier makes of the replies so far. A proof has one finding, and a whole reply has one for each step. */
export interface Judged {
  readonly findings: readonly { readonly question: Question; readonly evaluation: Evaluation }[];
}

/**
 * After `askFirst`, one round trip brings all of an answer's keys. Only unsigned names and partial answers take more.
 * Each reply is judged as it comes, so a guess that is not needed is never waited for. `needed` are the questions
 * whose replies could have changed the result.
 */
export async function gather<T extends Judged>(
  gathering: Gathering,
  question: Question,
  anchors: Anchors,
  judge: () => T | Promise<T>,
): Promise<T & { readonly needed: readonly Question[] }> {
  try {
    for (let judged = 1; ; judged++) {
      const signers = signersOf(gathering.records);
      const guessed = guesses(question, signers, anchors);
      gathering.recall(guessed);
      const { settled } = gathering;
      const result = await judge();
      const needs = result.findings.map((finding) => needsOf(finding.evaluation, finding.question, signers));
      const keys = needs.flatMap((need) => need.keys);
      const search = needs.flatMap((need) => need.search);
      const needed = search.length > 0 ? search : keys;
      if (needed.length === 0) return { ...result, needed };
      const hasNews = (): boolean => gathering.settled > settled;
      const awaits = (questions: readonly Question[]): boolean => {
        gathering.recall(questions);
        gathering.send(questions);
        return hasNews() || questions.some((one) => gathering.isPending(one));
      };
      gathering.send(guessed);
      const open = [keys, [...search, ...stepwise(gathering, search[search.length - 1])]].find(awaits);
      if (!open) return { ...result, needed };
      if (judged > MAX_JUDGED_SINGLY) await gathering.all(open);
      if (!hasNews()) await gathering.next();
    }
  } finally {
    gathering.stop();
  }
}

/** The question itself is always asked afresh. Where that fails, the reply is to the question for its CNAME. */
export async function askFirst(gathering: Gathering, question: Question): Promise<Reply> {
  await gathering.ask(question);
  const reply = gathering.replyTo(question);
  if (reply) return reply;
  const [step] = stepwise(gathering, question);
  if (step) await gathering.ask(step);
  const alias = step && gathering.replyTo(step);
  if (!alias?.records.some(({ type }) => type === TYPE.CNAME)) throw gathering.errorOf(question);
  return alias;
}

/** Servers give up on long chains of aliases and on loops. Those are then followed one step at a time. */
function stepwise(gathering: Gathering, question: Question | undefined): Question[] {
  return question && gaveUp(gathering.errorOf(question)) ? [{ name: question.name, type: TYPE.CNAME }] : [];
}
