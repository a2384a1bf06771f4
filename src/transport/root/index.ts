/** The walk from the root servers, as a source that needs no resolver, and as the fall-back of the default source. */

import { setMaxListeners } from 'node:events';
import { attempt, DnsproofError, networkError } from '../../base/errors.js';
import { decodeMessage, type Question, questionKey } from '../../dns/message.js';
import { Name } from '../../dns/name.js';
import { publicResolver, type QueryOptions, type Resolver } from '../../dns/resolver.js';
import { isKeyType, TYPE } from '../../dns/types.js';
import { createProofBuilder } from '../../proof/build/index.js';
import { combineSources } from '../../proof/prove.js';
import { type ProofSource, publicSource } from '../../proof/source.js';
import { Deadline } from '../deadline.js';
import { type Find, respond } from '../respond.js';
import { createSystemResolver } from '../system.js';
import { WalkCache } from './cache.js';
import { hintsOr, type RootHints, reachFrom } from './hints.js';
import { type Connect, type ServerOptions, ServerPool } from './pool.js';
import { toStep } from './reply.js';
import { isServerFault, Resolution } from './resolution.js';
import { Walk } from './walk.js';
import { LABEL } from './zone-query.js';

/** How to walk. `timeout` is for one question's whole walk. */
export interface RootOptions extends ServerOptions {
  /** Replaces the built-in root servers. */
  readonly hints?: RootHints | undefined;
}

/**
 * Asks each zone's own servers, from the root down, so that no resolver is needed. As a source of proofs, it also passes
 * over a server whose answers fail to verify. It sends to private or loopback addresses only if the hints are such.
 *
 * @example
 * const source = createRootResolver();
 * const { verdict } = await prove('example.com', { source });
 * await source.close();
 */
export function createRootResolver(options: RootOptions = {}): Resolver & ProofSource {
  return rootResolverOver(options);
}

/** `createRootResolver`, over any transport. */
export function rootResolverOver({ hints: given, ...options }: RootOptions, connect?: Connect): Resolver & ProofSource {
  const hints = hintsOr(given);
  const pool = new ServerPool(reachFrom(hints.flatMap(({ addresses }) => addresses)), options, connect);
  const cache = new WalkCache();

  /** A resolver whose queries all count towards one resolution. `mayCache` says which answers may be cached ones. */
  const resolverFor = (resolution: Resolution, mayCache: (question: Question) => boolean): Resolver => ({
    label: LABEL,
    firstHand: true,
    close: () => pool.close(),
    query(message: Uint8Array, { signal }: QueryOptions = {}) {
      const deadline = new Deadline(LABEL, pool.timeout, signal);
      setMaxListeners(0, deadline.signal);
      const walk = new Walk(hints, { pool, cache, resolution, deadline });
      const find: Find = (question, hops) =>
        walk.resolve(question, mayCache(question), deadline.signal).then(
          (reply) => toStep(reply, question),
          (error) => Promise.reject(hops > 0 ? asServerFailure(error) : error),
        );
      return respond(message, find).finally(deadline.cancel);
    },
  });

  return publicSource(
    publicResolver<Resolver & ProofSource>({
      label: LABEL,
      firstHand: true,
      close: () => pool.close(),
      async query(message, query) {
        const [question = { name: Name.ROOT, type: TYPE.NS }] = decodeMessage(message).questions;
        return resolverFor(new Resolution(question), () => false).query(message, query);
      },
      fetchProof(question, fetchOptions) {
        const resolution = new Resolution(question);
        const isChainLink = (other: Question): boolean =>
          isKeyType(other.type) && questionKey(other) !== questionKey(question);
        const resolver = resolverFor(resolution, isChainLink);
        return resolution.prove(
          () => createProofBuilder(resolver).fetchProof(question, fetchOptions),
          fetchOptions,
          cache,
        );
      },
    }),
  );
}

/**
 * A failure at an alias's target is reported as a resolver's SERVFAIL would be. The proof builder then asks for the
 * aliases one by one, and can still prove the name insecure if one of them is unsigned.
 */
function asServerFailure(error: unknown): unknown {
  return isServerFault(error) ? networkError('server-failure', error.message, { cause: error }) : error;
}

export interface DefaultSourceOptions extends RootOptions {
  /** Called each time that the system's resolvers bring no proof, with the cause. */
  readonly onFallBack?: ((why: string) => void) | undefined;
}

/**
 * The system's resolvers, and then the walk from the root wherever they bring no proof that holds. Names under an anchor
 * of your own may be private: for those, use `createSystemResolver`, or give your own `hints`.
 *
 * @example
 * const source = createDefaultSource({ onFallBack: (why) => console.error(why) });
 */
export function createDefaultSource({ onFallBack, ...options }: DefaultSourceOptions = {}): ProofSource {
  const resolver = attempt(() => createSystemResolver(options));
  if (resolver instanceof DnsproofError && resolver.kind !== 'network') throw resolver;
  const system: ProofSource =
    resolver instanceof DnsproofError
      ? { label: 'system', fetchProof: () => Promise.reject(resolver), close: async () => {} }
      : createProofBuilder(resolver);
  return combineSources([system, createRootResolver(options)], {
    onPassOver: (source, why) => source === system && onFallBack?.(why),
  });
}
