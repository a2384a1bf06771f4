import { DnsproofError, networkError } from '../../base/errors.js';
import type { Name } from '../../dns/name.js';
import { Visit } from './visit.js';

/** As in BIND. A proof of a name three zones deep takes about ten. */
export const MAX_QUERIES = 200;

/** All the walks that are made for one name: its answer, its keys, its servers' addresses, and every further try. */
export class Trip {
  readonly #name: Name;
  readonly #visits = new Map<string, Visit>();
  #queries = 0;
  #refunds = 0;

  constructor(name: Name) {
    this.#name = name;
  }

  get visits(): Visit[] {
    return [...this.#visits.values()];
  }

  visit(zone: Name): Visit {
    const visit = this.#visits.get(zone.key) ?? new Visit(zone);
    this.#visits.set(zone.key, visit);
    return visit;
  }

  /** Runs `ask`, which calls back before it sends a query. One that could not leave this machine does not count. */
  async spend<T>(ask: (onSend: () => void) => Promise<T>): Promise<T> {
    let sent = 0;
    const onSend = (): void => {
      if (this.#queries >= MAX_QUERIES) {
        throw networkError(
          'too-many-queries',
          `the walk from the root to ${this.#name} is over the limit of ${MAX_QUERIES} queries`,
        );
      }
      sent++;
      this.#queries++;
    };
    try {
      return await ask(onSend);
    } catch (error) {
      if (error instanceof DnsproofError && error.code === 'unreachable' && this.#refunds++ < MAX_QUERIES)
        this.#queries -= sent;
      throw error;
    }
  }
}

/** Whether an error is one server's or one zone's. Any other ends the whole trip. */
export function isServersFault(error: unknown): error is DnsproofError {
  return error instanceof DnsproofError && error.code !== 'cancelled' && error.code !== 'too-many-queries';
}
