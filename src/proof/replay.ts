/**
 * Runs the synchronous rules over asynchronous signature checks. The rules run on the guess that each new signature
 * holds, and then the guesses are checked. If all were right, as in any honest proof, the result is the true one.
 * Otherwise the rules run again, with the answers up to the first wrong guess. They are deterministic, so a rerun asks
 * the same things in the same order, and the last run is step for step the one that `evaluate` would make alone.
 */
import { backend } from '#crypto';
import type { HashName } from '../crypto/backend.js';
import { hasWebCrypto } from '../crypto/webcrypto.js';
import type { ResourceRecord } from '../dns/record.js';
import { type Evaluation, evaluate, type Request } from './evaluate.js';
import { AsyncImportedKeys, type AsyncSignatureChecker, copyOf, type SignatureChecker } from './memory.js';

/** Until a guess is wrong. From then on checks go singly, so that no more of them are wasted. */
const CHECKS_AT_ONCE = 8;
/** With the limit on failed checks, it bounds the hashing that a hostile proof can have wasted. */
const MAX_BYTES_HASHED_ON_A_GUESS = 1 << 18;
/** What the smallest hash counts as. */
const HASH_OVERHEAD = 256;

/** Stops a run until its guesses have been checked. */
class Pause {}

/** Chromium's WebCrypto works on the calling thread, as @noble does. An honest proof is mostly one batch. */
const letThePageDraw = (): unknown => (globalThis as { scheduler?: { yield?(): unknown } }).scheduler?.yield?.();

class Replay implements SignatureChecker {
  readonly #memory: AsyncSignatureChecker;
  /** The result of each check and hash, in the order in which the rules ask for them. */
  readonly #tape: (boolean | Uint8Array)[] = [];
  #position = 0;
  #guesses: { readonly position: number; check(): Promise<boolean> }[] = [];
  #hashedOnAGuess = 0;
  #checksSinceDrawing = 0;
  /** Without WebCrypto, each check yields to the host first. React Native would run a batch's timers as one task. */
  #batchSize = hasWebCrypto() ? CHECKS_AT_ONCE : 1;

  constructor(memory: AsyncSignatureChecker) {
    this.#memory = memory;
  }

  check(...question: Parameters<AsyncSignatureChecker['check']>): boolean {
    const position = this.#position++;
    if (position === this.#tape.length) {
      this.#tape.push(true);
      this.#guesses.push({ position, check: () => this.#memory.check(...question) });
    }
    return this.#tape[position] === true;
  }

  readonly hash = (name: HashName, data: Uint8Array): Uint8Array => {
    const position = this.#position++;
    if (position === this.#tape.length) {
      if (this.#guesses.length > 0) this.#hashedOnAGuess += Math.max(data.length, HASH_OVERHEAD);
      if (this.#hashedOnAGuess > MAX_BYTES_HASHED_ON_A_GUESS) throw new Pause();
      this.#tape.push(backend.hash(name, data));
    }
    return this.#tape[position] as Uint8Array;
  };

  /** Undefined where the run was paused. */
  run(rules: () => Evaluation): Evaluation | undefined {
    [this.#position, this.#guesses, this.#hashedOnAGuess] = [0, [], 0];
    try {
      return rules();
    } catch (error) {
      if (error instanceof Pause) return undefined;
      throw error;
    }
  }

  /** Whether the last run's guesses were all right. The first that was not is corrected, and what followed is dropped. */
  async confirm(): Promise<boolean> {
    for (let start = 0; start < this.#guesses.length; start += this.#batchSize) {
      if (this.#checksSinceDrawing >= CHECKS_AT_ONCE) {
        this.#checksSinceDrawing = 0;
        await letThePageDraw();
      }
      const batch = this.#guesses.slice(start, start + this.#batchSize);
      this.#checksSinceDrawing += batch.length;
      const results = await Promise.all(batch.map((guess) => guess.check()));
      const wrong = batch.find((_, i) => !results[i]);
      if (!wrong) continue;
      this.#tape.splice(wrong.position, Infinity, false);
      this.#batchSize = 1;
      return false;
    }
    return true;
  }
}

/** Gives what `evaluate` gives. */
export async function evaluateAsync(
  records: readonly ResourceRecord[],
  request: Request,
  memory: AsyncSignatureChecker = new AsyncImportedKeys(),
): Promise<Evaluation> {
  // Every run must see the same bytes, whatever the caller does to its own meanwhile.
  const [ownRecords, ownRequest] = [copyOf(records), { ...request, anchors: copyOf(request.anchors) }];
  const replay = new Replay(memory);
  for (;;) {
    const evaluation = replay.run(() => evaluate(ownRecords, ownRequest, replay));
    if ((await replay.confirm()) && evaluation) return evaluation;
  }
}
