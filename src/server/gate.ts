import { type DnsproofError, networkError } from '../base/errors.js';
import { Shares } from './shares.js';

/** The most requests that may wait for a slot. These places are shared among clients in the same way as the slots. */
const MAX_WAITING = 8192;

export function busy(cause: string): DnsproofError {
  return networkError('busy', `the server is busy: ${cause}`);
}

/**
 * Limits how much work runs at once, so that no one client can take every slot. Other work waits briefly in a queue.
 */
export class Gate {
  readonly #slots: number;
  readonly #isShared: boolean;
  readonly #maxWait: number;
  readonly #active = new Shares();
  readonly #waiting = new Shares();
  /** For each client, the functions that start its waiting work, oldest first. */
  readonly #queues = new Map<string, Set<() => void>>();
  readonly #underWay = new Set<Promise<unknown>>();

  /** With a `rate` of 0, one address may stand for everyone, and may take every slot. `maxWait` is in milliseconds. */
  constructor(slots: number, { rate = 1, maxWait = 1000 } = {}) {
    this.#slots = slots;
    this.#isShared = rate > 0;
    this.#maxWait = maxWait;
  }

  /** Runs `work` in a slot, which is freed however it ends. If none comes in time, it rejects with the code `busy`. */
  async run<T>(work: () => Promise<T>, client: string): Promise<T> {
    if (this.#hasRoom(client)) this.#active.add(client, 1);
    else await this.#wait(client);
    const running = (async () => work())();
    this.#underWay.add(running);
    try {
      return await running;
    } finally {
      this.#underWay.delete(running);
      this.#active.add(client, -1);
      this.#admit();
    }
  }

  /** Resolves once the work that is now in a slot has ended. */
  async settled(): Promise<void> {
    await Promise.allSettled(this.#underWay);
  }

  #hasRoom(client: string): boolean {
    return this.#isShared ? this.#active.hasRoom(client, this.#slots) : this.#active.total < this.#slots;
  }

  /** Waits in the client's queue, and resolves once a slot has been taken for it. */
  #wait(client: string): Promise<void> {
    const full = (): DnsproofError =>
      busy(`${this.#active.total} of ${this.#slots} slots are taken, ${this.#active.of(client)} by this client`);
    if (!this.#waiting.hasRoom(client, MAX_WAITING)) throw full();
    const queue = this.#queues.get(client) ?? new Set();
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        clearTimeout(timer);
        queue.delete(start);
        if (queue.size === 0) this.#queues.delete(client);
        this.#waiting.add(client, -1);
      };
      const start = (): void => {
        leave();
        this.#active.add(client, 1);
        resolve();
      };
      const timer = setTimeout(() => {
        leave();
        reject(full());
      }, this.#maxWait);
      this.#queues.set(client, queue.add(start));
      this.#waiting.add(client, 1);
    });
  }

  /** Free slots go to the waiting client that holds the fewest, and among equals to each in turn. */
  #admit(): void {
    while (this.#queues.size > 0) {
      const next = [...this.#queues.keys()].reduce((a, b) => (this.#active.of(b) < this.#active.of(a) ? b : a));
      if (!this.#hasRoom(next)) return;
      const queue = this.#queues.get(next)!;
      const [start] = queue;
      this.#queues.delete(next);
      this.#queues.set(next, queue);
      start!();
    }
  }
}
