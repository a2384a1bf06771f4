/**
 * Finds the sources that send our queries back to us, as the system's resolvers do once resolv.conf names this server.
 * Each is asked for a random name. If that question then arrives here, the source is a loop.
 */
import { randomBytes } from 'node:crypto';
import { type DnsproofError, networkError } from '../base/errors.js';
import { Name } from '../dns/name.js';
import type { Resolver } from '../dns/resolver.js';
import { TYPE } from '../dns/types.js';
import { toProofSource } from '../proof/prove.js';
import type { ProofSource } from '../proof/source.js';
import { scopeOf } from '../transport/root/hints.js';

/** A source that fails is probed again, but only once in this many milliseconds. */
const PROBE_INTERVAL = 30_000;
/** How many milliseconds the first queries wait for the probes. A loop on one machine or network takes far less. */
const PROBE_WAIT = 250;

export type Source = ProofSource | Resolver;

export class LoopDetector {
  readonly #isOwnAddress: (address: string) => boolean;
  readonly #log: ((line: string) => void) | undefined;
  /** By the key of each probe's name, what to do if it comes back. */
  readonly #probes = new Map<string, () => void>();
  readonly #starts: (() => Promise<void>)[] = [];
  readonly #stopping = new AbortController();

  constructor(isOwnAddress: (address: string) => boolean, log?: (line: string) => void) {
    this.#isOwnAddress = isOwnAddress;
    this.#log = log;
  }

  /** The same sources, of which one that is a loop fails at once. `suffix` is what they serve. */
  guard(sources: Source | readonly Source[], suffix = Name.fromText('test')): ProofSource[] {
    return [sources]
      .flat()
      .map(toProofSource)
      .flatMap((source) => source.members ?? [source])
      .map((source) => (this.#isNearby(source) ? this.#guardOne(source, suffix) : source));
  }

  /** Sends the first probes. The server must be listening. */
  async start(): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise((resolve) => {
      timer = setTimeout(resolve, PROBE_WAIT);
    });
    await Promise.race([Promise.all(this.#starts.map((probe) => probe())), late]);
    clearTimeout(timer);
  }

  stop(): void {
    this.#stopping.abort();
  }

  /** Whether a question is one of the probes, whose source is then known to be a loop. */
  catches(name: Name): boolean {
    const onReturn = this.#probes.get(name.key);
    onReturn?.();
    return onReturn !== undefined;
  }

  /** Only a plain resolver on this machine or its network would forward to us. */
  #isNearby({ label }: Source): boolean {
    return label.split(', ').some((one) => {
      const [, ipv6, host = ipv6] = /^(?:tcp:\/\/)?(?:\[(.*)\]|([^:]*)):\d+$/.exec(one) ?? [];
      return host !== undefined && (scopeOf(host) !== 'public' || this.#isOwnAddress(host));
    });
  }

  #guardOne(source: ProofSource, suffix: Name): ProofSource {
    const { label } = source;
    let loop: DnsproofError | undefined;
    let probedAt = -Infinity;
    const probe = async (): Promise<void> => {
      if (performance.now() - probedAt < PROBE_INTERVAL) return;
      probedAt = performance.now();
      const name = suffix.child(randomBytes(8).toString('hex'));
      let hasReturned = false;
      this.#probes.set(name.key, () => {
        hasReturned = true;
        if (loop) return;
        loop = networkError('resolver-loop', `${label} sends queries back to this server; name another source`);
        this.#log?.(loop.message);
      });
      const options = { includeReply: { isExempt: () => true, omitProof: true }, signal: this.#stopping.signal };
      await source.fetchProof({ name, type: TYPE.TXT }, options).catch(() => {});
      this.#probes.delete(name.key);
      if (!hasReturned) loop = undefined;
    };
    this.#starts.push(probe);
    return {
      ...source,
      fetchProof: (question, options) =>
        (loop ? Promise.reject(loop) : source.fetchProof(question, options)).catch((error) => {
          // A loop that is set up later shows as a timeout, and one that is mended shows only to a probe.
          if (error === loop || error?.code === 'timeout') void probe();
          throw error;
        }),
    };
  }
}
