/** Resolves domains and IPNS keys for the gateway, and caches each result until its first link expires. */
import { Cache } from '../../../base/cache.js';
import { attempt, DnsproofError } from '../../../base/errors.js';
import type { TrustOptions } from '../../../proof/options.js';
import type { ProofSource } from '../../../proof/source.js';
import type { ProofStore } from '../../../server/store.js';
import { assembleChain, noNamedCar } from '../chain/assemble.js';
import { followLinks } from '../ipns.js';
import { type ContentPath, formatPath, type IpfsPath, pathKey } from '../path.js';
import { Resolution } from '../resolution.js';
import type { BlockStore } from './block-store.js';
import { COST, type Reply } from './reply.js';

const ENTRY_OVERHEAD = 2000;
const NO_DOMAIN = noNamedCar('it is no domain').message;
/** Links that never reach content get a 400 (the DNSLink gateway specification, "Host"). */
const LOOP_CODES: readonly string[] = ['dnslink-loop', 'too-many-links'];

interface Lifetime {
  /** When the first proof or record on the way runs out, in milliseconds since the epoch. */
  readonly expires: number;
  readonly isUnsigned: boolean;
}

export interface ResolvedName extends Lifetime {
  readonly root: IpfsPath;
  /** The encoded proof that starts a named CAR, or a message that says why this name cannot have one. */
  readonly chain: Uint8Array | string;
}

export interface UnresolvedName extends Lifetime {
  readonly root?: undefined;
  readonly status: 400 | 404 | 502;
  readonly message: string;
  /** True if the name itself has no DNSLink, and false if it links to another name that has none. */
  readonly hasNoLink?: boolean;
}

export interface NameCacheOptions {
  readonly trust: TrustOptions;
  readonly allowUnsigned: boolean | undefined;
  readonly cacheSize: number;
}

export class NameCache {
  readonly #store: ProofStore;
  readonly #blockStore: BlockStore;
  readonly #options: NameCacheOptions;
  readonly #known: Cache<string, ResolvedName | UnresolvedName>;

  constructor(store: ProofStore, blockStore: BlockStore, options: NameCacheOptions) {
    this.#store = store;
    this.#blockStore = blockStore;
    this.#options = options;
    this.#known = new Cache(options.cacheSize);
  }

  /** Resolves the CID, key or domain at the start of a path. The rest of the path is ignored. */
  async resolve(path: ContentPath, reply: Reply): Promise<ResolvedName | UnresolvedName> {
    const start = { ...path, segments: [] };
    if (start.kind === 'ipfs') return { root: start, chain: NO_DOMAIN, expires: Infinity, isUnsigned: false };
    const key = pathKey(start);
    const known = this.#known.get(key);
    if (known) return known;
    const fresh = await this.#follow(start, reply);
    const size = ENTRY_OVERHEAD + (fresh.root ? fresh.chain.length + 16 * formatPath(fresh.root).length : 0);
    if (fresh.expires > Date.now()) this.#known.set(key, fresh, { size, expires: fresh.expires });
    return fresh;
  }

  async #follow(start: ContentPath, reply: Reply): Promise<ResolvedName | UnresolvedName> {
    const { trust, allowUnsigned } = this.#options;
    // The lifetime counts from the start of the look-up, so that a slow look-up cannot extend it.
    const started = Date.now();
    const resolution = new Resolution(start);
    const source = this.#sourceFor(reply);
    await followLinks(resolution, { ...trust, allowUnsigned, source }, (key) =>
      this.#blockStore.ipnsRecord(key, reply),
    );
    const lifetime = { expires: started + 1000 * resolution.ttl, isUnsigned: resolution.isUnsigned };
    if (!resolution.hasFailed) {
      const chain = attempt(() => assembleChain(resolution, trust));
      return {
        ...lifetime,
        root: resolution.path as IpfsPath,
        chain: chain instanceof DnsproofError ? chain.message : chain,
      };
    }
    const { status, reason, problems, links } = resolution.result;
    const message = `${status}: ${(resolution.isAbsent ? problems.at(-1) : reason)?.message}`;
    if (resolution.isAbsent) return { ...lifetime, status: 404, message, hasNoLink: links.length === 1 };
    return { expires: 0, isUnsigned: false, status: LOOP_CODES.includes(reason?.code ?? '') ? 400 : 502, message };
  }

  /**
   * Presents the proof store as a source that charges the client for look-ups, and reports each proof's remaining TTL.
   */
  #sourceFor(reply: Reply): ProofSource {
    return {
      label: 'the gateway',
      fetchProof: async (question, { includeUnsigned = false }) => {
        const entry = this.#store.get(question, includeUnsigned, reply.client);
        const [{ proof, expires }] = await Promise.all([entry, entry instanceof Promise && reply.charge(COST.lookUp)]);
        return { proof, ttl: Math.max(0, (expires - Date.now()) / 1000) };
      },
      close: async () => {},
    };
  }
}
