import { networkError } from '../base/errors.js';

/** Bounds the work under way. It has no queue: a server that is full says so at once, and the client goes elsewhere. */
export class Gate {
  readonly #slots: number;
  #active = 0;

  constructor(slots: number) {
    this.#slots = slots;
  }

  /** How many slots are taken. */
  get active(): number {
    return this.#active;
  }

  /** Runs `work` in a slot, which is freed however it ends. With none free, it rejects with the code `busy`. */
  async run<T>(work: () => Promise<T>): Promise<T> {
    if (this.#active >= this.#slots) throw networkError('busy', 'the server is busy; try again shortly');
    this.#active++;
    try {
      return await work();
    } finally {
      this.#active--;
    }
  }
}
