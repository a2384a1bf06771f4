/** Builds proofs over any resolver. It has no rules of its own: it asks until the verifier's verdict is final. */
import type { Question } from '../../dns/message.js';
import type { Resolver } from '../../dns/resolver.js';
import { TYPE } from '../../dns/types.js';
import type { Evaluation, Request } from '../evaluate.js';
import { evaluateGathered } from '../fetched.js';
import { toRequest } from '../request.js';
import { combineSources, type ProofSource } from '../source.js';
import { Asker } from './ask.js';
import { assemble, withinLimit } from './assemble.js';
import { blameResolver } from './blame.js';
import { Gathering } from './gather.js';
import { guesses, needsOf, signersOf } from './questions.js';
import { gaveUp } from './reply.js';

/**
 * Makes a proof source of a resolver. It shares key sets between the names that it is asked for. Of a resolver that is
 * made of several, each is asked for a whole proof, until one brings a proof that holds.
 *
 * @example
 * const source = createProofBuilder(createResolver('tls://dns.example'));
 * const { verdict, proof } = await prove('example.com', { source });
 */
export function createProofBuilder(resolver: Resolver): ProofSource {
  // The walk from the root builds its own proofs, so as to pass over servers whose answers fail.
  if ('fetchProof' in resolver) return resolver as Resolver & ProofSource;
  const own = { label: resolver.label, close: () => resolver.close() };
  if (resolver.members) return { ...combineSources(resolver.members.map(createProofBuilder)), ...own };
  const asker = new Asker(resolver);
  return {
    ...own,
    async fetchProof(question, options) {
      // Signatures that are not relied on stay out of the proof, so their times do not matter.
      const request = toRequest(question, { ...options, strictTime: false });
      let gathering = new Gathering(asker, false);
      let { evaluation, needed } = await gather(gathering, question, request);
      // A key set that was kept may have been replaced since.
      if (evaluation.status === 'bogus' && gathering.recalled) {
        gathering = new Gathering(asker, true);
        ({ evaluation, needed } = await gather(gathering, question, request));
      }
      const received = options.includeReceived ? gathering.records : undefined;
      if (evaluation.status !== 'bogus') {
        gathering.require(needed);
        return { ...assemble(gathering, evaluation, question, options.includeUnsigned), received };
      }
      const suspect = await blameResolver({ asker, gathering, question, needed, request }, evaluation);
      // Everything goes back, so that the caller's verifier can say what is wrong.
      return { proof: withinLimit(gathering.records, question), ttl: 0, suspect, received };
    },
  };
}

/** Each judgement may spend a whole budget, and a hostile zone can send hundreds of replies one by one. */
const MAX_JUDGED_SINGLY = 16;

interface Gathered {
  readonly evaluation: Evaluation;
  /** The questions whose replies could have changed it. */
  readonly needed: readonly Question[];
}

/**
 * One round trip for the answer and one for all its keys. Only unsigned names and partial answers take more.
 * Each reply is judged as it comes, so a guess that is not needed is never waited for.
 */
async function gather(gathering: Gathering, question: Question, request: Request): Promise<Gathered> {
  try {
    await askFirst(gathering, question);
    for (let judged = 1; ; judged++) {
      const signers = signersOf(gathering.records);
      const guessed = guesses(question, signers, request.anchors);
      gathering.recall(guessed);
      const { settled } = gathering;
      const evaluation = await evaluateGathered(gathering.records, request);
      const { keys, search } = needsOf(evaluation, question, signers);
      const needed = search.length > 0 ? search : keys;
      if (needed.length === 0) return { evaluation, needed };
      const hasNews = (): boolean => gathering.settled > settled;
      const awaits = (questions: readonly Question[]): boolean => {
        gathering.recall(questions);
        gathering.send(questions);
        return hasNews() || questions.some((one) => gathering.isPending(one));
      };
      gathering.send(guessed);
      const open = [keys, [...search, ...stepwise(gathering, search.at(-1))]].find(awaits);
      if (!open) return { evaluation, needed };
      if (judged > MAX_JUDGED_SINGLY) await gathering.all(open);
      if (!hasNews()) await gathering.next();
    }
  } finally {
    gathering.stop();
  }
}

/** The question itself is always asked afresh. */
async function askFirst(gathering: Gathering, question: Question): Promise<void> {
  gathering.send([question]);
  await gathering.next();
  const error = gathering.errorOf(question);
  if (!error) return;
  const steps = stepwise(gathering, question);
  gathering.send(steps);
  if (steps.some((step) => gathering.isPending(step))) await gathering.next();
  if (!gathering.records.some(({ type }) => type === TYPE.CNAME)) throw error;
}

/** Servers give up on long chains of aliases and on loops. Those are then followed one step at a time. */
function stepwise(gathering: Gathering, question: Question | undefined): Question[] {
  return question && gaveUp(gathering.errorOf(question)) ? [{ name: question.name, type: TYPE.CNAME }] : [];
}
